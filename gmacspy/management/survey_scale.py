"""A model's population on a survey's scale: what the survey is expected to see of it.

crab on the survey's scale = N x q x selectivity, by year, sex and size class
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model, State
from gmacspy.model.observations.kind import Given
from gmacspy.spec.case import Case
from gmacspy.spec.data import Index, Maturity


def fishing_fleets(case: Case) -> set[int]:
    """The numbers of the fleets that have catches. An index of one is CPUE, and no survey."""
    return {row.fleet for series in case.data.catches for row in series}


class SurveyScale:
    """The q and selectivity of a survey, which may be several fleets that follow one another.

    `names` are those fleets. By default they are the survey that has the most years, with any
    other that lies wholly before or after it. A year without a survey has the q of the latest
    earlier one.
    """

    def __init__(self, model: Model, names: Sequence[str] = ()) -> None:
        self._model, indices = model, model.indices
        fleets = _survey_fleets(model.case, indices.rows, names)
        self.names = [model.case.data.dimensions.fleets[fleet - 1] for fleet in fleets]
        axes = model.axes
        years = np.arange(axes.years + 1)
        self._rows = np.array([self._rows_by_year(fleets, sex) for sex in range(axes.sexes)]).T
        fleet_of = np.array([row.fleet - 1 for row in indices.rows])[self._rows]
        self._curves = model.selectivity.capture[fleet_of, np.arange(axes.sexes), years[:, None]]

    def _rows_by_year(self, fleets: Sequence[int], sex: int) -> list[int]:
        """For each year, to that after the last: the row of index data whose q applies."""
        axes = self._model.axes
        rows = [
            (place, row)
            for place, row in enumerate(self._model.indices.rows)
            if row.fleet in fleets and sex in axes.sexes_in(row)
        ]
        if not rows:
            raise InputError(
                f"{' and '.join(self.names)} has no index of {('males', 'females')[sex]}, so "
                "they can't be put on its scale. Name another survey with --survey, or give "
                "--scale population."
            )
        # Where a year has an index of immature crab as well, the other one's q is taken.
        rows.sort(key=lambda pair: pair[1].maturity != Maturity.IMMATURE)
        by_year = {row.year: place for place, row in rows}
        return [
            by_year[max((each for each in by_year if each <= year), default=min(by_year))]
            for year in range(axes.first_year, axes.end_year + 2)
        ]

    def __call__(self, state: State) -> Floats:
        """(year, group, class): q x selectivity, to the year after the last."""
        given = Given(state, self._model.availability(PLAIN, state), {}, 0.0)
        q = self._model.indices(PLAIN, given).catchability[self._rows]
        by_sex = q[..., None] * state.curves.table[self._curves]
        return by_sex[:, self._model.axes.sex_of]


def _survey_fleets(case: Case, rows: Sequence[Index], names: Sequence[str]) -> list[int]:
    """The fleets' numbers, from 1, in the order of their years."""
    all_names, fishing = case.data.dimensions.fleets, fishing_fleets(case)
    years: dict[int, set[int]] = defaultdict(set)
    for row in rows:
        if row.fleet not in fishing:
            years[row.fleet].add(row.year)
    if not years:
        raise InputError(
            "this model has no survey, so nothing can be put on a survey's scale. For the whole "
            "population, give --scale population."
        )

    def overlaps(fleet: int, others: Sequence[int]) -> bool:
        first, last = min(years[fleet]), max(years[fleet])
        return any(first <= max(years[each]) and min(years[each]) <= last for each in others)

    chosen: list[int] = []
    by_name = {all_names[fleet - 1].lower(): fleet for fleet in years}
    for name in names:
        if name.lower() not in by_name:
            listed = ", ".join(all_names[fleet - 1] for fleet in years)
            raise InputError(f"--survey {name} is not one of this model's surveys: {listed}")
        if overlaps(by_name[name.lower()], chosen):
            raise InputError(
                f"--survey {name} shares years with another that was named. Name one survey, or "
                "fleets that follow one another."
            )
        chosen.append(by_name[name.lower()])
    if not names:
        for fleet in sorted(years, key=lambda fleet: -len(years[fleet])):
            if not overlaps(fleet, chosen):
                chosen.append(fleet)
    return sorted(chosen, key=lambda fleet: min(years[fleet]))

"""Each projected year's own M, growth and selectivity, for a projection file that asks for them.

The control file's time blocks, links and random walks run on past the data, and a year in no block
has the base value. Weight at size stays that of the file's year of growth, and discard mortality
that of the last year.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.batch import stacked
from gmacspy.management.conditions import AverageYears, Conditions
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.indexing.curve_table import Selectivity
from gmacspy.model.indexing.growth_periods import GrowthPeriods
from gmacspy.model.indexing.mortality_rows import MortalityRows
from gmacspy.model.model import Model, State
from gmacspy.model.parameters.variation import Values
from gmacspy.spec.projection import Span


class OwnYears:
    def __init__(self, model: Model, years: int) -> None:
        spec, peel = model.case.projection, model.case.settings.peel
        self._model = ahead = _run_on(model, years)
        self._patterns = ahead.growth.pattern_of[model.axes.years :] if spec.yearly_growth else None
        own = {"mortality": spec.yearly_mortality, "selectivity": spec.yearly_selectivity}
        self._years = []
        for year in ahead.axes.year_labels[model.axes.years :].tolist():
            # `AverageYears` moves its years back by the peel.
            spans = {name: Span(year + peel, year + peel) for name in own if own[name]}
            self._years.append(AverageYears(ahead, replace(spec.future, **spans)))
        last, curves = model.axes.years - 1, ahead.selectivity
        rows = {
            "M": spec.yearly_mortality and ahead.mortality.row_of,
            "growth": spec.yearly_growth and ahead.growth.pattern_of,
            "selectivity": spec.yearly_selectivity
            and np.vstack([curves.capture, curves.retention]).T,
        }
        self.changed = [
            name
            for name, by_year in rows.items()
            if not isinstance(by_year, bool) and np.any(by_year[last] != by_year[last + 1])
        ]
        """What is not the same in the first projected year as in the last modelled one."""

    def __call__(self, state: State) -> Conditions:
        """With a first axis of projected years."""
        model, values = self._model, self._model.values(PLAIN, state.parameters)
        state = state._replace(
            curves=model.selectivity(PLAIN, values),
            growing=model.growth(PLAIN, values),
            mortality=model.mortality(PLAIN, values),
        )
        found = stacked([year.conditions(PLAIN, state) for year in self._years])
        if self._patterns is None:
            return found
        return found._replace(transition=state.growing.transitions[self._patterns])


class MeanRecruitment:
    """log Rbar in each modelled year and in `years` more. Past the file's last it is held."""

    def __init__(self, model: Model, years: int) -> None:
        self._values = values = Values(model.case, len(model.parameters))
        last = model.axes.years + model.case.projected_years
        known = np.minimum(np.arange(model.axes.years + years), last).tolist()
        self._rows = [values.index(values.in_year(model.positions.log_mean, y)) for y in known]

    def __call__(self, parameters: Floats) -> Floats:
        return self._values(PLAIN, parameters)[self._rows]


def _run_on(model: Model, years: int) -> Model:
    """The model, with M, growth and selectivity resolved for more years. It can't be called."""
    ahead, axes, vulnerability = copy(model), copy(model.axes), copy(model.vulnerability)
    axes.years += years
    axes.year_labels = axes.first_year + np.arange(axes.years)
    by_year = (0, 0), (0, years)
    vulnerability.discard_mortality = np.pad(vulnerability.discard_mortality, by_year, "edge")
    fishing = copy(model.fishing)
    fishing.seasons_fished = np.pad(fishing.seasons_fished, [(0, years), (0, 0), (0, 0)], "edge")
    ahead.axes, ahead.vulnerability, ahead.fishing = axes, vulnerability, fishing
    ahead.values = Values(model.case, len(model.parameters))
    parts = model.case, axes, model.positions, ahead.values
    ahead.selectivity, ahead.growth = Selectivity(*parts), GrowthPeriods(*parts)
    ahead.mortality = MortalityRows(*parts)
    return ahead

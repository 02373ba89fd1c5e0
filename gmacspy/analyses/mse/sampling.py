"""Which data are collected in the years to come, and how they are added to a case."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gmacspy.analyses.mse.plan import Sampling
from gmacspy.cases.advance.new_rows import all_series, series_name
from gmacspy.errors import InputError
from gmacspy.model.model import Model
from gmacspy.spec.case import Case
from gmacspy.spec.control import CompositionLikelihood
from gmacspy.spec.data import CatchType, Data

RECENT = 5
"""Years, or rows. A series goes on if it has a row in so many of the last years."""
_CODES = "fleet", "sex", "type", "maturity", "shell", "units"


def crab_codes(row: Any) -> tuple[int, ...]:
    """What a row counts, and in what units."""
    return tuple(int(getattr(row, code, 0)) for code in _CODES)


@dataclass(frozen=True)
class Series:
    """What is sampled together: a catch, an index, or the parts of a joined size composition."""

    kind: str  # catch, index or composition
    numbers: tuple[int, ...]  # of its tables in the data file, from 1
    rows: tuple[Any, ...]  # the latest of each table, which new rows are modelled on
    every: int  # years; 0 if it has ended
    cv: float | None
    sample_size: float | None
    is_directed: bool  # so that a closed fishery gives none
    lead: int  # 1 for a survey at the start of a year, which is in that year's own assessment

    def is_due(self, year: int) -> bool:
        """Whether there is a row to add after fishing in this year."""
        return self.every > 0 and (year + self.lead - self.rows[0].year) % self.every == 0

    def blank_rows(self, year: int) -> tuple[Any, ...]:
        """The rows that follow fishing in this year, before their values are drawn."""
        changes: dict[str, Any] = {"year": year + self.lead, "where": None}
        if self.kind == "composition":
            scale = (self.sample_size or 0) / sum(row.sample_size for row in self.rows)
            return tuple(
                replace(row, sample_size=scale * row.sample_size, **changes) for row in self.rows
            )
        if self.kind == "catch":
            changes |= {"observed": 1.0, "multiplier": 1.0, "effort": 0.0, "averaged": False}
        return (replace(self.rows[0], cv=self.cv, **changes),)

    def name(self, data: Data) -> str:
        kind = self.kind.replace("composition", "size")
        pairs = zip(self.numbers, self.rows, strict=True)
        return " and ".join(series_name(data, (kind, number), row) for number, row in pairs)


class Sample(NamedTuple):
    """A series' new rows, one for each of its tables."""

    series: Series
    rows: tuple[Any, ...]


def fitted_rows_only(model: Model) -> Case:
    """The model's case without rows that lie after its years, as the truth will give those."""
    axes, data = model.axes, model.case.data

    def kept(rows: Iterable[Any], is_seen: Any) -> tuple[Any, ...]:
        return tuple(row for row in rows if row.year <= axes.end_year or is_seen(row))

    sizes = zip(data.compositions, model.case.control.compositions, strict=True)
    data = replace(
        data,
        catches=tuple(kept(rows, axes.in_model_years) for rows in data.catches),
        indices=kept(data.indices, axes.is_seen),
        compositions=tuple(
            kept(rows, axes.in_model_years if control.of_catch else axes.is_seen)
            for rows, control in sizes
        ),
    )
    return replace(model.case, data=data)


def _histories(case: Case) -> Iterator[tuple[str, tuple[int, ...], list[tuple[Any, ...]]]]:
    """Each series' kind, its tables, and its rows in order. One table may hold several series."""
    tables = all_series(case.data)
    groups = [(kind, [number]) for kind, number in tables if kind != "size"]
    joined: dict[int, list[int]] = {}
    for number, control in enumerate(case.control.compositions, 1):
        if control.likelihood != CompositionLikelihood.NONE:
            joined.setdefault(control.joined_series, []).append(number)
    for kind, numbers in [*groups, *(("size", each) for each in joined.values())]:
        by_crab: dict[tuple[int, ...], list[tuple[Any, ...]]] = {}
        for rows in zip(*(tables[kind, number] for number in numbers), strict=True):
            if kind != "size" or any(row.sample_size for row in rows):
                by_crab.setdefault(crab_codes(rows[0]), []).append(rows)
        for history in by_crab.values():
            history.sort(key=lambda rows: rows[0].year)
            yield kind.replace("size", "composition"), tuple(numbers), history


def recent_series(case: Case) -> list[Series]:
    """Every series of a case, sampled as it was recently. One that has ended has `every` at 0.

    A directed fleet's data are judged by the years in which it fished, so that they resume after
    a closure. The interval, the CV and the sample size are means over the last five rows.
    """
    catches = [row for rows in case.data.catches for row in rows]
    listed = []
    for kind, numbers, history in _histories(case):
        latest = history[-1][0]
        own = [row for row in catches if row.fleet == latest.fleet]
        is_directed = bool(own) and not case.projection.is_bycatch[latest.fleet - 1]
        if is_directed:
            own = [row for row in own if row.type == CatchType.RETAINED] or own
        possible: Sequence[int] = case.data.dimensions.years
        if is_directed or kind == "catch":
            possible = sorted({row.year for row in own})
        years = sorted({rows[0].year for rows in history})[-RECENT:]
        gaps = [max(sum(a < year <= b for year in possible), 1) for a, b in pairwise(years)]
        every = 1 if kind == "catch" or not gaps else round(float(np.mean(gaps)))
        if latest.year <= possible[-1] - RECENT:
            every = 0
        for rows in (each for each in history if each[0].year == latest.year):
            recent = [each for each in history if each[0].season == rows[0].season][-RECENT:]
            cv = size = None
            if kind == "composition":
                size = float(np.mean([sum(row.sample_size for row in each) for each in recent]))
            else:
                cv = float(np.mean([each[0].cv for each in recent]))
            lead = int(latest.year > case.end_year)
            listed.append(Series(kind, numbers, rows, every, cv, size, is_directed, lead))
    return listed


def planned_series(case: Case, changes: Sequence[Sampling], fishes: Any) -> list[Series]:
    """The series that go on. `fishes` (season, fleet) says when the true fleets will fish."""
    listed = recent_series(case)
    for change in changes:
        kind, number = change.series
        places = [n for n, s in enumerate(listed) if s.kind == kind and number in s.numbers]
        if not places:
            known = "; ".join(each.name(case.data) for each in listed if each.kind == kind)
            raise InputError(
                f"there is no {kind} {number} to sample. There are: {known}", change.where
            )
        fields = {"every": change.every, "cv": change.cv, "sample_size": change.sample_size}
        given: dict[str, Any] = {name: x for name, x in fields.items() if x is not None}
        for place in places:
            listed[place] = replace(listed[place], **given)
        if change.every is None and not any(listed[place].every for place in places):
            message = f"{kind} {number} ended in {listed[places[-1]].rows[0].year}"
            advice = "" if kind == "catch" else ": to revive it, give every"
            raise InputError(message + advice, change.where)
    fleets = {row.fleet for rows in case.data.catches for row in rows}

    def has_crab(series: Series) -> bool:
        row = series.rows[0]
        if series.kind == "catch":
            return bool(fishes[row.season - 1, row.fleet - 1])
        return row.fleet not in fleets or bool(fishes[:, row.fleet - 1].any())

    return [each for each in listed if each.every and has_crab(each)]


def counterparts(series: Sequence[Series], case: Case) -> dict[Series, Series]:
    """For each of a truth's series, the one of another case that its new rows would go to.

    That counts the same crab in the same season, and has its latest row in the same year.
    """

    def signature(each: Series) -> tuple[Any, ...]:
        return each.kind, *((row.year, row.season, crab_codes(row)) for row in each.rows)

    free, pairs = recent_series(case), {}
    for needs_same_number in (True, False):
        for own in (each for each in series if each not in pairs):
            alike = [other for other in free if signature(other) == signature(own)]
            if alike := [o for o in alike if o.numbers == own.numbers or not needs_same_number]:
                pairs[own] = alike[0]
                free.remove(alike[0])
    return pairs


def with_samples(case: Case, samples: Iterable[Sample]) -> Case:
    """The case with new rows after the last of their series. No earlier row changes."""
    catches, sizes = list(case.data.catches), list(case.data.compositions)
    indices = list(case.data.indices)
    for series, rows in samples:
        for number, latest, row in zip(series.numbers, series.rows, rows, strict=True):
            if series.kind == "catch":
                catches[number - 1] += (replace(row, discard_mortality=latest.discard_mortality),)
            elif series.kind == "composition":
                sizes[number - 1] += (row,)
            else:
                end = max(n for n, each in enumerate(indices) if each.series == number)
                indices.insert(end + 1, replace(row, series=number, cv_series=latest.cv_series))
    data = replace(
        case.data, catches=tuple(catches), indices=tuple(indices), compositions=tuple(sizes)
    )
    return replace(case, data=data)

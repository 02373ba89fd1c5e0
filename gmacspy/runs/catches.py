"""The catch of each year as it was reported, which is what an OFL is held against."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.history import PastYears
from gmacspy.model.indexing.arrays import Floats
from gmacspy.results.results import run_of
from gmacspy.runs.run import FinishedRun
from gmacspy.spec.data import Catch, CatchType, Units
from gmacspy.units import tonnes_in


class YearsCatch(NamedTuple):
    """Weights, in the run's unit."""

    retained: float
    total: float  # retained, or discarded and dying
    estimated: tuple[str, ...]  # fleets for which the model's catch stands in, unless it is tiny


def reported_catches(run: FinishedRun) -> dict[int, YearsCatch]:
    """By year: the data's retained catch, and with it the data's discards times their mortality.

    A fleet's discards are its discarded catch, or its total less its retained. Where a fleet's
    data are in numbers, give effort alone or say nothing of discards, the model's catch is used.
    """
    fleets, by_model = run.outputs.fleets, _modelled(run)
    given: dict[tuple[int, int], list[Catch]] = defaultdict(list)
    for row in (row for rows in (run.case.data.catches if run.case else ()) for row in rows):
        given[row.year, row.fleet].append(row)
    catches = {}
    for year, modelled_retained, *modelled_dead in zip(run.years.tolist(), *by_model, strict=True):
        own = [given[year, number] for number in range(1, len(fleets) + 1)]
        total, estimated, negligible = 0.0, list[str](), 1e-3 * sum(modelled_dead)
        for fleet, rows, modelled in zip(fleets, own, modelled_dead, strict=True):
            if (dead := _dead(rows)) is None:
                dead = float(modelled) if rows or not run.case else 0.0
                if dead > negligible:
                    estimated.append(fleet)
            total += dead
        landed = [row for rows in own for row in rows if row.type == CatchType.RETAINED]
        is_weighed = run.case is not None and all(map(_is_weighed, landed))
        retained = sum(map(_weight, landed)) if is_weighed else modelled_retained
        catches[year] = YearsCatch(
            float(retained), float(np.maximum(total, retained)), tuple(estimated)
        )
    return catches


def have_same_catch(one: FinishedRun, other: FinishedRun) -> bool:
    """Whether two runs are of one fishery: their retained catches agree in most shared years.

    They need agree only to 5%, since catches are revised, and rival models may treat them apart.
    """
    tonnes = [tonnes_in(run.outputs.weight_unit) or math.nan for run in (one, other)]
    scale = 1.0 if math.isnan(sum(tonnes)) else tonnes[1] / tonnes[0]
    first, second = reported_catches(one), reported_catches(other)
    pairs = [(first[y].retained, scale * second[y].retained) for y in first.keys() & second.keys()]
    agree = [math.isclose(*pair, rel_tol=0.05) for pair in pairs if sum(pair) > 0]
    return sum(agree) > len(agree) / 2 or one.checksum == other.checksum


def _modelled(run: FinishedRun) -> list[Floats]:
    """By year: the model's retained catch, then each fleet's dead catch; NaN if they are unknown.

    The earliest versions report neither, so theirs come from the inputs at the run's estimates.
    """
    series, fleets = run.outputs.series, run.outputs.fleets
    names = "retained_catch", *(f"dead_catch {fleet}" for fleet in fleets)
    if set(names) <= set(series["name"]):
        return [series.where(name=name)["value"] for name in names]
    if run.refusal:
        return [np.full(len(run.years), np.nan)] * len(names)
    state = run_of(run.results).evaluation.state
    retained, dead = PastYears(run.model).catches(PLAIN, state)
    return [retained.sum(axis=0), *dead]


def _weight(row: Catch) -> float:
    return row.observed * row.multiplier


def _is_weighed(row: Catch) -> bool:
    return row.units == Units.BIOMASS if row.observed > 0 else not row.effort > 0


def _dead(rows: list[Catch]) -> float | None:
    """One fleet's dead catch in one year, or None if the data do not give it."""
    landed = [row for row in rows if row.type == CatchType.RETAINED]
    if len(landed) == len(rows) or not all(map(_is_weighed, rows)):
        return None
    dead, totalled = sum(map(_weight, landed)), set[tuple[int, int]]()
    discarded = {(row.sex, row.season) for row in rows if row.type == CatchType.DISCARDED}
    for row in rows:
        if row.type == CatchType.DISCARDED:
            dead += _weight(row) * row.discard_mortality
        elif row.type == CatchType.TOTAL and (row.sex, row.season) not in discarded | totalled:
            totalled.add((row.sex, row.season))
            kept = (each for each in landed if not row.sex or each.sex in (0, row.sex))
            in_season = sum(_weight(each) for each in kept if each.season == row.season)
            dead += max(_weight(row) - in_season, 0.0) * row.discard_mortality
    return dead

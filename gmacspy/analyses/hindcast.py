"""Predict each index a year beyond a peel, and score that against a naive forecast.

The score is the mean absolute scaled error (MASE) of Kell and others (2021), on the log scale as
in Carvalho and others (2021).
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from gmacspy.analyses.starts import carried_over
from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.model.parameters.table import Kind
from gmacspy.spec.data import Index

_FISHING = (Kind.F_DEVIATION, Kind.FEMALE_F_DEVIATION)
_RIDGE = 1e-4  # settles a deviation that no catch does
_NUDGE = 1e-3


class Prediction(NamedTuple):
    row: Index
    predicted: float  # NaN if it needs a parameter that the peel has no data for
    naive: float  # the last observation that the peel saw


def index_of(row: Index) -> tuple[int, ...]:
    """One series can hold several indices, such as a survey's males and its females."""
    return row.series, row.fleet, row.sex, row.maturity


def _one_year_on(short: Model, longer: Objective, values: Floats) -> Floats:
    """The peel's estimates, with mean recruitment and the F that takes the new year's catches."""
    model, names = longer.model, [entry.name for entry in short.parameters.entries]
    entries = model.parameters.entries
    carried = carried_over(model.parameters, names, values)
    new = model.parameters.estimated & ~np.isin([entry.name for entry in entries], names)
    carried[new] = 0.0
    fishing = new & [entry.kind in _FISHING for entry in entries]
    if not fishing.any():
        return carried
    catches = model.catches
    is_new = np.array([row.year > short.axes.end_year for row in catches.rows])
    weights = is_new * np.sqrt(longer.catch_emphasis[catches.series_of]) / catches.sd

    def misfit(deviations: Floats) -> Floats:
        carried[fishing] = deviations
        with np.errstate(all="ignore"):
            residuals = longer.evaluate(PLAIN, carried).catches.residuals
        return np.append(weights * residuals, _RIDGE * deviations)

    lower, upper = model.parameters.lower[fishing], model.parameters.upper[fishing]
    carried[fishing] = least_squares(misfit, np.clip(0.0, lower, upper), bounds=(lower, upper)).x
    return carried


def predictions(short: Model, longer: Model, record: dict[str, Any]) -> Iterator[Prediction]:
    """Of the index rows that `longer`, with one more year, has and the fitted `short` has not.

    `record` is the fit of `short`. A row that begins its index has no naive forecast, and is left
    out.
    """
    values, objective = np.array(record["values"]), Objective(longer)
    carried = _one_year_on(short, objective, values)
    ahead = objective.evaluate(PLAIN, carried).indices
    idle = short.parameters.named(record["without_effect"])
    is_idle = np.isin([entry.name for entry in longer.parameters.entries], idle)
    nudged = objective.evaluate(PLAIN, carried + _NUDGE * is_idle).indices.predicted
    is_known = np.abs(nudged / ahead.predicted - 1.0) < _NUDGE**2

    fitted = Objective(short).evaluate(PLAIN, values).indices
    seen = zip(short.indices.rows, fitted.catchability, strict=True)
    last = {
        index_of(row): (row, q) for row, q in sorted(seen, key=lambda p: short.axes.time_of(p[0]))
    }
    for number, row in enumerate(longer.indices.rows):
        if short.axes.is_seen(row) or index_of(row) not in last:
            continue
        (before, q), predicted = last[index_of(row)], ahead.predicted[number]
        if short.case.control.indices[row.series - 1].analytic:  # solved without the new row
            predicted *= q / ahead.catchability[number]
        yield Prediction(row, float(predicted) if is_known[number] else np.nan, before.observed)


def mean_errors(found: Iterable[Prediction]) -> Sequence[float]:
    """The mean absolute log errors of the model and of the naive forecast. MASE is their ratio."""
    ratios = [np.divide((each.predicted, each.naive), each.row.observed) for each in found]
    return np.abs(np.log(ratios)).mean(axis=0).tolist() if ratios else (np.nan, np.nan)

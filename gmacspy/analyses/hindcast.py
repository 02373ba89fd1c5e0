"""Predict each index a year beyond a peel, and score that against a naive forecast.

The score is the mean absolute scaled error (MASE) of Kell and others (2021), on the log scale as
in Carvalho and others (2021).
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from gmacspy.analyses.batch import Outcome
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.starts import carried_over
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.model.observations.kind import series_name
from gmacspy.model.parameters.table import Kind
from gmacspy.output.summary import plain
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import Analysis
from gmacspy.spec.case import Case
from gmacspy.spec.data import Index
from gmacspy.tables.figures import COLOURS, by_year, literal, new_figure, png
from gmacspy.tables.table import Table

NAMES = ("mase.csv", "hindcast.csv", "hindcast.png")
_YEARS_BEFORE = 10  # that the figure shows before the first prediction
_FISHING = (Kind.F_DEVIATION, Kind.FEMALE_F_DEVIATION)
_RIDGE = 1e-4  # a slight pull to 0, for an F deviation that no catch determines
_NUDGE = 1e-3  # a change in a parameter, to see whether a prediction depends on it


class Prediction(NamedTuple):
    """Of one observation of an index, from the peel that ends before it."""

    row: Index
    predicted: float  # NaN if it needs a parameter that the peel has no data for
    naive: float  # the last observation that the peel saw


def index_of(row: Index) -> tuple[int, ...]:
    """What identifies a row's index. A series can hold several, as of males and of females."""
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
    """Predict the index observations that the model `longer` has, and `short` has not.

    `longer` has one more year than `short`, whose fit is in `record`. The first observation of an
    index has no naive forecast, and is left out.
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
        if row in short.indices.rows or index_of(row) not in last:
            continue
        (before, q), predicted = last[index_of(row)], ahead.predicted[number]
        if short.case.control.indices[row.series - 1].analytic:  # solved without the new row
            predicted *= q / ahead.catchability[number]
        yield Prediction(row, float(predicted) if is_known[number] else np.nan, before.observed)


def mean_errors(predicted: Iterable[Prediction]) -> Sequence[float]:
    """The mean absolute log errors of the model and of the naive forecast. MASE is their ratio."""
    ratios = [np.divide((each.predicted, each.naive), each.row.observed) for each in predicted]
    return np.abs(np.log(ratios)).mean(axis=0).tolist() if ratios else (np.nan, np.nan)


def _name(case: Case, row: Index) -> str:
    states = (state.name.lower() for state in (row.maturity, row.sex) if state)
    return " ".join([series_name(case, row.series, [row]), *states])


def hindcast(base: Results, peels: Sequence[Case], outcomes: Mapping[str, Outcome]) -> Analysis:
    """Each index's predictions and its MASE, from the peels whose fits did not fail.

    `peels` are the cases from peel 0 on, and `outcomes` the fits from peel 1 on.
    """
    models = [Model(peel) for peel in peels]
    made = [
        (peel, prediction)
        for peel, outcome in enumerate(outcomes.values(), 1)
        if not outcome.failure
        for prediction in predictions(models[peel], models[peel - 1], outcome.record)
    ]
    skill = Analysis("hindcast", base, summary={})
    scores, drawn = [], []
    indices = {index_of(row): row for row in run_of(base).model.indices.rows}
    for key, row in sorted(indices.items()):
        own = [prediction for _, prediction in made if index_of(prediction.row) == key]
        known = [prediction for prediction in own if math.isfinite(prediction.predicted)]
        error, naive_error = mean_errors(known)
        score = {
            "series": row.series,
            "index": _name(base.case, row),
            "predictions": len(known),
            "unpredictable": len(own) - len(known),
            "mean_error": plain(error),
            "naive_error": plain(naive_error),
            "mase": error / naive_error if naive_error > 0 else None,
        }
        scores.append(score)
        if known:
            drawn.append((score, known))
        if score["unpredictable"]:
            skill.warnings.append(
                f"{score['unpredictable']} of the predictions of index {score['index']} are left "
                "out: they need a parameter that the peel has no data for."
            )
    skill.summary["hindcast"] = scores
    if scores:
        skill.tables["mase"] = Table(scores)
    if drawn:
        made.sort(key=lambda pair: (index_of(pair[1].row), pair[1].row.year))
        skill.tables["hindcast"] = Table(_row(base.case, *pair) for pair in made)
        skill.figures["hindcast"] = partial(_figure, base, drawn)
    return skill


def _row(case: Case, peel: int, prediction: Prediction) -> dict[str, Any]:
    """A row of `hindcast.csv`."""
    observation = prediction.row
    return {
        "series": observation.series,
        "index": _name(case, observation),
        "peel": peel,
        "year": observation.year,
        "season": observation.season,
        "observed": observation.observed,
        "predicted": prediction.predicted,
        "naive": prediction.naive,
    }


def _figure(base: Results, scored: list[tuple[dict[str, Any], list[Prediction]]]) -> bytes:
    """A panel for each index: its recent observations and fit, and the two kinds of forecast."""
    run, columns = run_of(base), min(len(scored), 2)
    figure, panels = new_figure(math.ceil(len(scored) / columns), columns)
    fitted = zip(run.model.indices.rows, run.evaluation.indices.predicted, strict=True)
    points = sorted(fitted, key=lambda pair: run.model.axes.time_of(pair[0]))
    for axes, (score, known) in zip(panels, scored, strict=False):
        years, key = [each.row.year for each in known], index_of(known[0].row)
        own = [
            (row.year, row.observed, fit)
            for row, fit in points
            if index_of(row) == key and row.year >= min(years) - _YEARS_BEFORE
        ]
        shown, observed, fit = zip(*own, strict=True)
        axes.plot(shown, observed, "o", color="black", markersize=4, label="Observed")
        axes.plot(shown, fit, color="grey", label="Base fit")
        predicted, naive = [each.predicted for each in known], [each.naive for each in known]
        axes.plot(years, predicted, "D", color=COLOURS[0], label="Predicted a year ahead")
        axes.plot(years, naive, "x", color=COLOURS[1], label="Naive forecast")
        by_year(axes, "Index")
        axes.set_ylim(top=1.1 * axes.get_ylim()[1])
        mase = "" if score["mase"] is None else f": MASE {score['mase']:.2f}"
        axes.set_title(literal(score["index"]) + mase, loc="left")
    for axes in panels[len(scored) :]:
        axes.set_visible(False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(f"{literal(base.case.settings.stock)}: hindcasts")
    return png(figure)

"""What `gmacspy retro --hindcast` adds."""

import math
from collections.abc import Mapping
from typing import Any

from gmacspy.analyses.batch import Outcome
from gmacspy.analyses.components import series_name
from gmacspy.analyses.hindcast import Prediction, index_of, mean_errors, predictions
from gmacspy.analyses.retro import peeled
from gmacspy.model.model import Model
from gmacspy.output.figures import COLOURS, by_year, literal, new_figure, png
from gmacspy.output.summary import plain
from gmacspy.results.results import Results, run_of
from gmacspy.results.table import csv_of_records
from gmacspy.spec.case import Case
from gmacspy.spec.data import Index
from gmacspy.workflows import Product

NAMES = ("mase.csv", "hindcast.csv", "hindcast.png")
_YEARS_BEFORE = 10


def _name(case: Case, row: Index) -> str:
    states = (state.name.lower() for state in (row.maturity, row.sex) if state)
    return " ".join([series_name(case, row.series, [row]), *states])


def hindcast_product(base: Results, outcomes: Mapping[str, Outcome]) -> Product:
    """From the peels whose fits did not fail. An index with no prediction has no MASE."""
    case, full = base.case, run_of(base).model
    models = [full, *(Model(peeled(case, peel)) for peel in range(1, len(outcomes) + 1))]
    found = [
        (peel, prediction)
        for peel, outcome in enumerate(outcomes.values(), 1)
        if not outcome.failure
        for prediction in predictions(models[peel], models[peel - 1], outcome.record)
    ]
    rows = [
        {"series": row.series, "index": _name(case, row), "peel": peel, "year": row.year}
        | {"season": row.season, "observed": row.observed, "predicted": predicted, "naive": naive}
        for peel, (row, predicted, naive) in sorted(
            found, key=lambda pair: (index_of(pair[1].row), pair[1].row.year)
        )
    ]
    scores, scored = [], []
    for key, row in sorted({index_of(row): row for row in full.indices.rows}.items()):
        own = [each for _, each in found if index_of(each.row) == key]
        known = [each for each in own if math.isfinite(each.predicted)]
        error, naive = mean_errors(known)
        scores.append(
            {"series": row.series, "index": _name(case, row), "predictions": len(known)}
            | {"unpredictable": len(own) - len(known), "mean_error": plain(error)}
            | {"naive_error": plain(naive), "mase": error / naive if naive > 0 else None}
        )
        if known:
            scored.append((scores[-1], known))
    files: dict[str, str | bytes] = {"mase.csv": csv_of_records(scores)} if scores else {}
    if scored:
        files |= {"hindcast.csv": csv_of_records(rows), "hindcast.png": _figure(base, scored)}
    return Product(files, {"hindcast": scores})


def _figure(base: Results, scored: list[tuple[dict[str, Any], list[Prediction]]]) -> bytes:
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

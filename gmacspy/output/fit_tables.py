"""Tidy tables of observations. `likelihood` is a negative log-likelihood before emphasis."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gmacspy.formats.cursor import describe
from gmacspy.output.report import Report
from gmacspy.output.tidy import csv_text
from gmacspy.spec.data import Observation

Records = Iterator[dict[str, Any]]


def _origin(report: Report, row: Observation) -> dict[str, Any]:
    fleet = report.fleets[row.fleet - 1]
    return {"fleet": fleet, "year": row.year, "season": row.season, "sex": describe(row.sex)}


def catches(report: Report) -> Records:
    fit, model = report.evaluation.catches, report.model.catches
    for n, row in enumerate(model.rows):
        yield {
            "series": model.series_of[n] + 1,
            **_origin(report, row),
            "type": describe(row.type),
            "units": describe(row.units),
            "observed": row.observed * row.multiplier,
            "cv": row.cv,
            "effort": row.effort,
            "predicted": fit.predicted[n],
            "residual": fit.residuals[n],
            "likelihood": fit.by_row[n],
        }


def indices(report: Report) -> Records:
    fit = report.evaluation.indices
    for n, row in enumerate(report.model.indices.rows):
        yield {
            "series": row.series,
            **_origin(report, row),
            "maturity": describe(row.maturity),
            "units": describe(row.units),
            "observed": row.observed,
            "cv": row.cv,
            "log_sd": np.sqrt(fit.variance[n]),
            "q": fit.catchability[n],
            "predicted": fit.predicted[n],
            "residual": fit.residuals[n],
            "likelihood": fit.by_row[n],
        }


def composition_samples(report: Report) -> Records:
    fits, model = report.compositions, report.model.compositions
    for n, row in enumerate(model.rows):
        observed, predicted, _ = fits.mean_size(row)
        yield {
            "sample": n + 1,
            "series": row.series + 1,
            **_origin(report, row.parts[0]),
            "sample_size": row.sample_size,
            "effective_sample_size": fits.effective_sizes[n],
            "observed_mean_size": observed,
            "predicted_mean_size": predicted,
            "likelihood": report.evaluation.compositions.by_row[n],
        }


def composition_series(report: Report) -> Records:
    fits = report.compositions
    for series, (sdnr, mar) in enumerate(fits.spread):
        weight = fits.francis_weight(series)
        yield {"series": series + 1, "sdnr": sdnr, "mar": mar, "francis_weight": weight}


def compositions(report: Report) -> str:
    fits, sizes = report.compositions, report.axes.sizes.tolist()
    cells = np.column_stack([fits.observed, fits.predicted, fits.residuals]).tolist()
    rows: list[tuple[Any, ...]] = []
    for series, joined, sample, row, start in fits.parts:
        state = map(describe, (row.type, row.shell, row.maturity))
        head = sample + 1, joined + 1, series + 1, *_origin(report, row).values(), *state
        rows += [(*head, sizes[n], *cells[start + n]) for n in range(len(row.observed))]
    columns = "sample series input_series fleet year season sex type shell maturity size"
    return csv_text([*columns.split(), "observed", "predicted", "residual"], rows)


def tags(report: Report) -> Records:
    fit, model = report.evaluation.tags, report.model.tags
    for n, row in enumerate(model.rows):
        yield {
            "fleet": report.fleets[row.fleet - 1],
            "year": row.year,
            "sex": describe(row.sex),
            "release_size": report.axes.sizes[row.release_class - 1],
            "recapture_size": report.axes.sizes[row.recapture_class - 1],
            "years_at_liberty": row.years_at_liberty,
            "count": row.count,
            "probability": fit.predicted[n],
            "likelihood": fit.by_row[n],
        }


def increments(report: Report) -> Records:
    fit = report.evaluation.increments
    for n, row in enumerate(report.model.increments.rows):
        seen = {"sex": describe(row.sex), "size": row.size, "observed": row.increment}
        yield seen | {"predicted": fit.predicted[n], "likelihood": fit.by_row[n]}


def ogives(report: Report) -> Records:
    fit, model = report.evaluation.ogives, report.model.ogives
    for n, row in enumerate(model.rows):
        yield {
            "fleet": report.fleets[row.fleet - 1],
            "year": row.year,
            "size": row.size,
            "sample_size": row.sample_size,
            "observed": row.observed,
            "predicted": fit.predicted[n],
            "likelihood": fit.by_row[n],
        }

"""Observations beside their predictions."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gmacspy.output.blocks import RULE, Block, DataFrame, Matrix, Vector, joined, spaced
from gmacspy.output.report import Report
from gmacspy.results import labels
from gmacspy.spec.control import CompositionLikelihood
from gmacspy.spec.data import GrowthDataType

_joined = partial(joined, digits=4)


def catches(report: Report) -> Iterator[Block]:
    fit, model = report.evaluation.catches, report.model.catches
    rows = [
        _joined(
            *(model.series_of[n] + 1, row.year, report.fleets[row.fleet - 1], row.season),
            *(("Both", "Male", "Female")[row.sex], row.observed, row.cv),
            (" All ", " Retained ", " Discarded ")[row.type],
            ("", "Mass", "Numbers")[row.units],
            *(
                row.multiplier,
                row.effort,
                row.discard_mortality,
                fit.predicted[n],
                fit.residuals[n],
            ),
        )
        for n, row in enumerate(model.rows)
    ]
    header = "Series Year Fleet Season Sex Catch CV Type Units Mult Effort HM Predicted Residual"
    yield from ("", RULE, DataFrame("Catch_fit_summary", header, rows))
    yield Vector("log_q_catch", fit.log_q)


def index_fields(report: Report) -> Iterator[tuple[Any, ...]]:
    """GMACS's `actual_CV` is not the CV that its likelihood uses, but it is what scripts read."""
    fit = report.evaluation.indices
    for n, row in enumerate(report.model.indices.rows):
        precision = report.case.control.indices[row.cv_series - 1].precision
        shown_cv = row.cv + math.exp(fit.log_additional_cv[n])
        if precision != 1:
            shown_cv = float(np.sqrt(np.expm1(math.log1p(row.cv**2) / precision**2)))
        yield (
            *(row.series, row.cv_series)[: 1 + report.layout.index_series],
            *(row.year, report.fleets[row.fleet - 1], row.season),
            *(
                labels.SEXES[row.sex],
                labels.MATURITIES[row.maturity],
                row.observed,
                row.cv,
                shown_cv,
            ),
            *(report.units[row.units], fit.catchability[n], row.timing, fit.predicted[n]),
        )


def index_statistics(report: Report) -> Matrix:
    """GMACS leaves these at 0."""
    return Matrix.of("sdnr_MAR_cpue", np.zeros((len(report.case.control.indices), 2)))


def indices(report: Report) -> Iterator[Block]:
    header = "index   iq   " if report.layout.index_series else "Series "
    header += "Year Fleet Season Sex Maturity Index base_CV actual_CV Units q  Time Predicted"
    rows = [_joined(*fields) for fields in index_fields(report)]
    yield from (RULE, DataFrame("Index_fit_summary", header, rows))
    yield index_statistics(report)


def _composition_rows(report: Report) -> Iterator[str]:
    fits = report.compositions
    for row in sorted(report.model.compositions.rows, key=lambda row: row.inputs):
        first = row.parts[0]
        same_shell = all(part.shell == first.shell for part in row.parts)
        same_maturity = all(part.maturity == first.maturity for part in row.parts)
        head = _joined(
            *(row.inputs[0] + 1, row.series + 1, first.year, report.fleets[first.fleet - 1]),
            *(first.season, labels.SEXES[first.sex], labels.CATCH_TYPES[first.type]),
            *(labels.SHELLS[first.shell], labels.MATURITIES[first.maturity]),
            labels.SHELLS[first.shell * same_shell],
            *(labels.MATURITIES[first.maturity * same_maturity], "", row.sample_size),
        )
        observed, predicted = fits.observed[row.cells], fits.predicted[row.cells]
        yield f"{head}   {spaced(observed, 4)}   {spaced(predicted, 4)}"


def _sample_size_rows(report: Report) -> Iterator[str]:
    """GMACS rounds the input sample size down here, though not in the likelihood."""
    fits = report.compositions
    for series, (rows, dispersion) in enumerate(zip(fits.rows, fits.dispersions, strict=True)):
        for number, row in enumerate(rows, 1):
            control = report.model.compositions.controls[series]
            size = int(row.sample_size * control.sample_multiplier)
            multiplier, effective = dispersion, dispersion * size
            if control.likelihood == CompositionLikelihood.DIRICHLET_MULTINOMIAL:
                effective = (1.0 + effective) / (1.0 + dispersion)
                multiplier = effective / size if size else 0.0
            yield f"{series + 1}  {number}  {multiplier:.4f}  {effective:.4f}  {size}"


def composition_statistics(report: Report) -> tuple[Matrix, Vector]:
    fits = report.compositions
    weights = [fits.francis_weight(series) for series in range(len(fits.rows))]
    return Matrix.of("sdnr_MAR_lf", fits.spread), Vector("Francis_weights", weights)


def compositions(report: Report) -> Iterator[Block]:
    header = (
        "Original_series Modified_series Year Fleet  Season Sex Type  Shell  Maturity  Nsamp  "
        "DataVec_(obs) DataVec_(pred)"
    )
    table = DataFrame("Size_fit_summary", header, _composition_rows(report))
    if report.layout.sample_sizes:
        header = "series  row  multiplier effective_ss  input_ss"
        sizes = DataFrame("Sample_size_multipliers", header, _sample_size_rows(report))
        yield from (RULE, table, RULE, sizes)
    else:
        yield from (RULE, *list(table)[:-1])
    spread, weights = composition_statistics(report)
    yield from ("#Size data: standard deviation and median", spread)
    yield from ("#Size data: Francis multipliers", weights)


def increments(report: Report) -> Iterator[Block]:
    """GMACS fills the last two columns only for the gamma likelihood."""
    data, fit = report.case.data, report.evaluation.increments
    if not (report.model.increments and report.layout.growth_apart):
        return
    is_gamma = data.growth_type == GrowthDataType.GAMMA_INCREMENTS
    rows = [
        _joined(
            *(row.sex.value, row.size, row.size + row.increment),
            *((row.size + fit.predicted[n], fit.by_row[n]) if is_gamma else (0.0, 0.0)),
        )
        for n, row in enumerate(data.increments)
    ]
    header = "sex  premolt_size  obs_postmolt_size  prd_postmolt_size  nll"
    yield from (
        RULE,
        "",
        "## Fits to non-tagging growth data",
        DataFrame("growth_data", header, rows),
    )

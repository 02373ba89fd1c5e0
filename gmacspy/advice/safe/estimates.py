"""A SAFE chapter's estimates: the stock by year, parameters, likelihoods, sample sizes."""

import math
from collections import defaultdict
from functools import partial

import numpy as np

from gmacspy.advice.basis import doubts_about_legal, with_errors
from gmacspy.advice.status import Assessment, Row, scales_of
from gmacspy.management.derived import Quantity
from gmacspy.management.history import PastYears
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import Listener
from gmacspy.runs.observations import compositions
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.side_by_side import is_deviation, likelihood_table

ByYear = dict[str, dict[int, Quantity]]
BIOMASSES = ("mmb", "legal_biomass", "exploitable_biomass")
_REPORTED = {"mmb": "ssb", "recruits_male": "recruits_male", "recruits_female": "recruits_female"}


def stock_by_year(
    run: FinishedRun,
    legal_size: float | None,
    progress: Listener,
    warnings: list[str],
) -> ByYear:
    """MMB and recruits as the run reported them, and the rest from its inputs at its estimates.

    ADMB's covariance is seldom posted, so if a run had one, its Hessian is computed again.
    """
    series: ByYear = {}
    for name, reported in _REPORTED.items():
        rows = run.outputs.series.where(name=reported).rows("year", "value", "log_standard_error")
        if own := {year: Quantity(value, value * cv) for year, value, cv in rows}:
            series[name] = own
    if run.refusal:
        lacks = f"{run.name} has no legal abundance or harvest rate, which need its inputs."
        why = run.refusal.message
        warnings.append(lacks if why in run.stale else f"{lacks} {why[0].upper()}{why[1:]}")
        return series | _mature_numbers(run)
    results = run.results
    warnings += doubts_about_legal(results.case, legal_size, "--legal-size")
    if results.covariance is None and np.isfinite(run.outputs.parameters["standard_error"]).any():
        progress.say(f"{run.name} has no usable covariance file, so its Hessian is computed now.")
        results = Runner(run.model).evaluate(results.parameters.value, hessian=True)
    if results.covariance is None:
        warnings.append(f"{run.name} has no covariance, so standard errors are missing.")
    years = [*results.years.tolist(), int(results.years[-1]) + 1]
    past = PastYears(run.model)
    derived = with_errors(results, partial(past.abundance, legal_size=legal_size))
    errors = dict(zip(_REPORTED, [results.ssb[1], *results.recruits[1].T], strict=False))
    for name, own in series.items():
        for (year, (value, error)), ours in zip(own.items(), errors[name], strict=True):
            own[year] = Quantity(value, ours if math.isnan(error) else error)
    for name in derived.values:
        series[name] = dict(zip(years, map(Quantity, *derived[name]), strict=False))
    return series


def _mature_numbers(run: FinishedRun) -> ByYear:
    """From `Gmacsall.out`, which counts them in the season that the data file names."""
    rows = run.outputs.numbers.where(group="males_mature") if len(run.outputs.numbers) else None
    groups = rows.groups("year") if rows else {}
    totals = {year: Quantity(each["value"].sum(), math.nan) for (year,), each in groups.items()}
    return {"mature_males": totals} if totals else {}


def population_rows(stock: Assessment, by_area: list[ByYear]) -> list[Row]:
    """Each area, then their sum, whose errors take the areas as independent."""
    rows: list[Row] = []
    for run, series in zip(stock.areas, by_area, strict=True):
        crab = run.units.crab
        for name, by_year in series.items():
            scales = {"millions": crab / 1e6} if crab else {"model's units": 1.0}
            if name in BIOMASSES:
                scales = {unit: x * stock.scale(run) for unit, x in scales_of(stock.unit).items()}
            for unit, scale in ({"share": 1.0} if name == "harvest_rate" else scales).items():
                rows += [
                    _row(run.name, year, name, unit, scale * value, scale * error)
                    for year, (value, error) in by_year.items()
                ]
    parts = defaultdict(list)
    for row in rows if len(stock.areas) > 1 else ():
        parts[row["year"], row["quantity"], row["unit"]].append(row)
    for key, own in parts.items():
        if len(own) == len(stock.areas) and key[1] != "harvest_rate":
            error = math.hypot(*(row["standard_error"] for row in own))
            rows.append(_row(stock.name, *key, sum(row["value"] for row in own), error))
    return rows


def _row(run: str, year: int, quantity: str, unit: str, value: float, error: float) -> Row:
    names = {"run": run, "year": year, "quantity": quantity, "unit": unit}
    cv = error / value if value > 0 else math.nan
    return names | {"value": float(value), "standard_error": float(error), "cv": float(cv)}


def parameter_rows(run: FinishedRun) -> list[Row]:
    """Those that were estimated, on the scale on which they were."""
    names = "name", "value", "standard_error", "lower", "upper", "phase"
    return [
        {
            "run": run.name,
            **dict(zip(names, row, strict=True)),
            "is_deviation": is_deviation(row[0]),
        }
        for row in run.outputs.parameters.rows(*names)
        if row[-1] > 0
    ]


def likelihood_rows(run: FinishedRun) -> list[Row]:
    """After emphasis. A component's own row, without a series, is the sum of its series'."""
    rows, component = [], ""
    for label, value in likelihood_table({run.name: run.outputs}).rows:
        series = label.strip() if label.startswith(" ") else None
        component = component if series else label
        rows.append({"run": run.name, "component": component, "series": series, "value": value})
    return rows


def sample_size_rows(run: FinishedRun) -> list[Row]:
    """implied = sum of p (1 - p) / sum of (o - p)^2, over a composition's classes."""
    rows = []
    for name, samples in compositions(run, seed=None).items():
        p = samples.predicted
        with np.errstate(divide="ignore", invalid="ignore"):
            implied = (p * (1.0 - p)).sum(axis=1) / ((samples.observed - p) ** 2).sum(axis=1)
        columns = samples.years, samples.stated, samples.effective, implied
        rows += [
            {"run": run.name, "series": name}
            | dict(zip(("year", "input", "effective", "implied"), row, strict=True))
            for row in zip(*(each.tolist() for each in columns), strict=True)
        ]
    return rows

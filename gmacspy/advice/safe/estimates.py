"""A SAFE chapter's estimates: the stock by year, parameters, likelihoods, sample sizes."""

import math
from collections import defaultdict

from gmacspy.advice.basis import doubts_about_legal
from gmacspy.advice.status import Assessment, Row, scales_of
from gmacspy.runs.observations import compositions
from gmacspy.runs.parameters import natural_parameters
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.side_by_side import is_deviation, likelihood_table
from gmacspy.runs.yearly import BIOMASSES, RATES, stock_by_year


def population_warnings(run: FinishedRun, legal_size: float | None) -> list[str]:
    """What `stock_by_year` lacks for this run, or may have wrong."""
    if run.refusal:
        lacks = f"{run.name} has no legal abundance or harvest rate, which need its inputs."
        why = run.refusal.message
        return [lacks if why in run.stale else f"{lacks} {why[0].upper()}{why[1:]}"]
    warnings = doubts_about_legal(run.results.case, legal_size, "--legal-size")
    if run.results_with_errors.covariance is None:
        warnings.append(f"{run.name} has no covariance, so standard errors are missing.")
    return warnings


def population_rows(stock: Assessment, legal_size: float | None) -> list[Row]:
    """Each area, then their sum, whose errors take the areas as independent."""
    rows: list[Row] = []
    for run in stock.areas:
        crab = run.units.crab
        for name, by_year in stock_by_year(run, legal_size).items():
            scales = {"millions": crab / 1e6} if crab else {"model's units": 1.0}
            if name in BIOMASSES:
                scales = {unit: x * stock.scale(run) for unit, x in scales_of(stock.unit).items()}
            for unit, scale in ({"share": 1.0} if name in RATES else scales).items():
                rows += [
                    _row(run.name, year, name, unit, scale * value, scale * error)
                    for year, (value, error) in by_year.items()
                ]
    parts = defaultdict(list)
    for row in rows if len(stock.areas) > 1 else ():
        parts[row["year"], row["quantity"], row["unit"]].append(row)
    for key, own in parts.items():
        if len(own) == len(stock.areas) and key[1] not in RATES:
            error = math.hypot(*(row["standard_error"] for row in own))
            rows.append(_row(stock.name, *key, sum(row["value"] for row in own), error))
    return rows


def _row(run: str, year: int, quantity: str, unit: str, value: float, error: float) -> Row:
    names = {"run": run, "year": year, "quantity": quantity, "unit": unit}
    cv = error / value if value > 0 else math.nan
    return names | {"value": float(value), "standard_error": float(error), "cv": float(cv)}


def parameter_rows(run: FinishedRun) -> list[Row]:
    """Those that were estimated: on the scale on which they were, and then on the natural one."""
    names = "name", "value", "standard_error", "lower", "upper"
    pairs = zip(
        run.outputs.parameters.rows(*names, "phase"),
        natural_parameters(run).rows(*names),
        strict=True,
    )
    return [
        {
            "run": run.name,
            **dict(zip(names, estimated, strict=True)),
            "phase": phase,
            "is_deviation": is_deviation(estimated[0]),
            **{f"natural_{name}": x for name, x in zip(names, natural, strict=True)},
        }
        for (*estimated, phase), natural in pairs
        if phase > 0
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
    rows = []
    for name, samples in compositions(run, seed=None).items():
        columns = samples.years, samples.stated, samples.effective, samples.implied
        rows += [
            {"run": run.name, "series": name}
            | dict(zip(("year", "input", "effective", "implied"), row, strict=True))
            for row in zip(*(each.tolist() for each in columns), strict=True)
        ]
    return rows

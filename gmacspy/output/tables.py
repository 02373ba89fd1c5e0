"""`tables/*.csv`: the results as tidy tables, with every digit and with NA where ADMB shows 0."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from gmacspy.formats.cursor import describe
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.penalties import Penalty
from gmacspy.output import fit_tables
from gmacspy.output.fit_tables import Records
from gmacspy.output.gmacsall import population, processes
from gmacspy.output.report import Report
from gmacspy.results.table import csv_of_records, csv_text


def _array(keys: Mapping[str, Sequence[Any]], **tables: Floats) -> str:
    """A row for each cell of tables that have these keys."""
    cells = zip(*(np.ravel(table).tolist() for table in tables.values()), strict=True)
    pairs = zip(product(*keys.values()), cells, strict=True)
    return csv_text([*keys, *tables], (key + values for key, values in pairs))


def _likelihoods(report: Report) -> Records:
    """The rows add up to the objective."""
    objective, parts = report.run.objective, report.evaluation
    rows: list[tuple[Any, ...]] = [
        (name, series, parts.fits[name].by_series[series - 1], weight)
        for name, component in objective.components.items()
        if name in parts.fits
        for series, weight in enumerate(component.emphasis, 1)
    ]
    emphasis = objective.penalties.emphasis
    rows += [("penalty", describe(n), parts.penalties[n], emphasis[n]) for n in Penalty]
    rows += [("penalty", "positive growth", parts.increments.penalty, 1.0)]
    rows += [
        ("recruitment", None, parts.recruitment, 1.0),
        ("priors", None, parts.priors.sum(), 1.0),
    ]
    for name, series, raw, weight in rows:
        values = {"likelihood": float(raw), "emphasis": weight, "weighted": float(raw * weight)}
        yield {"component": name, "series": series} | values


def _parameters(report: Report) -> Records:
    estimate, found = report.run.estimate, report.results.parameters
    named = zip(report.model.parameters.entries, report.admb_names, strict=True)
    for n, (entry, admb_name) in enumerate(named):
        if not entry.is_filler:
            is_on = entry.phase > 0
            yield {
                "name": entry.name,
                "admb_name": admb_name,
                "value": found.value[n],
                "standard_error": found.standard_error[n],
                "natural_value": np.exp(found.value[n]) if entry.logged else found.value[n],
                "estimated": is_on,
                "phase": entry.phase,
                "lower": float(entry.lower),
                "upper": float(entry.upper),
                "on_bound": n in estimate.on_bounds,
                "gradient": estimate.gradient[n] if is_on else None,
                "prior": report.evaluation.priors[n] if is_on else None,
            }


def _management(report: Report) -> Records:
    results = report.results
    rows: list[tuple[Any, ...]] = [(name, None, *each) for name, each in results.management.items()]
    for name, each in results.management_by_fleet.items():
        rows += [(name, *row) for row in zip(report.fleets, *each, strict=True)]
    for row in rows:
        yield dict(zip(("quantity", "fleet", "value", "standard_error"), row, strict=True))


def _years(report: Report) -> Records:
    results, tables = report.results, report.mortality
    columns: dict[str, Any] = {"year": results.years}
    recruits = zip(report.sexes, *(each.T for each in results.recruits), strict=True)
    series = [("ssb", *results.ssb), ("dynamic_b0", *results.dynamic_b0)]
    for name, value, error in series + [(f"recruits_{sex}", *rest) for sex, *rest in recruits]:
        columns |= {name: value, f"{name}_standard_error": error}
    columns["recruitment_residual"] = report.evaluation.recruitment_residuals
    columns["retained_catch"] = tables.retained_catch.sum(axis=0)
    columns["dead_catch"] = tables.dead_catch.sum(axis=0)
    for row in zip(*columns.values(), strict=True):
        yield dict(zip(columns, row, strict=True))


def _arrays(report: Report) -> dict[str, str]:
    tables, axes, growth = report.mortality, report.axes, report.model.growth
    sizes = axes.sizes.tolist()
    fleet, sex, year = {"fleet": report.fleets}, {"sex": report.sexes}, {"year": report.years}
    maturity, size = {"maturity": report.maturities}, {"size": sizes}
    years, numbers = population.reported_numbers(report)
    molting = {"molt_probability": report.evaluation.state.growing.molting[growth.molt_of]}
    if axes.maturities == 2:
        molting["maturing_probability"] = report.evaluation.state.growing.maturing[
            growth.maturing_of
        ]
    transitions = [
        (name, period, *pair, *shares)
        for name, period, *matrices in processes.growth_matrices(report)
        for pair, shares in zip(
            product(sizes, sizes), np.reshape(matrices, (2, -1)).T.tolist(), strict=True
        )
    ]
    return {
        "selectivity": _array(
            fleet | sex | year | size,
            capture=tables.selectivity[:, :, :-1],
            retention=tables.retention[:, :, :-1],
        ),
        "natural_mortality": _array(
            sex | maturity | year | size, m=processes.by_state(report, tables.natural)
        ),
        "fishing_mortality": _array(
            fleet | sex | year | {"season": report.seasons}, f=tables.fully_selected_f
        ),
        "numbers": _array(
            {"year": years} | sex | maturity | {"shell": report.shells} | size,
            numbers=numbers,
            biomass=numbers * axes.weights[: len(years)],
        ),
        "molting": _array(sex | year | size, **molting),
        "growth": csv_text(
            ("sex", "period", "size", "size_after", "among_molting", "among_all"), transitions
        ),
    }


_BY_RECORD: dict[str, Callable[[Report], Records]] = {
    "likelihoods": _likelihoods,
    "parameters": _parameters,
    "management": _management,
    "years": _years,
    "catches": fit_tables.catches,
    "indices": fit_tables.indices,
    "composition_samples": fit_tables.composition_samples,
    "composition_series": fit_tables.composition_series,
    "tags": fit_tables.tags,
    "increments": fit_tables.increments,
    "maturity_ogives": fit_tables.ogives,
}
_OTHERS = "compositions selectivity natural_mortality fishing_mortality numbers molting growth"
TABLE_NAMES = tuple(f"tables/{name}.csv" for name in (*_BY_RECORD, *_OTHERS.split()))


def tidy_tables(report: Report) -> dict[str, str]:
    """A table that would have no rows is left out."""
    records = {name: list(rows(report)) for name, rows in _BY_RECORD.items()}
    texts = {name: csv_of_records(rows) for name, rows in records.items() if rows}
    texts |= {"compositions": fit_tables.compositions(report), **_arrays(report)}
    return {f"tables/{name}.csv": text for name, text in texts.items()}

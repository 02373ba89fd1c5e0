"""`tables/*.csv`: the results as tidy tables, with every digit and with NA where ADMB shows 0.

`likelihood` is a row's negative log-likelihood before emphasis.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from gmacspy.formats.cursor import describe
from gmacspy.model.arrays import Floats
from gmacspy.model.penalties import Penalty
from gmacspy.output.gmacsall import likelihoods, population, processes
from gmacspy.output.report import Report
from gmacspy.output.tidy import csv_of_records, csv_text
from gmacspy.spec.data import Observation

Records = Iterator[dict[str, Any]]


def _array(axes: Mapping[str, Sequence[Any]], **tables: Floats) -> str:
    """A row for each cell of tables that have these axes."""
    cells = zip(*(np.ravel(table).tolist() for table in tables.values()), strict=True)
    pairs = zip(product(*axes.values()), cells, strict=True)
    return csv_text([*axes, *tables], (key + values for key, values in pairs))


def _origin(report: Report, row: Observation) -> dict[str, Any]:
    fleet = report.fleets[row.fleet - 1]
    return {"fleet": fleet, "year": row.year, "season": row.season, "sex": describe(row.sex)}


def _likelihoods(report: Report) -> Records:
    """The rows add up to the objective."""
    objective, parts = report.run.objective, report.evaluation
    catch, index, size, _, tags, increments = likelihoods.before_emphasis(report)
    components: dict[str, tuple[Floats, Floats | float]] = {
        "catch": (catch, objective.catch_emphasis),
        "index": (index, objective.index_emphasis),
        "size": (size, objective.composition_emphasis),
        "tagging": (tags, report.case.control.emphasis.tags),
        "growth": (increments, 1.0),
    }
    if ogives := report.model.ogives:
        components["maturity_ogives"] = parts.ogives.by_sex[:1], ogives.emphasis
    rows: list[tuple[Any, ...]] = [
        (name, series, *pair)
        for name, columns in components.items()
        for series, pair in enumerate(zip(*np.broadcast_arrays(*columns), strict=True), 1)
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


def _catches(report: Report) -> Records:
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


def _indices(report: Report) -> Records:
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


def _composition_samples(report: Report) -> Records:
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


def _composition_series(report: Report) -> Records:
    fits = report.compositions
    for series, (sdnr, mar) in enumerate(fits.spread):
        weight = fits.francis_weight(series)
        yield {"series": series + 1, "sdnr": sdnr, "mar": mar, "francis_weight": weight}


def _compositions(report: Report) -> str:
    fits, sizes = report.compositions, report.frame.sizes.tolist()
    cells = np.column_stack([fits.observed, fits.predicted, fits.residuals]).tolist()
    rows: list[tuple[Any, ...]] = []
    for series, joined, sample, row, start in fits.parts:
        state = map(describe, (row.type, row.shell, row.maturity))
        head = sample + 1, joined + 1, series + 1, *_origin(report, row).values(), *state
        rows += [(*head, sizes[n], *cells[start + n]) for n in range(len(row.observed))]
    columns = "sample series input_series fleet year season sex type shell maturity size"
    return csv_text([*columns.split(), "observed", "predicted", "residual"], rows)


def _tags(report: Report) -> Records:
    fit, model = report.evaluation.tags, report.model.tags
    for n, row in enumerate(model.rows if model else ()):
        yield {
            "fleet": report.fleets[row.fleet - 1],
            "year": row.year,
            "sex": describe(row.sex),
            "release_size": report.frame.sizes[row.release_class - 1],
            "recapture_size": report.frame.sizes[row.recapture_class - 1],
            "years_at_liberty": row.years_at_liberty,
            "count": row.count,
            "probability": fit.predicted[n],
            "likelihood": fit.by_row[n],
        }


def _increments(report: Report) -> Records:
    fit = report.evaluation.increments
    for n, row in enumerate(report.model.increments.rows if report.model.increments else ()):
        seen = {"sex": describe(row.sex), "size": row.size, "observed": row.increment}
        yield seen | {"predicted": fit.predicted[n], "likelihood": fit.by_row[n]}


def _ogives(report: Report) -> Records:
    fit, model = report.evaluation.ogives, report.model.ogives
    for n, row in enumerate(model.rows if model else ()):
        yield {
            "fleet": report.fleets[row.fleet - 1],
            "year": row.year,
            "size": row.size,
            "sample_size": row.sample_size,
            "observed": row.observed,
            "predicted": fit.predicted[n],
            "likelihood": fit.by_row[n],
        }


def _arrays(report: Report) -> dict[str, str]:
    tables, frame, growth = report.mortality, report.frame, report.model.growth
    sizes = frame.sizes.tolist()
    fleet, sex, year = {"fleet": report.fleets}, {"sex": report.sexes}, {"year": report.years}
    maturity, size = {"maturity": report.maturities}, {"size": sizes}
    years, numbers = population.reported_numbers(report)
    molting = {"molt_probability": report.evaluation.state.growing.molting[growth.molt_of]}
    if frame.maturities == 2:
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
            fleet | sex | year | {"season": report.seasons}, f=tables.full_rates
        ),
        "numbers": _array(
            {"year": years} | sex | maturity | {"shell": report.shells} | size,
            numbers=numbers,
            biomass=numbers * frame.weights[: len(years)],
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
    "catches": _catches,
    "indices": _indices,
    "composition_samples": _composition_samples,
    "composition_series": _composition_series,
    "tags": _tags,
    "increments": _increments,
    "maturity_ogives": _ogives,
}
_OTHERS = "compositions selectivity natural_mortality fishing_mortality numbers molting growth"
TABLE_NAMES = tuple(f"tables/{name}.csv" for name in (*_BY_RECORD, *_OTHERS.split()))


def tidy_tables(report: Report) -> dict[str, str]:
    """A table that would have no rows is left out."""
    records = {name: list(rows(report)) for name, rows in _BY_RECORD.items()}
    texts = {name: csv_of_records(rows) for name, rows in records.items() if rows}
    texts |= {"compositions": _compositions(report), **_arrays(report)}
    return {f"tables/{name}.csv": text for name, text in texts.items()}

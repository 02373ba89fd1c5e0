"""The results as tidy tables, with every digit and with NA where ADMB shows 0.

In a table of observations, `likelihood` is a negative log-likelihood before emphasis.
"""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.formats.cursor import describe
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.penalties import Penalty
from gmacspy.results.labels import admb_names
from gmacspy.results.random_effects import LAPLACE_CORRECTION, effect_rows, variance_rows
from gmacspy.results.run import Run
from gmacspy.spec.data import Observation
from gmacspy.tables.table import Table

if TYPE_CHECKING:
    from gmacspy.results.results import Results

Records = Iterator[dict[str, Any]]
TABLES = (
    *("likelihoods", "parameters", "management", "years", "catches", "indices", "tags"),
    *("increments", "maturity_ogives", "compositions", "composition_samples", "composition_series"),
    *("selectivity", "natural_mortality", "fishing_mortality", "numbers", "molting", "growth"),
    *("variances", "random_effects"),
)
_WITH_OWN_TABLES = ("catch", "index", "size", "tagging", "growth", "maturity_ogives")


def tidy_tables(run: Run, results: "Results") -> dict[str, Table]:
    """A table that would have no rows is left out."""
    records = {
        "likelihoods": _likelihoods(run),
        "parameters": _parameters(run, results),
        "management": _management(run, results),
        "variances": iter(variance_rows(run, results)),
        "random_effects": effect_rows(run, results),
        "years": _years(run, results),
        "catches": _catches(run),
        "indices": _indices(run),
        "composition_samples": _composition_samples(run),
        "composition_series": _composition_series(run),
        "tags": _tags(run),
        "increments": _increments(run),
        "maturity_ogives": _ogives(run),
        **{name: _any_kind(run, name) for name in run.model.data if name not in _WITH_OWN_TABLES},
    }
    tables = {name: table for name, rows in records.items() if (table := Table(rows))}
    return tables | {"compositions": _compositions(run), **_arrays(run, results)}


def _table(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Table:
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    return Table((), **dict(zip(names, columns, strict=True)))


def _array(keys: Mapping[str, Sequence[Any]], **arrays: Floats) -> Table:
    """A row for each cell of arrays that have these axes."""
    places = dict(zip(keys, zip(*product(*keys.values()), strict=True), strict=True))
    return Table((), **places, **{name: np.ravel(each).tolist() for name, each in arrays.items()})


def _arrays(run: Run, results: "Results") -> dict[str, Table]:
    axes, sizes = run.model.axes, run.labels["size"]
    selectivity, m, f = results.selectivity, results.natural_mortality, results.fishing_mortality
    years, numbers = run.reported_numbers()
    states = {name: run.labels[name] for name in ("sex", "maturity", "shell", "size")}
    molting: dict[str, Floats] = {"molt_probability": results.molt_probability}
    if axes.maturities == 2:
        maturing = run.evaluation.state.growing.maturing
        molting["maturing_probability"] = maturing[run.model.growth.maturing_of]
    transitions = [
        (name, period, *pair, *shares)
        for name, period, *matrices in run.growth_matrices()
        for pair, shares in zip(
            product(sizes, sizes), np.reshape(matrices, (2, -1)).T.tolist(), strict=True
        )
    ]
    return {
        "selectivity": _array(selectivity.coords, capture=selectivity, retention=results.retention),
        "natural_mortality": _array(m.coords, m=m),
        "fishing_mortality": _array(f.coords, f=f),
        "numbers": _array(
            {"year": years} | states, numbers=numbers, biomass=numbers * axes.weights[: len(years)]
        ),
        "molting": _array(results.molt_probability.coords, **molting),
        "growth": _table(
            ("sex", "period", "size", "size_after", "among_molting", "among_all"), transitions
        ),
    }


def _likelihoods(run: Run) -> Records:
    """The rows add up to the objective."""
    objective, parts = run.objective, run.evaluation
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
    if random := run.model.random_effects:
        densities = zip(random.processes, random(PLAIN, run.estimate.values), strict=True)
        rows += [("random_effects", process.name, each, 1.0) for process, each in densities]
        rows.append((LAPLACE_CORRECTION, None, run.estimate.laplace_correction, 1.0))
    for name, series, raw, weight in rows:
        values = {"likelihood": float(raw), "emphasis": weight, "weighted": float(raw * weight)}
        yield {"component": name, "series": series} | values


def _parameters(run: Run, results: "Results") -> Records:
    estimate, parameters = run.estimate, results.parameters
    named = zip(run.model.parameters.entries, admb_names(run.model.parameters), strict=True)
    for n, (entry, admb_name) in enumerate(named):
        if not entry.is_filler:
            is_on = entry.phase > 0
            yield {
                "name": entry.name,
                "admb_name": admb_name,
                "value": parameters.value[n],
                "standard_error": parameters.standard_error[n],
                "natural_value": np.exp(parameters.value[n])
                if entry.logged
                else parameters.value[n],
                "estimated": is_on,
                "phase": entry.phase,
                "lower": float(entry.lower),
                "upper": float(entry.upper),
                "on_bound": n in estimate.on_bounds,
                "gradient": estimate.gradient[n] if is_on else None,
                "prior": run.evaluation.priors[n] if is_on else None,
            }


def _management(run: Run, results: "Results") -> Records:
    rows: list[tuple[Any, ...]] = [(name, None, *each) for name, each in results.management.items()]
    for name, each in results.management_by_fleet.items():
        rows += [(name, *row) for row in zip(run.labels["fleet"], *each, strict=True)]
    for row in rows:
        yield dict(zip(("quantity", "fleet", "value", "standard_error"), row, strict=True))


def _years(run: Run, results: "Results") -> Records:
    tables = run.rates
    columns: dict[str, Any] = {"year": results.years}
    recruits = zip(run.labels["sex"], *(each.T for each in results.recruits), strict=True)
    series = [("ssb", *results.ssb), ("dynamic_b0", *results.dynamic_b0)]
    for name, value, error in series + [(f"recruits_{sex}", *rest) for sex, *rest in recruits]:
        columns |= {name: value, f"{name}_standard_error": error}
    columns["recruitment_residual"] = run.evaluation.recruitment_residuals
    columns["retained_catch"] = tables.retained_catch.sum(axis=0)
    columns["dead_catch"] = tables.dead_catch.sum(axis=0)
    for row in zip(*columns.values(), strict=True):
        yield dict(zip(columns, row, strict=True))


def _origin(run: Run, row: Observation) -> dict[str, Any]:
    fleet = run.labels["fleet"][row.fleet - 1]
    return {"fleet": fleet, "year": row.year, "season": row.season, "sex": describe(row.sex)}


def _catches(run: Run) -> Records:
    fit, model = run.evaluation.catches, run.model.catches
    for n, row in enumerate(model.rows):
        yield {
            "series": model.series_of[n] + 1,
            **_origin(run, row),
            "type": describe(row.type),
            "units": describe(row.units),
            "observed": row.observed * row.multiplier,
            "cv": row.cv,
            "effort": row.effort,
            "predicted": fit.predicted[n],
            "residual": fit.residuals[n],
            "likelihood": fit.by_row[n],
        }


def _indices(run: Run) -> Records:
    fit = run.evaluation.indices
    for n, row in enumerate(run.model.indices.rows):
        yield {
            "series": row.series,
            **_origin(run, row),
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


def _composition_samples(run: Run) -> Records:
    fits, model = run.compositions, run.model.compositions
    for n, row in enumerate(model.rows):
        observed, predicted, _ = fits.mean_size(row)
        yield {
            "sample": n + 1,
            "series": row.series + 1,
            **_origin(run, row.parts[0]),
            "sample_size": row.sample_size,
            "effective_sample_size": fits.effective_sizes[n],
            "observed_mean_size": observed,
            "predicted_mean_size": predicted,
            "likelihood": run.evaluation.compositions.by_row[n],
        }


def _composition_series(run: Run) -> Records:
    fits = run.compositions
    for series, (sdnr, mar) in enumerate(fits.spread):
        weight = fits.francis_weight(series)
        yield {"series": series + 1, "sdnr": sdnr, "mar": mar, "francis_weight": weight}


def _compositions(run: Run) -> Table:
    fits, sizes = run.compositions, run.model.axes.sizes.tolist()
    cells = np.column_stack([fits.observed, fits.predicted, fits.residuals]).tolist()
    rows: list[tuple[Any, ...]] = []
    for series, joined, sample, row, start in fits.parts:
        state = map(describe, (row.type, row.shell, row.maturity))
        head = sample + 1, joined + 1, series + 1, *_origin(run, row).values(), *state
        rows += [(*head, sizes[n], *cells[start + n]) for n in range(len(row.observed))]
    columns = "sample series input_series fleet year season sex type shell maturity size"
    return _table([*columns.split(), "observed", "predicted", "residual"], rows)


def _tags(run: Run) -> Records:
    fit, model = run.evaluation.tags, run.model.tags
    for n, row in enumerate(model.rows):
        yield {
            "fleet": run.labels["fleet"][row.fleet - 1],
            "year": row.year,
            "sex": describe(row.sex),
            "release_size": run.model.axes.sizes[row.release_class - 1],
            "recapture_size": run.model.axes.sizes[row.recapture_class - 1],
            "years_at_liberty": row.years_at_liberty,
            "count": row.count,
            "probability": fit.predicted[n],
            "likelihood": fit.by_row[n],
        }


def _increments(run: Run) -> Records:
    fit = run.evaluation.increments
    for n, row in enumerate(run.model.increments.rows):
        seen = {"sex": describe(row.sex), "size": row.size, "observed": row.increment}
        yield seen | {"predicted": fit.predicted[n], "likelihood": fit.by_row[n]}


def _ogives(run: Run) -> Records:
    fit, model = run.evaluation.ogives, run.model.ogives
    for n, row in enumerate(model.rows):
        yield {
            "fleet": run.labels["fleet"][row.fleet - 1],
            "year": row.year,
            "size": row.size,
            "sample_size": row.sample_size,
            "observed": row.observed,
            "predicted": fit.predicted[n],
            "likelihood": fit.by_row[n],
        }


def _any_kind(run: Run, component: str) -> Records:
    """For a kind of data without a table of its own: each row's fields, and its fit."""
    for n, row in enumerate(run.model.data[component].rows):
        fit = run.evaluation.fits[component]
        fields = {
            k: describe(v) if isinstance(v, IntEnum) else v
            for k, v in vars(row).items()
            if k != "where"
        }
        yield fields | {"predicted": fit.predicted[n], "likelihood": fit.by_row[n]}

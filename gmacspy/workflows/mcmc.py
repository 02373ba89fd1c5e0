"""What `gmacspy mcmc` writes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gmacspy.about import __version__
from gmacspy.analyses.mcmc import Posterior, in_file_order
from gmacspy.analyses.project import Projection, project, with_fixed
from gmacspy.errors import InputError
from gmacspy.estimation.sampling.diagnostics import Mixing
from gmacspy.formats.psv import psv_file
from gmacspy.management.derived import Quantity
from gmacspy.management.projection import Projector
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output import mcout
from gmacspy.output.netcdf import Variables, arviz_file
from gmacspy.output.summary import plain
from gmacspy.results.folder import FORMAT_VERSION
from gmacspy.results.results import Results
from gmacspy.results.table import csv_of_records
from gmacspy.workflows import Product
from gmacspy.workflows.project import reference_points_by_draw

NAMES = ("posterior.csv", "posterior.nc", "gmacs.psv", *mcout.NAMES)
_OF_PATHS = ("mcoutPROJSSB.rep", "mcoutPROJCAT.rep", "mcoutDIAG.rep")
_PATH_YEARS = 50_000
"""How many projected years are written here; `gmacspy project` makes more."""
_Z = 1.959963984540054


def mcmc_product(base: Results, posterior: Posterior, progress: Callable[[int], None]) -> Product:
    """`progress` is told how many more draws have their reference points."""
    draws, plan, verdict = posterior.draws, posterior.plan, posterior.verdict
    estimated, warnings = in_file_order(draws.parameters), list(verdict.notes)
    files: dict[str, str | bytes] = {"gmacs.psv": psv_file(estimated)}
    fitted = Quantity(*(each[base.estimated] for each in base.parameters))
    rows = _rows("parameter", posterior.names, draws.parameters, fitted, posterior.mixing)
    derived: dict[str, Floats] = {}
    every = with_fixed(posterior.objective.model.parameters, base.parameters.value, estimated)
    try:
        points = project(posterior.objective, every, plan.seed, with_paths=False, progress=progress)
        derived = reference_points_by_draw(points) | {"ssb": points.projected.past.ssb}
        derived = {name: _by_chain(posterior, points, each) for name, each in derived.items()}
        files |= points.mcout_files()
        files |= _projected_files(posterior, points, warnings)
    except InputError as error:  # the draws are worth keeping all the same
        warnings.append(f"Not all the mcout files were written: {error.message}.")
    management = {}
    if derived:
        names = [name for name in derived if name != "ssb"]
        pairs = [base.management.get(name, (np.nan, np.nan)) for name in names]
        values = np.stack([derived[name] for name in names], axis=-1)
        own = _rows("management", names, values, Quantity(*np.transpose(pairs)))
        management = {
            row["name"]: {key: plain(row[key]) for key in row if key not in ("kind", "name")}
            for row in own
        }
        rows = own + _rows("ssb", base.years.tolist(), derived["ssb"], base.ssb) + rows
    files["posterior.csv"] = csv_of_records(rows)
    files["posterior.nc"] = _netcdf(base, posterior, derived)
    summary = {
        "trusted": not verdict.doubts,
        "reasons_not_to_trust": verdict.doubts,
        "warnings": warnings,
        "interrupted": posterior.was_interrupted,
        "chains": plan.chains,
        "draws": draws.steps.shape[1],
        "warmup": plan.warmup,
        "seed": plan.seed,
        "min_ess": plain(posterior.mixing.bulk_ess.min()),
        "min_tail_ess": plain(posterior.mixing.tail_ess.min()),
        "max_rhat": plain(posterior.mixing.rhat.max()),
        "divergences": int(draws.diverged.sum()),
        "step_size": posterior.step_size,
        "gradients_per_draw": float(draws.steps.mean()),
        "management": management,
    }
    return Product(files, summary)


def _by_chain(posterior: Posterior, points: Projection, values: Floats) -> Floats:
    """With NaN for the draws that have no reference points."""
    chains, count = posterior.draws.steps.shape
    every = np.full((chains * count, *values.shape[1:]), np.nan)
    every[points.numbers - 1] = values
    return every.reshape(count, chains, *values.shape[1:]).swapaxes(0, 1)


def _projected_files(
    posterior: Posterior, points: Projection, warnings: list[str]
) -> dict[str, str]:
    """Of the first draws, as many as the projection file asks for and as are of a modest size."""
    projector, available = Projector(posterior.objective, with_paths=True), len(points.draws)
    spec = projector.spec
    each = projector.replicates * len(spec.strategies) * len(projector.years)
    warnings += points.warnings
    if not each:
        return {}
    count = min(available, max(_PATH_YEARS // each, 1), max(spec.draw_limit, 0) or available)
    projection = project(posterior.objective, points.draws[:count], posterior.plan.seed)
    warnings += [warning for warning in projection.warnings if warning not in warnings]
    if count < available:
        warnings.append(
            f"The projections in {', '.join(_OF_PATHS)} are of the first {count} draws; gmacspy "
            "project on this folder makes them for more."
        )
    numbered = replace(projection, numbers=points.numbers[projection.numbers - 1])
    return {name: text for name, text in numbered.mcout_files().items() if name in _OF_PATHS}


def _rows(
    kind: str, names: Sequence[Any], values: Floats, fit: Quantity, mixing: Mixing | None = None
) -> list[dict[str, Any]]:
    """95% intervals of the posterior, and of the fit's normal approximation."""
    mixing, flat = mixing or Mixing.of(values), in_file_order(values)
    lower, median, upper = np.nanquantile(flat, [0.025, 0.5, 0.975], axis=0)
    columns = {
        "mean": np.nanmean(flat, axis=0),
        "sd": np.nanstd(flat, axis=0),
        "median": median,
        "lower": lower,
        "upper": upper,
        "estimate": fit.value,
        "standard_error": fit.standard_error,
        "asymptotic_lower": fit.value - _Z * fit.standard_error,
        "asymptotic_upper": fit.value + _Z * fit.standard_error,
        **vars(mixing),
    }
    return [
        {"kind": kind, "name": name} | {key: float(each[n]) for key, each in columns.items()}
        for n, name in enumerate(names)
    ]


def _netcdf(base: Results, posterior: Posterior, derived: dict[str, Floats]) -> bytes:
    draws = posterior.draws
    statistics = {
        "lp": -draws.objective,
        "energy": draws.energy,
        "acceptance_rate": draws.acceptance,
        "n_steps": draws.steps,
        "diverging": draws.diverged,
        "reached_max_treedepth": draws.ran_out,
    }
    groups: dict[str, Variables] = {
        "posterior": {"parameters": ("parameter", draws.parameters)}
        | {name: ("year", values) for name, values in derived.items()},
        "sample_stats": {name: (None, values) for name, values in statistics.items()},
    }
    about = {"format_version": FORMAT_VERSION, "gmacspy_version": __version__}
    return arviz_file(groups, {"parameter": posterior.names, "year": base.years.tolist()}, about)

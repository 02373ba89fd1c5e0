"""Sample the posterior of a fitted model."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.about import __version__
from gmacspy.engines.choice import require_extra
from gmacspy.errors import InputError, writing
from gmacspy.estimation.sampling.diagnostics import Mixing, Verdict, judge
from gmacspy.estimation.sampling.posterior import geometry_at, target_of
from gmacspy.estimation.sampling.records import Draws
from gmacspy.estimation.sampling.sampler import Plan, Round, Sampler
from gmacspy.formats.psv import psv_file
from gmacspy.management.derived import Quantity
from gmacspy.management.draws import with_fixed
from gmacspy.management.projection import Outlook, Projector, project_draws
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.objective import Objective
from gmacspy.output import mcout
from gmacspy.output.netcdf import Variables, arviz_file
from gmacspy.output.summary import plain
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import SILENT, Analysis, Listener, check_option
from gmacspy.runs.reopen import AnyRun, open_run
from gmacspy.spec.random_effects import refuse_random_effects
from gmacspy.tables.folder import FORMAT_VERSION
from gmacspy.tables.table import Table

NAMES = ("posterior.csv", "posterior.nc", "gmacs.psv", *mcout.NAMES)
_OF_PATHS = ("mcoutPROJSSB.rep", "mcoutPROJCAT.rep", "mcoutDIAG.rep")
_PATH_YEARS = 50_000
"""How many projected years are written here; `gmacspy project` makes more."""
_Z = 1.959963984540054


def require_sampler() -> None:
    require_extra("mcmc", "MCMC", "arviz_stats", "h5netcdf", "h5py")


def in_file_order(by_chain: Floats) -> Floats:
    """(chain, draw, ...) to (draw, ...). The chains take turns, so any first part has them all."""
    return by_chain.swapaxes(0, 1).reshape(-1, *by_chain.shape[2:])


@dataclass(frozen=True)
class Posterior:
    """The draws of a run, and whether they can be trusted."""

    objective: Objective
    plan: Plan
    draws: Draws  # (chain, draw, ...), of the estimated parameters
    step_size: float
    was_interrupted: bool = False

    @cached_property
    def names(self) -> list[str]:
        return self.objective.model.parameters.named(np.flatnonzero(self.objective.active))

    @cached_property
    def mixing(self) -> Mixing:
        return Mixing(self.draws.parameters)

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.draws, self.mixing, self.names)


@dataclass(repr=False, eq=False, kw_only=True)
class Mcmc(Analysis):
    """An analysis that also holds its draws."""

    posterior: Posterior
    draws: dict[str, Floats]  # (chain, draw) by parameter or quantity; `ssb` is by year too


def mcmc(
    results: AnyRun,
    *,
    chains: int = 4,
    draws: int | None = None,
    warmup: int = 500,
    seed: int = 1,
    acceptance: float = 0.92,
    jobs: int | None = None,
    journal: str | PathLike[str] | None = None,
    progress: Listener = SILENT,
    engine: str = "auto",
) -> Mcmc:
    """Sample a fit's posterior with the No-U-Turn sampler. This needs the `mcmc` extra.

    Parameters
    ----------
    results
        The fit that the chains start from: `Results`, a results folder, ADMB's folder or a
        Gmacsall.out.
    chains
        How many chains to run, from 1 to 64.
    draws
        How many draws to keep from each chain. By default the chains go on from 1,000 draws until
        R-hat and the effective sample size pass their checks, or to 6,000.
    warmup
        The iterations that tune each chain and are not kept; at least 50.
    seed
        The random seed. The same seed gives the same draws, whatever `jobs` is.
    acceptance
        The acceptance rate that the step size is tuned to. Higher is slower, with fewer
        divergences.
    jobs
        How many worker processes to use; by default, one for each core.
    journal
        A file to which the draws are added every few seconds, in the format of `gmacs.psv`, so
        that a run which is killed loses few.
    progress
        Is told how the run is getting on. The default prints nothing.
    engine
        `numpy` takes the gradients without the kernel. The chains never run on JAX.

    Returns
    -------
    Analysis
        Look at `summary["trusted"]` first. `tables["posterior"]` has the interval of each
        quantity, and `draws` has the draws by name, each as (chain, draw).
    """
    check_option("chains", chains, 1, 64)
    check_option("draws", 1 if draws is None else draws, 1, 100_000)
    check_option("warmup", warmup, 50, 100_000)
    check_option("seed", seed, 0)
    check_option("acceptance", acceptance, 0.5, 0.999)
    started, run = time.monotonic(), open_run(results)
    refuse_random_effects(run.random_effects, "mcmc")
    base = run.results
    plan = Plan(
        chains=int(chains),
        draws=None if draws is None else int(draws),
        warmup=int(warmup),
        seed=int(seed),
        acceptance=float(acceptance),
        workers=None if jobs is None else int(jobs),
        engine=engine,
    )
    journal = Path(journal) if journal else None
    objective, values = run_of(base).objective, base.parameters.value
    posterior = sample_posterior(objective, values, plan, progress, journal)
    with progress.counting("Reference points", posterior.draws.steps.size) as advance:
        analysis = _summed_up(base, posterior, list(run.cautions), advance)
    analysis.summary = {"seconds": round(time.monotonic() - started, 1)} | analysis.summary
    return analysis


def unused_journal(folder: Path) -> Path:
    """A name for the draws of a run in progress. Those that a killed run left are kept."""
    path, number = folder / "unfinished.psv", 1
    while path.exists():
        number += 1
        path = folder / f"unfinished_{number}.psv"
    return path


@contextmanager
def _ending_as_interrupt() -> Iterator[None]:
    """A scheduler that ends the job keeps its draws, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def sample_posterior(
    objective: Objective,
    values: Floats,
    plan: Plan,
    progress: Listener = SILENT,
    journal: Path | None = None,
) -> Posterior:
    """From a fit's `values`. An interrupt after the warm-up returns the draws made so far."""
    require_sampler()
    active = objective.active
    kept: list[Round] = []
    if not active.any():
        raise InputError("there is no posterior to sample: the case estimates no parameter")
    count = plan.draws or f"{plan.ends[0]} to {plan.ends[-1]}"
    progress.say(
        f"Sampling {plan.chains} chains of {plan.warmup} warm-up iterations and {count} draws."
    )

    def so_far() -> Posterior:
        draws = Draws.joined([each.draws for each in kept])
        return Posterior(objective, plan, draws, kept[-1].step_size)

    counter = progress.counting("Iterations", plan.warmup + plan.ends[-1])
    try:
        with counter as advance, _ending_as_interrupt(), threadpool_limits(1):
            target = target_of(objective, values, plan.engine)
            for latest in Sampler(target, geometry_at(objective, values, plan.engine), plan):
                x, phase = latest.draws.parameters, objective.weights
                x -= (x @ phase.mean[active])[..., None] * phase.centred[active]  # as ADMB saves it
                if not latest.is_warmup:
                    kept.append(latest)
                    if journal:
                        _append(journal, x)
                advance(x.shape[1], "Warm-up done" if latest.iteration == plan.warmup else "")
                if (made := latest.iteration - plan.warmup) in plan.ends:
                    posterior = so_far()
                    if made == plan.ends[-1] or posterior.mixing.is_enough:
                        break
                    progress.say(
                        f"Going on after {made} draws: the smallest effective sample size is "
                        f"{posterior.mixing.bulk_ess.min():.0f}."
                    )
    except KeyboardInterrupt:
        if not kept:
            raise
        return replace(so_far(), was_interrupted=True)
    return posterior


def _append(journal: Path, by_chain: Floats) -> None:
    content = psv_file(in_file_order(by_chain))
    journal.parent.mkdir(parents=True, exist_ok=True)
    with writing(journal), journal.open("ab") as file:
        file.write(content[4:] if file.tell() else content)


def _summed_up(
    base: Results, posterior: Posterior, cautions: list[str], progress: Callable[[int], None]
) -> Mcmc:
    """The tables, files and summary of a run.

    `cautions` are about its base fit. `progress` is told how many more draws have their reference
    points.
    """
    draws, plan, verdict = posterior.draws, posterior.plan, posterior.verdict
    estimated, warnings = in_file_order(draws.parameters), [*cautions, *verdict.notes]
    files: dict[str, str | bytes] = {"gmacs.psv": psv_file(estimated)}
    fitted = Quantity(*(each[base.estimated] for each in base.parameters))
    rows = _rows("parameter", posterior.names, draws.parameters, fitted, posterior.mixing)
    derived: dict[str, Floats] = {}
    every = with_fixed(posterior.objective.model.parameters, base.parameters.value, estimated)
    try:
        points = project_draws(
            posterior.objective,
            every,
            plan.seed,
            with_paths=False,
            progress=progress,
            engine=plan.engine,
        )
        derived = points.reference_points() | {"ssb": points.projected.past.ssb}
        derived = {name: _by_chain(posterior, points, each) for name, each in derived.items()}
        files |= mcout.mcout_files(points)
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
    return Mcmc(
        "mcmc",
        base,
        summary=summary,
        tables={"posterior": Table(rows)},
        files=files,
        warnings=[warning for warning in warnings if warning not in verdict.notes],
        posterior=posterior,
        draws=derived
        | dict(zip(posterior.names, np.moveaxis(draws.parameters, -1, 0), strict=True)),
    )


def _by_chain(posterior: Posterior, points: Outlook, values: Floats) -> Floats:
    """With NaN for the draws that have no reference points."""
    chains, count = posterior.draws.steps.shape
    every = np.full((chains * count, *values.shape[1:]), np.nan)
    every[points.numbers - 1] = values
    return every.reshape(count, chains, *values.shape[1:]).swapaxes(0, 1)


def _projected_files(posterior: Posterior, points: Outlook, warnings: list[str]) -> dict[str, str]:
    """The files of projections, for the first draws: as many as are asked for, up to a limit."""
    projector, available = Projector(posterior.objective, with_paths=True), len(points.draws)
    spec, plan = projector.spec, posterior.plan
    years_per_draw = projector.replicates * len(spec.strategies) * len(projector.years)
    warnings += points.warnings
    if not years_per_draw:
        return {}
    asked = spec.draw_limit if spec.draw_limit > 0 else available
    count = min(available, asked, max(_PATH_YEARS // years_per_draw, 1))
    projection = project_draws(
        posterior.objective, points.draws[:count], plan.seed, engine=plan.engine
    )
    warnings += [warning for warning in projection.warnings if warning not in warnings]
    if count < available:
        warnings.append(
            f"The projections in {', '.join(_OF_PATHS)} are of the first {count} draws; gmacspy "
            "project on this folder makes them for more."
        )
    numbered = replace(projection, numbers=points.numbers[projection.numbers - 1])
    return {name: text for name, text in mcout.mcout_files(numbered).items() if name in _OF_PATHS}


def _rows(
    kind: str, names: Sequence[Any], values: Floats, fit: Quantity, mixing: Mixing | None = None
) -> list[dict[str, Any]]:
    """95% intervals of the posterior, and of the fit's normal approximation."""
    mixing, flat = mixing or Mixing(values), in_file_order(values)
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
        "rhat": mixing.rhat,
        "bulk_ess": mixing.bulk_ess,
        "tail_ess": mixing.tail_ess,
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

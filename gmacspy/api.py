"""Load a case, change it, fit or evaluate it, and write the results."""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from gmacspy.estimation.fit import Known
from gmacspy.estimation.problem import Observer
from gmacspy.estimation.search import SEED
from gmacspy.estimation.starts import jittered_as_set
from gmacspy.formats.load import load
from gmacspy.formats.locate import find_named, locate
from gmacspy.management.advice import P_STAR
from gmacspy.model.model import Model
from gmacspy.output.files import write_files
from gmacspy.results.inputs import paths_read, restated
from gmacspy.results.pins import pin_of
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.runs.finding import PAR, REPORT
from gmacspy.runs.pins import pin_for
from gmacspy.runs.reopen import AnyRun, open_results
from gmacspy.spec.case import Case
from gmacspy.tables.folder import ResultsFolder, read_summary

AnyPath = str | PathLike[str]


def load_case(
    path: AnyPath,
    *,
    dat: AnyPath | None = None,
    prj: AnyPath | None = None,
    gmacs_version: str | None = None,
    repairs: str | Iterable[str] = (),
) -> Case:
    """Read a case. Bad input raises `InputError`, with the file, the line and the cause.

    Parameters
    ----------
    path
        A control file, a `gmacs.dat`, a YAML case, or the folder that holds one.
    dat, prj
        The data file and the projection file, in place of those that `path` leads to.
    gmacs_version
        The version of GMACS that the files are for. By default it is told from the files.
    repairs
        The names of defects of GMACS, or `all`, where what was meant is to be computed instead.

    Returns
    -------
    Case
        The settings, data, control and projection inputs.
    """
    files = locate(Path(path), dat=Path(dat) if dat else None, prj=Path(prj) if prj else None)
    return load(files, gmacs_version).repaired(repairs)


def edit(
    case: Case,
    *,
    set: Mapping[str, Any] | None = None,
    fix: Mapping[str, float | None] | Sequence[str] | None = None,
    free: Mapping[str, Mapping[str, Any] | None] | Sequence[str] | None = None,
    weight: Mapping[str, float] | None = None,
    drop: Sequence[str] | None = None,
    repair: Sequence[str] | None = None,
    random: Sequence[str] | None = None,
) -> Case:
    """Change a case as a scenario can, in the order of these keywords.

    The result is checked as a file would be: a change that can't be made raises `InputError`.

    Parameters
    ----------
    case
        The case to start from, which is left as it is.
    set
        New values by their paths in the case, such as `{"settings.peel": 2}`.
    fix
        The names of parameters to hold, with the value for each if it is to change.
    free
        The names of parameters to estimate, with any new phase, bounds or prior for each.
    weight
        The weights of data series in the likelihood, by the series' names.
    drop
        The names of data series to leave out of the likelihood.
    repair
        The names of defects of GMACS to repair.
    random
        Random effects to add, such as `recruitment:ar1`; or `none`, to take them all away.

    Returns
    -------
    Case
        The changed copy.
    """
    from gmacspy.cases.variants import edited  # not needed on the way to a fit

    given = {"set": set, "fix": fix, "free": free, "weight": weight, "drop": drop, "repair": repair}
    changes = {action: each for action, each in (given | {"random": random}).items() if each}
    return edited(restated(case), pin_of(case, None), changes) if changes else case


def fit(
    case: Case | Model,
    *,
    random: str | Iterable[str] = (),
    pin: AnyRun | None = None,
    hessian: bool = True,
    p_star: float = P_STAR,
    engine: str = "auto",
    seed: int | None = None,
    progress: Observer | None = None,
    starts: int | None = None,
    jobs: int | None = None,
) -> Results:
    """Estimate the case's parameters. A fit that fails still returns: see `Results.problems`.

    From the control file's values it searches for the best optimum. From a pin it makes one
    descent. A limit of 1 function call in `gmacs.dat` is lifted: `evaluate` makes that call.

    Parameters
    ----------
    case
        What to fit.
    random
        The processes whose yearly deviations are random effects, such as `"recruitment:ar1"`, as
        well as any that the case has. The fit is then marginal: see `Results.random_effects`.
    pin
        The starting values: a pin or par file, `Results`, a run's folder or its `Gmacsall.out`.
        By default they are those of the `gmacs.pin` that `gmacs.dat` asks for, or else the control
        file's. With `Results`, the fit skips the phases and reuses any Hessian of a like case,
        which makes a refit to changed data quick.
    hessian
        Whether to compute the Hessian, which gives the standard errors.
    p_star
        The probability of overfishing at which `abc_p_star` is set.
    engine
        What computes the derivatives: `auto`, `native`, `numpy` or `jax`.
    seed
        The seed of the search, or of the jitter that `gmacs.dat` can ask for.
    progress
        A function that is called from time to time with the phase, the calls and the objective.
    starts
        The number of starts of the search, with or without a pin. 1 makes a single descent.
    jobs
        The most cores that the search may use.

    Returns
    -------
    Results
        The estimates, the reference points, the tables and the verdict.
    """
    if random:
        case = (case.case if isinstance(case, Model) else case).with_random(random)
    runner = Runner(_model(case), engine=engine, p_star=float(p_star))
    settings, parameters = runner.model.case.settings, runner.model.parameters
    source = pin_for(runner.model.case, pin)
    start = runner.start(source)
    seed = None if seed is None else int(seed)
    if settings.jitter:
        seed = new_seed() if seed is None else seed
        start = jittered_as_set(settings, parameters, start, seed)
    options: dict[str, Any] = {"pin": source, "hessian": hessian, "progress": progress}
    options |= {"starts": starts, "jobs": jobs, "seed": SEED if seed is None else seed}
    if isinstance(pin, Results) and not (settings.jitter or runner.model.random_effects):
        earlier = run_of(pin).estimate.hessian
        is_alike = pin.parameter_names == parameters.named(range(len(parameters)))
        if earlier is not None and is_alike and (pin.estimated == parameters.estimated).all():
            return runner.refit(start, Known(start, earlier), **options)
        return runner.refit(start, None, **options)
    return runner.fit(start, **options)


def new_seed() -> int:
    return secrets.randbelow(2**31)


def evaluate(
    case: Case | Model, *, pin: AnyRun | None = None, p_star: float = P_STAR, engine: str = "auto"
) -> Results:
    """Compute the objective and the reference points at given values, and estimate nothing.

    Parameters
    ----------
    case
        What to evaluate.
    pin
        The values: a pin or par file, `Results`, a run's folder or its `Gmacsall.out`. By default
        they are those that `fit` would start from.
    p_star
        The probability of overfishing at which `abc_p_star` is set.
    engine
        What computes the gradient: `auto`, `native`, `numpy` or `jax`.

    Returns
    -------
    Results
        As those of a fit, but without standard errors.
    """
    runner = Runner(_model(case), engine=engine, p_star=float(p_star))
    source = pin_for(runner.model.case, pin)
    return runner.evaluate(runner.start(source), pin=source)


def write_results(
    results: AnyRun, folder: AnyPath, *, overwrite: bool = False, report_layout: str | None = None
) -> None:
    """Write GMACS's files, the tidy tables and `summary.yaml`, as the command `fit` does.

    If a file can't be written, the folder stays as it was. The `OSError` then names the file, and
    another folder in which the results are kept.

    Parameters
    ----------
    results
        A fit or an evaluation, or the folder or `Gmacsall.out` of one.
    folder
        Where to write. The results of an earlier fit move to its `previous/`.
    overwrite
        Whether to replace other files and other kinds of results. An input is never replaced.
    report_layout
        The GMACS version whose layout the reports take, or `input`. It overrules the environment
        variable `GMACS_REPORT_LAYOUT`.
    """
    results = open_results(results)
    run = run_of(results)
    inputs = paths_read(results.case, run.pin)
    if run.folder and not read_summary(run.folder):  # ADMB's own files
        inputs += [find_named(run.folder, name) for name in (PAR, REPORT)]
    target = ResultsFolder(Path(folder), inputs=inputs, overwrite=overwrite)
    write_files(results, target, layout=report_layout)


def _model(case: Case | Model) -> Model:
    """A command has built its model already, to check it."""
    return case if isinstance(case, Model) else Model(restated(case))

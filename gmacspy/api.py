"""Load a case, fit or evaluate it, and write the results."""

from collections.abc import Callable
from datetime import datetime
from os import PathLike
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.engines import Engine
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.errors import InputError, unsupported
from gmacspy.estimation import fit as estimation
from gmacspy.estimation.problem import Meter, Observer
from gmacspy.formats.case import read_case
from gmacspy.formats.locate import find_named, locate
from gmacspy.formats.pin import read_pin
from gmacspy.formats.text import read_source
from gmacspy.management.advice import P_STAR
from gmacspy.management.derived import derive
from gmacspy.model.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.output.files import write_files
from gmacspy.output.folder import ResultsFolder
from gmacspy.output.results import Results, Run, run_of
from gmacspy.spec.case import Case, Source
from gmacspy.spec.projection import FutureRecruitment
from gmacspy.spec.versions import find_version

AnyPath = str | PathLike[str]
Estimator = Callable[[Model, Engine, Floats], estimation.Estimate]


def load_case(
    path: AnyPath,
    *,
    dat: AnyPath | None = None,
    prj: AnyPath | None = None,
    gmacs_version: str | None = None,
) -> Case:
    """Read a case from a `.ctl` file, a `gmacs.dat` or a folder. Bad input raises `InputError`."""
    files = locate(Path(path), dat=Path(dat) if dat else None, prj=Path(prj) if prj else None)
    return read_case(files, find_version(gmacs_version, files.settings))


def fit(
    case: Case,
    *,
    pin: AnyPath | None = None,
    hessian: bool = True,
    p_star: float = P_STAR,
    progress: Observer | None = None,
) -> Results:
    """Estimate the case's parameters. A fit that fails still returns: see `Results.problems`.

    It starts from `pin`, else from the `gmacs.pin` that `gmacs.dat` asks for, else from the
    control file's values.
    """
    if case.settings.jitter:
        raise unsupported("the jitter flag of gmacs.dat", case.settings.where)

    def estimator(model: Model, engine: Engine, start: Floats) -> estimation.Estimate:
        meter = Meter(case.settings.call_limit, progress)
        is_cold = np.array_equal(start, model.parameters.start)
        return estimation.fit(model, engine, start, meter, is_cold=is_cold, with_hessian=hessian)

    return _run(case, pin, p_star, estimator)


def evaluate(case: Case, *, pin: AnyPath | None = None, p_star: float = P_STAR) -> Results:
    """One last-phase evaluation, with reference points, at the values that `fit` starts from."""
    return _run(case, pin, p_star, estimation.evaluate)


def write_results(results: Results, folder: AnyPath, *, overwrite: bool = False) -> None:
    """Write GMACS's files and `summary.yaml`. Only `overwrite` replaces files of another origin."""
    pin = run_of(results).pin
    sources = [*results.case.sources.values(), *([pin] if pin else [])]
    inputs = [source.path for source in sources]
    write_files(results, ResultsFolder(Path(folder), inputs=inputs, overwrite=overwrite))


def _run(case: Case, pin: AnyPath | None, p_star: float, estimator: Estimator) -> Results:
    if not 0 < p_star < 1:
        raise InputError(f"P* must be between 0 and 1, not {p_star}")
    curves = (FutureRecruitment.RICKER, FutureRecruitment.BEVERTON_HOLT)
    if case.projection.compute_msy and case.projection.recruitment.type in curves:
        raise unsupported("MSY from a stock-recruit curve", case.projection.where)
    started, engine, model = datetime.now(), NumpyEngine(), Model(case)
    if pin is None and case.settings.use_pin:
        beside = find_named(case.sources["settings"].path.parent, "gmacs.pin")
        pin = beside if beside.is_file() else None  # ADMB too runs on without one
    source = read_source(Path(pin), "pin file") if pin else None
    with threadpool_limits(1):  # the matrices are too small for threads to pay
        estimate = estimator(model, engine, _start(model, source))
        objective = Objective(model)
        covariance = estimate.curvature.covariance if estimate.curvature else None
        derived = derive(objective, engine, estimate.values, covariance)
    run = Run(objective, estimate, derived, p_star, source, engine.name, started, datetime.now())
    return Results(run)


def _start(model: Model, pin: Source | None) -> Floats:
    parameters = model.parameters
    if pin is None:
        return parameters.start
    values = read_pin(pin, len(parameters))
    for entry, (value, where) in zip(parameters.entries, values, strict=True):
        rounding = 1e-10 * max(abs(value), 1.0)
        if entry.phase > 0 and not entry.lower - rounding <= value <= entry.upper + rounding:
            bounds = f"{entry.lower:g} to {entry.upper:g}"
            raise InputError(f"{entry.name} is {value:g}, outside its bounds of {bounds}", where)
    return np.array([value for value, _ in values])

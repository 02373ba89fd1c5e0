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
from gmacspy.formats.locate import locate
from gmacspy.management.advice import P_STAR
from gmacspy.model.model import Model
from gmacspy.output.admb_files import par_of
from gmacspy.output.files import write_files
from gmacspy.results.inputs import restated
from gmacspy.results.pins import pin_of
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.spec.case import Case, Source
from gmacspy.tables.folder import ResultsFolder

AnyPath = str | PathLike[str]


def load_case(
    path: AnyPath,
    *,
    dat: AnyPath | None = None,
    prj: AnyPath | None = None,
    gmacs_version: str | None = None,
    repairs: str | Iterable[str] = (),
) -> Case:
    """Read a case from a `.ctl` file, a `gmacs.dat` or a folder. Bad input raises `InputError`.

    `repairs` names defects of GMACS, or `all`, where what was meant is to be computed instead.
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
) -> Case:
    """A copy of the case with the changes that a scenario can make, in the order of these keywords.

    It is checked as a file would be: a change that can't be made raises `InputError`.
    """
    from gmacspy.cases.variants import edited  # not needed on the way to a fit

    given = {"set": set, "fix": fix, "free": free, "weight": weight, "drop": drop, "repair": repair}
    changes = {action: each for action, each in given.items() if each}
    return edited(restated(case), pin_of(case, None), changes) if changes else case


def fit(
    case: Case | Model,
    *,
    pin: AnyPath | Results | None = None,
    hessian: bool = True,
    p_star: float = P_STAR,
    engine: str = "auto",
    seed: int | None = None,
    progress: Observer | None = None,
    starts: int | None = None,
    jobs: int | None = None,
) -> Results:
    """Estimate the case's parameters. A fit that fails still returns: see `Results.problems`.

    It starts from `pin`, else from the `gmacs.pin` that `gmacs.dat` asks for, else from the
    control file's values. From those it searches for the best optimum, on `jobs` cores; from a pin
    it makes one descent. `starts` overrides either. Given the `Results` of a like case as `pin`, it
    skips the phases and reuses their Hessian, which makes a refit to changed data quick.

    `engine` is `auto`, `numpy` or `jax`. `seed` is that of the search, or of the jitter that
    `gmacs.dat` can ask for. A limit of 1 call there is lifted: `evaluate` makes that call.
    """
    runner = Runner(_model(case), engine=engine, p_star=p_star)
    settings, parameters = runner.model.case.settings, runner.model.parameters
    source = _as_pin(pin) if isinstance(pin, Results) else pin_of(runner.model.case, pin)
    start = runner.start(source)
    if settings.jitter:
        seed = new_seed() if seed is None else seed
        start = jittered_as_set(settings, parameters, start, seed)
    options: dict[str, Any] = {"pin": source, "hessian": hessian, "progress": progress}
    options |= {"starts": starts, "jobs": jobs, "seed": SEED if seed is None else seed}
    if isinstance(pin, Results) and not settings.jitter:
        rough = run_of(pin).estimate.hessian
        is_alike = pin.parameter_names == parameters.named(range(len(parameters)))
        if rough is not None and is_alike and (pin.estimated == parameters.estimated).all():
            return runner.refit(start, Known(start, rough), **options)
        return runner.refit(start, None, **options)
    return runner.fit(start, **options)


def _as_pin(results: Results) -> Source:
    return Source(Path("gmacs.pin"), par_of(results).encode("utf-8"))


def new_seed() -> int:
    return secrets.randbelow(2**31)


def evaluate(
    case: Case | Model, *, pin: AnyPath | None = None, p_star: float = P_STAR, engine: str = "auto"
) -> Results:
    """One last-phase evaluation, with reference points, at the values that `fit` starts from."""
    runner = Runner(_model(case), engine=engine, p_star=p_star)
    source = pin_of(runner.model.case, pin)
    return runner.evaluate(runner.start(source), pin=source)


def write_results(
    results: Results, folder: AnyPath, *, overwrite: bool = False, report_layout: str | None = None
) -> None:
    """Write GMACS's files and `summary.yaml`. Only `overwrite` replaces files of another origin.

    `report_layout` is a GMACS version, or `input`. It overrules `GMACS_REPORT_LAYOUT`.
    """
    pin = run_of(results).pin
    sources = [*results.case.sources.values(), *([pin] if pin else [])]
    inputs = [source.path for source in sources]
    write_files(
        results,
        ResultsFolder(Path(folder), inputs=inputs, overwrite=overwrite),
        layout=report_layout,
    )


def _model(case: Case | Model) -> Model:
    """A command has built its model already, to check it."""
    return case if isinstance(case, Model) else Model(restated(case))

"""The one way to open a run, in whichever form it is given."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from gmacspy.errors import InputError
from gmacspy.results.results import Results
from gmacspy.runs.finding import failure_marks, find_runs, own_results, run_path, short_names
from gmacspy.runs.run import FinishedRun, may_be_stale
from gmacspy.spec.case import Case
from gmacspy.units import check_weight_unit

AnyRun = Results | FinishedRun | str | PathLike[str]
"""A run in memory, a results folder, ADMB's folder, or a `Gmacsall.out`."""


def open_results(path: AnyRun, *, case: Case | None = None) -> Results:
    """Reopen a run, gmacspy's or ADMB's: its case at its estimates, with its covariance.

    Nothing is refitted. The inputs must give the run's objective and its reference points, or
    `InputError` names the file to look at. An `admodel.cov` that does not give the run's standard
    errors is left out, with a warning.

    Parameters
    ----------
    path
        A results folder, the folder of a run of ADMB's, or its `Gmacsall.out`. `Results` are
        returned as they are.
    case
        The run's inputs. Without it, they are looked for in the run's folder and the one above.

    Returns
    -------
    Results
        With the run's own status, and its own figures in `management`.
    """
    return open_run(path, case=case).results


def open_run(
    run: AnyRun, *, weight_unit: str | None = None, case: Case | None = None
) -> FinishedRun:
    """One run, which opens even where its inputs are missing. See `open_results`."""
    if isinstance(run, FinishedRun) and not (weight_unit or case):
        return run
    check_weight_unit(weight_unit)
    (source, *others) = sources = _sources([run], needed=True)
    if others:
        raise InputError(f"{run} holds {len(sources)} runs: give the folder of one")
    if case and isinstance(source, Results):
        raise InputError(
            "Results hold their own case. For another, use evaluate(case, pin=results)"
        )
    return FinishedRun(source, _names(sources)[0], weight_unit, case)


def open_runs(
    runs: Sequence[AnyRun],
    names: Sequence[str] = (),
    weight_unit: str | None = None,
    *,
    needed: bool = True,
) -> list[FinishedRun]:
    """Every run that is given, or lies under a folder that is given, each with a name of its own.

    Unless a run is `needed`, the folders may hold only analyses that started from no fit.
    """
    check_weight_unit(weight_unit)
    sources = _sources(runs, needed=needed)
    if names and not (len(names) == len(set(names)) == len(sources) and all(map(str.strip, names))):
        listed = ", ".join(map(str, sources))
        raise InputError(f"give a different --name for each run, in this order: {listed}")
    pairs = zip(sources, names or _names(sources), strict=True)
    return [FinishedRun(source, name, weight_unit) for source, name in pairs]


def is_run(given: object) -> bool:
    """Whether this is a run, and not a case or a table. A run among its inputs is a run."""
    if isinstance(given, str | PathLike):
        return run_path(Path(given)) is not None
    return isinstance(given, Results | FinishedRun)


def staleness(path: Path) -> list[str]:
    """Why the results in a folder, or in a file of it, may be out of date. Empty if they are not.

    For `diff`, which compares files: the model is rebuilt only if it could show them to be stale.
    """
    folder = run_path(path)
    if folder is None or not folder.is_dir():
        return []
    reasons = failure_marks(folder)
    if own_results(folder) or may_be_stale(folder):
        reasons += FinishedRun(folder, folder.name).stale
    return list(dict.fromkeys(reasons))


def _sources(runs: Sequence[AnyRun], *, needed: bool) -> list[Results | Path]:
    given: list[Results | Path] = []
    for run in runs:
        if isinstance(run, FinishedRun):
            given.append(run.source)
        elif isinstance(run, Results):
            given.append(run)
        elif isinstance(run, str | PathLike):
            given.append(Path(run))
        else:
            raise InputError(
                f"a run is Results, a results folder or a Gmacsall.out, not {type(run).__name__}"
            )
    paths = [each for each in given if isinstance(each, Path)]
    if len(paths) == len(given):
        return list(find_runs(paths, needed=needed))
    return [
        source
        for each in given
        for source in (find_runs([each]) if isinstance(each, Path) else [each])
    ]


def _names(sources: Sequence[Results | Path]) -> list[str]:
    """A folder is named by its path, and a run in memory by its place in the list."""
    by_path = iter(short_names([each for each in sources if isinstance(each, Path)]))
    return [
        next(by_path) if isinstance(source, Path) else f"fit {number}"
        for number, source in enumerate(sources, 1)
    ]

"""Find the runs and the analyses that lie in a folder."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from gmacspy.errors import InputError
from gmacspy.formats.locate import find_named
from gmacspy.formats.text import decode
from gmacspy.results.inputs import FOLDER
from gmacspy.runs.stored import Stored, open_stored
from gmacspy.spec.case import Source
from gmacspy.tables.folder import FAILURE_MARK, PREVIOUS, checksum
from gmacspy.tables.writing import UNSAVED, put_in_order

REPORT, PAR = "Gmacsall.out", "gmacs.par"
_OF_FOLDER = (REPORT.lower(), PAR, "gmacs.std", "gmacs.cor")
_DEPTH = 3
_NOT_SEARCHED = (PREVIOUS, FOLDER, "runs", "tables", "figures")
_NOT_ANALYSES = ("fit", "eval", "gmacs", "report")


def _inner(folder: Path) -> list[Path]:
    kept = (
        path
        for path in folder.iterdir()
        if not (path.name in _NOT_SEARCHED or path.name.startswith(".") or UNSAVED in path.name)
    )
    return sorted(filter(Path.is_dir, kept), key=lambda path: (path.name != "base", path.name))


def holds_run(folder: Path) -> bool:
    return find_named(folder, REPORT).is_file()


def run_path(path: Path) -> Path | None:
    """The run that a path names, if it names one. A run's own file stands for its folder.

    A report or a par file that was set aside under another name stands for itself alone.
    """
    if path.is_dir():
        put_in_order(path)
        return path if holds_run(path) or find_named(path, PAR).is_file() else None
    if not path.is_file():
        return None
    if path.name.lower() in _OF_FOLDER:
        put_in_order(path.parent)
        return path.parent
    return path if path.suffix.lower() in (".out", ".par") else None


def own_results(path: Path) -> Stored | None:
    """The folder as gmacspy's results; None unless it still has the fit that its summary lists.

    `gmacs` or ADMB may have written over it since. It is then read as a folder of ADMB's is.
    """
    if not (stored := open_stored(path)):
        return None
    listed, report = stored.summary["files"], find_named(path, REPORT)
    if report.is_file() and checksum(report.read_bytes()) != listed.get(REPORT):
        return None
    return stored if signature(path) == listed.get(PAR) else None


def text_beside(path: Path, name: str) -> str:
    """A file of the run at `path`. Empty if it has none, as a report that was set aside has not."""
    file = find_named(path, name)
    return decode(Source(file, file.read_bytes())) if path.is_dir() and file.is_file() else ""


def failure_marks(path: Path) -> list[str]:
    """What the run's `FIT_FAILED.txt` says, if it has one."""
    if not find_named(path, FAILURE_MARK).is_file():
        return []
    return [
        f"{path} holds {FAILURE_MARK}: {' '.join(text_beside(path, FAILURE_MARK).split())[:400]}"
    ]


def signature(folder: Path) -> str | None:
    """The checksum of `gmacs.par`, by which an analysis names the fit that it started from."""
    par = find_named(folder, PAR) if folder.is_dir() else None
    return checksum(par.read_bytes()) if par and par.is_file() else None


def _runs_under(folder: Path, depth: int) -> Iterator[tuple[Path, bool]]:
    """Each run, and whether it is there only as the fit that an analysis started from."""
    put_in_order(folder)
    stored = open_stored(folder)
    if holds_run(folder):
        yield folder, False
    elif stored and stored.command != "scenarios" and (base := stored.summary.get("base_fit")):
        for place in (folder / "base", folder.resolve().parent):
            if holds_run(place) and signature(place) == base:
                yield place, True
                return
    elif depth:
        for inner in _inner(folder):
            yield from _runs_under(inner, depth - 1)


def find_runs(paths: Sequence[Path], *, needed: bool = True) -> list[Path]:
    """The runs at or under these paths, each once. An analysis stands for the fit it started from.

    Unless a run is `needed`, there may be none, if all the analyses there needed no fit.
    """
    runs: list[tuple[Path, bool]] = []
    for path in paths:
        if not path.exists():
            raise InputError(f"there is no folder or file {path}")
        if path.is_file():
            runs.append((run_path(path) or path, False))
        elif own := list(_runs_under(path, _DEPTH)):
            runs += own
        elif run_path(path):  # it has a gmacs.par alone
            runs.append((path, False))
        elif not any(_analyses_under(path, _DEPTH)):
            raise InputError(f"{path} holds no results: there is no {REPORT} in or under it")
    distinct: dict[Path, Path] = {}
    known = {signature(run) for run, is_base in runs if not is_base}
    for run, is_base in runs:
        if not (is_base and signature(run) in known):
            distinct.setdefault(run.resolve(), run)
            known.add(signature(run))
    if not distinct and (
        needed or any(each.summary.get("base_fit") for each in find_analyses(paths))
    ):
        raise InputError("these folders hold analyses but not their fit: give its folder too")
    return list(distinct.values())


def _analyses_under(folder: Path, depth: int) -> Iterator[Stored]:
    if (stored := open_stored(folder)) and stored.command not in _NOT_ANALYSES:
        yield stored
    for inner in _inner(folder) if depth else ():
        yield from _analyses_under(inner, depth - 1)


def find_analyses(paths: Sequence[Path]) -> list[Stored]:
    analyses = (each for path in paths if path.is_dir() for each in _analyses_under(path, _DEPTH))
    return list({each.folder.resolve(): each for each in analyses}.values())


def short_names(paths: Sequence[Path]) -> list[str]:
    """A name for each path: its last part, or else the parts that tell the paths apart."""
    parts = [path.resolve().parts for path in paths]
    if len({each[-1] for each in parts}) == len(parts):
        return [each[-1] for each in parts]
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while min(map(len, parts)) > 1 and len({each[end] for each in parts}) == 1:
            parts = [each[rest] for each in parts]
    return ["/".join(each) for each in parts]

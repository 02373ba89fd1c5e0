"""The folders that gmacspy writes, and which of their files it may replace.

A file that the command read is never lost. A file that gmacspy did not write, or another kind of
run, is replaced only with `overwrite`. To tell its own files, gmacspy lists them in `summary.yaml`
with their checksums. A new run first moves those to `previous/`.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from gmacspy.about import __version__
from gmacspy.errors import InputError
from gmacspy.tables.writing import (
    Changes,
    Content,
    WriteError,
    as_bytes,
    claimed,
    kept_on_failure,
    read_patiently,
)

FORMAT_VERSION = 1
SUMMARY = "summary.yaml"
PREVIOUS = "previous"
INPUTS = "inputs"
FAILURE_MARK = "FIT_FAILED.txt"
_CHECKSUM_LENGTH = 16
_SAFE_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_ADVICE = "Choose another folder with --out, or replace them with --overwrite."


class _Dumper(yaml.SafeDumper):
    """Writes NumPy's numbers and arrays as plain ones."""


for _kind in (np.generic, np.ndarray):
    _Dumper.add_multi_representer(_kind, lambda dumper, x: dumper.represent_data(x.tolist()))


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_CHECKSUM_LENGTH]


def summary_head(command: str) -> dict[str, Any]:
    """What every `summary.yaml` opens with."""
    return {"format_version": FORMAT_VERSION, "command": command, "gmacspy_version": __version__}


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The folder's summary, if gmacspy wrote one there."""
    try:
        return _parsed_summary((folder / SUMMARY).read_bytes())
    except OSError:
        return None


def _parsed_summary(content: bytes) -> dict[str, Any] | None:
    try:
        summary = yaml.load(content, _SAFE_LOADER)
    except yaml.YAMLError:
        return None
    is_ours = isinstance(summary, dict) and "gmacspy_version" in summary
    return summary if is_ours and isinstance(summary.get("files"), dict) else None


def last_run(folder: Path) -> tuple[str, list[str]]:
    """The command whose results a folder holds, and those of their files that are unchanged."""
    path = folder / SUMMARY
    summary = _parsed_summary(read_patiently(path)) if path.is_file() else None
    if not summary:
        return "", []
    inside, names = folder.resolve(), [SUMMARY]
    for name, listed in summary["files"].items():
        path = folder / str(name)
        is_inside = path.resolve().is_relative_to(inside)
        if is_inside and path.is_file() and checksum(read_patiently(path)) == listed:
            names.append(str(name))
    return str(summary.get("command", "")), names


def _encoded(files: Mapping[str, Content]) -> dict[str, Content]:
    return {name: c if callable(c) else as_bytes(c) for name, c in files.items()}


def _holds(path: Path, content: Content) -> bool:
    return isinstance(content, bytes) and path.is_file() and read_patiently(path) == content


class Folder:
    """A folder without a summary, such as a case's. No file in it counts as gmacspy's own.

    `inputs` are the files that the command reads, which may lie in the folder.
    """

    def __init__(self, path: Path, *, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
        self.path, self._overwrite = path, overwrite
        self._inputs = {each.resolve() for each in inputs}

    def is_input(self, name: str) -> bool:
        """Capitals count only where the disk minds them, which those of Windows and macOS don't."""
        path = (self.path / name).resolve()
        namesakes = (each for each in self._inputs if each.name.lower() == path.name.lower())
        return path.exists() and any(each.exists() and path.samefile(each) for each in namesakes)

    def _refuse_to_replace(self, names: Iterable[str]) -> None:
        """Raise if any of these files is there and is an input, or is there without `overwrite`."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"the output folder {self.path} is a file")
        present = [name for name in dict.fromkeys(names) if os.path.lexists(self.path / name)]
        for name in filter(self.is_input, present):
            raise InputError(
                f"{self.path / name} is an input, which the results would replace. "
                "Choose another folder with --out."
            )
        if present and not self._overwrite:
            raise InputError(
                f"{self.path} already holds {', '.join(present)}, which gmacspy did not write or "
                f"can't tell from your own work. {_ADVICE}"
            )

    def check(self, names: Iterable[str]) -> None:
        """Refuse, before any work is done, if files of these names could not be written."""
        names, changes = list(names), Changes(self.path)
        with claimed(self.path):
            self._refuse_to_replace(names)
            for name in names:
                changes.remove(self.path / name)
            changes.check()

    def write_files(self, files: Mapping[str, Content], *, stale: Iterable[str] = ()) -> None:
        """Write all the files or none. One that is already there, byte for byte, is left alone.

        `stale` names other files of such a command, which must not be left from an earlier run.
        """
        files, changes = _encoded(files), Changes(self.path)
        with claimed(self.path), kept_on_failure(self.path, files):
            new = [name for name, content in files.items() if not _holds(self.path / name, content)]
            removed = [name for name in stale if name not in files and not self.is_input(name)]
            self._refuse_to_replace([*new, *removed])
            for name in removed:
                changes.remove(self.path / name)
            for name in new:
                changes.write(self.path / name, files[name])
            changes.apply()


class ResultsFolder(Folder):
    """The folder of one command's results, with their `summary.yaml`.

    `command` is the one that writes here, as the summary names it. `inputs` may also hold the
    folders of runs that it reads. `is_own_folder` tells the folders within that are part of its
    results, such as a retrospective's peels.
    """

    def __init__(
        self,
        path: Path,
        command: str = "",
        *,
        inputs: Iterable[Path] = (),
        overwrite: bool = False,
        is_own_folder: Callable[[Path], bool] | None = None,
    ) -> None:
        super().__init__(path, inputs=inputs, overwrite=overwrite)
        self._command, self._is_own_folder = command, is_own_folder
        self._is_work_begun = False

    def inner(self, name: str) -> "ResultsFolder":
        """The folder of a fit within this one."""
        path = self.path / name
        return ResultsFolder(path, "fit", inputs=self._inputs, overwrite=self._overwrite)

    def check(self, names: Iterable[str]) -> None:
        """Refuse, before any work is done, if files of these names could not be written."""
        changes = Changes(self.path)
        with claimed(self.path):
            self._plan_clearing(changes, written=[*names, SUMMARY])
            for name in self._own_folders():
                self._inner_to_replace(name)._plan_clearing(changes)
            changes.check()

    def retire(self) -> bool:
        """Move the last run's files to `previous/`, and return whether there were any.

        A run that then fails leaves no results that look new. They come back if `write` fails.
        """
        self._is_work_begun = True
        changes = Changes(self.path)
        with claimed(self.path):
            self._plan_clearing(changes)
            for name in self._own_folders():
                self._inner_to_replace(name)._plan_clearing(changes)
            changes.apply(until_written=True)
        return changes.moves(self.path / SUMMARY)

    def place(self, files: Mapping[str, bytes]) -> None:
        """Write the files of a results folder that was made elsewhere."""
        self.write(*_apart_from_summary(files))

    def write(
        self,
        files: Mapping[str, Content],
        summary: dict[str, Any],
        *,
        stale: Iterable[str] = (),
        folders: Mapping[str, Mapping[str, bytes]] | None = None,
    ) -> None:
        """Write all the files and the summary, or else none, keeping them in another folder.

        `stale` names files that this kind of run can write, and so must not be left from another.
        `folders` holds the files of each fit that has a folder within this one.
        """
        folders = folders or {}
        self._command = self._command or summary.get("command", "")
        everything: dict[str, Content] = {
            f"{folder}/{name}": held[name] for folder, held in folders.items() for name in held
        }
        everything |= _with_summary(_encoded(files), summary)
        failures = (WriteError, InputError) if self._is_work_begun else (WriteError,)
        changes = Changes(self.path)
        with ExitStack() as stack:
            stack.enter_context(claimed(self.path))
            stack.enter_context(kept_on_failure(self.path, everything, failures))
            for name in dict.fromkeys([*self._own_folders(), *folders]):
                inner = self._inner_to_replace(name)
                stack.enter_context(claimed(inner.path))
                if name in folders:
                    inner._plan_writing(changes, *_apart_from_summary(folders[name]))
                else:
                    inner._plan_clearing(changes)
            self._plan_writing(changes, files, summary, stale)
            changes.apply()

    def _own_folders(self) -> list[str]:
        if not self._is_own_folder:
            return []
        paths = sorted(path for path in self.path.glob("*") if path.name != PREVIOUS)
        return [path.name for path in paths if path.is_dir() and self._is_own_folder(path)]

    def _inner_to_replace(self, name: str) -> "ResultsFolder":
        if self.is_input(name):
            self._refuse_to_replace([name])
        return self.inner(name)

    def _plan_writing(
        self,
        changes: Changes,
        files: Mapping[str, Content],
        summary: dict[str, Any],
        stale: Iterable[str] = (),
    ) -> None:
        files = _encoded(files)
        same = {name for name, content in files.items() if _holds(self.path / name, content)}
        written = [name for name in (*files, SUMMARY) if name not in same]
        written += [name for name in stale if name not in files and not self.is_input(name)]
        own = self._plan_clearing(changes, written)
        for name in same:
            if self.is_input(name) and name not in own and not self._is_retired(name):
                del files[name]  # the user's own file, which a later run must not move
        for name, content in _with_summary(files, summary).items():
            if not (name in same and self.is_input(name)):
                changes.write(self.path / name, content)

    def _plan_clearing(self, changes: Changes, written: Iterable[str] = ()) -> list[str]:
        """Plan to retire the last run, and to free the names `written`. Returns the run's files."""
        held, own = last_run(self.path)
        self._refuse_other_kind(held)
        written = [name for name in written if os.path.lexists(self.path / name)]
        self._refuse_to_replace(name for name in written if not self._may_replace(name, own))
        if own:
            self._plan_retiring(changes, held, own)
        for name in written:
            changes.remove(self.path / name)
        return own

    def _refuse_other_kind(self, held: str) -> None:
        kinds = {"fit" if each == "eval" else each for each in (held, self._command) if each}
        if len(kinds) < 2:
            return
        reason = f"{self.path} holds the results of `gmacspy {held}`"
        if self.is_input("."):
            raise InputError(f"{reason}, which are an input. Choose another folder with --out.")
        if not self._overwrite:
            raise InputError(f"{reason}. {_ADVICE}")

    def _may_replace(self, name: str, own: list[str]) -> bool:
        """Only a file of the last run, as `previous/` then has it.

        If it is also an input, it must be one that the new results keep in `inputs/` too: a pin or
        a file of the case. So a fit can go on from its own `gmacs.par`.
        """
        is_copied = name.endswith((".par", ".pin")) or name.startswith(f"{INPUTS}/")
        if self.is_input(name) and not is_copied:
            return False
        return name in own or self._is_retired(name)

    def _is_retired(self, name: str) -> bool:
        """Whether this is a file of the last run that stayed behind, because it was an input."""
        path, previous = self.path / name, self.path / PREVIOUS
        listed = (read_summary(previous) or {"files": {}})["files"].get(name)
        if not (listed and path.is_file()):
            return False
        content = read_patiently(path)
        return checksum(content) == listed and _holds(previous / name, content)

    def _plan_retiring(self, changes: Changes, held: str, own: list[str]) -> None:
        """The run before the last is deleted, except that an evaluation never displaces a fit."""
        held_before, older = last_run(self.path / PREVIOUS)
        if (held, held_before) == ("eval", "fit") and not any(map(self.is_input, own)):
            for name in own:
                changes.remove(self.path / name)
            return
        older = [f"{PREVIOUS}/{name}" for name in older]
        older = [name for name in older if not self.is_input(name)]
        targets = [f"{PREVIOUS}/{name}" for name in own]
        self._refuse_to_replace(name for name in targets if name not in older)
        for name in older:
            changes.remove(self.path / name)
        for name, target in zip(own, targets, strict=True):
            if self.is_input(name):
                changes.write(self.path / target, read_patiently(self.path / name))
            else:
                changes.move(self.path / name, self.path / target)


def _apart_from_summary(files: Mapping[str, bytes]) -> tuple[dict[str, bytes], dict[str, Any]]:
    others = {name: content for name, content in files.items() if name != SUMMARY}
    return others, yaml.load(files[SUMMARY], _SAFE_LOADER)


def _with_summary(files: Mapping[str, Content], summary: dict[str, Any]) -> dict[str, Content]:
    """The files, and last their summary. A file in chunks gets its checksum as it is written."""
    checksums = {name: checksum(c) if isinstance(c, bytes) else "" for name, c in files.items()}

    def with_checksum(name: str, chunks: Callable[[], Iterable[bytes]]) -> Content:
        def summed() -> Iterator[bytes]:
            digest = hashlib.sha256()
            for chunk in chunks():
                digest.update(chunk)
                yield chunk
            checksums[name] = digest.hexdigest()[:_CHECKSUM_LENGTH]

        return summed

    def summary_file() -> Iterator[bytes]:
        whole = summary | {"files": checksums}
        yield yaml.dump(whole, Dumper=_Dumper, sort_keys=False, width=100).encode()

    listed = {name: with_checksum(name, c) if callable(c) else c for name, c in files.items()}
    return listed | {SUMMARY: summary_file}


def folder_files(files: Mapping[str, Content], summary: dict[str, Any]) -> dict[str, bytes]:
    """What `ResultsFolder.write` would write, in memory. `place` takes it."""
    listed = _with_summary(_encoded(files), summary)
    return {name: as_bytes(content) for name, content in listed.items()}

"""A results folder that is never half written, never stale, and never at another's expense.

`summary.yaml` lists the files that a run wrote, with their checksums. Only those are ever
replaced unasked, and they are first moved to `previous/`.
"""

import hashlib
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from gmacspy.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.yaml"
PREVIOUS = "previous"


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The folder's summary, if gmacspy wrote one there."""
    try:
        found = yaml.safe_load((folder / SUMMARY).read_bytes())
    except (OSError, yaml.YAMLError):
        return None
    ours = isinstance(found, dict) and "gmacspy_version" in found
    return found if ours and isinstance(found.get("files"), dict) else None


def _own_files(folder: Path) -> list[str]:
    """Those of the last run's files that nothing has changed since, with its summary first."""
    if not (summary := read_summary(folder)):
        return []
    inside = folder.resolve()
    paths = {str(name): (inside / str(name)).resolve() for name in summary["files"]}
    return [SUMMARY] + [
        name
        for name, path in paths.items()
        if path.is_relative_to(inside)
        and path.is_file()
        and checksum(path.read_bytes()) == summary["files"].get(name)
    ]


class ResultsFolder:
    def __init__(self, path: Path, *, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
        """`inputs` are the files that this run reads, which may lie in the folder."""
        self.path, self._overwrite = path, overwrite
        self._inputs = {each.resolve() for each in inputs}

    def inner(self, name: str) -> "ResultsFolder":
        """A folder of results within this one."""
        return ResultsFolder(self.path / name, inputs=self._inputs, overwrite=self._overwrite)

    def _is_input(self, name: str) -> bool:
        return (self.path / name).resolve() in self._inputs

    def check(self, names: Iterable[str]) -> None:
        """Refuse, before any work is done, to replace files that are not the last run's."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"the output folder {self.path} is a file")
        own = _own_files(self.path)
        foreign = [name for name in names if (self.path / name).exists() and name not in own]
        if foreign and not self._overwrite:
            raise InputError(
                f"{self.path} holds {', '.join(foreign)}, which gmacspy did not write or which "
                "changed since. Choose another folder with --out, or replace them with --overwrite."
            )

    def retire(self) -> bool:
        """Move the last run's files to `previous/`. Returns whether there were any."""
        if not (names := _own_files(self.path)):
            return False
        previous = self.path / PREVIOUS
        for name in _own_files(previous):
            if (previous / name).resolve() not in self._inputs:
                (previous / name).unlink()
        for name in names:
            (previous / name).parent.mkdir(parents=True, exist_ok=True)
            if self._is_input(name):
                shutil.copyfile(self.path / name, previous / name)
            else:
                (self.path / name).replace(previous / name)
        return True

    def retire_inner(self, is_own: Callable[[Path], bool] | None) -> None:
        """Set aside the results in the folders within, so that none passes for this run's."""
        for path in self.path.glob("*") if is_own else ():
            if path.name != PREVIOUS and is_own and is_own(path):
                self.inner(path.name).retire()

    def place(self, files: Mapping[str, bytes]) -> None:
        """Write the files of a results folder that was made elsewhere."""
        others = {name: content for name, content in files.items() if name != SUMMARY}
        self.write(others, yaml.safe_load(files[SUMMARY]))

    def _is_retired(self, name: str) -> bool:
        copy = self.path / PREVIOUS / name
        return copy.is_file() and copy.read_bytes() == (self.path / name).read_bytes()

    def write(
        self,
        files: Mapping[str, str | bytes],
        summary: dict[str, Any],
        *,
        stale: Iterable[str] = (),
    ) -> None:
        """Each file appears whole, and the summary last.

        `stale` names files that this kind of run can write, and so must not be left from another.
        """
        encoded = {n: c.encode("utf-8") if isinstance(c, str) else c for n, c in files.items()}
        self.retire()
        present = [name for name in {*encoded, *stale, SUMMARY} if (self.path / name).exists()]
        unchanged = [n for n in present if (self.path / n).read_bytes() == encoded.get(n)]
        self.check(n for n in sorted(present) if n not in unchanged and not self._is_retired(n))
        for name in unchanged:
            if self._is_input(name) and not self._is_retired(name):
                del encoded[name]  # the user's own file, which a later run must not move
        listed = summary | {"files": {name: checksum(c) for name, c in encoded.items()}}
        encoded[SUMMARY] = yaml.safe_dump(listed, sort_keys=False, width=100).encode("utf-8")
        self.path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=self.path) as staging:
            staged = {name: Path(staging, str(number)) for number, name in enumerate(encoded)}
            for name, path in staged.items():
                path.write_bytes(encoded[name])
            for name in set(present) - set(encoded) - set(unchanged):
                (self.path / name).unlink()
            for name, path in staged.items():
                (self.path / PurePosixPath(name).parent).mkdir(parents=True, exist_ok=True)
                path.replace(self.path / name)

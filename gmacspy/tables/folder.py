"""A results folder that is never half written, never stale, and never at another's expense.

`summary.yaml` lists the files that a run wrote, with their checksums. Only those are ever
replaced unasked, and they are first moved to `previous/`.
"""

import errno
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import locket
import yaml

from gmacspy.about import __version__
from gmacspy.errors import InputError, writing

FORMAT_VERSION = 1
SUMMARY = "summary.yaml"
PREVIOUS = "previous"
FAILURE_MARK = "FIT_FAILED.txt"
_LOCK = ".gmacspy-is-running"
_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP  # from some network drives
_SAFE_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_claimed: set[Path] = set()


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold a folder for this process. Refuses one that is busy, or that can't be written in.

    The system frees the lock of a run that is killed, so none is ever left to clear by hand.
    """
    if (key := folder.resolve()) in _claimed:
        yield
        return
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the output folder {folder} is a file")
    with ExitStack() as undo:
        for new in reversed([each for each in (key, *key.parents) if not os.path.lexists(each)]):
            undo.callback(_quietly, new.rmdir)  # which fails unless it is still empty
        lock = locket.lock_file(str(key / _LOCK), timeout=0)
        try:
            key.mkdir(parents=True, exist_ok=True)
            lock.acquire()
            undo.callback(_quietly, (key / _LOCK).unlink)  # Windows can only once it is closed
            undo.callback(lock.release)
        except locket.LockError:
            raise InputError(
                f"another run is writing in {folder}. Wait for it to end, or use another folder."
            ) from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise InputError(f"can't write in {folder}: {error.strerror}") from None
            undo.callback(_quietly, (key / _LOCK).unlink)
        _claimed.add(key)
        undo.callback(_claimed.remove, key)
        yield


def _quietly(remove: Callable[[], None]) -> None:
    with suppress(OSError):
        remove()


def write_whole(folder: Path, files: Mapping[Path, bytes], removed: Iterable[Path] = ()) -> None:
    """Write files in or below a folder, in order. If the disk fills, none of them is changed."""
    with claimed(folder), tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
        staged = {path: Path(staging, str(number)) for number, path in enumerate(files)}
        for path, copy in staged.items():
            with writing(path):
                copy.write_bytes(files[path])
        for path in removed:
            path.unlink()
        for path, copy in staged.items():
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                copy.replace(path)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def summary_head(command: str) -> dict[str, Any]:
    """What every `summary.yaml` opens with."""
    return {"format_version": FORMAT_VERSION, "command": command, "gmacspy_version": __version__}


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The folder's summary, if gmacspy wrote one there."""
    try:
        found = yaml.load((folder / SUMMARY).read_bytes(), _SAFE_LOADER)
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
        with claimed(self.path):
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
        removed = (self.path / name for name in set(present) - set(encoded) - set(unchanged))
        write_whole(self.path, {self.path / name: each for name, each in encoded.items()}, removed)


class WorkingFolder:
    """That of the `gmacs` command, where results lie beside the inputs as ADMB leaves them."""

    def __init__(self, path: Path, inputs: Iterable[Path]) -> None:
        self._path, self._inputs = path, [each for each in inputs if each.exists()]

    def is_input(self, name: str) -> bool:
        path = self._path / name
        return path.exists() and any(map(path.samefile, self._inputs))

    def set_aside(self, name: str) -> Path:
        """Keep a copy of an input whose name an output must have, and free that name."""
        copy = self._path / PREVIOUS / name
        copy.parent.mkdir(exist_ok=True)
        shutil.copyfile(self._path / name, copy)
        self._inputs = [each for each in self._inputs if not each.samefile(self._path / name)]
        return copy

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            if not self.is_input(name):
                (self._path / name).unlink(missing_ok=True)

    def write(self, files: Mapping[str, str | bytes]) -> list[str]:
        """Each file appears whole. Returns those that were left out, for being inputs."""
        spared = [name for name in files if self.is_input(name)]
        encoded = {n: c.encode() if isinstance(c, str) else c for n, c in files.items()}
        write_whole(self._path, {self._path / n: c for n, c in encoded.items() if n not in spared})
        return spared

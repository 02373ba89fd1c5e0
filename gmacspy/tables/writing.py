"""Changes to a folder's files that are made all together, or not at all.

New files are first written into a scratch folder. The changes are then a list of renames, which is
saved before the first is made. If one fails, those before it are undone. If the process is killed,
the next one to claim the folder undoes them.
"""

import errno
import json
import os
import shutil
import stat
import tempfile
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple, TypeVar

import locket

from gmacspy.errors import InputError, writing

Content = str | bytes | Callable[[], Iterable[bytes]]
"""Text, bytes, or a function that gives a large file in chunks. It may be called more than once."""

UNSAVED = "-unsaved"
"""Added to a folder's name, for where its results are kept if they can't be written in it."""

_LOCK = ".gmacspy-is-running"
_SCRATCH = ".gmacspy-writing"
_TO_DO, _DONE = "to-do.json", "done.json"
_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP  # from some network drives
_IN_USE = errno.EACCES, errno.EPERM, errno.EBUSY  # Windows gives the first for an open file
_WAITS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5)
"""Seconds between tries at a file in use. A virus scanner or OneDrive soon lets go of one."""

_Result = TypeVar("_Result")


class WriteError(OSError):
    """A folder could not be written. The message says why, and where any results are kept."""


class _Rename(NamedTuple):
    source: Path
    target: Path  # never exists beforehand, so no rename destroys a file
    shown: Path  # the file that a message names

    def is_made(self) -> bool:
        """True only once any later renames are undone, as they may have used the same names."""
        return os.path.lexists(self.target) and not os.path.lexists(self.source)


_claims: dict[Path, list["Changes"]] = {}
"""The folders that this process holds, each with the changes that a failed write would undo."""


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold a folder for this process. Refuses one that is busy, or that can't be written in.

    The system frees the lock of a run that is killed, so none is ever left to clear by hand.
    """
    key = folder.resolve()
    if key in _claims:
        yield
        return
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the output folder {folder} is a file")
    with ExitStack() as undo:
        for new in _missing_folders(key):
            undo.callback(_quietly, new.rmdir)  # which fails unless it is still empty
        lock = locket.lock_file(str(key / _LOCK), timeout=0)
        try:
            key.mkdir(parents=True, exist_ok=True)
            _patiently(lock.acquire)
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
        _undo_killed_changes(folder)
        _claims[key] = []
        undo.callback(_claims.pop, key)
        undo.callback(_clear_scratch, key)
        yield


def is_half_written(folder: Path) -> bool:
    """Whether a run is changing this folder's files just now, or was killed while it did."""
    return any((folder / _SCRATCH).glob(f"*/{_TO_DO}"))


def put_in_order(folder: Path) -> None:
    """Before reading a folder, undo a killed run's changes. Refuses one that is being written."""
    if is_half_written(folder):
        with claimed(folder):
            pass


class Changes:
    """Files to write, move and remove in or below a folder. Nothing happens until `apply`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._written: dict[Path, Content] = {}
        self._moved: dict[Path, Path] = {}
        self._removed: list[Path] = []
        self._programs: set[Path] = set()
        self._renames: list[_Rename] = []
        self._new_folders: list[Path] = []
        self._scratch = folder / _SCRATCH

    def write(self, path: Path, content: Content, *, is_program: bool = False) -> None:
        """Write a file, in place of any that has its name. Files appear in the order given."""
        self._written[path] = content
        if is_program:
            self._programs.add(path)

    def move(self, source: Path, target: Path) -> None:
        """Move a file, in place of any that has the new name."""
        self._moved[source] = target

    def remove(self, path: Path) -> None:
        """Remove a file, if there is one."""
        self._removed.append(path)

    def moves(self, path: Path) -> bool:
        return path in self._moved

    def _doomed(self) -> list[Path]:
        """The files that are removed or replaced."""
        paths = dict.fromkeys([*self._removed, *self._moved.values(), *self._written])
        present = (path for path in paths if os.path.lexists(path))
        moved = {_as_on_disk(path) for path in self._moved}
        by_name = {_as_on_disk(path): path for path in present}
        return [path for name, path in by_name.items() if name not in moved]

    def check(self) -> None:
        """Refuse changes that can't be made, as when another program has one of the files open."""
        doomed = self._doomed()
        for path in doomed:
            if path.is_dir() and not path.is_symlink():
                raise InputError(f"{path} is a folder, so no file can have that name")
        in_use = list(filter(_is_in_use, [*self._moved, *doomed]))
        for seconds in _WAITS:
            if in_use:
                time.sleep(seconds)
                in_use = list(filter(_is_in_use, in_use))
        if in_use:
            raise _in_use_error(in_use)

    def apply(self, *, until_written: bool = False) -> None:
        """Make the changes. If one fails, the folder is left as it was.

        `until_written` is for clearing a folder before the work. Such changes are undone too if
        the next ones fail, provided that the folder has been `claimed` all the while.
        """
        if not (self._written or self._moved or self._doomed()):
            return
        with claimed(self._folder):
            earlier = _claims[self._folder.resolve()]
            self._scratch = free_name(self._folder / _SCRATCH / "1")
            try:
                self.check()
                self._stage()
                for rename in self._renames:
                    self._new_folders += _missing_folders(rename.target.parent)
                    _rename(*rename)
                _rename(self._scratch / _TO_DO, self._scratch / _DONE, self._folder)
            except BaseException as error:
                self._undo()
                if isinstance(error, OSError):
                    put_back(self._folder)
                raise
            if until_written:
                earlier.append(self)
            else:
                earlier.clear()
                _clear_scratch(self._folder)

    def _stage(self) -> None:
        """Write the new files into the scratch folder, and then the list of renames."""
        scratch = self._scratch
        with _explained(self._folder):
            scratch.mkdir(parents=True)  # a TemporaryDirectory's files are private on Windows
        renames = [_Rename(p, scratch / f"old{n}", p) for n, p in enumerate(self._doomed())]
        renames += [_Rename(source, target, source) for source, target in self._moved.items()]
        checksums = {}
        for number, (path, content) in enumerate(self._written.items()):
            staged = scratch / f"new{number}"
            with _explained(path):
                checksums[staged] = _write(staged, content)
                if path in self._programs:
                    mode = staged.stat().st_mode
                    staged.chmod(mode | (mode & 0o444) >> 2)  # whoever may read it may run it
            renames.append(_Rename(staged, path, path))
        with _explained(self._folder):
            listed = [
                [self._name(source), self._name(target), checksums.get(source)]
                for source, target, _ in renames
            ]
            _write(scratch / "list", json.dumps(listed))
        _rename(scratch / "list", scratch / _TO_DO, self._folder)
        self._renames = renames

    def _name(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()

    def _undo(self) -> None:
        """If this fails too, the list of renames stays, for the next run to undo."""
        try:
            if (self._scratch / _DONE).exists():
                _rename(self._scratch / _DONE, self._scratch / _TO_DO, self._folder)
            for rename in reversed(self._renames):
                if rename.is_made():
                    _rename(rename.target, rename.source, rename.shown)
            if (self._scratch / _TO_DO).exists():
                _rename(self._scratch / _TO_DO, self._scratch / _DONE, self._folder)
        except WriteError as error:
            raise WriteError(
                f"{error}\n{self._folder} is half written, but no file is lost. "
                "The next run into that folder will first put it back as it was."
            ) from None
        for folder in reversed(self._new_folders):
            _quietly(folder.rmdir)


def put_back(folder: Path) -> None:
    """Undo the changes that were made to a claimed folder `until_written`."""
    earlier = _claims.get(folder.resolve(), [])
    while earlier and not is_half_written(folder):
        earlier.pop()._undo()


@contextmanager
def kept_on_failure(
    folder: Path,
    files: Mapping[str, Content],
    failures: tuple[type[Exception], ...] = (WriteError,),
) -> Iterator[None]:
    """If the block can't write these results in their folder, keep them in a new one."""
    try:
        yield
    except failures as error:
        put_back(folder)
        lines = [str(error)]
        if not is_half_written(folder):
            lines.append(f"{folder} is as it was.")
        if kept := _keep_elsewhere(folder.resolve(), files):
            lines.append(f"The new results are kept in {kept}")
        else:
            lines.append("The new results could not be kept anywhere else either.")
        raise WriteError("\n".join(lines)) from None


def _keep_elsewhere(folder: Path, files: Mapping[str, Content]) -> Path | None:
    """Beside the folder if that can be done, and else among the system's temporary files."""
    parents = [folder.parent]
    with suppress(OSError):
        parents.append(Path(tempfile.gettempdir()))
    for parent in parents:
        try:
            kept = free_name(parent / f"{folder.name}{UNSAVED}")
            kept.mkdir()
        except OSError:
            continue
        try:
            for name, content in files.items():
                (kept / name).parent.mkdir(parents=True, exist_ok=True)
                _write(kept / name, content)
        except OSError:
            shutil.rmtree(kept, ignore_errors=True)
        else:
            return kept
    return None


def free_name(path: Path, suffix: str = "") -> Path:
    """The path with this suffix, or if that is taken, with `_2`, `_3`, ... before the suffix."""
    endings = (suffix if number == 1 else f"_{number}{suffix}" for number in count(1))
    paths = (path.with_name(path.name + ending) for ending in endings)
    return next(each for each in paths if not os.path.lexists(each))


def read_patiently(path: Path) -> bytes:
    """The content of a file that is about to be moved or replaced, and that may be in use."""
    with _explained(path):
        return _patiently(path.read_bytes)


def as_bytes(content: Content) -> bytes:
    if callable(content):
        return b"".join(content())
    return content.encode("utf-8") if isinstance(content, str) else content


def _write(path: Path, content: Content) -> int:
    """Returns a checksum of what was written."""
    if isinstance(content, str | bytes):
        encoded = as_bytes(content)
        _patiently(partial(path.write_bytes, encoded))
        return zlib.crc32(encoded)
    checksum = 0
    with _patiently(lambda: path.open("wb")) as file:
        for chunk in content():
            file.write(chunk)
            checksum = zlib.crc32(chunk, checksum)
    return checksum


def _rename(source: Path, target: Path, shown: Path) -> None:
    with _explained(shown):
        target.parent.mkdir(parents=True, exist_ok=True)
        _patiently(partial(source.rename, target))


def _is_in_use(path: Path) -> bool:
    """Windows refuses to rename a file that is open, even to the name that it has."""
    try:
        path.rename(path)
    except OSError as error:
        return error.errno in _IN_USE
    return False


def _patiently(act: Callable[[], _Result]) -> _Result:
    for seconds in _WAITS:
        try:
            return act()
        except OSError as error:
            if error.errno not in _IN_USE:
                raise
        time.sleep(seconds)
    return act()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with writing(path):
            yield
    except OSError as error:
        if error.errno in _IN_USE:
            raise _in_use_error([path]) from None
        raise WriteError(f"can't write {path}: {error.strerror}") from None


def _in_use_error(paths: list[Path]) -> WriteError:
    verb, them = ("is", "it") if len(paths) == 1 else ("are", "them")
    return WriteError(
        f"{', '.join(map(str, paths))} {verb} open in another program, such as Excel, or {verb} "
        f"write-protected. Close {them} and run the command again."
    )


def _undo_killed_changes(folder: Path) -> None:
    """Undo the renames that a killed run made, but leave any new file that was edited since."""
    for to_do in sorted((folder / _SCRATCH).glob(f"*/{_TO_DO}")):
        try:
            listed = json.loads(read_patiently(to_do))
        except ValueError:
            raise InputError(
                f"{folder} was left half written, and {to_do.parent} may hold some of its files. "
                "Take any that you need, and delete that folder."
            ) from None
        for source, target, checksum in reversed(listed):
            rename = _Rename(folder / source, folder / target, shown=folder / target)
            parents = rename.source.parent.resolve(), rename.target.parent.resolve()
            is_inside = all(parent.is_relative_to(folder.resolve()) for parent in parents)
            if not (is_inside and rename.is_made()):
                continue
            if checksum is None or checksum == zlib.crc32(read_patiently(rename.target)):
                _rename(rename.target, rename.source, rename.shown)
        _rename(to_do, to_do.with_name(_DONE), folder)
    _clear_scratch(folder)


def _as_on_disk(path: Path) -> tuple[str, int]:
    """The same for two spellings of one file's name, on a disk that ignores capitals."""
    return str(path).lower(), path.lstat().st_ino


def _clear_scratch(folder: Path) -> None:
    """Whatever can't be deleted now is cleared by the next run."""
    if is_half_written(folder):
        return
    shutil.rmtree(folder / _SCRATCH, ignore_errors=True)
    if (folder / _SCRATCH).exists():
        for path in (folder / _SCRATCH).glob("*/*"):
            if os.name == "nt":  # which won't delete a read-only file
                _quietly(partial(path.chmod, stat.S_IWRITE))
        time.sleep(_WAITS[-1] / 3)
        shutil.rmtree(folder / _SCRATCH, ignore_errors=True)


def _missing_folders(folder: Path) -> list[Path]:
    """Those that must be made for this one to exist, the outermost first."""
    return [each for each in reversed((folder, *folder.parents)) if not os.path.lexists(each)]


def _quietly(act: Callable[[], object]) -> None:
    with suppress(OSError):
        act()

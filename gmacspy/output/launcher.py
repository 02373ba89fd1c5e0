"""A launcher of the `gmacs` command, under the name by which scripts call ADMB's executable."""

import os
import re
import shlex
import shutil
import sys
import sysconfig
from itertools import count, takewhile
from pathlib import Path

from gmacspy.errors import InputError
from gmacspy.formats.locate import find_named
from gmacspy.tables.writing import Changes

_ENTRY = "gmacspy.cli.gmacs"
_HEAD = "#!/bin/sh\n# Made by gmacspy link.\n"
_SCRIPT = re.compile(rf"""{_HEAD}exec .* -P -c 'from {_ENTRY} import .*' "\$@"\n""".encode())
_LARGEST_LAUNCHER = 1_000_000  # bytes; ADMB's executables have several times that


def is_windows() -> bool:
    return os.name == "nt"


def _names() -> tuple[str, ...]:
    """Scripts written on Windows ask for `gmacs.exe` wherever they run."""
    return ("gmacs.exe",) if is_windows() else ("gmacs", "gmacs.exe")


def _launcher() -> bytes:
    """It names this Python in full, so it still works after a script copies it elsewhere."""
    if not is_windows():
        code = f"from {_ENTRY} import main; main(prog_name='gmacs')"
        line = shlex.join([sys.executable, "-P", "-c", code])
        return f'{_HEAD}exec {line} "$@"\n'.encode()
    places = [Path(sysconfig.get_path("scripts")), Path(sys.argv[0]).parent]
    on_path = [Path(command)] if (command := shutil.which("gmacs")) else []
    for path in [*(place / "gmacs.exe" for place in places), *on_path]:
        if is_launcher(path):
            return path.read_bytes()
    raise InputError("gmacspy's own gmacs.exe can't be found; install gmacspy again")


def is_launcher(path: Path) -> bool:
    """Whether `link` or pip made this file. A user's own script that calls gmacspy is not one."""
    if not path.is_file() or path.stat().st_size > _LARGEST_LAUNCHER:
        return False
    content = path.read_bytes()
    if content.startswith(b"MZ"):  # a Windows program
        return f"from {_ENTRY} import main".encode() in content
    return _SCRIPT.fullmatch(content) is not None


def _kept_name(path: Path, number: int) -> Path:
    stem = "gmacs_admb" if number == 1 else f"gmacs_admb_{number}"
    return path.with_name(stem + path.suffix)


def _kept(path: Path) -> list[Path]:
    """The executables that were set aside from this name, oldest first."""
    return list(takewhile(os.path.lexists, (_kept_name(path, number) for number in count(1))))


def check_folder(folder: Path) -> None:
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}")
    if not any(find_named(folder, name).is_file() for name in ("gmacs.dat", "gmacs.exe", "gmacs")):
        raise InputError(
            f"{folder} is no model folder: it has no gmacs.dat and no gmacs to replace"
        )
    for name in _names():
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder, so no launcher can have that name")


def linking(folder: Path) -> tuple[Changes, list[str]]:
    """The changes that put launchers in a folder and keep what had their names, and in words."""
    changes, said, content = Changes(folder), [], _launcher()
    for name in _names():
        path = find_named(folder, name)
        if is_launcher(path):
            changes.remove(path)
        elif os.path.lexists(path):
            kept = _kept_name(folder / name, len(_kept(folder / name)) + 1)
            changes.move(path, kept)
            said.append(f"Kept {path} as {kept.name}")
        changes.write(folder / name, content, is_program=True)
        said.append(f"{folder / name} now runs gmacspy")
    return changes, said


def unlinking(folder: Path) -> tuple[Changes, list[str]]:
    """The changes that remove the launchers and bring back what was last kept, and in words."""
    changes, said = Changes(folder), []
    for path in (folder / name for name in ("gmacs", "gmacs.exe")):
        if is_launcher(path):
            changes.remove(path)
            said.append(f"Removed the launcher {path}")
        elif os.path.lexists(path):
            continue
        if kept := _kept(path):
            changes.move(kept[-1], path)
            said.append(f"{kept[-1]} is {path.name} again")
    return changes, said or [f"{folder} has no launcher"]

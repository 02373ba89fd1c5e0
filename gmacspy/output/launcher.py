"""A launcher of the `gmacs` command, under the name by which scripts call ADMB's executable."""

import os
import shlex
import shutil
import sys
import sysconfig
from itertools import count, takewhile
from pathlib import Path

from gmacspy.errors import InputError
from gmacspy.formats.locate import find_named

_ENTRY = "gmacspy.cli.gmacs"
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
        command = shlex.join([sys.executable, "-P", "-c", code])
        return f'#!/bin/sh\n# Made by gmacspy link.\nexec {command} "$@"\n'.encode()
    places = [Path(sysconfig.get_path("scripts")), Path(sys.argv[0]).parent]
    on_path = [Path(found)] if (found := shutil.which("gmacs")) else []
    for path in [*(place / "gmacs.exe" for place in places), *on_path]:
        if is_launcher(path):
            return path.read_bytes()
    raise InputError("gmacspy's own gmacs.exe can't be found; install gmacspy again")


def is_launcher(path: Path) -> bool:
    is_small = path.is_file() and path.stat().st_size < _LARGEST_LAUNCHER
    return is_small and _ENTRY.encode() in path.read_bytes()


def _kept_name(path: Path, number: int) -> Path:
    return path.with_name(f"gmacs_admb{f'_{number}' * (number > 1)}{path.suffix}")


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


def link(folder: Path) -> list[str]:
    """Put launchers in the folder, and keep what had their names. Returns what was done."""
    done, content = [], _launcher()
    for name in _names():
        path = find_named(folder, name)
        if is_launcher(path):
            path.unlink()
        elif os.path.lexists(path):
            kept = _kept_name(folder / name, len(_kept(folder / name)) + 1)
            path.rename(kept)
            done.append(f"Kept {path} as {kept.name}")
        (folder / name).write_bytes(content)
        (folder / name).chmod(0o755)
        done.append(f"{folder / name} now runs gmacspy")
    return done


def unlink(folder: Path) -> list[str]:
    """Remove the launchers, and give their names back to what was last set aside."""
    done = []
    for path in (folder / name for name in ("gmacs", "gmacs.exe")):
        if is_launcher(path):
            path.unlink()
            done.append(f"Removed the launcher {path}")
        if (kept := _kept(path)) and not os.path.lexists(path):
            kept[-1].rename(path)
            done.append(f"{kept[-1]} is {path.name} again")
    return done or [f"{folder} has no launcher"]

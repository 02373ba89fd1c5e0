"""Compile the kernel. `pip install` does so through hatch_build.py, and a contributor with

    python -m gmacspy.engines.kernel

This file uses the standard library alone, as it runs before gmacspy is installed.
"""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).parent
SOURCES = FOLDER / "kernel.c", FOLDER / "functions.h"
# None of these flags changes a result. -ffast-math would: it assumes that there is no NaN.
FLAGS = "-O3", "-std=gnu11", "-shared", "-fno-math-errno", "-fno-trapping-math"
_PROCESSOR_FLAGS = {"plain": [], "avx2": ["-march=haswell"]}
_ZIG_SYSTEMS = {"win32": "windows-gnu", "darwin": "macos", "linux": "linux-gnu"}
_SECONDS_ALLOWED = 600


class BuildError(Exception):
    """No compiler could build the kernel. The message says what each one answered."""


def library_path(variant: str, system: str = sys.platform) -> Path:
    """Where the `plain` or the `avx2` library is.

    Its name holds a checksum of the C source, so one built from other source is never loaded.
    """
    source = "".join(each.read_text(encoding="utf-8") for each in SOURCES)
    checksum = hashlib.sha256(source.encode()).hexdigest()[:12]
    return FOLDER / f"kernel-{variant}-{checksum}.{'dll' if system == 'win32' else 'so'}"


def processor() -> str:
    """The kind that this Python is built for, which under emulation is not the machine's."""
    name = sysconfig.get_platform() if sys.platform == "win32" else os.uname().machine
    name = name.removeprefix("win-")
    return {"amd64": "x86_64", "arm64": "aarch64", "win32": "x86"}.get(name, name)


def system_compiler() -> list[str] | None:
    """The command that `CC` names, or else `cc`, if it can make a library."""
    if named := os.environ.get("CC"):
        command = shlex.split(named, posix=sys.platform != "win32")
    elif sys.platform == "win32":
        return None  # the gcc of Rtools misaligns AVX registers, and Microsoft's lacks vector types
    elif sys.platform == "darwin" and _failure(["xcode-select", "-p"]):
        return None  # `cc` is then a stub that opens a dialog
    else:
        command = ["cc"]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "trial.c")
        source.write_text("#include <stdint.h>\nint trial;\n", encoding="utf-8")
        trial = [*command, *FLAGS, "-fPIC", str(source), "-o", str(source.with_suffix(".so"))]
        return None if _failure(trial) else command


def zig_compiler(system: str = sys.platform, kind: str | None = None) -> list[str]:
    """The C compiler of the `ziglang` package, set for any processor of a kind."""
    target = f"{kind or processor()}-{_ZIG_SYSTEMS.get(system, system)}"
    # Without the last two flags, zig would spend minutes on compiling a C library for Windows.
    alone = ["-ffreestanding", "-nostdlib"] if system == "win32" else []
    return [sys.executable, "-m", "ziglang", "cc", "-target", target, "-s", *alone]


def compile_library(compiler: Sequence[str], path: Path, flags: Sequence[str] = ()) -> None:
    """Compile the source to `path`, which appears whole or not at all."""
    with tempfile.TemporaryDirectory() as folder:
        made = Path(folder, path.name)
        command = [*compiler, *FLAGS, "-fPIC", *flags, str(SOURCES[0]), "-o", str(made)]
        if failure := _failure(command):
            raise BuildError(failure)
        partial = path.with_suffix(f".{os.getpid()}.part")
        shutil.copy(made, partial)
        partial.replace(path)


def compile_variants(compiler: Sequence[str], system: str, kind: str) -> list[Path]:
    """Compile each library that a kind of processor can use."""
    variants = ("plain", "avx2") if kind == "x86_64" else ("plain",)
    for variant in variants:
        compile_library(compiler, library_path(variant, system), _PROCESSOR_FLAGS[variant])
    return [library_path(variant, system) for variant in variants]


def build() -> list[Path]:
    """Build the libraries for this machine beside their source, in place of any older ones."""
    compilers = [system_compiler(), zig_compiler() if find_spec("ziglang") else None]
    failures = []
    for compiler in filter(None, compilers):
        try:
            libraries = compile_variants(compiler, sys.platform, processor())
        except (BuildError, OSError) as error:
            failures.append(str(error))
            continue
        loading = "import ctypes, sys; ctypes.CDLL(sys.argv[1]).has_avx2()"
        if failure := _failure([sys.executable, "-c", loading, str(libraries[0])]):
            failures.append(failure)
            continue
        for older in set(FOLDER.glob(f"kernel-*{libraries[0].suffix}")) - set(libraries):
            older.unlink()
        return libraries
    raise BuildError("\n".join(failures) or "there is no C compiler; `pip install ziglang` has one")


def _failure(command: Sequence[str]) -> str:
    """Run a command. Returns what went wrong, or nothing."""
    try:
        done = subprocess.run(command, capture_output=True, timeout=_SECONDS_ALLOWED)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    if done.returncode == 0:
        return ""
    return f"{shlex.join(command)} failed:\n{done.stderr[-2000:].decode(errors='replace')}"

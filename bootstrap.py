"""Set up gmacspy in `.venv` beside this file, then run it or its tests.

python bootstrap.py fit cases/aigkc_eag    any gmacspy command
python bootstrap.py test                   the tests; further arguments go to pytest
"""

from __future__ import annotations  # so that an old Python gets as far as the message

import io
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
IN_PARALLEL = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]


def install(extras: str) -> None:
    """Once for each set of extras, and again whenever `pyproject.toml` or the C kernel changes."""
    sources = [ROOT / "pyproject.toml", *sorted(ROOT.glob("gmacspy/engines/kernel/*.[ch]"))]
    state = b"".join(path.read_bytes() for path in sources)
    stamp = ENVIRONMENT / f"installed{extras}.txt"
    make_path_relative()
    if stamp.exists() and stamp.read_bytes() == state:
        return
    print(f"Setting up {ENVIRONMENT} ...", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    if run_module(["pip", "install", "--quiet", "--editable", f".{extras}"], ROOT):
        sys.exit("The installation failed; pip's messages are above.")
    make_path_relative()
    stamp.write_bytes(state)


def make_path_relative() -> None:
    """Make the environment find this folder by a path without accents.

    pip saves the full path as UTF-8, but older Pythons on Windows read it in the local code page.
    """
    for packages in ("Lib/site-packages", "lib/python*/site-packages"):
        for file in ENVIRONMENT.glob(f"{packages}/*gmacspy*.pth"):
            if not file.read_bytes().isascii():
                file.write_text(os.path.relpath(ROOT, file.parent) + "\n", encoding="ascii")


def run_module(arguments: list[str], folder: Path | None = None) -> int:
    """Run the environment's `python -m`, which deals with Ctrl-C itself. Returns its exit code."""
    handler = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        return subprocess.run([str(PYTHON), "-m", *arguments], cwd=folder).returncode
    finally:
        signal.signal(signal.SIGINT, handler)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("gmacspy needs Python 3.11 or later.")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # the path may not fit a Windows code page
    if arguments[:1] == ["test"]:
        install("[dev]")
        return run_module(["pytest", *IN_PARALLEL, *arguments[1:]], ROOT)
    install("")
    return run_module(["gmacspy", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

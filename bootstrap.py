"""Set up gmacspy in `.venv` beside this file, then run it or its tests.

python bootstrap.py fit cases/aigkc_eag    any gmacspy command
python bootstrap.py test                   the tests; further arguments go to pytest
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
IN_PARALLEL = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]


def install(extras: str) -> None:
    """Once for each set of extras, and again whenever `pyproject.toml` changes."""
    project = (ROOT / "pyproject.toml").read_bytes()
    stamp = ENVIRONMENT / f"installed{extras}.toml"
    if stamp.exists() and stamp.read_bytes() == project:
        return
    print(f"Setting up {ENVIRONMENT} ...", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", f".{extras}"]
    if subprocess.run(command, cwd=ROOT).returncode:
        sys.exit("The installation failed; pip's messages are above.")
    stamp.write_bytes(project)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("gmacspy needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("[dev]")
        pytest = [str(PYTHON), "-m", "pytest", *IN_PARALLEL, *arguments[1:]]
        return subprocess.run(pytest, cwd=ROOT).returncode
    install("")
    return subprocess.run([str(PYTHON), "-m", "gmacspy", *arguments]).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

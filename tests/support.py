"""Where the test cases are, and how to make changed copies of them."""

import csv
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from gmacspy.cli import main

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "cases" / "aigkc_eag"
REFERENCE = Path(os.environ.get("GMACSPY_REFERENCE", ROOT.parent / "shared" / "reference"))
_ABSENT = pytest.mark.skip(reason=f"no ADMB reference cases at {REFERENCE}; set GMACSPY_REFERENCE")


def reference_cases(*patterns):
    """Parameters for the reference folders that match, or one skip where there are none."""
    found = [path for pattern in patterns for path in sorted(REFERENCE.glob(pattern))]
    return [pytest.param(path, id=path.name) for path in found] or [
        pytest.param(None, marks=_ABSENT)
    ]


def copy_case(source, target):
    target.mkdir(parents=True, exist_ok=True)
    for file in source.iterdir():
        if file.is_file():
            shutil.copyfile(file, target / file.name)
    return target


def edit(path, pattern, replacement):
    """Replace the first match of a regular expression. Returns the number of its line."""
    text = path.read_text(encoding="utf-8")
    match = re.search(pattern, text, re.MULTILINE)
    assert match, f"{pattern} is not in {path}"
    changed = text[: match.start()] + match.expand(replacement) + text[match.end() :]
    path.write_text(changed, encoding="utf-8")
    return text.count("\n", 0, match.start()) + 1


def set_value(path, marker, column, value):
    """Set one value of the first line of values that holds `marker`. Returns the line's number."""
    lines = path.read_text(encoding="utf-8").split("\n")
    for number, line in enumerate(lines):
        values, _, comment = line.partition("#")
        if marker in line and (fields := values.split()):
            fields[column] = str(value)
            lines[number] = f"{' '.join(fields)} # {comment}"
            path.write_text("\n".join(lines), encoding="utf-8")
            return number + 1
    raise AssertionError(f"no line of {path} holds {marker}")


def pin_values(path):
    return np.array(re.sub("#.*", "", path.read_text(encoding="utf-8")).split(), dtype=float)


def run(*arguments):
    """The command line, in this process. A traceback fails the test."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def records(path):
    """The rows of a CSV file, as text by column."""
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))

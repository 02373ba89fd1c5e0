"""The version that a run names in the first line of its reports, or a control file in its last."""

import re
from dataclasses import dataclass
from pathlib import Path

from gmacspy.formats.locate import find_named
from gmacspy.spec.case import Source

_TITLED = ("Gmacsall.out", "gmacs_files_in.dat", "gmacs_in.ctl", "gmacs_in.dat", "gmacs.rep1")
_TITLE = re.compile(r"#+ *GMACS +(?:DEVELOPMENT +)?Ver(?:si|is)on +(\d[^\s;]*)", re.IGNORECASE)
_STATEMENT = "# gmacspy reads this case as GMACS "
_STATED = re.compile(re.escape(_STATEMENT) + r"(\S+)")


def stating_version(name: str) -> str:
    """The comment with which `advance` and `convert` end a control file, to keep its version."""
    return _STATEMENT + name


def version_stated(control: Source) -> str:
    """The version in that comment, or in the last of several. Empty if there is none."""
    plain = control.content.replace(b"\0", b"").decode("latin-1")  # ASCII, whatever the encoding
    return (_STATED.findall(plain) or [""])[-1]


def version_in(title: str) -> str:
    """Empty if the line is no title."""
    match = _TITLE.match(title.lstrip())
    return match[1] if match else ""


@dataclass(frozen=True)
class EarlierRun:
    report: Path
    version: str
    is_admb: bool


def places_of_a_run(folder: Path) -> tuple[Path, Path]:
    """Where a run of the case in this folder may lie: there, or else in its subfolder `admb`."""
    return folder, find_named(folder, "admb")


def run_beside(folder: Path) -> EarlierRun | None:
    """The run whose reports lie in a case's folder, or else in its subfolder `admb`."""
    for place in places_of_a_run(folder):
        for report in (find_named(place, name) for name in _TITLED):
            title = _first_line(report)
            if version := version_in(title):
                return EarlierRun(report, version, "gmacspy" not in title)
    return None


def _first_line(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.read(400).decode("utf-8-sig", errors="replace").lstrip().partition("\n")[0]
    except OSError:
        return ""

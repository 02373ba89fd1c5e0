"""Find a case's files from a control file, a `gmacs.dat` or a folder."""

from dataclasses import dataclass
from pathlib import Path

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.settings import read_settings
from gmacspy.formats.text import read_source
from gmacspy.spec.case import Source
from gmacspy.spec.settings import Settings

# Files that a GMACS run writes beside its inputs, with the inputs' endings.
_NOT_INPUTS = {"gmacs", "gmacs_in", "gmacs_out", "gmacs_files_in", "gradient"}


@dataclass(frozen=True)
class CaseFiles:
    folder: Path
    settings: Settings
    settings_source: Source | None
    data: Path
    control: Path
    projection: Path


def locate(path: Path, *, dat: Path | None = None, prj: Path | None = None) -> CaseFiles:
    if not path.exists():
        raise InputError(f"there is no file or folder {path}")
    folder = path if path.is_dir() else path.parent
    control = path if path.is_file() and path.suffix.lower() == ".ctl" else None
    if path.is_file() and not control and path.name.lower() != "gmacs.dat":
        raise InputError(f"{path} is not a case: give a .ctl file, a gmacs.dat or a folder")
    listing = find_named(folder, "gmacs.dat")
    if not listing.is_file():
        control = control or _only(folder, ".ctl", "name the one to use")
        return CaseFiles(
            folder,
            Settings(stock="_".join(control.stem.replace("#", "").split())),
            None,
            dat or _beside(control, ".dat"),
            control,
            prj or _beside(control, ".prj"),
        )
    source = read_source(listing, "settings file")
    settings = read_settings(Cursor(source))
    return CaseFiles(
        folder,
        settings,
        source,
        dat or find_named(folder, settings.data_file),
        control or find_named(folder, settings.control_file),
        prj or find_named(folder, settings.projection_file),
    )


def find_named(folder: Path, name: str) -> Path:
    """The file as Windows would find it: backslashes part folders, and letter case is free."""
    path = folder / name.replace("\\", "/")
    if not path.exists() and path.parent.is_dir():
        alike = [p for p in path.parent.iterdir() if p.name.lower() == path.name.lower()]
        if len(alike) == 1:
            return alike[0]
    return path


def _beside(control: Path, suffix: str) -> Path:
    same_stem = find_named(control.parent, control.stem + suffix)
    if same_stem.is_file():
        return same_stem
    return _only(control.parent, suffix, f"name the one to use with --{suffix[1:]}")


def _only(folder: Path, suffix: str, advice: str) -> Path:
    found = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() == suffix and path.stem.lower() not in _NOT_INPUTS
    )
    if len(found) == 1:
        return found[0]
    listed = ", ".join(path.name for path in found)
    held = f"several {suffix} files ({listed})" if found else f"no {suffix} file"
    raise InputError(f"{folder} has no gmacs.dat and {held}; {advice}")

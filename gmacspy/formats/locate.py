"""Find a case's files from a control file, a `gmacs.dat`, a YAML file or a folder."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath

from gmacspy.errors import InputError, Problems
from gmacspy.formats.diagnose import Diagnosis
from gmacspy.formats.other_layouts import check_settings
from gmacspy.formats.sections import read_settings
from gmacspy.formats.text import read_source, tokens_of
from gmacspy.formats.yaml.document import is_yaml, open_document
from gmacspy.spec.case import Source
from gmacspy.spec.settings import Settings

# Files that a GMACS run writes beside its inputs, with the inputs' endings.
_NOT_INPUTS = {"gmacs", "gmacs_in", "gmacs_out", "gmacs_files_in", "gradient"}


@dataclass(frozen=True)
class CaseFiles:
    """A YAML case is its own settings, data, control and projection file."""

    folder: Path
    settings: Settings
    settings_source: Source | None
    data: Path
    control: Path
    projection: Path


def locate(path: Path, *, dat: Path | None = None, prj: Path | None = None) -> CaseFiles:
    path = find_named(Path(), str(path)) if not path.exists() else path
    if not path.exists():
        raise InputError(f"there is no file or folder {path}")
    folder = path if path.is_dir() else path.parent
    if stored := _yaml_case(path):
        source = read_source(stored, "case")
        settings = open_document(source)[0].settings
        return CaseFiles(folder, settings, source, dat or stored, stored, prj or stored)
    control = path if path.is_file() and path.suffix.lower() == ".ctl" else None
    if not path.is_dir() and not control and path.name.lower() != "gmacs.dat":
        raise InputError(
            f"{path} is not a case: give a .ctl or .yaml file, a gmacs.dat or a folder"
        )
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
    return listed_in(listing, folder, dat=dat, control=control, prj=prj)


def listed_in(
    listing: Path,
    folder: Path,
    *,
    dat: Path | None = None,
    control: Path | None = None,
    prj: Path | None = None,
) -> CaseFiles:
    """The files in `folder` that a `gmacs.dat` of any name lists, but for those given."""
    source = read_source(listing, "settings file")
    tokens = tokens_of(source)
    check_settings(tokens)
    diagnosis = Diagnosis(tokens, read_settings)
    if diagnosis.problems:
        raise Problems(diagnosis.problems)
    settings = diagnosis.spec
    return CaseFiles(
        folder,
        settings,
        source,
        dat or _listed(folder, settings.data_file),
        control or _listed(folder, settings.control_file),
        prj or _listed(folder, settings.projection_file),
    )


def _listed(folder: Path, name: str) -> Path:
    """Authors keep data in a folder of its own, and post a model with that file beside the rest."""
    path = find_named(folder, name)
    beside = find_named(folder, PureWindowsPath(name).name)
    return beside if not path.exists() and beside.is_file() else path


def stand_ins(files: CaseFiles) -> Iterator[str]:
    """A note for each file that is read from beside `gmacs.dat`, which places it elsewhere."""
    for role in ("data", "control", "projection") if files.settings_source else ():
        path, name = getattr(files, role), getattr(files.settings, f"{role}_file")
        if path == _listed(files.folder, name) != find_named(files.folder, name):
            yield f"There is no {name}, so the {role} file is the {path.name} beside gmacs.dat."


def missing_files(files: CaseFiles) -> Iterator[InputError]:
    """The files that `gmacs.dat` names and that are not there."""
    if not files.settings_source:
        return
    places = tokens_of(files.settings_source).places[bool(files.settings.outline) :]
    for role, where in zip(("data", "control", "projection"), places, strict=False):
        path, name = getattr(files, role), getattr(files.settings, f"{role}_file")
        if not path.exists() and path == find_named(files.folder, name):
            error = InputError(f"can't read the {role} file {path}: there is no such file", where)
            if meant := get_close_matches(path.name, [p.name for p in files.folder.iterdir()], 1):
                error.cause = f"The nearest name in the folder is {meant[0]}."
            yield error


def find_named(folder: Path, name: str) -> Path:
    """The file as Windows would find it: backslashes part folders, and letter case is free.

    A full path from another Windows machine stands for the file of that name in `folder`.
    """
    stated = Path(name.replace("\\", "/"))
    path = folder
    for part in stated.parts:
        path = _entry(path, part)
    if not path.exists() and (foreign := PureWindowsPath(name)).drive:
        beside = _entry(folder, foreign.name)
        return beside if beside.is_file() else path
    return path


def _entry(folder: Path, name: str) -> Path:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    if not (folder / name).exists() and folder.is_dir():
        alike = [path for path in folder.iterdir() if folded(path.name) == folded(name)]
        if len(alike) == 1:
            return alike[0]
    return folder / name


def _yaml_case(path: Path) -> Path | None:
    """The YAML file named, or the only one of a folder that holds no GMACS case."""
    if not path.is_dir():
        return path if is_yaml(path) else None
    held = [each for each in path.iterdir() if each.stem.lower() not in ("gmacs_in", "gmacs_out")]
    if any(each.suffix.lower() == ".ctl" or each.name.lower() == "gmacs.dat" for each in held):
        return None
    cases = [each for each in held if is_yaml(each) and each.name != "summary.yaml"]
    return cases[0] if len(cases) == 1 else None


def _beside(control: Path, suffix: str) -> Path:
    same_stem = find_named(control.parent, control.stem + suffix)
    if same_stem.is_file():
        return same_stem
    return _only(control.parent, suffix, f"name the one to use with --{suffix[1:]}")


def _only(folder: Path, suffix: str, advice: str) -> Path:
    files = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() == suffix and path.stem.lower() not in _NOT_INPUTS
    )
    if len(files) == 1:
        return files[0]
    listed = ", ".join(path.name for path in files)
    held = f"several {suffix} files ({listed})" if files else f"no {suffix} file"
    raise InputError(f"{folder} has no gmacs.dat and {held}; {advice}")

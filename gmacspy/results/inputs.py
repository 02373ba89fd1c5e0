"""Cases as output: the copy of a run's inputs that goes with its results, and converted cases."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.locate import find_named
from gmacspy.formats.settings import read_settings, write_settings
from gmacspy.formats.yaml.document import is_yaml, open_document
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.results.folder import write_whole
from gmacspy.spec.case import Case, Source
from gmacspy.spec.repairs import repairs_named
from gmacspy.spec.settings import Settings

FOLDER = "inputs"


def input_copies(case: Case, pin: Source | None) -> dict[str, bytes]:
    """The files as they were read, with the settings of the run."""
    copies = _yaml_copy(case, pin) if is_yaml(case.sources["control"].path) else _copies(case, pin)
    if pin:
        copies["gmacs.pin"] = pin.content
    return {f"{FOLDER}/{name}": content for name, content in copies.items()}


def _as_run(case: Case, pin: Source | None) -> Settings:
    return replace(case.settings, use_pin=case.settings.use_pin or pin is not None)


def _yaml_copy(case: Case, pin: Source | None) -> dict[str, bytes]:
    source = case.sources["control"]
    stored = open_document(source)[0]
    settings = _as_run(case, pin)
    as_run = case.version.name, settings, case.data, case.projection
    is_same = as_run == (stored.gmacs_version, stored.settings, stored.data, stored.projection)
    is_same = is_same and case.repairs == repairs_named(stored.repairs)
    content = source.content if is_same else yaml_text(replace(case, settings=settings)).encode()
    return {source.path.name: content}


def _copies(case: Case, pin: Source | None) -> dict[str, bytes]:
    """GMACS's three files, and a `gmacs.dat` that names these copies."""
    names = file_names(case)
    copies = {name: case.sources[role].content for role, name in names.items()}
    settings = naming(_as_run(case, pin), names)
    original = case.sources.get("settings")
    is_same = original is not None and settings == read_settings(Cursor(original))
    copies["gmacs.dat"] = (
        original.content if original and is_same else write_settings(settings).encode()
    )
    return copies


def file_names(case: Case) -> dict[str, str]:
    """By role: the case's own names, made fit for a `gmacs.dat` that ADMB reads."""
    names: dict[str, str] = {}
    for role, suffix in (("data", ".dat"), ("control", ".ctl"), ("projection", ".prj")):
        path = case.sources[role].path
        name = path.stem + suffix if is_yaml(path) else path.name
        name = "_".join(re.sub('[#"“”]', "", name).split())
        taken = ("gmacs.dat", *(each.lower() for each in names.values()))
        names[role] = role + suffix if name.lower() in taken else name
    return names


def naming(settings: Settings, names: dict[str, str]) -> Settings:
    return replace(
        settings,
        data_file=names["data"],
        control_file=names["control"],
        projection_file=names["projection"],
    )


def write_case(
    files: Mapping[str, bytes], folder: Path, *, inputs: Iterable[Path], overwrite: bool
) -> None:
    """Write a case's files, each whole, and never over the files that it was read from."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the output folder {folder} is a file")
    targets = {find_named(folder, name): content for name, content in files.items()}
    targets = {p: new for p, new in targets.items() if not p.is_file() or p.read_bytes() != new}
    present = [path for path in targets if path.exists()]
    for own in inputs:
        if any(path.samefile(own) for path in present):
            raise InputError(
                f"{own} is a file of the case itself; choose another folder with --out"
            )
    if present and not overwrite:
        raise InputError(
            f"{folder} already holds {', '.join(path.name for path in present)}. "
            "Choose another folder with --out, or replace them with --overwrite."
        )
    write_whole(folder, targets)

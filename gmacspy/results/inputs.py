"""Cases as output: the copy of a run's inputs that goes with its results, and converted cases."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gmacspy.errors import InputError
from gmacspy.formats.case import ROLES, read_sections
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.locate import find_named
from gmacspy.formats.random_file import RANDOM_FILE, random_file_text
from gmacspy.formats.sections import read_settings, write_settings, write_texts
from gmacspy.formats.yaml.document import is_yaml, open_document
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.spec.case import Case, Source
from gmacspy.spec.random_effects import with_stated
from gmacspy.spec.repairs import repairs_named
from gmacspy.spec.settings import Settings
from gmacspy.tables.folder import INPUTS, Folder, checksum
from gmacspy.tables.writing import Content

FOLDER = INPUTS


def input_copies(case: Case, pin: Source | None) -> dict[str, bytes]:
    """The files as they were read, with the settings of the run."""
    copies = _yaml_copy(case, pin) if is_yaml(case.sources["control"].path) else _copies(case, pin)
    if pin:
        copies["gmacs.pin"] = pin.content
    return {f"{FOLDER}/{name}": content for name, content in copies.items()}


def paths_read(case: Case, pin: Source | None) -> list[Path]:
    """The files that a run of this case reads, which its results must never replace."""
    return [source.path for source in (*case.sources.values(), pin) if source]


def values_checksum(content: bytes) -> str:
    """Of an input file's values: comments and spacing do not count."""
    return checksum(b" ".join(re.sub(rb"#[^\r\n]*", b"", content).split()))


def read_from(case: Case, folder: Path) -> list[dict[str, str]]:
    """Where the case's files lie as seen from a results folder, to tell later if they changed."""
    origins = []
    for source in dict.fromkeys(case.sources.values()):
        if source.path.is_file() and source.path.read_bytes() == source.content:
            path = source.path.resolve()
            with suppress(ValueError):  # on another drive
                path = Path(os.path.relpath(path, folder.resolve()))
            origins.append({"path": path.as_posix(), "values": values_checksum(source.content)})
    return origins


def case_files(case: Case, pin: Source | None, folder: str) -> dict[str, bytes]:
    """The same copies, by their paths in another folder than `inputs`."""
    return {folder + n.removeprefix(FOLDER): file for n, file in input_copies(case, pin).items()}


def restated(case: Case, **texts: str) -> Case:
    """A case that may have been changed since it was read, with files that say what it now says.

    `texts` are new files to try, by role. Any other file is kept if it still serves, and else is
    written anew. If GMACS's files can't hold the case, its source is one YAML file.
    """
    if "control" not in case.sources:
        return case
    sources, control = dict(case.sources), case.sources["control"]
    if is_yaml(control.path):
        if open_document(control)[0].control == case.control:
            return case  # its copy takes in changes to the other parts
    else:
        sources |= {role: Source(sources[role].path, text.encode()) for role, text in texts.items()}
        if unlike := _unlike(case, sources):
            written = write_texts(case)
            sources |= {r: Source(sources[r].path, written[r].encode()) for r in unlike}
        if not (unlike and _unlike(case, sources)):
            return replace(case, sources=sources)
    whole = Source(control.path.with_suffix(".yaml"), yaml_text(case).encode())
    return replace(case, sources=sources | dict.fromkeys(("settings", *ROLES), whole))


def _unlike(case: Case, sources: Mapping[str, Source]) -> list[str]:
    """The roles of the files that do not read as this case."""
    try:
        again = read_sections(
            case.version, case.settings, lambda role, reader: reader(Cursor(sources[role]))
        )
    except InputError:
        return list(ROLES)
    return [role for role in ROLES if getattr(again, role) != getattr(case, role)]


def _as_run(case: Case, pin: Source | None) -> Settings:
    return replace(case.settings, use_pin=case.settings.use_pin or pin is not None)


def _yaml_copy(case: Case, pin: Source | None) -> dict[str, bytes]:
    source = case.sources["control"]
    stored = open_document(source)[0]
    settings = _as_run(case, pin)
    as_run = case.version.name, settings, case.data, case.projection
    is_same = as_run == (stored.gmacs_version, stored.settings, stored.data, stored.projection)
    is_same = is_same and case.repairs == repairs_named(stored.repairs)
    is_same = is_same and case.random_effects == with_stated((), stored.random)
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
    if case.random_effects:
        copies[RANDOM_FILE] = random_file_text(case.random_effects).encode()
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
    files: Mapping[str, Content],
    folder: Path,
    *,
    inputs: Iterable[Path],
    overwrite: bool,
    stale: Iterable[str] = (),
) -> None:
    """Write all of a case's files or none, and never over the files that it was read from.

    A file whose name differs only in capitals is replaced, as GMACS would take it for the new one.
    `stale` names other files of the command, which must not be left from an earlier run.
    """
    spelled = {find_named(folder, name).name: content for name, content in files.items()}
    Folder(folder, inputs=inputs, overwrite=overwrite).write_files(spelled, stale=stale)

"""A changed case as files again, with as much of the user's own files as will serve."""

from dataclasses import replace

from gmacspy.errors import InputError
from gmacspy.formats.case import read_sections
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.output.inputs import FOLDER, input_copies
from gmacspy.spec.case import Case, Source


def restated(case: Case, role: str, text: str) -> Case:
    """With `text` as the file of that role, if the files then read as this very case.

    Otherwise its source is one YAML file, which can hold a case of any version.
    """
    control = case.sources["control"].path
    if not is_yaml(control):
        sources = case.sources | {role: Source(case.sources[role].path, text.encode())}
        if _read_as(case, sources):
            return replace(case, sources=sources)
    whole = Source(control.with_suffix(".yaml"), yaml_text(case).encode())
    return replace(case, sources=dict.fromkeys(case.sources, whole))


def _read_as(case: Case, sources: dict[str, Source]) -> bool:
    try:
        again = read_sections(
            case.version, case.settings, lambda role, reader: reader(Cursor(sources[role]))
        )
    except InputError:
        return False
    return (again.data, again.control) == (case.data, case.control)


def case_files(case: Case, pin: Source | None, folder: str) -> dict[str, bytes]:
    """By path within a results folder."""
    return {folder + n.removeprefix(FOLDER): file for n, file in input_copies(case, pin).items()}

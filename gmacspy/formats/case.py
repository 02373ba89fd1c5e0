"""Read a whole case."""

from collections.abc import Callable
from typing import TypeVar

from gmacspy.formats.control import read_control
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.data import read_data
from gmacspy.formats.locate import CaseFiles
from gmacspy.formats.projection import read_projection
from gmacspy.formats.text import read_source
from gmacspy.spec.case import Case
from gmacspy.spec.validation import validate
from gmacspy.spec.versions import find_version

Spec = TypeVar("Spec")


def read_case(files: CaseFiles, version_name: str | None) -> Case:
    version = find_version(version_name, files.settings)
    sources = {"settings": files.settings_source} if files.settings_source else {}

    def read(role: str, reader: Callable[[Cursor], Spec]) -> Spec:
        sources[role] = read_source(getattr(files, role), f"{role} file")
        cursor = Cursor(sources[role])
        with cursor.explained():
            return reader(cursor)

    data = read("data", read_data)
    case = Case(
        version=version,
        settings=files.settings,
        data=data,
        control=read("control", lambda cursor: read_control(cursor, data)),
        projection=read("projection", lambda cursor: read_projection(cursor, data.dimensions)),
        sources=sources,
    )
    validate(case)
    return case

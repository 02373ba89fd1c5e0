"""GMACS's input files, as far as the layouts in `grammars/` leave them to Python.

Each reader stands beside its writer. Written files read back as the same case, to the last bit.
"""

from gmacspy.formats.layout import Scope, write
from gmacspy.formats.sections.control import control_scope, read_control, read_outlined_control
from gmacspy.formats.sections.data import read_data
from gmacspy.formats.sections.projection import read_projection
from gmacspy.formats.sections.settings import read_settings, write_settings
from gmacspy.formats.sheet import Sheet
from gmacspy.formats.with_blocks import with_block_groups
from gmacspy.spec.case import Case

__all__ = [
    "case_sheets",
    "file_sheet",
    "read_control",
    "read_data",
    "read_outlined_control",
    "read_projection",
    "read_settings",
    "write_settings",
    "write_texts",
]


def file_sheet(case: Case, role: str) -> Sheet:
    """The data, control or projection file, to go with the case's version and its `gmacs.dat`."""
    sheet = Sheet(f"{case.settings.stock}: {role} file for GMACS {case.version.name}")
    layout = getattr(case.version.layout, role)
    scope = Scope(dimensions=case.data.dimensions, layout=layout)
    if role == "control":
        scope = control_scope(case.data, layout).including(weight_years=case.weight_years)
    scope["outlined"] = bool(case.settings.outline)
    write(role.title(), sheet, scope, getattr(case, role))
    return sheet


def case_sheets(case: Case) -> dict[str, Sheet]:
    """The three files in the layout of the case's version, or for 2.01 in that of 2.20.34."""
    case = with_block_groups(case)
    return {role: file_sheet(case, role) for role in ("data", "control", "projection")}


def write_texts(case: Case) -> dict[str, str]:
    return {role: sheet.text() for role, sheet in case_sheets(case).items()}

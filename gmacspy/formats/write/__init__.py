"""Spec to text: commented files that read back as the same case, to the last bit of each number."""

from gmacspy.formats.write.control import control_sheet
from gmacspy.formats.write.data import data_sheet
from gmacspy.formats.write.gmacs_2_01 import with_block_groups
from gmacspy.formats.write.projection import projection_sheet
from gmacspy.formats.write.sheet import Sheet
from gmacspy.spec.case import Case


def case_sheets(case: Case) -> dict[str, Sheet]:
    """The three files in the layout of the case's version, or for 2.01 in that of 2.20.34."""
    case = with_block_groups(case)
    return {
        "data": data_sheet(case),
        "control": control_sheet(case),
        "projection": projection_sheet(case),
    }


def write_texts(case: Case) -> dict[str, str]:
    return {role: sheet.text() for role, sheet in case_sheets(case).items()}

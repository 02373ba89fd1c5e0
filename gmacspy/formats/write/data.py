"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections import file_sheet


def data_sheet(case):
    return file_sheet(case, "data")

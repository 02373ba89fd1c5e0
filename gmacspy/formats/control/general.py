"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections.control import *


def read_deviation_years(cursor, dimensions):
    return tuple(read("DeviationYears", cursor, Scope(dimensions=dimensions)).values())[1:]

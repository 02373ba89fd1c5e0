"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections.processes import *


def read_types(cursor):
    return read_form(cursor, Scope(), "GrowthTypes")

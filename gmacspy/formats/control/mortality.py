"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections.control import *


def read_fishing(cursor, d):
    return tuple(
        read("FishingControl", cursor, Scope(), f"the fishing mortality controls of {f}")
        for f in d.fleets
    )

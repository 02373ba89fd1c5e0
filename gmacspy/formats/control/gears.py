"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections.gears import *

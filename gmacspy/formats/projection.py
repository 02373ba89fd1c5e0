"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections import read_projection as read_projection

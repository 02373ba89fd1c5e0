"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections import read_data as read_data

"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections import read_control as read_control

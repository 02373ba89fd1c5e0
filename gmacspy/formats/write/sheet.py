"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sheet import *

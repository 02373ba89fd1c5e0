"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections import (
    read_settings as read_settings,
    write_settings as write_settings,
)

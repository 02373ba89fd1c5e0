"""Moved to `formats/sections`."""


# ruff: noqa
def __getattr__(name):
    from gmacspy.formats import sections

    return getattr(sections, name)

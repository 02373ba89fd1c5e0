"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections.control import *
from gmacspy.spec.control import Biology


def read_recruit_classes(cursor, d):
    return cursor.integers("the largest class of recruits by sex", d.sexes, 1, d.classes)


def read_sizes(cursor, d):
    return read(
        "AtSize",
        cursor,
        Scope(dimensions=d, sex_names=range(d.sexes), states=range(d.sexes * d.maturities)),
        recruit_classes=(),
        functional_maturity=False,
    )

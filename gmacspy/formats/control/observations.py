"""Moved to `formats/sections`."""

# ruff: noqa
from gmacspy.formats.sections.control import *
from gmacspy.formats.sections.control import read_joins as _joins


def read_likelihoods(cursor, count):
    return (read("Likelihoods", cursor, Scope(series=count)),)


def read_joins(cursor, data, layout, rows):
    return _joins(cursor, control_scope(data, layout), rows)


def read_weights(cursor, data, tags, n):
    e = read(
        "Weights",
        cursor,
        Scope(data=data, dimensions=data.dimensions, penalty_names=PENALTIES[:n]),
        tags=tags,
    )
    return replace(e, penalties=e.penalties + (0.0,) * (13 - n))

"""The base of every record that remembers the line it was read from."""

from dataclasses import dataclass, field

from gmacspy.errors import Location

Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]
COPIED = {"copied": True}
"""Marks a field that repeats another part of the case, because a file's layout has it there."""


@dataclass(frozen=True, kw_only=True)
class Located:
    where: Location | None = field(default=None, compare=False, repr=False)

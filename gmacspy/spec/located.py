"""The base of every record that remembers the line it was read from."""

from dataclasses import dataclass, field

from gmacspy.errors import Location

Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]


@dataclass(frozen=True, kw_only=True)
class Located:
    where: Location | None = field(default=None, compare=False, repr=False)

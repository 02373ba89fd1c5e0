"""Read a pin file: every parameter's value, fixed ones too, in GMACS's order."""

from gmacspy.errors import InputError, Location
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.case import Source


def read_pin(source: Source, count: int) -> list[tuple[float, Location]]:
    cursor = Cursor(source)
    if cursor.remaining != count:
        raise InputError(
            f"{source.path} holds {cursor.remaining} values, but this case has {count} parameters. "
            "A pin file must come from a run with the same years, blocks and options."
        )
    return [(cursor.number("a parameter's value"), cursor.last) for _ in range(count)]

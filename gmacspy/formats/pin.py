"""Read a pin file: every parameter's value, fixed ones too, in GMACS's order.

A par file serves as one. Its comments label each parameter or vector, as in `# log_fdev[1]:`.
"""

import re
from bisect import bisect_left
from typing import NamedTuple

from gmacspy.errors import Location
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.text import tokens_of
from gmacspy.spec.case import Source

_LABEL = re.compile(r"\s*#\s*([A-Za-z_]\w*(?:\[\d+\])?):\s*")


class Pinned(NamedTuple):
    value: float
    where: Location
    label: str  # the last one above it; empty if there is none


def read_pin(source: Source) -> list[Pinned]:
    tokens = tokens_of(source)
    labels = {n: m[1] for n, line in enumerate(tokens.text, 1) if (m := _LABEL.fullmatch(line))}
    lines, names, cursor = list(labels), ["", *labels.values()], Cursor(tokens)
    return [
        Pinned(cursor.number("a parameter's value"), place, names[bisect_left(lines, line)])
        for line, place in zip(tokens.lines, tokens.places, strict=True)
    ]

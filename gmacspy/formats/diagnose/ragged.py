"""A short row and a long one in the same table, which cancel, so that the file reads to its end.

ADMB lets a row wrap, and so does gmacspy. But where the line below starts as a row does, and not as
this one goes on, its values would be read into the wrong columns.
"""

import math
from collections.abc import Iterator
from itertools import groupby

from gmacspy.errors import InputError
from gmacspy.formats.case import ROLES
from gmacspy.formats.diagnose.tracing import has_text_files, trace
from gmacspy.formats.text import Tokens, tokens_of
from gmacspy.spec.case import Case


def ragged_rows(case: Case) -> Iterator[InputError]:
    for role in ROLES if has_text_files(case) else ():
        tokens = tokens_of(case.sources[role])
        for first, second, width in _cancelling_lines(tokens):
            rows = {row.positions: row.name for row in trace(case)[1][role].rows}
            name = rows.get(range(first.start, first.start + width))
            if name and range(second.stop - width, second.stop) in rows:
                other = tokens.places[second.start]
                error = InputError(
                    f"this line holds {len(first)} values and line {other.line} holds "
                    f"{len(second)}, where each row of {name} has {width}",
                    tokens.places[first.start],
                )
                error.cause = (
                    "Likely cause: a value is missing from one and the other has one too many, so "
                    "those between would be read in the wrong columns."
                )
                yield error


def _cancelling_lines(tokens: Tokens) -> Iterator[tuple[range, range, int]]:
    """Two lines that are as much under as over the width of those between and beside them."""
    lines, start = [], 0
    for _, values in groupby(tokens.lines):
        lines.append(range(start, start := start + len(list(values))))
    for number, first in enumerate(lines[:-1]):
        for width in {
            len(lines[n]) for n in range(max(number - 1, 0), min(number + 3, len(lines)))
        }:
            if not (width > 2 and 0 < abs(len(first) - width) <= min(2, width - 2)):
                continue
            second = next((line for line in lines[number + 1 :] if len(line) != width), first)
            if len(first) + len(second) == 2 * width and _starts_row(tokens, first, width):
                yield first, second, width


def _starts_row(tokens: Tokens, line: range, width: int) -> bool:
    """Whether the next value is more like this line's first than like the one it would follow."""
    like = line[-1] if len(line) < width else line[len(line) - width]
    value, start, other = (
        math.log(abs(tokens.numbers[at] or 0) + 1e-30) for at in (line.stop, line.start, like)
    )
    return abs(value - start) < abs(value - other)

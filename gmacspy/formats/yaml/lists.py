"""Find the list of a YAML case that has entries too few or too many.

Such a list shifts all later rows, and the reader fails far below. Adding or dropping any row
like its entries lets the reader finish, and what it then reads shows the length that was wanted.
"""

from collections.abc import Callable, Iterator
from typing import Any

from gmacspy.formats.cursor import Cursor
from gmacspy.formats.diagnose.reading import Group, Reading
from gmacspy.formats.text import Tokens
from gmacspy.formats.trees import mismatches

_ROWS_TRIED = 4
_MOST_ADDED = 3


def wrong_lengths(
    spec: Any, tokens: Tokens, reader: Callable[[Cursor], Any]
) -> Iterator[tuple[tuple[str | int, ...], tuple, tuple]]:
    """The list's path, the list, and one of the length wanted."""
    reading = Reading(tokens, reader)
    if not reading.faults:
        return
    before = [row for row in reading.anchors() if row.start <= reading.faults[0].position]
    last_of_width = {row.end - row.start: row for row in before}
    first_of_width = {row.end - row.start: row for row in reversed(before)}  # seldom has blocks
    for row in sorted(last_of_width.values(), key=lambda row: -row.start)[:_ROWS_TRIED]:
        plain = first_of_width[row.end - row.start]
        for rows in ([], *([row, *[plain] * count] for count in range(1, _MOST_ADDED + 1))):
            trial = Reading(_replaced(tokens, row, rows), reader)
            if trial.faults:
                continue
            for path, given, wanted in mismatches(spec, trial.spec):
                if isinstance(given, tuple):
                    yield path, given, wanted
                    return


def _replaced(tokens: Tokens, old: Group, new: list[Group]) -> Tokens:
    def edited(values: list) -> list:
        inserted = [value for row in new for value in values[row.start : row.end]]
        return values[: old.start] + inserted + values[old.end :]

    words, numbers = edited(tokens.words), edited(tokens.numbers)
    return Tokens(words, numbers, edited(tokens.lines), edited(tokens.places), [])

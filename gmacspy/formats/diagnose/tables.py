"""Guesses at which table has rows too few or too many, and the file as it would be without.

Rows of one width follow each other through several tables, so the reader notices nothing until the
width changes. The table to blame is the one whose repair best matches the tables' ends to the
comments between them, and keeps each series' years in order.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise, product

from gmacspy.errors import InputError
from gmacspy.formats.diagnose.reading import Group, Reading
from gmacspy.formats.text import Tokens
from gmacspy.spec.data import Data

_MOST_MISSING = 3
_RUNS_TRIED = 3
_MOST_PARTS = 30


def line_at(tokens: Tokens, position: int) -> range:
    """The positions of the values on the same line."""
    line = tokens.lines[position]
    return range(bisect_left(tokens.lines, line), bisect_right(tokens.lines, line))


def _is_set_apart(tokens: Tokens, position: int) -> bool:
    """Whether a comment or a blank line stands before this value."""
    return position > 0 and tokens.lines[position] - tokens.lines[position - 1] > 1


@dataclass(frozen=True)
class Miscount:
    """`missing` copies of `model` go in at `position`; if negative, as many lines go before it."""

    position: int
    model: range
    missing: int

    def repaired(self, tokens: Tokens) -> Tokens:
        at, width, more = self.position, len(self.model), max(self.missing, 0)
        start, line = at + min(self.missing, 0) * width, tokens.lines[at - 1]
        model, closing = slice(self.model.start, self.model.stop), self.missing - more
        lines = [line + 1 + n // width for n in range(more * width)]
        return Tokens(
            tokens.words[:start] + tokens.words[model] * more + tokens.words[at:],
            tokens.numbers[:start] + tokens.numbers[model] * more + tokens.numbers[at:],
            tokens.lines[:start] + lines + [n + self.missing for n in tokens.lines[at:]],
            tokens.places[:start] + tokens.places[at - 1 : at] * len(lines) + tokens.places[at:],
            tokens.text[: line + closing] + [""] * more + tokens.text[line:],
        )

    def error(self, tokens: Tokens, mended: Reading) -> InputError:
        """`mended` is the reading of the repaired file."""
        pivot = self.position + min(self.missing, 0) * len(self.model) - (self.missing < 0)
        rows = _table(mended, pivot)
        held, name = len(rows) - self.missing, rows[0].name
        if not held:
            error = InputError(
                f"a row is missing above this line, for {name}", tokens.places[pivot]
            )
            error.cause = (
                "Likely cause: it was deleted, or a count or an option above calls for it."
            )
            return error
        first = tokens.places[rows[0].start]
        last = tokens.places[rows[-1].end - self.missing * len(self.model) - 1]
        lines = f"lines {first.line} to {last.line}" if held > 1 else f"line {last.line}"
        count = f"{held} rows" if held > 1 else f"{held} row"
        error = InputError(
            f"the table of {_plural(name)} ({lines}) has {count} where "
            f"{len(rows)} {'are' if len(rows) > 1 else 'is'} called for",
            last,
        )
        counts = [g for g in mended.groups if g.end <= rows[0].start and "rows" in g.name]
        slip = "a row is missing" if self.missing > 0 else "a row too many"
        if counts and name.endswith(" row") and name.split()[-2] in counts[-1].name:
            slip += f", or the count at line {tokens.places[counts[-1].start].line} is wrong"
        elif len(rows) > 10 and "parameter" not in name:
            slip += "; a table by year needs a row for each year of the model"
        error.cause = f"Likely cause: {slip}."
        return error


def _plural(name: str) -> str:
    """`catch rows` for `a catch row`, and `parameters of growth` for `a parameter of growth`."""
    return re.sub(r"^an? (.*?\b(?:row|parameter))\b", r"\1s", name)


def _series(reading: Reading) -> list[list[tuple[int, int]]]:
    """The line and year of each row, by catch and composition series."""
    data = reading.spec
    tables = (*data.catches, *data.compositions) if isinstance(data, Data) else ()
    return [[(row.where.line if row.where else 0, row.year) for row in rows] for rows in tables]


def _falls(reading: Reading) -> int:
    return sum(b[1] < a[1] for rows in _series(reading) for a, b in pairwise(rows))


def _table(reading: Reading, position: int) -> list[Group]:
    """The rows read with the one at this position: its series, if the series come out in order."""
    tables = (list(rows) for _, rows in groupby(reading.groups, key=lambda group: group.name))
    rows = next(rows for rows in tables if rows[-1].end > position)
    places = reading.tokens.places
    for series in _series(reading) if not _falls(reading) else ():
        if series[0][0] <= places[position].line <= series[-1][0]:
            return [row for row in rows if series[0][0] <= places[row.start].line <= series[-1][0]]
    return rows


def likelihood(mended: Reading) -> tuple[int, int]:
    """Higher where fewer years run backwards, and more tables start below a comment."""
    starts = (b.start for a, b in pairwise(mended.groups) if a.name != b.name)
    return -_falls(mended), sum(_is_set_apart(mended.tokens, start) for start in starts)


def _run(tokens: Tokens, position: int) -> list[range]:
    """The lines around this value that are as wide as its own."""
    lines = [line_at(tokens, position)]
    while lines[0].start and len(above := line_at(tokens, lines[0].start - 1)) == len(lines[0]):
        lines.insert(0, above)
    end = len(tokens.lines)
    while lines[-1].stop < end and len(below := line_at(tokens, lines[-1].stop)) == len(lines[0]):
        lines.append(below)
    return lines


def _parts(tokens: Tokens, run: list[range]) -> list[list[range]]:
    """Split at comments, and where a year in the first column starts again."""
    parts = [[run[0]]]
    for above, line in pairwise(run):
        earlier, year = (tokens.numbers[each.start] or 0 for each in (above, line))
        if _is_set_apart(tokens, line.start) or 1800 < year < earlier:
            parts.append([])
        parts[-1].append(line)
    return parts[-_MOST_PARTS:]


def miscounts(reading: Reading, position: int, *, thorough: bool) -> Iterator[list[Miscount]]:
    """For a fault at this position: sets of guesses that differ only in the table they blame."""
    tokens, seen = reading.tokens, reading.groups
    filled = [
        group
        for group in seen
        if group.start <= position and group.end - group.start > 1 and reading.is_a_line(group)
    ]
    runs: list[tuple[list[range], Group]] = []
    for group in reversed(filled):
        if not runs or (group.start < runs[-1][0][0].start and len(runs) < _RUNS_TRIED):
            runs.append((_run(tokens, group.start), group))
    for step in (0, *range(1, _MOST_MISSING + 1 if thorough else 2)):
        for run, last_read in runs:
            spare = sum(line.start >= last_read.end for line in run)
            for missing in (step,) if step else {-spare, -1} - {0}:
                parts = [part for part in _parts(tokens, run) if len(part) > -missing]
                yield [Miscount(part[-1].stop, part[-1], missing) for part in reversed(parts)]
        if step == 1 and thorough:
            yield from _absent_rows(reading, position)
            for (run, _), missing in product(runs[:2], (-1, 1)):  # where the rows are switches
                yield [Miscount(line.stop, line, missing) for line in run[: -_MOST_PARTS - 1 : -1]]


def _absent_rows(reading: Reading, position: int) -> Iterator[list[Miscount]]:
    """A row with none like it beside it. Any line of its width stands in for it."""
    rows = [g for g in reading.groups if g.is_row and 0 < g.start <= position]
    astray = [g for g in rows[-6:] if reading.starts_line(g.start) and not reading.is_a_line(g)]
    for group in astray[:2]:
        whole = {g.end - g.start: g for g in rows if reading.is_a_line(g) and g.start < group.start}
        widths = [group.end - group.start] if group.is_whole else list(whole)[-4:]
        for model in filter(None, map(whole.get, widths)):
            yield [Miscount(group.start, range(model.start, model.end), 1)]

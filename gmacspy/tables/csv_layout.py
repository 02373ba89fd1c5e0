"""The header and rows of a CSV file, whose separator and encoding are found from the file."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from gmacspy.errors import InputError, Location
from gmacspy.tables import csv_cells as cells
from gmacspy.tables.encodings import decoded

ROWS_SEARCHED = 60
"""The header is among a file's first so many rows."""
_SEPARATORS = ",;\t| "
_LINE_END = re.compile("\r{1,2}\n|\r")
_CONTROL = re.compile("[\x01-\x08\x0e-\x1a\x1c-\x1f]")


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    line: int
    cells: tuple[str, ...]

    @property
    def width(self) -> int:
        """The number of cells, up to the last that holds anything."""
        return max((place for place, cell in enumerate(self.cells, 1) if cell.strip()), default=0)


class Sheet(NamedTuple):
    """A CSV file or a workbook's sheet, as text. `file` names it in messages."""

    file: str
    header: Row
    rows: list[Row]  # those under the header that hold anything
    separator: str = ","
    is_windows_text: bool = False
    notes: tuple[str, ...] = ()


def names_found(row: Row, expected: set[str]) -> int:
    """How many of the expected names a row has, with or without a unit after them."""
    return len(expected & {key for cell in row.cells for key in cells.heading_keys(cell)})


def likeliest_header(rows: Sequence[Row], expected: set[str]) -> tuple[tuple[bool, int, bool], Row]:
    """The row with the most expected names, or else the first that is as wide as most rows.

    It comes after its score, by which other readings of the same file can be ranked.
    """
    usual_width = sorted(row.width for row in rows)[len(rows) // 2]

    def score(row: Row) -> tuple[bool, int, bool]:
        names, is_full = names_found(row, expected), row.width >= usual_width
        return is_full and names > 0, names, is_full

    header = max(rows, key=score)
    return score(header), header


def read_csv(content: bytes, file: str, expected: set[str], encoding: str | None) -> Sheet:
    text, is_windows_text = _text(content, file, encoding)
    separator, header = _layout(text, file, expected)
    rows = [row for row in _rows(text, separator, file) if row.number > header.number]
    return Sheet(file, header, rows, separator, is_windows_text)


def _text(content: bytes, file: str, encoding: str | None) -> tuple[str, bool]:
    try:
        text, is_windows_text = (
            (content.decode(encoding), False)
            if encoding
            else decoded(content, file, "CSV or .xlsx")
        )
    except (LookupError, UnicodeError) as error:
        raise InputError(f"can't read {file} as {encoding}: {error}") from None
    text = _LINE_END.sub("\n", text)
    if len(_CONTROL.findall(text[:2000])) > 100:
        raise InputError(f"{file} is not a text file; save it as CSV")
    return cells.visible(text), is_windows_text


def _rows(text: str, separator: str, file: str, strict: bool = True) -> Iterator[Row]:
    """The rows that hold anything."""
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for number, row in enumerate(reader, 1):
            if "".join(row).strip() and not row[0].startswith("```"):
                yield Row(number, line, tuple(map(sys.intern, row)))
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            where = Location(file, line, text.split("\n", line)[line - 1])
            raise InputError(
                "a quotation mark here is not closed at its cell's end", where
            ) from None


def _layout(text: str, file: str, expected: set[str]) -> tuple[str, Row]:
    """The separator and header that give the most expected names, and then the most even rows."""
    hint = re.match(r'"?sep=(.)"?\n', text)
    readings = []
    for separator in hint[1] if hint else _SEPARATORS:
        rows = list(islice(_rows(text[:500_000], separator, file, strict=False), ROWS_SEARCHED))
        rows = rows[1:] if hint else rows
        if not rows:
            continue
        widths = Counter(len(row.cells) for row in rows)
        usual = max(widths, key=lambda width: (widths[width], width))
        evenness = widths[usual] / len(rows) if usual > 1 and separator != " " else 0
        (is_header, names, is_full), header = likeliest_header(rows, expected)
        rank = (is_header, names, evenness, separator != " ", is_full, -header.number)
        readings.append((rank, separator, header))
    if not readings:
        raise InputError(f"{file} is empty")
    return max(readings, key=lambda reading: reading[0])[1:]

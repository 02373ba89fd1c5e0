"""A table from a CSV file as people save it, with each bad cell named by its row and column.

The separator, the encoding, the decimal mark and the header's row are found from the file. What
the file leaves open, such as whether 1,234 is over a thousand, is refused or put in `notes`.
"""

import csv
import io
import math
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from gmacspy.errors import InputError, Location, Problems
from gmacspy.tables import csv_cells as cells
from gmacspy.tables.encodings import decoded

LARGEST_FILE = 500_000_000
_SEPARATORS = ",;\t| "
_ROWS_SEARCHED = 60
_MOST_NAMED = 10
_LINE_END = re.compile("\r{1,2}\n|\r")
_UNSEEN = re.compile(
    "\x1b\\[[0-9;]*m|[\0-\x08\x0b-\x1f\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
)
_CONTROL = re.compile("[\x01-\x08\x0e-\x1a\x1c-\x1f]")
_TOTAL = re.compile(r"(grand )?(totals?|sum)\W*", re.IGNORECASE)

Column = str | int  # a name, or a position from 0
Meaning = TypeVar("Meaning")


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class CsvTable:
    """The rows under a header. A method's `row` counts these from 0.

    Names match whatever their case, spaces and punctuation. `notes` gathers what the user should
    be told of how the file was read, so show it after the columns have been taken.
    """

    file: str
    header: Row
    rows: Sequence[Row]
    separator: str = ","
    decimal: str | None = None
    is_windows_text: bool = False
    offers_options: bool = False
    notes: list[str] = field(default_factory=list)
    whole: "CsvTable | None" = None  # what `take` took these rows from

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> list[str]:
        return [cells.tidy(name) for name in self.header.cells]

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def find(self, *names: str) -> str | None:
        """The first of these names that a column has."""
        return next(filter(self.has, names), None)

    def position(self, column: Column) -> int:
        if isinstance(column, int):
            return column
        found = self._matches(column)
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(str(place + 1) for place in found)
            message = f"columns {places} are each named {column!r}; rename all but one"
        else:
            named = [name for name in self.columns if name]
            close = get_close_matches(column, named, n=1)
            message = f"there is no column {column!r}. " + (
                f"Is it {close[0]!r}?" if close else f"The columns are {', '.join(named[:40])}."
            )
        raise InputError(message, self._place(self.header))

    def take(self, rows: Iterable[int]) -> "CsvTable":
        """These rows, which keep their numbers in the file."""
        whole = self if self.whole is None else self.whole
        return replace(self, rows=[self.rows[row] for row in rows], whole=whole)

    def place(self, row: int) -> Location:
        return self._place(self.rows[row])

    def error(self, row: int, column: Column, message: str) -> InputError:
        """The error to raise for one cell."""
        position = self.position(column)
        name = self.columns[position] or position + 1
        return InputError(f"row {self.rows[row].number}, column {name}: {message}", self.place(row))

    def refuse(self, is_bad: Iterable[bool], column: Column, message: str) -> None:
        """Raise for the marked rows, if any. `{}` in the message stands for the cell."""
        bad = np.flatnonzero(np.fromiter(is_bad, bool)).tolist()
        if not bad:
            return
        raw = self._cells(column)
        errors = [
            self.error(row, column, message.replace("{}", repr(cells.tidy(raw[row])[:60])))
            for row in bad[:_MOST_NAMED]
        ]
        if len(bad) > _MOST_NAMED:
            errors[-1].cause = f"So too in {len(bad) - _MOST_NAMED:,} more rows."
        raise errors[0] if len(errors) == 1 else Problems(errors)

    def texts(self, column: Column) -> list[str]:
        """The cells as they stand, without stray spaces."""
        raw = self._cells(column)
        text = {cell: cells.tidy(cell) for cell in dict.fromkeys(raw)}
        foreign = next((cell for cell in text.values() if not cell.isascii()), None)
        if self.is_windows_text and foreign:
            option = ", or give --encoding" if self.offers_options else ""
            self._note(
                f"{self.file} is not UTF-8, and was read as Windows-1252, as in {foreign!r}. "
                f"If that is garbled, save it as CSV UTF-8{option}."
            )
        return [text[cell] for cell in raw]

    def labels(self, column: Column, *, missing: bool = False, alike: bool = False) -> list[str]:
        """The levels of a factor, with "" for a missing one if `missing` allows that.

        In a column of numbers, 5 and 5.0 are one level. Levels that differ only in case or a
        last full stop are refused, unless `alike` allows them.
        """
        texts = self.texts(column)
        if not missing:
            self._refuse_missing(column)
        label = {text: text for text in dict.fromkeys(texts) if not cells.is_missing(text)}
        mark = self._column_mark(self.position(column)) or self.decimal or "."
        codes = {text: code for text in label if (code := cells.code(text, mark)) is not None}
        if len(codes) == len(label):
            label = codes
        labels = [label.get(text, "") for text in texts]
        if not alike:
            self.refuse_alike(column, labels)
        return labels

    def refuse_alike(self, column: Column, labels: Sequence[str]) -> None:
        """Raise if two of a column's labels are probably one, typed two ways."""
        usual: dict[str, str] = {}
        for label, _ in Counter(labels).most_common():
            other = usual.setdefault(cells.likeness(label), label)
            if other != label:
                raise self.error(
                    labels.index(label),
                    column,
                    f"{label!r} is nearly {other!r} of row {self.rows[labels.index(other)].number};"
                    " spell them alike if they are the same, and further apart if not",
                )

    def choices(self, column: Column, meanings: Mapping[str, Meaning]) -> list[Meaning]:
        """What each cell means, of a few words or codes in any case. "" may be one of them."""
        known = {cells.likeness(word): meaning for word, meaning in meanings.items()}
        words = [
            "" if cells.is_missing(text) else cells.code(text, ".") or cells.likeness(text)
            for text in self.texts(column)
        ]
        listed = ", ".join(word for word in meanings if word)
        self.refuse((word not in known for word in words), column, f"{{}} is not one of {listed}")
        return [known[word] for word in words]

    def numbers(
        self,
        column: Column,
        *,
        missing: bool = False,
        least: float | None = None,
        above: float | None = None,
        most: float | None = None,
        whole: bool = False,
    ) -> np.ndarray:
        """Finite numbers within the limits, with NaN for a blank or NA if `missing` allows that."""
        raw = self._cells(column)
        if not missing:
            self._refuse_missing(column)
        mark = self._mark(column)
        value = {
            cell: math.nan if cells.is_missing(cell) else cells.number(cell, mark)
            for cell in dict.fromkeys(raw)
        }
        if unread := [cell for cell in value if value[cell] is None]:
            why = f" with the decimal mark {mark!r} of the others"
            why = why if all(map(cells.shown_mark, unread)) else ""
            self.refuse((value[cell] is None for cell in raw), column, "{} is not a number" + why)
        group = "," if mark == "." else "."
        if grouped := next((c for c in value if group in c and not cells.is_missing(c)), None):
            self._note(f"{self.file}: {grouped.strip()} was read as {value[grouped]:.12g}.")
        values = np.array([value[cell] for cell in raw], dtype=float)
        if whole:
            self.refuse(values % 1 > 0, column, "{} is not a whole number")
        if least is not None:
            self.refuse(values < least, column, f"{{}} is under {least:g}")
        if above is not None:
            self.refuse(values <= above, column, f"{{}} must be over {above:g}")
        if most is not None:
            self.refuse(values > most, column, f"{{}} is over {most:g}")
        return values

    def integers(self, column: Column, *, least: float = -1e15, most: float = 1e15) -> np.ndarray:
        return self.numbers(column, least=least, most=most, whole=True).astype(np.int64)

    def _matches(self, name: str) -> list[int]:
        exact = [place for place, other in enumerate(self.columns) if other == name]
        keys = map(cells.key, self.columns)
        return exact or [place for place, key in enumerate(keys) if key and key == cells.key(name)]

    def _cells(self, column: Column) -> list[str]:
        position = self.position(column)
        return [row.cells[position] for row in self.rows]

    def _place(self, row: Row) -> Location:
        return Location(self.file, row.line, self.separator.join(row.cells))

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _refuse_missing(self, column: Column) -> None:
        raw = self._cells(column)
        if blanks := set(filter(cells.is_missing, set(raw))):
            self.refuse((cell in blanks for cell in raw), column, "a value is needed here")

    def _column_mark(self, position: int) -> str | None:
        """The decimal mark that most of a column's numbers prove, if any do."""
        source = self if self.whole is None else self.whole
        marked = (c for c in dict.fromkeys(source._cells(position)) if "." in c or "," in c)
        shown = Counter(filter(None, map(cells.shown_mark, islice(marked, 2000))))
        return shown.most_common(1)[0][0] if shown else None

    def _mark(self, column: Column) -> str:
        """A column's decimal mark: as given, as it proves, or as the other columns prove."""
        if mark := self.decimal or self._column_mark(self.position(column)):
            return mark
        raw = self._cells(column)
        doubtful = {c for c in set(raw) if cells.number(c, ".") != cells.number(c, ",")}
        if not doubtful:
            return "."
        marks = set(filter(None, map(self._column_mark, range(len(self.header.cells)))))
        if len(marks) == 1:
            return marks.pop()
        if self.separator in ", " and not any("," in cell for cell in doubtful):
            return "."
        option = ", or give --decimal" if self.offers_options else ""
        self.refuse(
            (cell in doubtful for cell in raw),
            column,
            "the mark in {} could be a decimal mark or a thousands separator; "
            f"save the numbers without thousands separators or with four decimals{option}",
        )
        return "."


def read_table(
    path: Path | str,
    expect: Iterable[str] = (),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    short_rows: bool = False,
    offers_options: bool = False,
) -> CsvTable:
    """The table in a file, which has at least one row.

    `expect` holds names that the header may have, by which it is told from titles above it.
    `decimal` ("." or ",") and `encoding` settle what the file may leave open; messages suggest
    --decimal and --encoding if the command `offers_options`. With `short_rows`, a row may end
    before the header does.
    """
    file = str(path)
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    text, is_windows_text = _text(Path(path), encoding)
    separator, header = _layout(text, file, set(map(cells.key, expect)))
    table = CsvTable(file, header, [], separator, decimal, is_windows_text, offers_options)
    rows = [
        _fitted(row, table, short_rows)
        for row in _rows(text, separator, file)
        if row.number > header.number and not _is_comment(row, header)
    ]
    if not rows:
        raise InputError("there are no rows under this header", table._place(header))
    if _is_total(rows):
        table.notes.append(f"{file}: row {rows.pop().number} holds totals, and was left out.")
    return replace(table, rows=rows)


def _text(path: Path, encoding: str | None) -> tuple[str, bool]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path} is over {LARGEST_FILE // 10**6} MB")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"can't read {path}: {error.strerror}") from None
    try:
        text, is_windows_text = (
            (content.decode(encoding), False) if encoding else decoded(content, path, "CSV")
        )
    except (LookupError, UnicodeError) as error:
        raise InputError(f"can't read {path} as {encoding}: {error}") from None
    text = _LINE_END.sub("\n", text)
    if len(_CONTROL.findall(text[:2000])) > 100:
        raise InputError(f"{path} is not a text file; save it as CSV")
    return _UNSEEN.sub("", text), is_windows_text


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


def _width(row: Row) -> int:
    """The number of cells, up to the last that holds anything."""
    return max((place for place, cell in enumerate(row.cells, 1) if cell.strip()), default=0)


def _layout(text: str, file: str, expected: set[str]) -> tuple[str, Row]:
    """The separator and header that give the most expected names, and then the most even rows."""
    hint = re.match(r'"?sep=(.)"?\n', text)
    found = []
    for separator in hint[1] if hint else _SEPARATORS:
        rows = list(islice(_rows(text[:500_000], separator, file, strict=False), _ROWS_SEARCHED))
        if not (rows := rows[bool(hint) :]):
            continue
        widths = Counter(len(row.cells) for row in rows)
        usual = max(widths, key=lambda width: (widths[width], width))
        evenness = widths[usual] / len(rows) if usual > 1 and separator != " " else 0
        filled = sorted(map(_width, rows))[len(rows) // 2]
        for row in rows:
            names = len(expected & set(map(cells.key, row.cells)))
            is_full = _width(row) >= filled
            rank = (is_full and names > 0, names, evenness, separator != " ", is_full, -row.number)
            found.append((rank, separator, row))
    if not found:
        raise InputError(f"{file} is empty")
    return max(found, key=lambda candidate: candidate[0])[1:]


def _is_comment(row: Row, header: Row) -> bool:
    is_marked = row.cells[0].startswith("#")
    return is_marked and (_width(row) == 1 or len(row.cells) != len(header.cells))


def _fitted(row: Row, table: CsvTable, short_rows: bool) -> Row:
    """The row with a cell for each column. One too many or too few may have moved the others."""
    count, size = len(row.cells), len(table.header.cells)
    if count == size:
        return row
    named = _width(table.header)
    if _width(row) > size or (count < named and not short_rows):
        message = f"row {row.number} has {count} cell{'s' * (count > 1)}, and the header {named}"
        if count > size and table.separator == ",":
            message += "; a cell that holds a comma must be in quotation marks"
        raise InputError(message, table._place(row))
    return row._replace(cells=(*row.cells, *[""] * size)[:size])


def _is_total(rows: Sequence[Row]) -> bool:
    """Whether the last row is called a total, and has the sum of some column."""
    *others, last = rows
    called = [place for place, cell in enumerate(last.cells) if _TOTAL.fullmatch(cell.strip())]
    if len(others) < 2 or not called or any(_TOTAL.match(r.cells[called[0]]) for r in others):
        return False
    return any(
        math.isclose(total, sum(cells.number(row.cells[place], mark) or 0 for row in others))
        for place, cell in enumerate(last.cells)
        for mark in ".,"
        if (total := cells.number(cell, mark))
    )

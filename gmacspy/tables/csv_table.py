"""A table from a CSV file or a workbook, with each bad cell named by its row and column.

The separator, the encoding, the decimal mark and the header's row are found from the file. What
the file leaves open, such as whether 1,234 is over a thousand, is refused or put in `notes`.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gmacspy.errors import InputError, Location, Problems
from gmacspy.tables import csv_cells as cells
from gmacspy.tables.csv_layout import Row, Sheet, read_csv
from gmacspy.tables.subtotals import ends_with_total, subtotal_rows
from gmacspy.units import crab_in, tonnes_in

LARGEST_FILE = 500_000_000
LARGEST_NUMBER = 1e15
"""Nothing that is counted or weighed is larger, and nothing that divides is under 1 / this."""
YEARS = 1800, 2300
_CVS = 1e-6, 1e3
_MOST_NAMED = 10
_ROW_NAMES = re.compile(r"|\.\.\.\d+|X(\.?1)?|Unnamed: \d+|row\.?names?|#")
"""The headings that R, readr and pandas give to a column of row names."""

Column = str | int  # a name, or a position from 0
Meaning = TypeVar("Meaning")


@dataclass(frozen=True)
class CsvTable:
    """The rows under a header. A method's `row` counts these from 0.

    Names match whatever their case, spaces and punctuation. Once the columns have been taken, show
    the user `account()`, which says which they were, and the warnings gathered in `notes`.
    """

    file: str
    header: Row
    rows: Sequence[Row]
    separator: str = ","
    decimal: str | None = None
    is_windows_text: bool = False
    offers: Collection[str] = ()
    notes: list[str] = field(default_factory=list)
    roles: dict[int, str] = field(default_factory=dict)  # by column that was read: what for, or ""
    units: Row | None = None  # a row of units under the header
    whole: "CsvTable | None" = None  # what `take` took these rows from

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def columns(self) -> list[str]:
        return [cells.tidy(name) for name in self.header.cells]

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def find(self, *names: str) -> str | None:
        """The first of these names that a column has."""
        return next(filter(self.has, names), None)

    def column(self, role: str, *names: str, given: str | None = None, option: str = "") -> str:
        """The heading of the column that holds the `role`, such as "biomass".

        It is the one `given` by the user, or else the only one that has any of the `names`, with
        or without a unit after it. If none or several could serve, the refusal asks for `option`.
        """
        heading = self.optional_column(role, *names, given=given, option=option)
        if heading is None:
            error = self._no_column(names[0])
            error.cause = f"Name the column of the {role} with {option}." if option else ""
            raise error
        return heading

    def optional_column(
        self, role: str, *names: str, given: str | None = None, option: str = ""
    ) -> str | None:
        """As `column`, but None if no column has any of the `names`."""
        if given is not None:
            places = self._matches(given) or self._known_as([given])
            if not places:
                raise self._no_column(given)
        else:
            places = [place for place in self._known_as(names) if not self._counts_rows(place)]
        if len(places) > 1:
            headings = " and ".join(repr(self.columns[place]) for place in places)
            remedy = f"choose with {option}" if option else "rename all but one"
            message = f"columns {headings} could each be the {role}; {remedy}"
            raise InputError(message, self._place(self.header))
        if not places:
            return None
        self.roles[places[0]] = role
        return self.columns[places[0]]

    def year_column(self, given: str | None = None, option: str = "") -> Column:
        """The column `year` or its like; else `season` or R's row names, if they are years."""
        if given is None and self.has("year"):
            given = "year"
        if heading := self.optional_column("year", *cells.YEAR_NAMES, given=given, option=option):
            return heading
        for place in [*self._matches("season"), *filter(self._is_row_names, [0])]:
            texts = set(map(str.strip, self._cells(place)))
            if all(re.fullmatch(r"[12]\d{3}", text) or cells.crab_year(text) for text in texts):
                self.roles[place] = "year"
                return self.columns[place] or place
        return self.column("year", "year", option=option)

    def unit_of(self, column: Column) -> str:
        """The unit of weight or numbers in a column's heading, or under it; "" if there is none."""
        return cells.name_and_unit(self._heading_with_unit(self.position(column)))[1]

    def unused(self) -> list[int]:
        """The positions of the columns that have not been read, other than R's row names."""
        return [
            place
            for place, heading in enumerate(self.columns)
            if heading and place not in self.roles and not self._is_row_names(place)
        ]

    def account(self) -> str:
        """A sentence that says which column was taken for what, and which were left."""
        taken = []
        for place, role in sorted(self.roles.items()):
            heading = self.columns[place] or f"column {place + 1}"
            is_evident = cells.key(role) in ("", cells.key(heading))
            taken.append(heading if is_evident else f"{heading} as the {role}")
        sentence = f"From {Path(self.file).name}, used: {_first_few(taken, 20)}."
        if unused := [self.columns[place] for place in self.unused()]:
            sentence += f" Not used: {_first_few(unused, 12)}."
        return sentence

    def position(self, column: Column) -> int:
        if isinstance(column, int):
            return column
        matches = self._matches(column)
        if len(matches) == 1:
            return matches[0]
        if matches:
            places = " and ".join(str(place + 1) for place in matches)
            message = f"columns {places} are each named {column!r}; rename all but one"
            raise InputError(message, self._place(self.header))
        raise self._no_column(column)

    def take(self, rows: Iterable[int]) -> "CsvTable":
        """These rows, which keep their numbers in the file."""
        whole = self if self.whole is None else self.whole
        return replace(self, rows=[self.rows[row] for row in rows], whole=whole)

    def place(self, row: int) -> Location:
        return self._place(self.rows[row])

    def error(self, row: int, column: Column, message: str) -> InputError:
        """The error to raise for one cell."""
        return InputError(self._about(row, column, message), self.place(row))

    def refuse(self, is_bad: Iterable[bool], column: Column, message: str) -> None:
        """Raise for the marked rows, if any. `{}` in the message stands for the cell."""
        bad = np.flatnonzero(np.fromiter(is_bad, bool)).tolist()
        if not bad:
            return
        errors = [
            self.error(row, column, self._quoting(row, column, message))
            for row in bad[:_MOST_NAMED]
        ]
        if len(bad) > _MOST_NAMED:
            errors[-1].cause = f"So too in {len(bad) - _MOST_NAMED:,} more rows."
        raise errors[0] if len(errors) == 1 else Problems(errors)

    def note(self, warning: str) -> None:
        """Add a warning to `notes`, once."""
        if warning not in self.notes:
            self.notes.append(warning)

    def warn(self, is_odd: Iterable[bool], column: Column, message: str) -> None:
        """As `refuse`, but one warning in `notes`, which names the first row and lists the rest."""
        odd = np.flatnonzero(np.fromiter(is_odd, bool)).tolist()
        if not odd:
            return
        note = (
            f"{self.file}, {self._about(odd[0], column, self._quoting(odd[0], column, message))}."
        )
        if others := [str(self.rows[row].number) for row in odd[1:]]:
            note += f" So too in {'rows' if others[1:] else 'row'} {_first_few(others, 5)}."
        self.note(note)

    def refuse_repeats(self, column: Column, keys: Iterable[Hashable], what: str) -> None:
        """Raise if two rows have the same key. `what` names it, as in "year and stratum"."""
        first_with: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if (first := first_with.setdefault(key, row)) != row:
                message = f"{{}} comes twice: row {self.rows[first].number} has this {what} too"
                raise self.error(row, column, self._quoting(row, column, message))

    def refuse_subtotals(self) -> None:
        """Raise for the rows that sum others up, which would count those twice."""
        if subtotals := subtotal_rows(self.columns, self.rows):
            column, rows = subtotals
            message = "this row is a total of other rows, which would count twice; delete it"
            self.refuse((row in rows for row in range(len(self))), column, message)

    def texts(self, column: Column) -> list[str]:
        """The cells as they stand, without stray spaces."""
        raw = self._read(column)
        text = {cell: cells.tidy(cell) for cell in dict.fromkeys(raw)}
        foreign = next((cell for cell in text.values() if not cell.isascii()), None)
        if self.is_windows_text and foreign:
            option = ", or give --encoding" if "--encoding" in self.offers else ""
            self.note(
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
        if errors := set(filter(cells.is_error, label)):
            message = "{} is a spreadsheet's error, and was taken as a name like any other"
            self.warn((text in errors for text in texts), column, message)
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
        divides: bool = False,
    ) -> np.ndarray:
        """Finite numbers within the limits, with NaN for a blank or NA if `missing` allows that.

        Huge numbers are refused. So are tiny ones, if they must be `above` a limit, or if the
        caller `divides` by those that are not 0.
        """
        raw = self._read(column)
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
            self.note(f"{self.file}: {grouped.strip()} was read as {value[grouped]:.12g}.")
        values = np.array([value[cell] for cell in raw], dtype=float)
        if whole:
            self.refuse(values % 1 > 0, column, "{} is not a whole number")
        if least is not None:
            self.refuse(values < least, column, f"{{}} is under {least:g}")
        if above is not None:
            self.refuse(values <= above, column, f"{{}} must be over {above:g}")
        if most is not None:
            self.refuse(values > most, column, f"{{}} is over {most:g}")
        self.refuse(np.abs(values) > LARGEST_NUMBER, column, "{} is too large to be real")
        if above is not None or divides:
            is_tiny = (values > 0) & (values < 1 / LARGEST_NUMBER)
            self.refuse(is_tiny, column, "{} is too small to be real")
        return values

    def integers(self, column: Column, *, least: float = -1e15, most: float = 1e15) -> np.ndarray:
        return self.numbers(column, least=least, most=most, whole=True).astype(np.int64)

    def years(
        self, column: Column | None = None, *, least: int = YEARS[0], most: int = YEARS[1]
    ) -> np.ndarray:
        """Years, in which the crab year 2013/14 stands for 2013. By default, of `year_column`."""
        column = self.year_column() if column is None else column
        self._refuse_missing(column)
        texts, mark = self.texts(column), self._column_mark(self.position(column)) or "."
        year = {text: cells.crab_year(text) or cells.number(text, mark) for text in set(texts)}
        years = np.array([year[text] for text in texts], dtype=float)
        self.refuse(~(years % 1 == 0), column, "{} is not a year, such as 2024 or 2024/25")
        self.refuse(years < least, column, f"{{}} is under {least}")
        self.refuse(years > most, column, f"{{}} is over {most}")
        return years.astype(np.int64)

    def cvs(self, column: Column, *, missing: bool = False) -> np.ndarray:
        """CVs as fractions, though the cells or the heading give percentages. One may be 0."""
        place = self.position(column)
        has_sign = np.array([text.endswith("%") for text in self.texts(place)])
        values = self._without("%", place).numbers(place, missing=missing, least=0)
        is_headed = bool(re.search(r"%|percent|pct", self._heading_with_unit(place), re.IGNORECASE))
        if is_headed and not has_sign.any() and not (values > 1).any():
            message = f"column {self.columns[place]!r} seems to hold fractions; head it cv if so"
            raise InputError(message, self._place(self.header))
        values = np.where(has_sign | is_headed, values / 100, values)
        self.refuse((values > 0) & (values < _CVS[0]), place, "{} is too small to be a CV")
        self.refuse(values > _CVS[1], place, "{} is too large to be a CV")
        return values

    def amounts(
        self, column: Column, unit: str | None = None, *, missing: bool = False
    ) -> tuple[np.ndarray, str]:
        """Weights or numbers of crab, all in one unit, and that unit; "" if nothing names it.

        The column's heading may name its unit, as `MMB (t)` does, or a column `unit` may name each
        row's. They are converted to `unit`, or without it to the unit that most rows have.
        """
        values = self.numbers(column, missing=missing, least=0)
        heading = self.columns[self.position(column)]
        headed = self.unit_of(column)
        unit_column = self.optional_column("unit", "unit", "units", "weight_unit")
        named = self.texts(unit_column) if unit_column else [""] * len(self)
        own = [headed if cells.is_missing(each) else each for each in named]
        in_use = Counter(each for each, value in zip(own, values, strict=True) if value > 0)
        if not any(in_use):
            return values, unit or headed
        unit = unit or next(each for each, _ in in_use.most_common() if each)

        def factor(source: str) -> float:
            if cells.key(source) == cells.key(unit):
                return 1.0
            size = tonnes_in if tonnes_in(unit) else crab_in
            return (size(source) or math.nan) / (size(unit) or math.nan)

        factor_of = {each: factor(each) if each else math.nan for each in set(own)}
        factors = np.where(values > 0, [factor_of[each] for each in own], 1.0)
        if unit_column:
            self.refuse(np.isnan(factors), unit_column, f"{{}} can't be converted to {unit}")
            differs = (values > 0) & ~np.isclose(factors, factor(headed) if headed else factors)
            self.refuse(differs, unit_column, f"{{}} is not the unit of the heading {heading!r}")
        elif np.isnan(factors).any():
            message = f"column {heading!r} is in {headed}, which can't be converted to {unit}"
            raise InputError(message, self._place(self.header))
        return values * factors, unit

    def _heading_with_unit(self, place: int) -> str:
        unit = self.units.cells[place].strip(" -") if self.units else ""
        return f"{self.columns[place]} ({unit})" if unit else self.columns[place]

    def _without(self, suffix: str, place: int) -> "CsvTable":
        """The table with this taken off the end of a column's cells."""
        rows = []
        for row in self.rows:
            bare = row.cells[place].rstrip().removesuffix(suffix)
            rows.append(row._replace(cells=(*row.cells[:place], bare, *row.cells[place + 1 :])))
        return replace(self, rows=rows)

    def _no_column(self, name: str) -> InputError:
        named = [heading for heading in self.columns if heading]
        close = get_close_matches(name, named, n=1)
        hint = f"Is it {close[0]!r}?" if close else f"The columns are {', '.join(named[:40])}."
        if close and self._counts_rows(self.columns.index(close[0])):
            hint = f"The column {close[0]!r} only numbers the rows."
        return InputError(f"there is no column {name!r}. {hint}", self._place(self.header))

    def _known_as(self, names: Iterable[str]) -> list[int]:
        keys = set(map(cells.key, names))
        return [n for n, heading in enumerate(self.columns) if keys & cells.heading_keys(heading)]

    def _counts_rows(self, place: int) -> bool:
        """Whether this is a first column of row numbers, which is often headed `index`."""
        rows = (self if self.whole is None else self.whole).rows
        if place > 0 or len(rows) < 3 or cells.key(self.columns[0]) not in ("index", "n", "no"):
            return False
        codes = {cells.code(row.cells[0], ".") for row in rows}
        return any(codes == set(map(str, range(first, first + len(rows)))) for first in (0, 1))

    def _is_row_names(self, place: int) -> bool:
        return place == 0 and bool(_ROW_NAMES.fullmatch(self.columns[0]))

    def _about(self, row: int, column: Column, message: str) -> str:
        position = self.position(column)
        name = self.columns[position] or position + 1
        return f"row {self.rows[row].number}, column {name}: {message}"

    def _quoting(self, row: int, column: Column, message: str) -> str:
        cell = self.rows[row].cells[self.position(column)]
        return message.replace("{}", repr(cells.tidy(cell)[:60]))

    def _read(self, column: Column) -> list[str]:
        """A column's cells. It now counts as used."""
        self.roles.setdefault(self.position(column), "")
        return self._cells(column)

    def _matches(self, name: str) -> list[int]:
        exact = [place for place, other in enumerate(self.columns) if other == name]
        keys = map(cells.key, self.columns)
        return exact or [place for place, key in enumerate(keys) if key and key == cells.key(name)]

    def _cells(self, column: Column) -> list[str]:
        position = self.position(column)
        return [row.cells[position] for row in self.rows]

    def _place(self, row: Row) -> Location:
        return Location(self.file, row.line, self.separator.join(row.cells))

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
        option = ", or give --decimal" if "--decimal" in self.offers else ""
        self.refuse(
            (cell in doubtful for cell in raw),
            column,
            "the mark in {} could be a decimal mark or a thousands separator; "
            f"save the numbers without thousands separators or with four decimals{option}",
        )
        return "."


def read_table(
    source: Path | str,
    expect: Iterable[str] = (),
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    short_rows: bool = False,
    subtotals: bool = False,
    offers: Collection[str] = (),
) -> CsvTable:
    """The table in a CSV file or an .xlsx workbook, which has at least one row.

    `expect` holds names that the header may have, by which it is told from titles above it, and
    its sheet from the others. `sheet`, `decimal` ("." or ",") and `encoding` settle what the file
    may leave open; messages suggest those of --sheet, --decimal and --encoding that the command
    `offers`. With `short_rows`, a row may end before the header does. A last row of totals is left
    out, and any other row of totals is refused unless `subtotals` allows them.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    file, content, expected = str(source), _content(Path(source)), set(map(cells.key, expect))
    if content.startswith(b"PK\x03\x04"):
        from gmacspy.tables.workbook import read_workbook

        text = read_workbook(
            content, file, expected, sheet, offers_sheet="--sheet" in offers, mark=decimal or "."
        )
    elif sheet is not None:
        raise InputError(f"{file} is not a workbook, so it has no sheet {sheet!r}")
    else:
        text = read_csv(content, file, expected, encoding)
    return _table(text, decimal, offers, short_rows=short_rows, subtotals=subtotals)


def table_in_memory(columns: Any, *, subtotals: bool = False) -> CsvTable:
    """The table of a dict of columns or a DataFrame. Its first row is row 2, as in a file."""
    names = list(columns)
    texts = [
        ["" if str(cell) in ("None", "<NA>") else str(cell) for cell in columns[name]]
        for name in dict.fromkeys(names)
    ]
    header = Row(1, 1, tuple(map(str, names)))
    _refuse_repeated_headings(CsvTable("the table", header, []))
    if len(set(map(len, texts))) != 1 or not texts[0]:
        raise InputError("the table's columns must have one length, and at least one row")
    rows = [Row(n, n, row) for n, row in enumerate(zip(*texts, strict=True), 2)]
    return _table(Sheet("the table", header, rows), ".", (), subtotals=subtotals)


def _content(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path} is over {LARGEST_FILE // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"can't read {path}: {error.strerror}") from None


def _table(
    sheet: Sheet,
    decimal: str | None,
    offers: Collection[str],
    *,
    short_rows: bool = False,
    subtotals: bool,
) -> CsvTable:
    header, notes = sheet.header, list(sheet.notes)
    rows = [row for row in sheet.rows if not _is_comment(row, header)]
    if _has_unheaded_row_names(header, rows):
        header = header._replace(cells=("", *header.cells))
    table = CsvTable(
        sheet.file, header, [], sheet.separator, decimal, sheet.is_windows_text, offers, notes
    )
    if not rows:
        raise InputError("there are no rows under this header", table._place(header))
    _refuse_repeated_headings(table)
    rows = [_fitted(row, table, short_rows) for row in rows]
    if _starts_with_units(rows):
        units = rows.pop(0)
        table = replace(table, units=units)
        if named := [cell.strip() for cell in units.cells if cell.strip(" -")]:
            table.note(f"{sheet.file}: row {units.number} was taken as units: {', '.join(named)}.")
    if ends_with_total(table.columns, rows):
        notes.append(f"{sheet.file}: row {rows.pop().number} holds totals, and was left out.")
    table = replace(table, rows=rows)
    if not subtotals:
        table.refuse_subtotals()
    return table


def _is_comment(row: Row, header: Row) -> bool:
    is_marked = row.cells[0].startswith("#")
    return is_marked and (row.width == 1 or len(row.cells) != len(header.cells))


def _has_unheaded_row_names(header: Row, rows: Sequence[Row]) -> bool:
    """R's write.table gives each row a name, and the header no cell for it."""
    if not all(len(row.cells) == len(header.cells) + 1 for row in rows):
        return False
    names = [row.cells[0].strip() for row in rows]
    are_row_numbers = names == [str(number) for number in range(1, len(rows) + 1)]
    # A decimal comma without quotation marks also makes one cell more, after a first of years.
    is_years = cells.key(header.cells[0]) in cells.YEAR_KEYS
    seconds = (row.cells[1].strip() for row in rows)
    has_moved_years = is_years and all(re.match(r"(19|20)\d\d(\D|$)", cell) for cell in seconds)
    return any(row.cells[-1].strip() for row in rows) and (are_row_numbers or has_moved_years)


def _starts_with_units(rows: Sequence[Row]) -> bool:
    """Whether the first row holds units alone, with a number under one of them."""
    if len(rows) < 2 or not all(map(cells.is_unit, rows[0].cells)):
        return False
    pairs = zip(rows[0].cells, rows[1].cells, strict=True)
    return any(unit.strip() and re.match(r"\s*[\d.]", value) for unit, value in pairs)


def _refuse_repeated_headings(table: CsvTable) -> None:
    """readr tells repeated headings apart by their positions, as in `138...3` and `138...4`."""
    headings = [re.sub(r"\.\.\.\d+$", "", heading) for heading in table.columns]
    for heading, count in Counter(filter(None, headings)).items():
        if count > 1:
            places = " and ".join(str(n) for n, other in enumerate(headings, 1) if other == heading)
            message = f"columns {places} are each named {heading!r}; rename all but one"
            raise InputError(message, table._place(table.header))


def _fitted(row: Row, table: CsvTable, short_rows: bool) -> Row:
    """The row with a cell for each column. One too many or too few may have moved the others."""
    count, size = len(row.cells), len(table.header.cells)
    if count == size:
        return row
    named = table.header.width
    if row.width > size or (count < named and not short_rows):
        noun = "cell" if count == 1 else "cells"
        message = f"row {row.number} has {count} {noun}, and the header {named}"
        if count > size and table.separator == ",":
            message += "; a cell that holds a comma must be in quotation marks"
        raise InputError(message, table._place(row))
    return row._replace(cells=(*row.cells, *[""] * size)[:size])


def _first_few(words: Sequence[str], most: int) -> str:
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest

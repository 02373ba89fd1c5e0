"""The records that a command reads, the conditions that choose among them, and those left out."""

import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.prepared import Prepared, Shown, listed
from gmacspy.tables import csv_cells
from gmacspy.tables import table as tidy
from gmacspy.tables.csv_table import CsvTable, read_table, table_in_memory

Source = str | PathLike[str] | Any  # a CSV file, or columns by name such as a pandas DataFrame
Names = str | Sequence[str]
EACH_ROW = "1"  # in place of a column of counts, where a row is one crab

_CONDITION = re.compile(r"\s*(.+?)\s*(<=|>=|!=|==|=|<|>)\s*(.*?)\s*")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class RecordOptions(TypedDict, total=False):
    """Options of every command. `keep` holds conditions such as `sex=1` or `year>=2005`."""

    keep: Names
    decimal: str | None
    encoding: str | None


class Records:
    """The main table of a command, after `keep`, with an account of each row that is left out."""

    def __init__(
        self, source: Source, expect: Iterable[str | None], **reading: Unpack[RecordOptions]
    ):
        self.inputs: list[Path] = []
        self.warnings: list[str] = []
        self.steps: list[dict[str, Any]] = []
        self._dropped: list[dict[str, Any]] = []
        self._tables: list[CsvTable] = []
        self._reading = reading
        self.table = self.read(source, expect)
        self.rows_read = len(self.table)
        for condition in several(reading.get("keep", ())):
            is_kept = self.meeting([condition])
            if not is_kept.any():
                raise InputError(f"no row of {self.table.file} is left by {condition}")
            self.drop(row_numbers(self.table)[~is_kept], f"not {condition}")
            self.table = self.table.take(np.flatnonzero(is_kept).tolist())

    def read(self, source: Source, expect: Iterable[str | None]) -> CsvTable:
        """A table that goes with the records, read in the same way."""
        if isinstance(source, str | PathLike):
            self.inputs.append(Path(source))
            table = read_table(
                Path(source),
                filter(None, expect),
                decimal=self._reading.get("decimal"),
                encoding=self._reading.get("encoding"),
                offers=("--decimal", "--encoding"),
            )
        else:
            table = table_in_memory(source)
        self._tables.append(table)
        return table

    def meeting(self, conditions: Names, table: CsvTable | None = None) -> np.ndarray:
        """Which rows meet every condition. A blank is neither over nor under any number."""
        table = self.table if table is None else table
        meets = np.ones(len(table), bool)
        for condition in several(conditions):
            if not (parts := _CONDITION.fullmatch(condition)):
                raise InputError(f"{condition!r} is not a condition, such as sex=1 or size>135")
            column, sign, value = parts.groups()
            if sign in _ORDERS:
                if (limit := csv_cells.number(value, ".")) is None:
                    raise InputError(f"{value!r} in {condition!r} is not a number")
                meets &= _ORDERS[sign](table.numbers(column, missing=True), limit)
                continue
            labels = table.labels(column, missing=True, alike=True)
            levels = {label: level_key(label) for label in set(labels)}
            wanted = {level_key(word): word for word in value.split(",")}
            if absent := [word for key, word in wanted.items() if key not in levels.values()]:
                self.warnings.append(f"In {condition}, no row has {listed(map(repr, absent))}.")
            meets &= np.array([levels[label] in wanted for label in labels]) != (sign == "!=")
        return meets

    def drop(self, rows: np.ndarray, reason: str) -> None:
        """Note that the rows with these numbers in the file were left out."""
        if len(rows):
            self.steps.append({"reason": reason, "dropped": len(rows)})
            self._dropped += [{"row": row, "reason": reason} for row in rows.tolist()]

    def complete(self, rows: np.ndarray, blanks: Mapping[str, np.ndarray]) -> np.ndarray:
        """Which rows have a value in every column. The others are noted, with a warning."""
        is_whole = np.ones(len(rows), bool)
        for column, is_blank in blanks.items():
            if len(lost := rows[is_blank & is_whole]):
                self.drop(lost, f"no {column}")
                which = f"row {lost[0]}" if len(lost) == 1 else f"rows {listed(lost, 5)}"
                self.warnings.append(f"Left out for want of a value in column {column}: {which}.")
            is_whole &= ~is_blank
        return is_whole

    def prepared(self, command: str, title: str, **found: Any) -> Prepared:
        """The command's result, with the account of how its records were read."""
        account = {"keep": several(self._reading.get("keep", ())), "rows_read": self.rows_read}
        found["summary"] = account | {"dropped": self.steps} | found["summary"]
        found["tables"] |= {
            "dropped_counts": tidy.Table(self.steps),
            "dropped": tidy.Table(self._dropped),
        }
        caption = f"Of {self.rows_read:,} rows, in this order. dropped.csv names each."
        found["page"] = [*found["page"], Shown("dropped_counts", "Rows dropped", caption)]
        notes = [note for table in self._tables for note in table.notes]
        return Prepared(
            command=command,
            title=title,
            inputs=self.inputs,
            warnings=[*notes, *self.warnings],
            **found,
        )


def several(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def column_names(names: Names) -> list[str]:
    """Names given one by one, or with commas between them."""
    return [name.strip() for each in several(names) for name in each.split(",") if name.strip()]


def level_key(label: object) -> str:
    """Equal for a level in the records and the same level as a user types it."""
    text = csv_cells.tidy(str(label))
    return "" if csv_cells.is_missing(text) else csv_cells.code(text, ".") or text.casefold()


def row_numbers(table: CsvTable) -> np.ndarray:
    return np.array([row.number for row in table.rows], dtype=int)


def years_in(table: CsvTable, column: str) -> np.ndarray:
    """Years, of which a season such as 2005/06 counts as its first."""
    texts = table.texts(column)
    seasons = {text: re.fullmatch(r"(\d{4})[/-](\d{2}|\d{4})", text) for text in set(texts)}
    first = {t: int(m[1]) for t, m in seasons.items() if m and (int(m[2]) - int(m[1])) % 100 == 1}
    if len(first) == len(seasons):
        return np.array([first[text] for text in texts])
    return table.integers(column, least=1, most=9999)


def counts_in(table: CsvTable, count: str, *, missing: bool = False) -> np.ndarray:
    if count == EACH_ROW and not table.has(count):
        return np.ones(len(table))
    return table.numbers(count, least=0, missing=missing)


def counted(table: CsvTable, is_counted: np.ndarray, count: str, rate: str | None) -> np.ndarray:
    """Counts times their subsampling rates in the rows that count, and 0 in the others."""
    values = np.where(is_counted, counts_in(table, count, missing=True), 0.0)
    table.refuse(np.isnan(values), count, "a value is needed here; write 0 for no crab")
    if rate is None:
        return values
    rates = table.numbers(rate, least=0, missing=True)
    table.refuse((values > 0) & ~(rates > 0), rate, "a rate over 0 is needed here")
    return np.where(values > 0, values * rates, 0.0)


class Groups:
    """Rows that agree in some columns, such as the crab of one pot, in order of first row."""

    def __init__(self, table: CsvTable, *keys: Iterable[Any]) -> None:
        numbers: dict[tuple[Any, ...], int] = {}
        rows = zip(*(k.tolist() if isinstance(k, np.ndarray) else k for k in keys), strict=True)
        self.of_row = np.array([numbers.setdefault(row, len(numbers)) for row in rows], dtype=int)
        self.keys = list(numbers)
        self.first = np.unique(self.of_row, return_index=True)[1]
        self._table = table

    def __len__(self) -> int:
        return len(self.keys)

    def sum(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_row, values, len(self))

    def shared(self, values: np.ndarray, column: str, group: str) -> np.ndarray:
        """Each group's value in a column, on which its rows must agree where they have one."""
        is_given = values != "" if values.dtype == object else ~np.isnan(values)
        given = np.flatnonzero(is_given)
        source = self.first.copy()
        groups, places = np.unique(self.of_row[given], return_index=True)
        source[groups] = given[places]
        if len(odd := np.flatnonzero(is_given & (values != values[source][self.of_row]))):
            other = self._table.rows[source[self.of_row[odd[0]]]].number
            message = f"this differs from row {other}, which is of the same {group}"
            raise self._table.error(int(odd[0]), column, message)
        return values[source]

    def refuse_repeats(self, column: str | int, group: str) -> None:
        """Raise unless each group is a single row."""
        if len(again := np.flatnonzero(self.first[self.of_row] != np.arange(len(self.of_row)))):
            other = self._table.rows[self.first[self.of_row[again[0]]]].number
            raise self._table.error(int(again[0]), column, f"row {other} has this {group} too")


def check_range(name: str, value: float | None, least: float, most: float = np.inf) -> None:
    if value is not None and not (least <= value <= most and np.isfinite(value)):
        span = f"at least {least:g}" if most == np.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be {span}, not {value}")


def check_choice(name: str, value: object, choices: Iterable[object]) -> None:
    if value not in (choices := list(choices)):
        raise InputError(f"{name} must be one of {listed(filter(None, choices))}, not {value!r}")

"""The tables that a command reads, with an account of the columns used and the rows left out."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.conditions import Condition, blanks_in
from gmacspy.preparation.options import Names, several
from gmacspy.preparation.prepared import Prepared, Shown, listed
from gmacspy.tables.csv_table import CsvTable, read_table, table_in_memory
from gmacspy.tables.slips import warn_of_far_years, warn_of_outliers
from gmacspy.tables.table import Table

Source = str | PathLike[str] | Any  # a file, or columns by name such as a pandas DataFrame


class RecordOptions(TypedDict, total=False):
    """Options of every command. `keep` holds conditions such as `sex=1` or `year>=2005`."""

    keep: Names
    sheet: str | None
    decimal: str | None
    encoding: str | None


class Records:
    """The main table of a command, and any others that go with it.

    Call `keep` before taking columns from `table`, and `prepared` to make the result.
    """

    def __init__(
        self, source: Source, expect: Iterable[str | None], **reading: Unpack[RecordOptions]
    ):
        self.inputs: list[Path] = []
        self.warnings: list[str] = []
        self._steps: list[dict[str, Any]] = []
        self._dropped: list[dict[str, Any]] = []
        self._tables: list[CsvTable] = []
        self._reading = reading
        self.table = self.as_read = self.read(source, expect, is_main=True)

    def read(
        self, source: Source, expect: Iterable[str | None], *, is_main: bool = False
    ) -> CsvTable:
        """A table that goes with the records, read in the same way."""
        sheet = self._reading.get("sheet") if is_main else None
        if isinstance(source, str | PathLike):
            if Path(source) not in self.inputs:
                self.inputs.append(Path(source))
            table = read_table(
                Path(source),
                filter(None, expect),
                sheet=sheet,
                decimal=self._reading.get("decimal"),
                encoding=self._reading.get("encoding"),
                subtotals=is_main,  # until `keep`, whose conditions may leave them out
                offers=["--decimal", "--encoding", *(["--sheet"] if is_main else [])],
            )
        elif sheet is not None:
            raise InputError("a sheet is a part of a workbook, and these records are not a file")
        else:
            table = table_in_memory(source, subtotals=is_main)
        self._tables.append(table)
        return table

    def keep(self, conditions: Sequence[Condition]) -> None:
        """Leave out the rows that fail a condition. Any subtotals among the rest are refused."""
        for condition in conditions:
            table, is_kept = self.table, condition.met_by(self.table)
            if not is_kept.any():
                raise InputError(f"no row of {table.file} is left by {condition.text}")
            table.warn(
                ~is_kept & blanks_in(table, condition.column),
                condition.column,
                f"this is blank, so the row does not meet {condition.text} and was left out",
            )
            self.keep_rows(is_kept, f"not {condition.text}")
        self.table.refuse_subtotals()

    def keep_rows(self, is_kept: np.ndarray, reason: str) -> None:
        """Leave the other rows out of `table`, for this reason."""
        self.drop(row_numbers(self.table)[~is_kept], reason)
        self.table = self.table.take(np.flatnonzero(is_kept).tolist())

    def drop(self, rows: np.ndarray, reason: str) -> None:
        """Note that the rows with these numbers in the file were left out."""
        if len(rows):
            self._steps.append({"reason": reason, "dropped": len(rows)})
            self._dropped += [{"row": row, "reason": reason} for row in rows.tolist()]

    def complete(self, rows: np.ndarray, blanks: Mapping[str, np.ndarray]) -> np.ndarray:
        """Which rows have a value in every column. The others are noted, with a warning."""
        is_complete = np.ones(len(rows), bool)
        for column, is_blank in blanks.items():
            lost = rows[is_blank & is_complete]
            if len(lost):
                self.drop(lost, f"no {column}")
                self.warnings.append(
                    f"Left out because of a blank in column {column}: {rows_in_words(lost)}."
                )
            is_complete &= ~is_blank
        return is_complete

    def prepared(
        self,
        command: str,
        title: str,
        *,
        summary: dict[str, Any],
        tables: dict[str, Table],
        page: Sequence[Shown],
        files: dict[str, str],
        findings: Sequence[str] = (),
        problems: Sequence[str] = (),
    ) -> Prepared:
        """The command's result, with the account of how its records were read."""
        columns = [table.account() for table in self._tables]
        account = {
            "keep": several(self._reading.get("keep", ())),
            "rows_read": len(self.as_read),
            "dropped": self._steps,
            "columns_used": columns,
        }
        dropped = {"dropped_counts": Table(self._steps), "dropped": Table(self._dropped)}
        caption = f"Of {len(self.as_read):,} rows, in this order. dropped.csv names each."
        notes = [note for table in self._tables for note in table.notes]
        return Prepared(
            command=command,
            title=title,
            summary=account | summary,
            tables=tables | dropped,
            page=[*page, Shown("dropped_counts", "Rows dropped", caption)],
            findings=[*findings, *columns],
            files={**files},
            warnings=[*notes, *self.warnings],
            problems=list(problems),
            inputs=self.inputs,
        )


def heading(table: CsvTable, role: str, option: str, name: str | None, *usual: str) -> str:
    """The column for a `role`: the `name` that the user gave, or one of its `usual` names.

    A `name` that is the first of the usual ones is the option's default, and may be absent.
    """
    is_default = name is None or (bool(usual) and name == usual[0] and not table.has(name))
    return table.column(role, *usual, given=None if is_default else name, option=option)


def year_heading(table: CsvTable, year: str) -> str | int:
    return table.year_column(None if year == "year" else year, "--year")


def years_in(table: CsvTable, year: str) -> np.ndarray:
    """Years, of which a season such as 2005/06 counts as its first. A far one draws a warning."""
    column = year_heading(table, year)
    years = table.years(column, least=1, most=9999)
    warn_of_far_years(table, column, years)
    return years


def summed_by(table: CsvTable, column: str, *keys: Iterable[Any]) -> dict[tuple[Any, ...], float]:
    """The sum of a column for each key, as of a fleet's pot lifts by year."""
    has_units = table.has("unit") or table.has("units")
    values = table.amounts(column)[0] if has_units else table.numbers(column, least=0)
    groups = Groups(table, *keys)
    warn_of_outliers(table, column, values, gap=30, low=False)
    warn_of_repeated_rows(table, column, values)
    return dict(zip(groups.keys, groups.sum(values).tolist(), strict=True))


def warn_of_repeated_rows(table: CsvTable, column: str, values: np.ndarray) -> None:
    """In a table of totals, a row that is the same as another was probably pasted twice."""
    alike = Groups(table, (row.cells for row in table.rows))
    is_repeat = alike.first[alike.of_row] != np.arange(len(table))
    message = "this row is the same as an earlier one, and both were added up"
    table.warn(is_repeat & (values > 0), column, message)


def row_numbers(table: CsvTable) -> np.ndarray:
    return np.array([row.number for row in table.rows], dtype=int)


def rows_in_words(rows: np.ndarray) -> str:
    return f"row {rows[0]}" if len(rows) == 1 else f"rows {listed(rows, 5)}"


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

    def is_alone(self) -> np.ndarray:
        """Which rows are the only one of their group."""
        return np.bincount(self.of_row)[self.of_row] == 1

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

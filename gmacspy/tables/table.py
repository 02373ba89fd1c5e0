"""Tidy tables, as named columns, as CSV and in a notebook; and arrays whose axes have names."""

import csv
import html
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np

MISSING = "NA"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_SHOWN = 20


def rounded(value: float | None) -> str:
    """Five significant digits or all before the point, and a dash for what was not computed."""
    if value is None or not math.isfinite(value):
        return "-"
    if abs(value) < 5e-8:
        return "0"
    return f"{value:.{max(4 - math.floor(math.log10(abs(value))), 0)}f}"


def _cell(value: Any) -> Any:
    kind = type(value)  # the commonest cells first
    if (
        kind is int
        or (kind is float and value - value == 0)
        or (kind is str and value[:1].isalpha())
    ):
        return value
    if isinstance(value, float | np.floating):
        if math.isfinite(value):
            return repr(float(value))
        return MISSING if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    return MISSING if value is None else value


def _column_cells(values: Sequence[Any]) -> Sequence[Any]:
    """`_cell` of each value. A fit writes some 100,000, so a plain column is passed whole."""
    kinds = set(map(type, values))
    if kinds == {int} or (kinds == {float} and math.isfinite(sum(values))):
        return values
    if kinds <= {str, type(None)}:
        texts = {value: _cell(value) for value in set(values)}
        return [texts[value] for value in values]
    return [_cell(value) for value in values]


def csv_text(columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """Numbers in full, and NA for None and NaN, as R reads them.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """
    return _csv_of_cells(columns, (map(_cell, row) for row in rows))


def _csv_of_cells(columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(rows)
    return text.getvalue()


def csv_of_records(records: Sequence[Mapping[str, Any]]) -> str:
    """Each key is a column, in the order met. A record that lacks one has NA there."""
    columns = list(dict.fromkeys(key for record in records for key in record))
    return csv_text(columns, ([record.get(key) for key in columns] for record in records))


@dataclass(frozen=True)
class Cells:
    """A table that is laid out for reading: its headings, and a list of cells for each row.

    Unlike a `Table`'s, its headings may repeat and a column may mix text and numbers.
    """

    columns: list[str]
    rows: list[list[Any]]

    def csv(self) -> str:
        return csv_text(self.columns, self.rows)


class Table(dict[str, np.ndarray]):
    """A tidy table, as NumPy columns by name. `pandas.DataFrame(table)` takes it as it is.

    A missing number is NaN, and missing text is None.

    Parameters
    ----------
    rows
        A dict for each row, from column names to values.
    **columns
        Whole columns by name, in place of `rows`.

    Attributes
    ----------
    rows
        A dict for each row.
    csv
        A method that returns the text of the table's CSV file.
    """

    def __init__(self, rows: Iterable[Mapping[str, Any]] = (), **columns: Any) -> None:
        listed = list(rows)
        names = dict.fromkeys(name for row in listed for name in row)
        self._cells = columns or {name: [row.get(name) for row in listed] for name in names}
        super().__init__({name: _column(cells) for name, cells in self._cells.items()})

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        cells = self._cells
        return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]

    def csv(self) -> str:
        """The table's file: every digit of each number, and NA for what is missing."""
        columns = map(_column_cells, self._cells.values())
        return _csv_of_cells(list(self._cells), zip(*columns, strict=True))

    def __repr__(self) -> str:
        return f"<Table of {len(self.rows)} rows: {', '.join(self)}>"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Iterable[Any]) -> str:
            texts = (f"{c:.6g}" if isinstance(c, float) else "" if c is None else c for c in cells)
            return f"<tr>{''.join(f'<{tag}>{html.escape(str(t))}</{tag}>' for t in texts)}</tr>"

        body = "".join(line("td", map(row.get, self)) for row in self.rows[:_ROWS_SHOWN])
        table = f"<table>{line('th', self)}{body}</table>"
        if len(self.rows) > _ROWS_SHOWN:
            return f"{table}<p>The first {_ROWS_SHOWN} of {len(self.rows)} rows</p>"
        return table


def notes_html(problems: Iterable[str], warnings: Iterable[str]) -> str:
    """For a notebook."""
    failed = (f"<li><b>FAILED: {html.escape(each)}</b></li>" for each in problems)
    return f"<ul>{''.join([*failed, *(f'<li>{html.escape(each)}</li>' for each in warnings)])}</ul>"


def _column(cells: Sequence[Any]) -> np.ndarray:
    kinds = set(map(type, cells))
    has_gaps = type(None) in kinds
    if any(issubclass(kind, str) for kind in kinds) or (has_gaps and kinds & {bool, np.bool_}):
        return np.array(cells, dtype=object)
    return np.array(cells, dtype=float if has_gaps else None)


class NamedArray(np.ndarray):
    """A NumPy array whose axes have names and labels.

    Indexing and arithmetic give plain arrays. For xarray, use
    `xarray.DataArray(array, array.coords, array.dims)`.

    Parameters
    ----------
    values
        The numbers, in any shape that has one for each combination of labels.
    **coords
        The labels of each axis, by its name, in the order of the axes.

    Attributes
    ----------
    coords
        The labels of each axis, by its name.
    dims
        The names of the axes, in order.
    sel
        A method that picks by label, as in `sel(sex="male", year=2020)`.
    """

    coords: Mapping[str, list[Any]] = MappingProxyType({})

    def __new__(cls, values: Any, **coords: Iterable[Any]) -> "NamedArray":
        labels = {name: np.asarray(each).tolist() for name, each in coords.items()}
        array = np.reshape(values, [len(each) for each in labels.values()]).view(cls)
        array.coords = labels
        return array

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.coords)

    def sel(self, **labels: Any) -> Any:
        """Pick by label, as in `sel(sex="male", year=2020)`.

        Parameters
        ----------
        **labels
            The label to pick along each of some axes.

        Returns
        -------
        NamedArray or float
            The array over the other axes, or one number if none is left.
        """
        for name, label in labels.items():
            if name not in self.coords:
                raise KeyError(f"there is no axis {name}; the axes are {', '.join(self.dims)}")
            if label not in self.coords[name]:
                raise KeyError(f"there is no {name} {label!r}; choose from {self.coords[name]}")
        place = tuple(
            own.index(labels[name]) if name in labels else slice(None)
            for name, own in self.coords.items()
        )
        rest = {name: own for name, own in self.coords.items() if name not in labels}
        return NamedArray(self[place], **rest) if rest else float(self[place])

    def __getitem__(self, place: Any) -> Any:
        return np.asarray(self)[place]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> Any:
        if not self.coords:
            return np.asarray(self).__reduce__()
        return partial(NamedArray, **self.coords), (np.asarray(self),)

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(labels)}" for name, labels in self.coords.items())
        values = repr(np.asarray(self))
        return f"<NamedArray ({axes})>\n{values}" if axes else values

"""The header and rows of a sheet of an Excel workbook, as a CSV file of it would have them."""

import io
import re
import warnings
from collections import defaultdict
from datetime import datetime, time
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.workbook import Workbook
from openpyxl.worksheet.worksheet import Worksheet

from gmacspy.errors import InputError
from gmacspy.tables import csv_cells as cells
from gmacspy.tables.csv_layout import ROWS_SEARCHED, Row, Sheet, likeliest_header


def read_workbook(
    content: bytes,
    file: str,
    expected: set[str],
    name: str | None,
    *,
    offers_sheet: bool,
    mark: str,
) -> Sheet:
    """The sheet of this `name`, or else the one whose header has the most expected names.

    Numbers are written with the decimal `mark`, to match any that the sheet holds as text.
    """
    book = _opened(content, file, data_only=True)
    sheet = _named(book, file, name) if name else _likeliest(book, file, expected, offers_sheet)
    if len(book.worksheets) > 1:
        file = f"{file}, sheet {sheet.title}"
    _fill_merged_labels(sheet)
    rows = _rows(sheet, mark)
    if not rows:
        raise InputError(f"{file} is empty")
    header = likeliest_header(rows[:ROWS_SEARCHED], expected)[1]
    rows = [row for row in rows if row.number > header.number]
    if _has_formulas(content):
        _refuse_formulas_without_values(content, file, sheet)
    hidden_numbers = {number for number, row in sheet.row_dimensions.items() if row.hidden}
    hidden = [row.number for row in rows if row.number in hidden_numbers]
    notes = []
    if hidden:
        notes.append(
            f"{file} has hidden or filtered rows ({len(hidden):,}, the first being row "
            f"{hidden[0]}). They were read with the others; delete any that should not count."
        )
    return Sheet(file, header, rows, separator=";", notes=tuple(notes))


def _opened(content: bytes, file: str, **options: bool) -> Workbook:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl leaves out
            return load_workbook(io.BytesIO(content), **options)
    except Exception:  # a damaged file fails in zipfile, the XML parser or openpyxl, in many ways
        raise InputError(
            f"{file} can't be opened as an Excel workbook; save it as .xlsx or CSV"
        ) from None


def _named(book: Workbook, file: str, name: str) -> Worksheet:
    for sheet in book.worksheets:
        if sheet.title.strip().casefold() == name.strip().casefold():
            return sheet
    titles = ", ".join(sheet.title for sheet in book.worksheets)
    raise InputError(f"{file} has no sheet {name!r}. Its sheets are {titles}.")


def _likeliest(book: Workbook, file: str, expected: set[str], offers_sheet: bool) -> Worksheet:
    """Of the sheets that have a header, one that has as many of the names as any other."""
    names = {}
    for sheet in book.worksheets:
        rows = _rows(sheet, most=ROWS_SEARCHED)
        if rows and sheet.sheet_state == "visible":
            names[sheet] = likeliest_header(rows, expected)[0][1]
    if not names:
        raise InputError(f"{file} is empty")
    best = [sheet for sheet, count in names.items() if count == max(names.values())]
    if len(best) > 1:
        titles = " and ".join(repr(sheet.title) for sheet in best)
        remedy = "name it with --sheet" if offers_sheet else "save that sheet as a file of its own"
        raise InputError(f"in {file}, the table could be on any of the sheets {titles}; {remedy}")
    return best[0]


def _rows(sheet: Worksheet, mark: str = ".", most: int | None = None) -> list[Row]:
    """The rows that hold anything, or the first `most` of them.

    openpyxl's public ways to walk a sheet make every cell up to the last that has a format, which
    can be millions more than hold anything.
    """
    filled: dict[int, dict[int, Any]] = defaultdict(dict)
    for (number, column), cell in sheet._cells.items():
        if cell.value is not None and str(cell.value).strip():
            filled[number][column] = cell
    columns = range(1, 1 + max(map(max, filled.values()), default=0))
    rows = []
    for number in sorted(filled)[:most]:
        row = filled[number]
        texts = tuple(_text(row[column], mark) if column in row else "" for column in columns)
        rows.append(Row(number, number, texts))
    return rows


def _text(cell: Any, mark: str) -> str:
    """A number keeps all its digits, however few of them Excel shows."""
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, int | float):
        is_percentage = cell.has_style and cell.number_format.endswith("%")
        text = f"{cells.spelt(round(100 * value, 13))}%" if is_percentage else cells.spelt(value)
        return text.replace(".", mark)
    return cells.visible(str(value))


def _fill_merged_labels(sheet: Worksheet) -> None:
    """A year or a name that is merged down over several rows belongs to each of them.

    Any other number stays in the first row alone, as a catch must not count twice.
    """
    for merged in list(sheet.merged_cells.ranges):
        value = sheet.cell(merged.min_row, merged.min_col).value
        above = (sheet.cell(row, merged.min_col).value for row in range(1, merged.min_row))
        is_label = isinstance(value, str) and cells.number(value, ".") is None
        is_year = any(cells.key(str(heading)) in cells.YEAR_KEYS for heading in above)
        if merged.min_col == merged.max_col and (is_label or is_year):
            sheet.unmerge_cells(merged.coord)
            for row in range(merged.min_row + 1, merged.max_row + 1):
                sheet.cell(row, merged.min_col).value = value


def _has_formulas(content: bytes) -> bool:
    """A quick look, which saves opening most workbooks a second time."""
    with ZipFile(io.BytesIO(content)) as archive:
        parts = [name for name in archive.namelist() if "worksheets/" in name]
        return any(re.search(rb"<(\w+:)?f[ >/]", archive.read(name)) for name in parts)


def _refuse_formulas_without_values(content: bytes, file: str, values: Worksheet) -> None:
    """R and Python write a formula without working it out, and its cell would pass for a blank."""
    formulas = _opened(content, file, read_only=True)
    sheet: Any = formulas[values.title]
    sheet.reset_dimensions()  # some writers state the sheet's size wrongly
    for row in sheet.iter_rows():
        for cell in row:
            if cell.data_type == "f":
                stored = values[cell.coordinate]
                if stored.value is None and stored.data_type == "n":
                    raise InputError(
                        f"{file}: the formula in cell {cell.coordinate} has not been worked out; "
                        "open the workbook in Excel, and save it"
                    )

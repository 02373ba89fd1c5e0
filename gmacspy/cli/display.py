"""The console, and the kinds of table that commands print on it."""

import math
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from gmacspy.tables.table import Cells, rounded

_WIDTH_IN_FILES, _PADDING = 200, 3
figure = rounded


def formatted(value: float | None, layout: str) -> str:
    """A number in a format of Python's, or a dash for none."""
    return "-" if value is None else format(value, layout)


def new_console() -> Console:
    """Names from the user's files are printed as they are, and lines are never folded."""
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def new_table(title: str, *columns: str) -> Table:
    """The first column is text, and the others are numbers."""
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False)
    for number, column in enumerate(columns):
        table.add_column(column, justify="right" if number else "left", overflow="fold")
    return table


def widen(console: Console) -> None:
    if not console.is_terminal:
        console.width = _WIDTH_IN_FILES


def print_rows(console: Console, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A table whose last column is a name. One that does not fit goes on a line of its own."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        cells = [cell.rjust(width) for cell, width in zip(row[:-1], widths, strict=False)]
        numbers = "  ".join(cells)
        is_too_wide = cells and len(numbers) + 2 + len(row[-1]) > console.width
        line = f"{numbers}\n    {row[-1]}" if is_too_wide else "  ".join([*cells, row[-1]])
        console.print(line.rstrip(), style="bold" if row is header else None)
    console.print()


def show_sheet(console: Console, title: str, sheet: Cells, *, decimals: int | None = None) -> None:
    """Without standard errors. Columns that don't fit go on in another block, as in R."""

    def spelt(value: float) -> str:
        if isinstance(value, int):
            return str(value)
        return f"{value:.{decimals}f}" if decimals and math.isfinite(value) else figure(value)

    cells = [[row[0], *map(spelt, row[1:])] for row in sheet.rows]
    names, *columns = (
        column for column in zip(sheet.columns, *cells, strict=True) if column[0][-3:] != " SE"
    )
    widen(console)
    room = max(console.width - max(map(len, names)) - _PADDING, console.width // 2)
    count = max(room // (max(len(cell) for each in columns for cell in each) + _PADDING), 1)
    for first in range(0, len(columns), count):
        head, *rows = zip(names, *columns[first : first + count], strict=True)
        table = new_table(title, *head)
        for column in table.columns[1:]:
            column.no_wrap = True
        for row in rows:
            table.add_row(*row)
        console.print()
        console.print(table)

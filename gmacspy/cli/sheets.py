"""Print a table that has a column for each of several runs."""

import math

from rich.console import Console

from gmacspy.cli.display import figure, new_table
from gmacspy.report.side_by_side import Cells

_WIDTH_IN_FILES = 200
_PADDING = 3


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
    if not console.is_terminal:
        console.width = _WIDTH_IN_FILES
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

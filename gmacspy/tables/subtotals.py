"""Rows that sum up other rows, as a pivot table or a report has them."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from gmacspy.tables import csv_cells as cells
from gmacspy.tables.csv_layout import Row

_TOTAL = re.compile(r"(grand |sub[- ]?)?(totals?|sum)\W*", re.IGNORECASE)
_PERHAPS_TOTAL = re.compile(
    r"(all|combined|overall|both)\b.*|(sub[- ]?)?totals?\b.*|.*\b(sub)?total\W*|\(all\)",
    re.IGNORECASE,
)
_KINDS_OF_CATCH = ("type", "catchtype")  # in which "total" stands beside "retained"
_MOST_SUBTOTALS = 2000


def ends_with_total(headings: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether the last row alone is called a total, and has the sum of some column."""
    *others, last = rows
    called = [
        place
        for place, cell in enumerate(last.cells)
        if _TOTAL.fullmatch(cell.strip()) and cells.key(headings[place]) not in _KINDS_OF_CATCH
    ]
    if len(others) < 2 or not called or any(_TOTAL.match(r.cells[called[0]]) for r in others):
        return False
    for column in zip(*(row.cells for row in rows), strict=True):
        for mark in ".,":
            values = _numbers(column, mark)
            if values[-1] and np.isclose(values[-1], values[:-1].sum(), rtol=1e-9, atol=0):
                return True
    return False


def subtotal_rows(headings: Sequence[str], rows: Sequence[Row]) -> tuple[int, set[int]] | None:
    """The position of the column that marks rows as totals, and those rows; or None.

    A row called "Total" or "Subtotal" among rows of other names is one. So are rows called "All" or
    "2021 total", or left without a name, if they have the sums of the other rows.
    """
    columns = list(zip(*(row.cells for row in rows), strict=True))
    for place, column in enumerate(columns):
        if cells.key(headings[place]) in _KINDS_OF_CATCH:
            continue
        levels = set(column)
        totals = {level for level in levels if _TOTAL.fullmatch(level.strip())}
        blanks = set(filter(cells.is_missing, levels))
        names = levels - totals - blanks
        if totals and names:
            return place, {row for row, cell in enumerate(column) if cell in totals}
        perhaps = {level for level in names if _PERHAPS_TOTAL.fullmatch(level.strip())}
        if blanks and not perhaps and _holds_names(names):
            perhaps = blanks
        marked = [row for row, cell in enumerate(column) if cell in perhaps]
        is_few = 0 < len(marked) <= min(_MOST_SUBTOTALS, len(rows) / 3)
        if is_few and any(_are_sums(_numbers(other), marked) for other in columns):
            return place, set(marked)
    return None


def _holds_names(levels: set[str]) -> bool:
    return bool(levels) and all(re.search(r"[^\W\d_eE]", level) for level in levels)


def _numbers(column: Sequence[str], mark: str = ".") -> np.ndarray:
    """With 0 for what is not a number."""
    number = cache(lambda cell: cells.number(cell, mark) or cells.number(cell, ",") or 0.0)
    return np.clip([number(cell) for cell in column], -1e100, 1e100)


def _are_sums(values: np.ndarray, marked: Sequence[int]) -> bool:
    """Whether each marked row is the sum of the rows above it, or each of those below it.

    The last may be the sum of all; or together they may be, wherever they stand. A sum of one row,
    or of a few crab, could be chance.
    """
    blocks = np.split(values, marked)
    blocks = [blocks[0], *(block[1:] for block in blocks[1:])]
    totals, grand_total = values[list(marked)], sum(block.sum() for block in blocks)
    if len(totals) > 1 and grand_total >= 20 and np.isclose(totals.sum(), grand_total, rtol=1e-4):
        return True
    for parts in (blocks[:-1], blocks[1:]):
        is_sum = np.isclose(totals, [part.sum() for part in parts], rtol=1e-6, atol=0)
        is_telling = is_sum & (totals >= 20) & [np.count_nonzero(part) > 1 for part in parts]
        is_sum[-1] |= np.isclose(totals[-1], grand_total, rtol=1e-6, atol=0)
        if is_sum.all() and is_telling.any():
            return True
    return False

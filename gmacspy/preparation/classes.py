"""Size classes: a case's own or as given, and which of them each measured crab falls in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.options import check_choice
from gmacspy.preparation.prepared import rows_of
from gmacspy.spec.case import Case
from gmacspy.tables.csv_cells import number
from gmacspy.tables.csv_table import CsvTable
from gmacspy.tables.slips import warn_of_outliers

Breaks = str | Sequence[float] | None
_MOST_CLASSES = 1000
_LARGEST_SIZE = 1e6


def size_breaks(breaks: Breaks, case: Case | None, sex: int = 0) -> np.ndarray:
    """The classes' limits: a list, or `first:last:step`, or else the case's for this sex."""
    if breaks is None:
        if case is None:
            raise InputError("size classes are needed; give --case or --breaks")
        dimensions = case.data.dimensions
        counts = (dimensions.classes, *dimensions.classes_by_sex)
        return np.array(dimensions.size_breaks[: counts[min(sex, len(counts) - 1)] + 1])
    values = _parsed(breaks) if isinstance(breaks, str) else np.array(breaks, dtype=float)
    if (
        len(values) < 2
        or not (np.abs(values) < _LARGEST_SIZE).all()
        or (np.diff(values) <= 0).any()
    ):
        raise InputError(
            f"the breaks must be rising limits, such as 90,105,120,135 or 90:135:15, not {breaks!r}"
        )
    if case and not np.array_equal(values, case.data.dimensions.size_breaks[: len(values)]):
        raise InputError("--breaks differs from the case's own size classes; give one or the other")
    return values


def _parsed(breaks: str) -> np.ndarray:
    """The limits in `90,105,120` or `90:120:15`; none if the steps don't end at the last."""
    words = breaks.replace(",", " ").replace(":", " ").split()
    values = np.array([number(word, ".") for word in words], dtype=float)
    if ":" not in breaks:
        return values
    if breaks.count(":") == 2 and len(values) == 3 and values[2] > 0:
        first, last, step = values.tolist()
        count = (last - first) / step
        if 0 < count <= _MOST_CLASSES and abs(count - round(count)) < 1e-9:
            return np.linspace(first, last, round(count) + 1)
    return np.array([])


def class_of(sizes: np.ndarray, breaks: np.ndarray, below: str) -> np.ndarray:
    """Each size's class from 0, or -1 for one under the first if `below` is drop.

    A class holds its lower limit and not its upper. The last holds all larger crab too.
    """
    check_choice("below", below, ("drop", "pool"))
    classes = np.searchsorted(breaks[:-1], sizes, side="right") - 1
    return classes if below == "drop" else np.maximum(classes, 0)


def warn_of_odd_sizes(
    table: CsvTable, column: str, sizes: np.ndarray, breaks: np.ndarray | None = None
) -> None:
    """Sizes that are probably slips, codes such as 999, or in cm among mm."""
    is_huge = np.zeros(len(sizes), bool) if breaks is None else sizes > 2 * breaks[-1]
    table.warn(
        is_huge, column, "{} is over twice the last class's limit, and was put in that class"
    )
    warn_of_outliers(table, column, np.where(is_huge, np.nan, sizes), gap=3)


def rows_by_class(years: np.ndarray, breaks: np.ndarray, **values: Any) -> list[dict[str, Any]]:
    """Tidy rows from arrays by year and class."""
    classes = len(breaks) - 1
    return rows_of(
        year=np.repeat(years, classes),
        lower=np.tile(breaks[:-1], len(years)),
        upper=np.tile(breaks[1:], len(years)),
        **{name: np.ravel(each) for name, each in values.items()},
    )

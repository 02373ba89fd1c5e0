"""Size classes: a case's own or as given, and which of them each measured crab falls in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.prepared import rows_of
from gmacspy.preparation.records import check_choice
from gmacspy.spec.case import Case
from gmacspy.tables.csv_cells import number

Breaks = str | Sequence[float] | None
_MOST_CLASSES = 1000


def size_breaks(breaks: Breaks, case: Case | None, sex: int = 0) -> np.ndarray:
    """The classes' limits: a list, or `first:last:step`, or else the case's for this sex."""
    if breaks is None:
        if case is None:
            raise InputError("size classes are needed; give --case or --breaks")
        dimensions = case.data.dimensions
        counts = (dimensions.classes, *dimensions.classes_by_sex)
        return np.array(dimensions.size_breaks[: counts[min(sex, len(counts) - 1)] + 1])
    if isinstance(breaks, str):
        words = breaks.replace(",", " ").replace(":", " ").split()
        values = np.array([number(word, ".") for word in words], dtype=float)
        if breaks.count(":") == 2 and len(values) == 3 and values[2] > 0:
            first, last, step = values
            count = (last - first) / step
            is_even = 0 < count <= _MOST_CLASSES and abs(count - round(count)) < 1e-9
            values = np.linspace(first, last, round(count) + 1) if is_even else values[:0]
        elif ":" in breaks:
            values = values[:0]
    else:
        values = np.array(breaks, dtype=float)
    if len(values) < 2 or not (np.diff(values) > 0).all():
        raise InputError(
            f"the breaks must be rising limits, such as 90,105,120,135 or 90:135:15, not {breaks!r}"
        )
    if case and not np.array_equal(values, case.data.dimensions.size_breaks[: len(values)]):
        raise InputError("--breaks differs from the case's own size classes; give one or the other")
    return values


def class_of(sizes: np.ndarray, breaks: np.ndarray, below: str) -> np.ndarray:
    """Each size's class from 0, or -1 for one under the first if `below` is drop.

    A class holds its lower limit and not its upper. The last holds all larger crab too.
    """
    check_choice("below", below, ("drop", "pool"))
    classes = np.searchsorted(breaks[:-1], sizes, side="right") - 1
    return classes if below == "drop" else np.maximum(classes, 0)


def odd_sizes(sizes: np.ndarray, rows: np.ndarray, breaks: np.ndarray) -> list[str]:
    """A warning of sizes so far over the last class that they are probably slips or codes."""
    if not len(odd := np.flatnonzero(sizes > 2 * breaks[-1])):
        return []
    return [
        f"{len(odd):,} of the sizes are over twice the last class's limit, first "
        f"{sizes[odd[0]]:g} in row {rows[odd[0]]}. They were pooled in that class."
    ]


def rows_by_class(years: np.ndarray, breaks: np.ndarray, **values: Any) -> list[dict[str, Any]]:
    """Tidy rows from arrays by year and class."""
    classes = len(breaks) - 1
    return rows_of(
        year=np.repeat(years, classes),
        lower=np.tile(breaks[:-1], len(years)),
        upper=np.tile(breaks[1:], len(years)),
        **{name: np.ravel(each) for name, each in values.items()},
    )

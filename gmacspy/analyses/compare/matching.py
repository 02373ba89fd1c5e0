"""Which rows of two runs' tables stand for the same thing."""

from collections import Counter
from typing import Any

import numpy as np

from gmacspy.formats.results import Table
from gmacspy.model.indexing.arrays import Integers

_MOST_NAMED = 6


def _places(table: Table) -> dict[tuple[Any, int], int]:
    """Rows with equal keys are told apart by their order."""
    seen: Counter[Any] = Counter()
    places = {}
    for place, key in enumerate(table.rows(*table.keys)):
        seen[key] += 1
        places[key, seen[key]] = place
    return places


def paired(a: Table, b: Table) -> tuple[Integers, Integers]:
    """The places of the rows that both have."""
    if all(np.array_equal(a[key], b[key]) for key in a.keys):
        return np.arange(len(a)), np.arange(len(b))
    in_b = _places(b)
    pairs = [(place, in_b[key]) for key, place in _places(a).items() if key in in_b]
    first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
    return first, second


def with_renamed(a: Table, b: Table, first: Integers, second: Integers) -> Integers:
    """(2, pair): versions label some parameters differently, so those left over pair up in order.

    They must be as many, with the same phases and bounds.
    """
    pairs = [np.array([first, second])]
    for is_estimated in (True, False):
        rest = [
            np.setdiff1d(np.flatnonzero(np.isfinite(table["lower"]) == is_estimated), places)
            for table, places in ((a, first), (b, second))
        ]
        if all(
            np.array_equal(a[column][rest[0]], b[column][rest[1]], equal_nan=True)
            for column in ("phase", "lower", "upper")
        ):
            pairs.append(np.array(rest))
    return np.hstack(pairs)


def listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")

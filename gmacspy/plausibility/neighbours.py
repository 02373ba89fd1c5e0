"""Judge a value by those beside it: the tests that every finder shares."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import Any

from gmacspy.errors import InputError, Location
from gmacspy.formats.limits import observations
from gmacspy.spec.data import Data

_CODES = ("season", "fleet", "sex", "type", "maturity", "shell")


def doubt(message: str, where: Location | None, meant: str = "") -> InputError:
    """A suspected slip, with what was probably `meant`."""
    slip = InputError(message, where)
    slip.cause = f"Probably meant: {meant}." if meant else ""
    return slip


def series_of(data: Data) -> dict[str, list[Any]]:
    """The rows of each series, by its name, in the file's order."""
    rows = defaultdict(list)
    for name, row in observations(data):
        rows[name].append(row)
    return rows


def strands_of(data: Data) -> Iterator[tuple[str, list[Any]]]:
    """Rows of one series that count the same crab, as an index's males do, in the file's order."""
    for name, rows in series_of(data).items():
        strands = defaultdict(list)
        for row in rows:
            strands[tuple(getattr(row, code, None) for code in _CODES)].append(row)
        yield from ((name, strand) for strand in strands.values())


def strays(codes: Sequence[Hashable]) -> Iterator[tuple[int, Any]]:
    """The place of each code that breaks a run of another, with that run's code.

    One row strays from three that agree, and two together from six. A longer run is a change
    that was meant, as when the first years' catch is in numbers.
    """
    runs = [(code, len(list(run))) for code, run in groupby(codes)]
    start = 0
    for number, (_, length) in enumerate(runs):
        beside = [runs[n] for n in (number - 1, number + 1) if 0 <= n < len(runs)]
        usual = max(beside, key=lambda run: run[1], default=(None, 0))[0]
        agreeing = sum(size for code, size in beside if code == usual)
        if length <= 2 and agreeing >= 3 * length:
            yield from ((place, usual) for place in range(start, start + length))
        start += length


def rescaled(value: float, usual: float) -> float:
    """The value with its decimal point moved to where its neighbours have it."""
    orders = math.log10(value / usual)
    thousands = 3 * round(orders / 3)
    return value / 10.0 ** (
        thousands if thousands and abs(orders - thousands) < 0.9 else round(orders)
    )

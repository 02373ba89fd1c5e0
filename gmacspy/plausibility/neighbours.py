"""Judge a value by those beside it: the tests that every finder shares."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Any

from gmacspy.errors import InputError, Location
from gmacspy.formats.limits import observations
from gmacspy.spec.data import Data

_CODES = ("season", "fleet", "sex", "type", "maturity", "shell")


def doubt(message: str, where: Location | None, meant: str = "") -> InputError:
    """A suspected slip, with what was probably `meant`."""
    found = InputError(message, where)
    found.cause = f"Probably meant: {meant}." if meant else ""
    return found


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


def out_of_scale(values: Sequence[float], least: float) -> Iterator[tuple[int, float]]:
    """The place of each value that is far from its neighbours, with their size.

    It must be `least` times above or below both. A noisy bycatch series is allowed more than a
    steady index, so it must also be one of: twice as far, on a log scale, as nine in ten of the
    series' other steps; 200 times off; or `least` times above every other value.
    A run of values that lie 100 times above all the rest is far too.
    """
    if len(values) < 3:
        return
    logs, floor = [math.log(value) for value in values], math.log(least)
    steps = [abs(b - a) for a, b in pairwise(logs)]
    ranked, centre = sorted(logs), median(logs)
    gaps = (low for low, high in pairwise(ranked) if low >= centre and high - low > math.log(100))
    ceiling = min(gaps, default=math.inf)
    for place, own in enumerate(logs):
        if 0 < place < len(steps):
            beside = [logs[place - 1], logs[place + 1]]
        else:  # at an end, the next row may be the wrong one
            inwards = logs[1:4] if place == 0 else logs[-2:-5:-1]
            beside = [inwards[0], median(inwards)]
        distance, is_far = max(own - max(beside), min(beside) - own), False
        if distance >= floor:
            others = sorted(steps[: max(place - 1, 0)] + steps[place + 1 :]) or [0.0]
            noise = others[int(0.9 * (len(others) - 1))]
            is_far = distance >= min(2 * noise, math.log(200)) or own - ranked[-2] >= floor
        if is_far or own > ceiling:
            yield (
                place,
                math.exp(min(beside, key=lambda near: abs(near - own)) if is_far else centre),
            )


def rescaled(value: float, usual: float) -> float:
    """The value with its decimal point moved to where its neighbours have it."""
    orders = math.log10(value / usual)
    thousands = 3 * round(orders / 3)
    return value / 10.0 ** (
        thousands if thousands and abs(orders - thousands) < 0.9 else round(orders)
    )


def times(value: float, usual: float) -> str:
    """As in `870 times` or `1/12 of`."""
    ratio = max(value / usual, usual / value)
    size = f"{float(f'{ratio:.2g}'):,.10g}"
    return f"{size} times" if value > usual else f"1/{size} of"

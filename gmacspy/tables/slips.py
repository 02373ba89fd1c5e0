"""Values and years that are far from those beside them, as a slip of typing would leave them.

The `warn_of_` functions name each by its row, in the table's `notes`.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import median, median_low

import numpy as np

from gmacspy.tables.csv_table import Column, CsvTable

_LONG_GAP = 15
"""Years without a row, after which a lone year is more likely a slip than an early survey."""


def warn_of_far_years(table: CsvTable, column: Column, years: np.ndarray) -> None:
    """Such as 2106 for 2016."""
    is_far = far_years(years)
    if is_far.any():
        others = years[~is_far]
        span = f"{others.min()} to {others.max()}" if np.ptp(others) else str(others.min())
        table.warn(is_far, column, f"{{}} is far from the other years, {span}. Check it for a slip")


def warn_of_far_values(
    table: CsvTable,
    column: Column,
    values: np.ndarray,
    years: np.ndarray,
    *,
    series: Iterable[Hashable] | None = None,
    least: float = 5.5,
) -> None:
    """Values of a time series that are out of scale with the years beside them.

    `series` tells apart several in one column, such as strata. Blanks and zeros are passed over.
    `least` is that of `out_of_scale`: 5.5 suits an index, 8 a retained catch and 25 a bycatch.
    """
    names = [None] * len(table) if series is None else list(series)
    rows_of = defaultdict(list)
    for row in np.argsort(years, kind="stable").tolist():
        if values[row] > 0:
            rows_of[names[row]].append(row)
    for rows in rows_of.values():
        far = [(rows[place], usual) for place, usual in out_of_scale(values[rows].tolist(), least)]
        for row, usual in far:
            table.warn(
                np.arange(len(table)) == row,
                column,
                f"{{}} is {times(values[row], usual)} the values of nearby years. "
                "Check it for a slip or another unit",
            )


def warn_of_outliers(
    table: CsvTable,
    column: Column,
    values: np.ndarray,
    gap: float,
    *,
    low: bool = True,
    of: str = "",
) -> None:
    """A few records that lie `gap` times above all the others, or also below them if `low`.

    This is for records in no order, such as the soak times of pots. Zeros are passed over.
    If the values are the cells' ratios to something, `of` says so, as in " for its size".
    """
    ranked = np.sort(values[values > 0])
    if len(ranked) < 3:
        return
    if len(ranked) < 5:
        gap = max(gap, 100)  # so few values say little about their spread
    gaps = np.flatnonzero(ranked[1:] >= gap * ranked[:-1])
    upper, lower = gaps[gaps + 1 > len(ranked) / 2], gaps[gaps + 1 <= len(ranked) / 2]
    remedy = "Check it for a slip or another unit"
    if len(upper):
        top = ranked[upper[0]]
        others = of or f", which end at {top:g}"
        table.warn(values > top, column, f"{{}} is far above the others{others}. {remedy}")
    if low and len(lower):
        bottom = ranked[lower[-1] + 1]
        others = of or f", which start at {bottom:g}"
        is_low = (values > 0) & (values < bottom)
        table.warn(is_low, column, f"{{}} is far below the others{others}. {remedy}")


def far_years(years: np.ndarray) -> np.ndarray:
    """Which rows have a year that stands alone before or after the others.

    It is a long gap away; or it is a few years away, and is either out of place in a file that is
    otherwise in order, or has a row or two where other years have dozens.
    """
    is_far = np.zeros(len(years), bool)
    for _ in range(3):  # a second slip may hide behind the first
        distinct, counts = np.unique(years[~is_far], return_counts=True)
        gaps = np.diff(distinct)
        for end in (0, -1) if len(gaps) else ():
            is_own = years == distinct[end]
            usual_gap = median_low(np.delete(gaps, end).tolist() or [1])
            is_rare = counts[end] <= 2 and 10 * counts[end] <= np.median(np.delete(counts, end))
            is_long = gaps[end] > max(_LONG_GAP, 3 * usual_gap)
            is_long = is_long and (len(distinct) > 2 or is_rare)
            is_misplaced = (
                len(distinct) > 4
                and _is_in_order(years[~is_far & ~is_own])
                and not _is_in_order(years[~is_far])
            )
            is_apart = gaps[end] > usual_gap
            if is_long or (is_apart and (is_rare or is_misplaced)):
                is_far |= is_own
                break
    return is_far


def _is_in_order(years: np.ndarray) -> bool:
    steps = np.diff(years)
    return bool((steps >= 0).all() or (steps <= 0).all())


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


def times(value: float, usual: float) -> str:
    """As in `870 times` or `1/12 of`."""
    ratio = max(value / usual, usual / value)
    size = f"{float(f'{ratio:.2g}'):,.10g}"
    return f"{size} times" if value > usual else f"1/{size} of"

"""Size at maturity, as the bend in chela height against size.

    height = a + b size + c max(size - k, 0)

is fitted by least squares. The sum of squares can have several minima in k, so every gap between
neighbouring sizes is searched. Crab are resampled for an interval. Its ends move by
millimetres from seed to seed at 1,000 resamples, so the default is 10,000.
"""

import math
from collections.abc import Callable
from functools import partial
from os import PathLike
from typing import Any, NamedTuple, Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.classes import Breaks, size_breaks, warn_of_odd_sizes
from gmacspy.preparation.conditions import parse_conditions
from gmacspy.preparation.options import whole_number
from gmacspy.preparation.prepared import Prepared, Shown, table_of
from gmacspy.preparation.records import RecordOptions, Records, Source, heading, row_numbers
from gmacspy.preparation.rows import open_case
from gmacspy.spec.case import Case
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.slips import warn_of_outliers

_SEARCHED = 0.05, 0.95
_FEWEST_SIZES = 8
_CRAB_AT_ONCE = 20_000
_CRAB_A_LINE = 10_000_000  # of progress
_SIZE_NAMES = ("carapace_width", "carapace_length", "size")


def profile(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best k in each gap between neighbouring sizes, with its c and its sum of squares.

    A row of x is one sample, in rising order. Within a gap the best k is at an end, or where the
    lines fitted to the two sides cross (Hudson's method). A gap outside the search has an infinite
    sum of squares.
    """

    def total(values: np.ndarray) -> np.ndarray:
        return values.sum(axis=1, keepdims=True)

    def above(values: np.ndarray) -> np.ndarray:
        return total(values) - values.cumsum(axis=1)[:, :-1]

    crab, centre = x.shape[1], x.mean(axis=1, keepdims=True)
    x = x - centre
    spread = total(x**2)
    residual = y - total(y) / crab - x * total(x * y) / spread  # from one straight line
    # A bend at k has c = (p - q k) / (u - 2 v k + w k²), and lowers the squares by c (p - q k).
    n, sx, sxx = np.arange(crab - 1, 0, -1), above(x), above(x**2)
    p, q = above(x * residual), above(residual)
    u = sxx - sx**2 / crab - sxx**2 / spread
    v = sx - n * sx / crab - sx * sxx / spread
    w = n - n**2 / crab - sx**2 / spread
    low, high = np.quantile(x, _SEARCHED, axis=1, keepdims=True)
    start, end = np.maximum(x[:, :-1], low), np.minimum(x[:, 1:], high)
    with np.errstate(all="ignore"):
        crossing = np.nan_to_num((p * v - q * u) / (p * w - q * v))
    k = np.stack([start, np.clip(crossing, start, end), end])
    divisor = u - 2 * v * k + w * k**2
    c = (p - q * k) / np.where(divisor > 1e-10 * spread, divisor, np.inf)
    squares = np.where(start <= end, total(residual**2) - c * (p - q * k), np.inf)
    best = squares.argmin(axis=0)
    return centre + best.choose(k), best.choose(c), best.choose(squares)


def bends(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's best k, and its c."""
    k, c, squares = profile(x, y)
    best = np.arange(len(x)), squares.argmin(axis=1)
    return k[best], c[best]


def _resampled(
    x: np.ndarray, y: np.ndarray, count: int, seed: int, progress: Callable[[str], None]
) -> np.ndarray:
    """k and c for each of `count` resamples of the crab."""
    random, drawn = np.random.default_rng(seed), np.empty((2, 0))
    while (done := drawn.shape[1]) < count:
        samples = min(count - done, 1 + _CRAB_AT_ONCE // len(x))
        chosen = np.sort(random.integers(len(x), size=(samples, len(x))))
        chosen = chosen[x[chosen[:, 0]] < x[chosen[:, -1]]]
        drawn = np.hstack([drawn, bends(x[chosen], y[chosen])])
        if drawn.shape[1] * len(x) // _CRAB_A_LINE > done * len(x) // _CRAB_A_LINE:
            progress(f"{drawn.shape[1]:,} of {count:,} resamples")
    return drawn


class _Measures(NamedTuple):
    """The headings of the two columns, and their values in order of size."""

    size: str
    chela: str
    sizes: np.ndarray
    heights: np.ndarray


def prepare_maturity(
    file: Source,
    *,
    size: str | None = None,
    chela: str = "chela_height",
    log: bool = False,
    bootstrap: int = 10_000,
    seed: int = 1,
    case: Case | str | PathLike[str] | None = None,
    breaks: Breaks = None,
    progress: Callable[[str], None] = lambda line: None,
    **reading: Unpack[RecordOptions],
) -> Prepared:
    """The breakpoint, from a row a male, with its 95% interval from `bootstrap` resamples.

    Parameters
    ----------
    file
        The males: a CSV file, a workbook, or columns by name such as a DataFrame.
    size
        The column of size. By default it is `carapace_width`, `carapace_length` or `size`.
    chela
        The column of chela height.
    log
        Whether to fit the logarithms of both.
    bootstrap, seed
        The number of resamples for the interval, and their random seed.
    case, breaks
        A case, or the limits of size classes. With either, the result also has the control file's
        proportions mature: 0 below the first class limit above the breakpoint, and 1 from it.
    progress
        Called with a line of text now and then, as resamples are made.
    **reading
        `keep` holds conditions that choose rows, such as "sex=1". `sheet`, `decimal` and
        `encoding` say how to read.

    Returns
    -------
    Prepared
        `tables["maturity"]` has the breakpoint, its interval and the two lines. With size classes,
        `tables["proportion_mature"]` and `files["rows.ctl"]` have the proportions mature.
    """
    bootstrap = whole_number("the number of resamples", bootstrap, 20, 1e6)
    seed = whole_number("the seed", seed, 0, math.inf)
    records = Records(file, (size, chela, *_SIZE_NAMES), **reading)
    records.keep(parse_conditions(reading.get("keep", ())))
    warn = records.warnings.append
    case = open_case(case, records)
    limits = size_breaks(breaks, case) if breaks is not None or case else None
    measures = _measures(records, size, chela)
    sizes, heights = measures.sizes, measures.heights
    x, y = (np.log(sizes), np.log(heights)) if log else (sizes, heights)
    to_size: Callable[[Any], Any] = np.exp if log else np.asarray
    k = float(bends(x[None], y[None])[0][0])
    design = np.column_stack([np.ones(len(x)), x, np.maximum(x - k, 0)])
    intercept, slope, change = coefficients = np.linalg.lstsq(design, y)[0]
    squares = np.sum((y - design @ coefficients) ** 2)
    drawn, changes = _resampled(x, y, bootstrap, seed, progress)
    drawn = to_size(drawn)
    lower, median, upper = np.quantile(drawn, (0.025, 0.5, 0.975))
    breakpoint_ = float(to_size(k))
    if np.isclose(k, np.quantile(x, _SEARCHED)).any():
        warn("The breakpoint is at an end of the sizes searched, so the data may hold no bend.")
    if np.prod(np.quantile(changes, (0.025, 0.975))) <= 0:
        warn("The slope rises in some resamples and falls in others, so the bend is doubtful.")
    elif change < 0:
        warn("Chela height grows more slowly above the breakpoint, which maturity would not cause.")

    estimate = {"breakpoint": breakpoint_, "lower": lower, "median": median, "upper": upper}
    estimate |= {"intercept": intercept, "slope": slope, "slope_change": change, "rss": squares}
    scale = "log" if log else "raw"
    summary = {"scale": scale, "crab": len(x), "bootstrap": bootstrap, "seed": seed} | estimate
    findings = [
        f"The breakpoint is at {breakpoint_:.1f}, with a 95% interval of {lower:.1f} to "
        f"{upper:.1f}, from {len(x):,} crab on the {scale} scale."
    ]
    tables = {"maturity": table_of(**estimate), "bootstrap": table_of(breakpoint=drawn)}
    files = {}
    if limits is not None:
        mature = (limits[:-1] > breakpoint_).astype(int)
        if not mature.any():
            raise InputError(f"no size class starts above the breakpoint, {breakpoint_:.1f}")
        summary["mature_from"] = first = limits[mature.argmax()]
        findings.append(f"The first class limit above it is {first:g}.")
        if (mature != (limits[:-1] > median)).any():
            warn(f"The resamples' median, {median:.1f}, is in another class than the breakpoint.")
        tables["proportion_mature"] = table_of(lower=limits[:-1], upper=limits[1:], mature=mature)
        row = " ".join(map(str, mature))
        files["rows.ctl"] = f"# Proportion of males mature, from {first:g}\n{row}\n"

    def line(size: np.ndarray) -> np.ndarray:
        at = np.log(size) if log else size
        return to_size(intercept + slope * at + change * np.maximum(at - k, 0))

    candidates, _, by_gap = profile(x[None], y[None])
    searched = to_size(candidates[by_gap < np.inf]), by_gap[by_gap < np.inf]
    draw = partial(_figure, measures, line, estimate, searched, drawn)
    caption = "The fitted line, the sum of squares at each breakpoint, and the resamples' own."
    return records.prepared(
        "maturity",
        "Size at maturity",
        summary=summary,
        tables=tables,
        findings=findings,
        page=[
            Shown("maturity", "Chela height at size", caption, draw),
            Shown("maturity", "Estimates", f"The line's terms are on the {scale} scale."),
        ],
        files=files,
    )


def _measures(records: Records, size: str | None, chela: str) -> _Measures:
    """Of the crab that have both."""
    table = records.table
    size = (
        heading(table, "size", "--size", size)
        if size
        else table.column("size", *_SIZE_NAMES, option="--size")
    )
    chela = heading(table, "chela height", "--chela", chela)
    sizes, heights = (table.numbers(name, above=0, missing=True) for name in (size, chela))
    warn_of_odd_sizes(table, size, sizes)
    warn_of_outliers(table, chela, heights / sizes, gap=2.5, of=f" for its {size}")
    blanks = {size: np.isnan(sizes), chela: np.isnan(heights)}
    is_complete = records.complete(row_numbers(table), blanks)
    sizes, heights = sizes[is_complete], heights[is_complete]
    if len(np.unique(sizes)) < _FEWEST_SIZES or np.ptp(np.quantile(sizes, _SEARCHED)) == 0:
        raise InputError(f"a breakpoint needs crab of at least {_FEWEST_SIZES} different sizes")
    order = np.lexsort((heights, sizes))
    return _Measures(size, chela, sizes[order], heights[order])


def _figure(
    measures: _Measures,
    line: Callable[[np.ndarray], np.ndarray],
    estimate: dict[str, Any],
    searched: tuple[np.ndarray, np.ndarray],
    drawn: np.ndarray,
) -> bytes:
    size, chela, sizes, heights = measures
    figure, (fit, squares, draws) = new_figure(1, 3, width_ratios=(2, 1, 1), figsize=(11, 4))
    fit.axvspan(estimate["lower"], estimate["upper"], color=COLOURS[1], alpha=0.12, linewidth=0)
    fit.plot(sizes, heights, ".", color=COLOURS[0], alpha=0.6)
    along = np.sort([*np.linspace(sizes.min(), sizes.max(), 100), estimate["breakpoint"]])
    fit.plot(along, line(along), color=COLOURS[1])
    fit.set(xlabel=literal(size), ylabel=literal(chela))
    squares.plot(*searched, color=COLOURS[0])
    squares.set(xlabel="Breakpoint", ylabel="Sum of squares")
    draws.hist(drawn, bins=30, color=COLOURS[0])
    draws.set(xlabel="Breakpoint", ylabel="Resamples")
    for axes in (fit, squares, draws):
        axes.axvline(estimate["breakpoint"], color=COLOURS[1], linestyle=":")
    return png(figure)

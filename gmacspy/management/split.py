"""The OFL of a stock that has a winter and a summer fishery, at a given winter share of the catch.

The directed F is divided as x to the winter and 1 - x to the summer, with x such that the winter
takes the given share of the retained catch. F_MSY and the control rule are solved anew for each x,
and the catches come from the model's own seasons, selectivity and retention.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.management.batch import picked, stacked
from gmacspy.management.reference_points import CLOSED, ReferencePoints, Root, Stock
from gmacspy.model.indexing.arrays import Array, Floats, Mask, Namespace

_EDGE = 1e-12
_OPTION = "splitting the OFL between two fisheries"


class Split(NamedTuple):
    """Arrays are by fleet, and catches are weights."""

    winter_f_share: float  # x
    f_msy: Floats
    f_ofl: Floats
    retained: Floats
    dead: Floats  # retained, or discarded and dying
    mmb: float
    b_msy: float
    roots: tuple[Root, Root]  # of F_MSY and of F_OFL

    @property
    def is_closed(self) -> bool:
        return bool(self.roots[1].value <= CLOSED)


def winter_fleets(points: ReferencePoints, names: Sequence[str] = ()) -> Mask:
    """Those named, or else the directed fleets that fish first in the year. The rest are summer."""
    case, seasons = points.averages.model.case, points.averages.future_seasons
    fleets = np.array(case.data.dimensions.fleets)
    directed = points.is_directed & seasons.any(axis=0)
    listed = ", ".join(fleets[directed]) or "bycatch fleets"
    if directed.sum() < 2:
        raise InputError(
            f"{_OPTION} needs two directed fleets with catches, and this stock has only {listed}. "
            "A fleet is directed unless the projection file holds its F at the recent mean."
        )
    for name in names:
        if name not in fleets[directed]:
            raise InputError(f"--winter {name} is not one of the directed fleets: {listed}")
    first = seasons.argmax(axis=0)
    if not names and len(set(first[directed])) != 2:
        raise InputError(
            f"the directed fleets ({listed}) do not fall into two seasons: "
            "name those of the winter with --winter"
        )
    winter = np.isin(fleets, names) if names else directed & (first == first[directed].min())
    if not (directed & ~winter).any():
        raise InputError("--winter names every directed fleet, which leaves none for the summer")
    return winter


def _divided(
    xp: Namespace, points: ReferencePoints, stock: Stock, winter: Mask, x: Array, f: Array
) -> Array:
    """`f`, with its directed sum shared out anew. A fishery's fleets keep their recent ratio."""
    recent, directed = stock.conditions.mean_f, points.is_directed
    in_winter, in_summer = recent * winter, recent * (directed & ~winter)
    shares = x * in_winter / xp.sum(in_winter) + (1.0 - x) * in_summer / xp.sum(in_summer)
    return shares * xp.sum(f * directed) + f * ~directed


def _at(
    xp: Namespace,
    points: ReferencePoints,
    stock: Stock,
    winter: Mask,
    x: Array,
    roots: tuple[Root, Root] | None = None,
) -> Split:
    """The OFL at one x. With the `roots` that were found there, it has derivatives."""
    divided = partial(_divided, xp, points, stock, winter, x)
    given = stock.conditions._replace(mean_f=divided(stock.conditions.mean_f))
    stock = stock._replace(conditions=given)
    of_target = roots[0] if roots else picked(points.find_target(stacked([stock])), 0)
    target = points.target(xp, stock, of_target)
    target = target._replace(f=divided(target.f))  # early versions give each fleet the same
    of_f_ofl = (
        roots[1] if roots else picked(points.find_f_ofl(stacked([stock]), stacked([target])), 0)
    )
    at_f_ofl = points.at_f_ofl(xp, stock, target, of_f_ofl)
    retained = [
        points.averages.next_year(
            xp,
            given._replace(retained=given.retained * own[:, None, None]),
            at_f_ofl.f,
            stock.numbers,
            given.mean_recruits,
        ).retained
        for own in np.eye(len(winter))
    ]
    catches = xp.stack(retained), at_f_ofl.year.dead
    return Split(
        x, target.f, at_f_ofl.f, *catches, at_f_ofl.year.ssb, target.ssb, (of_target, of_f_ofl)
    )


def _gap(xp: Namespace, points: ReferencePoints, winter: Mask, share: float, at: Split) -> Array:
    """0 where the winter takes its share of the directed fleets' retained catch."""
    return xp.sum(at.retained * winter) / xp.sum(at.retained * points.is_directed) - share


def split_ofl(points: ReferencePoints, stock: Stock, winter: Mask, share: float) -> Split:
    """`share` is the winter's part of the directed fleets' retained catch."""

    def gap(x: float) -> float:
        return _gap(PLAIN, points, winter, share, _at(PLAIN, points, stock, winter, x))

    with np.errstate(all="ignore"):
        kept = _at(PLAIN, points, stock, winter, 0.5).retained * points.is_directed
        if np.isfinite(kept).all() and not (kept @ winter > 0 and kept @ ~winter > 0):
            raise InputError(f"{_OPTION} needs both to retain crab")
        low, high = gap(_EDGE), gap(1.0 - _EDGE)
        if not np.isfinite(low + high):
            raise InputError("there is no OFL to split: no directed F gives the target")
        x = _EDGE if low >= 0 else 1.0 - _EDGE if high <= 0 else brentq(gap, _EDGE, 1.0 - _EDGE)
        return _at(PLAIN, points, stock, winter, x)


def differentiable_split(
    points: ReferencePoints, stock: Stock, winter: Mask, share: float, found: Split
) -> Callable[[Namespace, Stock], Split]:
    """What `split_ofl` has `found` for this stock, as a function that gives its derivatives.

    One Newton step from x leaves it as it is, and gives it those of the implicit function.
    """
    x, inverse_slope = found.winter_f_share, 0.0
    if _EDGE < x < 1.0 - _EDGE:
        step = 1e-4 * min(x, 1.0 - x)
        near = (_at(PLAIN, points, stock, winter, x + each) for each in (step, -step))
        above, below = (_gap(PLAIN, points, winter, share, each) for each in near)
        inverse_slope = 2.0 * step / (above - below)

    def moved(xp: Namespace, stock: Stock) -> Split:
        gap = _gap(xp, points, winter, share, _at(xp, points, stock, winter, x, found.roots))
        return _at(xp, points, stock, winter, x - inverse_slope * gap, found.roots)

    return moved


def by_formula(
    points: ReferencePoints, stock: Stock, winter: Mask, f: float, share: float
) -> float:
    """The retained OFL by the Norton Sound formula, in which both fisheries take one biomass B.

        winter = B (1 - exp(-x F))        summer = B exp(-x F - m) (1 - exp(-(1 - x) F))

    B is what the summer fleets can retain when the winter fishery starts, and m is the base M
    between the starts of the two. NaN if the winter is the later.
    """
    averages, given, summer = points.averages, stock.conditions, points.is_directed & ~winter
    axes, averaging = averages.model.axes, averages.averaging
    start, end = (averages.future_seasons[:, own].any(axis=1).argmax() for own in (winter, summer))
    if end < start:
        return math.nan
    numbers = stock.numbers * np.exp(-given.natural[:start].sum(axis=0))
    weights = axes.weights[averages.years_of(averaging.growth)[0]].reshape(numbers.shape)
    legal = np.average(given.retained, axis=0, weights=given.mean_f * summer)
    shares = axes.season_shares[averages.years_of(averaging.season_shares)].mean(axis=0)
    lost = -math.expm1(-stock.natural_mortality * shares[start:end].sum())
    all_in_summer = -math.expm1(-f) * (1.0 - lost) * np.sum(numbers * weights * legal)
    return float(all_in_summer / (1.0 - share * lost))

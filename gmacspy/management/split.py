"""The OFL of a stock that has a winter and a summer fishery, at a given winter share of the catch.

The directed F is divided as x to the winter and 1 - x to the summer, with x such that the winter
takes the given share of the retained catch. F_MSY and the control rule are solved anew for each x,
and the catches come from the model's own seasons, selectivity and retention.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.management.batch import picked, stacked
from gmacspy.management.reference_points import CLOSED, ReferencePoints, Stock
from gmacspy.model.indexing.arrays import Floats, Mask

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
    is_closed: bool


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


def _at(points: ReferencePoints, stock: Stock, winter: Mask, x: float) -> Split:
    """Within each fishery, fleets keep the ratio of their recent F."""
    recent, directed = stock.conditions.mean_f, points.is_directed
    summer = directed & ~winter
    shares = recent * (x * winter / (recent @ winter) + (1.0 - x) * summer / (recent @ summer))

    def divided(f: Floats) -> Floats:
        return np.where(directed, shares * (f @ directed), f)

    given = stock.conditions._replace(mean_f=divided(recent))
    stock = stock._replace(conditions=given)
    stocks = stacked([stock])
    target = points.target(PLAIN, stock, picked(points.find_target(stocks), 0))
    target = target._replace(f=divided(target.f))  # early versions give each fleet the same
    limit = points.limit(
        PLAIN, stock, target, picked(points.find_limit(stocks, stacked([target])), 0)
    )
    retained = [
        points.averages.next_year(
            PLAIN,
            given._replace(retained=given.retained * own[:, None, None]),
            limit.f,
            stock.numbers,
            given.mean_recruits,
        ).retained
        for own in np.eye(len(recent))
    ]
    year, is_closed = limit.year, bool(limit.share <= CLOSED)
    sizes = float(year.ssb), float(target.ssb)
    return Split(x, target.f, limit.f, np.array(retained), year.dead, *sizes, is_closed)


def split_ofl(points: ReferencePoints, stock: Stock, winter: Mask, share: float) -> Split:
    """`share` is the winter's part of the directed fleets' retained catch."""

    def gap(x: float) -> float:
        retained = _at(points, stock, winter, x).retained
        return (retained @ winter) / (retained @ points.is_directed) - share

    with np.errstate(all="ignore"):
        kept = _at(points, stock, winter, 0.5).retained * points.is_directed
        if np.isfinite(kept).all() and not (kept @ winter > 0 and kept @ ~winter > 0):
            raise InputError(f"{_OPTION} needs both to retain crab")
        low, high = gap(_EDGE), gap(1.0 - _EDGE)
        if not np.isfinite(low + high):
            raise InputError("there is no OFL to split: no directed F gives the target")
        x = _EDGE if low >= 0 else 1.0 - _EDGE if high <= 0 else brentq(gap, _EDGE, 1.0 - _EDGE)
        return _at(points, stock, winter, x)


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

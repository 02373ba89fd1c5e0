"""The share of new-shell males in a survey that are mature, and its binomial likelihood."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import xlogy

from gmacspy.model.indexing.arrays import Floats, Gather, Linear, Namespace
from gmacspy.model.indexing.availability import AvailableSum
from gmacspy.model.observations.kind import Fit, Given, Observations
from gmacspy.model.parameters.names import SEXES
from gmacspy.model.special import FLOOR
from gmacspy.spec.data import CatchType, OgivePoint

if TYPE_CHECKING:
    from gmacspy.model.model import Model


def _shares_in(breaks: Floats, low: float, high: float) -> Floats:
    """Each class's share in a bin. As in GMACS, one that starts in a class takes the rest of it."""
    lower, upper = breaks[:-1], breaks[1:]
    overlap = np.where(lower <= low, upper - low, np.minimum(upper, high) - lower)
    return np.maximum(overlap, 0.0) / (upper - lower)


class MaturityOgives(Observations):
    """share = mature / (mature + immature), of the males that a survey selects in a size bin.

    A year's first row gives the season, fleet and catchability for all its rows.
    """

    component, noun = "maturity_ogives", "share mature"
    rows: list[OgivePoint]

    def __init__(self, model: "Model") -> None:
        axes, values, availability = model.axes, model.values, model.availability
        data = model.case.data.ogives
        self.rows, self.series, self.emphasis = [], (), 0.0
        if not data:
            return
        self.series, self.emphasis = SEXES[:1], data.emphasis
        first: dict[int, OgivePoint] = {}
        for point in data.points:
            first.setdefault(point.year, point)
        times = {y: (y - axes.first_year) * axes.seasons + p.season - 1 for y, p in first.items()}
        self.rows = [point for point in data.points if 0 <= times[point.year] <= axes.times]
        self._mature, self._immature = totals = [
            AvailableSum(availability, axes.classes, len(self.rows)) for _ in range(2)
        ]
        catchability = []
        for number, row in enumerate(self.rows):
            survey, year = first[row.year], row.year - axes.first_year
            curve = model.vulnerability.observed(survey.fleet - 1, 0, year, CatchType.TOTAL)
            shares = _shares_in(axes.breaks, *data.size_breaks[row.bin - 1 : row.bin + 1])
            for maturity, total in enumerate(totals):
                term = availability.at_start(times[row.year], axes.group(0, maturity), curve)
                total.add(number, term, shares)
            slots = model.positions.catchability[survey.series - 1]
            catchability.append(values.index(values.in_year(slots, year)))
        self._catchability = Gather(catchability)
        self._sizes = np.array([row.sample_size for row in self.rows])
        self._observed = seen = np.array([row.observed for row in self.rows])
        self._best = xlogy(seen, seen) + xlogy(1.0 - seen, 1.0 - seen)
        self._total = Linear.summing(np.zeros(len(self.rows)), 1)

    def __call__(self, xp: Namespace, given: Given) -> Fit:
        if not self.rows:
            return self.no_fit()
        q = xp.gather(given.state.values, self._catchability)
        mature = q * self._mature(xp, given.available)
        share = mature / (mature + q * self._immature(xp, given.available) + FLOOR)
        inside = (share > 0.0) & (share < 1.0)  # a prediction of exactly 0 or 1 is left out
        safe = xp.where(inside, share, 0.5)
        fit = self._observed * xp.log(safe) + (1.0 - self._observed) * xp.log1p(-safe)
        by_row = self._sizes * (self._best - fit) * inside
        return Fit(share, by_row, xp.apply(self._total, by_row))

"""The share of new-shell males in a survey that are mature, and its binomial likelihood."""

import numpy as np
from scipy.special import xlogy

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Linear, Namespace
from gmacspy.model.indexing.availability import Availability, AvailableSum
from gmacspy.model.indexing.curve_table import Vulnerability
from gmacspy.model.observations.growth_data import GrowthFit
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.variation import Values
from gmacspy.model.special import FLOOR
from gmacspy.spec.data import CatchType, OgivePoint, Ogives


def _shares_in(breaks: Floats, low: float, high: float) -> Floats:
    """Of each class, in a bin. As in GMACS, a bin that starts in a class takes the rest of it."""
    lower, upper = breaks[:-1], breaks[1:]
    overlap = np.where(lower <= low, upper - low, np.minimum(upper, high) - lower)
    return np.maximum(overlap, 0.0) / (upper - lower)


class MaturityOgives:
    """A year's first row gives the season, fleet and catchability for all its rows."""

    def __init__(
        self,
        data: Ogives,
        axes: Axes,
        positions: Positions,
        values: Values,
        availability: Availability,
        vulnerability: Vulnerability,
    ) -> None:
        self.emphasis = data.emphasis
        first: dict[int, OgivePoint] = {}
        for point in data.points:
            first.setdefault(point.year, point)
        times = {y: (y - axes.first_year) * axes.seasons + p.season - 1 for y, p in first.items()}
        self.rows = [point for point in data.points if 0 <= times[point.year] <= axes.times]
        self._mature, self._immature = tallies = [
            AvailableSum(availability, axes.classes) for _ in range(2)
        ]
        catchability = []
        for number, row in enumerate(self.rows):
            survey, year = first[row.year], row.year - axes.first_year
            curve = vulnerability.observed(survey.fleet - 1, 0, year, CatchType.TOTAL)
            shares = _shares_in(axes.breaks, *data.size_breaks[row.bin - 1 : row.bin + 1])
            for maturity, tally in enumerate(tallies):
                term = availability.at_start(times[row.year], axes.group(0, maturity), curve)
                tally.add(number, term, shares)
            slots = positions.catchability[survey.series - 1]
            catchability.append(values.index(values.in_year(slots, year)))
        self._mature.outputs = self._immature.outputs = len(self.rows)
        self._catchability = Gather(catchability)
        self._sizes = np.array([row.sample_size for row in self.rows])
        self._observed = seen = np.array([row.observed for row in self.rows])
        self._best = xlogy(seen, seen) + xlogy(1.0 - seen, 1.0 - seen)
        self._by_sex = Linear.summing(np.zeros(len(self.rows)), axes.sexes)

    def __call__(self, xp: Namespace, terms: Array, values: Array) -> GrowthFit:
        """A prediction of exactly 0 or 1 is left out."""
        q = xp.gather(values, self._catchability)
        mature = q * self._mature(xp, terms)
        share = mature / (mature + q * self._immature(xp, terms) + FLOOR)
        inside = (share > 0.0) & (share < 1.0)
        safe = xp.where(inside, share, 0.5)
        fit = self._observed * xp.log(safe) + (1.0 - self._observed) * xp.log1p(-safe)
        by_row = self._sizes * (self._best - fit) * inside
        return GrowthFit(share, by_row, xp.apply(self._by_sex, by_row))

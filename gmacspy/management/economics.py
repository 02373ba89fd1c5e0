"""F_MEY: the multiple of recent directed F that gives the most profit in equilibrium."""

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.batch import root_between, slope_at
from gmacspy.management.reference_points import CLOSED, ReferencePoints, Root
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Integers, Namespace
from gmacspy.model.model import State
from gmacspy.spec.projection import Economics, FutureRecruitment

_GRID = np.linspace(np.log(1e-4), np.log(1e3), 57)  # of the log of the multiple
_STEP = 1e-3


class EconomicYield:
    """Profit in equilibrium: price x retained weight - cost x F.

    A stock-recruit curve has the control file's steepness, and mean recruitment unfished.
    """

    def __init__(self, points: ReferencePoints, economics: Economics) -> None:
        self._points, self._curve = points, economics.recruitment
        model = points.averages.model
        self._prices = np.resize(economics.prices, model.axes.states)
        seasons = points.averages.equilibrium_seasons.sum(axis=0)
        self._costs = seasons * np.multiply(economics.days_per_f, economics.cost_per_day)
        self._steepness = Gather(model.positions.steepness)
        self._sex_ratio_years = Gather(
            points.averages.years_of(points.averages.averaging.sex_ratio)
        )
        has_curve = self._curve in (FutureRecruitment.RICKER, FutureRecruitment.BEVERTON_HOLT)
        self._shares_males = has_curve and not model.case.is_repaired("mey-male-recruits")

    def _recruits(self, xp: Namespace, state: State, mean: Array) -> Array:
        """By sex, when unfished. GMACS's curve shares the males' mean between the sexes."""
        if not self._shares_males or mean.shape[-1] == 1:
            return mean
        past = xp.gather(state.recruits.by_sex, self._sex_ratio_years)
        shares = xp.mean(past / xp.reshape(xp.sum(past, axis=1), (-1, 1)), axis=0)
        return xp.gather(mean, Gather(0)) * shares

    def _recruitment(self, xp: Namespace, state: State, spr: Array) -> Array:
        """Recruitment in equilibrium, as a share of the mean."""
        h = xp.gather(state.parameters, self._steepness)
        if self._curve == FutureRecruitment.RICKER:
            return xp.maximum(1.0 + 0.8 * xp.log(spr) / xp.log(5.0 * h), 0.0) / spr
        if self._curve == FutureRecruitment.BEVERTON_HOLT:
            return xp.maximum(4.0 * h * spr - (1.0 - h), 0.0) / ((5.0 * h - 1.0) * spr)
        return 1.0

    def at(self, xp: Namespace, state: State, log_multiple: Array) -> dict[str, Array]:
        averages = self._points.averages
        given = averages.conditions(xp, state)
        given = given._replace(retained=given.retained * self._prices)
        f = self._points.scaled(xp, given.mean_f, xp.exp(log_multiple))
        unfished = averages.in_equilibrium(xp, given, 0.0 * self._costs).ssb
        given = given._replace(mean_recruits=self._recruits(xp, state, given.mean_recruits))
        year = averages.in_equilibrium(xp, given, f)
        recruitment = self._recruitment(xp, state, year.ssb / unfished)
        return {
            "f_mey": xp.sum(f * self._points.is_directed, axis=-1),
            "b_mey": recruitment * year.ssb,
            "mey": recruitment * year.retained - xp.sum(f * self._costs, axis=-1),
        }

    def _slope(self, xp: Namespace, state: State, log_multiple: Array) -> Array:
        above, below = (self.at(xp, state, log_multiple + h)["mey"] for h in (_STEP, -_STEP))
        return above - below

    def solve(self, state: State) -> Root:
        """The log of the best multiple: no fishing where none pays, NaN where more always does."""
        best, draw = int(np.argmax(self.at(PLAIN, state, _GRID)["mey"])), np.zeros(1, dtype=int)
        if best in (0, len(_GRID) - 1):
            return Root(np.nan if best else np.log(CLOSED), 0.0)

        def slope(log_multiple: Floats, _: Integers) -> Floats:
            return self._slope(PLAIN, state, log_multiple)

        root = root_between(slope, draw, _GRID[best - 1], _GRID[best + 1], 1e-9)
        return Root(root[0], 1.0 / slope_at(slope, root, draw)[0])

    def optimum(self, xp: Namespace, state: State, root: Root) -> dict[str, Array]:
        step = root.inverse_slope * self._slope(xp, state, root.value)
        return self.at(xp, state, root.value - step)

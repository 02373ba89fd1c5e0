"""Predicted abundance indices, and their lognormal likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gmacspy.model.indexing.arrays import Array, Gather, Linear, Namespace
from gmacspy.model.indexing.availability import AvailableSum
from gmacspy.model.observations.kind import Fit, Given, Observations, series_name
from gmacspy.model.parameters.variation import Slots
from gmacspy.model.special import FLOOR
from gmacspy.spec.data import CatchType, Index, Maturity, Units
from gmacspy.spec.parameters import Prior

if TYPE_CHECKING:
    from gmacspy.model.model import Model


_LOG_NONE = -100.0


@dataclass(frozen=True)
class IndexFit(Fit):
    """Its likelihoods lack log(2 pi) / 2, as GMACS's do."""

    catchability: Array  # by row
    log_additional_cv: Array
    residuals: Array
    variance: Array  # of the log


class Indices(Observations):
    """index = q x sum of N w V exp(-timing Z), which is lognormal.

    Its variance is log(1 + cv^2) / lambda + log(1 + additional cv^2).
    """

    component = noun = "index"
    rows: list[Index]

    def __init__(self, model: "Model") -> None:
        case, axes, positions, values = model.case, model.axes, model.positions, model.values
        self.rows = [row for row in case.data.indices if axes.is_seen(row)]
        self.series = [
            series_name(case, n, [row for row in case.data.indices if row.series == n])
            for n in range(1, len(case.control.indices) + 1)
        ]
        self.emphasis = np.array([series.emphasis for series in case.control.indices])
        self._available = AvailableSum(model.availability, axes.classes, len(self.rows))
        for number, row in enumerate(self.rows):
            self._resolve(model, number, row)

        def by_row(series: Sequence[Slots | None], numbers: list[int]) -> Gather:
            years = (row.year - axes.first_year for row in self.rows)
            pairs = zip(numbers, years, strict=True)
            found = ((series[number - 1], year) for number, year in pairs)
            return Gather([values.index(values.in_year(s, year)) if s else 0 for s, year in found])

        self.series_of = np.array([row.series - 1 for row in self.rows], dtype=int)
        self._catchability = by_row(positions.catchability, [row.series for row in self.rows])
        self._additional = by_row(positions.additional_cv, [row.cv_series for row in self.rows])
        precision = np.array([control.precision for control in case.control.indices])
        self._variance = np.log1p(np.square([r.cv for r in self.rows])) / precision[self.series_of]
        self._log_observed = np.log([row.observed for row in self.rows])
        self._by_series = Linear.summing(self.series_of, len(precision))
        self._has_cv = np.array([bool(positions.additional_cv[r.cv_series - 1]) for r in self.rows])
        self._series = Gather(self.series_of)
        self._analytic = np.array([each.analytic for each in case.control.indices])[self.series_of]
        self._prior = np.zeros((2, len(precision)))
        """Of an analytic log q, by series: its precision, and that times its mean."""
        for number, slots in enumerate(positions.catchability):
            line = slots.spec.base
            if line.prior == Prior.LOGNORMAL and min(line.prior_1, line.prior_2) > 0:
                self._prior[:, number] = np.array([1.0, math.log(line.prior_1)]) / line.prior_2**2

    def _resolve(self, model: "Model", number: int, row: Index) -> None:
        """Add the terms of the groups that a row counts."""
        axes, availability = model.axes, model.availability
        time, year, sexes = axes.time_of(row), row.year - axes.first_year, axes.sexes_in(row)
        retained = model.case.data.index_is_retained[row.series - 1]
        kind = CatchType.RETAINED if retained else CatchType.TOTAL
        for group in (group for sex in sexes for group in axes.groups_of(sex)):
            # GMACS gives both sexes the females' curves and Z, and immature crab mature crab's Z.
            sex = axes.sex_of[group] if model.case.is_repaired("two-sex-index") else sexes[-1]
            maturity = axes.maturity_of[group] * model.case.is_repaired("mature-mortality")
            curve = model.vulnerability.observed(row.fleet - 1, sex, year, kind)
            dying_as = axes.group(sex, maturity)
            weight = axes.weights[year, group] if row.units == Units.BIOMASS else 1.0
            if axes.maturities == 1 and row.maturity == Maturity.MATURE:
                weight = weight * axes.mature[axes.sex_of[group]]
            elif row.maturity and axes.maturity_of[group] != row.maturity - 1:
                continue
            if row.timing > 0:
                term = availability.part_way(time, group, curve, dying_as, row.timing)
                weight = weight * math.exp(-FLOOR * availability.is_continuous(time))
            else:
                term = availability.at_start(time, group, curve)
            self._available.add(number, term, weight)

    def _analytic_q(self, xp: Namespace, available: Array, variance: Array) -> Array:
        """By row: the q whose log is the precision-weighted mean of log(observed / available)."""
        gaps = (self._log_observed - xp.log(available)) / variance
        total = xp.apply(self._by_series, gaps) + self._prior[1]
        precision = xp.apply(self._by_series, 1.0 / variance) + self._prior[0]
        return xp.exp(xp.gather(total, self._series) / xp.gather(precision, self._series))

    def __call__(self, xp: Namespace, given: Given) -> IndexFit:
        values, available = given.state.values, self._available(xp, given.available)
        catchability = xp.gather(values, self._catchability)
        log_cv = xp.gather(values, self._additional)
        if not self._has_cv.all():
            log_cv = xp.where(self._has_cv, log_cv, _LOG_NONE)
        variance = self._variance + xp.log1p(xp.exp(2.0 * log_cv))
        if self._analytic.any():
            solved = self._analytic_q(xp, available, variance)
            catchability = xp.where(self._analytic, solved, catchability)
        predicted = catchability * available
        residuals = self._log_observed - xp.log(predicted)
        by_row = 0.5 * (xp.log(variance) + xp.square(residuals) / variance)
        by_series = xp.apply(self._by_series, by_row)
        return IndexFit(predicted, by_row, by_series, catchability, log_cv, residuals, variance)

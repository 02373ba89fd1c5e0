"""Predicted abundance indices, and their lognormal likelihood."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmacspy.model.arrays import Array, Gather, Linear, Namespace
from gmacspy.model.frame import Frame
from gmacspy.model.layout import Layout
from gmacspy.model.sampling import Sampler, Tally
from gmacspy.model.slots import Slots
from gmacspy.model.variation import Values
from gmacspy.model.vulnerability import FLOOR, Vulnerability
from gmacspy.spec.case import Case
from gmacspy.spec.data import CatchType, Maturity, Units
from gmacspy.spec.parameters import Prior

_LOG_NONE = -100.0


class IndexFit(NamedTuple):
    predicted: Array  # by row
    catchability: Array
    log_additional_cv: Array
    residuals: Array
    variance: Array  # of the log
    by_row: Array  # negative log-likelihoods, without log(2 pi) / 2
    by_series: Array


class Indices:
    """The variance is log(1 + cv^2) / lambda + log(1 + additional_cv^2).

    As in GMACS, an index of both sexes uses the females' curves for both, and one taken part way
    through a season uses the mortality of mature crab for all.
    """

    def __init__(
        self,
        case: Case,
        frame: Frame,
        layout: Layout,
        values: Values,
        sampler: Sampler,
        vulnerability: Vulnerability,
    ) -> None:
        self.rows = [row for row in case.data.indices if frame.is_seen(row)]
        self._available = Tally(sampler, frame.classes)
        self._available.outputs = len(self.rows)
        for number, row in enumerate(self.rows):
            time, year, sexes = frame.time_of(row), row.year - frame.first_year, frame.sexes_in(row)
            retained = case.data.index_is_retained[row.series - 1]
            kind = CatchType.RETAINED if retained else CatchType.TOTAL
            curve = vulnerability.observed(row.fleet - 1, sexes[-1], year, kind)
            for group in (group for sex in sexes for group in frame.groups_of(sex)):
                weight = frame.weights[year, group] if row.units == Units.BIOMASS else 1.0
                if frame.maturities == 1 and row.maturity == Maturity.MATURE:
                    weight = weight * frame.mature[frame.sex_of[group]]
                elif row.maturity and frame.maturity_of[group] != row.maturity - 1:
                    continue
                if row.timing > 0:
                    term = sampler.part_way(time, group, curve, frame.group(sexes[-1]), row.timing)
                    weight = weight * math.exp(-FLOOR * sampler.is_continuous(time))
                else:
                    term = sampler.at_start(time, group, curve)
                self._available.add(number, term, weight)

        def by_row(series: Sequence[Slots | None], numbers: list[int]) -> Gather:
            years = (row.year - frame.first_year for row in self.rows)
            pairs = zip(numbers, years, strict=True)
            found = ((series[number - 1], year) for number, year in pairs)
            return Gather([values.index(values.in_year(s, year)) if s else 0 for s, year in found])

        self.series_of = np.array([row.series - 1 for row in self.rows], dtype=int)
        self._catchability = by_row(layout.catchability, [row.series for row in self.rows])
        self._additional = by_row(layout.additional_cv, [row.cv_series for row in self.rows])
        precision = np.array([control.precision for control in case.control.indices])
        self._variance = np.log1p(np.square([r.cv for r in self.rows])) / precision[self.series_of]
        self._log_observed = np.log([row.observed for row in self.rows])
        self._by_series = Linear.summing(self.series_of, len(precision))
        self._has_cv = np.array(
            [bool(layout.additional_cv[row.cv_series - 1]) for row in self.rows]
        )
        self._series = Gather(self.series_of)
        self._analytic = np.array([each.analytic for each in case.control.indices])[self.series_of]
        self._prior = np.zeros((2, len(precision)))
        """Of an analytic log q, by series: its precision, and that times its mean."""
        for number, slots in enumerate(layout.catchability):
            line = slots.spec.base
            if line.prior == Prior.LOGNORMAL and min(line.prior_1, line.prior_2) > 0:
                self._prior[:, number] = np.array([1.0, math.log(line.prior_1)]) / line.prior_2**2

    def _solved(self, xp: Namespace, available: Array, variance: Array) -> Array:
        """By row: the q whose log is the precision-weighted mean of log(observed / available)."""
        gaps = (self._log_observed - xp.log(available)) / variance
        total = xp.apply(self._by_series, gaps) + self._prior[1]
        precision = xp.apply(self._by_series, 1.0 / variance) + self._prior[0]
        return xp.exp(xp.gather(total, self._series) / xp.gather(precision, self._series))

    def __call__(self, xp: Namespace, terms: Array, values: Array) -> IndexFit:
        catchability, available = xp.gather(values, self._catchability), self._available(xp, terms)
        log_cv = xp.gather(values, self._additional)
        if not self._has_cv.all():
            log_cv = xp.where(self._has_cv, log_cv, _LOG_NONE)
        variance = self._variance + xp.log1p(xp.exp(2.0 * log_cv))
        if self._analytic.any():
            solved = self._solved(xp, available, variance)
            catchability = xp.where(self._analytic, solved, catchability)
        predicted = catchability * available
        residuals = self._log_observed - xp.log(predicted)
        by_row = 0.5 * (xp.log(variance) + xp.square(residuals) / variance)
        by_series = xp.apply(self._by_series, by_row)
        return IndexFit(predicted, catchability, log_cv, residuals, variance, by_row, by_series)

"""Predicted abundance indices, and their lognormal likelihood."""

import math
from typing import NamedTuple

import numpy as np

from gmacspy.model.arrays import Array, Gather, Linear, Namespace
from gmacspy.model.frame import Frame
from gmacspy.model.layout import Layout, Slots
from gmacspy.model.sampling import Sampler, Tally
from gmacspy.model.variation import Values
from gmacspy.model.vulnerability import FLOOR, Vulnerability
from gmacspy.spec.case import Case
from gmacspy.spec.data import CatchType, Maturity, Units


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

        def by_row(series: list[Slots], numbers: list[int]) -> Gather:
            years = (row.year - frame.first_year for row in self.rows)
            pairs = zip(numbers, years, strict=True)
            return Gather([values.index(values.in_year(series[n - 1], y)) for n, y in pairs])

        self.series_of = np.array([row.series - 1 for row in self.rows], dtype=int)
        self._catchability = by_row(layout.catchability, [row.series for row in self.rows])
        self._additional = by_row(layout.additional_cv, [row.cv_series for row in self.rows])
        precision = np.array([control.precision for control in case.control.indices])
        self._variance = np.log1p(np.square([r.cv for r in self.rows])) / precision[self.series_of]
        self._log_observed = np.log([row.observed for row in self.rows])
        self._by_series = Linear.summing(self.series_of, len(precision))

    def __call__(self, xp: Namespace, terms: Array, values: Array) -> IndexFit:
        catchability = xp.gather(values, self._catchability)
        predicted = catchability * self._available(xp, terms)
        residuals = self._log_observed - xp.log(predicted)
        log_cv = xp.gather(values, self._additional)
        variance = self._variance + xp.log1p(xp.exp(2.0 * log_cv))
        by_row = 0.5 * (xp.log(variance) + xp.square(residuals) / variance)
        by_series = xp.apply(self._by_series, by_row)
        return IndexFit(predicted, catchability, log_cv, residuals, variance, by_row, by_series)

"""Predicted catch by Baranov's equation, and its lognormal likelihood."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gmacspy.model.indexing.arrays import Array, Gather, Linear, Namespace
from gmacspy.model.indexing.availability import AvailableSum
from gmacspy.model.observations.kind import Fit, Given, Observations, series_name
from gmacspy.model.special import normal_constant
from gmacspy.spec.data import Catch, Units

if TYPE_CHECKING:
    from gmacspy.model.model import Model


@dataclass(frozen=True)
class CatchFit(Fit):
    residuals: Array  # by row
    log_q: Array  # by series: the log of F for a unit of effort


class Catches(Observations):
    """catch = sum of N w F V (1 - exp(-Z)) / Z, lognormal with variance log(1 + cv^2).

    V is S, S R or S (1 - R), and w is weight or 1. A row with effort but no catch is fitted to the
    catch that its effort implies, at the series' geometric mean of F / effort over the rows that
    have both. Where effort sets F instead, such a row is not fitted.
    """

    component = noun = "catch"
    rows: list[Catch]

    def __init__(self, model: "Model") -> None:
        case, axes = model.case, model.axes
        self.series = [series_name(case, n, rows) for n, rows in enumerate(case.data.catches, 1)]
        self.emphasis = np.array(case.control.emphasis.catches)
        numbered = [(n, row) for n, series in enumerate(case.data.catches) for row in series]
        self.rows = axes.catch_rows
        self.series_of = np.array([n for n, row in numbered if axes.in_model_years(row)], dtype=int)
        self._resolve(model)

        count = len(case.data.catches)
        observed = np.array([row.observed * row.multiplier for row in self.rows])
        effort = np.array([row.effort for row in self.rows])
        self._has_catch, self._implied = observed > 0, (observed == 0) & (effort > 0)
        self._has_effort = bool(effort.any()) and not case.data.mean_effort
        self._from_effort = case.data.mean_effort
        self._log_observed = np.log(np.where(self._has_catch, observed, 1.0))
        self._log_effort = np.log(np.where(effort > 0, effort, 1.0))
        both = self._has_catch & (effort > 0)
        counts = np.maximum(np.bincount(self.series_of, both, count), 1)
        self._mean = Linear.summing(self.series_of, count, both / counts[self.series_of])
        self._series = Gather(self.series_of)

        self.sd = np.sqrt(np.log1p(np.square([row.cv for row in self.rows])))
        self._precision, self._constants = 0.5 / self.sd**2, normal_constant(self.sd)
        self._by_series = Linear.summing(self.series_of, count)
        # Most versions give a row that is not fitted a residual of 0, and count its constant.
        self._outside = np.zeros(count)
        if not case.version.behaviour.idle_catch_constants:
            self._constants *= self._has_catch | (self._implied & self._has_effort)
            return
        for series, row in numbered:
            if not axes.in_model_years(row) and case.version.behaviour.peeled_catch_constants:
                self._outside[series] += normal_constant(np.sqrt(np.log1p(row.cv**2)))

    def _resolve(self, model: "Model") -> None:
        """Each row is a sum over its sexes, of an F times the crab available to it."""
        axes, availability = model.axes, model.availability
        self._per_f = AvailableSum(availability, axes.classes)
        events: list[int] = []
        row_of = []
        for number, row in enumerate(self.rows):
            time, year = axes.time_of(row), row.year - axes.first_year
            for sex in axes.sexes_in(row):
                curve = model.vulnerability.observed(row.fleet - 1, sex, year, row.type)
                for group in axes.groups_of(sex):
                    weight = axes.weights[year, group] if row.units == Units.BIOMASS else 1.0
                    term = availability.through(time, group, curve, group)
                    self._per_f.add(len(events), term, weight)
                events.append(model.fishing.event_of[row.fleet - 1, sex, time])
                row_of.append(number)
        self._per_f.outputs = len(events)
        self._events, self._by_row = Gather(events), Linear.summing(row_of, len(self.rows))

    def __call__(self, xp: Namespace, given: Given) -> CatchFit:
        catch_per_f = self._per_f(xp, given.available)
        f = xp.gather(given.state.fully_selected_f, self._events)
        predicted = xp.apply(self._by_row, catch_per_f * f)
        log_predicted = xp.log(predicted + ~self._has_catch if self._from_effort else predicted)
        residuals = (self._log_observed - log_predicted) * self._has_catch
        log_q = np.zeros_like(self._outside)
        if self._has_effort:
            log_f = log_predicted - xp.log(xp.apply(self._by_row, catch_per_f))
            log_ratio = log_f - self._log_effort
            log_q = xp.apply(self._mean, log_ratio)
            residuals = residuals + (xp.gather(log_q, self._series) - log_ratio) * self._implied
        by_row = xp.square(residuals) * self._precision + self._constants
        by_series = xp.apply(self._by_series, by_row) + self._outside
        return CatchFit(predicted, by_row, by_series, residuals, log_q)

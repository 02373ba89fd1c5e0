"""Mortality, selectivity and the catch that they cause, laid out on full axes for reports."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.processes.mortality import baranov_fraction, dying_share
from gmacspy.model.special import FLOOR

if TYPE_CHECKING:
    from gmacspy.results.run import Run


class RatesAtSize:
    def __init__(self, run: "Run") -> None:
        self._run, self._axes, self._state = run, run.model.axes, run.evaluation.state
        axes, fishing, state = self._axes, run.model.fishing, self._state
        self._by_group = axes.years, axes.seasons, axes.groups, axes.classes
        self.natural = state.mortality[run.model.mortality.row_of]
        """(year, group, class)"""
        by_season = fishing.natural(PLAIN, state.mortality).reshape(self._by_group)
        self.killing, self.capturing = (
            rate(PLAIN, state.fully_selected_f, state.vulnerability).reshape(self._by_group)
            for rate in (fishing.killing, fishing.capturing)
        )
        """(year, season, group, class), as are the totals."""
        self.total, self.total_with_captures = by_season + self.killing, by_season + self.capturing
        self.fully_selected_f = np.zeros((axes.fleets, axes.sexes, axes.years, axes.seasons))
        times = np.divmod(fishing.time_of, axes.seasons)
        self.fully_selected_f[(fishing.fleet_of, fishing.sex_of, *times)] = state.fully_selected_f
        selectivity = run.model.selectivity
        self.selectivity = state.curves.table[selectivity.capture]
        """(fleet, sex, year, class), to the year after the last, as are the next two."""
        self.retention = state.curves.table[selectivity.retention]
        offsets = selectivity.discard_offsets[selectivity.retention]
        self.discarding = 1.0 - self.retention + offsets[..., None]

    def _exposed(self, rates: Floats, weights: Floats | float) -> Floats:
        """(fleet, sex, year, class): Baranov's catch at full selection, given the total rates."""
        axes = self._axes
        numbers = self._run.numbers[:-1].reshape(self._by_group)
        exposed = numbers * weights * baranov_fraction(PLAIN, rates)
        by_sex = exposed.reshape(axes.years, axes.seasons, axes.sexes, -1, axes.classes).sum(3)
        return np.einsum("khyj,yjhl->khyl", self.fully_selected_f, by_sex)

    def captures(self, *, in_weight: bool) -> Floats:
        """(fleet, sex, year, class): all crab captured, as if each season were continuous."""
        weights = self._axes.weights[:-1, None] if in_weight else 1.0
        return self._exposed(self.total + FLOOR, weights) * self.selectivity[:, :, :-1]

    def _catches(self, rates: Floats) -> tuple[Floats, Floats]:
        """(fleet, year): the weight retained, and that retained or discarded and dying."""
        vulnerability = self._run.model.vulnerability
        exposed = self._exposed(np.where(rates == 0, 1e-300, rates), self._axes.weights[:-1, None])
        captured = exposed * (self.selectivity[:, :, :-1] + FLOOR)
        kept = self.retention[:, :, :-1] * vulnerability.retains[:, :, None, None]
        dead = dying_share(kept, vulnerability.discard_mortality[:, None, :, None])
        return (captured * kept).sum(axis=(1, 3)), (captured * dead).sum(axis=(1, 3))

    @cached_property
    def _removed(self) -> tuple[Floats, Floats]:
        return self._catches(self._state.rates.z_in_catch.reshape(self._by_group))

    @property
    def retained_catch(self) -> Floats:
        """(fleet, year): the weight retained."""
        return self._removed[0]

    @property
    def dead_catch(self) -> Floats:
        """(fleet, year): the weight retained, or discarded and dying."""
        return self._removed[1]

    @property
    def summary_catches(self) -> tuple[Floats, Floats]:
        """Retained and dead catch as GMACS reports them. Older versions swap Z and Z'."""
        if not self._run.model.case.version.behaviour.summary_rates_swapped:
            return self._removed
        is_instant = self._axes.instantaneous[:, None, None]
        return self._catches(np.where(is_instant, self.total, self.total_with_captures))

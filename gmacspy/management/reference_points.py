"""Tier 3 and Tier 4 reference points, and the overfishing level from the sloping control rule.

Two values are searched for: F_MSY, which in Tier 3 leaves the target SPR, and F_OFL, which lies on
the control rule at the MMB that it leaves. The searches run on plain numbers. One Newton step from
each root then gives the same value, and by the implicit function theorem the right derivatives.

The control rule has a kink at B_MSY. Derivatives are those of the side that the estimate lies on:
above it F_OFL is F_MSY, and below it F_OFL follows the slope.
"""

from typing import NamedTuple

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.batch import (
    Residual,
    picked,
    root_between,
    root_near_zero,
    slope_at,
    stacked,
)
from gmacspy.management.conditions import AverageYears, Conditions, Year
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Integers, Mask, Namespace
from gmacspy.model.indexing.cohorts import Census
from gmacspy.model.model import Model, State
from gmacspy.spec.projection import Averaging

CLOSED = 1e-10
"""The share of F_MSY that stands for no directed fishing."""
_LEAST_SHARE = 1e-5


class Stock(NamedTuple):
    """All that reference points depend on."""

    conditions: Conditions
    numbers: Array  # (sex, state) at the start of the year after the last
    mean_ssb: Array
    natural_mortality: Array  # the first parameter of M


class Root(NamedTuple):
    """Where a residual is 0, with what one Newton step from there needs."""

    value: Array
    inverse_slope: Array  # of the residual there; 0 where the value is a constant


class AtFMsy(NamedTuple):
    """F_MSY, with B_MSY as `ssb`."""

    f: Array  # (fleet,): F_MSY, or the recent mean for bycatch fleets
    ssb: Array
    unfished_ssb: Array


class AtFOfl(NamedTuple):
    """F_OFL, and the next year under it. That year's dead catch is the OFL."""

    share: Array  # F_OFL / F_MSY
    f: Array  # (fleet,)
    year: Year


class ReferencePoints:
    """F_MSY, B_MSY, F_OFL and the OFL, under the average conditions of the chosen years."""

    def __init__(self, model: Model, averaging: Averaging | None = None) -> None:
        axes, projection = model.axes, model.case.projection
        self.averages = AverageYears(model, averaging or projection.reference)
        self.rule, self.is_directed = projection.rule, ~np.array(projection.is_bycatch)
        self._model = model
        self._census = Census(axes, model.recruitment.receives)
        self._census.rows([axes.times])
        self._ssb_years = Gather(self.averages.years_of(self.averages.averaging.recruitment))
        first = model.positions.mortality[0]
        assert first
        self._mortality = Gather(first.base)

    def stock(self, xp: Namespace, state: State) -> Stock:
        axes = self._model.axes
        return Stock(
            self.averages.conditions(xp, state),
            xp.reshape(self._census(xp, state.history), (axes.sexes, axes.states)),
            xp.mean(xp.gather(self._model.ssb(xp, state.history), self._ssb_years)),
            xp.gather(state.parameters, self._mortality),
        )

    def scaled(self, xp: Namespace, f: Array, multiplier: Array) -> Array:
        """`f`, with that of the directed fleets multiplied."""
        column = xp.reshape(multiplier, (*xp.shape(multiplier), 1))
        return f * (column * self.is_directed + ~self.is_directed)

    def _unfished(self, xp: Namespace, given: Conditions) -> Array:
        return self.averages.in_equilibrium(xp, given, np.zeros(given.mean_f.shape)).ssb

    def _spr_gap(
        self, xp: Namespace, given: Conditions, unfished: Array, log_scale: Array
    ) -> Array:
        """0 at F_MSY: SSB at exp(`log_scale`) x recent F / unfished SSB - the target SPR."""
        f = self.scaled(xp, given.mean_f, xp.exp(log_scale))
        return self.averages.in_equilibrium(xp, given, f).ssb / unfished - self.rule.target_spr

    def find_target(self, stocks: Stock) -> Root:
        """By draw: the log of the multiple of recent F that leaves the target SPR, for Tier 3."""
        draws = np.arange(len(stocks.numbers))
        if self.rule.tier == 4:
            return Root(0.0 * draws, 0.0 * draws)
        unfished = self._unfished(PLAIN, stocks.conditions)

        def gap(log_scale: Floats, which: Integers) -> Floats:
            return self._spr_gap(
                PLAIN, picked(stocks.conditions, which), unfished[which], log_scale
            )

        root = root_near_zero(gap, draws)
        return Root(root, 1.0 / slope_at(gap, root, draws))

    def target(self, xp: Namespace, stock: Stock, root: Root) -> AtFMsy:
        """F_MSY and B_MSY: at the target SPR in Tier 3; gamma M and mean SSB in Tier 4."""
        given = stock.conditions
        unfished = self._unfished(xp, given)
        if self.rule.tier == 4:
            f, total = given.mean_f, self.rule.gamma * stock.natural_mortality
            case = self._model.case
            if case.version.behaviour.tier_4_shared or case.is_repaired("tier-4-unshared"):
                total = total / xp.sum(f * self.is_directed, axis=-1)
            else:
                f = f * ~self.is_directed + self.is_directed
            return AtFMsy(self.scaled(xp, f, total), stock.mean_ssb, unfished)
        log_scale = root.value - root.inverse_slope * self._spr_gap(xp, given, unfished, root.value)
        f = self.scaled(xp, given.mean_f, xp.exp(log_scale))
        return AtFMsy(f, self.averages.in_equilibrium(xp, given, f).ssb, unfished)

    def _fished(self, xp: Namespace, stock: Stock, target: AtFMsy, share: Array) -> AtFOfl:
        f, given = self.scaled(xp, target.f, share), stock.conditions
        year = self.averages.next_year(xp, given, f, stock.numbers, given.mean_recruits)
        return AtFOfl(share, f, year)

    def _status(self, xp: Namespace, stock: Stock, target: AtFMsy, share: Array) -> Array:
        """Next year's SSB / B_MSY, after fishing at `share` x F_MSY."""
        f, given = self.scaled(xp, target.f, share), stock.conditions
        return self.averages.next_ssb(xp, given, f, stock.numbers, given.mean_recruits) / target.ssb

    def _rule_gap(self, xp: Namespace, stock: Stock, target: AtFMsy, share: Array) -> Array:
        """0 on the control rule: F / F_MSY = (B / B_MSY - alpha) / (1 - alpha)."""
        status = self._status(xp, stock, target, share)
        return share - (status - self.rule.alpha) / (1.0 - self.rule.alpha)

    def _rule_residual(self, stocks: Stock, targets: AtFMsy) -> Residual:
        return lambda x, which: self._rule_gap(
            PLAIN, picked(stocks, which), picked(targets, which), x
        )

    def _shares(self, stocks: Stock, targets: AtFMsy, is_above: Mask, tolerance: float) -> Floats:
        """By draw: F_OFL / F_MSY, which depends on the SSB that it leaves.

        It is 1 above B_MSY, and 0 where even no directed fishing leaves under beta B_MSY.
        """
        share, below = np.where(is_above, 1.0, CLOSED), np.flatnonzero(~is_above)
        if below.size:
            closed = self._status(
                PLAIN, picked(stocks, below), picked(targets, below), share[below]
            )
            if (sloping := below[closed >= self.rule.beta]).size:
                gap = self._rule_residual(stocks, targets)
                root = root_between(gap, sloping, _LEAST_SHARE, 1.0, tolerance)
                # Where F_MSY was tried with fewer recruits, GMACS follows the slope on past 1.
                if (
                    np.isnan(root).any()
                    and (past_top := gap(np.ones(len(root)), sloping) < 0).any()
                ):
                    root[past_top] = root_between(gap, sloping[past_top], 1.0, 100.0, tolerance)
                share[sloping] = np.nan_to_num(root, nan=_LEAST_SHARE)
        return share

    def find_f_ofl(self, stocks: Stock, targets: AtFMsy) -> Root:
        """By draw: F_OFL / F_MSY."""
        is_above = self._status(PLAIN, stocks, targets, np.ones(len(stocks.numbers))) > 1.0
        share = self._shares(stocks, targets, is_above, 1e-13)
        slope = slope_at(self._rule_residual(stocks, targets), share, np.arange(len(share)))
        return Root(share, np.where((share > _LEAST_SHARE) & (share < 1.0), 1.0 / slope, 0.0))

    def at_f_ofl_by_draw(
        self, stocks: Stock, targets: AtFMsy, trial_recruits: Floats | None = None
    ) -> AtFOfl:
        """F_OFL and the year that it gives, whose dead catch is the OFL. By draw, on plain numbers.

        F_MSY itself is tried with `trial_recruits`, if given.
        """

        def with_recruits(recruits: Floats) -> Stock:
            return stocks._replace(conditions=stocks.conditions._replace(mean_recruits=recruits))

        usual = stocks.conditions.mean_recruits
        trial = usual if trial_recruits is None else trial_recruits
        is_above = self._status(PLAIN, with_recruits(trial), targets, np.ones(len(usual))) > 1.0
        share = self._shares(stocks, targets, is_above, 1e-8)
        return self._fished(
            PLAIN, with_recruits(np.where(is_above[:, None], trial, usual)), targets, share
        )

    def at_f_ofl(self, xp: Namespace, stock: Stock, target: AtFMsy, root: Root) -> AtFOfl:
        """F_OFL and the year that it gives, whose dead catch is the OFL, with derivatives."""
        gap = self._rule_gap(xp, stock, target, root.value)
        return self._fished(xp, stock, target, root.value - root.inverse_slope * gap)

    def solve(self, state: State) -> tuple[Root, Root]:
        """The roots of `target` and `at_f_ofl`, for one set of parameters."""
        stocks = stacked([self.stock(PLAIN, state)])
        target = self.find_target(stocks)
        f_ofl = self.find_f_ofl(stocks, self.target(PLAIN, stocks, target))
        return picked(target, 0), picked(f_ofl, 0)

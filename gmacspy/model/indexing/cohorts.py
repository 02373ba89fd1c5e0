"""Numbers at size through the fitted years, without a loop over seasons.

Between one growth and the next, crab only die or recruit. So the numbers just after each year's
growth follow a linear recursion, and those at any other time are a sum of at most two cohorts,
each times its survival.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import (
    Array,
    Floats,
    Gather,
    Integers,
    Linear,
    Namespace,
    Registry,
)
from gmacspy.model.indexing.growth_periods import Growing, GrowthPeriods


class History(NamedTuple):
    """All that is needed to count the population at any time. Columns are classes."""

    cohorts: Array  # by group: the initial numbers, each year's recruits, each year's grown crab
    z: Array  # rows are time * groups + group


def _span_sums(axes: Axes, starts: Integers, ends: Integers, groups: Integers) -> Linear:
    """Minus the sum of each group's z from its start time to its end time."""
    lengths = ends - starts
    rows = np.repeat(np.arange(len(lengths)), lengths)
    times = np.arange(len(rows)) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
    shape = len(lengths), axes.times * axes.groups
    return Linear.at(rows, times * axes.groups + groups[rows], -1.0, shape)


class _Survivors:
    """For each (time, group), the sum of the cohorts that are alive then."""

    def __init__(
        self, axes: Axes, receives: Floats, cells: Sequence[tuple[int, int]], before_growth: bool
    ) -> None:
        times, groups = np.array(cells, dtype=np.intp).reshape(-1, 2).T
        rows = np.arange(len(times))
        if not before_growth and axes.shells_are_reset.any():
            is_reset = axes.shells_are_reset[times] & (axes.maturity_of[groups] == 1)
            kept = rows[~is_reset | (axes.shell_of[groups] == 0)]
            gaining = kept[is_reset[kept]]
            rows = np.concatenate([kept, gaining])
            times, groups = times[rows], np.concatenate([groups[kept], groups[gaining] + 1])
        seen = times - before_growth  # events at the very time of growth come after it

        def latest(season: int) -> tuple[Integers, Integers]:
            year = (seen - season - 1) // axes.seasons
            return year, np.maximum(year * axes.seasons + season + 1, 0)

        growth_year, grown = latest(axes.growth_season)
        recruit_year, recruited = latest(axes.recruitment_season)
        has_base = (growth_year < 0) | (not before_growth)  # else the recursion carries it
        has_recruits = (recruit_year >= 0) & (recruited >= grown) & (receives[groups] > 0)
        base = np.where(growth_year < 0, 0, 1 + axes.years + growth_year)
        into = np.concatenate([np.flatnonzero(has_base), np.flatnonzero(has_recruits)])
        cohorts = np.concatenate([base[has_base], 1 + recruit_year[has_recruits]])
        starts = np.concatenate([grown[has_base], recruited[has_recruits]])
        self._cohorts = Gather(cohorts * axes.groups + groups[into])
        self._survival = _span_sums(axes, starts, times[into], groups[into])
        self._sum = Linear.summing(rows[into], len(cells))

    def __call__(self, xp: Namespace, cohorts: Array, z: Array) -> Array:
        alive = xp.gather(cohorts, self._cohorts) * xp.exp(xp.apply(self._survival, z))
        return xp.apply(self._sum, alive)


class Population:
    """The recursion from one year's growth to the next."""

    def __init__(self, axes: Axes, receives: Floats, growth: GrowthPeriods) -> None:
        self._axes, self._growth = axes, growth
        years, groups = np.divmod(np.arange(axes.years * axes.groups), axes.groups)
        grown = years * axes.seasons + axes.growth_season + 1
        self._joining = _Survivors(axes, receives, list(zip(grown, groups, strict=True)), True)
        self._survival = _span_sums(axes, np.maximum(grown - axes.seasons, 0), grown, groups)

    def __call__(
        self,
        xp: Namespace,
        initial: Array,
        recruits: Array,
        entering: Array,
        z: Array,
        growing: Growing,
    ) -> History:
        """From `initial` (group, class), with `recruits` (year, sex) `entering` (sex, state)."""
        axes = self._axes
        by_group, by_sex = (-1, axes.classes), (axes.years, axes.sexes, axes.states)
        by_state = xp.reshape(recruits, (axes.years, -1, 1)) * entering
        new = xp.concatenate([initial, xp.reshape(by_state, by_group)])
        survival = xp.reshape(xp.exp(xp.apply(self._survival, z)), by_sex)
        joining = xp.reshape(self._joining(xp, new, z), by_sex)
        grown = self._grown(xp, survival, joining, growing)
        return History(xp.concatenate([new, xp.reshape(grown, by_group)]), z)

    def _grown(self, xp: Namespace, survival: Array, joining: Array, growing: Growing) -> Array:
        """N[t] = (N[t - 1] survival + joining) T[t], where T may be (1 - m) T_none + m T_all."""
        if growing.either_way is None or self._growth.either_way_of is None:
            return xp.recur(survival, joining, growing.transitions, self._growth.pattern_of)
        (both, maturing), states = growing.either_way, self._axes.states
        shares = xp.concatenate([1.0 - maturing, maturing], 2)
        kept = xp.concatenate([shares[:1], shares[:-1]]) * xp.concatenate([survival, survival], 2)
        added = xp.concatenate([joining, np.zeros(xp.shape(joining))], 2)
        apart = xp.recur(kept, added, xp.concatenate([both, both], 2), self._growth.either_way_of)
        apart = apart * shares
        return apart[:, :, :states] + apart[:, :, states:]


class Census:
    """A table of numbers at size. `row` adds rows to it, and must run before the first call."""

    def __init__(self, axes: Axes, receives: Floats) -> None:
        self._axes, self._receives = axes, receives
        self._cells: Registry[tuple[int, int]] = Registry()

    def row(self, time: int, group: int) -> int:
        return self._cells((time, group))

    def rows(self, times: Sequence[int] | Integers) -> Gather:
        """Picks (time, group, class) from the table."""
        groups = range(self._axes.groups)
        return Gather([[self.row(int(time), group) for group in groups] for time in times])

    @cached_property
    def _survivors(self) -> _Survivors:
        return _Survivors(self._axes, self._receives, self._cells.keys, False)

    def __call__(self, xp: Namespace, history: History) -> Array:
        return self._survivors(xp, *history)


class SpawningBiomass:
    """SSB by year: numbers x the share that spawn x weight, at the start of its season."""

    def __init__(self, axes: Axes, receives: Floats) -> None:
        self._census = Census(axes, receives)
        self._census.rows(np.arange(axes.years) * axes.seasons + axes.ssb_season)
        self._weights = (axes.spawners * axes.weights[:-1]).reshape(axes.years, -1)

    def __call__(self, xp: Namespace, history: History) -> Array:
        numbers = xp.reshape(self._census(xp, history), self._weights.shape)
        return xp.sum(numbers * self._weights, axis=1)

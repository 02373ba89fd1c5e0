"""What a projection needs to know about the years of the data, for one draw of the parameters."""

from typing import NamedTuple

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.conditions import AverageYears, Conditions
from gmacspy.management.reference_points import ReferencePoints, Stock
from gmacspy.management.state_strategy import StateStrategy
from gmacspy.model.indexing.arrays import Array, Floats, Linear
from gmacspy.model.indexing.cohorts import Census
from gmacspy.model.model import State
from gmacspy.model.processes.mortality import baranov_fraction, dying_share
from gmacspy.model.special import FLOOR


class FittedHistory(NamedTuple):
    stock: Stock
    future: Conditions
    ssb: Array  # (year,)
    recruits: Array  # (year, sex)
    retained: Array  # (year,)
    dead: Array  # (fleet, year)
    state_base: Array  # the state strategy's base level of mature numbers


class Historian:
    def __init__(
        self, points: ReferencePoints, future: AverageYears, strategy: StateStrategy
    ) -> None:
        self._points, self._future, self._strategy = points, future, strategy
        self._model = model = future.model
        axes, fishing = model.axes, model.fishing
        self._census = census = Census(axes, model.recruitment.receives)
        self._year_starts = census.rows(np.arange(axes.years) * axes.seasons)
        # An event's groups, as (event, group within the sex).
        within_sex = np.arange(axes.groups // axes.sexes)
        groups = fishing.sex_of[:, None] * len(within_sex) + within_sex
        times, years = fishing.time_of[:, None], fishing.time_of // axes.seasons
        self._numbers = np.take_along_axis(census.rows(fishing.time_of).index, groups, axis=1)
        self._rates, self._weights = (
            times * axes.groups + groups,
            axes.weights[years[:, None], groups],
        )
        cells = fishing.fleet_of, fishing.sex_of, years
        self._capture, self._retention = (
            model.selectivity.capture[cells],
            model.selectivity.retention[cells],
        )
        self._retains = model.vulnerability.retains[cells[:2]][:, None]
        self._dying = model.vulnerability.discard_mortality[fishing.fleet_of, years][:, None]
        self._by_year = Linear.summing(
            fishing.fleet_of * axes.years + years, axes.fleets * axes.years
        )

    def _catches(self, state: State, numbers: Floats) -> tuple[Floats, Floats]:
        """(fleet, year): the weight retained, and that retained or dying after discard."""
        rates, table = state.rates.z_in_catch[self._rates], state.curves.table
        exposed = (numbers[self._numbers] * self._weights * baranov_fraction(PLAIN, rates)).sum(
            axis=1
        )
        captured = exposed * state.fully_selected_f[:, None] * (table[self._capture] + FLOOR)
        kept = table[self._retention] * self._retains
        retained, dead = (
            PLAIN.apply(self._by_year, (captured * share).sum(axis=1)).reshape(
                -1, self._model.axes.years
            )
            for share in (kept, dying_share(kept, self._dying))
        )
        return retained, dead

    def __call__(self, state: State) -> FittedHistory:
        axes, numbers = self._model.axes, self._census(PLAIN, state.history)
        retained, dead = self._catches(state, numbers)
        at_starts = numbers[self._year_starts.index].reshape(axes.years, axes.sexes, axes.states)
        return FittedHistory(
            stock=self._points.stock(PLAIN, state),
            future=self._future.conditions(PLAIN, state),
            ssb=self._model.ssb(PLAIN, state.history),
            recruits=state.recruits.by_sex,
            retained=retained.sum(axis=0),
            dead=dead,
            state_base=self._strategy.base_level(at_starts),
        )

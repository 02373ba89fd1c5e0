"""What a projection needs to know about the years of the data, for one draw of the parameters."""

from typing import NamedTuple

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.outlook import Conditions, Outlook
from gmacspy.management.reference_points import ReferencePoints, Stock
from gmacspy.management.state_strategy import StateStrategy
from gmacspy.model.arrays import Array, Floats, Linear
from gmacspy.model.model import State
from gmacspy.model.population import Census
from gmacspy.model.vulnerability import FLOOR


class Past(NamedTuple):
    stock: Stock
    future: Conditions
    ssb: Array  # (year,)
    recruits: Array  # (year, sex)
    retained: Array  # (year,)
    dead: Array  # (fleet, year)
    state_base: Array  # the state strategy's base level of mature numbers


class Historian:
    def __init__(self, points: ReferencePoints, future: Outlook, strategy: StateStrategy) -> None:
        self._points, self._future, self._strategy = points, future, strategy
        self._model = model = future.model
        frame, fishing = model.frame, model.fishing
        self._census = census = Census(frame, model.recruitment.receives)
        self._year_starts = census.rows(np.arange(frame.years) * frame.seasons)
        # An event's groups, as (event, group within the sex).
        within_sex = np.arange(frame.groups // frame.sexes)
        groups = fishing.sex_of[:, None] * len(within_sex) + within_sex
        times, years = fishing.time_of[:, None], fishing.time_of // frame.seasons
        self._numbers = np.take_along_axis(census.rows(fishing.time_of).index, groups, axis=1)
        self._rates, self._weights = (
            times * frame.groups + groups,
            frame.weights[years[:, None], groups],
        )
        cells = fishing.fleet_of, fishing.sex_of, years
        self._capture, self._retention = (
            model.selectivity.capture[cells],
            model.selectivity.retention[cells],
        )
        self._retains = model.vulnerability.retains[cells[:2]][:, None]
        self._dying = model.vulnerability.discard_mortality[fishing.fleet_of, years][:, None]
        self._by_year = Linear.summing(
            fishing.fleet_of * frame.years + years, frame.fleets * frame.years
        )

    def _catches(self, state: State, numbers: Floats) -> tuple[Floats, Floats]:
        """(fleet, year): the weight retained, and that retained or dying after discard."""
        rates, table = state.rates.removal[self._rates], state.curves.table
        exposed = (numbers[self._numbers] * self._weights * -np.expm1(-rates) / rates).sum(axis=1)
        captured = exposed * state.full_rates[:, None] * (table[self._capture] + FLOOR)
        kept = table[self._retention] * self._retains
        retained, dead = (
            PLAIN.apply(self._by_year, (captured * share).sum(axis=1)).reshape(
                -1, self._model.frame.years
            )
            for share in (kept, kept + (1.0 - kept) * self._dying)
        )
        return retained, dead

    def __call__(self, state: State) -> Past:
        frame, numbers = self._model.frame, self._census(PLAIN, state.history)
        retained, dead = self._catches(state, numbers)
        at_starts = numbers[self._year_starts.index].reshape(frame.years, frame.sexes, frame.states)
        return Past(
            stock=self._points.stock(PLAIN, state),
            future=self._future.conditions(PLAIN, state),
            ssb=self._model.ssb(PLAIN, state.history),
            recruits=state.recruits.by_sex,
            retained=retained.sum(axis=0),
            dead=dead,
            state_base=self._strategy.base_level(at_starts),
        )

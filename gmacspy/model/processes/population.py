"""The population: a year's update, its equilibrium, and the numbers at the start.

    N <- N exp(-Z)           in each season
    N <- N T                 then, in the growth season
    N <- N + recruits        then, in the recruitment season

`indexing/cohorts.py` takes the same steps for all the fitted years at once.
Numbers are (..., sex, state), z is (..., season, sex, state) and a transition is
(..., sex, state, state). Leading axes, such as draws, are carried through.
"""

import math

import numpy as np

from gmacspy.errors import unsupported
from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Gather, Linear, Namespace
from gmacspy.model.indexing.growth_periods import Growing, GrowthPeriods
from gmacspy.model.indexing.mortality_rows import Fishing
from gmacspy.model.parameters.positions import Positions
from gmacspy.spec.case import Case
from gmacspy.spec.control import InitialState

LOG_EMPTY = -100.0
_EQUILIBRIA = (InitialState.UNFISHED, InitialState.FISHED_EQUILIBRIUM)


def _moved(xp: Namespace, numbers: Array, matrix: Array) -> Array:
    return xp.matmul(numbers[..., None, :], matrix)[..., 0, :]


def through_year(
    xp: Namespace, axes: Axes, numbers: Array, z: Array, transition: Array, recruits: Array
) -> list[Array]:
    """Numbers at the start of each season and of the next year."""
    survival, by_season = xp.exp(-z), [numbers]
    for season in range(axes.seasons):
        numbers = numbers * survival[..., season, :, :]
        if season == axes.growth_season:
            numbers = _moved(xp, numbers, transition)
        if season == axes.recruitment_season:
            numbers = numbers + recruits
        by_season.append(numbers)
    return by_season


def equilibrium(
    xp: Namespace, axes: Axes, z: Array, transition: Array, recruits: Array, years: int
) -> Array:
    """Numbers at the start of a year, after `years` years from an empty population.

    A year maps n to n A + b. That is one matrix on (n, 1), so repeated squaring gives the result.
    """
    seasons = np.arange(axes.seasons)[:, None, None]

    def survival(after: int, until: int) -> Array:
        return xp.exp(xp.sum(z * -1.0 * ((seasons > after) & (seasons <= until)), axis=-3))

    growth, recruitment = axes.growth_season, axes.recruitment_season
    late = survival(growth, axes.seasons)
    yearly = survival(-1, growth)[..., None] * transition * late[..., None, :]
    if recruitment < growth:
        added = _moved(xp, recruits * survival(recruitment, growth), transition) * late
    else:
        added = recruits * survival(recruitment, axes.seasons)
    stacked = xp.concatenate([yearly, added[..., None, :]], axis=-2)
    last = np.eye(axes.states + 1)[-1]
    power = xp.concatenate([stacked, np.broadcast_to(last[:, None], (*stacked.shape[:-1], 1))], -1)
    state = np.broadcast_to(last, (*stacked.shape[:-2], 1, axes.states + 1))
    while years:
        years, odd = divmod(years, 2)
        if odd:
            state = xp.matmul(state, power)
        if years:
            power = xp.matmul(power, power)
    return state[..., 0, :-1]


class InitialNumbers:
    """Numbers at the start of the first year."""

    def __init__(
        self, case: Case, axes: Axes, positions: Positions, fishing: Fishing, growth: GrowthPeriods
    ) -> None:
        self._axes, self._general, self._fishing = axes, case.control.general, fishing
        cells = positions.initial_numbers
        shape = axes.groups * axes.classes, len(positions.parameters)
        self._logs = Linear.at(list(cells), list(cells.values()), 1.0, shape)
        self._log_total = Gather(positions.log_initial)
        unfished = self._general.initial_state == InitialState.UNFISHED
        self._log_r0 = Gather(positions.log_r0 if unfished else positions.log_initial)
        self._first_year, self._first_pattern = Gather(0), Gather(growth.pattern_of[0])
        self._first_rates = Gather(np.arange(axes.seasons * axes.groups))
        self._r0_is_each_sex_s = unfished and case.is_repaired("two-sex-unfished")
        self._initial_f = None
        is_fished = self._general.initial_state == InitialState.FISHED_EQUILIBRIUM
        if is_fished and case.is_repaired("fished-start"):
            if not positions.initial_f:
                option = "repairing fished-start in a layout that has no initial F"
                raise unsupported(option, self._general.where)
            self._initial_f = Gather(np.take(positions.initial_f, fishing.fleet_of))
            self._female_f = Gather(np.take(positions.female_f, fishing.fleet_of))

    def _free(self, xp: Namespace, parameters: Array) -> Array:
        """(group, class), from a parameter for each, or next to none in an empty start."""
        axes, state = self._axes, self._general.initial_state
        if state == InitialState.EMPTY:
            return np.full((axes.groups, axes.classes), math.exp(LOG_EMPTY))
        numbers = xp.exp(xp.apply(self._logs, parameters))
        if state == InitialState.FREE_SCALED:
            numbers = numbers * (xp.exp(xp.gather(parameters, self._log_total)) / xp.sum(numbers))
        return xp.reshape(numbers, (axes.groups, axes.classes))

    def __call__(
        self,
        xp: Namespace,
        parameters: Array,
        vulnerability: Array,
        mortality: Array,
        growing: Growing,
        recruits: Array,
        entering: Array,
    ) -> Array:
        """(group, class). An equilibrium has the first year's conditions, and R0 or Rinitial.

        GMACS shares those recruits between the sexes, and leaves out the initial F.
        """
        axes = self._axes
        if self._general.initial_state not in _EQUILIBRIA:
            return self._free(xp, parameters)
        z = self._fishing.natural(xp, mortality)
        if self._initial_f:
            ratio = xp.exp(xp.gather(parameters, self._female_f) * self._fishing.sex_of)
            f = xp.gather(parameters, self._initial_f) * ratio
            z = self._fishing(xp, f, vulnerability, mortality).z
        z = xp.reshape(xp.gather(z, self._first_rates), (axes.seasons, axes.sexes, axes.states))
        level = xp.exp(xp.gather(parameters, self._log_r0))
        if axes.sexes == 2:
            first = xp.gather(recruits, self._first_year)
            level = level * xp.reshape(first / xp.sum(first), (2, 1))
            level = 2.0 * level if self._r0_is_each_sex_s else level
        transition = xp.gather(growing.transitions, self._first_pattern)
        years = self._general.equilibrium_years - 1
        numbers = equilibrium(xp, axes, z, transition, level * entering, years)
        return xp.reshape(numbers, (axes.groups, axes.classes))

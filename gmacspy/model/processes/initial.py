"""Numbers at the start of the first year."""

import math

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Gather, Linear, Namespace
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.processes.cycle import equilibrium
from gmacspy.spec.case import Case
from gmacspy.spec.control import InitialState

LOG_EMPTY = -100.0


class InitialNumbers:
    def __init__(self, case: Case, axes: Axes, positions: Positions) -> None:
        self._axes, self._general = axes, case.control.general
        cells = positions.initial_numbers
        shape = axes.groups * axes.classes, len(positions.parameters)
        self._logs = Linear.at(list(cells), list(cells.values()), 1.0, shape)
        self._log_total = Gather(positions.log_initial)
        state = self._general.initial_state
        self.in_equilibrium = state in (InitialState.UNFISHED, InitialState.FISHED_EQUILIBRIUM)
        self._log_r0 = Gather(
            positions.log_r0 if state == InitialState.UNFISHED else positions.log_initial
        )
        self._first_year = Gather(np.arange(axes.seasons * axes.groups))

    def free(self, xp: Namespace, parameters: Array) -> Array:
        """(group, class), from a parameter for each, or next to none in an empty start."""
        axes, state = self._axes, self._general.initial_state
        if state == InitialState.EMPTY:
            return np.full((axes.groups, axes.classes), math.exp(LOG_EMPTY))
        numbers = xp.exp(xp.apply(self._logs, parameters))
        if state == InitialState.FREE_SCALED:
            numbers = numbers * (xp.exp(xp.gather(parameters, self._log_total)) / xp.sum(numbers))
        return xp.reshape(numbers, (axes.groups, axes.classes))

    def unfished(
        self,
        xp: Namespace,
        parameters: Array,
        natural: Array,
        transition: Array,
        recruits: Array,
        entering: Array,
    ) -> Array:
        """(group, class): the equilibrium of R0 recruits in all, in the first year's conditions.

        `natural` has a row for each time and group; `recruits` gives the first year's sex ratio.
        GMACS's fished equilibrium has no fishing either, and differs only in using Rinitial.
        """
        axes = self._axes
        by_season = xp.gather(natural, self._first_year)
        z = xp.reshape(by_season, (axes.seasons, axes.sexes, axes.states))
        level = xp.exp(xp.gather(parameters, self._log_r0))
        if axes.sexes == 2:
            level = level * xp.reshape(recruits / xp.sum(recruits), (2, 1))
        years = self._general.equilibrium_years - 1
        numbers = equilibrium(xp, axes, z, transition, level * entering, years)
        return xp.reshape(numbers, (axes.groups, axes.classes))

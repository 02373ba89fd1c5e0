"""Numbers at the start of the first year."""

import math

import numpy as np

from gmacspy.model.arrays import Array, Gather, Linear, Namespace
from gmacspy.model.cycle import equilibrium
from gmacspy.model.frame import Frame
from gmacspy.model.layout import Layout
from gmacspy.spec.case import Case
from gmacspy.spec.control import InitialState

LOG_EMPTY = -100.0


class InitialNumbers:
    def __init__(self, case: Case, frame: Frame, layout: Layout) -> None:
        self._frame, self._general = frame, case.control.general
        cells = layout.initial_numbers
        shape = frame.groups * frame.classes, len(layout.parameters)
        self._logs = Linear.at(list(cells), list(cells.values()), 1.0, shape)
        self._log_total = Gather(layout.log_initial)
        state = self._general.initial_state
        self.in_equilibrium = state in (InitialState.UNFISHED, InitialState.FISHED_EQUILIBRIUM)
        self._log_r0 = Gather(
            layout.log_r0 if state == InitialState.UNFISHED else layout.log_initial
        )
        self._first_year = Gather(np.arange(frame.seasons * frame.groups))

    def free(self, xp: Namespace, parameters: Array) -> Array:
        """(group, class), from a parameter for each, or next to none in an empty start."""
        frame, state = self._frame, self._general.initial_state
        if state == InitialState.EMPTY:
            return np.full((frame.groups, frame.classes), math.exp(LOG_EMPTY))
        numbers = xp.exp(xp.apply(self._logs, parameters))
        if state == InitialState.FREE_SCALED:
            numbers = numbers * (xp.exp(xp.gather(parameters, self._log_total)) / xp.sum(numbers))
        return xp.reshape(numbers, (frame.groups, frame.classes))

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
        frame = self._frame
        by_season = xp.gather(natural, self._first_year)
        decay = xp.reshape(by_season, (frame.seasons, frame.sexes, frame.states))
        level = xp.exp(xp.gather(parameters, self._log_r0))
        if frame.sexes == 2:
            level = level * xp.reshape(recruits / xp.sum(recruits), (2, 1))
        years = self._general.equilibrium_years - 1
        numbers = equilibrium(xp, frame, decay, transition, level * entering, years)
        return xp.reshape(numbers, (frame.groups, frame.classes))

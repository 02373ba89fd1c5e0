"""How many crab recruit each year, of which sex and at what size."""

from typing import NamedTuple

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Gather, Linear, Namespace
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.variation import Values
from gmacspy.model.special import logistic
from gmacspy.spec.case import Case
from gmacspy.spec.control import InitialState


class RecruitSizes:
    """The size distribution of recruits: a gamma, cut to the classes that they can enter."""

    def __init__(self, case: Case, axes: Axes, positions: Positions) -> None:
        self._axes, self._tanner = axes, case.control.general.tanner_recruit_sizes
        self.inputs = positions.recruit_sizes
        by_sex = np.reshape(self.inputs, (axes.sexes, 2)).T[:, :, None]
        self._males = [Gather(np.broadcast_to(column[0], column.shape)) for column in by_sex]
        self._offsets = [Gather(column) for column in by_sex]
        self._is_female = np.arange(axes.sexes)[:, None]
        largest, sizes = (
            np.array(case.control.biology.recruit_classes)[:, None],
            np.arange(axes.classes),
        )
        self._enters = (sizes < largest).astype(float)
        self._pooled = (np.minimum(sizes, largest - 1)[:, :, None] == sizes).astype(float)

    def __call__(self, xp: Namespace, values: Array) -> Array:
        """(sex, class)"""
        axes = self._axes
        mean, scale = (xp.gather(values, each) for each in self._males)
        if axes.sexes == 2:
            offsets = [xp.exp(xp.gather(values, each) * self._is_female) for each in self._offsets]
            mean, scale = mean * offsets[0], scale * offsets[1]
        if self._tanner:
            # The density above the smallest size, with all larger recruits in the last class.
            above = axes.sizes + 0.5 * (axes.sizes[1] - axes.sizes[0]) - axes.sizes[0]
            density = xp.exp((mean / xp.square(scale) - 1.0) * np.log(above) - above / scale)
            shares = xp.sum(density[:, :, None] * self._pooled, axis=1)
        else:
            below = xp.gammainc(mean / scale, axes.breaks / scale)
            shares = (below[:, 1:] - below[:, :-1]) * self._enters
        return shares / xp.sum(shares, axis=1, keepdims=True)


class Recruits(NamedTuple):
    log_mean: Array  # (year,)
    log_level: Array  # (year,): of the average over the sexes
    sex_logit: Array  # (year,)
    by_sex: Array  # (year, sex)


class Recruitment:
    """R = sexes * exp(mean + deviation) * share, where the males' share is logistic."""

    def __init__(self, case: Case, axes: Axes, positions: Positions, values: Values) -> None:
        self._axes = axes
        years, count = range(axes.years), len(positions.parameters)
        unfished = case.control.general.initial_state == InitialState.UNFISHED
        self._mean = Gather(
            [
                positions.log_r0
                if unfished
                else values.index(values.in_year(positions.log_mean, y))
                for y in years
            ]
        )

        def by_year(indices: dict[int, int]) -> Linear:
            return Linear.at(list(indices), list(indices.values()), 1.0, (axes.years, count))

        self.deviations = by_year(positions.recruitment_deviations)
        self._logits = by_year(positions.sex_ratios)
        self.receives = ((axes.maturity_of == axes.maturities - 1) & (axes.shell_of == 0)) * 1.0
        """By group. With four groups a sex and no terminal molt, recruits may be added twice."""
        twice = case.version.behaviour.recruits_twice and not case.control.general.terminal_molt
        if axes.maturities == axes.shells == 2 and twice:
            self.receives = (axes.shell_of == 0) * 1.0
        self._sex_of_group = Gather(axes.sex_of)

    def __call__(self, xp: Namespace, parameters: Array, values: Array) -> Recruits:
        log_mean = xp.gather(values, self._mean)
        log_level = log_mean + xp.apply(self.deviations, parameters)
        logit = xp.apply(self._logits, parameters)
        by_sex = xp.reshape(xp.exp(log_level), (-1, 1))
        if self._axes.sexes == 2:
            by_sex = 2.0 * by_sex * logistic(xp, xp.reshape(logit, (-1, 1)) * np.array([1.0, -1.0]))
        return Recruits(log_mean, log_level, logit, by_sex)

    def by_state(self, xp: Namespace, sizes: Array) -> Array:
        """(sex, state): where one recruit of each sex enters."""
        by_group = xp.gather(sizes, self._sex_of_group) * self.receives[:, None]
        return xp.reshape(by_group, (self._axes.sexes, self._axes.states))

"""Growth: the chance of a molt, the sizes that crab molt to, and maturation.

`indexing/growth_periods.py` finds the parameters of each year and sex.
"""

from collections.abc import Sequence

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Namespace
from gmacspy.model.special import logistic, normal_cdf
from gmacspy.spec.case import Case
from gmacspy.spec.control import GrowthType, IncrementType

_LONGEST_STEP = 10  # classes, in the types that limit growth
_OF_SIZE = (GrowthType.GAMMA_SIZE, GrowthType.GAMMA_SIZE_CUT, GrowthType.GAMMA_SIZE_POOLED)
_CUT = (GrowthType.GAMMA_INCREMENT_CUT, GrowthType.GAMMA_SIZE_CUT)
_POOLED = (GrowthType.GAMMA_INCREMENT_POOLED, GrowthType.GAMMA_SIZE_POOLED)


def logistic_chance(xp: Namespace, size: Floats, midpoint: Array, cv: Array) -> Array:
    """The chance of molting or maturing: 1 / (1 + exp((size - midpoint) / (midpoint cv)))."""
    return logistic(xp, (1.0 - size / midpoint) / cv)


def mean_increment(
    xp: Namespace, kind: IncrementType, columns: Sequence[Array], sizes: Floats
) -> Array:
    """The mean growth at a molt from each size. `columns` are the parameters, but the scale."""
    if kind == IncrementType.BY_CLASS:
        return columns[0]
    if kind == IncrementType.LINEAR:
        intercept, slope = columns
        return intercept - slope * sizes
    if kind == IncrementType.POWER_LAW:
        log_factor, power = columns
        return xp.exp(log_factor + power * np.log(sizes)) - sizes
    small, small_after, large, large_after = columns
    power = xp.log(large_after / small_after) / xp.log(large / small)
    return small_after * xp.exp(power * xp.log(sizes / small)) - sizes


def increment_scale(xp: Namespace, kind: IncrementType, parameter: Array) -> Array:
    """The gamma's scale or the normal's SD, which a power law estimates as a logarithm."""
    return xp.exp(parameter) if kind == IncrementType.POWER_LAW else parameter


def growth_matrix(
    xp: Namespace, kind: GrowthType, axes: Axes, ends: tuple[int, int], mean: Array, scale: Array
) -> Array:
    """(period, class before, class after): where crab that molt go. They do not shrink.

    The `mean` increment is (period, class) and `scale` (period, 1). `ends` are the sex's largest
    class, and the last, which takes the crab whose increment would carry them past it.
    """
    largest, mean, scale = ends[0], mean[:, :, None], scale[:, :, None]
    if kind in _OF_SIZE:
        matrix = _gamma_size(xp, kind, axes, largest, mean, scale)
    else:
        matrix = _by_increment(xp, kind, axes, ends, mean, scale)
    before, after = np.ogrid[: axes.classes, : axes.classes]
    near = after <= before + _LONGEST_STEP
    if kind in _POOLED:
        beyond = xp.sum(matrix * ~near, axis=2, keepdims=True)
        matrix = matrix * near + beyond * (after == before + _LONGEST_STEP)
    elif kind in _CUT:
        matrix = matrix * near
    if kind not in _OF_SIZE + _CUT:
        return matrix
    return matrix / (xp.sum(matrix, axis=2, keepdims=True) + (before >= largest))


def _gamma_below(xp: Namespace, shape: Array, scale: Array, edges: Floats) -> Array:
    """(period, class, edge): the gamma's share below each edge. Edges of 0 cost nothing."""
    every = np.broadcast_to(edges, (len(shape), *edges.shape))
    period, before, _ = cells = np.nonzero(every > 0)
    shapes = xp.gather(xp.ravel(shape), Gather(period * len(edges) + before))
    shares = xp.gammainc(shapes, every[cells] / xp.gather(xp.ravel(scale), Gather(period)))
    place = np.cumsum(every > 0).reshape(every.shape) * (every > 0)
    return xp.gather(xp.concatenate([np.zeros(1), shares]), Gather(place))


def _gamma_size(
    xp: Namespace, kind: GrowthType, axes: Axes, largest: int, increment: Array, scale: Array
) -> Array:
    """The size after a molt is gamma with mean size + increment, cut to the classes in reach."""
    before, edge = np.ogrid[: axes.classes, : axes.classes + 1]
    after, shape = edge[:, :-1], (axes.sizes[:, None] + increment) / scale
    below = _gamma_below(xp, shape, scale, axes.breaks * (edge >= before))
    reached = (below[..., 1:] - below[..., :-1]) * ((before <= after) & (after < largest))
    if kind == GrowthType.GAMMA_SIZE_CUT:
        return reached + (1.0 - below[..., -1:]) * ((after == largest - 1) & (before < largest))
    return reached


def _by_increment(
    xp: Namespace, kind: GrowthType, axes: Axes, ends: tuple[int, int], mean: Array, scale: Array
) -> Array:
    """The increment is gamma or normal, and the last class takes all that grow past it."""
    before, edge = np.ogrid[: axes.classes, : axes.classes + 1]
    (largest, last), to_edge = ends, axes.breaks - axes.sizes[:, None]
    inner = (edge > before) & (edge < last) & (before < largest - 1)
    if kind == GrowthType.NORMAL_INCREMENT:
        below = normal_cdf(xp, (to_edge - mean) / scale) * inner
    else:
        shape = xp.where(before < largest - 1, mean, 1.0) / scale
        below = _gamma_below(xp, shape, scale, to_edge * inner)
    below = below + ((edge >= last) & ((before < largest - 1) | (before == last - 1)))
    return below[..., 1:] - below[..., :-1]


class Transition:
    """The yearly matrix between states: p G for crab that molt, and 1 - p for those that don't.

    The first get a new shell, and if immature may mature; the others get an old shell. Arrays
    here have the axes (pattern, sex, group before, class before, group after, class after).
    """

    def __init__(self, axes: Axes, case: Case) -> None:
        general = case.control.general
        self._axes, self._matures_before_molt = axes, general.maturity_before_molt
        all_molt = general.terminal_molt and case.version.behaviour.old_immature_must_molt
        groups = axes.groups // axes.sexes
        self._if_molts, self._if_matures, stays = np.zeros((3, groups, 1, groups, 1))
        self._can_molt, self._must_molt = np.ones((groups, 1, 1, 1)), np.zeros((groups, 1, 1, 1))
        for group in range(groups):
            maturity = axes.maturity_of[group]
            stays[group, 0, axes.group(0, maturity, axes.shells - 1)] = 1.0
            if maturity == 0 and general.terminal_molt:
                self._can_molt[group] = 0.0
                continue
            self._if_molts[group, 0, axes.group(0, maturity)] = 1.0
            if maturity == 1:
                self._if_matures[group, 0, [0, axes.group(0, 1)], 0] = 1.0, -1.0
                self._must_molt[group] = all_molt and axes.shell_of[group]
        self._if_stays = stays * np.eye(axes.classes)[:, None, :]

    def __call__(self, xp: Namespace, molting: Array, growth: Array, maturing: Array) -> Array:
        """(pattern, sex, state before, state after), from tables by pattern and sex."""
        axes = self._axes
        before = (-1, axes.sexes, 1, axes.classes, 1, 1)
        after = (-1, axes.sexes, 1, 1, 1, axes.classes)
        grown = xp.reshape(growth, (*before[:-1], axes.classes))
        molts, new_group = xp.reshape(molting, before), self._if_molts
        if self._must_molt.any():
            molts = molts + (1.0 - molts) * self._must_molt
        if axes.maturities == 2:
            matures = xp.reshape(maturing, before if self._matures_before_molt else after)
            new_group = new_group + matures * self._if_matures
        moved = (molts * grown) * new_group + (1.0 - molts * self._can_molt) * self._if_stays
        return xp.reshape(moved, (-1, axes.sexes, axes.states, axes.states))

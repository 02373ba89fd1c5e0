"""The mean growth increment at a molt, and the sizes that crab molt to."""

from collections.abc import Sequence

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Namespace
from gmacspy.model.special import normal_cdf
from gmacspy.spec.control import GrowthType, IncrementType

_LONGEST_STEP = 10  # classes, in the types that limit growth
_OF_SIZE = (GrowthType.GAMMA_SIZE, GrowthType.GAMMA_SIZE_CUT, GrowthType.GAMMA_SIZE_POOLED)


def mean_increment(
    xp: Namespace, kind: IncrementType, columns: Sequence[Array], sizes: Floats
) -> Array:
    """`columns` holds the parameters in the control file's order, without the scale."""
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
    return xp.exp(parameter) if kind == IncrementType.POWER_LAW else parameter


def growth_matrix(
    xp: Namespace, kind: GrowthType, axes: Axes, largest: int, increment: Array, scale: Array
) -> Array:
    """(period, class before, class after), from increments (period, class) and scales (period, 1).

    Crab do not shrink, and `largest` is the number of classes that the sex has.
    """
    matrix = _unlimited(xp, kind, axes, largest, increment, scale)
    before, after = np.ogrid[: axes.classes, : axes.classes]
    near = after <= before + _LONGEST_STEP
    if kind == GrowthType.GAMMA_INCREMENT_POOLED:
        beyond = xp.sum(matrix * ~near, axis=2, keepdims=True)
        return matrix * near + beyond * (after == before + _LONGEST_STEP)
    if kind in (GrowthType.GAMMA_INCREMENT_CUT, GrowthType.GAMMA_SIZE_CUT):
        matrix = matrix * near
    elif kind not in _OF_SIZE:  # GMACS never reaches its pooling of gamma sizes
        return matrix
    return matrix / (xp.sum(matrix, axis=2, keepdims=True) + (before >= largest))


def _unlimited(
    xp: Namespace, kind: GrowthType, axes: Axes, largest: int, increment: Array, scale: Array
) -> Array:
    before, edge = np.ogrid[: axes.classes, : axes.classes + 1]
    increment, scale = increment[:, :, None], scale[:, :, None]
    to_edge = axes.breaks - axes.sizes[:, None]
    if kind in _OF_SIZE:
        # The size after the molt is gamma, cut to the classes that can be reached.
        after = edge[:, :-1]
        edges = axes.breaks[np.maximum(edge, before)]
        below = xp.gammainc((axes.sizes[:, None] + increment) / scale, edges / scale)
        reached = (below[..., 1:] - below[..., :-1]) * ((after < largest) & (before < largest))
        if kind == GrowthType.GAMMA_SIZE_CUT:
            return reached + (1.0 - below[..., -1:]) * ((after == largest - 1) & (before < largest))
        return reached
    # The increment is gamma or normal, and the last class takes all that grow past it.
    last = largest if kind != GrowthType.NORMAL_INCREMENT else axes.classes
    inner = (edge > before) & (edge < last) & (before < largest - 1)
    if kind != GrowthType.NORMAL_INCREMENT:
        shape = xp.where(before < largest - 1, increment, 1.0) / scale
        below = xp.gammainc(shape, np.where(inner, to_edge, 0.0) / scale)
    else:
        below = normal_cdf(xp, (to_edge - increment) / scale) * inner
    below = below + ((edge >= last) & ((before < largest - 1) | (before == last - 1)))
    return below[..., 1:] - below[..., :-1]

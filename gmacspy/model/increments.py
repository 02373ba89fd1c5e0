"""The mean growth increment at a molt, and the sizes that crab molt to."""

from collections.abc import Sequence

import numpy as np

from gmacspy.model.arrays import Array, Floats, Namespace
from gmacspy.model.frame import Frame
from gmacspy.model.special import normal_cdf
from gmacspy.spec.control import GrowthType, IncrementType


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
    xp: Namespace, kind: GrowthType, frame: Frame, largest: int, increment: Array, scale: Array
) -> Array:
    """(period, class before, class after), from increments (period, class) and scales (period, 1).

    Crab do not shrink, and `largest` is the number of classes that the sex has.
    """
    before, edge = np.ogrid[: frame.classes, : frame.classes + 1]
    increment, scale = increment[:, :, None], scale[:, :, None]
    to_edge = frame.breaks - frame.sizes[:, None]
    if kind == GrowthType.GAMMA_SIZE:
        # The size after the molt is gamma, cut to the classes that can be reached.
        after = edge[:, :-1]
        edges = frame.breaks[np.maximum(edge, before)]
        below = xp.gammainc((frame.sizes[:, None] + increment) / scale, edges / scale)
        reached = (below[..., 1:] - below[..., :-1]) * ((after < largest) & (before < largest))
        return reached / (xp.sum(reached, axis=2, keepdims=True) + (before >= largest))
    # The increment is gamma or normal, and the last class takes all that grow past it.
    last = largest if kind == GrowthType.GAMMA_INCREMENT else frame.classes
    inner = (edge > before) & (edge < last) & (before < largest - 1)
    if kind == GrowthType.GAMMA_INCREMENT:
        shape = xp.where(before < largest - 1, increment, 1.0) / scale
        below = xp.gammainc(shape, np.where(inner, to_edge, 0.0) / scale)
    else:
        below = normal_cdf(xp, (to_edge - increment) / scale) * inner
    below = below + ((edge >= last) & ((before < largest - 1) | (before == last - 1)))
    return below[..., 1:] - below[..., :-1]

"""The shapes of selectivity and retention curves, as logarithms.

Each takes the class midpoints and the parameters, which are logarithms themselves: a list of
columns, each with a row for every curve of that shape.
"""

import math
from collections.abc import Callable, Sequence

from gmacspy.model.indexing.arrays import Array, Floats, Namespace
from gmacspy.model.special import log_logistic, logistic
from gmacspy.spec.control import CurveType

Shape = Callable[[Namespace, Floats, Sequence[Array]], Array]
_JOIN_SLOPE = 5.0


def rising(xp: Namespace, sizes: Floats, logs: Sequence[Array]) -> Array:
    """1 / (1 + exp(-(size - inflection_point) / width))"""
    return log_logistic(xp, (sizes - xp.exp(logs[0])) * xp.exp(-logs[1]))


def rising_50_95(xp: Namespace, sizes: Floats, logs: Sequence[Array]) -> Array:
    """A logistic through 50% and 95% at the two sizes given."""
    at_50, at_95 = xp.exp(logs[0]), xp.exp(logs[1])
    return -xp.logaddexp(0.0, math.log(19) * (at_50 - sizes) / (at_95 - at_50))


def rising_to_last_class(xp: Namespace, sizes: Floats, logs: Sequence[Array]) -> Array:
    """A logistic of the slope given that reaches 0.999 in the last class."""
    return -xp.logaddexp(0.0, xp.exp(logs[0]) * (sizes[-1] - sizes) + math.log(1 / 0.999 - 1))


def declining(xp: Namespace, sizes: Floats, logs: Sequence[Array]) -> Array:
    """1 / (1 + exp(slope (size - inflection_point)))"""
    return log_logistic(xp, xp.exp(logs[1]) * (xp.exp(logs[0]) - sizes))


def _log_limb(xp: Namespace, distance: Array, log_width: Array) -> Array:
    """Half a normal curve where the distance is negative, joined smoothly to 1 beyond it."""
    join = logistic(xp, _JOIN_SLOPE * distance)
    normal = xp.exp(-0.5 * xp.square(distance * xp.exp(-log_width)))
    return xp.log((1.0 - join) * normal + join)


def ascending_normal(xp: Namespace, sizes: Floats, logs: Sequence[Array]) -> Array:
    """From a width and the size at the peak."""
    return _log_limb(xp, sizes - xp.exp(logs[1]), logs[0])


def double_normal(xp: Namespace, sizes: Floats, logs: Sequence[Array]) -> Array:
    """From the ascending width, the size at the peak and the descending width."""
    past_peak = sizes - xp.exp(logs[1])
    return _log_limb(xp, past_peak, logs[0]) + _log_limb(xp, -past_peak, logs[2])


def flat_topped(xp: Namespace, sizes: Floats, logs: Sequence[Array]) -> Array:
    """From the ascending width, the top's start, the descending width and the top's end.

    GMACS takes the top's start for the ascending width too.
    """
    ascending = _log_limb(xp, sizes - xp.exp(logs[1]), logs[1])
    return ascending + _log_limb(xp, xp.exp(logs[3]) - sizes, logs[2])


def plateau(xp: Namespace, sizes: Floats, values: Sequence[Array]) -> Array:
    """As `flat_topped` is meant to be, with the top's end a share of the way to a largest size.

    The share and that size are not logarithms.
    """
    start = xp.exp(values[1])
    end = start + values[3] * (values[4] - start)
    return _log_limb(xp, sizes - start, values[0]) + _log_limb(xp, end - sizes, values[2])


def logged_plateau(xp: Namespace, sizes: Floats, values: Sequence[Array]) -> Array:
    return plateau(xp, sizes, [*values[:3], xp.exp(values[3]), values[4]])


def stacked(xp: Namespace, sizes: Floats, logs: Sequence[Array]) -> Array:
    """A mixture of two logistics, from the first one's weight and the parameters of each."""
    weight = xp.exp(logs[0])
    first, second = xp.exp(rising(xp, sizes, logs[1:3])), xp.exp(rising(xp, sizes, logs[3:5]))
    return xp.log(weight * first + (1.0 - weight) * second)


SHAPES: dict[CurveType, tuple[Shape, int]] = {
    CurveType.LOGISTIC: (rising, 2),
    CurveType.LOGISTIC_50_95: (rising_50_95, 2),
    CurveType.ONE_PARAMETER_LOGISTIC: (rising_to_last_class, 1),
    CurveType.DECLINING_LOGISTIC: (declining, 2),
    CurveType.ASCENDING_NORMAL: (ascending_normal, 2),
    CurveType.DOUBLE_NORMAL: (double_normal, 3),
    CurveType.FLAT_TOPPED_DOUBLE_NORMAL: (flat_topped, 4),
    CurveType.PLATEAU_DOUBLE_NORMAL: (plateau, 5),
    CurveType.STACKED_LOGISTIC: (stacked, 5),
}
"""Each shape, with the number of parameters that it takes."""

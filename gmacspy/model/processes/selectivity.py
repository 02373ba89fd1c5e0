"""The curves of selectivity and retention.

Each is a function of the class midpoints and its parameters, in the control file's order and on
their natural scale. It returns log S. Products, mirrors and scaling to 1 are sums of these
logarithms, which `indexing/curve_table.py` makes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from gmacspy.model.indexing.arrays import Array, Floats, Namespace
from gmacspy.model.special import log_logistic, logistic
from gmacspy.spec.control import CURVE_PARAMETERS, SPLINES, CurveType

LogCurve = Callable[..., Array]
_JOIN_SLOPE = 5.0


class CurveShape(NamedTuple):
    """A curve's function, and GMACS's label for each of its parameters."""

    function: LogCurve
    labels: tuple[str, ...]


SHAPES: dict[CurveType, CurveShape] = {}
BY_CLASS = (CurveType.BY_CLASS, CurveType.FIRST_CLASSES)
_TABULATED = (*BY_CLASS, *SPLINES, CurveType.ZERO, CurveType.ONE, CurveType.GIVEN, CurveType.MIRROR)
"""These have no formula: their logarithms are parameters, sums of parameters, or constants."""


def curve(kind: CurveType, *labels: str) -> Callable[[LogCurve], LogCurve]:
    """Make a function the curve of this type. One label with `{}` in it is numbered for all."""

    def register(function: LogCurve) -> LogCurve:
        count = function.__code__.co_argcount - 2
        own = tuple(map(labels[0].format, range(1, count + 1))) if "{}" in labels[0] else labels
        if not len(own) == count == CURVE_PARAMETERS.get(kind):
            need = f"{count} labels, and a count of {count} in spec.control.CURVE_PARAMETERS"
            raise TypeError(f"the curve {function.__name__} needs {need}")
        SHAPES[kind] = CurveShape(function, own)
        return function

    return register


def check_every_type_has_a_curve() -> None:
    """Fail if a type that the control file can name has neither a function nor a table."""
    if missing := sorted(each.name for each in set(CurveType) - {*SHAPES, *_TABULATED}):
        raise TypeError(f"no @curve function for {', '.join(missing)}")


@curve(CurveType.LOGISTIC, "Logistic_mean", "Logistic_cv")
def rising_logistic(xp: Namespace, size: Floats, size_at_50: Array, width: Array) -> Array:
    """S = 1 / (1 + exp(-(size - size_at_50) / width))"""
    return log_logistic(xp, (size - size_at_50) * (1.0 / width))


@curve(CurveType.LOGISTIC_50_95, "Logistic_mean", "Logistic_cv")
def logistic_50_95(xp: Namespace, size: Floats, size_at_50: Array, size_at_95: Array) -> Array:
    """S = 1 / (1 + exp(-log(19) (size - size_at_50) / (size_at_95 - size_at_50)))"""
    return -xp.logaddexp(0.0, math.log(19) * (size_at_50 - size) / (size_at_95 - size_at_50))


@curve(CurveType.ONE_PARAMETER_LOGISTIC, "Dec_Logistic_mean")
def logistic_to_last_class(xp: Namespace, size: Floats, slope: Array) -> Array:
    """S = 1 / (1 + exp(slope (largest size - size)) / 999), which ends at 0.999."""
    return -xp.logaddexp(0.0, slope * (size[-1] - size) + math.log(1 / 0.999 - 1))


@curve(CurveType.DECLINING_LOGISTIC, "Dec_Logistic_midpoint", "Dec_Logistic_cv")
def declining_logistic(xp: Namespace, size: Floats, size_at_50: Array, slope: Array) -> Array:
    """S = 1 / (1 + exp(slope (size - size_at_50))). Extra parameters replace the first classes."""
    return log_logistic(xp, slope * (size_at_50 - size))


@curve(CurveType.STACKED_LOGISTIC, "Stacked_logistic_par_{}")
def stacked_logistic(
    xp: Namespace,
    size: Floats,
    weight: Array,
    first_50: Array,
    first_width: Array,
    second_50: Array,
    second_width: Array,
) -> Array:
    """S = weight x the first logistic + (1 - weight) x the second"""
    first = xp.exp(rising_logistic(xp, size, first_50, first_width))
    second = xp.exp(rising_logistic(xp, size, second_50, second_width))
    return xp.log(weight * first + (1.0 - weight) * second)


def _limb(xp: Namespace, distance: Array, width: Array) -> Array:
    """The log of exp(-(distance / width)^2 / 2) below a distance of 0, joined smoothly to 1."""
    join = logistic(xp, _JOIN_SLOPE * distance)
    normal = xp.exp(-0.5 * xp.square(distance * (1.0 / width)))
    return xp.log((1.0 - join) * normal + join)


@curve(
    CurveType.ASCENDING_NORMAL,
    *("Ascending_normal_par_1_asc_width", "Ascending_normal_par_2_size-at-1"),
)
def ascending_normal(xp: Namespace, size: Floats, width: Array, peak: Array) -> Array:
    """Half a normal curve up to the size at the peak, and 1 beyond it."""
    return _limb(xp, size - peak, width)


@curve(CurveType.DOUBLE_NORMAL, "Double_normal_par_{}")
def double_normal(xp: Namespace, size: Floats, rise: Array, peak: Array, fall: Array) -> Array:
    """Half a normal curve of width `rise` up to the peak, and one of width `fall` beyond it."""
    past_peak = size - peak
    return _limb(xp, past_peak, rise) + _limb(xp, -past_peak, fall)


@curve(CurveType.FLAT_TOPPED_DOUBLE_NORMAL, "Double_normal_par_{}")
def flat_topped(
    xp: Namespace, size: Floats, rise: Array, start: Array, fall: Array, end: Array
) -> Array:
    """A double normal that is 1 from the size `start` to the size `end`."""
    return _limb(xp, size - start, rise) + _limb(xp, end - size, fall)


@curve(CurveType.PLATEAU_DOUBLE_NORMAL, "Double_normal_par_{}")
def plateau(
    xp: Namespace, size: Floats, rise: Array, start: Array, fall: Array, share: Array, limit: Array
) -> Array:
    """A double normal that is 1 from the size `start`, for a share of the way to `limit`."""
    return flat_topped(xp, size, rise, start, fall, start + share * (limit - start))

"""Mathematical functions and small constants, whose last digits follow ADMB's."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gmacspy.errors import InputError, Location
from gmacspy.model.indexing.arrays import Array, Floats, Namespace

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
TINY = 1e-8
FLOOR = 1e-10  # what GMACS adds to selectivities and rates, so as never to divide by 0
_EXP_LIMIT = 60.0


def log_logistic(xp: Namespace, z: Array) -> Array:
    """log(1 / (1 + exp(-z))), where exp levels off above 60 as ADMB's `mfexp` does."""
    excess = xp.maximum(-z - _EXP_LIMIT, 0.0)
    return -xp.logaddexp(0.0, xp.log(2.0 - 1.0 / (1.0 + excess)) - excess - z)


def logistic(xp: Namespace, z: Array) -> Array:
    return xp.exp(-xp.logaddexp(0.0, -z))


def normal_cdf(xp: Namespace, z: Array) -> Array:
    """The normal distribution function to 7.5e-8, by ADMB's Abramowitz and Stegun 26.2.17."""
    sign = xp.where(z >= 0, 1.0, -1.0)
    t = 1.0 / (1.0 + (0.2316419 * sign) * z)
    series = 1.330274429 * t
    for coefficient in (-1.821255978, 1.781477937, -0.356563782, 0.319381530):
        series = (series + coefficient) * t
    return 0.5 * (1.0 + sign) - (0.3989422804 * sign) * xp.exp(-0.5 * xp.square(z)) * series


def normal_constant(sd: Array) -> Array:
    """The part of a normal negative log density that does not depend on the residual."""
    return HALF_LOG_2PI + np.log(sd)


def spline_weights(knots: Sequence[float], at: Floats, where: Location | None) -> Floats:
    """(point, knot): a cubic spline, which is linear in its values at fixed knots.

    The slope is 0 at both end knots, and the end cubics run on beyond them.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    if any(low >= high for low, high in pairwise(knots)):
        raise InputError("the knots of this spline must increase", where)
    return CubicSpline(knots, np.eye(len(knots)), bc_type="clamped")(at)

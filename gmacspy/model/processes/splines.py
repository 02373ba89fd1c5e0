"""Cubic splines with fixed knots, which are linear in their values."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gmacspy.errors import InputError, Location
from gmacspy.model.indexing.arrays import Floats


def spline_weights(knots: Sequence[float], at: Floats, where: Location | None) -> Floats:
    """(point, knot). The slope is 0 at both end knots, and the end cubics run on beyond them."""
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    if any(low >= high for low, high in pairwise(knots)):
        raise InputError("the knots of this spline must increase", where)
    return CubicSpline(knots, np.eye(len(knots)), bc_type="clamped")(at)

"""The gamma distribution function P(a, x) and its derivative by the shape, for any namespace.

P(a, x) = density(a + 1, x) + P(a + 1, x) raises the shape above 2. What is left is the integral of
the density up to x, or 1 minus that beyond x. With t = x exp(s), the nearer tail is smooth in s and
dies quickly, so Gauss-Legendre quadrature gives it to rounding error.
"""

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.arrays import Array, Floats, Namespace

_FALL = 36.0
NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)  # as many as kernel.c takes
NODES, WEIGHTS = 0.5 * (NODES + 1.0), 0.5 * WEIGHTS
_MOMENTS = np.array([WEIGHTS, WEIGHTS * NODES])


def _reach(xp: Namespace, a: Array, x: Array) -> Array:
    """How far s must go, and which way, for the integrand to fall by a factor of exp(_FALL)."""
    gap = x - a
    above = 2.0 * _FALL / (xp.sqrt(gap * gap + 2.0 * _FALL * x) + xp.abs(gap))
    above = xp.minimum(above, xp.log(1.0 + (_FALL + a * above) / x))
    lean = _FALL + 2.0 * gap
    below = (lean + xp.sqrt(lean * lean + 8.0 * _FALL * a)) / (2.0 * a)
    return xp.where(gap > 0, above, -below)


def _integrals(xp: Namespace, *given: Array) -> Array:
    """Of the integrand, and of it times s / reach, with the reach as the unit of s."""
    a, x, reach = xp.settled([xp.ravel(each) for each in xp.broadcast_arrays(*given)])
    s = NODES[:, None] * reach
    return xp.matmul(_MOMENTS, xp.exp(a * s - x * (xp.exp(s) - 1.0)))


def with_derivatives(xp: Namespace, shape: Array, x: Array) -> tuple[Array, Array, Array]:
    """P, dP/da and dP/dx, with unit scale. All are 0 at x = 0, where the model's x is constant."""
    inside, a = x > 0, shape + 2.0
    x = xp.where(inside, x, 1.0)
    log_x, digamma = xp.log(x), xp.digamma(a)
    second = xp.exp((shape + 1.0) * log_x - x - xp.gammaln(a)) * inside
    first = second * (shape + 1.0) / x
    reach = _reach(xp, a, x)
    area, moment = xp.reshape(_integrals(xp, a, x, reach), (2, *reach.shape))
    height = -second * x * reach
    value = first + second + height * area + (reach > 0) * inside
    by_shape = (
        (first + second + height * area) * (log_x - digamma)
        + first / (shape + 1.0)
        + height * reach * moment
    )
    return value, by_shape, first * shape / x


def slopes(shape: Floats, x: Floats) -> Floats:
    """dP/da and dP/dx, stacked. The kernel's `gamma_slopes` does the same."""
    return np.array(with_derivatives(PLAIN, shape, x)[1:])

"""The model's primitives on plain NumPy arrays, and their adjoints."""

import numpy as np
from scipy import special

from gmacspy.model.arrays import Floats, Gather, Integers, Linear

_FALL = 36.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_NODES, _WEIGHTS = 0.5 * (_NODES + 1.0), 0.5 * _WEIGHTS


def gather(x: Floats, rows: Gather) -> Floats:
    return x.take(rows.index, axis=0)


def gather_adjoint(bar: Floats, shape: tuple[int, ...], rows: Gather) -> Floats:
    if len(shape) == 1:
        return np.bincount(rows.flat, np.ravel(bar), shape[0]).astype(float, copy=False)
    width = int(np.prod(shape[1:]))
    return (rows.scatter(shape[0]) @ np.reshape(bar, (-1, width))).reshape(shape)


def apply(linear: Linear, x: Floats) -> Floats:
    return linear.matrix @ x


def recur(survival: Floats, added: Floats, matrices: Floats, which: Integers) -> Floats:
    result = np.empty_like(added)
    state = np.zeros_like(added[0, :, None])
    rows = (each[:, :, None] for each in (survival, added, result))
    for kept, new, out, pattern in zip(*rows, which.tolist(), strict=True):
        state = np.matmul(state * kept + new, matrices[pattern], out=out)
    return result


def recur_adjoints(
    bar: Floats,
    result: Floats,
    survival: Floats,
    added: Floats,
    matrices: Floats,
    which: Integers,
    with_matrices: bool,
) -> tuple[Floats, Floats, Floats | None]:
    """Of `survival`, `added` and, if asked for, `matrices`."""
    after, before = np.empty_like(result), np.empty_like(result)  # the adjoints around each step
    carried = np.zeros_like(result[0, :, :, None])
    columns = (each[::-1, :, :, None] for each in (bar, survival, after, before))
    for own, kept, total, out, pattern in zip(*columns, which[::-1].tolist(), strict=True):
        np.add(own, carried, out=total)
        carried = np.matmul(matrices[pattern], total, out=out) * kept
    previous = np.concatenate([np.zeros_like(result[:1]), result[:-1]])
    by_matrix = None
    if with_matrices:
        entering = previous * survival + added
        by_matrix = np.empty_like(matrices)
        for pattern in range(len(matrices)):
            years = which == pattern
            left, right = entering[years].transpose(1, 2, 0), after[years].transpose(1, 0, 2)
            np.matmul(left, right, out=by_matrix[pattern])
    return before * previous, before, by_matrix


def gamma_density(shape: Floats, x: Floats) -> Floats:
    """With unit scale. It is taken as 0 at x = 0, where the model's x is a constant."""
    safe = np.where(x > 0, x, 1.0)
    return np.exp((shape - 1.0) * np.log(safe) - safe - special.gammaln(shape)) * (x > 0)


def gammainc_shape_derivative(shape: Floats, x: Floats) -> Floats:
    """d/da P(a, x), by way of P(a, x) = density(a + 1, x) + P(a + 1, x) to a shape above 2."""
    log_x = np.log(np.where(x > 0, x, 1.0))
    steps = (gamma_density(shape + n, x) * (log_x - special.digamma(shape + n)) for n in (1, 2))
    return sum(steps, _tail_integral(shape + 2.0, x))


def _tail_integral(shape: Floats, x: Floats) -> Floats:
    """d/da P(a, x): the integral of density(t) (log t - digamma(a)) up to x.

    That is also minus the integral beyond x. With t = x exp(s) or x exp(-s), the nearer tail is
    smooth in s and dies quickly, so Gauss-Legendre quadrature gives it to rounding error.
    """
    shape, x = np.broadcast_arrays(shape, x)
    result = np.zeros(shape.shape)
    height = gamma_density(shape, x) * x
    needed = height > np.where(x > shape, 1e-20, 0.0)
    a, z = shape[needed], x[needed]
    # How far s must go for the integrand to fall by a factor of exp(_FALL).
    gap = z - a
    above = (np.sqrt(gap**2 + 2.0 * _FALL * z) - gap) / z
    for _ in range(3):
        above = np.minimum(above, np.log1p((_FALL + a * above) / z))
    lean = _FALL + 2.0 * gap
    below = (lean + np.sqrt(lean**2 + 8.0 * _FALL * a)) / (2.0 * a)
    reach = np.where(z > a, above, -below)
    s = _NODES[:, None] * reach
    integrand = np.exp(a * s - z * np.expm1(s)) * (np.log(z) - special.digamma(a) + s)
    result[needed] = -height[needed] * reach * (_WEIGHTS @ integrand)
    return result

"""The Laplace approximation to a likelihood with its random effects integrated out.

Let f be the joint negative log-likelihood of the fixed effects theta and the n random effects u,
let û(theta) be the u that minimises it, and H its Hessian in u there. Then

    L(theta) = f(theta, û) + log det H / 2 - n log(2 pi) / 2
    D = dû/dtheta = -H^-1 f_u,theta
    dL/dtheta = f_theta + (s_theta + D' s_u) / 2

where s is the gradient of log det H. First derivatives of f are enough for all of this. With g the
gradient of f, and v running over the columns of a matrix V for which V'HV = I,

    s = sum over v of [g(û + h v) - 2 g(û) + g(û - h v)] / h^2

The first differences of the same gradients give f_u,theta, and those of a shorter step give H. So
L and its whole gradient cost about 4 n gradients of f, however many fixed effects there are.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.optimize import minimize

from gmacspy.engines import Gradient
from gmacspy.model.indexing.arrays import Floats, Integers

# Steps and distances in u are in standard deviations of u given theta.
_FIRST_DIFFERENCE = 5e-4
_SECOND_DIFFERENCE = 0.01
"""h. At a fifth of this, rounding keeps the gradient of a small catchability above 1e-4."""
_SOLVED, _NEARLY_SOLVED = 1e-9, 1e-7
_MOST_HESSIANS, _MOST_NEWTON_STEPS = 8, 25


class NoMode(Exception):
    """The joint objective has no minimum in the random effects that can be found from here."""


@dataclass(frozen=True)
class Marginal:
    """L at one set of fixed effects. Vectors are over all parameters, fixed and random."""

    values: Floats  # with the random effects at û
    joint: float  # f
    log_determinant: float  # of H
    gradient: Floats  # of L; 0 for the random effects
    axes: Floats  # V, so that H^-1 = V V'
    sensitivity: Floats  # D, as (random effect, parameter); 0 by the random effects themselves

    @property
    def correction(self) -> float:
        """L - f"""
        return 0.5 * (self.log_determinant - len(self.axes) * math.log(2.0 * math.pi))

    @property
    def value(self) -> float:
        return self.joint + self.correction

    @property
    def hessian(self) -> Floats:
        """H"""
        root = np.linalg.inv(self.axes)
        return root.T @ root


class Laplace:
    """L for any `joint` objective, of whose parameters those at `random` are integrated out."""

    def __init__(self, joint: Gradient, random: Integers) -> None:
        self._joint, self._random = joint, random

    def __call__(self, values: Floats, near: Marginal | None = None) -> Marginal:
        """The search for û starts from `values`, or from what a result `near` them predicts."""
        values, random = values.copy(), self._random
        axes = near.axes if near else 0.1 * np.eye(len(random))
        if near:
            values[random] = near.values[random] + near.sensitivity @ (values - near.values)
        with np.errstate(all="ignore"):
            values, axes = self._mode(values, axes)
            marginal = self._at_mode(values, axes)
        if not (math.isfinite(marginal.value) and np.isfinite(marginal.gradient).all()):
            raise NoMode
        return marginal

    def _moved(self, values: Floats, step: Floats) -> Floats:
        moved = values.copy()
        moved[self._random] += step
        return moved

    def _slope(self, values: Floats) -> Floats:
        """f_u"""
        return self._joint(values)[1][self._random]

    def _gradients_around(self, values: Floats, steps: Floats) -> Floats:
        """(sign, column, parameter): g at u plus each column of `steps`, and at u less it."""
        shifts = np.zeros((len(steps), len(values)))
        shifts[:, self._random] = steps.T
        gradients = np.empty((2, *shifts.shape))
        for rows, points in zip(gradients, (values + shifts, values - shifts), strict=True):
            for row, point in zip(rows, points, strict=True):
                row[:] = self._joint(point)[1]
        return gradients

    def _mode(self, values: Floats, axes: Floats) -> tuple[Floats, Floats]:
        """û, and V there. The `axes` given are those of some H from nearby."""
        for _ in range(_MOST_HESSIANS):
            values, slope = self._newton_steps(self._descent(values, axes), axes)
            above, below = self._gradients_around(values, _FIRST_DIFFERENCE * axes)
            curvature = (above - below)[:, self._random] @ axes / (2.0 * _FIRST_DIFFERENCE)
            axes = _rounded(axes, curvature)
            # Differences along axes that were far from round are not accurate enough.
            was_round = np.abs(curvature - np.eye(len(axes))).max() < 0.5
            if was_round and np.abs(slope @ axes).max() < _NEARLY_SOLVED:
                return self._moved(values, -axes @ (slope @ axes)), axes
        raise NoMode

    def _descent(self, values: Floats, axes: Floats) -> Floats:
        """Near to û, by L-BFGS-B along the axes."""
        start, gradient = self._joint(values)
        if not math.isfinite(start):
            raise NoMode
        if np.abs(gradient[self._random] @ axes).max() < 1e-3:
            return values

        def along_axes(z: Floats) -> tuple[float, Floats]:
            value, gradient = self._joint(self._moved(values, axes @ z))
            if math.isfinite(value) and np.isfinite(gradient).all():
                return value - start, gradient[self._random] @ axes
            return 1.0 + float(z @ z), 2.0 * z  # a wall, from which the line search backs off

        options = {"gtol": 1e-5, "ftol": 0.0, "maxcor": 30, "maxiter": 500}
        z = np.zeros(len(axes))
        z = minimize(along_axes, z, jac=True, method="L-BFGS-B", options=options).x
        return self._moved(values, axes @ z)

    def _newton_steps(self, values: Floats, axes: Floats) -> tuple[Floats, Floats]:
        """Nearer to û, and f_u there. These need no values of f, whose rounding stops a descent."""
        slope = self._slope(values)
        for _ in range(_MOST_NEWTON_STEPS):
            if (distance := np.linalg.norm(slope @ axes)) < _SOLVED:
                break
            moved = self._moved(values, -axes @ (slope @ axes))
            new_slope = self._slope(moved)
            if not np.linalg.norm(new_slope @ axes) < distance:
                break
            values, slope = moved, new_slope
        return values, slope

    def _at_mode(self, values: Floats, axes: Floats) -> Marginal:
        random, h = self._random, _SECOND_DIFFERENCE
        joint, gradient = self._joint(values)
        gradient = gradient.copy()
        above, below = self._gradients_around(values, h * axes) - gradient
        sensitivity = -axes @ (above - below) / (2.0 * h)
        sensitivity[:, random] = 0.0
        gradient += 0.5 * (above + below).sum(axis=0) / h**2
        gradient += gradient[random] @ sensitivity
        gradient[random] = 0.0
        log_determinant = -2.0 * float(np.log(axes.diagonal()).sum())
        return Marginal(values, joint, log_determinant, gradient, axes, sensitivity)


def _rounded(axes: Floats, curvature: Floats) -> Floats:
    """The upper triangular V for which V'HV = I, given triangular `axes` A and A'HA."""
    try:
        root = linalg.cholesky(0.5 * (curvature + curvature.T))
    except ValueError:  # H is not finite, or not positive definite
        raise NoMode from None
    return axes @ linalg.lapack.dtrtri(root)[0]

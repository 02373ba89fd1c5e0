"""Newton steps within the bounds, which take the last digits that L-BFGS-B finds slowly."""

import numpy as np
from scipy import linalg

from gmacspy.estimation.hessian import made_positive
from gmacspy.estimation.problem import Point, Problem
from gmacspy.model.indexing.arrays import Floats

_MOST_STEPS = 150
_GRADIENT_AIM = 1e-6
_GAIN_AIM = 1e-11


def polish(problem: Problem, point: Point, hessian: Floats, scales: Floats) -> Point:
    """The Hessian is kept up to date by BFGS, as a new one costs a gradient a parameter."""
    problem.activity = "Newton steps"
    curvature = made_positive(hessian, scales) * np.outer(scales, scales)
    for _ in range(_MOST_STEPS):
        try:
            step = _step(problem, point, curvature, scales)
        except linalg.LinAlgError:
            break
        gain = -float(point.gradient @ step)
        if gain < _GAIN_AIM and problem.steepest(point) < _GRADIENT_AIM:
            break
        if (moved := _search(problem, point, step, gain)) is None:
            break
        shift, change = (moved.x - point.x) / scales, (moved.gradient - point.gradient) * scales
        expected = curvature @ shift
        if shift @ change > 1e-3 * (shift @ expected) > 1e-16:
            curvature += np.outer(change, change / (shift @ change))
            curvature -= np.outer(expected, expected / (shift @ expected))
        point = problem.best = moved
    return point


def _step(problem: Problem, point: Point, curvature: Floats, scales: Floats) -> Floats:
    """The Newton step, with parameters that would cross a bound stopped there, nearest first."""
    free, step = ~problem.pressed(point), np.zeros_like(point.x)
    while free.any():
        slope = (point.gradient * scales + curvature @ (step / scales))[free]
        factor = linalg.cho_factor(curvature[np.ix_(free, free)], check_finite=False)
        more = np.zeros_like(step)
        more[free] = -linalg.cho_solve(factor, slope, check_finite=False) * scales[free]
        room = np.where(more > 0, problem.upper, problem.lower) - point.x - step
        shares = np.divide(room, more, out=np.full_like(more, np.inf), where=more != 0)
        first = shares.argmin()
        if shares[first] >= 1.0:
            return step + more
        step += shares[first] * more
        free[first] = False
    return step


def _search(problem: Problem, point: Point, step: Floats, gain: float) -> Point | None:
    """Shorten the step until it helps. Within rounding error, the gradient is the judge."""
    rounding = 1e-13 * abs(point.value) + 1e-11
    for share in 0.3 ** np.arange(12):
        moved = problem(problem.inside(point.x + share * step), probe=True)
        if share * gain > rounding:
            if moved.value <= point.value - 1e-4 * share * gain:
                return moved
        elif moved.value <= point.value + rounding and abs(moved.gradient @ step) < gain:
            return moved
        elif share < 0.1:
            break
    return None

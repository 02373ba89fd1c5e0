"""SciPy's L-BFGS-B, on scaled parameters, with the bounds as its boxes."""

import numpy as np
from scipy.optimize import Bounds, minimize

from gmacspy.estimation.problem import Point, Problem
from gmacspy.model.indexing.arrays import Floats

_CORRECTIONS = 30


def descend(
    problem: Problem, start: Point, scales: Floats, *, tolerance: float, iterations: int
) -> tuple[Point, bool]:
    """The best point reached, and whether every free scaled gradient is within the tolerance."""

    def scaled(z: Floats) -> tuple[float, Floats]:
        point = problem(problem.inside(start.x + scales * z)) if z.any() else start
        if np.isfinite(point.value):
            return point.value, point.gradient * scales
        # The line search needs finite numbers, and backs away from a steep wall.
        step = z - (problem.best.x - start.x) / scales
        rise = 1.0 + abs(float(problem.best.gradient * scales @ step))
        return problem.best.value + rise, 2.0 * rise * step / (step @ step)

    problem.activity = "searching"
    minimize(
        scaled,
        np.zeros_like(start.x),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds((problem.lower - start.x) / scales, (problem.upper - start.x) / scales),
        options={"maxcor": _CORRECTIONS, "gtol": tolerance, "ftol": 1e-14, "maxiter": iterations},
    )
    best = problem.best
    step = (problem.inside(best.x - best.gradient * scales**2) - best.x) / scales
    return best, bool(np.max(np.abs(step)) <= tolerance)

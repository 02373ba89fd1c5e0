"""From a point near an optimum to the optimum's last digits."""

import numpy as np

from gmacspy.estimation import hessian
from gmacspy.estimation.descent import Preconditioner, descend, descend_preconditioned
from gmacspy.estimation.estimate import GRADIENT_LIMIT
from gmacspy.estimation.problem import Point, Problem
from gmacspy.estimation.scaling import first_scales, renewed_scales
from gmacspy.model.indexing.arrays import Floats

_MOST_HESSIANS = 12
_GRADIENT_AIM = 1e-6
_ROUNDING = 1e-9
"""A gradient counts as none if it would move its parameter by this share of a standard error."""


def converge(problem: Problem, point: Point, rounds: int = _MOST_HESSIANS) -> tuple[Point, Floats]:
    """The optimum below a point, and a rough Hessian from near it.

    Each round takes a new Hessian, and descends with that as the preconditioner.
    """
    problem.best, scales = point, first_scales(problem, point)
    for _ in range(rounds):
        before, rough = point, hessian.by_parameter(problem, point, scales)
        preconditioner = Preconditioner(problem, point.x, rough, floor=1e-3)
        (point, is_done), scales = (
            converge_with(problem, point, preconditioner),
            preconditioner.scales,
        )
        del preconditioner  # for a long history it is large
        if is_done:
            break
        scales = renewed_scales(problem, point, scales, np.ones(len(scales), dtype=bool))
        if before.value - point.value > 1e-6:
            point, _ = descend(problem, point, scales, tolerance=1e-3, iterations=60)
        elif is_level(problem, point, scales, GRADIENT_LIMIT):
            break
    return point, rough


def converge_with(
    problem: Problem, point: Point, preconditioner: Preconditioner, calls: int = 200
) -> tuple[Point, bool]:
    """Descend with a preconditioner that is at hand, for about so many gradients.

    Returns the lowest point reached, and whether it is an optimum to its last digits.
    """

    def is_at_aim(at: Point, _: int) -> bool:
        return is_level(problem, at, preconditioner.scales, _GRADIENT_AIM)

    problem.activity = "converging"
    point, is_near = descend_preconditioned(
        problem, point.x, preconditioner, gain=1e-7, calls=calls
    )
    if is_near:
        point, _ = descend_preconditioned(
            problem, point.x, preconditioner, gain=0, calls=100, should_stop=is_at_aim
        )
    problem.best = point
    return point, is_near and is_level(problem, point, preconditioner.scales, 0.1 * GRADIENT_LIMIT)


def is_level(problem: Problem, point: Point, scales: Floats, limit: float) -> bool:
    """Whether every free gradient is under the limit, or as small as rounding lets it be."""
    sizes = np.abs(point.gradient) * ~problem.pressed(point)
    return bool(np.all((sizes < limit) | (sizes * scales < _ROUNDING * limit / GRADIENT_LIMIT)))


def rough_hessian(problem: Problem, point: Point) -> Floats:
    """The Hessian by one difference of the gradient for each parameter: enough to precondition."""
    return hessian.by_parameter(problem, point, first_scales(problem, point))

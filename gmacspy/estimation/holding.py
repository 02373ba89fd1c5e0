"""Fit with a derived quantity Q, such as the OFL, held at a value.

This minimises f + pull r + stiffness r^2 / 2, where r = log(Q / value), and adjusts the pull until
r is 0: an augmented Lagrangian. Q needs roots that no tape can find, so r is taken as linear in the
parameters through one descent, and then worked out again.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gmacspy.engines import Engine
from gmacspy.errors import InputError
from gmacspy.estimation.convergence import converge, converge_with
from gmacspy.estimation.descent import Preconditioner
from gmacspy.estimation.estimate import Estimate
from gmacspy.estimation.fit import Known, estimate_at
from gmacspy.estimation.problem import Held, Meter, Problem
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.objective import Objective

Measure = Callable[[Floats], tuple[float, Floats]]
"""From all parameters to a positive quantity and its derivatives by the estimated ones."""

_ROUNDS = 40
_STIFFNESS = 200.0  # over the variance of log Q
_LONGEST_STEP = 1.5  # in standard errors of log Q
_MISS, _GAIN = 1e-5, 1e-4


def fit_holding(
    objective: Objective, engine: Engine, known: Known, measure: Measure, value: float
) -> Estimate:
    """From the known optimum. The estimate's gradient includes the pull that holds Q in place."""
    problem = Problem(objective, engine, known.values, Meter())

    def missed(x: Floats) -> tuple[float, Floats]:
        own, gradient = measure(problem.everything(x))
        if not (own > 0 and np.isfinite(gradient).all()):
            raise InputError("the quantity does not exist on the way to this value")
        return math.log(own / value), gradient / own

    point, rough = problem(problem.best.x), known.hessian
    (miss, slope), free = missed(point.x), ~problem.pressed(point)
    error = np.linalg.norm(slope @ Preconditioner(problem, point.x, rough).axes(~free)[:, free])
    if not error > 1e-8:
        raise InputError("the quantity does not depend on the estimated parameters")
    stiffness, reach = float(_STIFFNESS / error**2), _LONGEST_STEP * error
    pull, share, step = 0.0, 1.0, np.zeros_like(slope)
    for _ in range(_ROUNDS):
        held = Held(point.x, float(np.clip(miss, -reach, reach)), slope, pull, stiffness)
        problem.added, stiff = held, stiffness * np.outer(slope, slope)
        start, preconditioner = (
            problem(point.x, probe=True),
            Preconditioner(problem, point.x, rough + stiff, floor=0.01),
        )
        point, is_done = converge_with(problem, start, preconditioner)
        if not is_done:
            point, rough = converge(problem, point)
            rough = rough - stiff
        pull, (miss, new_slope) = held.force(point.x)[1], missed(point.x)
        if abs(miss) < _MISS and start.value - point.value < _GAIN:
            estimate = estimate_at(problem, point, rough, with_hessian=False)
            return replace(estimate, objective=point.value - held(point.x)[0])
        # At a corner of the control rule the slope jumps, and the descents would swing across it.
        before, step = step, (point.x - start.x) / preconditioner.errors
        share *= 0.5 if before @ step < -0.5 * before @ before else 1.0
        slope = slope + share * (new_slope - slope)
    raise InputError("the fit did not settle with the quantity held at this value")

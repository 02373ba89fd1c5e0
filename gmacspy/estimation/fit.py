"""Fit a model: each phase loosely, then the last to convergence."""

from dataclasses import dataclass, replace

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation import hessian
from gmacspy.estimation.covariance import Curvature, curvature_at, without_effect
from gmacspy.estimation.descent import descend
from gmacspy.estimation.newton import polish
from gmacspy.estimation.problem import CallLimitReached, Meter, Point, Problem
from gmacspy.estimation.scaling import first_scales, renewed_scales, scales_from
from gmacspy.model.breakdown import breakdown
from gmacspy.model.indexing.arrays import Floats, Integers, Mask
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.spec.control import CompositionLikelihood

GRADIENT_LIMIT = 1e-4
"""A fit has converged when no free parameter's gradient is larger."""

# The largest scaled gradient to aim for, and the iterations between renewals of the scaling.
_EARLY = 0.3, (100, 200)
_LAST = 0.03, (100, 200, 300)
_FEW_OUTLIERS = 1e-6
_NEWTON_ROUNDS = 8


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Vectors are over all parameters; index arrays point into them."""

    values: Floats
    objective: float
    gradient: Floats
    calls: int
    on_bounds: Integers
    without_effect: Integers
    is_fitted: bool
    was_stopped: bool = False
    curvature: Curvature | None = None

    @property
    def steepest(self) -> int:
        """The free parameter with the largest gradient."""
        sizes = np.abs(self.gradient)
        sizes[self.on_bounds] = 0.0
        return int(sizes.argmax())

    @property
    def largest_gradient(self) -> float:
        return float(self.gradient[self.steepest]) * (self.steepest not in self.on_bounds)

    @property
    def converged(self) -> bool:
        return (
            self.is_fitted and not self.was_stopped and abs(self.largest_gradient) < GRADIENT_LIMIT
        )


def evaluate(
    model: Model, engine: Engine, values: Floats, *, with_hessian: bool = False
) -> Estimate:
    """One last-phase evaluation, at exactly these values."""
    problem = Problem(Objective(model), engine, values, Meter())
    point = _first_point(problem, values[problem.indices])
    if not (with_hessian and problem.indices.size):
        return _estimate(problem, point, calls=1, is_fitted=False)
    scales = first_scales(problem, point)
    rough = hessian.by_parameter(problem, point, scales)
    scales, idle = (
        scales_from(problem, point, rough.diagonal()),
        without_effect(problem, point, rough),
    )
    curvature = curvature_at(problem, point, rough, scales, ~idle & ~problem.pressed(point))
    return _estimate(problem, point, calls=1, is_fitted=False, idle=idle, curvature=curvature)


def fit(
    model: Model,
    engine: Engine,
    start: Floats,
    meter: Meter,
    *,
    is_cold: bool,
    with_hessian: bool = True,
    first_phase: int = 1,
) -> Estimate:
    """A cold start is one from the control file's values, far from any optimum."""
    if not model.parameters.estimated.any():
        return replace(evaluate(model, engine, start), is_fitted=True)
    values, scales = start, np.zeros(len(start))
    stages = _stages(model, is_cold, first_phase)
    try:
        for objective in stages:
            problem = Problem(objective, engine, values, meter)
            effort = _LAST if objective is stages[-1] else _EARLY
            point = _first_point(problem, problem.best.x)
            point, own = _search(problem, point, scales[problem.indices], *effort)
            values, scales[problem.indices] = problem.everything(point.x), own
        return _finish(problem, point, own, meter, with_hessian)
    except CallLimitReached:
        reached = evaluate(model, engine, problem.everything(problem.best.x))
        return replace(reached, calls=meter.calls, is_fitted=True, was_stopped=True)


def _stages(model: Model, is_cold: bool, first_phase: int) -> list[Objective]:
    """The objectives to minimise in turn. The last is the model's own.

    From a cold start, the robust likelihood writes off whole cohorts as outliers, and which ones
    depends on rounding. So every phase first runs with far less room for outliers.
    """
    parameters, last = model.parameters, model.parameters.last_phase
    phases = np.unique(
        np.clip(parameters.phases[parameters.estimated], min(first_phase, last), last)
    )
    kinds = {series.likelihood for series in model.case.control.compositions}
    if is_cold and CompositionLikelihood.ROBUST in kinds:
        guided = [Objective(model, int(phase), outliers=_FEW_OUTLIERS) for phase in phases]
        return [*guided, Objective(model)]
    return [Objective(model, int(phase)) for phase in phases]


def _first_point(problem: Problem, x: Floats) -> Point:
    point = problem(x)
    if not np.isfinite(point.value):
        raise breakdown(problem.objective, PLAIN, problem.everything(x))
    return point


def _search(
    problem: Problem, point: Point, scales: Floats, tolerance: float, stints: tuple[int, ...]
) -> tuple[Point, Floats]:
    """Scales of 0 are not yet known; the others are from the phase before."""
    stale: Mask = scales == 0
    for iterations in stints:
        scales = renewed_scales(problem, point, scales, stale)
        point, is_done = descend(problem, point, scales, tolerance=tolerance, iterations=iterations)
        if is_done:
            break
        stale = np.ones_like(stale)
    return point, scales


def _finish(
    problem: Problem, point: Point, scales: Floats, meter: Meter, with_hessian: bool
) -> Estimate:
    for _ in range(_NEWTON_ROUNDS):
        rough = hessian.by_parameter(problem, point, scales)
        scales = scales_from(problem, point, rough.diagonal())
        before, point = point, polish(problem, point, rough, scales)
        if problem.steepest(point) < GRADIENT_LIMIT:
            break
        point, _ = descend(problem, point, scales, tolerance=1e-3, iterations=200)
        if before.value - point.value < 1e-10:
            break
    idle = without_effect(problem, point, rough)
    curvature = None
    if with_hessian:
        curvature = curvature_at(problem, point, rough, scales, ~idle & ~problem.pressed(point))
    return _estimate(
        problem, point, calls=meter.calls, is_fitted=True, idle=idle, curvature=curvature
    )


def _estimate(
    problem: Problem,
    point: Point,
    *,
    calls: int,
    is_fitted: bool,
    idle: Mask | None = None,
    curvature: Curvature | None = None,
) -> Estimate:
    objective = problem.objective
    values = objective.centre(PLAIN, problem.everything(point.x))
    gradient, value = np.zeros_like(values), point.value
    if objective.centred.any() and not is_fitted:
        point = problem(values[problem.indices])  # without the term that does the centring
        value = point.value
    gradient[problem.indices] = point.gradient
    idle = np.zeros(len(point.x), dtype=bool) if idle is None else idle
    return Estimate(
        values=values,
        objective=value,
        gradient=gradient,
        calls=calls,
        on_bounds=problem.indices[problem.pressed(point) & ~idle],
        without_effect=problem.indices[idle],
        is_fitted=is_fitted,
        curvature=curvature,
    )

"""One descent: each phase to a loose tolerance, and then the last to convergence."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.convergence import converge, converge_with, is_level, rough_hessian
from gmacspy.estimation.covariance import Curvature, curvature_at, without_effect
from gmacspy.estimation.descent import Preconditioner, descend
from gmacspy.estimation.die_offs import way_back
from gmacspy.estimation.estimate import GRADIENT_LIMIT as GRADIENT_LIMIT
from gmacspy.estimation.estimate import SAME_OPTIMUM, Optimum
from gmacspy.estimation.estimate import Estimate as Estimate
from gmacspy.estimation.problem import CallLimitReached, Meter, Point, Problem
from gmacspy.estimation.scaling import BY_YEAR, renewed_scales, scales_from, widest_scales
from gmacspy.estimation.strategies import PHASES, Strategy
from gmacspy.estimation.threads import spread_hessians
from gmacspy.model.breakdown import breakdown
from gmacspy.model.indexing.arrays import Floats, Mask
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective

# The largest scaled gradient to aim for, and the iterations between renewals of the scaling.
_EARLY_PHASE = 0.3, (60, 100)
_LAST_PHASE = 0.1, (150, 150)


class Known(NamedTuple):
    """An optimum of this model or a like one, whose Hessian saves a descent from taking its own."""

    values: Floats
    hessian: Floats  # over the estimated parameters
    objective: float | None = None  # given where the model and the data are the same


def evaluate(
    model: Model, engine: Engine, values: Floats, *, with_hessian: bool = False
) -> Estimate:
    """One last-phase evaluation, at exactly these values."""
    problem = Problem(Objective(model), engine, values, Meter())
    point = _first_point(problem, values[problem.indices])
    if not (with_hessian and problem.indices.size):
        return replace(_estimate(problem, point, None, None, is_fitted=False), calls=1)
    rough = rough_hessian(problem, point)
    return replace(estimate_at(problem, point, rough, with_hessian=True, is_fitted=False), calls=1)


def known_at(model: Model, engine: Engine, values: Floats) -> Known:
    """The optimum at these values, with its Hessian. A marginal fit always takes its own."""
    if model.random_effects:
        return Known(values, np.zeros((0, 0)))
    problem = Problem(Objective(model), engine, values, Meter())
    point = _first_point(problem, problem.best.x)
    return Known(values, rough_hessian(problem, point), point.value)


def fit(
    model: Model,
    engine: Engine,
    start: Floats,
    meter: Meter,
    *,
    strategy: Strategy = PHASES,
    with_hessian: bool = True,
    known: Known | None = None,
    leaves_die_offs: bool = False,
    threads: int = 1,
) -> Estimate:
    """The optimum that one descent from `start` comes to.

    With `leaves_die_offs`, a descent that ends at a die-off takes the way back from it, and the
    estimate lists the die-off as implausible. A large model's Hessians use up to `threads` cores.
    """
    if not model.parameters.estimated.any():
        return replace(evaluate(model, engine, start), is_fitted=True, is_level=True)
    try:
        problem, point, rough = _descent(model, engine, start, meter, strategy, known, threads)
        implausible: tuple[Optimum, ...] = ()
        if leaves_die_offs and (back := way_back(problem, point, rough)):
            implausible = (optimum_at(problem, point),)
            point, rough = back
        estimate = estimate_at(problem, point, rough, with_hessian=with_hessian)
        return replace(estimate, implausible=implausible)
    except CallLimitReached as limit:
        reached = evaluate(model, engine, limit.values)
        return replace(reached, calls=meter.calls, is_fitted=True, was_stopped=True)


def _descent(
    model: Model,
    engine: Engine,
    start: Floats,
    meter: Meter,
    strategy: Strategy,
    known: Known | None,
    threads: int,
) -> tuple[Problem, Point, Floats]:
    """The last phase's problem, its optimum, and a rough Hessian from near that.

    A known Hessian serves if the descent converges with it, at the optimum that it is of.
    """
    if known and strategy.first_phase >= model.parameters.last_phase:
        problem = Problem(Objective(model), engine, start, meter)
        point = _first_point(problem, problem.best.x)
    else:
        problem, point = run_phases(model, engine, start, meter, strategy)
    spread_hessians(problem, engine, threads)
    if known and not np.any((point.gradient == 0) & (known.hessian.diagonal() != 0)):
        preconditioner = Preconditioner(problem, known.values[problem.indices], known.hessian)
        point, is_done = converge_with(problem, point, preconditioner)
        is_alike = known.objective is None or abs(point.value - known.objective) < SAME_OPTIMUM
        if is_done and is_alike:
            return problem, point, known.hessian
    return problem, *converge(problem, point)


def run_phases(
    model: Model, engine: Engine, start: Floats, meter: Meter, strategy: Strategy
) -> tuple[Problem, Point]:
    """The last phase's problem, and a point near the optimum that the strategy leads to."""
    values, all_scales, stages = start, np.zeros(len(start)), strategy.stages(model)
    if strategy.scatter:
        values = _scattered(Problem(stages[-1], engine, values, meter), strategy)
    for objective in stages:
        problem = Problem(objective, engine, values, meter)
        tolerance, stretches = _LAST_PHASE if objective is stages[-1] else _EARLY_PHASE
        point = _first_point(problem, problem.best.x)
        scales: Floats = all_scales[problem.indices]
        to_renew: Mask = scales == 0  # those that the phase before did not estimate
        for iterations in stretches:
            scales = renewed_scales(problem, point, scales, to_renew)
            point, is_done = descend(
                problem, point, scales, tolerance=tolerance, iterations=iterations
            )
            if is_done:
                break
            to_renew = np.ones_like(to_renew)
        values, all_scales[problem.indices] = problem.everything(point.x), scales
    return problem, point


def _scattered(problem: Problem, strategy: Strategy) -> Floats:
    """The start, shifted at random inside its bounds. Only yearly deviations may move far."""
    x, entries = problem.best.x, problem.objective.model.parameters.entries
    room = np.minimum(x - problem.lower, problem.upper - x)
    reach = np.minimum(widest_scales(problem, x), room)
    is_yearly = np.array([entries[index].kind in BY_YEAR for index in problem.indices])
    reach = np.where(is_yearly, reach, np.minimum(reach, 0.2 * np.abs(x) + 0.02))
    shifts = np.random.default_rng(strategy.seed).normal(0, strategy.scatter, len(x))
    return problem.everything(x + reach * np.tanh(shifts))


def _first_point(problem: Problem, x: Floats) -> Point:
    point = problem(x)
    if not np.isfinite(point.value):
        raise breakdown(problem.objective, PLAIN, problem.everything(x))
    return point


def optimum_at(problem: Problem, point: Point) -> Optimum:
    """A converged point, as it is listed beside the fit."""
    values = problem.objective.centre(PLAIN, problem.everything(point.x))
    return Optimum(values, point.value, problem.steepest(point))


def estimate_at(
    problem: Problem, point: Point, rough: Floats, *, with_hessian: bool, is_fitted: bool = True
) -> Estimate:
    """The estimate at a point, with its covariance if asked, given a rough Hessian from nearby."""
    curvature = None
    if with_hessian:
        free = ~without_effect(problem, point, rough) & ~problem.pressed(point)
        scales = scales_from(problem, point.x, rough.diagonal())
        curvature = curvature_at(problem, point, rough, scales, free)
    return _estimate(problem, point, rough, curvature, is_fitted=is_fitted)


def _estimate(
    problem: Problem,
    point: Point,
    rough: Floats | None,
    curvature: Curvature | None,
    *,
    is_fitted: bool,
) -> Estimate:
    objective = problem.objective
    values = objective.centre(PLAIN, problem.everything(point.x))
    idle, has_converged = np.zeros(len(point.x), dtype=bool), False
    if rough is not None:
        idle = without_effect(problem, point, rough)
        scales = scales_from(problem, point.x, rough.diagonal())
        has_converged = is_level(problem, point, scales, GRADIENT_LIMIT)
    if objective.centred.any() and not is_fitted:
        point = problem(values[problem.indices])  # without the term that does the centring
    gradient = np.zeros_like(values)
    gradient[problem.indices] = point.gradient
    return Estimate(
        values=values,
        objective=point.value,
        gradient=gradient,
        calls=problem.meter.calls,
        on_bounds=problem.indices[problem.pressed(point) & ~idle],
        without_effect=problem.indices[idle],
        is_fitted=is_fitted,
        is_level=has_converged,
        hessian=rough,
        curvature=curvature,
    )

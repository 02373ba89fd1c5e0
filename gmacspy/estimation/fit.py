"""One descent: each stage of a route loosely, then the last to convergence."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation import die_offs, hessian
from gmacspy.estimation.covariance import Curvature, curvature_at, without_effect
from gmacspy.estimation.descent import Shape, descend, descend_shaped
from gmacspy.estimation.estimate import GRADIENT_LIMIT as GRADIENT_LIMIT
from gmacspy.estimation.estimate import SAME_OPTIMUM
from gmacspy.estimation.estimate import Estimate as Estimate
from gmacspy.estimation.problem import CallLimitReached, Meter, Point, Problem
from gmacspy.estimation.routes import PHASES, Route
from gmacspy.estimation.scaling import (
    BY_YEAR,
    first_scales,
    renewed_scales,
    scales_from,
    widest_scales,
)
from gmacspy.model.breakdown import breakdown
from gmacspy.model.indexing.arrays import Floats, Integers, Mask
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective

# The largest scaled gradient to aim for, and the iterations between renewals of the scaling.
_EARLY = 0.3, (60, 100)
_LAST = 0.1, (150, 150)
_ROUNDS, _FREEINGS, _MOST_CROSSINGS = 12, 2, 5
_GRADIENT_AIM = 1e-6
_ROUNDING = 1e-9
"""A gradient counts as none if it would move its parameter by this share of a standard error."""

_End = tuple[Problem, Point, Floats]  # of a descent, with a rough Hessian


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
    rough = hessian.by_parameter(problem, point, first_scales(problem, point))
    return replace(estimate_at(problem, point, rough, with_hessian=True, is_fitted=False), calls=1)


def known_at(model: Model, engine: Engine, values: Floats) -> Known:
    """The optimum that is at these values."""
    problem = Problem(Objective(model), engine, values, Meter())
    point = _first_point(problem, problem.best.x)
    rough = hessian.by_parameter(problem, point, first_scales(problem, point))
    return Known(values, rough, point.value)


def fit(
    model: Model,
    engine: Engine,
    start: Floats,
    meter: Meter,
    *,
    route: Route = PHASES,
    with_hessian: bool = True,
    known: Known | None = None,
    may_free: bool = False,
) -> Estimate:
    """The optimum that a route leads to. `may_free` is for a random start: see `_freeing`."""
    if not model.parameters.estimated.any():
        return replace(evaluate(model, engine, start), is_fitted=True, is_level=True)
    descent = partial(_descent, model, engine, meter=meter, route=route, known=known)
    try:
        end, freed = _freeing(model, descent, start, known) if may_free else (descent(start), ())
        return replace(estimate_at(*end, with_hessian=with_hessian), freed=freed)
    except CallLimitReached as limit:
        reached = evaluate(model, engine, limit.values)
        return replace(reached, calls=meter.calls, is_fitted=True, was_stopped=True)


def _freeing(
    model: Model, descent: Callable[[Floats], _End], start: Floats, known: Known | None
) -> tuple[_End, tuple[int, ...]]:
    """A descent that crosses to or from a die-off, and starts again parameters that end stuck.

    Also the parameters that had to be moved so.
    """

    def crossing(values: Floats) -> tuple[float, _End, list[int]]:
        problem, point, rough = descent(_workable(model, values))
        point, rough, crossed, _ = past_die_offs(problem, point, rough)
        return problem.rated(point).value, (problem, point, rough), crossed

    lowest, best, freed = crossing(start)
    last, stuck = best, set[int]()
    for _ in range(_FREEINGS):
        if not (more := set(_stuck(*last, known).tolist()) - stuck):
            break
        stuck |= more
        value, last, crossed = crossing(_restarted(*last[:2], stuck))
        if value < lowest - SAME_OPTIMUM:
            lowest, best, freed = value, last, [*stuck, *crossed]
        elif known is None:
            break
    return best, tuple(sorted(set(freed)))


class Crossed(NamedTuple):
    point: Point
    rough: Floats
    deviations: list[int]  # those of F that were moved to get there
    others: list[Point]  # the higher optima that were met


def past_die_offs(problem: Problem, point: Point, rough: Floats) -> Crossed:
    """The lowest of this optimum and of those that differ from it by die-offs."""
    tried: list[int] = []
    moved: list[int] = []
    others: list[Point] = []
    for _ in range(_MOST_CROSSINGS):
        if not (crossing := die_offs.next_crossing(problem, point, tried)):
            break
        tried.append(crossing[0].deviation)
        near = die_offs.across(problem, point, rough, *crossing)
        if near and all(abs(near.value - each.value) > 10 * SAME_OPTIMUM for each in others):
            other, its_rough = converge(problem, near)
            if problem.rated(other).value < point.value - SAME_OPTIMUM:
                point, rough, other = other, its_rough, point
                moved, tried = [*moved, tried[-1]], []
            others.append(problem.rated(other))
    problem.best = point
    return Crossed(point, rough, moved, [each for each in others if np.isfinite(each.value)])


def _workable(model: Model, start: Floats) -> Floats:
    """The start, drawn towards the control file's values as far as it takes to be computable."""
    objective, own = Objective(model), model.parameters.start
    for share in (1.0, 0.8, 0.6, 0.4, 0.2):
        drawn = np.where(objective.active & (share < 1), own + share * (start - own), start)
        with np.errstate(all="ignore"):
            if np.isfinite(objective(PLAIN, drawn, {})):
                return drawn
    return start


def _descent(
    model: Model, engine: Engine, start: Floats, meter: Meter, route: Route, known: Known | None
) -> _End:
    is_warm = known is not None and route.first_phase >= model.parameters.last_phase
    if is_warm:
        problem = Problem(Objective(model), engine, start, meter)
        point = _first_point(problem, problem.best.x)
    else:
        problem, point = follow(model, engine, start, meter, route)
    if known and not np.any((point.gradient == 0) & (known.hessian.diagonal() != 0)):
        shape = Shape(problem, known.values[problem.indices], known.hessian)
        point, is_done = settle(problem, point, shape)
        is_alike = known.objective is None or abs(point.value - known.objective) < SAME_OPTIMUM
        if is_done and is_alike:
            return problem, point, known.hessian
    return problem, *converge(problem, point)


def follow(
    model: Model, engine: Engine, start: Floats, meter: Meter, route: Route
) -> tuple[Problem, Point]:
    """The model's own problem, and a point near the optimum that the route leads to."""
    values, scales, stages = start, np.zeros(len(start)), route.stages(model)
    if route.scatter:
        problem = Problem(stages[-1], engine, values, meter)
        x, random = problem.best.x, np.random.default_rng(route.seed)
        reach = np.minimum(
            widest_scales(problem, x), np.minimum(x - problem.lower, problem.upper - x)
        )
        reach = np.where(_is_yearly(problem), reach, np.minimum(reach, 0.2 * np.abs(x) + 0.02))
        values = problem.everything(x + reach * np.tanh(random.normal(0, route.scatter, len(x))))
    for objective in stages:
        problem = Problem(objective, engine, values, meter)
        tolerance, stints = _LAST if objective is stages[-1] else _EARLY
        point = _first_point(problem, problem.best.x)
        own: Floats = scales[problem.indices]
        stale: Mask = own == 0  # not known from the stage before
        for iterations in stints:
            own = renewed_scales(problem, point, own, stale)
            point, is_done = descend(
                problem, point, own, tolerance=tolerance, iterations=iterations
            )
            if is_done:
                break
            stale = np.ones_like(stale)
        values, scales[problem.indices] = problem.everything(point.x), own
    return problem, point


def settle(problem: Problem, point: Point, shape: Shape, calls: int = 200) -> tuple[Point, bool]:
    """The optimum to its last digits, if a descent of this shape gets there in so many calls."""

    def is_flat(at: Point, _: int) -> bool:
        return _is_level(problem, at, shape.scales, _GRADIENT_AIM)

    problem.activity = "converging"
    point, is_near = descend_shaped(problem, point.x, shape, gain=1e-7, calls=calls)
    if is_near:
        point, _ = descend_shaped(problem, point.x, shape, gain=0, calls=100, should_stop=is_flat)
    problem.best = point
    return point, is_near and _is_level(problem, point, shape.scales, 0.1 * GRADIENT_LIMIT)


def converge(problem: Problem, point: Point, rounds: int = _ROUNDS) -> tuple[Point, Floats]:
    """The optimum, and a rough Hessian from near it. Each round takes a new one."""
    problem.best, scales = point, first_scales(problem, point)
    for _ in range(rounds):
        before, rough = point, hessian.by_parameter(problem, point, scales)
        shape = Shape(problem, point.x, rough, floor=1e-3)
        (point, is_done), scales = settle(problem, point, shape), shape.scales
        del shape
        if is_done:
            break
        scales = renewed_scales(problem, point, scales, np.ones(len(scales), dtype=bool))
        if before.value - point.value > 1e-6:
            point, _ = descend(problem, point, scales, tolerance=1e-3, iterations=60)
        elif _is_level(problem, point, scales, GRADIENT_LIMIT):
            break
    return point, rough


def _is_level(problem: Problem, point: Point, scales: Floats, limit: float) -> bool:
    """Whether every free gradient is under the limit, or as small as rounding lets it be."""
    sizes = np.abs(point.gradient) * ~problem.pressed(point)
    return bool(np.all((sizes < limit) | (sizes * scales < _ROUNDING * limit / GRADIENT_LIMIT)))


def _first_point(problem: Problem, x: Floats) -> Point:
    point = problem(x)
    if not np.isfinite(point.value):
        raise breakdown(problem.objective, PLAIN, problem.everything(x))
    return point


def _is_yearly(problem: Problem) -> Mask:
    entries = problem.objective.model.parameters.entries
    return np.array([entries[index].kind in BY_YEAR for index in problem.indices])


def _stuck(problem: Problem, point: Point, rough: Floats, known: Known | None) -> Integers:
    """Those on a bound or a plateau, unless the known optimum has them there or is no lower.

    A knife-edge curve is on a plateau too, along which its midpoint and its width trade off; or
    else its midpoint is pinned to one size class, with next to no error.
    """
    widest = widest_scales(problem, point.x)
    stuck = problem.pressed(point) | (rough.diagonal() * widest**2 < 0.1)
    if known and known.objective is not None:
        errors = Shape(problem, point.x, rough).errors
        stuck |= (errors > 0.8 * widest) | (errors < 1e-4 * widest)
        stuck &= np.abs(point.x - known.values[problem.indices]) > 0.1 * widest
        stuck &= problem.rated(point).value > known.objective + SAME_OPTIMUM
    return problem.indices[stuck & ~_is_yearly(problem)]


def _restarted(problem: Problem, point: Point, stuck: set[int]) -> Floats:
    """The control file's values for each process with a stuck parameter, and for the deviations."""
    parameters = problem.objective.model.parameters
    kinds = {parameters.entries[index].kind for index in stuck} | set(BY_YEAR)
    again = np.array([entry.kind in kinds for entry in parameters.entries]) & parameters.estimated
    return np.where(again, parameters.start, problem.everything(point.x))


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
    idle, is_level = np.zeros(len(point.x), dtype=bool), False
    if rough is not None:
        idle = without_effect(problem, point, rough)
        scales = scales_from(problem, point.x, rough.diagonal())
        is_level = _is_level(problem, point, scales, GRADIENT_LIMIT)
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
        is_level=is_level,
        hessian=rough,
        curvature=curvature,
    )

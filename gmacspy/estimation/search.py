"""The search for the lowest plausible optimum.

1. Descend from several starts, each by its own strategy. One that lands in a die-off goes back.
2. If all end at one optimum, that is the fit.
3. Otherwise improve the lowest start by perturbations, then the next, each on its own. Stop when
   two have come to the lowest optimum known, when none is left, or when the budget is spent.

The tasks, and their order, depend on the seed alone, so any number of cores gives one result.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial

import numpy as np

from gmacspy.errors import InputError
from gmacspy.estimation.convergence import converge, converge_with
from gmacspy.estimation.descent import Preconditioner, descend_preconditioned
from gmacspy.estimation.die_offs import die_offs_at, way_back
from gmacspy.estimation.estimate import (
    GRADIENT_LIMIT,
    NEAR,
    SAME_OPTIMUM,
    Estimate,
    Optimum,
    Search,
    Start,
)
from gmacspy.estimation.fit import estimate_at, optimum_at, run_phases
from gmacspy.estimation.improving import Improver, distinct, objective_of
from gmacspy.estimation.pool import WorkerPool, Workspace
from gmacspy.estimation.problem import Meter, Point, Problem
from gmacspy.estimation.strategies import Strategy, other_strategies
from gmacspy.model.indexing.arrays import Floats

STARTS, SEED = 4, 1
MOST_CORES = 10
BUDGET = 10
"""The gradients that perturbations may take, for each start and each estimated parameter."""
MOST_NEAR = 30
"""How many of the optima near the best are converged and listed, the lowest first."""
_HESSIAN_PARTS = 16


class _Standing(IntEnum):
    """What kind of point a start ended at. Only the starts of the best kind are compared."""

    PLAUSIBLE = 0
    DIE_OFF = 1  # from which there is no way back
    SENSELESS = 2  # the likelihood has no meaning there
    BROKE_DOWN = 3


@dataclass
class _Start:
    """One start, and the lowest point that it has come to on its own."""

    number: int
    strategy: str
    point: Point
    standing: _Standing
    die_off: Point | None = None  # that it landed in
    unperturbed: float | None = None  # its objective before perturbations, if it had any

    def record(self) -> Start:
        first = self.point.value if self.unperturbed is None else self.unperturbed
        return Start(self.strategy, first, self.point.value, self.unperturbed is not None)


def search(
    pool: WorkerPool, first: Strategy, *, starts: int, seed: int, with_hessian: bool
) -> Estimate:
    """The lowest plausible optimum that so many starts find, with a record of the search.

    The first start is the pool's own values, by the strategy `first`. The others begin from the
    control file's values.
    """
    problem, is_long = pool.workspace.problem, starts > STARTS
    strategies = [first, *other_strategies(problem.objective, starts - 1, seed)]
    every_start = pool.run(_descend_by, list(enumerate(strategies)))
    standing = min(start.standing for start in every_start)
    compared = [start for start in every_start if start.standing == standing]

    problem.spread = partial(_gradient_changes_in_parallel, pool)
    improver = Improver(pool, is_long=is_long)
    _converge_starts(pool, improver, compared)
    ending = "agreed"
    if is_long or _count_at_best(compared) < starts:
        budget = BUDGET * starts * len(problem.indices)
        ending = _improve_starts(improver, problem.meter, compared, seed, budget)

    problem.meter.stage = "Converging the best optimum"
    best = min((start.point for start in compared), key=objective_of)
    if problem.steepest(best) >= 0.1 * GRADIENT_LIMIT:
        best = improver.converged(best)
    ends = [start.point for start in compared]
    record = Search(
        seed=seed,
        starts=tuple(start.record() for start in every_start),
        reached=sum(end.value < best.value + SAME_OPTIMUM for end in ends),
        others=_other_optima(pool, improver, best, ends),
        perturbations=improver.tried,
        ending=ending,
    )
    die_offs = [start.die_off for start in every_start if start.die_off]
    implausible = _as_optima(problem, die_offs) if standing == _Standing.PLAUSIBLE else ()
    problem.best = best
    estimate = estimate_at(problem, best, improver.hessian_at(best), with_hessian=with_hessian)
    return replace(estimate, search=record, implausible=implausible)


def _descend_by(workspace: Workspace, task: tuple[int, Strategy]) -> _Start:
    """Run one start's phases, and take the way back if they end at a die-off.

    A model that breaks down from the first start is the user's to mend. Other starts just fail.
    """
    number, strategy = task
    model, meter, values = workspace.model, workspace.meter, workspace.start
    if number:
        values = np.where(model.parameters.estimated, model.parameters.start, values)
    meter.stage = f"Start {number + 1}" if number else ""
    start = partial(_Start, number, strategy.name)
    try:
        problem, point = run_phases(model, workspace.engine, values, meter, strategy)
    except InputError:
        if not number:
            raise
        return start(workspace.problem.best._replace(value=np.inf), _Standing.BROKE_DOWN)
    if not np.isfinite(problem.rated(point).value):
        return start(point, _Standing.SENSELESS)
    if not die_offs_at(problem, point):
        return start(point, _Standing.PLAUSIBLE)
    point, hessian = converge(problem, point)
    if not die_offs_at(problem, point):
        return start(point, _Standing.PLAUSIBLE)
    if back := way_back(problem, point, hessian):
        return start(back[0], _Standing.PLAUSIBLE, die_off=point)
    return start(point, _Standing.DIE_OFF, die_off=point)


def _converge_starts(pool: WorkerPool, improver: Improver, starts: list[_Start]) -> None:
    """Take each start near enough to its optimum to tell whether they all agree.

    The lowest start's Hessian serves for any other in its basin. The rest need their own, unless
    it is plain already that there are two optima, in which case perturbations will follow anyway.
    """
    pool.workspace.meter.stage = "Comparing the starts"
    lowest, *others = sorted(starts, key=lambda start: start.point.value)
    best = lowest.point = improver.converged(lowest.point)
    preconditioner = improver.preconditioner_at(best)
    ends = pool.run(_converge_beside, [(start.point, preconditioner, best) for start in others])
    for start, (end, _) in zip(others, ends, strict=True):
        start.point = end
    if any(is_done and abs(end.value - best.value) > SAME_OPTIMUM for end, is_done in ends):
        return
    unfinished = [start for start, (_, is_done) in zip(others, ends, strict=True) if not is_done]
    optima = pool.run(_converge_alone, [start.point for start in unfinished])
    for start, optimum in zip(unfinished, optima, strict=True):
        start.point = optimum


def _improve_starts(
    improver: Improver, meter: Meter, starts: list[_Start], seed: int, budget: int
) -> str:
    """Improve one start after another, the lowest first. Returns why that ended."""
    limit, lowest_yet = meter.calls + budget, np.inf
    for start in sorted(starts, key=lambda start: (round(start.point.value, 3), start.number)):
        meter.stage = f"Perturbing start {start.number + 1}"
        start.unperturbed = start.point.value
        start.point = improver.improved(start.point, (seed, start.number), limit, goal=lowest_yet)
        lowest_yet = min(lowest_yet, start.point.value)
        if meter.calls >= limit:
            return "budget"
        if _count_at_best(starts) > 1:
            return "confirmed"
    return "exhausted"


def _count_at_best(starts: list[_Start]) -> int:
    lowest = min(start.point.value for start in starts)
    return sum(start.point.value < lowest + SAME_OPTIMUM for start in starts)


def _other_optima(
    pool: WorkerPool, improver: Improver, best: Point, ends: list[Point]
) -> tuple[Optimum, ...]:
    """The optima at which starts ended, and those near the best that perturbations met."""
    problem = pool.workspace.problem
    optima = [end for end in ends if problem.steepest(end) < GRADIENT_LIMIT]
    if met := [point for point in improver.met if point.value < best.value + NEAR + 0.05]:
        preconditioner = improver.preconditioner_at(best)
        near = distinct([best, *met], preconditioner)[1 : MOST_NEAR + 1]
        converged = pool.run(_converge_beside, [(point, preconditioner, best) for point in near])
        optima += [point for point, is_done in converged if is_done]
    return _as_optima(problem, [each for each in optima if each.value >= best.value + SAME_OPTIMUM])


def _as_optima(problem: Problem, points: list[Point]) -> tuple[Optimum, ...]:
    """One for each distinct objective among converged points, the lowest first."""
    kept: list[Point] = []
    for point in sorted(points, key=objective_of):
        if not kept or point.value - kept[-1].value >= SAME_OPTIMUM:
            kept.append(point)
    return tuple(optimum_at(problem, point) for point in kept)


def _converge_beside(
    workspace: Workspace, task: tuple[Point, Preconditioner, Point]
) -> tuple[Point, bool]:
    """Descend from a point with the best optimum's Hessian, and stop early if it leads there.

    Returns the lowest point reached, and whether it is an optimum.
    """
    point, preconditioner, best = task
    problem, preconditioner = workspace.problem, workspace.reused(preconditioner)

    def is_at_best(at: Point, _: int) -> bool:
        distance, gap = preconditioner.distance(at.x, best.x), abs(at.value - best.value)
        return (distance < 0.1 and gap < 0.05) or (distance < 1 and gap < 0.5 * SAME_OPTIMUM)

    point, _ = descend_preconditioned(
        problem, point.x, preconditioner, gain=1e-4, calls=150, should_stop=is_at_best
    )
    return (
        (best, True) if is_at_best(point, 0) else converge_with(problem, point, preconditioner, 100)
    )


def _converge_alone(workspace: Workspace, point: Point) -> Point:
    """Descend from a point with one Hessian of its own, taken in this process alone."""
    objective = workspace.problem.objective
    problem = Problem(objective, workspace.engine, workspace.start, workspace.meter)
    return converge(problem, point, rounds=1)[0]


def _gradient_changes_in_parallel(pool: WorkerPool, point: Point, steps: Floats) -> Floats:
    parts = np.array_split(steps, _HESSIAN_PARTS)
    return np.concatenate(pool.run(_gradient_changes, [(point, part) for part in parts]))


def _gradient_changes(workspace: Workspace, task: tuple[Point, Floats]) -> Floats:
    return workspace.problem.changes_here(*task)

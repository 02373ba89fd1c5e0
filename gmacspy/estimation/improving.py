"""Improve one optimum: perturb it, descend a little, and go on from any lower optimum.

Perturbations are tried in batches, in a random order, until every one has failed from the same
optimum. Their descents are short, as they use the optimum's Hessian as the preconditioner and are
given up as soon as they turn back.
"""

from collections import deque
from itertools import accumulate

import numpy as np

from gmacspy.estimation.convergence import converge, converge_with, rough_hessian
from gmacspy.estimation.descent import Preconditioner, descend_preconditioned
from gmacspy.estimation.die_offs import die_offs_at
from gmacspy.estimation.estimate import NEAR, SAME_OPTIMUM
from gmacspy.estimation.perturbations import Perturbation, Perturbations
from gmacspy.estimation.pool import WorkerPool, Workspace
from gmacspy.estimation.problem import Point
from gmacspy.model.indexing.arrays import Floats

_BATCH, _TASKS = 30, 10  # perturbations at a time, and the tasks that they are shared among
_MOST_CALLS, _PATIENCE = 150, 10  # gradients: for one descent, and over which its pace is judged
_LOWER = 2e-3  # the least fall in the objective that counts
_YEARS_ABOUT = 2

# Distances between points: the largest difference in any parameter, in standard errors.
_TOO_SMALL = 2.0  # a perturbation that goes no further would come straight back
_RETURNED = 1.0  # a descent that comes this near to the optimum is on its way back
_DISTINCT = 0.6  # points that are nearer than this are at one optimum
_CHANGED = 0.7  # a parameter that has moved this far makes its perturbations worth another try


class Improver:
    """Improves the starts of one search, one after another.

    It keeps the latest Hessian, counts the perturbations, and remembers the optima that they met.
    """

    def __init__(self, pool: WorkerPool, *, is_long: bool) -> None:
        self._pool, self._problem = pool, pool.workspace.problem
        self._perturbations = list(Perturbations(self._problem, with_initial_numbers=is_long))
        self._hessian: tuple[float, Floats] = np.nan, np.zeros(0)  # after the objective there
        self.tried = 0
        self.met: list[Point] = []

    def converged(self, point: Point) -> Point:
        """The optimum below a point, to its last digits."""
        point, hessian = converge(self._problem, point)
        self._hessian = point.value, hessian
        return point

    def hessian_at(self, point: Point) -> Floats:
        if not abs(point.value - self._hessian[0]) < 1e-6:
            self._hessian = point.value, rough_hessian(self._problem, point)
        return self._hessian[1]

    def preconditioner_at(self, point: Point) -> Preconditioner:
        return Preconditioner(self._problem, point.x, self.hessian_at(point))

    def improved(self, best: Point, seed: tuple[int, int], limit: int, goal: float) -> Point:
        """The lowest optimum that perturbations lead to from `best`.

        It stops early once the search has taken `limit` gradients, or at the objective `goal`.
        """
        problem, meter, preconditioner = (
            self._problem,
            self._problem.meter,
            self.preconditioner_at(best),
        )
        best = min(best, converge_with(problem, best, preconditioner)[0], key=objective_of)
        order = np.random.default_rng(seed).permutation(len(self._perturbations))
        queue = _Queue([self._perturbations[place] for place in order])
        starts: list[Floats] = []
        while meter.calls < limit and abs(best.value - goal) >= SAME_OPTIMUM:
            starts += queue.next_starts(best.x, preconditioner.errors, _BATCH - len(starts))
            if not starts:
                break
            lower, starts = self._lower_optima(starts, best, preconditioner), []
            if lower:
                # Changes in years far apart hardly interact, so their gains should add up.
                steps = [point.x - best.x for point in lower[1:]]
                best = descend_preconditioned(
                    problem, lower[0].x, preconditioner, gain=1e-5, calls=100
                )[0]
                starts = [best.x + step for step in [*steps, *list(accumulate(steps))[1:]]]
                queue.start_again()
        best, is_done = converge_with(problem, best, preconditioner)
        return best if is_done else self.converged(best)

    def _lower_optima(
        self, starts: list[Floats], best: Point, preconditioner: Preconditioner
    ) -> list[Point]:
        """The distinct optima below `best` that descents from these starts find, lowest first."""
        self.tried, self._problem.best = self.tried + len(starts), best
        tasks = [
            (starts[part::_TASKS], preconditioner, best) for part in range(min(_TASKS, len(starts)))
        ]
        ends = [end for part in self._pool.run(_other_optima, tasks) for end in part]
        self.met += [best, *ends]
        return distinct([end for end in ends if end.value < best.value - _LOWER], preconditioner)


class _Queue:
    """Gives the perturbations in turn, until each has had its turn since the optimum changed."""

    def __init__(self, perturbations: list[Perturbation]) -> None:
        self._waiting, self._untried = deque(perturbations), len(perturbations)
        self._failed_from: dict[Perturbation, Floats] = {}

    def start_again(self) -> None:
        self._untried = len(self._waiting)

    def next_starts(self, x: Floats, errors: Floats, count: int) -> list[Floats]:
        """Up to `count` perturbed copies of `x`, leaving out those not worth a descent."""
        starts: list[Floats] = []
        while self._untried and len(starts) < count:
            perturb = self._waiting[0]
            self._waiting.rotate(-1)
            self._untried -= 1
            start = perturb(x, errors)
            if _is_worth_trying(start, x, self._failed_from.get(perturb), errors):
                starts.append(start)
                self._failed_from[perturb] = x
        return starts


def _is_worth_trying(start: Floats, x: Floats, failed_from: Floats | None, errors: Floats) -> bool:
    """Whether a perturbation goes far enough and, if it failed before, its years have changed."""
    reach = np.abs(start - x) / errors
    if reach.max() <= _TOO_SMALL:
        return False
    if failed_from is None:
        return True
    is_acted_on = np.convolve(reach > 0.5, np.ones(2 * _YEARS_ABOUT + 1))[
        _YEARS_ABOUT:-_YEARS_ABOUT
    ]
    return bool(np.any((is_acted_on > 0) & (np.abs(x - failed_from) > _CHANGED * errors)))


def _other_optima(
    workspace: Workspace, task: tuple[list[Floats], Preconditioner, Point]
) -> list[Point]:
    """The optima, below the best or near it, that descents from these starts come to.

    One that is less plausible than the best, with a new die-off or no meaning, is left out.
    """
    starts, preconditioner, best = task
    problem, preconditioner, ends = workspace.problem, workspace.reused(preconditioner), []
    for start in starts:
        end, is_done = descend_preconditioned(
            problem,
            start,
            preconditioner,
            gain=2e-4,
            calls=_MOST_CALLS,
            should_stop=_Watch(best, preconditioner),
        )
        if end.value < best.value - _LOWER or (is_done and end.value < best.value + NEAR):
            ends.append(end)
    return [
        end
        for end in ends
        if np.isfinite(problem.rated(end).value)
        and not (die_offs_at(problem, end) and not die_offs_at(problem, best))
    ]


class _Watch:
    """Gives up a descent that is returning to the best optimum, or is too slow to come near it."""

    def __init__(self, best: Point, preconditioner: Preconditioner) -> None:
        self._best, self._preconditioner = best, preconditioner
        self._trail: list[tuple[int, float]] = []  # gradients taken, and the objective then

    def __call__(self, at: Point, calls: int) -> bool:
        best = self._best
        self._trail.append((calls, at.value))
        if at.value > best.value and self._preconditioner.distance(at.x, best.x) < _RETURNED:
            return True
        earlier = [value for when, value in self._trail if when <= calls - _PATIENCE]
        if not earlier:
            return False
        fall_per_call = (earlier[-1] - at.value) / _PATIENCE
        calls_at_that_pace = 50 - min(calls, 30)
        return at.value - calls_at_that_pace * fall_per_call > best.value + NEAR


def objective_of(point: Point) -> float:
    return point.value


def distinct(points: list[Point], preconditioner: Preconditioner) -> list[Point]:
    """The points, lowest first, leaving out each that lies close to a lower one."""
    kept: list[Point] = []
    for point in sorted(points, key=objective_of):
        if all(preconditioner.distance(point.x, other.x) > _DISTINCT for other in kept):
            kept.append(point)
    return kept

"""The search for the best optimum: several routes, and then moves from the best of them.

If every route ends at one optimum, that is all. Otherwise the best start is improved: by detours
under other weights if the routes ended far apart, and then a move and a short descent at a time,
until no move lowers it. Then the next start is improved in the same way, knowing nothing of the
first. The search ends when two starts have come to the lowest optimum known, when none is left to
improve, or when its budget of gradients is spent.

Routes seldom find a die-off, so their agreeing says nothing of one: it is tried apart.
"""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, cycle

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.estimation import die_offs, hessian
from gmacspy.estimation.descent import Shape, descend_shaped
from gmacspy.estimation.estimate import (
    GRADIENT_LIMIT,
    NEAR,
    SAME_OPTIMUM,
    Estimate,
    Optimum,
    Search,
    Start,
)
from gmacspy.estimation.fit import converge, estimate_at, follow, past_die_offs, settle
from gmacspy.estimation.moves import Move, Moves
from gmacspy.estimation.problem import Point, Problem
from gmacspy.estimation.routes import DETOURS, Route, other_routes
from gmacspy.estimation.scaling import first_scales
from gmacspy.estimation.team import Bench, Team
from gmacspy.model.indexing.arrays import Floats

STARTS, SEED = 4, 1
MOST_CORES = 10
BUDGET = 10
"""The gradients that moves may take, for each start and each estimated parameter."""
MOST_NEAR = 30
"""How many of the optima near the best are converged and listed, the lowest first."""

_TASKS, _MOVES_IN_TASK, _HESSIAN_PARTS = 10, 3, 16
_TOO_SMALL, _RETURNED, _DISTINCT, _CHANGED = 2.0, 1.0, 0.6, 0.7  # distances, in standard errors
_YEARS_ABOUT = 2
_MOST_CALLS, _PATIENCE = 150, 10
_LOWER, _FAR_APART = 2e-3, 10.0  # in units of the objective
_DETOURS_AT_ONCE, _DETOURS_SHARE = 2, 0.6  # the share is of what is left of the budget
_SHAPE_LIFE = 6  # gradients between Hessians, for each parameter


def search(team: Team, first: Route, *, starts: int, seed: int, with_hessian: bool) -> Estimate:
    """The first start is the bench's own. The others begin from the control file's values."""
    problem, parameters = team.bench.problem, team.bench.model.parameters
    routes = [first, *other_routes(problem.objective, starts - 1, seed)]
    cold = np.where(parameters.estimated, parameters.start, team.bench.start)
    tasks = [(n, route, cold if n > 1 else None) for n, route in enumerate(routes, 1)]
    ends = team.run(_route_end, tasks)
    if np.isfinite([end.value for end in map(problem.rated, ends)]).any():
        ends = [problem.rated(end) for end in ends]
    problem.spread = partial(_spread_changes, team)
    searcher = _Searcher(team, seed, ends)
    ending = searcher.improve(BUDGET * starts * len(problem.indices), always=starts > STARTS)
    ending = searcher.cross(ending)
    best, rough = searcher.finish()
    record = Search(
        seed=seed,
        starts=tuple(
            Start(route.name, chain.first, chain.point.value, chain.was_moved)
            for route, chain in zip(routes, searcher.chains, strict=True)
        ),
        reached=searcher.reached(best),
        others=searcher.others(best),
        moves=searcher.moves,
        ending=ending,
    )
    return replace(estimate_at(problem, best, rough, with_hessian=with_hessian), search=record)


def _route_end(bench: Bench, task: tuple[int, Route, Floats | None]) -> Point:
    """A model that breaks down on the first route is the user's to mend; other routes just fail."""
    number, route, start = task
    bench.meter.stage = f"Start {number} ({route.name})" if number > 1 else ""
    try:
        values = bench.start if start is None else start
        return follow(bench.model, bench.engine, values, bench.meter, route)[1]
    except InputError:
        if start is None:
            raise
        return bench.problem.best._replace(value=np.inf)


def _detour_end(bench: Bench, task: tuple[Route, Point]) -> Point:
    route, home = task
    with suppress(InputError):  # the model breaks down under these weights
        start = bench.problem.everything(home.x)
        return bench.problem.rated(follow(bench.model, bench.engine, start, bench.meter, route)[1])
    return home


def _changes(bench: Bench, task: tuple[Point, Floats]) -> Floats:
    return bench.problem.changes_here(*task)


def _spread_changes(team: Team, point: Point, steps: Floats) -> Floats:
    parts = np.array_split(steps, _HESSIAN_PARTS)
    return np.concatenate(team.run(_changes, [(point, part) for part in parts]))


def _kept(bench: Bench, shape: Shape) -> Shape:
    """The copy of this shape that has its axes worked out already."""
    key = shape.scales.tobytes()
    bench.kept = {key: bench.kept.get(key, shape)}
    return bench.kept[key]


def _settled(bench: Bench, task: tuple[Point, Shape, Point]) -> tuple[Point, bool]:
    """The optimum below a point, which may be the known one."""
    point, shape, known = task
    shape = _kept(bench, shape)

    def is_back(at: Point, _: int) -> bool:
        distance, gap = shape.distance(at.x, known.x), abs(at.value - known.value)
        return (distance < 0.1 and gap < 0.05) or (distance < 1 and gap < 0.5 * SAME_OPTIMUM)

    point, _ = descend_shaped(
        bench.problem, point.x, shape, gain=1e-4, calls=150, should_stop=is_back
    )
    return (known, True) if is_back(point, 0) else settle(bench.problem, point, shape, 100)


def _converged(bench: Bench, point: Point) -> Point:
    """Where a point in another basin than the known one leads, by one Hessian of its own."""
    alone = Problem(bench.problem.objective, bench.engine, bench.start, bench.meter)
    return converge(alone, point, rounds=1)[0]


def _hop(bench: Bench, task: tuple[list[Floats], Shape, Point]) -> list[Point]:
    """The other optima that descents from these starts come to, unless they look far higher."""
    starts, shape, home = task
    shape, found = _kept(bench, shape), []

    def should_stop(trail: list[tuple[int, float]], at: Point, calls: int) -> bool:
        trail.append((calls, at.value))
        if at.value > home.value and shape.distance(at.x, home.x) < _RETURNED:
            return True
        earlier = [value for when, value in trail if when <= calls - _PATIENCE]
        left = (_MOST_CALLS / 3 - min(calls, 30)) / _PATIENCE
        return bool(earlier) and at.value - left * (earlier[-1] - at.value) > home.value + NEAR

    for start in starts:
        watch = partial(should_stop, [])
        point, is_done = descend_shaped(
            bench.problem, start, shape, gain=2e-4, calls=_MOST_CALLS, should_stop=watch
        )
        if point.value < home.value - _LOWER or (is_done and point.value < home.value + NEAR):
            found.append(point)
    return [point for point in found if np.isfinite(bench.problem.rated(point).value)]


def _is_worth_trying(start: Floats, home: Floats, before: Floats | None, shape: Shape) -> bool:
    """Whether a move goes far enough, and the years that it acts on have changed since `before`."""
    reach = np.abs(start - home) / shape.errors
    if reach.max() <= _TOO_SMALL or before is None:
        return bool(reach.max() > _TOO_SMALL)
    acted_on = np.convolve(reach > 0.5, np.ones(2 * _YEARS_ABOUT + 1))[_YEARS_ABOUT:-_YEARS_ABOUT]
    return bool(np.any((acted_on > 0) & (np.abs(home - before) > _CHANGED * shape.errors)))


def _shifted(step: Floats, x: Floats, _: Shape) -> Floats:
    return x + step


@dataclass
class _Chain:
    """One start, and the lowest point that it has come to on its own."""

    point: Point
    first: float
    was_moved: bool = False


class _Searcher:
    def __init__(self, team: Team, seed: int, ends: list[Point]) -> None:
        self._team, self._problem, self._seed = team, team.bench.problem, seed
        self._moves, self.moves, self._limit = (
            Moves(self._problem, is_long=len(ends) > STARTS),
            0,
            0,
        )
        self._met: list[Point] = []
        self._crossed: list[Point] = []  # the optima that differ from the best by a die-off
        self.chains = [_Chain(end, end.value) for end in ends]
        self._problem.meter.stage = "Comparing the starts"
        lead = min(self.chains, key=lambda chain: chain.point.value)
        lead.point, self._rough = converge(self._problem, lead.point)
        self._best, self._rough_at = lead.point, lead.point
        shape = Shape(self._problem, lead.point.x, self._rough)
        rest = [each for each in self.chains if each is not lead and np.isfinite(each.first)]
        found = team.run(_settled, [(each.point, shape, lead.point) for each in rest])
        for chain, (point, _) in zip(rest, found, strict=True):
            chain.point = point
        # Once two optima are known, moves will follow, and they need no exact end of a route.
        if not any(done and abs(at.value - lead.point.value) > SAME_OPTIMUM for at, done in found):
            rough = [chain for chain, (_, is_done) in zip(rest, found, strict=True) if not is_done]
            optima = team.run(_converged, [each.point for each in rough])
            for chain, point in zip(rough, optima, strict=True):
                chain.point = point
        for chain in self.chains:
            chain.first = chain.point.value
        self._best = min((chain.point for chain in self.chains), key=lambda point: point.value)

    def reached(self, best: Point) -> int:
        return sum(chain.point.value < best.value + SAME_OPTIMUM for chain in self.chains)

    def improve(self, budget: int, *, always: bool) -> str:
        """Moves, from one start after another. Returns why they ended."""
        if self.reached(self._best) == len(self.chains) and not always:
            return "agreed"
        meter = self._problem.meter
        self._limit = meter.calls + budget
        order = sorted(range(len(self.chains)), key=lambda n: round(self.chains[n].first, 3))
        lead: _Chain | None = None
        order = [n for n in order if np.isfinite(self.chains[n].first)]
        for number in order:
            chain, meter.stage = self.chains[number], f"Detours from start {number + 1}"
            rival = lead or self.chains[order[-1]]
            if abs(chain.point.value - rival.point.value) > _FAR_APART:
                chain.point = self._detour(chain.point)
            meter.stage = f"Moves from start {number + 1}"
            chain.point = self._climb(chain.point, number, [], lead.point if lead else None)
            chain.was_moved = True
            lead, other = sorted([lead or chain, chain], key=lambda each: each.point.value)
            if other.point.value > lead.point.value + SAME_OPTIMUM:
                meter.stage = "Moves between the starts"
                borrowed = list(self._moves.borrowed(other.point.x))
                lead.point = self._climb(lead.point, number, borrowed, None)
            self._best = lead.point
            if meter.calls >= self._limit:
                return "budget"
            if self.reached(self._best) > 1:
                return "confirmed"
        return "exhausted"

    def cross(self, ending: str) -> str:
        """Try die-offs from the best optimum; if one is lower, each start that is there goes on.

        Takes and returns why the moves ended, as a search that made any makes more from there.
        """
        problem, home = self._problem, self._best
        if not die_offs.next_crossing(problem, home, []):
            return ending
        problem.meter.stage = "Die-offs"
        best, rough, moved, self._crossed = past_die_offs(problem, home, self._hessian_at(home))
        if not moved:
            return ending
        self._rough_at, self._rough, self.moves = best, rough, self.moves + len(moved)
        if ending != "agreed":
            best = self._climb(best, len(self.chains), [], None)
            ending = "budget" if problem.meter.calls >= self._limit else ending
        for chain in self.chains:
            if chain.point.value < home.value + SAME_OPTIMUM:
                chain.point, chain.was_moved = best, True
        self._best = best
        return ending

    def _detour(self, home: Point) -> Point:
        """Go on from each detour that ends much lower, until all have failed from one optimum.

        If the first few fail, no whole series is in dispute, and the others are not tried.
        """
        meter, detours, untried = self._problem.meter, cycle(DETOURS), _DETOURS_AT_ONCE
        limit = meter.calls + _DETOURS_SHARE * (self._limit - meter.calls)
        while untried > 0 and meter.calls < limit:
            tasks = [(next(detours), home) for _ in range(_DETOURS_AT_ONCE)]
            lowest = min(self._team.run(_detour_end, tasks), key=lambda point: point.value)
            self.moves, untried = self.moves + len(tasks), untried - len(tasks)
            if lowest.value < home.value - _FAR_APART:
                home, untried = lowest, len(DETOURS)
        return home

    def _hessian_at(self, point: Point) -> Floats:
        problem = self._problem
        if point.value != self._rough_at.value:
            self._rough = hessian.by_parameter(problem, point, first_scales(problem, point))
            self._rough_at = point
        return self._rough

    def _shape_at(self, point: Point) -> Shape:
        return Shape(self._problem, point.x, self._hessian_at(point))

    def _climb(self, home: Point, number: int, first: list[Move], goal: Point | None) -> Point:
        """Try moves in turn, going on from each lower optimum, until all have failed from one.

        Given `first`, only those are tried unless one succeeds. Reaching `goal` ends it too.
        """
        problem, meter = self._problem, self._problem.meter
        if meter.calls >= self._limit:
            return home
        moves = list(self._moves)
        order = np.random.default_rng([self._seed, number]).permutation(len(moves))
        waiting, urgent = deque(moves[place] for place in order), deque(first)
        untried = 0 if first else len(waiting)
        tried: dict[Move, Floats] = {}
        shape, shaped = self._shape_at(home), meter.calls
        home = min(home, settle(problem, home, shape)[0], key=lambda point: point.value)
        while (urgent or untried) and meter.calls < self._limit:
            if goal and abs(home.value - goal.value) < SAME_OPTIMUM:
                break
            if (
                meter.calls > shaped + _SHAPE_LIFE * len(home.x)
                and shape.distance(home.x, self._rough_at.x) > 1
            ):
                shape, shaped = self._shape_at(home), meter.calls
            starts: list[Floats] = []
            while (urgent or untried) and len(starts) < _TASKS * _MOVES_IN_TASK:
                if not urgent:
                    urgent.append(waiting[0])
                    waiting.rotate(-1)
                    untried -= 1
                start = problem.inside((move := urgent.popleft())(home.x, shape))
                if _is_worth_trying(start, home.x, tried.get(move), shape):
                    starts.append(start)
                    tried[move] = home.x
            self.moves, problem.best = self.moves + len(starts), home
            tasks = [
                (starts[part::_TASKS], shape, home) for part in range(min(_TASKS, len(starts)))
            ]
            found = [point for part in self._team.run(_hop, tasks) for point in part]
            self._met += [home, *found]
            lower = _distinct([p for p in found if p.value < home.value - _LOWER], shape)
            if lower:
                # Moves in years far apart hardly interact, so their gains should add up.
                steps = [point.x - home.x for point in lower[1:]]
                urgent += [partial(_shifted, step) for step in (*steps, *[*accumulate(steps)][1:])]
                home = descend_shaped(problem, lower[0].x, shape, gain=1e-5, calls=100)[0]
                untried = len(waiting)
        point, is_done = settle(problem, home, shape)
        if not is_done:
            point, self._rough = converge(problem, point)
            self._rough_at = point
        return point

    def finish(self) -> tuple[Point, Floats]:
        """The best optimum to its last digits, with a Hessian of its own."""
        self._problem.meter.stage = "The best optimum"
        is_there = abs(self._best.value - self._rough_at.value) < 1e-6
        if is_there and self._problem.steepest(self._rough_at) < 0.1 * GRADIENT_LIMIT:
            self._best = self._rough_at
        else:
            self._best, self._rough = converge(self._problem, self._best)
        return self._best, self._rough

    def others(self, best: Point) -> tuple[Optimum, ...]:
        """The optima near the best, across a die-off or at the end of a start, each converged."""
        if self.reached(best) == len(self.chains) and not (self._met or self._crossed):
            return ()
        problem, shape = self._problem, Shape(self._problem, best.x, self._rough)
        ends = [each.point for each in self.chains if np.isfinite(each.first)] + self._crossed
        ends = [point for point in ends if problem.steepest(point) < GRADIENT_LIMIT]
        met = [point for point in self._met if point.value < best.value + NEAR + 0.05]
        near = _distinct([best, *met], shape)[1 : MOST_NEAR + 1]
        found = self._team.run(_settled, [(point, shape, best) for point in near])
        optima: list[Point] = [best]
        for point in sorted(
            [*ends, *(p for p, is_done in found if is_done)], key=lambda p: p.value
        ):
            if point.value - optima[-1].value >= SAME_OPTIMUM:
                optima.append(point)
        problem.best = best
        centre = problem.objective.centre
        return tuple(
            Optimum(centre(PLAIN, problem.everything(p.x)), p.value, problem.steepest(p))
            for p in optima[1:]
        )


def _distinct(points: list[Point], shape: Shape) -> list[Point]:
    """The lowest first, leaving out each that lies close to a lower one."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point.value):
        if all(shape.distance(point.x, other.x) > _DISTINCT for other in kept):
            kept.append(point)
    return kept

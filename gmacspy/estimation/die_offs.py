"""Die-offs: optima at which a small catch with a wide CV kills much of the stock in one year.

A catch's misfit grows with the square of log F, while what the other data gain from more deaths
grows with F itself. With F multiplied by e^t, the objective changes by about

    w t^2 / 2 + w m t - p (e^t - 1)

where w is the catch's weight, m its log(predicted / observed), and p the pull of the other data.
That can have a second minimum at thousands of times the recorded catch, beyond a ridge that no
descent crosses by itself. However low its objective, it is implausible: a fit that lands there
takes the way back, and only `diagnose` looks for one.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.convergence import converge
from gmacspy.estimation.descent import Preconditioner, descend_preconditioned
from gmacspy.estimation.estimate import SAME_OPTIMUM
from gmacspy.estimation.problem import Held, Point, Problem
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Evaluation, Objective

_HEAVY_F, _FAR_ABOVE = 0.1, 20.0
_HELD_F, _HOLD = 0.5, 25.0  # an F beyond the ridge, and the precision with which its log is held
_MOST_CALLS, _MOST_CROSSINGS = 300, 5


class Removal(NamedTuple):
    """One F deviation, and the recorded catches that it scales."""

    deviation: int
    parameters: list[int]  # those whose sum is log F
    rows: list[int]
    f: float
    weight: float
    excess: float  # the rows' weighted mean of log(predicted / observed)


def removals(model: Model, evaluation: Evaluation) -> Iterator[Removal]:
    """Each estimated F deviation that has a recorded catch."""
    catches, positions = model.catches, model.positions
    weights = np.asarray(catches.emphasis)[catches.series_of] / catches.sd**2
    scaled: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    for number, row in enumerate(catches.rows):
        if row.observed * row.multiplier > 0 and weights[number] > 0:
            for sex in {0, min(model.axes.sexes_in(row))}:  # the males' deviation scales both
                scaled[row.fleet - 1, sex, model.axes.time_of(row)].append(number)
    for (fleet, sex, time), rows in scaled.items():
        own = (positions.female_f_deviations if sex else positions.f_deviations)[fleet].get(time)
        if own is not None and model.parameters.estimated[own]:
            event = model.fishing.event_of[fleet, sex, time]
            f = float(evaluation.state.fully_selected_f[event])
            excess = -float(np.average(evaluation.catches.residuals[rows], weights=weights[rows]))
            yield Removal(own, model.fishing.terms[event], rows, f, weights[rows].sum(), excess)


def is_die_off(f: float, excess: float) -> bool:
    """Whether F is heavy and its catch far above the record, by log(predicted / observed)."""
    return bool(f > _HEAVY_F and excess > np.log(_FAR_ABOVE))


def die_offs(model: Model, evaluation: Evaluation) -> list[Removal]:
    return [each for each in removals(model, evaluation) if is_die_off(each.f, each.excess)]


def die_off_years(objective: Objective, values: Floats) -> list[int]:
    """The years in which the model has a die-off at these parameters."""
    model = objective.model
    heavy = die_offs(model, objective.evaluate(PLAIN, values))
    return sorted({model.catches.rows[each.rows[0]].year for each in heavy})


def die_offs_at(problem: Problem, point: Point) -> list[Removal]:
    objective = problem.objective
    return die_offs(objective.model, objective.evaluate(PLAIN, problem.everything(point.x)))


def way_back(problem: Problem, point: Point, hessian: Floats) -> tuple[Point, Floats] | None:
    """From an optimum with die-offs, the optimum without them, and a rough Hessian from near it.

    None if there is no die-off to leave, or if the model has no such optimum nearby.
    """
    left, start = die_offs_at(problem, point), point
    for _ in range(_MOST_CROSSINGS if left else 0):
        beyond = _across_the_ridge(problem, point, hessian, left[0], -left[0].excess)
        if not beyond:
            break
        point, hessian = converge(problem, beyond)
        if not (left := die_offs_at(problem, point)):
            return point, hessian
    problem.best = start
    return None


def optima_across_ridges(problem: Problem, point: Point, hessian: Floats) -> list[Point]:
    """The optima that differ from this one by a die-off, the lowest first.

    From a die-off, that is the optimum without it. From any other, each small F that the equation
    above says would pay to rise to 1 is raised, and the stock fitted to it.
    """
    if back := way_back(problem, point, hessian):
        return [back[0]]
    optima: list[Point] = []
    for removal in _paying_to_rise(problem, point)[:_MOST_CROSSINGS]:
        beyond = _across_the_ridge(problem, point, hessian, removal, np.log(_HELD_F / removal.f))
        if beyond and all(abs(beyond.value - each.value) > 10 * SAME_OPTIMUM for each in optima):
            optimum = problem.rated(converge(problem, beyond)[0])
            if np.isfinite(optimum.value) and die_offs_at(problem, optimum):
                optima.append(optimum)
    return sorted(optima, key=lambda each: each.value)


def _paying_to_rise(problem: Problem, point: Point) -> list[Removal]:
    """The small Fs for which the equation above is negative at F = 1, the most negative first."""
    objective, values = problem.objective, problem.everything(point.x)
    data_only = Objective(objective.model)
    data_only.emphasise({"penalties": 0.0, "priors": 0.0})
    slopes = problem.gradient_of(data_only, values)

    def change(removal: Removal) -> float:
        t, own_slope = -np.log(removal.f), removal.weight * removal.excess
        pull = own_slope - slopes[removal.deviation]
        return 0.5 * removal.weight * t**2 + own_slope * t - pull * np.expm1(t)

    every = removals(objective.model, objective.evaluate(PLAIN, values))
    small = [each for each in every if 0 < each.f < _HEAVY_F]
    return sorted((each for each in small if change(each) < 0), key=change)


def _across_the_ridge(
    problem: Problem, home: Point, hessian: Floats, removal: Removal, step: float
) -> Point | None:
    """A point near the optimum beyond the ridge, or None if the descent from there comes back.

    Log F is moved by `step` and held there until the stock has adjusted to it, and then let go.
    """
    log_f = np.isin(problem.indices, removal.parameters) * 1.0
    start = home.x + step * (problem.indices == removal.deviation)

    def is_back(at: Point, _: int) -> bool:
        return bool(log_f @ (at.x - home.x) / step < 0.4)

    problem.added = Held(start, offset=0.0, slope=log_f, pull=0.0, stiffness=_HOLD)
    try:
        preconditioner = Preconditioner(problem, home.x, hessian + _HOLD * np.outer(log_f, log_f))
        point, _ = descend_preconditioned(
            problem, start, preconditioner, gain=0.01, calls=_MOST_CALLS
        )
    finally:
        problem.added = None
    point, _ = descend_preconditioned(
        problem, point.x, preconditioner, gain=1e-4, calls=_MOST_CALLS, should_stop=is_back
    )
    return None if is_back(point, 0) or not np.isfinite(point.value) else point

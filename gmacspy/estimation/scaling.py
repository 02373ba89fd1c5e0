"""A scale for each parameter from the objective's curvature, without which L-BFGS-B crawls."""

from collections import defaultdict

import numpy as np

from gmacspy.estimation.problem import Point, Problem
from gmacspy.model.indexing.arrays import Floats, Integers, Mask
from gmacspy.model.parameters.table import Kind

BY_YEAR = (Kind.F_DEVIATION, Kind.FEMALE_F_DEVIATION, Kind.RECRUITMENT_DEVIATION, Kind.SEX_RATIO)
_STRIDE = 6


def widest_scales(problem: Problem, x: Floats) -> Floats:
    """Where the objective is flat or bends the wrong way, steps must still be of a sane size."""
    sane = np.where(problem.multipliers, 0.5 * x, np.maximum(1.0, 0.1 * np.abs(x)))
    return np.minimum(sane, 0.25 * problem.width)


def scales_from(problem: Problem, x: Floats, curvatures: Floats) -> Floats:
    """1 / sqrt(curvature), or the widest sane step if that is smaller."""
    return np.maximum(np.abs(curvatures), widest_scales(problem, x) ** -2.0) ** -0.5


def _probes(problem: Problem, wanted: Mask) -> list[Integers]:
    """Sets of parameters to move together: deviations that are years apart barely interact."""
    entries, probes = problem.objective.model.parameters.entries, defaultdict(list)
    for place in np.flatnonzero(wanted):
        entry = entries[problem.indices[place]]
        key = (entry.kind, entry.fleet, place % _STRIDE) if entry.kind in BY_YEAR else place
        probes[key].append(place)
    return [np.array(probe) for probe in probes.values()]


def renewed_scales(problem: Problem, point: Point, scales: Floats, wanted: Mask) -> Floats:
    """`scales`, with 1 / sqrt(curvature) for the wanted parameters."""
    widest, curvatures = widest_scales(problem, point.x), np.zeros_like(scales)
    for probe in _probes(problem, wanted):
        step = np.zeros_like(point.x)
        step[probe] = 1e-6 * widest[probe] * (-1.0) ** np.arange(len(probe))
        step = np.where(problem.inside(point.x + step) == point.x + step, step, -step)
        moved = problem(point.x + step, probe=True)
        curvatures[probe] = (moved.gradient - point.gradient)[probe] / step[probe]
    return np.where(wanted, scales_from(problem, point.x, curvatures), scales)


def first_scales(problem: Problem, point: Point) -> Floats:
    """The scales of all parameters, from nothing known."""
    return renewed_scales(problem, point, np.zeros_like(point.x), np.ones(len(point.x), dtype=bool))

"""Refit an assessment that has gained a year, from last year's estimates and Hessian."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gmacspy.engines import Engine
from gmacspy.errors import InputError
from gmacspy.estimation.fit import Known, fit, known_at
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.estimation.starts import carried_over
from gmacspy.estimation.strategies import COLD, Strategy
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.model.parameters.table import Kind, Parameters

CONVERGED, RETRIED, FAILED = "converged", "converged on retry", "failed"
_OF_F = (Kind.F_DEVIATION, Kind.FEMALE_F_DEVIATION)
_STEP = 1e-6
_MOST_NEW = 30
"""With more new parameters than this, a whole new Hessian is taken."""
_STALE = 0.4
"""Once a refit needs so many gradients for each parameter, a new Hessian repays its cost."""


class Fit(NamedTuple):
    """An optimum, from which the next year's refit starts."""

    parameters: Parameters
    values: Floats
    hessian: Floats | None = None  # a rough one, over the estimated parameters


def start_from(parameters: Parameters, last: Fit) -> Floats:
    """Last year's estimates. A fleet's new F starts as its latest."""
    names = [entry.name for entry in last.parameters.entries]
    start, known = carried_over(parameters, names, last.values), set(names)
    for place, entry in enumerate(parameters.entries[1:], 1):
        before = parameters.entries[place - 1]
        is_next = entry.kind in _OF_F and (entry.kind, entry.fleet) == (before.kind, before.fleet)
        if is_next and entry.name not in known and entry.phase > 0:
            start[place] = start[place - 1]
    return start


def _extended_hessian(model: Model, engine: Engine, start: Floats, last: Fit) -> Known | None:
    """Last year's Hessian H, with a row and a column for each new parameter.

    Their cross terms B and their own block C come from one gradient each. The old block becomes
    H + B C^-1 B', which leaves the curvature at H when the new parameters follow the old.
    """
    if last.hessian is None:
        return None
    old_names = last.parameters.named(np.flatnonzero(last.parameters.estimated))
    place_of = {name: place for place, name in enumerate(old_names)}
    problem = Problem(Objective(model), engine, start, Meter())
    places = np.array([place_of.get(n, -1) for n in model.parameters.named(problem.indices)])
    old, new = np.flatnonzero(places >= 0), np.flatnonzero(places < 0)
    point = problem(problem.best.x)
    if len(new) > _MOST_NEW or not np.isfinite(point.value):
        return None
    hessian = np.zeros((len(places), len(places)))
    rows = problem.gradient_changes(point, _STEP * np.eye(len(places))[new]) / _STEP
    hessian[new], hessian[:, new] = rows, rows.T
    followed = rows[:, old].T @ np.linalg.pinv(rows[:, new], 1e-10, hermitian=True) @ rows[:, old]
    hessian[np.ix_(old, old)] = last.hessian[np.ix_(places[old], places[old])] + followed
    return Known(start, hessian)


def warm_fit(model: Model, engine: Engine, start: Floats, last: Fit) -> Fit | None:
    """The last phase alone, from `start`. None if it does not converge."""
    with suppress(InputError, np.linalg.LinAlgError):  # the model broke down
        known = _extended_hessian(model, engine, start, last)
        last_phase = Strategy("the last phase", first_phase=model.parameters.last_phase)
        estimate = fit(
            model, engine, start, Meter(), strategy=last_phase, with_hessian=False, known=known
        )
        if estimate.converged:
            hessian = estimate.hessian
            is_stale = estimate.calls > _STALE * model.parameters.estimated.sum()
            if known and hessian is known.hessian and is_stale:
                hessian = known_at(model, engine, estimate.values).hessian
            return Fit(model.parameters, estimate.values, hessian)
    return None


def cold_fit(model: Model, engine: Engine, start: Floats) -> Fit | None:
    """All phases, from the control file's values. Fixed parameters keep those in `start`."""
    parameters = model.parameters
    start = np.where(parameters.estimated, parameters.start, start)
    with suppress(InputError, np.linalg.LinAlgError):
        estimate = fit(
            model, engine, start, Meter(), strategy=COLD, with_hessian=False, leaves_die_offs=True
        )
        if estimate.converged:
            return Fit(parameters, estimate.values, estimate.hessian)
    return None

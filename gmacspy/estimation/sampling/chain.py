"""Advance one chain by some draws."""

import multiprocessing
import signal
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.linalg.blas import dtrmv

from gmacspy.engines.choice import taping_engine
from gmacspy.estimation.sampling.geometry import Geometry
from gmacspy.estimation.sampling.nuts import Point, Trajectory, Tuning
from gmacspy.estimation.sampling.records import Chain, Draws, Target
from gmacspy.model.indexing.arrays import Array, Floats, Namespace


class _Potential:
    """The negative log density in the sampler's coordinates.

    The bounds, the shear and the objective are on one tape. The warm-up changes only the centre
    and the axes, which are applied outside it, so that tape serves the whole run.
    """

    def __init__(self, target: Target) -> None:
        if multiprocessing.parent_process():
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
        self._engine, self._density = taping_engine(target.engine), target.build()
        self._shear = target.build_shear() if target.build_shear else None
        self._tape: Callable[[Floats], Floats] | None = None

    def _terms(self, geometry: Geometry, xp: Namespace, straight: Array) -> tuple[Array, Array]:
        x, log_jacobian = geometry.bent(xp, straight, self._shear)
        objective = self._density(xp, x)
        return objective - log_jacobian, xp.concatenate([x, xp.reshape(objective, (1,))])

    def point_at(self, geometry: Geometry, position: Floats) -> Point:
        if self._tape is None:
            self._tape = self._engine.record(partial(self._terms, geometry), geometry.centre)
        upper, count = geometry.axes.T, len(position)  # BLAS takes a matrix by columns
        values = self._tape(geometry.centre + dtrmv(upper, position, trans=1))
        gradient = dtrmv(upper, values[1 : count + 1])
        return Point(position, values[0], gradient, values[count + 1 : -1], values[-1])


_potential_of = lru_cache(maxsize=1)(_Potential)


def _first_position(potential: _Potential, geometry: Geometry, chain: Chain) -> Floats:
    """A draw from the normal approximation, pulled in until it is not absurdly improbable."""
    z = np.random.default_rng([chain.seed, chain.number]).standard_normal(len(geometry.centre))
    ceiling = potential.point_at(geometry, 0.0 * z).potential + 5.0 * (len(z) + 10)
    for _ in range(40):
        point = potential.point_at(geometry, z)
        if point.potential < ceiling and np.isfinite(point.gradient).all():
            break
        z = 0.7 * z
    return z


@np.errstate(all="ignore")
def advance(
    target: Target, geometry: Geometry, chain: Chain, count: int, acceptance: float | None
) -> tuple[Chain, Draws]:
    """The chain after `count` more draws, and those draws.

    Given an `acceptance` to aim for, this tunes the step size as it goes.
    """
    potential, position = _potential_of(target), chain.position
    point_at = partial(potential.point_at, geometry)
    point = point_at(_first_position(potential, geometry, chain) if position is None else position)
    tuning, draws = chain.tuning or Tuning.starting_at(chain.step_size), []
    for iteration in range(chain.iteration, chain.iteration + count):
        seed = np.random.SeedSequence(chain.seed, spawn_key=(chain.number, iteration))
        path = Trajectory(point_at, tuning.trial, geometry.slow, np.random.default_rng(seed))
        point, energy = path.draw(point)
        at_point = point.parameters, point.position, -point.gradient, point.objective, energy
        draws.append((*at_point, path.acceptance, path.steps, path.diverged, path.ran_out))
        if acceptance:
            tuning = tuning.updated(acceptance - path.acceptance)
    moved = replace(chain, position=point.position, iteration=chain.iteration + count)
    return replace(moved, step_size=tuning.settled, tuning=tuning), Draws.stacked(draws)

"""The No-U-Turn sampler (Hoffman and Gelman 2014), with multinomial draws (Betancourt 2017).

A draw follows a frictionless particle over the negative log density. Its path is doubled, forwards
or backwards in time at random, until the ends turn towards each other. The new point is picked from
the path with weights of exp(-energy), which corrects for the error of the steps.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmacspy.model.indexing.arrays import Floats

MOST_DOUBLINGS = 10
_DIVERGENCE = 1000.0  # a rise in energy, which an exact path would keep constant


class Point(NamedTuple):
    """A position of the sampler, and the density there."""

    position: Floats
    potential: float  # the negative log density
    gradient: Floats  # of the potential
    parameters: Floats  # the model's
    objective: float


class _State(NamedTuple):
    point: Point
    momentum: Floats
    heading: Floats  # the momentum, with extra weight on the slow directions
    energy: float


class _Path(NamedTuple):
    first: _State
    last: _State
    picked: _State
    log_weight: float
    total_momentum: Floats


class Trajectory:
    """One draw. Its statistics are complete once `draw` has returned.

    The usual test for a U-turn ends a path once the many well-scaled directions turn, which leaves
    a few long-tailed ones to a random walk. So the rows of `slow`, (direction, position), count for
    more in it. Any fixed weighting keeps the posterior invariant.
    """

    def __init__(
        self,
        point_at: Callable[[Floats], Point],
        step_size: float,
        slow: Floats,
        random: np.random.Generator,
    ) -> None:
        self._point_at, self._step_size, self._slow = point_at, step_size, slow
        self._random = random
        self._first_energy = self._total_acceptance = 0.0
        self.steps, self.diverged, self.ran_out = 0, False, False

    @property
    def acceptance(self) -> float:
        """The mean over the path of each point's chance in a Metropolis test."""
        return self._total_acceptance / self.steps

    def draw(self, start: Point) -> tuple[Point, float]:
        """The next point of the chain, and its energy."""
        state = self._state(start, self._random.standard_normal(len(start.position)))
        self._first_energy = state.energy
        path = _Path(state, state, state, 0.0, state.momentum)
        direction = 1
        for doublings in range(MOST_DOUBLINGS):
            if self._random.random() < 0.5:  # grow the other end
                path, direction = path._replace(first=path.last, last=path.first), -direction
            added = self._path_from(path.last, direction * self._step_size, doublings)
            if added is None:
                break
            # The new half is favoured, which moves the chain further.
            path = self._joined(path, added, favour_added=True)
            if _has_turned(path):
                break
        else:
            self.ran_out = True
        return path.picked.point, path.picked.energy

    def _path_from(self, state: _State, step: float, doublings: int) -> _Path | None:
        """2^doublings steps on from a state; None if any part of them diverges or turns."""
        if not doublings:
            return self._leapfrog(state, step)
        near = self._path_from(state, step, doublings - 1)
        far = near and self._path_from(near.last, step, doublings - 1)
        if near is None or far is None:
            return None
        path = self._joined(near, far, favour_added=False)
        return None if _has_turned(path) else path

    def _leapfrog(self, start: _State, step: float) -> _Path | None:
        halfway = start.momentum - (0.5 * step) * start.point.gradient
        point = self._point_at(start.point.position + step * halfway)
        state = self._state(point, halfway - (0.5 * step) * point.gradient)
        rise = state.energy - self._first_energy
        self.steps += 1
        if not (math.isfinite(rise) and rise < _DIVERGENCE):
            self.diverged = True
            return None
        self._total_acceptance += math.exp(min(-rise, 0.0))
        return _Path(state, state, state, -rise, state.momentum)

    def _state(self, point: Point, momentum: Floats) -> _State:
        heading = momentum + self._slow.dot(momentum).dot(self._slow)
        energy = point.potential + 0.5 * float(momentum.dot(momentum))
        return _State(point, momentum, heading, energy)

    def _joined(self, path: _Path, added: _Path, *, favour_added: bool) -> _Path:
        log_weight = float(np.logaddexp(path.log_weight, added.log_weight))
        log_chance = added.log_weight - (path.log_weight if favour_added else log_weight)
        is_taken = self._random.random() < math.exp(min(log_chance, 0.0))
        picked = added.picked if is_taken else path.picked
        total_momentum = path.total_momentum + added.total_momentum
        return _Path(path.first, added.last, picked, log_weight, total_momentum)


def _has_turned(path: _Path) -> bool:
    """Whether going on at either end would bring the two closer."""
    span = path.total_momentum - 0.5 * (path.first.momentum + path.last.momentum)
    return bool(path.first.heading.dot(span) <= 0 or path.last.heading.dot(span) <= 0)


@dataclass(frozen=True)
class Tuning:
    """The search for a step size with a given acceptance, by dual averaging."""

    first: float  # the step size that the search began with
    trial: float  # the one to try next
    settled: float  # a running mean of those tried, to go on with afterwards
    draws: int = 0
    shortfall: float = 0.0  # of the acceptance, on average

    @classmethod
    def starting_at(cls, step_size: float) -> "Tuning":
        return cls(step_size, step_size, step_size)

    def updated(self, shortfall: float) -> "Tuning":
        """After a draw with the trial step size, whose acceptance was this much too low."""
        draws = self.draws + 1
        shortfall = self.shortfall + (shortfall - self.shortfall) / (draws + 10)
        trial = 10.0 * self.first * math.exp(-math.sqrt(draws) * shortfall / 0.1)
        settled = self.settled * (self.trial / self.settled) ** (draws**-0.75)
        return Tuning(self.first, trial, settled, draws, shortfall)

"""One phase's minimisation, as a function of its active parameters alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.arrays import Floats, Mask
from gmacspy.model.objective import Objective

_MARGIN = 1e-9
"""The share of its range that keeps a parameter off a bound, where ADMB could not start from."""


@dataclass(frozen=True)
class Progress:
    phase: int
    last_phase: int
    parameters: int
    activity: str
    calls: int
    objective: float
    gradient: float


Observer = Callable[[Progress], None]


class CallLimitReached(Exception):
    pass


class Point(NamedTuple):
    x: Floats
    value: float
    gradient: Floats


@dataclass
class Meter:
    """Counts evaluations across phases, and reports them. A limit under 1 is none, as in ADMB."""

    limit: int = -1
    observer: Observer | None = None
    calls: int = 0


class Problem:
    def __init__(self, objective: Objective, engine: Engine, start: Floats, meter: Meter) -> None:
        self.objective, self._meter, self._all = objective, meter, start.copy()
        parameters = objective.model.parameters
        self.indices = np.flatnonzero(objective.active)
        lower, upper = parameters.lower[self.indices], parameters.upper[self.indices]
        self.width = upper - lower
        self.lower, self.upper = lower + _MARGIN * self.width, upper - _MARGIN * self.width
        self._engine, self._held = engine, objective.hold(PLAIN, start)
        self._evaluate = engine.value_and_gradient(objective, self._held)
        self.activity = "searching"
        self.best = Point(self.inside(start[self.indices]), np.inf, np.zeros(len(self.indices)))

    def inside(self, x: Floats) -> Floats:
        return np.clip(x, self.lower, self.upper)

    def everything(self, x: Floats) -> Floats:
        """The whole parameter vector, with the active ones at `x`."""
        self._all[self.indices] = x
        return self._all.copy()

    def pressed(self, point: Point) -> Mask:
        """The parameters that are on a bound and would leave it outwards."""
        slack = _MARGIN * self.width
        low = (point.x <= self.lower + slack) & (point.gradient >= 0)
        return low | ((point.x >= self.upper - slack) & (point.gradient <= 0))

    def steepest(self, point: Point) -> float:
        """The largest gradient among the parameters that are free to follow theirs."""
        return float(np.max(np.abs(point.gradient) * ~self.pressed(point), initial=0.0))

    def exact_hessian(self, point: Point) -> Floats | None:
        """None where the engine has no second derivatives, or they are not all finite."""
        found = self._engine.hessian(self.objective, self._held, self.everything(point.x))
        return found if found is not None and np.isfinite(found).all() else None

    def __call__(self, x: Floats, *, probe: bool = False) -> Point:
        """A point where the model breaks down has an infinite value. A probe is no candidate."""
        meter = self._meter
        if 0 < meter.limit <= meter.calls:
            raise CallLimitReached
        meter.calls += 1
        with np.errstate(all="ignore"):
            value, gradient = self._evaluate(self.everything(x))
        point = Point(x.copy(), value, gradient[self.indices])
        if not (np.isfinite(value) and np.isfinite(point.gradient).all()):
            point = Point(point.x, np.inf, np.zeros_like(x))
        if point.value < self.best.value and not probe:
            self.best = point
        if meter.observer:
            phases = self.objective.phase, self.objective.model.parameters.last_phase
            standing = self.best.value, self.steepest(self.best)
            meter.observer(Progress(*phases, len(x), self.activity, meter.calls, *standing))
        return point

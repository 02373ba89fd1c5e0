"""One phase's minimisation, as a function of its active parameters alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.model.breakdown import makes_sense
from gmacspy.model.indexing.arrays import Floats, Mask
from gmacspy.model.objective import Objective

_CALLS_BETWEEN_REPORTS = 64
_MARGIN = 1e-9
"""The share of its range that keeps a parameter off a bound, where ADMB could not start from."""


@dataclass(frozen=True)
class Progress:
    """How far a fit has got. `objective` and `gradient` are those of its best point so far."""

    phase: int
    last_phase: int
    parameters: int
    activity: str
    calls: int
    objective: float
    gradient: float
    stage: str = ""  # of a search, such as "Comparing the starts"


Observer = Callable[[Progress], None]


class CallLimitReached(Exception):
    """The fit has used up the gradients allowed. `values` are all parameters at its best point."""

    def __init__(self, values: Floats) -> None:
        self.values = values


class Point(NamedTuple):
    """Values of the active parameters, with the objective and its gradient there."""

    x: Floats
    value: float
    gradient: Floats


@dataclass
class Meter:
    """Counts evaluations across phases, and reports them. A limit under 1 is none, as in ADMB."""

    limit: int = -1
    observer: Observer | None = None
    calls: int = 0
    stage: str = ""


@dataclass(frozen=True)
class Held:
    """The term pull r + stiffness r^2 / 2, which holds r = offset + slope (x - origin) near 0."""

    origin: Floats
    offset: float
    slope: Floats
    pull: float
    stiffness: float

    def force(self, x: Floats) -> tuple[float, float]:
        """r, and the term's derivative by it."""
        r = self.offset + float(self.slope @ (x - self.origin))
        return r, self.pull + self.stiffness * r

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        r, force = self.force(x)
        return 0.5 * (self.pull + force) * r, force * self.slope


class Problem:
    def __init__(
        self,
        objective: Objective,
        engine: Engine,
        start: Floats,
        meter: Meter,
        *,
        free: Mask | None = None,
    ) -> None:
        """With random effects the caller must name the `free` parameters, since the minimum of the
        joint objective in all of them has every variance at 0.
        """
        if free is None and objective.model.random_effects:
            raise InputError("this can't be done for a case with random effects")
        self.objective, self.meter, self._all = objective, meter, start.copy()
        parameters = objective.model.parameters
        self.indices = np.flatnonzero(objective.active if free is None else free)
        lower, upper = parameters.lower[self.indices], parameters.upper[self.indices]
        self.width = upper - lower
        catchabilities = [slots.base for slots in objective.model.positions.catchability]
        self.multipliers = np.isin(self.indices, catchabilities) & (start[self.indices] > 0)
        """The parameters whose size depends on the units of the data. They stay above 0."""
        lower = np.where(self.multipliers, np.maximum(lower, 0.0), lower)
        self._margin = _MARGIN * np.where(self.multipliers, start[self.indices], self.width)
        self.lower, self.upper = lower + self._margin, upper - _MARGIN * self.width
        self._engine, self._held = engine, objective.hold(PLAIN, start)
        self._evaluate = engine.value_and_gradient(objective, self._held)
        self.activity = "searching"
        self.added: Callable[[Floats], tuple[float, Floats]] | None = None
        """A further term of the objective, with its gradient."""
        self.spread: Callable[[Point, Floats], Floats] | None = None
        """Does what `changes_here` does, on several cores."""
        self.best = Point(self.inside(start[self.indices]), np.inf, np.zeros(len(self.indices)))

    def inside(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)  # faster than np.clip

    def everything(self, x: Floats) -> Floats:
        """The whole parameter vector, with the active ones at `x`."""
        self._all[self.indices] = x
        return self._all.copy()

    def rated(self, point: Point) -> Point:
        """The point, with an infinite value if its own has no meaning, so that it is never best."""
        is_sound = makes_sense(self.objective, PLAIN, self.everything(point.x))
        return point if is_sound else point._replace(value=np.inf)

    def pressed(self, point: Point) -> Mask:
        """The parameters that are on a bound and would leave it outwards."""
        low = (point.x <= self.lower + self._margin) & (point.gradient >= 0)
        return low | ((point.x >= self.upper - _MARGIN * self.width) & (point.gradient <= 0))

    def steepest(self, point: Point) -> float:
        """The largest gradient among the parameters that are free to follow theirs."""
        return float(np.max(np.abs(point.gradient) * ~self.pressed(point), initial=0.0))

    def gradient_of(self, other: Objective, values: Floats) -> Floats:
        """Over all parameters, of this phase's objective under other weights."""
        with np.errstate(all="ignore"):
            return self._engine.value_and_gradient(other, self._held)(values)[1].copy()

    def exact_hessian(self, point: Point) -> Floats | None:
        """None where the engine has no second derivatives, or they are not all finite."""
        hessian = self._engine.hessian(self.objective, self._held, self.everything(point.x))
        return hessian if hessian is not None and np.isfinite(hessian).all() else None

    def gradient_changes(self, point: Point, steps: Floats) -> Floats:
        """The change in the gradient over each row of `steps`."""
        self.activity = "Hessian"
        changes = (self.spread or self.changes_here)(point, steps)
        self.report()
        return changes

    def changes_here(self, point: Point, steps: Floats) -> Floats:
        """The same, on this core. A step on which the model breaks down is taken the other way."""
        changes = np.zeros_like(steps)
        for change, step in zip(changes, steps, strict=True):
            for sign in (1.0, -1.0):
                moved = self(point.x + sign * step, probe=True)
                if np.isfinite(moved.value):
                    change[:] = sign * (moved.gradient - point.gradient)
                    break
        return changes

    def __call__(self, x: Floats, *, probe: bool = False) -> Point:
        """Evaluate at `x`. Where the model breaks down, the value is infinite.

        `best` becomes this point if it is lower, unless the point is only a `probe` of the surface.
        """
        meter = self.meter
        if 0 < meter.limit <= meter.calls:
            raise CallLimitReached(self.everything(self.best.x))
        meter.calls += 1
        with np.errstate(all="ignore"):
            value, gradient = self._evaluate(self.everything(x))
        point = Point(x.copy(), value, gradient[self.indices])
        if self.added:
            more, slope = self.added(x)
            point = Point(point.x, value + more, point.gradient + slope)
        if not (np.isfinite(value) and np.isfinite(point.gradient).all()):
            point = Point(point.x, np.inf, np.zeros_like(x))
        if point.value < self.best.value and not probe:
            self.best = point
        if meter.calls % _CALLS_BETWEEN_REPORTS == 0:
            self.report()
        return point

    def report(self) -> None:
        """Tell the observer, if there is one, how far the fit has got."""
        meter = self.meter
        if meter.observer and np.isfinite(self.best.value):
            phase, last = self.objective.phase, self.objective.model.parameters.last_phase
            place = phase, last, len(self.indices), self.activity, meter.calls
            meter.observer(Progress(*place, self.best.value, self.steepest(self.best), meter.stage))

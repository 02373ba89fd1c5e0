"""SciPy's L-BFGS-B, in coordinates in which the objective is as round as is known.

`descend` has a scale for each parameter. `descend_preconditioned` has a whole Hessian from nearby,
and needs a tenth of the gradients.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.optimize import Bounds, minimize

from gmacspy.estimation.hessian import made_positive
from gmacspy.estimation.problem import Point, Problem
from gmacspy.estimation.scaling import scales_from, widest_scales
from gmacspy.model.indexing.arrays import Floats, Mask

_CORRECTIONS, _PRECONDITIONED_CORRECTIONS = 50, 70
_NOISE = 1e-6
_KEPT_CELLS = 2_000_000
_MOST_RESTARTS = 12
_FAR = 1e6


def _minimise(
    function: Callable[[Floats], tuple[float, Floats]], bounds: Bounds, **options: float
) -> None:
    options = {"maxcor": _CORRECTIONS, "ftol": 1e-14, **options}
    start = np.zeros_like(bounds.lb)
    minimize(function, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)


def _wall(lowest: float, step: Floats, slope: Floats) -> tuple[float, Floats]:
    """A stand-in value and gradient for a point at which the model breaks down.

    A line search needs finite numbers. These rise steeply along the step, so that it backs off.
    """
    rise = 1.0 + abs(float(slope @ step))
    return lowest + rise, 2.0 * rise * step / (step @ step)


def descend(
    problem: Problem, start: Point, scales: Floats, *, tolerance: float, iterations: int
) -> tuple[Point, bool]:
    """The best point reached, and whether every free scaled gradient is within the tolerance.

    The bounds are L-BFGS-B's boxes. A catchability moves by factors, as it may be of any size.
    """
    logged = np.flatnonzero(problem.multipliers)
    growth = scales[logged] / start.x[logged]

    def coordinates(x: Floats) -> Floats:
        z = (x - start.x) / scales
        z[logged] = np.log(x[logged] / start.x[logged]) / growth
        return z

    def scaled(z: Floats) -> tuple[float, Floats]:
        x, slopes = start.x + scales * z, scales.copy()
        x[logged] = start.x[logged] * np.exp(growth * z[logged])
        slopes[logged] = growth * x[logged]
        point = problem(problem.inside(x)) if z.any() else start
        if np.isfinite(point.value):
            return point.value, point.gradient * slopes
        best = problem.best
        return _wall(best.value, z - coordinates(best.x), best.gradient * slopes)

    problem.activity = "searching"
    bounds = Bounds(coordinates(problem.lower), coordinates(problem.upper))
    _minimise(scaled, bounds, gtol=tolerance, maxiter=iterations)
    problem.report()
    best = problem.best
    step = (problem.inside(best.x - best.gradient * scales**2) - best.x) / scales
    return best, bool(np.max(np.abs(step)) <= tolerance)


class Preconditioner:
    """A Hessian made fit to guide a descent: positive definite, and nowhere quite flat."""

    def __init__(self, problem: Problem, x: Floats, hessian: Floats, *, floor: float = 0.3) -> None:
        """`floor` is the least curvature, with each parameter's widest sane step as its unit."""
        self.scales = scales_from(problem, x, hessian.diagonal())
        self._scaled = made_positive(hessian, self.scales)
        self._scaled.flat[:: len(x) + 1] += floor / widest_scales(problem, x) ** 2
        self._scaled *= self.scales
        self._scaled *= self.scales[:, None]
        self._axes: dict[bytes, Floats] = {}

    @cached_property
    def errors(self) -> Floats:
        """Each parameter's standard error, roughly."""
        return np.linalg.norm(self.axes(np.zeros(len(self.scales), dtype=bool)), axis=1)

    def distance(self, x: Floats, other: Floats) -> float:
        """The largest difference in any parameter, in standard errors."""
        return float(np.max(np.abs(x - other) / self.errors))

    def axes(self, boxed: Mask) -> Floats:
        """A such that x = x0 + A z makes the curvature round in z.

        A `boxed` parameter is one that is near a bound. It depends on its own z alone, so that
        L-BFGS-B can keep it within its bounds. The others follow it down the valley.
        """
        if (key := boxed.tobytes()) not in self._axes:
            while self._axes and len(self._axes) * self._scaled.size > _KEPT_CELLS:
                del self._axes[next(iter(self._axes))]
            free, axes = ~boxed, np.zeros_like(self._scaled)
            scaled = self._scaled
            inverse = _root(scaled[np.ix_(free, free)])
            if free.any():
                inverse = linalg.lapack.dtrtri(inverse)[0]
            pull = inverse.T @ scaled[np.ix_(free, boxed)]
            own = np.maximum(scaled.diagonal()[boxed] - np.square(pull).sum(axis=0), 1e-14) ** -0.5
            axes[np.ix_(free, free)], axes[np.ix_(free, boxed)] = inverse, -inverse @ pull * own
            axes[boxed, boxed] = own
            axes *= self.scales[:, None]
            self._axes[key] = axes
        return self._axes[key]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"errors": self.errors, "_axes": {}}


def _root(curvature: Floats) -> Floats:
    """The upper Cholesky factor. Where rounding has left none, the diagonal is raised a little."""
    for ridge in (0.0, 1e-12, 1e-8, 1e-4, 1.0):
        curvature.flat[:: len(curvature) + 1] *= 1.0 + ridge
        with suppress(linalg.LinAlgError):
            return linalg.cholesky(curvature, check_finite=False)
    return np.eye(len(curvature))


class _Halt(Exception):
    """Ends a run of L-BFGS-B from inside the objective."""


def _rise(start: Point, end: Point) -> float:
    """How much higher the end is. A change that rounding would hide is taken from the gradients."""
    by_slopes = 0.5 * float((start.gradient + end.gradient) @ (end.x - start.x))
    by_values = end.value - start.value
    return by_slopes if max(abs(by_slopes), abs(by_values)) < _NOISE else by_values


def descend_preconditioned(
    problem: Problem,
    start: Floats,
    preconditioner: Preconditioner,
    *,
    gain: float,
    calls: int,
    should_stop: Callable[[Point, int], bool] | None = None,
) -> tuple[Point, bool]:
    """Descend from `start` for at most `calls` gradients.

    Returns the lowest point reached, and whether the objective seems to have less than `gain` left
    to fall. `should_stop` is asked at each lower point, with the gradients taken so far. When a
    parameter comes to a bound, it is boxed (see `Preconditioner.axes`) and the descent starts anew.
    """
    meter, start = problem.meter, problem.inside(start)
    first, best, is_done = meter.calls, problem(start, probe=True), False
    boxed = np.minimum(start - problem.lower, problem.upper - start) < 0.5 * preconditioner.errors
    crossed, best_z, level = boxed, np.zeros_like(start), 0.0

    def preconditioned(z: Floats) -> tuple[float, Floats]:
        nonlocal best, best_z, level, crossed, is_done
        if meter.calls - first >= calls:
            raise _Halt
        free = origin.x + axes @ z
        x = problem.inside(free)
        point = problem(x, probe=True) if z.any() else origin
        if not np.isfinite(point.value):
            return _wall(level, z - best_z, best.gradient @ axes)
        outside = (free - x) * ~boxed / preconditioner.errors
        slope = np.where(outside == 0, point.gradient, outside / preconditioner.errors) @ axes
        rise = _rise(best, point)
        height = level + rise
        if rise <= 0:
            best, best_z, level, crossed = point, z.copy(), height, outside != 0
            left = 0.5 * np.square(slope[~(boxed & problem.pressed(point))]).sum()
            is_done = left < gain and not crossed.any()
            if is_done or (should_stop and should_stop(point, meter.calls - first)):
                crossed = np.zeros_like(boxed)
                raise _Halt
            if crossed.any():
                raise _Halt
        return height + 0.5 * float(outside @ outside), slope

    for _ in range(_MOST_RESTARTS if np.isfinite(best.value) else 0):
        boxed, origin, best_z, level = boxed | crossed, best, np.zeros_like(start), 0.0
        axes = preconditioner.axes(boxed)
        low, high = ((each - origin.x) / axes.diagonal() for each in (problem.lower, problem.upper))
        with suppress(_Halt):
            bounds = Bounds(np.where(boxed, low, -_FAR), np.where(boxed, high, _FAR))
            _minimise(
                preconditioned, bounds, gtol=0.0, ftol=0.0, maxcor=_PRECONDITIONED_CORRECTIONS
            )
        if meter.calls - first >= calls or not crossed.any():
            break
    return best, is_done

"""The fit of a model with random effects, which minimises the L of `laplace.py`.

With C the inverse of L's Hessian, the errors include those of sigma and rho:

    Cov(theta) = C        Cov(u, theta) = D C        Cov(u) = H^-1 + D C D'
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.estimation.convergence import rough_hessian
from gmacspy.estimation.covariance import Curvature, curvature_of, without_effect
from gmacspy.estimation.descent import Preconditioner, descend_preconditioned
from gmacspy.estimation.estimate import GRADIENT_LIMIT, Estimate
from gmacspy.estimation.hessian import made_positive
from gmacspy.estimation.laplace import Laplace, Marginal, NoMode
from gmacspy.estimation.problem import CallLimitReached, Meter, Point, Problem
from gmacspy.estimation.scaling import scales_from, widest_scales
from gmacspy.model.indexing.arrays import Floats, Mask
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective

_ROUNDS, _CALLS_A_ROUND, _POLISHING_STEPS = 12, 40, 10
_GAIN = 1e-11  # what may be left to gain when a descent ends
_HESSIAN_STEP = 3e-3  # in standard errors
_ROUNDING = 1e-8
"""L's gradient counts as none if it would move its parameter by this share of a standard error."""


class MarginalProblem(Problem):
    """L, as a function of the fixed effects."""

    def __init__(self, model: Model, engine: Engine, start: Floats, meter: Meter) -> None:
        objective = Objective(model)
        self.random = model.random_effects.deviations
        self.joint = Problem(objective, engine, start, Meter(), free=objective.active)
        """f, as a function of the fixed and the random effects."""
        self.is_fixed = ~np.isin(self.joint.indices, self.random)
        """Which of the estimated parameters are fixed effects."""
        free = objective.active.copy()
        free[self.random] = False
        super().__init__(objective, engine, start, meter, free=free)
        self._laplace = Laplace(self._evaluate, self.random)
        self._evaluate = self._value_and_gradient
        self._lowest: Marginal | None = None
        self.latest: Marginal
        """All that was found in the last call that had a finite value."""

    def _value_and_gradient(self, values: Floats) -> tuple[float, Floats]:
        """Each search for û starts from the lowest point so far."""
        try:
            self.latest = marginal = self._laplace(values, self._lowest)
        except NoMode:
            return np.inf, np.zeros_like(values)
        if not self._lowest or marginal.value < self._lowest.value:
            self._lowest = marginal
        return marginal.value, marginal.gradient

    def marginal(self, x: Floats) -> Marginal:
        try:
            self._lowest = self._laplace(self.everything(x), self._lowest)
        except NoMode:
            raise InputError(
                "the random effects can't be integrated out at these values of the parameters, as "
                "the objective has no minimum in them. Check that the case fits without --random."
            ) from None
        return self._lowest

    def point(self, marginal: Marginal) -> Point:
        return Point(marginal.values[self.indices], marginal.value, marginal.gradient[self.indices])

    def is_level(self, point: Point, scales: Floats) -> bool:
        """Whether each free gradient is under the limit, or is only rounding."""
        sizes = np.abs(point.gradient) * ~self.pressed(point)
        return bool(np.all((sizes < GRADIENT_LIMIT) | (sizes * scales < _ROUNDING)))

    def rough_hessian(self, marginal: Marginal) -> Floats:
        """Near enough to L's Hessian to precondition, for the price of a few gradients of L.

        It is the Hessian of f(theta, û), except for sigma and rho, on which log det H depends most.
        """
        joint, point = self.joint, self.point(marginal)
        whole = rough_hessian(joint, joint(marginal.values[joint.indices], probe=True))
        following = np.eye(len(joint.indices))[:, self.is_fixed]  # d (theta, û) / d theta
        following[np.searchsorted(joint.indices, self.random)] = self._sensitivity(marginal)
        hessian = following.T @ whole @ following
        variances = self.objective.model.random_effects.variances
        for place in np.flatnonzero(np.isin(self.indices, variances)):
            step = 1e-4 * np.eye(len(point.x))[place]
            hessian[place] = hessian[:, place] = self.changes_here(point, step[None])[0] / 1e-4
        return hessian

    def curvature(self, marginal: Marginal, rough: Floats, free: Mask) -> Curvature:
        """Over the fixed and the random effects, with the errors of the `free` fixed ones.

        The inverse of their covariance is [[C^-1 + D'HD, -D'H], [-HD, H]].
        """
        joint, fixed = self.joint, np.flatnonzero(self.is_fixed)
        hessian = np.zeros((len(joint.indices), len(joint.indices)))
        if free.any():
            own = self._hessian(self.point(marginal), rough, free)
            hessian[np.ix_(fixed[free], fixed[free])] = own
        residual = np.eye(len(hessian))[np.searchsorted(joint.indices, self.random)]  # u - D theta
        residual[:, fixed] = -self._sensitivity(marginal)
        hessian += residual.T @ marginal.hessian @ residual
        counted = ~self.is_fixed
        counted[fixed[free]] = True
        return curvature_of(joint, hessian[np.ix_(counted, counted)], counted)

    def _sensitivity(self, marginal: Marginal) -> Floats:
        return marginal.sensitivity[:, self.indices]

    def _hessian(self, point: Point, rough: Floats, free: Mask) -> Floats:
        """L's, from a step along each axis of the rough Hessian."""
        scales = scales_from(self, point.x, rough.diagonal())[free]
        root = linalg.cholesky(made_positive(rough[np.ix_(free, free)], scales))
        axes = np.zeros((len(scales), len(point.x)))
        axes[:, free] = linalg.lapack.dtrtri(root)[0].T
        # Along a direction that is nearly flat, a share of the standard error is still too far.
        lengths = _HESSIAN_STEP / np.maximum(np.abs(axes / widest_scales(self, point.x)).max(1), 1)
        changes = self.gradient_changes(point, axes * lengths[:, None]) / lengths[:, None]
        along_axes = changes @ axes.T
        return root.T @ (0.5 * (along_axes + along_axes.T)) @ root


def evaluate_marginal(
    model: Model, engine: Engine, values: Floats, *, with_hessian: bool = False
) -> Estimate:
    """L at these values of the fixed effects. The random effects move to their best values."""
    problem = MarginalProblem(model, engine, values, Meter())
    marginal = problem.marginal(values[problem.indices])
    rough = problem.rough_hessian(marginal) if with_hessian else None
    estimate = _estimate(problem, marginal, rough, with_hessian=with_hessian)
    return replace(estimate, is_fitted=False, calls=1)


def fit_marginal(
    model: Model, engine: Engine, starts: list[Floats], meter: Meter, *, with_hessian: bool = True
) -> Estimate:
    """The optimum that one descent comes to, from whichever of `starts` has the lowest L."""
    problem = MarginalProblem(model, engine, _lowest_start(model, engine, starts), meter)
    marginal = problem.marginal(problem.best.x)
    problem.best = problem.point(marginal)
    try:
        marginal, rough = _converge(problem, marginal)
    except CallLimitReached as limit:
        reached = evaluate_marginal(model, engine, limit.values)
        return replace(reached, calls=meter.calls, is_fitted=True, was_stopped=True)
    meter.limit = -1
    return _estimate(problem, marginal, rough, with_hessian=with_hessian)


def _lowest_start(model: Model, engine: Engine, starts: list[Floats]) -> Floats:
    def height(values: Floats) -> float:
        problem = MarginalProblem(model, engine, values, Meter())
        return problem(problem.best.x).value

    return min(starts, key=height) if len(starts) > 1 else starts[0]


def _converge(problem: MarginalProblem, marginal: Marginal) -> tuple[Marginal, Floats]:
    """The optimum, and a rough Hessian from near it. Each round takes a new one."""
    if not problem.indices.size:
        return marginal, np.zeros((0, 0))
    for _ in range(_ROUNDS):
        problem.activity = "integrating"
        before, rough = problem.point(marginal), problem.rough_hessian(marginal)
        preconditioner = Preconditioner(problem, before.x, rough, floor=1e-3)
        problem.best, is_near = descend_preconditioned(
            problem, before.x, preconditioner, gain=_GAIN, calls=_CALLS_A_ROUND
        )
        marginal, scales = problem.marginal(problem.best.x), preconditioner.scales
        has_stalled = before.value - marginal.value < 1e-6
        if is_near or has_stalled:
            marginal = _polished(problem, marginal, made_positive(rough, scales))
        if problem.is_level(problem.point(marginal), scales) or has_stalled:
            break
    return marginal, rough


def _polished(problem: MarginalProblem, marginal: Marginal, hessian: Floats) -> Marginal:
    """Newton steps in only those parameters whose gradients are not yet well under the limit.

    A step in all of them would follow the rounding in L's gradient along the flattest directions.
    That keeps a steep parameter, such as a small catchability, from settling.
    """
    point = problem.point(marginal)
    moving, free = np.zeros(len(point.x), dtype=bool), ~problem.pressed(point)
    for _ in range(_POLISHING_STEPS):
        if problem.steepest(point) < 0.8 * GRADIENT_LIMIT:
            break
        moving |= free & (np.abs(point.gradient) > 0.3 * GRADIENT_LIMIT)
        x = point.x.copy()
        x[moving] -= np.linalg.solve(hessian[np.ix_(moving, moving)], point.gradient[moving])
        if not (trial := problem(problem.inside(x), probe=True)).value < marginal.value + 1e-6:
            break
        point = trial
        if problem.steepest(point) < problem.steepest(problem.point(marginal)):
            marginal = problem.latest
    return marginal


def _estimate(
    problem: MarginalProblem, marginal: Marginal, rough: Floats | None, *, with_hessian: bool
) -> Estimate:
    point, curvature = problem.point(marginal), None
    idle, is_level = np.zeros(len(point.x), dtype=bool), False
    if rough is not None:
        idle = without_effect(problem, point, rough)
        is_level = problem.is_level(point, scales_from(problem, point.x, rough.diagonal()))
        if with_hessian:
            curvature = problem.curvature(marginal, rough, ~idle & ~problem.pressed(point))
    return Estimate(
        values=problem.objective.centre(PLAIN, marginal.values),
        objective=marginal.value,
        laplace_correction=marginal.correction,
        gradient=np.where(problem.objective.active, marginal.gradient, 0.0),
        calls=problem.meter.calls,
        on_bounds=problem.indices[problem.pressed(point) & ~idle],
        without_effect=problem.indices[idle],
        is_fitted=True,
        is_level=is_level,
        curvature=curvature,
    )

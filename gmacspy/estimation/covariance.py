"""The covariance of the estimates, and the directions in which the data leave them open."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from gmacspy.estimation.hessian import along_axes
from gmacspy.estimation.problem import Point, Problem
from gmacspy.model.indexing.arrays import Floats, Integers, Mask

SINGULAR = 1e-10
"""The smallest eigenvalue that counts as positive, once the Hessian's diagonal is scaled to 1."""
_SADDLE = -1e-7
_NO_EFFECT = 1e-6
_MOST_BLAMED = 8
_ALONG_FLAT = 1e-4


@dataclass(frozen=True)
class Curvature:
    """The Hessian and the covariance at a fit, over the estimated parameters.

    A parameter that is on a bound or has no effect is left out, and has rows of zeros.

    Where some directions are flat, the covariance leaves those out. It is then right for every
    quantity that does not change along them, and for no other: see `changes_along_flat`.
    """

    hessian: Floats
    covariance: Floats | None  # None where the objective bends downwards in some direction
    log_determinant: float
    blamed: Integers  # the parameters most involved in a flat or falling direction
    flat: Floats  # (direction, parameter)
    only_mean_recruitment: bool = False
    """The one flat direction trades Log(Rbar) for its deviations, which leaves each year's recruits
    alone. Accepted assessments have it, and ADMB passes them."""

    @property
    def is_sound(self) -> bool:
        return self.covariance is not None and (self.only_mean_recruitment or not len(self.flat))


def changes_along_flat(slopes: Floats, errors: Floats) -> Mask:
    """Which quantities change along a flat direction, so that the data do not determine them.

    `slopes` is (quantity, flat direction), and `errors` are the quantities' standard errors.
    """
    return np.linalg.norm(slopes, axis=1) > _ALONG_FLAT * errors


def without_effect(problem: Problem, point: Point, rough: Floats) -> Mask:
    """Parameters that would not change the objective across their whole range."""
    change = (np.abs(point.gradient) + np.abs(rough.diagonal()) * problem.width) * problem.width
    return change < _NO_EFFECT


def curvature_at(
    problem: Problem, point: Point, rough: Floats, scales: Floats, free: Mask
) -> Curvature:
    """The Hessian and covariance of the `free` parameters, given a rough Hessian and its scales."""
    if not free.any():
        zeros = np.zeros((len(free), len(free)))
        return Curvature(zeros, zeros.copy(), 0.0, problem.indices[:0], zeros[:0])
    if (exact := problem.exact_hessian(point)) is not None:
        return curvature_of(problem, exact[np.ix_(free, free)], free)
    return curvature_of(problem, along_axes(problem, point, rough, scales, free), free)


def curvature_of(problem: Problem, scaled: Floats, free: Mask) -> Curvature:
    """From the Hessian of the `free` parameters, which is scaled in place to save memory."""
    count, block = len(free), np.ix_(free, free)
    flat, blamed = np.zeros((0, count)), problem.indices[:0]
    hessian = np.zeros((count, count))
    hessian[block] = scaled
    roots = np.sqrt(np.maximum(np.abs(scaled.diagonal()), 1e-300))
    scaled /= roots
    scaled /= roots[:, None]
    if definite := _inverted(scaled):
        inverse, log_determinant = definite[0], definite[1] + 2.0 * np.log(roots).sum()
    else:
        sizes, axes = linalg.eigh(scaled, driver="evd")
        kept = sizes >= SINGULAR
        log_determinant = np.log(sizes[kept]).sum() + 2.0 * np.log(roots).sum()
        shares = np.square(axes[:, ~kept]).sum(axis=1)
        order = np.argsort(-shares, kind="stable")[:_MOST_BLAMED]
        blamed = problem.indices[free][order[shares[order] > 0.02 * shares.max()]]
        if sizes[0] < _SADDLE:
            return Curvature(hessian, None, np.nan, blamed, flat)
        flat = np.zeros((np.sum(~kept), count))
        flat[:, free] = axes[:, ~kept].T / roots
        inverse = (axes[:, kept] / sizes[kept]) @ axes[:, kept].T
    del scaled
    inverse /= roots
    inverse /= roots[:, None]
    covariance = np.zeros((count, count))
    covariance[block] = inverse
    centred = np.flatnonzero(problem.objective.centred[problem.indices])
    if centred.size:
        covariance[centred] -= covariance[centred].mean(axis=0)
        covariance[:, centred] -= covariance[:, centred].mean(axis=1, keepdims=True)
    is_harmless = len(flat) == 1 and _trades_mean_recruitment(problem, flat[0])
    return Curvature(hessian, covariance, log_determinant, blamed, flat, is_harmless)


def _trades_mean_recruitment(problem: Problem, direction: Floats) -> bool:
    positions = problem.objective.model.positions
    trade = np.isin(problem.indices, list(positions.recruitment_deviations.values())) * 1.0
    trade -= problem.indices == positions.log_mean.base
    lengths = np.linalg.norm(direction) * np.linalg.norm(trade)
    return bool(abs(direction @ trade) > (1.0 - 1e-6) * lengths)


def _inverted(scaled: Floats) -> tuple[Floats, float] | None:
    """The inverse and the log of the determinant; None if an eigenvalue is under `SINGULAR`."""
    lowered = scaled.copy()
    lowered.flat[:: len(scaled) + 1] -= SINGULAR
    if linalg.lapack.dpotrf(lowered.T, overwrite_a=True)[1]:
        return None
    del lowered
    root = linalg.cholesky(scaled)
    log_determinant = 2.0 * float(np.log(root.diagonal()).sum())
    root = linalg.lapack.dtrtri(root, overwrite_c=True)[0]
    return root @ root.T, log_determinant

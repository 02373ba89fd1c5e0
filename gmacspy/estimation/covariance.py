"""The covariance of the estimates, or the parameters to blame where there is none."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from gmacspy.estimation.hessian import along_axes
from gmacspy.estimation.problem import Point, Problem
from gmacspy.model.indexing.arrays import Floats, Integers, Mask

SINGULAR = 1e-10
"""The smallest eigenvalue that counts as positive, once the Hessian's diagonal is scaled to 1."""
_NO_EFFECT = 1e-6
_MOST_BLAMED = 8


@dataclass(frozen=True)
class Curvature:
    """Over the estimated parameters. Those that were held out have rows of zeros."""

    hessian: Floats
    covariance: Floats | None  # None where the Hessian is not positive definite
    log_determinant: float
    blamed: Integers  # among all parameters


def without_effect(problem: Problem, point: Point, rough: Floats) -> Mask:
    """Parameters that would not change the objective across their whole range."""
    change = (np.abs(point.gradient) + np.abs(rough.diagonal()) * problem.width) * problem.width
    return change < _NO_EFFECT


def curvature_at(
    problem: Problem, point: Point, rough: Floats, scales: Floats, free: Mask
) -> Curvature:
    count, block = len(free), np.ix_(free, free)
    hessian, covariance = np.zeros((count, count)), np.zeros((count, count))
    if not free.any():
        return Curvature(hessian, covariance, 0.0, problem.indices[free])
    exact = problem.exact_hessian(point)
    hessian[block] = (
        along_axes(problem, point, rough, scales, free) if exact is None else exact[block]
    )
    roots = np.sqrt(np.maximum(np.abs(hessian.diagonal()[free]), 1e-300))
    sizes, axes = linalg.eigh(hessian[block] / np.outer(roots, roots), driver="evd")
    if sizes[0] < SINGULAR:
        shares = np.square(axes[:, sizes < SINGULAR]).sum(axis=1)
        order = np.argsort(-shares, kind="stable")[:_MOST_BLAMED]
        blamed = order[shares[order] > 0.02 * shares.max()]
        return Curvature(hessian, None, np.nan, problem.indices[free][blamed])
    covariance[block] = (axes / sizes) @ axes.T / np.outer(roots, roots)
    centred = problem.objective.centred[problem.indices]
    if centred.any():
        centring = np.eye(count) - np.outer(centred, centred) / centred.sum()
        covariance = centring @ covariance @ centring
    log_determinant = np.log(sizes).sum() + 2.0 * np.log(roots).sum()
    return Curvature(hessian, covariance, log_determinant, problem.indices[:0])

"""The Hessian, by differences of the exact gradient."""

import numpy as np
from scipy import linalg

from gmacspy.estimation.problem import Point, Problem
from gmacspy.model.indexing.arrays import Floats, Mask

_STEP = 1e-5
_FLATTEST = 1e-8


def by_parameter(problem: Problem, point: Point, scales: Floats) -> Floats:
    """A rough Hessian, from a step in each parameter.

    It can guide a descent, but is not exact enough for errors where parameters nearly trade off.
    """
    steps = _STEP * scales
    steps = np.where(point.x + steps <= problem.upper, steps, -steps)
    changes = problem.gradient_changes(point, np.diag(steps))
    changes /= 2.0 * steps[:, None]
    return changes + changes.T


def along_axes(problem: Problem, point: Point, rough: Floats, scales: Floats, free: Mask) -> Floats:
    """The Hessian of the free parameters, from steps along the axes of a rough Hessian.

    Each step is the same share of a standard error, so flat directions come out as accurately as
    steep ones.
    """
    own = scales[free]
    root = linalg.cholesky(made_positive(rough[np.ix_(free, free)], own), overwrite_a=True)
    steps = np.zeros((len(own), len(scales)))
    steps[:, free] = linalg.lapack.dtrtri(root)[0].T
    steps *= _STEP
    changes = problem.gradient_changes(point, steps)[:, free]
    changes = changes @ steps[:, free].T
    del steps
    changes += changes.T
    changes /= 2.0 * _STEP**2
    return root.T @ changes @ root


def made_positive(hessian: Floats, scales: Floats) -> Floats:
    """The Hessian with every negative eigenvalue made positive, so that a step goes downhill."""
    scaled = hessian * scales * scales[:, None]
    scaled.flat[:: len(scales) + 1] += _FLATTEST
    if linalg.lapack.dpotrf(scaled)[1]:  # it is not positive as it stands
        sizes, axes = linalg.eigh(scaled, driver="evd", overwrite_a=True)
        axes *= np.sqrt(np.maximum(np.abs(sizes), _FLATTEST))
        scaled = axes @ axes.T
    scaled /= scales
    scaled /= scales[:, None]
    return scaled

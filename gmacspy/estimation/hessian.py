"""The Hessian, by differences of the exact gradient."""

import numpy as np
from scipy import linalg

from gmacspy.estimation.problem import Point, Problem
from gmacspy.model.indexing.arrays import Floats, Mask

_STEP = 1e-5
_FLATTEST = 1e-8


def by_parameter(problem: Problem, point: Point, scales: Floats) -> Floats:
    """From a step in each parameter. That is too rough where parameters nearly trade off."""
    steps = _STEP * scales
    steps = np.where(point.x + steps <= problem.upper, steps, -steps)
    changes = _gradient_changes(problem, point, np.diag(steps)) / steps[:, None]
    return 0.5 * (changes + changes.T)


def along_axes(problem: Problem, point: Point, rough: Floats, scales: Floats, free: Mask) -> Floats:
    """Of the free parameters, from steps along the axes of a rough Hessian.

    Each step is the same share of a standard error, so flat directions come out as accurately as
    steep ones.
    """
    sizes, axes = _spectrum(rough[np.ix_(free, free)], scales[free])
    basis = scales[free, None] * axes / np.sqrt(sizes)
    steps = np.zeros((len(sizes), len(scales)))
    steps[:, free] = _STEP * basis.T
    changes = _gradient_changes(problem, point, steps)[:, free] @ basis / _STEP
    inverse = (axes * np.sqrt(sizes)).T / scales[free]
    return inverse.T @ (0.5 * (changes + changes.T)) @ inverse


def made_positive(hessian: Floats, scales: Floats) -> Floats:
    """With every curvature turned upwards, so that a Newton step goes downhill."""
    sizes, axes = _spectrum(hessian, scales)
    return (axes * sizes) @ axes.T / np.outer(scales, scales)


def _spectrum(hessian: Floats, scales: Floats) -> tuple[Floats, Floats]:
    sizes, axes = linalg.eigh(hessian * np.outer(scales, scales), driver="evd")
    return np.maximum(np.abs(sizes), _FLATTEST), axes


def _gradient_changes(problem: Problem, point: Point, steps: Floats) -> Floats:
    problem.activity = "Hessian"
    changes = np.zeros_like(steps)
    for change, step in zip(changes, steps, strict=True):
        for sign in (1.0, -1.0):
            moved = problem(point.x + sign * step, probe=True)
            if np.isfinite(moved.value):
                change[:] = sign * (moved.gradient - point.gradient)
                break
    return changes

"""Parameter draws from a fit's normal approximation, cut off at the bounds."""

import numpy as np
from scipy.special import ndtr, ndtri
from threadpoolctl import threadpool_limits

from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.table import Parameters

_IN_REACH = 6.0  # standard errors
_SWEEPS = 12


def with_fixed(parameters: Parameters, values: Floats, estimated: Floats) -> Floats:
    """Draws of the estimated parameters, filled out with the others from `values`."""
    draws = np.tile(values, (len(estimated), 1))
    draws[:, parameters.estimated] = estimated
    return draws


def normal_draws(
    parameters: Parameters, values: Floats, covariance: Floats, count: int, seed: int
) -> Floats:
    estimated, random = parameters.estimated, np.random.default_rng([seed, 0])
    bounds = parameters.lower[estimated], parameters.upper[estimated]
    with threadpool_limits(1):
        drawn = truncated_normal_draws(values[estimated], covariance, *bounds, count, random)
    return with_fixed(parameters, values, drawn)


def truncated_normal_draws(
    mean: Floats,
    covariance: Floats,
    lower: Floats,
    upper: Floats,
    count: int,
    random: np.random.Generator,
) -> Floats:
    """(draw, parameter)

    Clipping would break the correlations, and rejection fails when many bounds are near. So the
    directions that move a parameter within reach of a bound are drawn by Gibbs sampling, each
    draw its own chain, and all others directly.
    """
    errors = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    scales = np.where(errors > 0, errors, 1.0)
    sizes, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    factor = errors[:, None] * axes * np.sqrt(np.maximum(sizes, 0.0))
    normal = random.standard_normal((count, len(mean)))
    near = np.minimum(mean - lower, upper - mean) < _IN_REACH * errors
    if near.any():
        # Turn the axes so that only the first few move those parameters.
        _, reach, turn = np.linalg.svd(factor[near] / errors[near, None])
        factor, moving = factor @ turn.T, int(np.sum(reach > 1e-7))
        room = np.minimum(lower - mean, 0.0)[near], np.maximum(upper - mean, 0.0)[near]
        normal[:, :moving] = _gibbs(factor[near, :moving], *room, count, random)
    return np.clip(mean + normal @ factor.T, lower, upper)


def _gibbs(
    factor: Floats, below: Floats, above: Floats, count: int, random: np.random.Generator
) -> Floats:
    """Standard normal z, given that below <= factor z <= above."""
    z, shift = np.zeros((count, factor.shape[1])), np.zeros((count, len(factor)))
    for _ in range(_SWEEPS):
        for axis, column in enumerate(factor.T):
            inverse = 1.0 / np.where(column == 0, 1e-300, column)
            ends = (
                np.minimum(below - shift, 0.0) * inverse,
                np.maximum(above - shift, 0.0) * inverse,
            )
            low = z[:, axis] + np.minimum(*ends).max(axis=1)
            high = z[:, axis] + np.maximum(*ends).min(axis=1)
            drawn = np.clip(ndtri(random.uniform(ndtr(low), ndtr(high))), low, high)
            shift += np.outer(drawn - z[:, axis], column)
            z[:, axis] = drawn
    return z

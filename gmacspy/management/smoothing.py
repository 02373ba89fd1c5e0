"""A survey smoothed by a random walk, as the Crab Plan Team's Tier 4 fallback has it.

    log B[t] = log B[t - 1] + sigma e[t]            with no prior on the first year
    log survey[t] = log B[t] + s[t] e'[t]           s^2 = log(1 + cv^2)

Everything is normal, so the likelihood of sigma with the states integrated out is exact. It is
written with covariances, not precisions, and so holds at sigma = 0 too.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gmacspy.model.indexing.arrays import Floats, Integers

_TRIED_SIGMAS = np.geomspace(1e-4, 1e2, 61)


class Smooth(NamedTuple):
    """By year. The covariance includes what the error in sigma adds, by the delta method."""

    years: Integers
    log_biomass: Floats
    covariance: Floats
    sigma: float
    log_sigma_error: float  # NaN where sigma is 0
    negative_log_likelihood: float

    @property
    def biomass(self) -> Floats:
        """The median: there is no bias correction."""
        return np.exp(self.log_biomass)

    @property
    def log_error(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())


class _Walk:
    """The survey's logs y have an unknown common mean, and covariance V = sigma^2 K + diag(s^2)."""

    def __init__(self, surveyed: Integers, biomass: Floats, cv: Floats, years: Integers) -> None:
        steps = years - years[0]
        self._shared = np.minimum.outer(steps, steps)  # K: the steps that two years have in common
        self._seen = surveyed - years[0]
        self._k = self._shared[np.ix_(self._seen, self._seen)]
        self._y, self._noise = np.log(biomass), np.diag(np.log1p(cv**2))

    def _solved(self, sigma: float) -> tuple[Floats, Floats, Floats]:
        """V^-1; each survey's weight in the mean; and P, which is V^-1 with the mean taken out."""
        inverse = np.linalg.inv(sigma**2 * self._k + self._noise)
        weights = inverse.sum(axis=1) / inverse.sum()
        return inverse, weights, inverse - np.outer(weights, inverse.sum(axis=1))

    def negative_log_likelihood(self, sigma: float) -> float:
        inverse, _, p = self._solved(sigma)
        logs = np.log(inverse.sum()) - np.linalg.slogdet(inverse)[1]
        return 0.5 * float(logs + self._y @ p @ self._y + (len(p) - 1) * np.log(2.0 * np.pi))

    def slopes(self, sigma: float) -> tuple[float, float]:
        """The negative log-likelihood's first and second derivatives by sigma^2."""
        p = self._solved(sigma)[2]
        pk, py = p @ self._k, p @ self._y
        first = 0.5 * (np.trace(pk) - py @ self._k @ py)
        return float(first), float(py @ self._k @ pk @ py - 0.5 * np.sum(pk * pk.T))

    def states(self, sigma: float) -> tuple[Floats, Floats]:
        """The mean and covariance of log B in every year, given the survey and sigma."""
        inverse, weights, p = self._solved(sigma)
        cross = sigma**2 * self._shared[:, self._seen]
        of_mean = 1.0 - cross @ inverse.sum(axis=1)
        covariance = sigma**2 * self._shared - cross @ inverse @ cross.T
        covariance += np.outer(of_mean, of_mean) / inverse.sum()
        return weights @ self._y + cross @ p @ self._y, covariance


def smooth(surveyed: Integers, biomass: Floats, cv: Floats, years: Integers) -> Smooth:
    """`years` are consecutive, and include the two or more that were `surveyed`."""
    walk = _Walk(surveyed, biomass, cv, years)
    falls = np.array([walk.slopes(sigma)[0] < 0 for sigma in _TRIED_SIGMAS])
    minima = [
        brentq(lambda sigma: walk.slopes(sigma)[0], *_TRIED_SIGMAS[n : n + 2], xtol=1e-14)
        for n in np.flatnonzero(falls[:-1] & ~falls[1:])
    ]
    sigma = min([0.0, *minima], key=walk.negative_log_likelihood)
    states, covariance = walk.states(sigma)
    error = np.nan
    if sigma:
        error, step = (4.0 * sigma**4 * walk.slopes(sigma)[1]) ** -0.5, 1e-4
        above, below = (walk.states(sigma * np.exp(shift))[0] for shift in (step, -step))
        moved = error * (above - below) / (2.0 * step)
        covariance = covariance + np.outer(moved, moved)
    return Smooth(years, states, covariance, sigma, error, walk.negative_log_likelihood(sigma))

"""A survey smoothed by a random walk, as the Crab Plan Team's Tier 4 fallback has it.

    log B[t] = log B[t - 1] + sigma e[t]            with no prior on the first year
    log survey[t] = log B[t] + s[t] e'[t]           s^2 = log(1 + cv^2)

Everything is normal, so the likelihood of sigma with the states integrated out is exact. It is
written with covariances, not precisions, and so holds at sigma = 0 too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gmacspy.model.indexing.arrays import Floats, Integers

SIGMA_RANGE = 1e-4, 1e2
"""Where sigma is looked for, apart from 0."""
_TRIED_SIGMAS = np.geomspace(*SIGMA_RANGE, 61)


class SigmaPrior(NamedTuple):
    """A normal prior on log sigma, which keeps sigma from going to 0."""

    mean: float
    sd: float

    def negative_log_density(self, sigma: float) -> float:
        z = (np.log(sigma) - self.mean) / self.sd
        return float(0.5 * z**2 + np.log(self.sd * np.sqrt(2.0 * np.pi)))


class Smooth(NamedTuple):
    """Log biomass by year. Its covariance includes what the error in sigma adds."""

    years: Integers
    log_biomass: Floats
    covariance: Floats
    sigma: float  # NaN for a sum of strata, each of which has its own
    log_sigma_error: float  # NaN too where sigma is 0
    negative_log_likelihood: float  # with the prior, if there is one

    @property
    def biomass(self) -> Floats:
        """The median: there is no bias correction."""
        return np.exp(self.log_biomass)

    @property
    def log_error(self) -> Floats:
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0.0))


class _Walk:
    """The survey's logs y have an unknown common mean, and covariance V = sigma^2 K + diag(s^2)."""

    def __init__(
        self,
        surveyed: Integers,
        biomass: Floats,
        cv: Floats,
        years: Integers,
        prior: SigmaPrior | None,
    ) -> None:
        steps = years - years[0]
        self._shared = np.minimum.outer(steps, steps)  # K: the steps that two years have in common
        self._seen = surveyed - years[0]
        self._k = self._shared[np.ix_(self._seen, self._seen)]
        self._y, self._noise = np.log(biomass), np.diag(np.log1p(cv**2))
        self._prior = prior

    def _solved(self, sigma: float) -> tuple[Floats, Floats, Floats]:
        """V^-1; each survey's weight in the mean; and P, which is V^-1 with the mean taken out."""
        inverse = np.linalg.inv(sigma**2 * self._k + self._noise)
        weights = inverse.sum(axis=1) / inverse.sum()
        return inverse, weights, inverse - np.outer(weights, inverse.sum(axis=1))

    def negative_log_likelihood(self, sigma: float) -> float:
        inverse, _, p = self._solved(sigma)
        logs = np.log(inverse.sum()) - np.linalg.slogdet(inverse)[1]
        value = 0.5 * float(logs + self._y @ p @ self._y + (len(p) - 1) * np.log(2.0 * np.pi))
        return value + (self._prior.negative_log_density(sigma) if self._prior else 0.0)

    def slopes(self, sigma: float) -> tuple[float, float]:
        """The negative log-likelihood's first and second derivatives by log sigma."""
        p = self._solved(sigma)[2]
        pk, py = p @ self._k, p @ self._y
        by_variance = 0.5 * (np.trace(pk) - py @ self._k @ py)
        twice_by_variance = py @ self._k @ pk @ py - 0.5 * np.sum(pk * pk.T)
        first = 2.0 * sigma**2 * by_variance
        second = 2.0 * first + 4.0 * sigma**4 * twice_by_variance
        if self._prior:
            first += (np.log(sigma) - self._prior.mean) / self._prior.sd**2
            second += self._prior.sd**-2
        return float(first), float(second)

    def best_sigma(self) -> float:
        """The lowest of the likelihood's minima. Without a prior, 0 is a candidate too."""
        falls = np.array([self.slopes(sigma)[0] < 0 for sigma in _TRIED_SIGMAS])
        candidates = [
            brentq(lambda sigma: self.slopes(sigma)[0], *_TRIED_SIGMAS[n : n + 2], xtol=1e-14)
            for n in np.flatnonzero(falls[:-1] & ~falls[1:])
        ]
        ends = list(SIGMA_RANGE) if self._prior else [0.0]
        return float(min(ends + candidates, key=self.negative_log_likelihood))

    def states(self, sigma: float) -> tuple[Floats, Floats]:
        """The mean and covariance of log B in every year, given the survey and sigma."""
        inverse, weights, p = self._solved(sigma)
        cross = sigma**2 * self._shared[:, self._seen]
        of_mean = 1.0 - cross @ inverse.sum(axis=1)
        covariance = sigma**2 * self._shared - cross @ inverse @ cross.T
        covariance += np.outer(of_mean, of_mean) / inverse.sum()
        return weights @ self._y + cross @ p @ self._y, covariance


def smooth(
    surveyed: Integers,
    biomass: Floats,
    cv: Floats,
    years: Integers,
    prior: SigmaPrior | None = None,
) -> Smooth:
    """Smooth one survey. `years` are consecutive, and include the two or more `surveyed`."""
    walk = _Walk(surveyed, biomass, cv, years, prior)
    sigma = walk.best_sigma()
    states, covariance = walk.states(sigma)
    error = np.nan
    if sigma:
        error, step = walk.slopes(sigma)[1] ** -0.5, 1e-4
        above, below = (walk.states(sigma * np.exp(shift))[0] for shift in (step, -step))
        moved = error * (above - below) / (2.0 * step)
        covariance = covariance + np.outer(moved, moved)
    return Smooth(years, states, covariance, sigma, error, walk.negative_log_likelihood(sigma))


def sum_of_strata(strata: Sequence[Smooth]) -> Smooth:
    """The total of independent strata over the same years.

    By the delta method, d log total = sum over strata of (its share of the total) x d log B.
    """
    if len(strata) == 1:
        return strata[0]
    total = np.sum([stratum.biomass for stratum in strata], axis=0)
    covariance = np.zeros((len(total), len(total)))
    for stratum in strata:
        share = stratum.biomass / total
        covariance += np.outer(share, share) * stratum.covariance
    likelihood = sum(stratum.negative_log_likelihood for stratum in strata)
    return Smooth(strata[0].years, np.log(total), covariance, np.nan, np.nan, likelihood)

"""The errors of a CPUE model. mu is a pot's mean catch, and log mu = log effort + terms.

    negative binomial   variance mu + mu² / theta
    Tweedie             variance dispersion * mu ** power, with a power between 1 and 2
    lognormal           log catch = log mu + a normal error

Each gives statsmodels' family, and what that leaves to its user.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np
from scipy import optimize, special, stats
from scipy.interpolate import CubicSpline
from statsmodels.genmod import families

THETAS = 1e-3, 1e6
POWERS = 1.05, 1.95
"""Nearer 1, the likelihood of whole numbers has a spike wherever the dispersion divides them."""
_TABLED = 1e-2, 50.0
_LEAST_LOG_MEAN = -700.0


class _FlooredTweedie(families.Tweedie):  # type: ignore[misc]
    """Its mean never rounds to 0, as that of a level with no catch would."""

    def fitted(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(np.maximum(eta, _LEAST_LOG_MEAN))


@dataclass(frozen=True)
class Lognormal:
    parameters: ClassVar[int] = 1  # its variance, which is estimated with each model

    @cached_property
    def family(self) -> families.Family:
        return families.Gaussian()

    def log_likelihood(self, y: np.ndarray, mu: np.ndarray, deviance: float) -> float:
        """Of the log catch."""
        return float(self.family.loglike(y, mu, scale=deviance / len(y)))


@dataclass(frozen=True)
class NegativeBinomial:
    theta: float = 1.0
    parameters: ClassVar[int] = 0  # theta is held while models are compared
    dispersion: ClassVar[float] = 1.0

    @cached_property
    def family(self) -> families.Family:
        return families.NegativeBinomial(alpha=1 / self.theta)

    def log_likelihood(self, y: np.ndarray, mu: np.ndarray, deviance: float) -> float:
        return float(self.family.loglike(y, mu))

    def most_likely(self, y: np.ndarray, mu: np.ndarray) -> "NegativeBinomial":
        """With theta at its maximum likelihood for these means."""
        counts, pots = np.unique(y, return_counts=True)

        def score(log_theta: float) -> float:
            theta = np.exp(log_theta)
            of_counts = pots @ (special.digamma(counts + theta) - special.digamma(theta))
            return of_counts + np.sum((mu - y) / (mu + theta) - np.log1p(mu / theta))

        low, high = np.log([THETAS[0], THETAS[1] / 100])
        if score(low) <= 0:
            return NegativeBinomial(THETAS[0])
        if score(high) >= 0:
            return NegativeBinomial(THETAS[1])
        return NegativeBinomial(float(np.exp(optimize.brentq(score, low, high, xtol=1e-10))))

    def is_near(self, other: "NegativeBinomial") -> bool:
        return bool(np.isclose(other.theta, self.theta, rtol=1e-7))

    def chances(self, y: np.ndarray, mu: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance of a catch under y, and of one up to y."""
        share = self.theta / (self.theta + mu)
        return stats.nbinom.cdf(y - 1, self.theta, share), stats.nbinom.cdf(y, self.theta, share)


@dataclass(frozen=True)
class Tweedie:
    """A catch is a Poisson number of clusters whose sizes are gamma, so it can be 0 or a weight."""

    power: float = 1.5
    dispersion: float = 1.0
    is_power_held: bool = False
    parameters: ClassVar[int] = 0  # both are held while models are compared

    @cached_property
    def family(self) -> families.Family:
        return _FlooredTweedie(var_power=self.power)

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pot's score and observed information for eta = log mu, times the dispersion.

        statsmodels' own hold mu above 1e-16. Near a power of 2, an empty pot still counts there.
        """
        p, mu = self.power, self.family.fitted(eta)
        of_catch, of_mean = y * mu ** (1 - p), mu ** (2 - p)
        score = np.where(eta > _LEAST_LOG_MEAN, of_catch - of_mean, 0.0)
        return score, (p - 1) * of_catch + (2 - p) * of_mean

    def log_likelihood(self, y: np.ndarray, mu: np.ndarray, deviance: float) -> float:
        catches, pots = np.unique(y[y > 0], return_counts=True)
        return float(pots @ self._log_density_at_mean(catches) - deviance / (2 * self.dispersion))

    def _log_density_at_mean(self, y: np.ndarray) -> np.ndarray:
        """log f(y) where mu = y. At any other mean it is less by deviance / (2 dispersion).

        With many clusters and a power under 1.15, SciPy's Wright function, which statsmodels uses,
        is off by as much as 2.7. The saddlepoint expansion is within 1e-5 there.
        """
        p = self.power
        precision = y ** (2 - p) / self.dispersion  # 1 / CV², on which y f(y) alone depends
        log_y_density = np.log(precision / (2 * np.pi)) / 2 + p * (p - 3) / (24 * precision)
        is_tabled = (precision >= _TABLED[0]) & (precision < _TABLED[1])
        log_y_density[is_tabled] = _tweedie_table(p)(np.log(precision[is_tabled]))
        is_tiny = precision < _TABLED[0]
        log_y_density[is_tiny] = _log_y_density(p, precision[is_tiny])
        return log_y_density - np.log(y)

    def _clusters(self, mu: np.ndarray) -> np.ndarray:
        """Their mean number."""
        return mu ** (2 - self.power) / (self.dispersion * (2 - self.power))

    def most_likely(self, y: np.ndarray, mu: np.ndarray) -> "Tweedie":
        """With the dispersion, and the power unless it is held, at their maximum likelihood."""
        catches, pots = np.unique(y[y > 0], return_counts=True)

        def best_at(power: float) -> tuple[float, Tweedie]:
            """Minus the log likelihood at this power's best dispersion."""
            at_power = replace(self, power=float(power))
            deviance = max(at_power.family.deviance(y, mu), 1e-12)

            def objective(log_dispersion: float) -> float:
                errors = replace(at_power, dispersion=np.exp(log_dispersion))
                at_means = pots @ errors._log_density_at_mean(catches)
                return deviance / (2 * errors.dispersion) - at_means

            near = np.log(deviance / pots.sum())  # the saddlepoint's own estimate
            best = optimize.minimize_scalar(
                objective, bounds=(near - 3, near + 3), options={"xatol": 1e-8}
            )
            return best.fun, replace(at_power, dispersion=float(np.exp(best.x)))

        if self.is_power_held:
            return best_at(self.power)[1]
        best = optimize.minimize_scalar(
            lambda power: best_at(power)[0], bounds=POWERS, options={"xatol": 1e-6}
        )
        return best_at(best.x)[1]

    def is_near(self, other: "Tweedie") -> bool:
        is_power_near = abs(other.power - self.power) < 1e-5
        return is_power_near and bool(np.isclose(other.dispersion, self.dispersion, rtol=1e-4))

    def chances(self, y: np.ndarray, mu: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance of a catch under y, and of one up to y. They differ only at 0.

        The gamma's chance is averaged over the number of clusters, to 8 standard deviations.
        """
        p, clusters = self.power, self._clusters(mu)
        shape, scale = (2 - p) / (p - 1), self.dispersion * (p - 1) * mu ** (p - 1)
        stride, chance, total = np.ceil(np.sqrt(clusters) / 6), np.zeros(len(y)), np.zeros(len(y))
        for step in range(-48, 49):
            number = np.floor(clusters) + step * stride
            weight = stats.poisson.pmf(number, clusters)
            used = (weight > 1e-18) & (number > 0)
            chance[used] += weight[used] * special.gammainc(number[used] * shape, (y / scale)[used])
            chance += np.where(number == 0, weight, 0)
            total += weight
        return np.where(y > 0, chance / total, 0), chance / total


def _log_y_density(power: float, precision: np.ndarray) -> np.ndarray:
    """log(y f(y)) of a Tweedie at its mean, which is log f(1) at a dispersion of 1 / precision."""
    ones = np.ones(len(precision))
    return families.Tweedie(var_power=power).loglike_obs(ones, ones, scale=1 / precision)


@lru_cache(maxsize=64)
def _tweedie_table(power: float) -> CubicSpline:
    """`_log_y_density` by log precision. Its exact values are too slow to take for every pot."""
    precision = np.geomspace(*_TABLED, 400)
    return CubicSpline(np.log(precision), _log_y_density(power, precision))


Errors = Lognormal | NegativeBinomial | Tweedie

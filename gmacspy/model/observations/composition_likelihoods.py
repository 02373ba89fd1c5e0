"""Negative log-likelihoods of size compositions.

Each class holds the rows that use it, with all their cells in one flat vector. `weigh` gives the
terms that depend on the dispersion parameters alone, which are usually fixed; `by_cell` gives the
rest. With n the input sample size and v the dispersion, the effective sample size is n v, except
in the Dirichlet-multinomial.
"""

from typing import Any

import numpy as np
from scipy.special import gammaln

from gmacspy.model.indexing.arrays import Array, Floats, Gather, Integers, Linear, Namespace
from gmacspy.model.special import TINY
from gmacspy.spec.control import CompositionLikelihood
from gmacspy.spec.versions import Behaviour

_PADDING = 1e-10
OUTLIERS = 0.01
"""What the robust likelihood adds to each cell's, so that a bad misfit stops counting."""


class Likelihood:
    """The likelihood of some rows. This base class stands for none at all."""

    def __init__(
        self,
        observed: Floats,
        row_of: Integers,
        sample_sizes: Floats,
        series_of: Integers,
        behaviour: Behaviour,
    ) -> None:
        self.observed, self.sample_sizes, self.row_of = observed, sample_sizes, row_of
        self.spread, self._behaviour = Gather(row_of), behaviour
        self.by_row = Linear.summing(row_of, len(sample_sizes))
        self._prepare(series_of)

    def _prepare(self, series_of: Integers) -> None:
        """Work out what depends on the data alone. `series_of` is by row."""

    def weigh(self, xp: Namespace, dispersion: Array) -> tuple[Array, Any]:
        """A term for each row, and whatever `by_cell` needs."""
        return 0.0 * self.sample_sizes, None

    def by_cell(self, xp: Namespace, predicted: Array, weights: Any, outliers: float) -> Array:
        return 0.0 * self.observed

    def effective_sizes(self, dispersion: Floats) -> Floats:
        return self.sample_sizes * dispersion

    def residuals(self, predicted: Floats, dispersion: Floats) -> Floats:
        return 0.0 * self.observed


class _Pearson(Likelihood):
    def residuals(self, predicted: Floats, dispersion: Floats) -> Floats:
        sizes = self.effective_sizes(dispersion)[self.row_of]
        return (self.observed - predicted) / np.sqrt(predicted * (1.0 - predicted) / sizes + TINY)


class Multinomial(_Pearson):
    """-n v sum of o log p, and a constant with gamma(x) for x!, as GMACS has it."""

    def weigh(self, xp: Namespace, dispersion: Array) -> tuple[Array, Any]:
        sizes = self.sample_sizes * dispersion
        counts = xp.gather(sizes, self.spread) * self.observed
        cells = xp.gammaln(counts + (self.observed == 0))
        return xp.apply(self.by_row, cells) - xp.gammaln(sizes), -counts

    def by_cell(self, xp: Namespace, predicted: Array, weights: Any, outliers: float) -> Array:
        return weights * xp.log(predicted + TINY)


class Deviance(_Pearson):
    """n v sum of o log((o + floor) / (p + floor)): the multinomial less its best value."""

    def weigh(self, xp: Namespace, dispersion: Array) -> tuple[Array, Any]:
        counts = xp.gather(self.sample_sizes * dispersion, self.spread) * self.observed
        best = counts * np.log(self.observed + self._behaviour.deviance_floor)
        return xp.apply(self.by_row, best), -counts

    def by_cell(self, xp: Namespace, predicted: Array, weights: Any, outliers: float) -> Array:
        return weights * xp.log(predicted + self._behaviour.deviance_floor)


class Robust(Likelihood):
    """Fournier's robust normal, with variance (o (1 - o) + 0.1 / first row's cells) / size."""

    def _prepare(self, series_of: Integers) -> None:
        cells = np.bincount(self.row_of)
        _, first_row, series = np.unique(series_of, return_index=True, return_inverse=True)
        self._total = 1.0 + TINY * cells[self.row_of]  # both proportions get TINY, then sum to 1
        padded = (self.observed + TINY) / self._total
        self._variance = padded * (1.0 - padded) + 0.1 / cells[first_row][series][self.row_of]

    def weigh(self, xp: Namespace, dispersion: Array) -> tuple[Array, Any]:
        precision = xp.gather(self.sample_sizes * dispersion, self.spread) / self._variance
        return xp.apply(self.by_row, -0.5 * xp.log(precision)), precision * (-0.5 / self._total**2)

    def by_cell(self, xp: Namespace, predicted: Array, weights: Any, outliers: float) -> Array:
        return -xp.log(xp.exp(weights * xp.square(predicted - self.observed)) + outliers)

    def residuals(self, predicted: Floats, dispersion: Floats) -> Floats:
        padded, sizes = self.observed + TINY, self.effective_sizes(dispersion)[self.row_of]
        with np.errstate(invalid="ignore"):  # all crab in one class: no variance, no residual
            return (self.observed - predicted) / np.sqrt(padded * (1.0 - padded) / sizes)


class Dirichlet(_Pearson):
    """The observed shares are Dirichlet with parameters n v p."""

    def weigh(self, xp: Namespace, dispersion: Array) -> tuple[Array, Any]:
        sizes = self.sample_sizes * dispersion
        return -xp.gammaln(sizes), xp.gather(sizes, self.spread)

    def by_cell(self, xp: Namespace, predicted: Array, weights: Any, outliers: float) -> Array:
        alpha = weights * predicted
        return xp.gammaln(alpha) - (alpha - 1.0) * np.log(self.observed + 1e-10)


class DirichletMultinomial(_Pearson):
    """Thorson and others (2017), whose effective sample size is (1 + n v) / (1 + v)."""

    def _prepare(self, series_of: Integers) -> None:
        observed, row_of, sample_sizes = self.observed, self.row_of, self.sample_sizes
        self._padding = _PADDING * self._behaviour.padded_dirichlet
        self._total = 1.0 + self._padding * np.bincount(row_of)[row_of]
        self._counts = sample_sizes[row_of] * (observed + self._padding) / self._total
        self._orderings = gammaln(sample_sizes + 1) - np.bincount(row_of, gammaln(self._counts + 1))

    def weigh(self, xp: Namespace, dispersion: Array) -> tuple[Array, Any]:
        total = self.sample_sizes * dispersion
        by_row = xp.gammaln(self.sample_sizes + total) - xp.gammaln(total) - self._orderings
        return by_row, xp.gather(total, self.spread) / self._total

    def by_cell(self, xp: Namespace, predicted: Array, weights: Any, outliers: float) -> Array:
        alpha = weights * (predicted + self._padding if self._padding else predicted)
        return xp.gammaln(alpha) - xp.gammaln(self._counts + alpha)

    def effective_sizes(self, dispersion: Floats) -> Floats:
        return (1.0 + self.sample_sizes * dispersion) / (1.0 + dispersion)


LIKELIHOODS: dict[CompositionLikelihood, type[Likelihood]] = {
    CompositionLikelihood.NONE: Likelihood,
    CompositionLikelihood.MULTINOMIAL: Multinomial,
    CompositionLikelihood.ROBUST: Robust,
    CompositionLikelihood.DIRICHLET: Dirichlet,
    CompositionLikelihood.DIRICHLET_MULTINOMIAL: DirichletMultinomial,
    CompositionLikelihood.DEVIANCE: Deviance,
}

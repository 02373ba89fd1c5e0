"""Generalised linear models of catch a pot.

statsmodels gives the likelihoods and their derivatives. Its own fitting needs a dense design, of
which a single copy is 240 MB for 200,000 pots and 150 levels, so the steps are taken here on a
sparse one. They are damped, as plain IRLS can cycle when theta is small.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from gmacspy.errors import InputError
from gmacspy.preparation.cpue.families import Errors, Lognormal, NegativeBinomial, Tweedie
from gmacspy.preparation.cpue.terms import GlmTerm, columns_of, spelt

_NO_CATCH = -30.0  # the coefficient of a level with no catch, whose estimate is minus infinity
_LONGEST_STEP = 5.0  # in any pot's log mean
_MOST_STEPS = 200
_MOST_COLUMNS = 3000


class SplitColumns:
    """A design whose factors' columns are stored sparse, and the others dense."""

    def __init__(self, columns: sparse.csc_array) -> None:
        self.shape = columns.shape
        self._is_dense = np.diff(columns.indptr) > 0.5 * columns.shape[0]
        self._dense = columns[:, self._is_dense].toarray(order="C")
        self._sparse = columns[:, ~self._is_dense].tocsr()
        self._turned = self._sparse.T.tocsr()

    def times(self, coefficients: np.ndarray) -> np.ndarray:
        is_dense = self._is_dense
        return self._dense @ coefficients[is_dense] + self._sparse @ coefficients[~is_dense]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """X' v."""
        sums = np.empty(self.shape[1])
        sums[self._is_dense], sums[~self._is_dense] = values @ self._dense, self._turned @ values
        return sums

    def products(self, weights: np.ndarray) -> np.ndarray:
        """X' W X."""
        dense, others, turned = self._is_dense, ~self._is_dense, self._turned
        weighted = sparse.csr_array(
            (turned.data * weights[turned.indices], turned.indices, turned.indptr), turned.shape
        )
        products = np.empty((self.shape[1], self.shape[1]))
        products[np.ix_(dense, dense)] = (self._dense.T * weights) @ self._dense
        products[np.ix_(others, others)] = (weighted @ self._sparse).toarray()
        products[np.ix_(others, dense)] = mixed = weighted @ self._dense
        products[np.ix_(dense, others)] = mixed.T
        return products


class DesignMatrix:
    """The columns of every term on offer, after a first column for the intercept."""

    def __init__(self, pots: pd.DataFrame, terms: Sequence[GlmTerm]) -> None:
        self.pots, self.names = pots, ["(Intercept)"]
        self.columns: dict[GlmTerm, np.ndarray] = {}
        blocks = [sparse.csc_array(np.ones((len(pots), 1)))]
        for term in terms:
            names, block = columns_of(term, pots)
            self.columns[term] = len(self.names) + np.arange(len(names))
            self.names += names
            blocks.append(block)
        if len(self.names) > _MOST_COLUMNS:
            raise InputError(f"{spelt(terms)} has over {_MOST_COLUMNS:,} coefficients")
        self.values = sparse.hstack(blocks, format="csc")
        self._products = SplitColumns(self.values).products(np.ones(len(pots)))

    def independent(self, terms: Sequence[GlmTerm]) -> np.ndarray:
        """The terms' columns that are not sums of earlier ones. Their number is the rank."""
        offered = np.concatenate([[0], *(self.columns[term] for term in terms)]).astype(int)
        products = self._products[np.ix_(offered, offered)]
        factor = np.zeros_like(products)  # Cholesky's, with a row of zeros for a repeated column
        for column in range(len(offered)):
            left = products[column, column:] - factor[:column, column] @ factor[:column, column:]
            if left[0] > 1e-10 * products[column, column]:
                factor[column, column:] = left / np.sqrt(left[0])
        return offered[np.diag(factor) > 0]

    def rank(self, terms: Sequence[GlmTerm]) -> int:
        return len(self.independent(terms))


class _SparseGLM(GLM):  # type: ignore[misc]
    """statsmodels' derivatives by pot, at the means of a design that it does not hold."""

    def __init__(self, y: np.ndarray, family: families.Family) -> None:
        super().__init__(y, np.ones((len(y), 1)), family=family, hasconst=True)

    def predict(self, params: np.ndarray) -> np.ndarray:
        """`params` is each pot's linear predictor."""
        return self.family.fitted(params)


@dataclass(frozen=True)
class GlmFit:
    """`coefficients` has an entry for each column of the design, with 0 for those not in `used`."""

    terms: tuple[GlmTerm, ...]
    used: np.ndarray
    coefficients: np.ndarray
    log_likelihood: float
    deviance: float
    is_converged: bool

    @property
    def rank(self) -> int:
        return len(self.used)


class Models:
    """Fits sets of a design's terms. Theta, or the Tweedie's power and dispersion, are held."""

    def __init__(self, design: DesignMatrix, errors: Errors) -> None:
        self.design, self.errors, self.family = design, errors, errors.family
        self.is_lognormal = isinstance(errors, Lognormal)
        self.count = design.pots["count"].to_numpy()
        self.offset = np.log(design.pots["effort"].to_numpy())
        self.y = np.log(self.count) if self.is_lognormal else self.count
        self.glm = _SparseGLM(self.y, self.family)
        self._fits: dict[frozenset[GlmTerm], GlmFit] = {}

    def fit(self, terms: Sequence[GlmTerm], start: GlmFit | None = None) -> GlmFit:
        """The fit of an intercept and these terms. `start` is one of some or all of them."""
        if frozenset(terms) not in self._fits:
            self._fits[frozenset(terms)] = self.fit_anew(terms, start)
        return self._fits[frozenset(terms)]

    def fit_anew(self, terms: Sequence[GlmTerm], start: GlmFit | None = None) -> GlmFit:
        """As `fit`, but sure to drop the later of two columns that repeat each other."""
        used = self.design.independent(terms)
        if len(used) >= len(self.y):
            raise InputError(f"{len(self.y)} rows are too few to fit {spelt(terms)}")
        columns = self.design.values[:, used]
        beta = np.zeros(len(used))
        beta[0] = np.log(self.count.sum() / np.exp(self.offset).sum())
        if start and np.isin(start.used, used).all():
            beta = start.coefficients[used]
        of_factors = [c for term in terms if term.is_factor for c in self.design.columns[term]]
        no_catch = _NO_CATCH
        if isinstance(self.errors, Tweedie):  # whose empty pots count by mu ** (2 - power)
            no_catch /= 2 - self.errors.power
        beta[np.isin(used, of_factors) & (columns.T @ self.count == 0)] = no_catch
        matrix = SplitColumns(columns)
        beta, is_converged = self._newton(matrix, beta)
        mu = self.family.fitted(self.offset + matrix.times(beta))
        deviance = float(self.family.deviance(self.y, mu))
        if not isinstance(self.errors, NegativeBinomial) and deviance < 1e-20 * len(mu):
            raise InputError(f"{spelt(terms) or 'a constant'} fits every row exactly")
        coefficients = np.zeros(len(self.design.names))
        coefficients[used] = beta
        log_likelihood = self.errors.log_likelihood(self.y, mu, deviance)
        return GlmFit(tuple(terms), used, coefficients, log_likelihood, deviance, is_converged)

    def _newton(self, matrix: SplitColumns, beta: np.ndarray) -> tuple[np.ndarray, bool]:
        """Steps on the observed information, halved until the deviance falls."""

        def deviance(eta: np.ndarray) -> float:
            return self.family.deviance(self.y, self.family.fitted(eta))

        # A Tweedie's deviance is in the unit of its dispersion, and so of the catch.
        unit = self.errors.dispersion if isinstance(self.errors, Tweedie) else 1.0
        eta, inverse, gain = self.offset + matrix.times(beta), None, np.inf
        for _ in range(_MOST_STEPS):
            score = matrix.sums(self._scores(eta))
            if inverse is None or score @ inverse @ score / unit > 1e-3 * min(gain, 1):
                inverse = inverted(matrix.products(self.weights(eta, observed=True)))
            step = inverse @ score
            change, gain = matrix.times(step), score @ step / unit
            if gain < 1e-10 or self.is_lognormal:
                return beta + step, True
            length = min(1.0, _LONGEST_STEP / np.abs(change).max())
            if gain > 1e-3:
                before = deviance(eta)
                while length > 1e-9 and not deviance(eta + length * change) < before:
                    length /= 2
            beta, eta = beta + length * step, eta + length * change
        return beta, False

    def _scores(self, eta: np.ndarray) -> np.ndarray:
        if isinstance(self.errors, Tweedie):
            return self.errors.derivatives(self.y, eta)[0]
        return self.glm.score_factor(eta, scale=1.0)

    def weights(self, eta: np.ndarray, *, observed: bool) -> np.ndarray:
        """Each pot's information about its linear predictor."""
        if isinstance(self.errors, Tweedie):
            catch = self.y if observed else self.family.fitted(eta)
            return self.errors.derivatives(catch, eta)[1]
        return self.glm.hessian_factor(eta, scale=1.0, observed=observed and not self.is_lognormal)

    def predictor(self, fit: GlmFit) -> np.ndarray:
        return self.offset + self.design.values @ fit.coefficients

    @cached_property
    def null_deviance(self) -> float:
        return self.fit([]).deviance

    def r2(self, fit: GlmFit) -> float:
        return 1 - fit.deviance / self.null_deviance

    def aic(self, fit: GlmFit) -> float:
        """The lognormal's variance counts as a parameter, and a theta that is held does not."""
        return -2 * fit.log_likelihood + 2 * (fit.rank + self.errors.parameters)

    def caic(self, fit: GlmFit) -> float:
        return -2 * fit.log_likelihood + (np.log(len(self.y)) + 1) * fit.rank


def inverted(information: np.ndarray) -> np.ndarray:
    """The inverse, taken at a unit diagonal, as a level with no catch has next to no weight."""
    scale = 1 / np.sqrt(np.diag(information))
    scaled = information * scale * scale[:, None] + 1e-13 * np.eye(len(scale))
    try:
        inverse = linalg.cho_solve(linalg.cho_factor(scaled), np.eye(len(scale)))
    except linalg.LinAlgError:
        inverse = linalg.inv(scaled + 1e-10 * np.eye(len(scale)))
    return inverse * scale * scale[:, None]


def with_best_errors(
    design: DesignMatrix, terms: Sequence[GlmTerm], start: NegativeBinomial | Tweedie
) -> tuple[Models, bool]:
    """Models whose errors are the most likely with these terms, and whether that estimate settled.

    The coefficients and the errors' parameters are estimated in turn.
    """
    errors: Any = start
    fit = None
    for _ in range(50):
        models = Models(design, errors)
        fit = models.fit(terms, fit)
        errors = errors.most_likely(models.count, models.family.fitted(models.predictor(fit)))
        if errors.is_near(models.errors):
            return models, True
    return models, False

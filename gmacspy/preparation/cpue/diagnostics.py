"""What each term of a CPUE model does, and how well the model fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gmacspy.preparation.cpue.families import Lognormal
from gmacspy.preparation.cpue.index import IndexEstimate
from gmacspy.preparation.cpue.pots import natural_order
from gmacspy.preparation.cpue.terms import GlmTerm
from gmacspy.preparation.prepared import rows_of

Rows = list[dict[str, Any]]
_CURVE_POINTS = 60
_BLOCK = 10_000


def coefficients(estimate: IndexEstimate) -> Rows:
    fit, names = estimate.fit, estimate.models.design.names
    return rows_of(
        coefficient=[names[column] for column in fit.used],
        estimate=fit.coefficients[fit.used],
        se=np.sqrt(np.diag(estimate.covariance)),
    )


def effects(estimate: IndexEstimate, term: GlmTerm) -> Rows:
    """A term's multiplier of CPUE, relative to the average pot, by level or along its range."""
    design, first = estimate.models.design, term.variables[0]
    pots, columns = design.pots.reset_index(drop=True), design.columns[term]
    if term.is_factor:
        groups = pots.groupby([v.key for v in term.variables], observed=True)
        levels = {":".join(np.atleast_1d(key)): rows for key, rows in groups.indices.items()}
        labels = sorted(levels, key=natural_order)
        rows = np.array([levels[label][0] for label in labels])
        place = {"level": labels, "rows": [len(levels[label]) for label in labels]}
    elif len(term.variables) == 1:
        x = pots[first.key].to_numpy()
        values, rows = np.unique(x, return_index=True)
        along = np.searchsorted(values, np.linspace(values[0], values[-1], _CURVE_POINTS))
        rows = rows[np.unique(along)]
        place = {"value": x[rows].tolist()}
    else:
        return []
    block = design.values[:, columns].tocsr()
    has_catch = _has_effect(estimate)
    contrasts = np.zeros((len(rows), len(design.names)))
    contrasts[:, columns] = block[rows].toarray() - has_catch @ block / has_catch.sum()
    effect = np.exp(contrasts @ estimate.fit.coefficients)
    errors = np.where(has_catch[rows] | (not term.is_factor), estimate.errors(contrasts), np.nan)
    return rows_of(term=term.name, **place, effect=effect, se_log=errors)


def _has_effect(estimate: IndexEstimate) -> np.ndarray:
    """The pots outside levels with no catch, whose coefficients are minus infinity."""
    log_cpue = estimate.predictor - estimate.models.offset
    return (log_cpue > log_cpue.max() - 20) | (estimate.models.count > 0)


def influence(estimate: IndexEstimate, term: GlmTerm) -> Rows:
    """How far a term's mix of pots in each year moves that year's nominal CPUE.

    It is exp of the term's mean contribution in the year less its mean over all pots (Bentley and
    others, 2012). Standardising takes it out.
    """
    design, has_catch = estimate.models.design, _has_effect(estimate)
    columns = design.columns[term]
    part = pd.Series((design.values[:, columns] @ estimate.fit.coefficients[columns])[has_catch])
    means = part.groupby(design.pots["year"].to_numpy()[has_catch]).mean()
    return rows_of(term=term.name, year=means.index, influence=np.exp(means - part.mean()))


def inflation(
    estimate: IndexEstimate, terms: Sequence[GlmTerm]
) -> dict[GlmTerm, tuple[int, float]]:
    """Each term's df and generalised variance inflation factor, det(R₁₁) det(R₂₂) / det(R)."""
    used, covariance = estimate.fit.used[1:], estimate.covariance[1:, 1:]
    scale = np.sqrt(np.diag(covariance))
    correlation = covariance / scale / scale[:, None]

    def log_det(part: np.ndarray) -> float:
        return np.linalg.slogdet(correlation[np.ix_(part, part)])[1]

    whole, by_term = log_det(used > 0), {}
    for term in terms:
        own = np.isin(used, estimate.models.design.columns[term])
        log_gvif = log_det(own) + log_det(~own) - whole
        by_term[term] = int(own.sum()), float(np.exp(min(log_gvif, 700)))
    return by_term


def residuals(estimate: IndexEstimate, seed: int) -> dict[str, np.ndarray]:
    """Studentised residuals, as R's `rstudent` gives them, and randomised quantile residuals.

    With counts, only the second are normal when the model is right. Those of a mixed model are
    given its random effects, and take no account of leverage.
    """
    models, fit = estimate.models, estimate.fit
    family, y = models.family, models.y
    mu = family.fitted(estimate.predictor)
    leverage = np.zeros(len(y))
    if not estimate.variances:
        matrix = models.design.values[:, fit.used].tocsr()
        weights = models.weights(estimate.predictor, observed=False)
        for first in range(0, len(y), _BLOCK):
            block = matrix[first : first + _BLOCK]
            leverage[first : first + _BLOCK] = block.multiply(block @ estimate.covariance).sum(1)
        leverage *= weights / estimate.dispersion
    rest = np.where(leverage < 1 - 1e-8, 1 - leverage, np.nan)
    deviance = family.resid_dev(y, mu)
    pearson_squares = (y - mu) ** 2 / np.maximum(family.variance(mu), np.finfo(float).tiny)
    squares = deviance**2 + leverage * pearson_squares / rest
    variance = (deviance @ deviance - deviance**2 / rest) / max(len(y) - fit.rank - 1, 1)
    studentised = np.sign(deviance) * np.sqrt(squares / np.where(variance > 0, variance, np.nan))
    if isinstance(models.errors, Lognormal):
        quantile = (y - mu) / estimate.sigma
    else:
        below, within = models.errors.chances(y, mu)
        uniform = below + np.random.default_rng(seed).random(len(y)) * (within - below)
        quantile = special.ndtri(np.clip(uniform, 1e-15, 1 - 1e-15))
    pots = models.design.pots
    return {
        "row": pots["row"].to_numpy(),
        "year": pots["year"].to_numpy(),
        "observed": models.count,
        "fitted": np.exp(estimate.predictor),
        "studentised": studentised,
        "quantile": quantile,
    }

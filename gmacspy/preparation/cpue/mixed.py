"""The model with independent normal random intercepts, by Laplace's approximation (gpboost)."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import combinations
from types import ModuleType

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from gmacspy.errors import InputError
from gmacspy.preparation.cpue.families import NegativeBinomial
from gmacspy.preparation.cpue.glm import GlmFit, Models, inverted
from gmacspy.preparation.cpue.index import IndexEstimate, year_contrasts
from gmacspy.preparation.cpue.terms import GlmTerm

SINGULAR = 1e-5  # a variance under this is 0
_STEP = 0.25  # of a contrast, in standard errors
_VARIANCE_STEP = 0.05  # of a log variance
_MANY_ROWS = 20_000


def mixed_effects(
    models: Models,
    start: GlmFit,
    year: GlmTerm,
    random: Sequence[GlmTerm],
    progress: Callable[[str], None],
) -> IndexEstimate:
    """The fixed terms of `start`, and an intercept for each group of each random term."""
    gpboost, pots = _gpboost(), models.design.pots
    theta = models.errors.theta if isinstance(models.errors, NegativeBinomial) else None
    groups = _groups(models, random)
    progress(f"  Random intercepts for {' and '.join(term.name for term in random)}")
    design = models.design.values[:, start.used]
    # With orthogonal columns the search takes a fifth of the steps.
    triangle = linalg.cholesky((design.T @ design).toarray() / len(pots))
    y, offset = (models.y, models.offset) if theta else (models.y - models.offset, None)
    model = gpboost.GPModel(
        group_data=groups,
        likelihood="negative_binomial" if theta else "gaussian",
        matrix_inversion_method="cholesky",  # the default is a random approximation
    )
    held = {"init_aux_pars": [theta], "estimate_aux_pars": False} if theta else {}
    options = {"delta_rel_conv": 1e-12, "m_lbfgs": 30, **held}
    options["init_coef"] = triangle @ start.coefficients[start.used]
    try:
        model.fit(
            y=y, X=np.asfortranarray(design @ linalg.inv(triangle)), offset=offset, params=options
        )
    except gpboost.basic.GPBoostError as error:
        raise InputError(f"the mixed model can't be fitted: {error}") from None
    beta = linalg.solve_triangular(triangle, model.get_coef(format_pandas=False))
    variances = model.get_cov_pars(format_pandas=False)  # the lognormal's own comes first
    log_likelihood = -model.get_current_neg_log_likelihood()
    effects = model.predict_training_data_random_effects(offset=offset).to_numpy()
    predictor = models.offset + design @ beta + effects.sum(axis=1)
    of_groups, sigma = variances[-len(random) :], None if theta else np.sqrt(variances[0])
    weights = models.weights(predictor, observed=True) / (sigma or 1) ** 2
    covariance = _conditional_covariance(design, weights, groups, of_groups)

    def objective(change: np.ndarray, log_ratios: np.ndarray) -> float:
        fixed = design @ (beta + change) + (0 if offset is None else offset)
        return model.neg_log_likelihood(variances * np.exp(log_ratios), y, fixed)

    contrasts = year_contrasts(models, year)[:, start.used]
    errors, is_least = np.zeros(len(contrasts)), True
    marginal = _marginal_errors(objective, contrasts, covariance, variances > SINGULAR)
    for row, (each, is_level) in enumerate(marginal):
        errors[row] = each
        is_least &= is_level
        if len(pots) > _MANY_ROWS:
            progress(f"  Standard error {row + 1} of {len(errors)}")
    coefficients = np.zeros_like(start.coefficients)
    coefficients[start.used] = beta
    deviance = float(models.family.deviance(models.y, models.family.fitted(predictor)))
    return IndexEstimate(
        models=models,
        fit=replace(
            start,
            coefficients=coefficients,
            log_likelihood=log_likelihood,
            deviance=deviance,
            is_converged=is_least,
        ),
        covariance=covariance,
        predictor=predictor,
        sigma=sigma,
        variances={
            t.name: v if v > SINGULAR else 0.0 for t, v in zip(random, of_groups, strict=True)
        },
        year_errors=errors,
    )


def _gpboost() -> ModuleType:
    try:
        return import_module("gpboost")
    except ImportError:
        raise InputError(
            'the mixed model needs gpboost. Install it with: pip install "gmacspy[prepare]"'
        ) from None
    except OSError as error:
        message = f"gpboost is installed, but its library can't be loaded: {error}"
        if sys.platform == "darwin":
            message += (
                "\nOn macOS it needs OpenMP: install Homebrew, and run `brew install libomp`."
            )
        raise InputError(message) from None


def _groups(models: Models, random: Sequence[GlmTerm]) -> np.ndarray:
    """By pot and random term: the number of the pot's group."""
    pots = models.design.pots
    groups = np.column_stack(
        [pots.groupby([v.key for v in term.variables], observed=True).ngroup() for term in random]
    )
    for term, codes in zip(random, groups.T, strict=True):
        if codes.max() == 0 or (codes.max() + 1 == len(pots) and models.is_lognormal):
            made = "one group" if codes.max() == 0 else "a group for each row"
            raise InputError(f"{term.name} has {made}, so its variance can't be estimated")
    for (a, first), (b, second) in combinations(zip(random, groups.T, strict=True), 2):
        if first.max() == second.max() == len(set(zip(first, second, strict=True))) - 1:
            raise InputError(f"{a.name} and {b.name} make the same groups; keep one")
    return groups


def _conditional_covariance(
    design: sparse.csc_array, weights: np.ndarray, groups: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """(X'WX - X'WZ (Z'WZ + 1 / variance)⁻¹ Z'WX)⁻¹, which takes the variances as known."""
    rows, sizes = np.arange(len(groups)), groups.max(axis=0) + 1
    z = sparse.hstack([sparse.csc_array((np.ones(len(rows)), (rows, g))) for g in groups.T])
    precision = sparse.diags_array(np.repeat(1 / np.maximum(variances, 1e-12), sizes))
    weighted = sparse.diags_array(weights) @ design
    shared = (z.T @ weighted).toarray()
    of_effects = splu(
        sparse.csc_array(z.T @ sparse.diags_array(weights) @ z + precision), "MMD_AT_PLUS_A"
    )
    return inverted((design.T @ weighted).toarray() - shared.T @ of_effects.solve(shared))


def _marginal_errors(
    objective: Callable[[np.ndarray, np.ndarray], float],
    contrasts: np.ndarray,
    covariance: np.ndarray,
    is_free: np.ndarray,
) -> Iterator[tuple[float, bool]]:
    """Each contrast's error from the curvature of the whole likelihood, as glmmTMB's is.

    The conditional covariance gives the direction in which the coefficients best move a contrast.
    Differences along it and along the log variances then give its variance, to second order in
    that direction's error. The slopes also show whether the fit is at a minimum.
    """
    axes = np.eye(1 + is_free.sum())
    conditionals = np.sqrt(np.sum(contrasts @ covariance * contrasts, axis=1))
    directions = contrasts @ covariance / conditionals[:, None]

    @cache  # moves of the variances alone serve every contrast
    def moved(row: int, along: float, *of_variances: float) -> float:
        log_ratios = np.zeros(len(is_free))
        log_ratios[is_free] = _VARIANCE_STEP * np.array(of_variances)
        return objective(_STEP * along * directions[row], log_ratios)

    for row, conditional in enumerate(conditionals):

        def at(move: np.ndarray, row: int = row) -> float:
            return moved(row if move[0] else 0, *move)

        centre = at(0 * axes[0])
        up, down = (np.array([at(sign * axis) - centre for axis in axes]) for sign in (1, -1))
        curvature = np.diag(up + down)
        for i, j in combinations(range(len(axes)), 2):
            both = at(axes[i] + axes[j]) + at(-axes[i] - axes[j]) - 2 * centre
            curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
        slope = (up - down) / 2
        if np.linalg.eigvalsh(curvature)[0] > 0:
            inverse = np.linalg.inv(curvature)
            yield _STEP * conditional * np.sqrt(inverse[0, 0]), bool(slope @ inverse @ slope < 1e-2)
        else:  # a variance so near 0 that the likelihood is flat in it
            yield conditional, bool(np.abs(slope).max() < 1e-2)

"""From a fitted model to an index of abundance whose geometric mean is 1."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from gmacspy.errors import InputError
from gmacspy.preparation.cpue.families import Lognormal
from gmacspy.preparation.cpue.glm import GlmFit, Models, SplitColumns, inverted
from gmacspy.preparation.cpue.terms import GlmTerm
from gmacspy.preparation.prepared import rows_of


@dataclass(frozen=True, kw_only=True)
class IndexEstimate:
    """The final model. `covariance` is of the coefficients in `fit.used`."""

    models: Models
    fit: GlmFit
    covariance: np.ndarray
    predictor: np.ndarray  # each pot's log mean, with its effort and its random effects
    sigma: float | None  # of the lognormal
    variances: dict[str, float] = field(default_factory=dict)  # of random intercepts
    year_errors: np.ndarray | None = None  # of the log index, if not from `covariance`

    @property
    def dispersion(self) -> float:
        """What multiplies the family's variance function."""
        errors = self.models.errors
        return (self.sigma or 1.0) ** 2 if isinstance(errors, Lognormal) else errors.dispersion

    @property
    def pearson_dispersion(self) -> float:
        family, y = self.models.family, self.models.y
        mu = family.fitted(self.predictor)
        return float(np.sum((y - mu) ** 2 / family.variance(mu)) / (len(y) - self.fit.rank))

    def errors(self, contrasts: np.ndarray) -> np.ndarray:
        """Standard errors of sums of coefficients. A row has an entry for each design column."""
        used = contrasts[:, self.fit.used]
        return np.sqrt(np.maximum(np.sum(used @ self.covariance * used, axis=1), 0))


def fixed_effects(models: Models, fit: GlmFit) -> IndexEstimate:
    """The covariance is from the expected information, with the errors' parameters held."""
    predictor = models.predictor(fit)
    matrix = SplitColumns(models.design.values[:, fit.used])
    covariance = inverted(matrix.products(models.weights(predictor, observed=False)))
    sigma = None
    if isinstance(models.errors, Lognormal):
        sigma = float(np.sqrt(fit.deviance / (len(predictor) - fit.rank)))
        covariance *= sigma**2
    else:
        covariance *= models.errors.dispersion
    return IndexEstimate(
        models=models, fit=fit, covariance=covariance, predictor=predictor, sigma=sigma
    )


def level_contrasts(models: Models, term: GlmTerm) -> np.ndarray:
    """A row for each level of a factor, which gives its log CPUE in average conditions."""
    design = models.design
    columns = design.columns[term]
    contrasts = np.tile(design.values.mean(axis=0), (len(columns) + 1, 1))
    contrasts[:, columns] = np.eye(len(columns) + 1)[:, 1:]
    return contrasts


def year_contrasts(models: Models, year: GlmTerm) -> np.ndarray:
    """Q: a row for each year, which gives its effect less the mean year's."""
    contrasts = level_contrasts(models, year)
    return contrasts - contrasts.mean(axis=0)


def year_index(estimate: IndexEstimate, year: GlmTerm) -> tuple[np.ndarray, np.ndarray]:
    """exp(Q b), and the standard errors of its logarithm, sqrt(diag(Q V Q'))."""
    contrasts = year_contrasts(estimate.models, year)
    errors = estimate.errors(contrasts) if estimate.year_errors is None else estimate.year_errors
    return np.exp(contrasts @ estimate.fit.coefficients), errors


def over_geometric_mean(values: np.ndarray) -> np.ndarray:
    return values / np.exp(np.log(values).mean())


def nominal(pots: pd.DataFrame) -> pd.DataFrame:
    """By year: the rows, and the catch over the effort as it is and as an index."""
    years = pots.groupby("year")
    cpue = (years["count"].sum() / years["effort"].sum()).to_numpy()
    return pd.DataFrame({"rows": years.size(), "cpue": cpue, "nominal": over_geometric_mean(cpue)})


def fitted_mean_index(estimate: IndexEstimate) -> tuple[np.ndarray, np.ndarray]:
    """The cooperative survey's own index, exp(a) (1 + v / 2), and its error, sqrt(v / n).

    a and v are the mean and the variance of a year's fitted log CPUEs. It averages the pots as they
    were fished, so it removes no term's effect, and its error leaves out the model's.
    """
    pots = estimate.models.design.pots
    fitted = pd.Series(estimate.predictor - estimate.models.offset).groupby(pots["year"].to_numpy())
    mean, variance = fitted.mean().to_numpy(), fitted.var().fillna(0).to_numpy()
    errors = np.sqrt(variance / fitted.size().to_numpy())
    return over_geometric_mean(np.exp(mean) * (1 + variance / 2)), errors


def year_by_area_index(
    estimate: IndexEstimate, cell: GlmTerm, area_key: str, sizes: Mapping[str, float]
) -> tuple[np.ndarray, np.ndarray, list[dict[str, Any]]]:
    """The index summed over areas, the standard errors of its logarithm, and a row for each cell.

    A cell with log CPUE c, error s and area N has B = N exp(c + s² / 2). An empty one has
    B = exp(p + s² / 2), where p and s are from a regression of log B on year and area. A year's CV
    is sqrt(sum of B² (exp(s²) - 1)) / sum of B.
    """
    pots = estimate.models.design.pots
    cells = pots.groupby(cell.variables[0].key, observed=True)
    years, areas = np.unique(pots["year"]), list(sizes)
    seen = (
        np.searchsorted(years, cells["year"].first()),
        np.array([areas.index(area) for area in cells[area_key].first()]),
    )
    rows, log_cpue, errors = (np.full((len(years), len(areas)), fill) for fill in (0, np.nan, 0.0))
    contrasts = level_contrasts(estimate.models, cell)
    rows[seen], log_cpue[seen] = cells.size(), contrasts @ estimate.fit.coefficients
    errors[seen] = estimate.errors(contrasts)
    log_b = np.log(list(sizes.values())) + log_cpue + errors**2 / 2
    if (is_gap := rows == 0).any():
        predicted, errors[is_gap] = _filled(log_b, is_gap)
        log_b[is_gap] = predicted + errors[is_gap] ** 2 / 2
    b = np.exp(log_b)
    cv = np.sqrt(np.sum(b**2 * np.expm1(errors**2), axis=1)) / b.sum(axis=1)
    values = {"rows": rows, "log_cpue": log_cpue, "se": errors, "b": b, "filled": is_gap}
    table = rows_of(
        year=np.repeat(years, len(areas)),
        area=np.tile(areas, len(years)),
        **{name: each.ravel() for name, each in values.items()},
    )
    return over_geometric_mean(b.sum(axis=1)), np.sqrt(np.log1p(cv**2)), table


def _filled(log_b: np.ndarray, is_gap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    year, area = np.indices(log_b.shape)
    design = np.dstack([np.eye(len(log_b))[year], np.eye(log_b.shape[1])[area][..., 1:]])
    known = design[~is_gap]
    if np.linalg.matrix_rank(known) < known.shape[1] or len(known) == known.shape[1]:
        raise InputError(
            "too few years and areas overlap to fill the empty cells; join areas with --recode, "
            "or lower --least-pots"
        )
    prediction = OLS(log_b[~is_gap], known).fit().get_prediction(design[is_gap])
    return prediction.predicted_mean, prediction.se_mean

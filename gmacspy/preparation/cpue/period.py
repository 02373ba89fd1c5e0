"""One period's index: its pots, theta, the selection of terms, the final model and its checks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gmacspy.errors import InputError
from gmacspy.preparation.cpue import diagnostics, figures
from gmacspy.preparation.cpue.glm import THETAS, DesignMatrix, Models, with_best_theta
from gmacspy.preparation.cpue.index import (
    IndexEstimate,
    fitted_mean_index,
    fixed_effects,
    nominal,
    year_by_area_index,
    year_contrasts,
    year_index,
)
from gmacspy.preparation.cpue.mixed import mixed_effects
from gmacspy.preparation.cpue.pots import natural_order, with_levels
from gmacspy.preparation.cpue.selection import Selection, df_scan, is_confounded, refuse_confounded
from gmacspy.preparation.cpue.terms import GlmTerm, Variable, factors, knots_of, spelt
from gmacspy.preparation.prepared import Shown, listed, rows_of
from gmacspy.preparation.records import Records, level_key
from gmacspy.tables.table import Table

_LARGEST_ERROR = 5.0  # of a log index that the data determine at all
_HIGH_INFLATION = 2.0  # of year's standard errors, GVIF ** (1 / 2 df)


@dataclass(frozen=True, kw_only=True)
class Method:
    """The options of `prepare_cpue` that say how an index is made."""

    year: GlmTerm
    offered: list[GlmTerm]
    forced: list[GlmTerm]
    random: list[GlmTerm]
    is_lognormal: bool
    theta: float | None
    select: str
    pearson: bool
    area: Variable | None
    area_sizes: Mapping[str, float] | None  # by `level_key`; None weighs the areas alike
    least_pots: int
    seed: int


class Standardised:
    """The index of one period, with its `summary`, its `tables` and its `page`."""

    def __init__(
        self, records: Records, pots: pd.DataFrame, method: Method, progress: Callable[[str], None]
    ) -> None:
        self._records, self._method, self._progress = records, method, progress
        self.name = f"{pots['year'].min()}-{pots['year'].max()}"
        self.summary: dict[str, Any] = {}
        self.tables: dict[str, Sequence[Mapping[str, Any]]] = {}
        self.page: list[Shown] = []
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self._base = method.year  # the term that is always in
        pots = self._usable(pots)
        progress(f"{self.name}: {len(pots):,} rows in {pots['year'].nunique()} years")
        models = self._models(pots)
        terms = self._chosen(models)
        fit = models.fit_anew([self._base, *terms], models.fit([self._base, *terms]))
        if method.random:
            estimate = mixed_effects(models, fit, self._base, method.random, progress)
        else:
            estimate = fixed_effects(models, fit)
        if not estimate.fit.is_converged:
            self.problems.append("The final model did not converge.")
        self._index(estimate)
        self._describe(estimate, terms)

    def _usable(self, pots: pd.DataFrame) -> pd.DataFrame:
        """Without the years and cells that can have no coefficient."""
        method = self._method

        def drop(is_dropped: pd.Series, reason: str) -> pd.DataFrame:
            self._records.drop(pots["row"][is_dropped].to_numpy(), reason)
            return pots[~is_dropped]

        years = set(pots["year"])
        if method.is_lognormal and (zeros := (pots["count"] == 0).mean()):
            pots = drop(pots["count"] == 0, "no catch, which has no logarithm")
            if zeros > 0.05:
                self.warnings.append(
                    f"The lognormal model leaves out the {zeros:.0%} of rows with no catch, so its "
                    "index misses any change in how often pots are empty."
                )
        pots = drop(pots.groupby("year")["count"].transform("sum") == 0, "a year with no catch")
        if empty := years - set(pots["year"]):
            self.warnings.append(f"There is no catch in {listed(sorted(empty))}, and so no index.")
        if method.area:
            self._areas = sorted(pots[method.area.key].unique(), key=natural_order)
            self._base = factors(f"{method.year.name}:{method.area.column}")
            key = self._base.variables[0].key
            pots = pots.assign(**{key: pots["year"].astype(str) + ":" + pots[method.area.key]})
            years, cells = set(pots["year"]), pots.groupby(key)["count"]
            is_thin = cells.transform("size") < method.least_pots
            is_empty = (cells.transform("sum") == 0)[~is_thin]
            pots = drop(is_thin, f"a cell of under {method.least_pots} rows")
            pots = drop(is_empty, "a cell with no catch")
            if empty := years - set(pots["year"]):
                self.warnings.append(f"No cell is left in {listed(sorted(empty))}, nor any index.")
        if pots["year"].nunique() < 2:
            raise InputError(f"an index needs two years with a catch, which {self.name} lacks")
        return with_levels(pots)

    def _models(self, pots: pd.DataFrame) -> Models:
        """With theta as given, or at its best with every term."""
        method = self._method
        terms = list(dict.fromkeys([*method.offered, *method.forced]))
        every = [method.year, *([GlmTerm((method.area,))] if method.area else []), *terms]
        design = DesignMatrix(pots, list(dict.fromkeys([self._base, *every])))
        required = terms if method.select == "none" else method.forced
        refuse_confounded(design, self._base, required)
        if method.is_lognormal or method.theta:
            models = Models(design, method.theta)
        else:
            models, is_settled = with_best_theta(design, every)
            self._progress(f"  Theta is {models.theta:.4g} with all terms")
            if not is_settled or models.theta == THETAS[0]:
                self.problems.append(
                    "The estimate of theta did not converge; give it with --theta."
                )
            if models.theta == THETAS[1]:
                self.warnings.append("The counts vary no more than Poisson's, so theta is endless.")
        full = models.fit(every)
        self.summary |= {
            "first_year": pots["year"].min(),
            "last_year": pots["year"].max(),
            "rows": len(pots),
            "theta": models.theta,
            "knots": {
                v.name: knots_of(pots[v.key].to_numpy(), v.df)
                for term in terms
                for v in term.variables
                if v.kind == "ns"
            },
            "all_terms": {
                "terms": spelt(every),
                "columns": 1 + sum(len(design.columns[term]) for term in every),
                "rank": full.rank,
                "log_likelihood": full.log_likelihood,
            },
        }
        if self.summary["knots"]:
            self._progress("  AIC by each spline's df")
            self.tables["df_scan"] = df_scan(models, method.year, terms)
        return models

    def _chosen(self, models: Models) -> list[GlmTerm]:
        method, design = self._method, models.design
        selection = Selection(models, self._base, self._progress)
        terms = method.offered
        if method.select == "caic-r2":
            terms = selection.two_stages(terms)
        elif method.select == "aic":
            terms = selection.both_ways(terms, method.forced)
        terms = list(dict.fromkeys([*terms, *method.forced]))
        refuse_confounded(design, self._base, terms)
        for term in method.offered:
            if term not in terms and is_confounded(design, self._base, [term]):
                self.warnings.append(
                    f"{term.name} is confounded with {self._base.name}, and is not in the model. "
                    "Whatever effect it has is in the index."
                )
        if selection.unconverged:
            self.problems.append(f"The fit of {selection.unconverged[0]} did not converge.")
        for term in terms:
            if not len(design.columns[term]):
                self.warnings.append(f"{term.name} has one level, and so no effect.")
        for variable in dict.fromkeys(v for t in [*method.offered, *terms] for v in t.variables):
            if variable.kind == "factor":
                catch = design.pots.groupby(variable.key, observed=True)["count"].sum()
                if len(empty := catch.index[catch == 0]):
                    self.warnings.append(f"There is no catch at {variable.name} {listed(empty)}.")
        self.tables["selection"] = selection.steps
        self.summary |= {"stages": selection.stages, "terms": spelt([self._base, *terms])}
        return terms

    def _index(self, estimate: IndexEstimate) -> None:
        method, pots = self._method, estimate.models.design.pots
        extra: dict[str, Any] = {}
        is_scalable = not method.is_lognormal and not method.random
        dispersion = estimate.pearson_dispersion if is_scalable else 1.0
        scaled = replace(estimate, covariance=dispersion * estimate.covariance)
        if method.area:
            sizes = self._area_sizes(pots)
            final = scaled if method.pearson else estimate
            index, errors, cells = year_by_area_index(final, self._base, method.area.key, sizes)
            self.tables["cells"] = cells
            self.summary["cells_filled"] = sum(cell["filled"] for cell in cells)
            caption = "Each area's part of the index. Hatched cells were empty, and are filled."
            draw = partial(figures.cells_figure, Table(cells))
            self.page.append(Shown("cells", "The index by area", caption, draw))
        else:
            index, errors = year_index(scaled if method.pearson else estimate, self._base)
            if is_scalable:
                extra["se_log_pearson"] = year_index(scaled, self._base)[1]
        if method.random:
            extra["fitted_mean_index"], extra["fitted_mean_se"] = fitted_mean_index(estimate)
        raw = nominal(pots)
        if len(unknown := raw.index[~(errors < _LARGEST_ERROR)]):
            self.problems.append(f"The data do not determine the index in {listed(unknown)}.")
        with np.errstate(over="ignore"):
            cv, spread = np.sqrt(np.expm1(errors**2)), np.exp(2 * errors)
        self.tables["years"] = rows_of(
            year=raw.index,
            **{name: raw[name] for name in raw},
            **{"index": index, "se_log": errors, "cv": cv},
            **{"lower": index / spread, "upper": index * spread},
            **extra,
        )
        self.summary |= {"pearson_dispersion": dispersion} if is_scalable else {}

    def _area_sizes(self, pots: pd.DataFrame) -> dict[str, float]:
        """Of the areas that have a cell in some year."""
        area, given = self._method.area, self._method.area_sizes
        assert area
        fished = [name for name in self._areas if name in pots[area.key].cat.categories]
        if given is None:
            given = dict.fromkeys(map(level_key, self._areas), 1.0)
        if unsized := [name for name in fished if level_key(name) not in given]:
            raise InputError(f"the file of areas has no size for {area.column} {listed(unsized)}")
        names = {level_key(name): name for name in self._areas}
        if absent := [names.get(key, key) for key in given if key not in map(level_key, fished)]:
            self.warnings.append(
                f"The index leaves out {area.column} {listed(absent)}, with no cell in any year."
            )
        return {name: given[level_key(name)] for name in fished}

    def _describe(self, estimate: IndexEstimate, terms: list[GlmTerm]) -> None:
        """The model's statistics, what each term does, and the residuals."""
        method, models, fit = self._method, estimate.models, estimate.fit
        self.summary |= {"rank": fit.rank, "log_likelihood": fit.log_likelihood}
        self.summary |= {"sigma": estimate.sigma} if estimate.sigma else {}
        if method.random:
            self.summary["variances"] = estimate.variances
            if singular := [name for name, variance in estimate.variances.items() if not variance]:
                self.warnings.append(
                    f"The fit is singular: the variance of {listed(singular)} is 0."
                )
        else:
            self.summary |= {"aic": models.aic(fit), "caic": models.caic(fit), "r2": models.r2(fit)}
            self.summary |= {"deviance": fit.deviance, "null_deviance": models.null_deviance}
        effects = {term.name: Table(diagnostics.effects(estimate, term)) for term in terms}
        influences = {term.name: Table(diagnostics.influence(estimate, term)) for term in terms}
        by_term = []
        for term, (df, gvif) in diagnostics.inflation(estimate, [self._base, *terms]).items():
            row = {
                "term": term.name,
                "df": df,
                "gvif": gvif,
                "inflation": gvif ** (0.5 / (df or 1)),
            }
            if term != self._base:
                row["influence"] = np.expm1(
                    np.abs(np.log(influences[term.name]["influence"])).mean()
                )
            elif gvif ** (0.5 / df) > _HIGH_INFLATION:
                self.warnings.append(
                    f"The other terms are nearly confounded with {term.name}: they multiply its "
                    f"standard errors by {row['inflation']:.1f}."
                )
            by_term.append(row)
        residuals = diagnostics.residuals(estimate, method.seed)
        self.tables |= {
            "terms": by_term,
            "coefficients": diagnostics.coefficients(estimate),
            "effects": [row for table in effects.values() for row in table.rows],
            "influence": [row for table in influences.values() for row in table.rows],
            "residuals": rows_of(**residuals),
        }
        if terms:
            caption = (
                "Left: the term's multiplier of CPUE, relative to the average pot, with two "
                "standard errors. Right: how far its mix of pots raised each year's CPUE."
            )
            draw = partial(figures.terms_figure, effects, influences)
            self.page.append(Shown("terms", "Each term's effect and influence", caption, draw))
        if terms and not method.area and not method.random:
            contrasts, indices, last = year_contrasts(models, self._base), {}, None
            for count, term in enumerate([self._base, *terms]):
                last = models.fit([self._base, *terms[:count]], last)
                indices["+ " * bool(count) + term.name] = np.exp(contrasts @ last.coefficients)
            draw = partial(figures.steps_figure, np.unique(residuals["year"]), indices)
            caption = "From year alone to the final model."
            self.page.append(Shown("steps", "The index as each term is added", caption, draw))
        caption = (
            "Quantile residuals are normal if the model is right, and are randomised for counts. "
            "Studentised residuals, which the reports draw, are not normal where counts are small."
        )
        draw = partial(figures.residuals_figure, residuals)
        self.page.append(Shown("residuals", "Residuals", caption, draw))

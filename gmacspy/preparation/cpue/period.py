"""One period's index: its pots, its errors, the terms selected, the final model and its checks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gmacspy.errors import InputError
from gmacspy.preparation.conditions import level_key
from gmacspy.preparation.cpue import diagnostics, figures, smooths
from gmacspy.preparation.cpue.families import POWERS, THETAS, Lognormal, NegativeBinomial, Tweedie
from gmacspy.preparation.cpue.glm import DesignMatrix, Models, with_best_errors
from gmacspy.preparation.cpue.index import (
    IndexEstimate,
    fitted_mean_index,
    fixed_effects,
    nominal,
    year_by_area_index,
    year_contrasts,
    year_index,
)
from gmacspy.preparation.cpue.method import Method
from gmacspy.preparation.cpue.mixed import mixed_effects
from gmacspy.preparation.cpue.pots import natural_order, with_levels
from gmacspy.preparation.cpue.selection import Selection, df_scan, is_confounded, refuse_confounded
from gmacspy.preparation.cpue.terms import GlmTerm, factors, knots_of, spelt
from gmacspy.preparation.prepared import Shown, listed, rows_of
from gmacspy.preparation.records import Records
from gmacspy.tables.table import Table

_LARGEST_ERROR = 5.0  # of a log index that the data determine at all
_HIGH_INFLATION = 2.0  # of year's standard errors, GVIF ** (1 / 2 df)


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
        self._smoothed: set[str] = set()  # the columns of s(x)
        pots = self._usable(pots)
        progress(f"{self.name}: {len(pots):,} rows in {pots['year'].nunique()} years")
        self._settle_smooths(pots)
        models = self._models(pots)
        terms = self._chosen(models)
        if isinstance(models.errors, Tweedie):
            models = self._with_own_tweedie(models, models.errors, terms)
        fit = models.fit_anew([self._base, *terms], models.fit([self._base, *terms]))
        if method.random:
            estimate = mixed_effects(models, fit, self._base, method.random, progress)
        else:
            estimate = fixed_effects(models, fit)
        if not estimate.fit.is_converged:
            self.problems.append("The final model did not converge.")
        self._index(estimate)
        self._statistics(estimate)
        self._describe_terms(estimate, terms)
        self._describe_residuals(estimate)

    def _usable(self, pots: pd.DataFrame) -> pd.DataFrame:
        """Without the years and cells that can have no coefficient."""
        method = self._method

        def drop(is_dropped: pd.Series, reason: str) -> pd.DataFrame:
            self._records.drop(pots["row"][is_dropped].to_numpy(), reason)
            return pots[~is_dropped]

        years = set(pots["year"])
        if method.family == "lognormal" and (zeros := (pots["count"] == 0).mean()):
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

    def _settle_smooths(self, pots: pd.DataFrame) -> None:
        """Put a natural spline with the best df in place of each s(x)."""
        method = self._method
        terms = method.every_term
        if not smooths.smooths_in(terms):
            return
        first = smooths.with_df(terms, smooths.first_df(pots, terms))
        errors = self._with_errors(DesignMatrix(pots, first), first)[0].errors
        df, self.tables["smooths"] = smooths.chosen_df(pots, terms, errors)
        self.summary["smooths"] = {smooth.name: number for smooth, number in df.items()}
        self._smoothed = {smooth.column for smooth in df}
        for smooth, number in df.items():
            self._progress(f"  {smooth.name} has its lowest AIC at {number} df")
        self._method = replace(
            method,
            offered=smooths.with_df(method.offered, df),
            forced=smooths.with_df(method.forced, df),
        )

    def _with_errors(self, design: DesignMatrix, terms: list[GlmTerm]) -> tuple[Models, bool]:
        """Models with errors as given or at their best for these terms, and if that settled."""
        method = self._method
        if method.family == "lognormal":
            return Models(design, Lognormal()), True
        if method.family == "tweedie":
            start = Tweedie(method.power, is_power_held=True) if method.power else Tweedie()
            return with_best_errors(design, terms, start)
        if method.theta:
            return Models(design, NegativeBinomial(method.theta)), True
        return with_best_errors(design, terms, NegativeBinomial())

    def _with_own_tweedie(self, models: Models, start: Tweedie, terms: list[GlmTerm]) -> Models:
        """The power and the dispersion of the final model, on which the index's errors rest."""
        models, is_settled = with_best_errors(models.design, [self._base, *terms], start)
        assert isinstance(models.errors, Tweedie)
        power = models.errors.power
        self.summary |= {"power": power, "dispersion": models.errors.dispersion}
        if not is_settled:
            self.problems.append("The Tweedie's power did not converge; give it with --power.")
        if not start.is_power_held and min(abs(power - limit) for limit in POWERS) < 1e-3:
            better = "the negative binomial" if power < 1.5 else "the lognormal"
            self.warnings.append(
                f"The Tweedie's power is at its limit of {power:.2f}, so {better} may suit these "
                "catches better."
            )
        return models

    def _note_theta(self, theta: float, is_settled: bool) -> None:
        self._progress(f"  Theta is {theta:.4g} with all terms")
        if not is_settled or theta == THETAS[0]:
            self.problems.append("The estimate of theta did not converge; give it with --theta.")
        if theta == THETAS[1]:
            self.warnings.append(
                "The counts vary no more than a Poisson's, so theta is at its upper limit."
            )

    def _models(self, pots: pd.DataFrame) -> Models:
        """With the errors' parameters as given, or at their best with every term."""
        method = self._method
        terms, every = list(dict.fromkeys([*method.offered, *method.forced])), method.every_term
        design = DesignMatrix(pots, list(dict.fromkeys([self._base, *every])))
        required = terms if method.select == "none" else method.forced
        refuse_confounded(design, self._base, required)
        models, is_settled = self._with_errors(design, every)
        theta = models.errors.theta if isinstance(models.errors, NegativeBinomial) else None
        if theta and not method.theta:
            self._note_theta(theta, is_settled)
        full = models.fit(every)
        self.summary |= {
            "first_year": pots["year"].min(),
            "last_year": pots["year"].max(),
            "rows": len(pots),
            "theta": theta,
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
        splines = [v for term in terms for v in term.variables if v.kind == "ns"]
        if splines := [spline for spline in splines if spline.column not in self._smoothed]:
            self.tables["df_scan"] = df_scan(models, method.year, splines)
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
        is_scalable = method.family == "negative-binomial" and not method.random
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
        known_errors = np.where(errors < _LARGEST_ERROR, errors, np.nan)
        cv, spread = np.sqrt(np.expm1(known_errors**2)), np.exp(2 * known_errors)
        self.tables["years"] = rows_of(
            year=raw.index,
            **{name: raw[name] for name in raw},
            index=index,
            se_log=errors,
            cv=cv,
            lower=index / spread,
            upper=index * spread,
            **extra,
        )
        if is_scalable:
            self.summary["pearson_dispersion"] = dispersion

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

    def _statistics(self, estimate: IndexEstimate) -> None:
        method, models, fit = self._method, estimate.models, estimate.fit
        self.summary |= {"rank": fit.rank, "log_likelihood": fit.log_likelihood}
        if estimate.sigma:
            self.summary["sigma"] = estimate.sigma
        if method.random:
            self.summary["variances"] = estimate.variances
            if singular := [name for name, variance in estimate.variances.items() if not variance]:
                self.warnings.append(
                    f"The fit is singular: the variance of {listed(singular)} is 0."
                )
        else:
            self.summary |= {"aic": models.aic(fit), "caic": models.caic(fit), "r2": models.r2(fit)}
            self.summary |= {"deviance": fit.deviance, "null_deviance": models.null_deviance}

    def _describe_terms(self, estimate: IndexEstimate, terms: list[GlmTerm]) -> None:
        """What each term does to the index, and to its errors."""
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
        self.tables |= {
            "terms": by_term,
            "coefficients": diagnostics.coefficients(estimate),
            "effects": [row for table in effects.values() for row in table.rows],
            "influence": [row for table in influences.values() for row in table.rows],
        }
        if terms:
            caption = (
                "Left: the term's multiplier of CPUE, relative to the average pot, with two "
                "standard errors. Right: how far its mix of pots raised each year's CPUE."
            )
            draw = partial(figures.terms_figure, effects, influences)
            self.page.append(Shown("terms", "Each term's effect and influence", caption, draw))
        if terms and not self._method.area and not self._method.random:
            self._describe_steps(estimate.models, terms)

    def _describe_steps(self, models: Models, terms: list[GlmTerm]) -> None:
        contrasts, indices, fit = year_contrasts(models, self._base), {}, None
        for count, term in enumerate([self._base, *terms]):
            fit = models.fit([self._base, *terms[:count]], fit)
            label = f"+ {term.name}" if count else term.name
            indices[label] = np.exp(contrasts @ fit.coefficients)
        draw = partial(figures.steps_figure, np.unique(models.design.pots["year"]), indices)
        caption = "From year alone to the final model."
        self.page.append(Shown("steps", "The index as each term is added", caption, draw))

    def _describe_residuals(self, estimate: IndexEstimate) -> None:
        residuals = diagnostics.residuals(estimate, self._method.seed)
        self.tables["residuals"] = rows_of(**residuals)
        caption = (
            "Quantile residuals are normal if the model is right, and are randomised for counts. "
            "Studentised residuals, which the reports draw, are not normal where counts are small."
        )
        draw = partial(figures.residuals_figure, residuals)
        self.page.append(Shown("residuals", "Residuals", caption, draw))

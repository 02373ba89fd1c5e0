"""The results of a fit or an evaluation."""

from collections.abc import Mapping
from functools import cached_property
from html import escape
from typing import Any

import numpy as np

from gmacspy.estimation.fit import GRADIENT_LIMIT
from gmacspy.management.derived import Quantity, abcs
from gmacspy.model.breakdown import senseless
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.plausibility import input_warnings
from gmacspy.results.defects import defect_warnings
from gmacspy.results.departures import departures_of
from gmacspy.results.misfits import die_off_warnings, misfit_warnings, too_exact
from gmacspy.results.optima import search_summary
from gmacspy.results.pins import start_from
from gmacspy.results.random_effects import (
    LAPLACE_CORRECTION,
    random_effects_summary,
    variance_warnings,
)
from gmacspy.results.run import Run
from gmacspy.results.tidy import tidy_tables
from gmacspy.spec.case import Case
from gmacspy.tables.table import NamedArray, Table, notes_html

NO_COVARIANCE = "No admodel.cov or gmacs.cor of this run gives standard errors."


class Results:
    """The results of a fit or an evaluation, as `fit`, `evaluate` and `open_results` return them.

    A `Quantity` is a value with its standard error, which is NaN where it was not computed.
    Weights and numbers are in the case's own units.

    Attributes
    ----------
    case
        The inputs that were fitted.
    status
        The verdict on convergence, such as `converged` or `not converged`.
    problems
        Why the fit is not to be trusted. Empty if it is.
    warnings
        What a careful reader should know, though the fit may stand.
    input_warnings
        Those of `warnings` that are about the inputs and the pin.
    objective
        The total negative log-likelihood, with penalties and priors.
    likelihoods
        The objective's components by name, after emphasis.
    largest_gradient
        The largest gradient among the parameters that no bound holds back.
    search
        How many starts reached this optimum, and the advice at others near it.
    random_effects
        Of a marginal fit: each sigma and rho, AIC, and the penalised fit's advice. Otherwise None.
    management
        The advice for the year after the last, as a `Quantity` by name: `ofl`, `abc` and so on.
    management_by_fleet
        `f_msy`, `f_ofl` and `ofl`, each with a value for every fleet.
    parameter_names
        The name of every parameter, in the order of `gmacs.par`.
    parameters
        Their values and standard errors, on the scale of `gmacs.par`.
    estimated
        Which of them were estimated.
    covariance
        The covariance of those that were estimated; None without a Hessian.
    years
        The years that were modelled.
    ssb
        Spawning biomass by year, which for most stocks is mature male biomass.
    dynamic_b0
        The same had there been no fishing.
    recruits
        Recruits by year and sex.
    numbers
        Numbers by year, season, sex, maturity, shell condition and size class.
    natural_mortality
        M by sex, maturity, year and size.
    fishing_mortality
        Fully selected F by fleet, sex, year and season.
    selectivity
        The relative chance of capture by fleet, sex, year and size.
    retention
        The share of captured crab that is kept, by fleet, sex, year and size.
    molt_probability
        The chance of molting by sex, year and size.
    growth
        The chance of each size after a molt, by sex, year and size before it.
    tables
        Every tidy table, by the name of its file in `tables/`.
    predictions
        The predicted values of each kind of data.
    residuals
        The residuals of each kind of data.
    """

    def __init__(self, run: Run) -> None:
        self._run = run

    def __repr__(self) -> str:
        return (
            f"<Results {self.case.settings.stock}, {self.status}, objective {self.objective:.4f}>"
        )

    def _repr_html_(self) -> str:
        """The summary that a notebook shows."""
        settings = self.case.settings
        advice = Table(
            {"quantity": name, "value": value, "standard_error": error}
            for name, (value, error) in self.management.items()
        )
        title = f"{settings.stock}, {self.years[0]} to {self.years[-1]}: {self.status}"
        facts = (
            f"Objective {self.objective:.4f}; largest gradient {abs(self.largest_gradient):.2g}; "
            f"{self.estimated.sum()} parameters; weights in {settings.weight_unit}"
        )
        stated = departures_of(self.case)
        notes = notes_html(self.problems, [*stated, *self.warnings])
        return f"<p><b>{escape(title)}</b><br>{escape(facts)}</p>{notes}{advice._repr_html_()}"

    @property
    def case(self) -> Case:
        return self._run.model.case

    @property
    def objective(self) -> float:
        return float(self._run.evaluation.total) + self._run.estimate.laplace_correction

    @property
    def largest_gradient(self) -> float:
        """The largest gradient among the parameters that no bound holds back."""
        stored = self._run.stored
        return stored["largest_gradient"] if stored else self._run.estimate.largest_gradient

    @property
    def status(self) -> str:
        """`converged`, `not converged`, `hessian not positive definite` or `evaluated`.

        A reopened run of ADMB's may also be `nearly converged`, or `convergence not known`.
        """
        if self._run.stored:
            return self._run.stored["status"]
        estimate = self._run.estimate
        if estimate.is_fitted and not estimate.converged:
            return "not converged"
        if estimate.curvature and not estimate.curvature.is_sound:
            return "hessian not positive definite"
        return "converged" if estimate.is_fitted else "evaluated"

    @cached_property
    def problems(self) -> list[str]:
        """Why the fit is not to be trusted, with the parameters to blame. Empty if it is."""
        if self._run.stored:
            return list(self._run.stored["problems"])
        estimate, problems = self._run.estimate, []
        if estimate.was_stopped:
            problems.append(
                f"The fit was stopped after {estimate.calls} calls, the limit that was set."
            )
        elif estimate.is_fitted and not estimate.converged:
            name = self.parameter_names[estimate.steepest]
            problems.append(
                f"The fit did not converge: the gradient of {name} is "
                f"{self.largest_gradient:.3g}, and must be under {GRADIENT_LIMIT:g}."
            )
            if cause := too_exact(self._run.model, self._run.evaluation):
                problems[-1] = f"The fit did not converge. {cause}."
        if estimate.is_fitted and (why := senseless(self._run.evaluation)):
            problems.append(why)
        if estimate.curvature and estimate.curvature.covariance is None:
            problems.append(
                "The Hessian is not positive definite, so there are no standard errors. The data "
                f"do not determine these: {self._listed(estimate.curvature.blamed)}."
            )
        elif estimate.curvature and not estimate.curvature.is_sound:
            count = len(estimate.curvature.flat)
            flat = "one direction is" if count == 1 else f"{count} directions are"
            problem = (
                f"The Hessian is not positive definite: {flat} flat, in which these trade off: "
                f"{self._listed(estimate.curvature.blamed)}. What changes with them has no "
                "standard error; all else has one."
            )
            if ofl := self.management.get("ofl"):
                has_error = not np.isnan(ofl.standard_error)
                problem += " So has the OFL." if has_error else " The OFL has none."
            problems.append(problem)
        return problems

    @cached_property
    def search(self) -> dict[str, Any] | None:
        """How many starts reached this optimum, and the range of advice over others near it.

        It is the entry of that name in `summary.yaml`; None for what gmacspy did not fit.
        """
        run = self._run
        if run.stored:
            return run.stored.get("search")
        return search_summary(run.estimate, run.optima) if run.estimate.is_fitted else None

    @cached_property
    def random_effects(self) -> dict[str, Any] | None:
        """Of a marginal fit: each sigma and rho with its interval, AIC, and the penalised advice.

        It is the entry of that name in `summary.yaml`; None for a case without random effects.
        """
        run = self._run
        if run.stored and "random_effects" in run.stored:
            return run.stored["random_effects"]
        return random_effects_summary(run, self) if self.case.random_effects else None

    @cached_property
    def input_warnings(self) -> list[str]:
        """Those of `warnings` that can be known before a fit: likely slips, and of the pin."""
        return [*input_warnings(self.case), *start_from(self._run.model, self._run.pin).notes]

    @cached_property
    def warnings(self) -> list[str]:
        """What a careful reader should know, though the fit may stand."""
        run, estimate = self._run, self._run.estimate
        if run.stored and "warnings" in run.stored:
            return [*run.stale, *run.notes, *run.stored["warnings"]]
        is_fitted = self.status != "evaluated" if run.stored else estimate.is_fitted
        warnings = [*run.notes, *self.input_warnings]
        warnings += defect_warnings(
            run.objective, estimate.values, run.derived, is_fitted=is_fitted
        )
        if is_fitted:
            warnings += variance_warnings(run, self)
            warnings += misfit_warnings(run.model, run.evaluation)
            warnings += die_off_warnings(run.model, run.evaluation)
        if estimate.search and not estimate.search.is_confirmed:
            warnings.append(
                f"The optimum is unconfirmed: only 1 of {len(estimate.search.starts)} starts "
                "reached it, so there may be a lower one. More --starts search longer, and "
                "`gmacspy diagnose` says what separates the optima."
            )
        if estimate.curvature and estimate.curvature.only_mean_recruitment:
            warnings.append(
                "One direction is flat: Log(Rbar) trades off exactly with the recruitment "
                "deviations, so these have no standard errors. Each year's recruits, and all else "
                "that the data determine, have theirs."
            )
        if estimate.without_effect.size:
            warnings.append(
                "These parameters have no effect on the objective, so their estimates mean nothing "
                f"and they were held out of the Hessian: {self._listed(estimate.without_effect)}."
            )
        if self.case.settings.reference_points and not self.management:
            warnings.append(
                "There are no reference points: no directed F gives the target. Check that a fleet "
                "is directed, and that bycatch alone stays above the target SPR."
            )
        elif self.management and self.case.projection.economics and "mey" not in self.management:
            warnings.append("There is no F_MEY: profit rises with F without end.")
        if run.stored and self.covariance is None:
            warnings.append(NO_COVARIANCE)
        return warnings

    def _listed(self, indices: Integers) -> str:
        return ", ".join(self._run.model.parameters.named(indices))

    @cached_property
    def likelihoods(self) -> dict[str, float]:
        """The objective's components, after emphasis."""
        components = self._run.objective.by_component(self._run.evaluation)
        sums = {name: float(values.sum()) for name, values in components.items()}
        if self.case.random_effects:
            sums[LAPLACE_CORRECTION] = self._run.estimate.laplace_correction
        return sums

    @cached_property
    def parameter_names(self) -> list[str]:
        """The names of all parameters, fixed ones too, in the order of `gmacs.par`."""
        return [entry.name for entry in self._run.model.parameters.entries]

    @property
    def estimated(self) -> np.ndarray:
        """Which of the parameters were estimated."""
        return self._run.model.parameters.estimated

    @cached_property
    def parameters(self) -> Quantity:
        """The values, on the scale of `gmacs.par`. One that is fixed or held out has no error."""
        estimate = self._run.estimate
        errors = np.full_like(estimate.values, np.nan)
        if self.covariance is not None:
            own = np.sqrt(np.maximum(self.covariance.diagonal(), 0.0))
            if self._run.derived.flat is not None:
                own[self._run.derived.is_open(np.eye(len(own)), own)] = np.nan
            errors[self.estimated] = own
            errors[estimate.on_bounds] = errors[estimate.without_effect] = np.nan
        return Quantity(estimate.values, errors)

    @property
    def covariance(self) -> Floats | None:
        """The covariance of the estimated parameters, with zeros for those held out.

        Where the Hessian has flat directions, it leaves those out.
        """
        return self._run.derived.covariance

    @property
    def years(self) -> Integers:
        return self._run.model.axes.year_labels

    @property
    def ssb(self) -> Quantity:
        """By year: spawning biomass, which for most stocks is mature male biomass."""
        return self._run.derived["ssb"]

    @property
    def dynamic_b0(self) -> Quantity:
        """By year: SSB had there been no fishing."""
        return self._run.derived["dynamic_b0"]

    @property
    def recruits(self) -> Quantity:
        """Recruits: (year, sex)."""
        by_sex = self._run.derived["recruits"]
        return Quantity(*(each.reshape(-1, len(self.years)).T for each in by_sex))

    @property
    def numbers(self) -> Floats:
        """Numbers at the start of each season: (year, season, sex, maturity, shell, class)."""
        axes = self._run.model.axes
        shape = (
            axes.years,
            axes.seasons,
            axes.sexes,
            axes.maturities,
            axes.shells,
            axes.classes,
        )
        return self._run.numbers[:-1].reshape(shape)

    @property
    def natural_mortality(self) -> NamedArray:
        """M, per year: (sex, maturity, year, size)."""
        by_state = self._run.rates.natural[:, :: self._run.model.axes.shells].swapaxes(0, 1)
        return self._run.named(by_state, "sex", "maturity", "year", "size")

    @property
    def fishing_mortality(self) -> NamedArray:
        """Fully selected F: (fleet, sex, year, season)."""
        return self._run.named(self._run.rates.fully_selected_f, "fleet", "sex", "year", "season")

    @property
    def selectivity(self) -> NamedArray:
        """The relative chance of capture: (fleet, sex, year, size)."""
        curves = self._run.rates.selectivity[:, :, :-1]
        return self._run.named(curves, "fleet", "sex", "year", "size")

    @property
    def retention(self) -> NamedArray:
        """The share of captured crab that is kept: (fleet, sex, year, size)."""
        curves = self._run.rates.retention[:, :, :-1]
        return self._run.named(curves, "fleet", "sex", "year", "size")

    @property
    def molt_probability(self) -> NamedArray:
        """The chance of molting: (sex, year, size)."""
        molting = self._run.evaluation.state.growing.molting[self._run.model.growth.molt_of]
        return self._run.named(molting, "sex", "year", "size")

    @property
    def growth(self) -> NamedArray:
        """The chance of each size after a molt: (sex, year, size, size_after)."""
        matrices = self._run.evaluation.state.growing.matrices[self._run.model.growth.matrix_of]
        return self._run.named(matrices, "sex", "year", "size", "size_after")

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Every tidy table that has rows, by the name of its file in `tables/`."""
        return tidy_tables(self._run, self)

    @property
    def predictions(self) -> dict[str, Floats]:
        """By kind of data, with a value for each row of the table of that name."""
        return {
            name: table[column]
            for name, table in self.tables.items()
            for column in ("predicted", "probability")
            if column in table
        }

    @property
    def residuals(self) -> dict[str, Floats]:
        """As `predictions`. Catches' and indices' are log(observed / predicted); compositions' are
        standardised as their likelihood has them.
        """
        return {
            name: table["residual"] for name, table in self.tables.items() if "residual" in table
        }

    @cached_property
    def management(self) -> dict[str, Quantity]:
        """The advice for the year after the last; empty where there are no reference points.

        The keys are `mmb`, `b_msy`, `status`, `f_msy`, `f_ofl`, `ofl`, `retained_ofl`, `abc` and
        `abc_p_star`, and if asked for `f_mey`, `b_mey` and `mey`, the profit. An F is the sum over
        the directed fleets. A reopened run keeps the figures that it printed.
        """
        derived = self._run.derived
        own = quantities_in(self._run.stored or {})
        if "ofl" not in derived:
            return own
        table = {}
        for name in ("mmb", "b_msy", "status", "f_msy", "f_ofl", "ofl", "retained_ofl"):
            value, error = derived[f"directed_{name}" if name.startswith("f_") else name]
            table[name] = Quantity(float(value[0]), float(error[0]))
        table |= abcs(table["ofl"], self.case.projection.rule.buffer, self._run.p_star)
        for name in ("f_mey", "b_mey", "mey") if "mey" in derived else ():
            table[name] = Quantity(*(float(each[0]) for each in derived[name]))
        return table | own

    @cached_property
    def management_by_fleet(self) -> dict[str, Quantity]:
        """`f_msy`, `f_ofl` and `ofl`, each by fleet."""
        names = {"f_msy": "f_msy", "f_ofl": "f_ofl", "ofl": "ofl_by_fleet"}
        derived = self._run.derived
        return {key: derived[name] for key, name in names.items() if "ofl" in derived}


def quantities_in(summary: Mapping[str, Any]) -> dict[str, Quantity]:
    """The management quantities of a `summary.yaml`, in which null is what was not computed."""
    return {
        name: Quantity(*(np.nan if pair[key] is None else pair[key] for key in Quantity._fields))
        for name, pair in (summary.get("management") or {}).items()
    }


def run_of(results: Results) -> Run:
    """For the package's own modules: the workings are no part of the public API."""
    return results._run

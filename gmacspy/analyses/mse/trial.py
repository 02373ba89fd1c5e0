"""One procedure on one truth: whether the two can go together, and the estimator for them."""

from typing import NamedTuple

import numpy as np

from gmacspy.advice.basis import checked_buffer
from gmacspy.advice.tac_strategies import chosen_strategies
from gmacspy.advice.tier4.index import survey_of_case
from gmacspy.analyses.mse.chance import Chance
from gmacspy.analyses.mse.estimators import (
    AssessmentFailed,
    Estimator,
    Refit,
    Smoother,
    TruthKnown,
    UsersFunction,
    state_limit,
)
from gmacspy.analyses.mse.fishery import Fishery
from gmacspy.analyses.mse.plan import Procedure
from gmacspy.analyses.mse.refitting import Fit, cold_fit, warm_fit
from gmacspy.analyses.mse.sampling import RECENT, Sample, counterparts, fitted_rows_only
from gmacspy.analyses.mse.truth import TrueModel, Truth
from gmacspy.engines.choice import choose_engine
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError, unsupported
from gmacspy.management.state_strategy import StateLimit
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.model.parameters.table import Kind
from gmacspy.spec.case import Case
from gmacspy.spec.random_effects import refuse_random_effects

_UNLIKE = 0.05
"""Rates at size differ if they do so by this share of the largest."""


class Fitted(NamedTuple):
    """A case at some values of its parameters."""

    case: Case
    values: Floats
    is_fitted: bool = True


class Trial:
    """One procedure on one truth. Making one checks that the two can go together."""

    def __init__(self, shared: TrueModel, procedure: Procedure, assessed: Fitted) -> None:
        self.shared, self.procedure, self._assessed = shared, procedure, assessed
        self.warnings: list[str] = []
        self._model = Model(assessed.case) if procedure.case else shared.model
        self._first_fit: Fit | None = None
        usual = assessed.case.projection.rule.buffer
        self.buffer = checked_buffer(procedure.buffer, usual, self.warnings)
        if procedure.strategy:
            with procedure.fields.blaming("strategy"):
                chosen_strategies([procedure.strategy], {})
            with procedure.fields.blaming("figures"):
                chosen_strategies([procedure.strategy], procedure.figures)
        with procedure.fields.blaming("strategy"):
            self._limit: StateLimit | None = state_limit(
                self._model, procedure, shared.plan, self.warnings
            )

    def estimator(self, truth: Truth, chance: Chance, engine: str | None) -> Estimator:
        """A new one for a replicate. Without an engine, nothing is fitted on the way."""
        procedure = self.procedure
        if procedure.estimator == "truth":
            return TruthKnown(procedure, truth, self._limit, chance)
        if procedure.estimator != "refit":
            return (Smoother if procedure.estimator == "tier4" else UsersFunction)(procedure, truth)
        first = self._fitted(engine) if engine else self._as_given()
        case, derivatives = fitted_rows_only(self._model), choose_engine(engine or "auto")
        return Refit(procedure, case, truth, first, self._limit, derivatives)

    def _as_given(self) -> Fit:
        return Fit(self._model.parameters, self._assessed.values)

    def _fitted(self, engine: str) -> Fit:
        """The fit to the real data with its Hessian, which is the same in every replicate."""
        if not self._first_fit:
            given, on = self._as_given(), (self._model, choose_engine(engine))
            if self._assessed.is_fitted:
                self._first_fit = warm_fit(*on, given.values, given) or given
            else:
                self._first_fit = cold_fit(*on, given.values) or given
        return self._first_fit

    def check(self, truth: Truth) -> None:
        """Try all that a replicate does but the fitting, so that none fails for a bad plan."""
        procedure, shared, year = self.procedure, self.shared, self.shared.years[0]
        field_of = {"refit": "case", "tier4": "index", "function": "function"}
        with procedure.fields.blaming(field_of.get(procedure.estimator, "estimator")):
            if procedure.estimator == "refit":
                refuse_random_effects(self._assessed.case.random_effects, "a yearly refit")
            if procedure.case:
                self._check_other_case()
            if procedure.estimator == "tier4":
                self._check_survey()
            estimator = self.estimator(truth, Chance(0, 0), None)
            if isinstance(estimator, Smoother | UsersFunction):
                try:
                    estimator.estimates()
                except AssessmentFailed as error:
                    raise InputError(f"on the data so far, {error}") from None
            if isinstance(estimator, Refit):
                estimator.add_year(Sample(each, each.blank_rows(year)) for each in shared.series)
                self._check_new_parameters(Objective(Model(estimator.case)).model)
                self._compare_conditions(truth)

    def _check_new_parameters(self, advanced: Model) -> None:
        """Warn if a refit has no parameters with which to follow a new year's data."""
        case, known = advanced.case, {entry.name for entry in self._model.parameters.entries}
        new = [entry for entry in advanced.parameters.entries if entry.name not in known]
        if fixed := [e.fleet for e in new if e.kind == Kind.F_DEVIATION and e.phase <= 0]:
            fleets = ", ".join(case.data.dimensions.fleets[fleet] for fleet in sorted(set(fixed)))
            self.warnings.append(
                f"Its case does not estimate the yearly F of {fleets}, so a refit can't follow "
                "the new catches. Give that F a phase in the control file."
            )
        if not any(entry.kind == Kind.RECRUITMENT_DEVIATION and entry.phase > 0 for entry in new):
            general = case.control.general
            lags = general.last_deviation_year < case.end_year and not self.procedure.keep_lags
            advice = " keep_lags: true moves their last year on." if lags else ""
            self.warnings.append(f"Its case estimates no new recruitment deviations.{advice}")

    def _check_other_case(self) -> None:
        own, true, name = self._assessed.case, self.shared.case, self.shared.plan.name
        if own.settings.peel:
            raise unsupported("refitting a peeled case", None)
        for part in ("last_year", "seasons", "fleets", "sexes", "size_breaks"):
            if getattr(own.data.dimensions, part) != getattr(true.data.dimensions, part):
                raise InputError(
                    f"this case can't take the data of truth {name}, as the two differ in their "
                    f"{part.replace('_', ' ')}"
                )
        paired = counterparts(self.shared.series, fitted_rows_only(self._model))
        if unused := [each.name(true.data) for each in self.shared.series if each not in paired]:
            self.warnings.append(
                f"Its case has no series like these of truth {name}, so it does not get them: "
                f"{'; '.join(unused)}."
            )

    def _check_survey(self) -> None:
        shared, procedure = self.shared, self.procedure
        survey = survey_of_case(shared.case, procedure.indices, shared.plan.weight_unit)
        if not survey.measure.is_weight:
            raise InputError(f"{survey.name} is not a survey of biomass, so it can give no OFL")
        sampled = [f"index {s.numbers[0]} " for s in shared.series if s.kind == "index"]
        if not any(name in survey.name for name in sampled):
            raise InputError(
                f"{survey.name} is not sampled in the years to come, as it was stopped or has no "
                f"row in the last {RECENT} years"
            )
        first, last = procedure.reference_years or (survey.years[0], survey.years[-1])
        if not survey.years[0] <= first <= last <= survey.years[-1]:
            raise InputError(
                f"reference_years must lie within {survey.years[0]} to {survey.years[-1]}",
                procedure.fields.where("reference_years"),
            )
        self.warnings += survey.warnings

    def _compare_conditions(self, truth: Truth) -> None:
        """A refit carries its last year on, so it is biased if the truth lives otherwise."""
        shared = self.shared
        true = shared.fishery.averages.conditions(PLAIN, truth.ahead)
        last = Fishery(shared.ahead, shared.carried_on).averages.conditions(PLAIN, truth.ahead)
        fishing = shared.fishery.averages.future_seasons.any(axis=0)
        pairs = {
            "natural mortality": (true.natural.sum(axis=0), last.natural.sum(axis=0)),
            "growth": (true.transition, last.transition),
            "weight at size": (shared.ahead.axes.weights[-1], shared.model.axes.weights[-1]),
            "selectivity": (true.captured[fishing], last.captured[fishing]),
            "retention": (true.retained[fishing], last.retained[fishing]),
        }
        if unlike := [n for n, (a, b) in pairs.items() if np.abs(a - b).max() > _UNLIKE * b.max()]:
            self.warnings.append(
                f"Truth {shared.plan.name} has the projection file's {' and '.join(unlike)}, "
                f"and the refit carries on other values from its last year. "
                "That will bias it. To avoid this, give the truth conditions: last_year."
            )

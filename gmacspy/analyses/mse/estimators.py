"""The estimators: each turns what it can know of the stock into an OFL."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np

from gmacspy.advice.tac_strategies import state_limits
from gmacspy.advice.tier4.index import survey_of_case
from gmacspy.advice.tier4.rule import Rule
from gmacspy.analyses.mse.chance import Chance, Stream, lognormal_factor
from gmacspy.analyses.mse.fishery import Fishery, directed_only
from gmacspy.analyses.mse.plan import Procedure, TruthPlan
from gmacspy.analyses.mse.refitting import (
    CONVERGED,
    RETRIED,
    Fit,
    cold_fit,
    start_from,
    warm_fit,
)
from gmacspy.analyses.mse.sampling import Sample, Series, counterparts, with_samples
from gmacspy.analyses.mse.truth import Nature, Truth, reference_target
from gmacspy.cases.advance.next_year import NextYear
from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.management.batch import picked, stacked
from gmacspy.management.conditions import Conditions
from gmacspy.management.history import PastYears
from gmacspy.management.reference_points import CLOSED, AtFMsy, ReferencePoints, Stock
from gmacspy.management.smoothing import smooth
from gmacspy.management.state_strategy import StateLimit
from gmacspy.management.survey_scale import SurveyScale
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model, State
from gmacspy.spec.case import Case, Source

NOT_FITTED = "no fit needed"
_RESULTS = ("ofl", "retained_ofl", "mmb", "b_msy", "tac")


class AssessmentFailed(Exception):
    """The estimator has no advice this year. The message says why."""


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """One year's estimates."""

    ofl: float
    retained_ofl: float
    b_msy: float
    status: float  # B / B_MSY, as the control rule took it
    mmb_after: Callable[[float], float]  # at mating, from the catch that was retained
    f_ofl: Floats | None = None  # by fleet
    state_tac: float = math.inf
    fit_status: str = NOT_FITTED


def federal_advice(points: ReferencePoints, stock: Stock, target: AtFMsy) -> dict[str, Any]:
    """The OFL and what goes with it, as fields of an `Assessment`."""
    stock = stock._replace(conditions=directed_only(stock.conditions, points.is_directed))
    at_f_ofl = picked(points.at_f_ofl_by_draw(stacked([stock]), stacked([target])), 0)
    is_open = at_f_ofl.share > 2 * CLOSED
    return {
        "ofl": float(at_f_ofl.year.dead.sum()),
        "retained_ofl": float(at_f_ofl.year.retained * is_open),
        "b_msy": float(target.ssb),
        "status": float(at_f_ofl.year.ssb / target.ssb),
        "f_ofl": at_f_ofl.f * is_open,
    }


def state_limit(
    model: Model, procedure: Procedure, truth: TruthPlan, warnings: list[str]
) -> StateLimit | None:
    """The procedure's State strategy, if it has one, for this model."""
    if not procedure.strategy:
        return None
    units = truth.weight_unit, truth.numbers_unit
    options: dict[str, Any] = {"scale": procedure.scale, "survey": procedure.survey}
    strategies = [procedure.strategy]
    return state_limits(model, strategies, procedure.figures, *units, warnings, **options)[0]


def _state_rule(limit: StateLimit | None, model: Model, state: State) -> Callable[[Floats], float]:
    """The State's TAC from numbers at size, with the base years as this model has them."""
    if limit is None:
        return lambda _: math.inf
    if limit.survey:
        limit = replace(limit, survey=SurveyScale(model, limit.survey.names))
    axes, counted = model.axes, limit.counted(state)
    past = PastYears(model).numbers(PLAIN, state)[:-1].reshape(-1, axes.sexes, axes.states)
    bases = limit.bases(past, counted, axes.year_labels)
    return lambda numbers: float(limit.tac(numbers, counted[-1], bases))


def _mmb_after(
    fishery: Fishery, given: Conditions, numbers: Floats, max_f: float
) -> Callable[[float], float]:
    recruits = given.mean_recruits
    return lambda catch: float(fishery.retaining(given, numbers, recruits, catch, max_f).year.ssb)


class Estimator:
    """One replicate's estimator, which is given each year's data in turn."""

    needs_data = False

    def add_year(self, samples: Iterable[Sample]) -> None:
        """Take in the data of the year that has just passed."""

    def assess(self, year: int, nature: Nature) -> Assessment:
        """Only an estimator that stands for knowing the truth may look at `nature`."""
        raise NotImplementedError


class TruthKnown(Estimator):
    """The true numbers, times an AR(1) lognormal error if it has a CV. B_MSY is the true one."""

    def __init__(
        self, procedure: Procedure, truth: Truth, limit: StateLimit | None, chance: Chance
    ) -> None:
        self._truth, self._sd = truth, math.sqrt(math.log1p(procedure.cv**2))
        years = truth.shared.years
        self._errors = chance.normals(years, Stream.ESTIMATION, procedure.autocorrelation)
        self._state_rule = _state_rule(limit, truth.shared.model, truth.state)

    def assess(self, year: int, nature: Nature) -> Assessment:
        truth, shared = self._truth, self._truth.shared
        numbers = nature.stock.numbers * lognormal_factor(self._sd, self._errors[year])
        return Assessment(
            **federal_advice(shared.points, nature.stock._replace(numbers=numbers), truth.target),
            mmb_after=_mmb_after(shared.fishery, nature.given, numbers, truth.max_f),
            state_tac=self._state_rule(numbers),
        )


class _FromData(Estimator):
    """An estimator that sees only a case, which is advanced each year and given the new rows."""

    needs_data = True

    def __init__(self, procedure: Procedure, case: Case, series: list[Series]) -> None:
        self._procedure, self.case = procedure, case
        self._own_series = counterparts(series, case)

    def add_year(self, samples: Iterable[Sample]) -> None:
        procedure, own = self._procedure, self._own_series
        advanced = NextYear(self.case, procedure.move_windows, procedure.keep_lags).case
        wanted = [Sample(own[series], rows) for series, rows in samples if series in own]
        self.case = with_samples(advanced, wanted)


class Refit(_FromData):
    """The assessment model. It is fitted from its last estimates, and failing that from scratch."""

    def __init__(
        self,
        procedure: Procedure,
        case: Case,
        truth: Truth,
        last: Fit,
        limit: StateLimit | None,
        engine: Engine,
    ) -> None:
        super().__init__(procedure, case, truth.shared.series)
        self._last, self._limit, self._engine, self._max_f = last, limit, engine, truth.max_f
        self.start = last._replace(hessian=None)
        """Where the latest refit started."""

    def assess(self, year: int, nature: Nature) -> Assessment:
        model = Model(self.case)
        start = start_from(model.parameters, self._last)
        self.start = Fit(model.parameters, start)
        fit = warm_fit(model, self._engine, start, self._last)
        if fit and (assessment := self._advice(model, fit, CONVERGED)):
            return assessment
        fit = cold_fit(model, self._engine, start)
        if fit and (assessment := self._advice(model, fit, RETRIED)):
            return assessment
        raise AssessmentFailed("it has no reference points" if fit else "it did not converge")

    def _advice(self, model: Model, fit: Fit, fit_status: str) -> Assessment | None:
        """The advice of a fit, which the next one then starts from. None if it gives no OFL."""
        state, points = model(PLAIN, fit.values), ReferencePoints(model)
        stock = points.stock(PLAIN, state)
        advice = federal_advice(points, stock, reference_target(points, stock))
        if not math.isfinite(advice["ofl"] + advice["status"]):
            return None
        self._last, fishery = fit, Fishery(model, model.case.projection.reference)
        given = fishery.averages.conditions(PLAIN, state)
        return Assessment(
            **advice,
            mmb_after=_mmb_after(fishery, given, stock.numbers, self._max_f),
            state_tac=_state_rule(self._limit, model, state)(stock.numbers),
            fit_status=fit_status,
        )


class _WithoutModel(_FromData):
    """An estimator of the total OFL. Its retained part is a fixed share, unless it gives one."""

    def __init__(self, procedure: Procedure, truth: Truth) -> None:
        super().__init__(procedure, truth.shared.case, truth.shared.series)
        self._weight_unit = truth.shared.plan.weight_unit
        share = procedure.retained_share
        self._retained_share = retained_share(truth) if share is None else share

    def estimates(self) -> Mapping[str, float]:
        """The `ofl`, and any others of `_RESULTS`."""
        raise NotImplementedError

    def assess(self, year: int, nature: Nature) -> Assessment:
        given = self.estimates()
        mmb, b_msy = given.get("mmb", math.nan), given.get("b_msy", math.nan)
        return Assessment(
            ofl=given["ofl"],
            retained_ofl=given.get("retained_ofl", self._retained_share * given["ofl"]),
            b_msy=b_msy,
            status=mmb / b_msy if b_msy else math.nan,
            mmb_after=lambda _: mmb,
            state_tac=given.get("tac", math.inf),
        )


def retained_share(truth: Truth) -> float:
    """Of the dead catch at F_MSY, in the first simulated year."""
    points, stock = truth.shared.points, truth.stock
    given = directed_only(stock.conditions, points.is_directed)
    recruits = given.mean_recruits
    year = points.averages.next_year(PLAIN, given, truth.target.f, stock.numbers, recruits)
    return float(year.retained / year.dead.sum())


class Smoother(_WithoutModel):
    """A survey smoothed by a random walk, under the Tier 4 rule, as `gmacspy tier4` has them."""

    def estimates(self) -> Mapping[str, float]:
        procedure, federal = self._procedure, self.case.projection.rule
        survey = survey_of_case(self.case, procedure.indices, self._weight_unit)
        (stratum,) = survey.strata.values()
        first, last = procedure.reference_years or (survey.years[0], survey.surveyed[-1])
        assert procedure.m
        rule = Rule(
            m=procedure.m,
            gamma=federal.gamma,
            alpha=federal.alpha,
            beta=federal.beta,
            form=procedure.form,
            is_flat=False,
            time_to_fishery=procedure.time_to_fishery,
            is_reference_year=(survey.years >= first) & (survey.years <= last),
        )
        return rule.advice(smooth(*stratum, survey.years).biomass)


class UsersFunction(_WithoutModel):
    """A function of the case with its data to date, which returns a dict of `_RESULTS`."""

    def __init__(self, procedure: Procedure, truth: Truth) -> None:
        super().__init__(procedure, truth)
        assert procedure.function
        self._function = _loaded(*procedure.function)

    def estimates(self) -> Mapping[str, float]:
        try:
            given = self._function(self.case)
        except Exception as error:
            raise AssessmentFailed(f"the function raised {type(error).__name__}: {error}") from None
        if not isinstance(given, Mapping) or "ofl" not in given or given.keys() - set(_RESULTS):
            raise AssessmentFailed(
                f"the function must return a dict of ofl, and any of {', '.join(_RESULTS[1:])}"
            )
        for name, value in given.items():
            if not isinstance(value, int | float | np.number) or not 0 <= float(value) < math.inf:
                raise AssessmentFailed(f"the function gave {value!r:.40} as {name}")
        return {name: float(value) for name, value in given.items()}


def _loaded(source: Source, name: str) -> Callable[[Case], Any]:
    """The file is run afresh for each replicate, so that none sees what another left in it."""
    module = sys.modules["gmacspy_estimator"] = ModuleType("gmacspy_estimator")
    module.__file__ = str(source.path)
    try:
        exec(compile(source.content, source.path, "exec"), vars(module))
    except Exception as error:
        raise InputError(f"{source.path} raised {type(error).__name__}: {error}") from None
    if not callable(function := getattr(module, name, None)):
        raise InputError(f"{source.path} has no function {name}")
    return function

"""The true stock: a fitted model, run on a year at a time as its projections are."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gmacspy.analyses.mse.chance import Chance, Stream, lognormal_factor
from gmacspy.analyses.mse.fishery import Fished, Fishery, last_seasons
from gmacspy.analyses.mse.observing import (
    Observer,
    TrueYear,
    blank_year,
    latest_catchabilities,
    shifted,
)
from gmacspy.analyses.mse.plan import Sampling, TruthPlan
from gmacspy.analyses.mse.sampling import Series, fitted_rows_only, planned_series
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError, unsupported
from gmacspy.estimation.starts import carried_over
from gmacspy.formats.field_paths import unknown
from gmacspy.management.batch import picked, stacked
from gmacspy.management.conditions import AverageYears, Conditions
from gmacspy.management.history import PastYears
from gmacspy.management.msy import Equilibria, recruits_from
from gmacspy.management.reference_points import AtFMsy, ReferencePoints, Stock
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model, State
from gmacspy.spec.case import Case
from gmacspy.spec.projection import FutureRecruitment, Span

_CURVES = {"ricker": FutureRecruitment.RICKER, "beverton-holt": FutureRecruitment.BEVERTON_HOLT}
_USUAL_MAX_F, _MAX_EXPLOITATION = 5.0, 0.95


def reference_target(points: ReferencePoints, stock: Stock) -> AtFMsy:
    """F_MSY and B_MSY of one stock. They are NaN where no F gives the target."""
    stocks = stacked([stock])
    return picked(points.target(PLAIN, stocks, points.find_target(stocks)), 0)


class TrueModel:
    """What all replicates of a truth share. Making one checks the truth's part of the plan."""

    def __init__(
        self, plan: TruthPlan, case: Case, sampling: Sequence[Sampling], years: int
    ) -> None:
        self.plan, self.model = plan, Model(case)
        self.case = fitted_rows_only(self.model)
        self.years = range(case.end_year + 1, case.end_year + 1 + years)
        if case.settings.peel:
            reason = "the peeled years' data would follow the truth's. Use a run of all the years"
            raise unsupported("a peeled run as a truth", plan.fields.where("run"), reason)
        self.series = self._series(sampling)
        """The data that the stock goes on giving."""
        projection, new = case.projection, Span(self.years[0], self.years[0])
        averaging = replace(projection.future, fishing=projection.reference.fishing)
        self.carried_on = replace(
            averaging, mortality=new, season_shares=new, growth=new, selectivity=new
        )
        """The conditions of the last year as `advance` carries them on, which a refit assumes."""
        averaging = self.carried_on if plan.conditions == "last_year" else averaging
        self.ahead = blank_year(self.case, self.series, averaging.growth.first)
        """The model with one more year, by which the stock lives and is sampled."""
        self.fishery = Fishery(self.ahead, averaging)
        self.points = ReferencePoints(self.model)
        self.past = PastYears(self.model)
        self.recruitment_years = self._recruitment_years()
        self.size_drifts = self._size_drifts()
        for event in plan.mortality_events:
            if outside := [year for year in event.years if year not in self.years]:
                span = f"{self.years[0]} to {self.years[-1]}"
                raise InputError(f"{outside[0]} is not a simulated year: {span}", event.where)

    def _recruitment_years(self) -> Span:
        """Those that are resampled, or whose mean is taken."""
        asked, projection = self.plan.recruitment, self.case.projection
        span = projection.reference.recruitment
        if asked.years:
            span = Span(*asked.years)
        elif asked.kind == "resample":
            span = projection.recruitment.years
        years, where = self.case.data.dimensions.years, self.plan.fields.where("recruitment")
        if not years[0] <= span.first <= span.last <= years[-1]:
            raise InputError(
                f"the years of recruitment, {span.first} to {span.last}, must lie within the "
                f"model's: give recruitment as {{type: {asked.kind}, years: [{years[0]}, "
                f"{years[-1]}]}} or with fewer years",
                where,
            )
        if asked.kind in _CURVES:
            if not 1 <= (asked.lag or projection.recruitment.lag) <= len(years):
                raise InputError(f"a stock-recruit curve needs a lag of 1 to {len(years)}", where)
            if projection.rule.tier != 3:
                reason = "the curve is the one that makes F35% F_MSY"
                raise unsupported("a stock-recruit curve for a Tier 4 stock", where, reason)
        return span

    def _size_drifts(self) -> dict[int, float]:
        fleets, drifts = self.case.data.dimensions.fleets, {}
        for drift in self.plan.selectivity_drifts:
            if drift.name not in fleets:
                raise unknown(
                    f"there is no fleet {drift.name[:40]}", drift.name, fleets, drift.where
                )
            drifts[fleets.index(drift.name)] = drift.per_year
        return drifts

    def _series(self, sampling: Sequence[Sampling]) -> list[Series]:
        projection, first = self.case.projection, self.model.axes.first_year
        span = projection.reference.fishing
        recent = self.model.fishing.seasons_fished[span.first - first : span.last + 1 - first]
        goes_on = recent.any(axis=(0, 1)) | ~np.array(projection.is_bycatch)
        series = planned_series(self.case, sampling, last_seasons(self.model) & goes_on)
        sampled = [str(each.numbers[0]) for each in series if each.kind == "index"]
        for drift in self.plan.catchability_drifts:
            if drift.name not in sampled:
                raise InputError(
                    f"index {drift.name} is not sampled in the years to come. Those that are: "
                    f"{', '.join(dict.fromkeys(sampled)) or 'none'}",
                    drift.where,
                )
        return series


class Nature(NamedTuple):
    """What one year brings, whatever is caught."""

    m_multiplier: float
    size_shifts: dict[int, float]
    given: Conditions  # by which the stock lives
    stock: Stock  # as the control rule sees it, under the conditions of the reference points


class Truth:
    """One replicate's stock. Its F_MSY and B_MSY stay those of its parameters as fitted."""

    def __init__(self, shared: TrueModel, values: Floats, chance: Chance) -> None:
        self.shared, self._chance, model = shared, chance, shared.model
        self.state = state = model(PLAIN, values)
        self.stock = shared.points.stock(PLAIN, state)
        self.target = reference_target(shared.points, self.stock)
        if not (np.isfinite(self.target.f).all() and self.target.ssb > 0):
            raise InputError("this truth has no reference points: no directed F gives the target")
        self.numbers: Floats = self.stock.numbers
        self.mmb: list[float] = model.ssb(PLAIN, state.history).tolist()
        is_directed = shared.fishery.is_directed
        self.last_catch = float(shared.past.catches(PLAIN, state)[0][is_directed, -1].sum())
        usual = max(_USUAL_MAX_F, 2.0 * float(self.target.f @ is_directed))
        self.max_f = shared.plan.max_f or usual
        if model.axes.exploited.any():
            self.max_f = min(self.max_f, _MAX_EXPLOITATION)
        names = [entry.name for entry in model.parameters.entries]
        self.ahead = shared.ahead(PLAIN, carried_over(shared.ahead.parameters, names, values))
        self._given = shared.fishery.averages.conditions(PLAIN, self.ahead)
        self._past_recruits = state.recruits.by_sex[
            shared.points.averages.years_of(shared.recruitment_years)
        ]
        asked, usual_recruits = shared.plan.recruitment, model.case.projection.recruitment
        rho = asked.autocorrelation
        rho = usual_recruits.autocorrelation if rho is None else rho
        self._sigma = usual_recruits.sigma if asked.sigma is None else asked.sigma
        self._lag = asked.lag or usual_recruits.lag
        self._deviations = chance.normals(shared.years, Stream.RECRUITS, rho)
        if kind := _CURVES.get(asked.kind):
            self._curve = Equilibria(shared.points, kind, self.stock.conditions, self.target).curve

    @cached_property
    def observer(self) -> Observer:
        shared, averages = self.shared, self.shared.fishery.averages
        years = averages.years_of(averages.averaging.selectivity)
        q = latest_catchabilities(shared.model, self.state)
        return Observer(shared.ahead, self.ahead, shared.series, q, years)

    def recruits(self, year: int) -> Floats:
        """By sex: a past year's, their mean, or a mean or a curve times exp(e - sigma^2 / 2)."""
        kind, past = self.shared.plan.recruitment.kind, self._past_recruits
        if kind == "resample":
            return past[int(self._chance(year, Stream.RECRUITS).uniform() * len(past))]
        mean = past.mean(axis=0)
        if kind == "mean":
            return mean
        if kind in _CURVES:
            total = recruits_from(_CURVES[kind], self._curve, np.asarray(self.mmb[-self._lag]))
            mean = total * mean / mean.sum()
        return mean * lognormal_factor(self._sigma, self._deviations[year])

    def nature(self, year: int) -> Nature:
        shared, ahead = self.shared, year - self.shared.years[0] + 1
        multiplier = math.prod(
            event.multiplier
            for number, event in enumerate(shared.plan.mortality_events)
            if year in event.years
            or self._chance(year, Stream.MORTALITY, number).uniform() < event.chance
        )
        shifts = {fleet: ahead * drift for fleet, drift in shared.size_drifts.items()}
        given, of_rule = self._given, self.stock.conditions
        if multiplier != 1 or shifts:

            def changed(averages: AverageYears, state: State) -> Conditions:
                state = shifted(averages.model, state, shifts)
                state = state._replace(mortality=multiplier * state.mortality)
                return averages.conditions(PLAIN, state)

            given = changed(shared.fishery.averages, self.ahead)
            of_rule = changed(shared.points.averages, self.state)
        stock = self.stock._replace(conditions=of_rule, numbers=self.numbers)
        return Nature(float(multiplier), shifts, given, stock)

    def step(self, year: int, nature: Nature, recruits: Floats, fished: Fished) -> TrueYear:
        """Move on to the next year. Returns the year that has passed, to draw its data from."""
        shared, given, ahead = self.shared, nature.given, year - self.shared.years[0] + 1
        drifts = shared.plan.catchability_drifts
        passed = TrueYear(
            year=year,
            numbers=self.numbers,
            recruits=recruits[:, None] * given.entering,
            transition=given.transition,
            rates=shared.fishery.averages.next_rates(PLAIN, given, fished.f),
            f=fished.f,
            is_open=bool(fished.f @ shared.fishery.is_directed > 0),
            size_shifts=nature.size_shifts,
            q_factors={int(each.name): (1.0 + each.per_year) ** ahead for each in drifts},
        )
        self.numbers = fished.year.numbers
        self.mmb.append(float(fished.year.ssb))
        return passed

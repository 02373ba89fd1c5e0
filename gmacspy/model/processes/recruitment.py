"""Recruitment: its sizes, its number and sex ratio by year, and the likelihood of those numbers."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Linear, Namespace
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.variation import Values
from gmacspy.model.special import HALF_LOG_2PI, logistic
from gmacspy.spec.case import Case
from gmacspy.spec.control import InitialState
from gmacspy.spec.versions import Residuals

if TYPE_CHECKING:
    from gmacspy.model.model import Model, State


class RecruitSizes:
    """The size distribution of recruits: a gamma, cut to the classes that they can enter."""

    def __init__(self, case: Case, axes: Axes, positions: Positions) -> None:
        self._axes, self._tanner = axes, case.control.general.tanner_recruit_sizes
        self.inputs = positions.recruit_sizes
        by_sex = np.reshape(self.inputs, (axes.sexes, 2)).T[:, :, None]
        self._males = [Gather(np.broadcast_to(column[0], column.shape)) for column in by_sex]
        self._offsets = [Gather(column) for column in by_sex]
        self._is_female = np.arange(axes.sexes)[:, None]
        largest = np.array(case.control.biology.recruit_classes)[:, None]
        sizes = np.arange(axes.classes)
        self._enters = (sizes < largest).astype(float)
        self._pooled = (np.minimum(sizes, largest - 1)[:, :, None] == sizes).astype(float)

    def __call__(self, xp: Namespace, values: Array) -> Array:
        """(sex, class)"""
        axes = self._axes
        mean, scale = (xp.gather(values, each) for each in self._males)
        if axes.sexes == 2:
            offsets = [xp.exp(xp.gather(values, each) * self._is_female) for each in self._offsets]
            mean, scale = mean * offsets[0], scale * offsets[1]
        if self._tanner:
            # The density above the smallest size, with all larger recruits in the last class.
            above = axes.sizes + 0.5 * (axes.sizes[1] - axes.sizes[0]) - axes.sizes[0]
            density = xp.exp((mean / xp.square(scale) - 1.0) * np.log(above) - above / scale)
            shares = xp.sum(density[:, :, None] * self._pooled, axis=1)
        else:
            below = xp.gammainc(mean / scale, axes.breaks / scale)
            shares = (below[:, 1:] - below[:, :-1]) * self._enters
        return shares / xp.sum(shares, axis=1, keepdims=True)


class Recruits(NamedTuple):
    log_mean: Array  # (year,)
    log_level: Array  # (year,): of the average over the sexes
    sex_logit: Array  # (year,)
    by_sex: Array  # (year, sex)


class YearlyRecruits:
    """Recruits by year and sex: sexes x exp(mean + deviation) x the sex's logistic share."""

    def __init__(self, case: Case, axes: Axes, positions: Positions, values: Values) -> None:
        self._axes = axes
        years, count = range(axes.years), len(positions.parameters)
        unfished = case.control.general.initial_state == InitialState.UNFISHED
        varying = (values.index(values.in_year(positions.log_mean, year)) for year in years)
        self._mean = Gather([positions.log_r0] * axes.years if unfished else list(varying))

        def by_year(indices: dict[int, int]) -> Linear:
            return Linear.at(list(indices), list(indices.values()), 1.0, (axes.years, count))

        self.deviations = by_year(positions.recruitment_deviations)
        self._logits = by_year(positions.sex_ratios)
        self.receives = ((axes.maturity_of == axes.maturities - 1) & (axes.shell_of == 0)) * 1.0
        """By group. With four groups a sex and no terminal molt, recruits may be added twice."""
        twice = case.version.behaviour.recruits_twice and not case.control.general.terminal_molt
        if axes.maturities == axes.shells == 2 and twice and not case.is_repaired("recruits-twice"):
            self.receives = (axes.shell_of == 0) * 1.0
        self._sex_of_group = Gather(axes.sex_of)

    def __call__(self, xp: Namespace, parameters: Array, values: Array) -> Recruits:
        log_mean = xp.gather(values, self._mean)
        log_level = log_mean + xp.apply(self.deviations, parameters)
        logit = xp.apply(self._logits, parameters)
        by_sex = xp.reshape(xp.exp(log_level), (-1, 1))
        if self._axes.sexes == 2:
            by_sex = 2.0 * by_sex * logistic(xp, xp.reshape(logit, (-1, 1)) * np.array([1.0, -1.0]))
        return Recruits(log_mean, log_level, logit, by_sex)

    def by_state(self, xp: Namespace, sizes: Array) -> Array:
        """(sex, state): where one recruit of each sex enters."""
        by_group = xp.gather(sizes, self._sex_of_group) * self.receives[:, None]
        return xp.reshape(by_group, (self._axes.sexes, self._axes.states))


def beverton_holt(depletion: Array, r0: Array, h: Array) -> Array:
    """R = 4 h R0 D / (1 - h + (5 h - 1) D), where h is steepness and D = SSB / unfished SSB."""
    return 4.0 * h * r0 * depletion / (1.0 - h + (5.0 * h - 1.0) * depletion)


def bias_ramp(years: Array, ramp: tuple[int, ...]) -> Floats:
    """The share of the lognormal bias correction that each year is meant to get."""
    start, full, hold, end = ramp
    rising = (years - start) / max(full - start, 1)
    falling = 1.0 - (years - hold) / max(end - hold, 1)
    stages = [years <= start, years <= full, years <= hold, years <= end]
    return np.select(stages, [0.0, rising, 1.0, falling], 0.0)


class StockRecruit:
    """Recruitment's residuals about its mean or a Beverton-Holt curve, which are normal.

    residual = log R - (1 - rho) log(expected R) - rho log(last year's R) + bias sigma^2 / 2

    Where recruitment is a random effect, the residuals have no bias correction, and no likelihood
    here.
    """

    def __init__(self, model: "Model") -> None:
        case, axes, positions, growth = model.case, model.axes, model.positions, model.growth
        general, years = case.control.general, np.arange(axes.years)
        self._axes, self.uses_curve = axes, general.beverton_holt
        # GMACS gives every year after the first the second year's correction.
        ramp_years = years if case.is_repaired("bias-ramp") else np.minimum(years, 1)
        self._half_bias = 0.5 * bias_ramp(axes.first_year + ramp_years, general.bias_ramp)
        self._compared = case.version.behaviour.residuals
        self._is_random = model.random_effects.has_recruitment
        if self._is_random:
            self._half_bias = np.zeros(axes.years)
        if case.is_repaired("recruitment-residuals") or self._is_random:
            self._compared = Residuals.MEAN_OF_SEXES
        self._all_molt = axes.shells == 1 and not case.is_repaired("per-recruit-molting")
        self._later = (years > 0) * 1.0
        self._counted = self._later if self.uses_curve else np.ones(axes.years)
        if general.terminal_molt and self._compared == Residuals.MALES:
            self._counted = np.zeros(axes.years)
        self._previous = Gather(np.maximum(years - 1, 0))
        self._log_sigma, self._rho = Gather(positions.log_sigma), Gather(positions.autocorrelation)
        self._log_r0, self._steepness = Gather(positions.log_r0), Gather(positions.steepness)
        self._matrices = Gather([rows[0] for rows in growth.matrices_by_sex])
        self._molting = Gather(growth.molt_of[:, 0])
        first_groups = [axes.group(sex) for sex in range(axes.sexes)]
        self._mortality = Gather(model.mortality.row_of[0, first_groups])
        both = general.male_ssb_share < 0 and case.version.behaviour.negative_lambda_in_curve
        shares = np.ones(axes.sexes) if both else axes.ssb_shares
        weights = shares[:, None] * axes.mature * axes.weights[0, first_groups]
        self._spawning = Linear(weights.reshape(1, -1))

    def _biomass_per_recruit(self, xp: Namespace, state: "State") -> Array:
        """Unfished SSB per recruit. With one shell condition GMACS lets every crab molt here."""
        growing, sizes = state.growing, state.recruit_sizes
        survival = xp.exp(-xp.gather(state.mortality, self._mortality))
        matrices, identity = xp.gather(growing.matrices, self._matrices), np.eye(self._axes.classes)
        if not self._all_molt:
            molts = xp.gather(growing.molting, self._molting)[:, :, None]
            matrices = identity + molts * (matrices - identity)
        # With one shell condition crab grow before they die, and with two after.
        yearly = matrices * xp.expand_dims(survival, 1 if self._axes.shells == 1 else 2)
        numbers = xp.linalg.solve(xp.swapaxes(identity - yearly, 1, 2), sizes[:, :, None])
        return xp.apply(self._spawning, xp.ravel(numbers))

    def log_curve(self, xp: Namespace, state: "State", ssb: Array) -> Array:
        """By year: the log of Beverton-Holt recruitment from last year's SSB."""
        parameters = state.parameters
        steepness = xp.gather(parameters, self._steepness)
        r0 = xp.exp(xp.gather(parameters, self._log_r0))
        unfished = r0 * self._biomass_per_recruit(xp, state)
        depletion = xp.gather(ssb, self._previous) / unfished
        return xp.log(beverton_holt(depletion, r0, steepness))

    def __call__(self, xp: Namespace, state: "State", expected: Array) -> tuple[Array, Array]:
        """The residuals by year about these logarithms, and their negative log-likelihood."""
        parameters, recruits = state.parameters, state.recruits
        log_sigma = xp.gather(parameters, self._log_sigma)
        variance = xp.exp(2.0 * log_sigma)
        level = recruits.log_level
        if self._compared == Residuals.BOTH_SEXES:
            level = level + np.log(self._axes.sexes)
        elif self._compared == Residuals.MALES:
            level = xp.log(xp.dot(recruits.by_sex, np.eye(self._axes.sexes)[0]))
            first = xp.gather(parameters, self._log_r0) * (1.0 - self._later)
            expected = expected * self._later + first
        carried = (xp.gather(level, self._previous) - expected) * self._later
        residuals = level - expected - xp.gather(parameters, self._rho) * carried
        residuals = (residuals + variance * self._half_bias) * self._counted
        if self._is_random:
            return residuals, np.zeros(())
        squares = 0.5 * xp.dot(residuals, residuals) / variance
        return residuals, squares + self._axes.years * (log_sigma + HALF_LOG_2PI)

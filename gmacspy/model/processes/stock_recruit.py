"""Recruitment's residuals about its mean or about a Beverton-Holt curve, and their likelihood."""

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Linear, Namespace
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.processes.growth import Growing, Growth
from gmacspy.model.processes.recruitment import Recruits
from gmacspy.model.special import HALF_LOG_2PI
from gmacspy.spec.case import Case
from gmacspy.spec.versions import Residuals


def bias_ramp(years: Array, ramp: tuple[int, ...]) -> Floats:
    """The share of the lognormal bias correction that each year is meant to get."""
    start, full, hold, end = ramp
    rising = (years - start) / max(full - start, 1)
    falling = 1.0 - (years - hold) / max(end - hold, 1)
    stages = [years <= start, years <= full, years <= hold, years <= end]
    return np.select(stages, [0.0, rising, 1.0, falling], 0.0)


class StockRecruit:
    """residual = log R - (1 - rho) log(expected R) - rho log(last year's R) + bias sigma^2 / 2"""

    def __init__(
        self, case: Case, axes: Axes, positions: Positions, growth: Growth, mortality_rows: Array
    ) -> None:
        general, years = case.control.general, np.arange(axes.years)
        self._axes, self.uses_curve = axes, general.beverton_holt
        # GMACS gives every year after the first the second year's correction.
        self._half_bias = 0.5 * bias_ramp(axes.first_year + np.minimum(years, 1), general.bias_ramp)
        self._compared = case.version.behaviour.residuals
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
        self._mortality = Gather(mortality_rows[0, first_groups])
        share = general.male_ssb_share
        both = share < 0 and case.version.behaviour.negative_lambda_in_curve
        shares = np.array([1.0, 1.0] if both else [share, 1.0 - share])[: axes.sexes]
        weights = shares[:, None] * axes.mature * axes.weights[0, first_groups]
        self._spawning = Linear(weights.reshape(1, -1))

    def _biomass_per_recruit(
        self, xp: Namespace, growing: Growing, mortality: Array, sizes: Array
    ) -> Array:
        """Unfished. With one shell condition GMACS lets every crab molt here."""
        survival = xp.exp(-xp.gather(mortality, self._mortality))
        matrices, identity = (
            xp.gather(growing.matrices, self._matrices),
            np.eye(self._axes.classes),
        )
        if self._axes.shells == 1:
            yearly = matrices * survival[:, None, :]
        else:
            molts = xp.gather(growing.molting, self._molting)[:, :, None]
            yearly = survival[:, :, None] * (identity + molts * (matrices - identity))
        numbers = xp.linalg.solve(xp.swapaxes(identity - yearly, 1, 2), sizes[:, :, None])
        return xp.apply(self._spawning, xp.ravel(numbers))

    def log_curve(
        self,
        xp: Namespace,
        parameters: Array,
        ssb: Array,
        growing: Growing,
        mortality: Array,
        sizes: Array,
    ) -> Array:
        """The log of Beverton-Holt recruitment from last year's SSB."""
        steepness, r0 = (
            xp.gather(parameters, self._steepness),
            xp.exp(xp.gather(parameters, self._log_r0)),
        )
        compensation = 4.0 * steepness / (1.0 - steepness)
        unfished = r0 * self._biomass_per_recruit(xp, growing, mortality, sizes)
        depletion = xp.gather(ssb, self._previous) / unfished
        return xp.log(compensation * r0 * depletion / (1.0 + (compensation - 1.0) * depletion))

    def __call__(
        self, xp: Namespace, parameters: Array, recruits: Recruits, expected: Array
    ) -> tuple[Array, Array]:
        """The residuals by year, and their negative log-likelihood."""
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
        residuals = residuals + variance * self._half_bias
        residuals = residuals * self._counted
        squares = 0.5 * xp.dot(residuals, residuals) / variance
        return residuals, squares + self._axes.years * (log_sigma + HALF_LOG_2PI)

"""The Tier 4 control rule, applied to a smoothed survey.

    F_MSY = gamma M, and s = B / B_MSY
    F_OFL = F_MSY                                   if s > 1            (level a)
          = F_MSY (s - alpha) / (1 - alpha)         if beta < s <= 1    (level b)
          = 0                                       otherwise           (level c)

With S the smooth, the biomass at the fishery is S exp(-M time_to_fishery), and the OFL is a share
of that in the last year. B and B_MSY are taken in one of two ways:

- B is the biomass at the fishery, and B_MSY the mean of S over the reference years.
- Both are at mating: (biomass at the fishery - catch) exp(-M time_to_mating). The last year's catch
  is the OFL, so F_OFL and B are solved for together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gmacspy.engines.plain import PLAIN
from gmacspy.management.advice import level
from gmacspy.management.derived import Quantity
from gmacspy.management.smoothing import Smooth
from gmacspy.model.indexing.arrays import Floats, Mask
from gmacspy.model.processes.mortality import baranov_fraction

FORMS: dict[str, Callable[[float, float], float]] = {
    "linear": lambda f, m: f,
    "baranov": lambda f, m: f * float(baranov_fraction(PLAIN, f + m)),
    "exponential": lambda f, m: -math.expm1(-f),
}
"""The OFL as a share of the biomass at the fishery, from F_OFL and M."""


class Mating(NamedTuple):
    """What lies between the fishery and mating."""

    catch: Floats  # by year of the smooth; NaN where it is not known
    time: float  # in years


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Each `smoothed` argument is the smooth's biomass by year."""

    m: float
    gamma: float
    alpha: float
    beta: float
    form: str
    is_flat: bool  # F_OFL is F_MSY whatever the status
    time_to_fishery: float
    is_reference_year: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))
    mating: Mating | None = None

    @property
    def f_msy(self) -> float:
        return self.gamma * self.m

    def summary(self) -> dict[str, object]:
        return {
            "m": self.m,
            "gamma": self.gamma,
            "alpha": self.alpha,
            "beta": self.beta,
            "form": self.form,
            "flat": self.is_flat,
            "time_to_fishery": self.time_to_fishery,
            "time_to_mating": self.mating.time if self.mating else None,
        }

    def at_fishery(self, smoothed: Floats) -> Floats:
        return smoothed * math.exp(-self.m * self.time_to_fishery)

    def at_mating(self, smoothed: Floats) -> Floats:
        assert self.mating
        left = self.at_fishery(smoothed) - self.mating.catch
        return left * math.exp(-self.m * self.mating.time)

    def _fished_at(self, smoothed: Floats, f: float) -> dict[str, float]:
        """The advice if F_OFL were `f`."""
        biomass = float(self.at_fishery(smoothed)[-1])
        ofl = biomass * FORMS[self.form](f, self.m)
        history = smoothed
        if self.mating:
            biomass = (biomass - ofl) * math.exp(-self.m * self.mating.time)
            history = self.at_mating(smoothed)
        b_msy = float(history[self.is_reference_year].mean())
        return {
            "mmb": biomass,
            "b_msy": b_msy,
            "status": biomass / b_msy,
            "f_msy": self.f_msy,
            "f_ofl": f,
            "ofl": ofl,
        }

    def level(self, smoothed: Floats) -> str:
        """As for a fit: a if F_MSY leaves over B_MSY, c if no fishing leaves beta B_MSY or less."""
        # With a sigma of 0 the status is 1, and rounding error must not pick its side.
        fished = round(self._fished_at(smoothed, self.f_msy)["status"], 12)
        if fished > 1 or self.is_flat:
            return level(fished, self.beta)
        return "b" if self._fished_at(smoothed, 0.0)["status"] > self.beta else "c"

    def advice(self, smoothed: Floats, at_level: str | None = None) -> dict[str, float]:
        """B as `mmb`, B_MSY, status, F_MSY, F_OFL and the OFL. `at_level` fixes the rule's part."""
        at_level = at_level or self.level(smoothed)
        if self.is_flat or at_level == "a":
            return self._fished_at(smoothed, self.f_msy)
        if at_level == "c":
            return self._fished_at(smoothed, 0.0)

        def off_the_slope(share: float) -> float:
            status = self._fished_at(smoothed, share * self.f_msy)["status"]
            return share - max(status - self.alpha, 0.0) / (1.0 - self.alpha)

        return self._fished_at(smoothed, self.f_msy * brentq(off_the_slope, 0.0, 2.0, xtol=1e-15))

    def with_errors(self, smooth: Smooth) -> dict[str, Quantity]:
        """The advice with standard errors by the delta method. M and the catch are taken as known.

        The rule has a kink at B_MSY and a jump at beta. Derivatives are those of the level that
        the estimate lies in, so that no step of the differences crosses to another.
        """
        at_level, step = self.level(smooth.biomass), 1e-6
        values = self.advice(smooth.biomass, at_level)

        def moved(shift: Floats) -> Floats:
            return np.array(list(self.advice(smooth.biomass * np.exp(shift), at_level).values()))

        shifts = step * np.eye(len(smooth.years))
        slopes = np.array([moved(shift) - moved(-shift) for shift in shifts]) / (2.0 * step)
        variances = np.sum(slopes * (smooth.covariance @ slopes), axis=0)
        errors = np.sqrt(np.maximum(variances, 0.0))
        errors[errors < 1e-7 * np.abs(list(values.values()))] = 0.0  # rounding error
        return {
            name: Quantity(value, error)
            for (name, value), error in zip(values.items(), errors.tolist(), strict=True)
        }

"""Stock-recruit curves for projections, and equilibrium yield.

As in GMACS, a curve is not fitted to the estimated recruits. It is the one under which the F_MSY
proxy gives the most retained catch and leaves B_MSY.
"""

from typing import NamedTuple

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.conditions import Conditions
from gmacspy.management.reference_points import AtFMsy, ReferencePoints
from gmacspy.model.indexing.arrays import Array, Floats
from gmacspy.spec.projection import FutureRecruitment

CURVES = (FutureRecruitment.RICKER, FutureRecruitment.BEVERTON_HOLT)


class RecruitCurve(NamedTuple):
    """Ricker's alpha S exp(-beta S), or alpha S / (beta + S), which with beta = 0 is a constant."""

    alpha: Array
    beta: Array


class Equilibria:
    """Recruits are counted over both sexes. Leading axes, such as draws, are carried through."""

    def __init__(
        self, points: ReferencePoints, kind: FutureRecruitment, given: Conditions, target: AtFMsy
    ) -> None:
        self._points, self._given, self._target, self._kind = points, given, target, kind
        self.curve = self._curve()

    def _per_recruit(self, multiple: Array) -> tuple[Floats, Floats]:
        """SSB and retained catch, at a multiple of F_MSY."""
        f = self._points.scaled(PLAIN, self._target.f, np.asarray(multiple))
        year = self._points.averages.in_equilibrium(PLAIN, self._given, f)
        recruits = self._given.mean_recruits.sum(axis=-1)
        return year.ssb / recruits, year.retained / recruits

    def _curve(self) -> RecruitCurve:
        b_msy = self._target.ssb
        if self._kind not in CURVES:
            return RecruitCurve(self._given.mean_recruits.sum(axis=-1), 0.0 * b_msy)
        ssb = self._per_recruit(1.0)[0]
        above, below = self._per_recruit(1.0 + 1e-5), self._per_recruit(1.0 - 1e-5)
        ssb_slope, yield_slope = (np.log(a / b) for a, b in zip(above, below, strict=True))
        if self._kind == FutureRecruitment.RICKER:
            compensation = ssb_slope / (ssb_slope - yield_slope)
            return RecruitCurve(np.exp(compensation) / ssb, compensation / b_msy)
        # Past the peak of yield per recruit no such curve exists; the nearest is the flat one.
        beta = b_msy * np.maximum(-yield_slope / ssb_slope, 0.0)
        return RecruitCurve((b_msy + beta) / ssb, beta)

    def at(self, multiple: Array) -> tuple[Floats, Floats]:
        """Equilibrium SSB and retained catch, at a multiple of F_MSY."""
        (ssb, catch), (alpha, beta) = self._per_recruit(multiple), self.curve
        if self._kind == FutureRecruitment.RICKER:
            recruits = np.maximum(np.log(alpha * ssb) / (beta * ssb), 0.0)
        else:
            recruits = np.maximum(alpha - beta / ssb, 0.0)
        return recruits * ssb, recruits * catch


def recruits_from(kind: FutureRecruitment, curve: RecruitCurve, ssb: Floats) -> Floats:
    if kind == FutureRecruitment.RICKER:
        return curve.alpha * ssb * np.exp(-curve.beta * ssb)
    return curve.alpha * ssb / (curve.beta + ssb)

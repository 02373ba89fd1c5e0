"""Priors of the estimated parameters, as negative log densities."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from gmacspy.errors import InputError
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Linear, Namespace
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.model.special import HALF_LOG_2PI
from gmacspy.spec.case import Case
from gmacspy.spec.parameters import Prior
from gmacspy.spec.repairs import Repair

_DEFECTS: dict[Kind, Repair] = {
    Kind.GEAR: "curve-beta-prior",
    Kind.DISPERSION: "dispersion-prior",
    Kind.ADDITIONAL_CV: "additional-cv-prior",
}
"""Repaired, the prior of each of these logarithms is one on its natural value, as written."""


@dataclass(frozen=True)
class _Density:
    type: Prior
    first: float
    second: float
    unlogged: bool  # it applies to exp(parameter)
    lower: float  # a beta density is of the position between these
    upper: float


def _density(entry: Entry, early: bool, is_repaired: bool) -> _Density:
    """A parameter's prior. `early` versions take the control file's values as they stand."""
    assert entry.line
    line = entry.line
    first, second = line.prior_1, line.prior_2
    logged = entry.logged and entry.kind in (Kind.DISPERSION, Kind.RECRUITMENT) and not is_repaired
    leading = early and line.vector in ("theta", "Grwth")
    if logged:
        with np.errstate(all="ignore"):
            first, second = np.log([first, second])
    if line.prior == Prior.UNIFORM and not leading:
        first, second = (entry.lower, entry.upper) if logged else (line.lower, line.upper)
    if line.prior == Prior.UNIFORM and second <= first:
        raise InputError("this uniform prior's second value must be above its first", entry.where)
    positive = {Prior.UNIFORM: (), Prior.NORMAL: (second,)}.get(line.prior, (first, second))
    if not all(value > 0 for value in positive) or not math.isfinite(first + second):
        need = "above 1, as they are logged" if logged else "above 0"
        which = "SD must be" if line.prior == Prior.NORMAL else "two values must be"
        raise InputError(f"the {line.prior.name.lower()} prior's {which} {need}", entry.where)
    unlogged = entry.logged and not logged
    limits = (line.lower, line.upper) if is_repaired else (entry.lower, entry.upper)
    limits = (0.0, 1.0) if early and not leading else limits
    return _Density(line.prior, first, second, unlogged, *limits)


def _constant(density: _Density) -> float:
    first, second = density.first, density.second
    if density.type == Prior.UNIFORM:
        return math.log(second - first)
    if density.type == Prior.BETA:
        return math.lgamma(first) + math.lgamma(second) - math.lgamma(first + second)
    if density.type == Prior.GAMMA:
        return math.lgamma(first) - first * math.log(second)
    return HALF_LOG_2PI + math.log(second)


class _Family:
    """All priors of one type. As in ADMB, a value outside the density's support costs nothing."""

    def __init__(self, densities: dict[int, _Density], count: int) -> None:
        self._type = next(iter(densities.values())).type
        self._parameters, self._place = Gather([*densities]), Linear.summing([*densities], count)
        self._first, self._second, self._unlogged, self._lower, self._upper = (
            np.array([getattr(each, name) for each in densities.values()])
            for name in ("first", "second", "unlogged", "lower", "upper")
        )
        self._constants = np.array([_constant(each) for each in densities.values()])

    def __call__(self, xp: Namespace, parameters: Array) -> Array:
        x, first, second = xp.gather(parameters, self._parameters), self._first, self._second
        if self._unlogged.any():
            x = xp.where(self._unlogged, xp.exp(x * self._unlogged), x)
        if self._type == Prior.NORMAL:
            return xp.apply(self._place, xp.square(x - first) * (0.5 / second**2) + self._constants)
        if self._type == Prior.BETA:
            x = (x - self._lower) / (self._upper - self._lower)
        inside = (x > 0) & (x < (1.0 if self._type == Prior.BETA else np.inf))
        x = xp.where(inside, x, 0.5)
        log_x = xp.log(x)
        if self._type == Prior.LOGNORMAL:
            density = log_x + xp.square(log_x - np.log(first)) * (0.5 / second**2)
        elif self._type == Prior.GAMMA:
            density = second * x - (first - 1.0) * log_x
        else:
            density = (1.0 - first) * log_x + (1.0 - second) * xp.log1p(-x)
        return xp.apply(self._place, (density + self._constants) * inside)


class Priors:
    """`series` names each prior that can move an estimate, and then all the constant ones."""

    def __init__(self, case: Case, parameters: Parameters) -> None:
        self._parameters, early = parameters, case.version.behaviour.early_priors
        cv_series = sum(not control.additional_cv.mirror for control in case.control.indices)
        self._constants = np.zeros(len(parameters))
        first_cv = parameters.of_kind(Kind.ADDITIONAL_CV)[0]
        by_type: dict[Prior, dict[int, _Density]] = defaultdict(dict)
        for index, entry in enumerate(parameters.entries):
            if entry.phase <= 0 or not entry.line or entry.line.prior == Prior.NONE:
                continue
            defect = _DEFECTS.get(entry.kind) if entry.line.prior != Prior.UNIFORM else None
            is_repaired = defect is not None and case.is_repaired(defect)
            density = _density(entry, early, is_repaired)
            if entry.kind == Kind.ADDITIONAL_CV and not (early or is_repaired):
                self._constants[index] = _at_zero(entry, density, index - first_cv < cv_series)
            elif density.type == Prior.UNIFORM:
                self._constants[index] = _constant(density)
            else:
                by_type[density.type][index] = density
        self._families = [_Family(each, len(parameters)) for each in by_type.values()]
        moving = sorted(index for each in by_type.values() for index in each)
        self.series = [*parameters.named(moving), "constant"]
        series_of = np.full(len(parameters), len(moving))
        series_of[moving] = range(len(moving))
        self.by_series = Linear.summing(series_of, len(self.series))

    def weights(self, phase: int, is_last: bool) -> Floats:
        """Each prior's weight: 1 once it is active, but for q's a tenth until the last phase."""
        weights = self._parameters.active(phase) * 1.0
        if not is_last:
            weights[self._parameters.of_kind(Kind.CATCHABILITY)] *= 0.1
        return weights

    def __call__(self, xp: Namespace, parameters: Array) -> Array:
        """The negative log density of each parameter."""
        densities = self._constants
        for family in self._families:
            densities = densities + family(xp, parameters)
        return densities


def _at_zero(entry: Entry, density: _Density, bounds_apply: bool) -> float:
    """The constant prior of an additional CV, which GMACS evaluates at 0."""
    assert entry.line
    if density.type == Prior.NORMAL:
        return _constant(density) + 0.5 * (density.first / density.second) ** 2
    if density.type != Prior.UNIFORM:
        return 0.0
    if bounds_apply:
        return _constant(density)
    if entry.line.prior_2 <= entry.line.prior_1:
        raise InputError("this uniform prior's second value must be above its first", entry.where)
    return math.log(entry.line.prior_2 - entry.line.prior_1)

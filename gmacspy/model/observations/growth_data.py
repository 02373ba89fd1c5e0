"""Likelihoods of growth data: recaptures of tagged crab, and molt increments."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gmacspy.errors import InputError, unsupported
from gmacspy.model.indexing.arrays import Array, Gather, Linear, Namespace, Registry
from gmacspy.model.observations.kind import Fit, Given, Observations
from gmacspy.model.parameters.names import SEXES
from gmacspy.model.processes.growth import increment_scale, mean_increment
from gmacspy.model.special import normal_constant
from gmacspy.spec.case import Case
from gmacspy.spec.control import VON_BERTALANFFY, IncrementType
from gmacspy.spec.data import CatchType, GrowthDataType, Increment, Tag
from gmacspy.spec.versions import IncrementData

if TYPE_CHECKING:
    from gmacspy.model.model import Model


_SMALLEST_SHAPE = 1e-4


@dataclass(frozen=True)
class IncrementFit(Fit):
    penalty: Array = 0.0  # for a mean increment that is not positive


class Tags(Observations):
    """The recapture class is multinomial: growth over the years at liberty, times selectivity.

    Molting is as in the first year. A peel drops the tags that were recaptured after it.
    """

    component, noun = "tagging", "recapture"
    rows: list[Tag]

    def __init__(self, model: "Model") -> None:
        case, axes, growth, vulnerability = (
            model.case,
            model.axes,
            model.growth,
            model.vulnerability,
        )
        self.series, self.emphasis = SEXES[: axes.sexes], case.control.emphasis.tags
        self._classes = classes = axes.classes
        self.rows = [row for row in case.data.tags if row.year <= axes.end_year + 1]
        pairs: Registry[tuple[int, int]] = Registry()
        used, curves = [], []
        for row in self.rows:
            sex, matrices = row.sex - 1, growth.matrices_by_sex[row.sex - 1]
            if row.growth_matrix > len(matrices):
                raise InputError(
                    f"this tag uses growth matrix {row.growth_matrix}, but its sex has only "
                    f"{len(matrices)}",
                    row.where,
                )
            used.append(pairs((matrices[row.growth_matrix - 1], growth.molt_of[sex, 0])))
            year = row.year - axes.first_year
            curves.append(vulnerability.observed(row.fleet - 1, sex, year, CatchType.TOTAL))
        self._matrices = Gather([matrix for matrix, _ in pairs.keys])
        self._molting = Gather([molt for _, molt in pairs.keys])
        self._longest = max((row.years_at_liberty for row in self.rows), default=1)
        self._releases = Gather(
            [
                ((row.years_at_liberty - 1) * len(pairs) + pair) * classes + row.release_class - 1
                for row, pair in zip(self.rows, used, strict=True)
            ]
        )
        self._curves = Gather(curves)
        self._recaptures = Gather(
            [n * classes + row.recapture_class - 1 for n, row in enumerate(self.rows)]
        )
        sexes = np.array([row.sex - 1 for row in self.rows], dtype=int)
        largest = np.array(case.data.dimensions.classes_by_sex)[sexes]
        row_of, size = np.divmod(np.arange(len(self.rows) * classes), classes)
        self._totals = Linear.summing(row_of, len(self.rows), size < largest[row_of])
        self._counts = np.array([row.count for row in self.rows], dtype=float)
        self._by_sex = Linear.summing(sexes, axes.sexes)

    def __call__(self, xp: Namespace, given: Given) -> Fit:
        if not self.rows:
            return self.no_fit()
        growing, vulnerability = given.state.growing, given.state.vulnerability
        molts = xp.reshape(xp.gather(growing.molting, self._molting), (-1, self._classes, 1))
        stays = np.eye(self._classes)
        powers = [stays + molts * (xp.gather(growing.matrices, self._matrices) - stays)]
        for _ in range(self._longest - 1):
            powers.append(xp.matmul(powers[-1], powers[0]))
        grown = xp.gather(xp.reshape(xp.concatenate(powers), (-1, self._classes)), self._releases)
        caught = xp.ravel(grown * xp.gather(vulnerability, self._curves))
        chance = (xp.gather(caught, self._recaptures) + 1e-20) / xp.apply(self._totals, caught)
        by_row = -self._counts * xp.log(chance + 1e-5)
        return Fit(chance, by_row, xp.apply(self._by_sex, by_row))


def _are_fitted(case: Case) -> bool:
    """Whether the increments count. Under given growth they have nothing to fit."""
    if case.fits_increments or not case.is_repaired("increments-skipped"):
        return case.fits_increments
    forms = [case.control.growth[sex - 1] for sex in {row.sex for row in case.data.increments}]
    if all(form.given for form in forms):
        return False
    for form in forms:
        if form.given or form.type in VON_BERTALANFFY or form.increment != forms[0].increment:
            reason = "the sexes that have increments need one form of mean increment"
            raise unsupported("repairing increments-skipped for this growth", form.where, reason)
    return True


class Increments(Observations):
    """Observed increments are lognormal or gamma about the first year's mean."""

    component, noun = "growth", "increment"
    rows: tuple[Increment, ...]

    def __init__(self, model: "Model") -> None:
        case, axes, growth = model.case, model.axes, model.growth
        self.rows = rows = case.data.increments if _are_fitted(case) else ()
        self.series, self.emphasis = SEXES[: axes.sexes], 1.0
        as_tags = case.version.behaviour.increment_data == IncrementData.WEIGHTED_AS_TAGS
        is_repaired = case.is_repaired("increments-as-tags")
        self.count_as_tags = case.fits_increments and as_tags and not is_repaired
        """Whether GMACS adds their likelihood to that of tags, with its emphasis."""
        self._type = case.control.growth[rows[0].sex - 1 if rows else 0].increment
        self._is_gamma = case.data.growth_type == GrowthDataType.GAMMA_INCREMENTS
        sexes = [row.sex - 1 for row in rows]
        table = np.array([growth.first_values[sex] for sex in sexes])
        if rows and self._type == IncrementType.BY_CLASS:
            classes = np.digitize([row.size for row in rows], axes.breaks[1:-1])
            table = np.column_stack([table[range(len(rows)), classes], table[:, -1]])
        self._columns = [Gather(column) for column in table.T]
        self._sizes, self._observed, self._sd = (
            np.array([getattr(row, name) for row in rows]) for name in ("size", "increment", "cv")
        )
        self._by_sex = Linear.summing(sexes, axes.sexes)

    def __call__(self, xp: Namespace, given: Given) -> IncrementFit:
        if not self.rows:
            return IncrementFit(**vars(self.no_fit()))
        *columns, scale = (xp.gather(given.state.values, each) for each in self._columns)
        mean, logs = mean_increment(xp, self._type, columns, self._sizes), np.log(self._observed)
        if not self._is_gamma:
            squares = xp.square(logs - xp.log(mean))
            by_row = squares * (0.5 / self._sd**2) + normal_constant(self._sd)
            return IncrementFit(mean, by_row, xp.apply(self._by_sex, by_row))
        scale = increment_scale(xp, self._type, scale)
        shortfall = xp.maximum(_SMALLEST_SHAPE - mean / scale, 0.0)
        floor = _SMALLEST_SHAPE / (1.0 + shortfall / _SMALLEST_SHAPE)
        shape = xp.where(shortfall > 0, floor, mean / scale)
        constant = xp.gammaln(shape) + shape * xp.log(scale)
        by_row = constant - (shape - 1.0) * logs + self._observed / scale
        penalty = 0.01 * xp.sum(xp.square(shortfall))
        return IncrementFit(mean, by_row, xp.apply(self._by_sex, by_row), penalty)

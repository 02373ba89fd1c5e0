"""Data on growth: recaptures of tagged crab, molt increments, and the share that have matured."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import xlogy

from gmacspy.errors import InputError, unsupported
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Linear, Namespace, Registry
from gmacspy.model.indexing.availability import AvailableSum
from gmacspy.model.observations.kind import Fit, Given, Observations
from gmacspy.model.parameters.names import SEXES
from gmacspy.model.processes.growth import increment_scale, mean_increment
from gmacspy.model.special import FLOOR, normal_constant
from gmacspy.spec.case import Case
from gmacspy.spec.control import VON_BERTALANFFY, IncrementType
from gmacspy.spec.data import CatchType, GrowthDataType, Increment, OgivePoint, Tag
from gmacspy.spec.versions import IncrementData

if TYPE_CHECKING:
    from gmacspy.model.model import Model, State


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
        table = [(r.years_at_liberty, r.release_class, r.recapture_class, r.sex) for r in self.rows]
        power, release, recapture, sexes = np.array(table, dtype=int).reshape(-1, 4).T - 1
        self._releases = Gather((power * len(pairs) + used) * classes + release)
        self._recaptures = Gather(np.arange(len(table)) * classes + recapture)
        self._curves = Gather(curves)
        largest = np.array(axes.classes_by_sex)[sexes]
        row_of, size = np.divmod(np.arange(len(self.rows) * classes), classes)
        self._totals = Linear.summing(row_of, len(self.rows), size < largest[row_of])
        self._counts = np.array([row.count for row in self.rows], dtype=float)
        self._by_sex = Linear.summing(sexes, axes.sexes)

    def caught(self, xp: Namespace, state: "State") -> Array:
        """By row and then class, flat: the relative chance of being recaptured in each class."""
        growing, vulnerability = state.growing, state.vulnerability
        molts = xp.reshape(xp.gather(growing.molting, self._molting), (-1, self._classes, 1))
        stays = np.eye(self._classes)
        powers = [stays + molts * (xp.gather(growing.matrices, self._matrices) - stays)]
        for _ in range(self._longest - 1):
            powers.append(xp.matmul(powers[-1], powers[0]))
        grown = xp.gather(xp.reshape(xp.concatenate(powers), (-1, self._classes)), self._releases)
        return xp.ravel(grown * xp.gather(vulnerability, self._curves))

    def __call__(self, xp: Namespace, given: Given) -> Fit:
        if not self.rows:
            return self.no_fit()
        caught = self.caught(xp, given.state)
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


def _shares_in(breaks: Floats, low: float, high: float) -> Floats:
    """Each class's share in a bin. As in GMACS, one that starts in a class takes the rest of it."""
    lower, upper = breaks[:-1], breaks[1:]
    overlap = np.where(lower <= low, upper - low, np.minimum(upper, high) - lower)
    return np.maximum(overlap, 0.0) / (upper - lower)


class MaturityOgives(Observations):
    """share = mature / (mature + immature), of the males that a survey selects in a size bin.

    A year's first row gives the season, fleet and catchability for all its rows.
    """

    component, noun = "maturity_ogives", "share mature"
    rows: list[OgivePoint]

    def __init__(self, model: "Model") -> None:
        axes, values, availability = model.axes, model.values, model.availability
        data = model.case.data.ogives
        self.rows, self.series, self.emphasis = [], (), 0.0
        if not data:
            return
        self.series, self.emphasis = SEXES[:1], data.emphasis
        first: dict[int, OgivePoint] = {}
        for point in data.points:
            first.setdefault(point.year, point)
        times = {y: (y - axes.first_year) * axes.seasons + p.season - 1 for y, p in first.items()}
        self.rows = [point for point in data.points if 0 <= times[point.year] <= axes.times]
        self._mature, self._immature = totals = [
            AvailableSum(availability, axes.classes, len(self.rows)) for _ in range(2)
        ]
        catchability = []
        for number, row in enumerate(self.rows):
            survey, year = first[row.year], row.year - axes.first_year
            curve = model.vulnerability.observed(survey.fleet - 1, 0, year, CatchType.TOTAL)
            shares = _shares_in(axes.breaks, *data.size_breaks[row.bin - 1 : row.bin + 1])
            for maturity, total in enumerate(totals):
                term = availability.at_start(times[row.year], axes.group(0, maturity), curve)
                total.add(number, term, shares)
            slots = model.positions.catchability[survey.series - 1]
            catchability.append(values.index(values.in_year(slots, year)))
        self._catchability = Gather(catchability)
        self._sizes = np.array([row.sample_size for row in self.rows])
        self._observed = seen = np.array([row.observed for row in self.rows])
        self._best = xlogy(seen, seen) + xlogy(1.0 - seen, 1.0 - seen)
        self._total = Linear.summing(np.zeros(len(self.rows)), 1)

    def __call__(self, xp: Namespace, given: Given) -> Fit:
        if not self.rows:
            return self.no_fit()
        q = xp.gather(given.state.values, self._catchability)
        mature = q * self._mature(xp, given.available)
        share = mature / (mature + q * self._immature(xp, given.available) + FLOOR)
        inside = (share > 0.0) & (share < 1.0)  # a prediction of exactly 0 or 1 is left out
        safe = xp.where(inside, share, 0.5)
        fit = self._observed * xp.log(safe) + (1.0 - self._observed) * xp.log1p(-safe)
        by_row = self._sizes * (self._best - fit) * inside
        return Fit(share, by_row, xp.apply(self._total, by_row))

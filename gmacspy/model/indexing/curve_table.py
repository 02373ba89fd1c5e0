"""Selectivity and retention by fleet, sex and year, with each distinct curve computed once."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gmacspy.errors import unsupported
from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import (
    Array,
    Floats,
    Gather,
    Integers,
    Linear,
    Namespace,
    Registry,
)
from gmacspy.model.parameters.positions import Positions, logged_count
from gmacspy.model.parameters.table import Kind
from gmacspy.model.parameters.variation import Slots, Values
from gmacspy.model.parameters.walks import Terms
from gmacspy.model.processes.mortality import dying_share
from gmacspy.model.processes.selectivity import BY_CLASS, SHAPES, check_every_type_has_a_curve
from gmacspy.model.special import FLOOR, HALF_LOG_2PI, TINY, spline_weights
from gmacspy.spec.case import Case
from gmacspy.spec.control import SPLINES, Curve, CurveType
from gmacspy.spec.data import CatchType
from gmacspy.spec.located import Matrix

check_every_type_has_a_curve()

_LOG_CONSTANTS = {CurveType.ZERO: -100.0, CurveType.ONE: math.log(1.0 - TINY)}
_DISCARD_OFFSETS = {CurveType.ZERO: -TINY, CurveType.ONE: 0.0}


@dataclass(frozen=True)
class _Pattern:
    """One curve: estimated, from values, or constant, from logarithms."""

    type: CurveType
    values: tuple[int, ...] = ()
    unit_class: int = 0
    has_asymptote: bool = False
    logs: tuple[float, ...] = ()
    weights: Matrix = ()  # of a spline: (class, value)
    high_grading: tuple[int, ...] = ()  # the parameter that is the share discarded, if any


def _negated(form: Terms) -> Terms:
    return tuple((column, -weight) for column, weight in form)


class Curves(NamedTuple):
    table: Array  # (curve, class)
    roughness: Array  # the smoothness penalty


class Selectivity:
    """The table of distinct curves.

    `capture` and `retention` (fleet, sex, year) pick its rows, to the year after the last.
    """

    def __init__(self, case: Case, axes: Axes, positions: Positions, values: Values) -> None:
        self._case, self._axes, self._values = case, axes, values
        self._entries = positions.parameters.entries
        self._first_parameter = min(positions.parameters.of_kind(Kind.GEAR), default=0)
        self._patterns: Registry[_Pattern] = Registry()
        self._one = _Pattern(CurveType.ONE, logs=(0.0,) * axes.classes)
        gears = case.control.gears
        own = self._resolve([gear.selectivity for gear in gears], positions.selectivity, {})
        forms = [gear.retention for gear in gears]
        retention = self._resolve(forms, positions.retention, positions.high_grading)

        products: Registry[tuple[int, ...]] = Registry()
        nested: list[list[tuple[int, ...]]] = [[(int(p),) for p in fleet.ravel()] for fleet in own]
        for fleet, gear in enumerate(gears):
            if gear.within:
                pairs = zip(nested[fleet], nested[gear.within - 1], strict=True)
                nested[fleet] = [inner + outer for inner, outer in pairs]
        self.capture = np.reshape([[products(each) for each in f] for f in nested], own.shape)
        self.retention = np.reshape([products((int(p),)) for p in retention.ravel()], own.shape)
        patterns = self._patterns.keys
        self.discard_offsets = np.array(
            [self._discard_offset(patterns[p[0]]) for p in products.keys]
        )
        """By row: what GMACS adds to the discarded share in size compositions."""
        self.inputs = values.sources(
            v for each in patterns for v in each.values + each.high_grading
        )
        self._compile(patterns, products.keys)
        early = case.version.behaviour.smooths_first_year
        self._smoothed = self._first_year_rows(case) if early else None

    def _first_year_rows(self, case: Case) -> Gather:
        """A fleet's selectivities, once for each period of each curve by class that it has."""
        rows = []
        for fleet, gear in enumerate(case.control.gears):
            for curve in (*gear.selectivity, *gear.retention):
                if curve.type == CurveType.BY_CLASS and curve.parameters:
                    rows += [*self.capture[fleet, :, 0]] * (1 + len(curve.parameters[0].blocks))
        return Gather(rows)

    def _resolve(
        self,
        forms: list[tuple[Curve, ...]],
        slots: dict[tuple[int, int], list[Slots]],
        graded: dict[tuple[int, int, int], int],
    ) -> Integers:
        axes = self._axes
        found = np.zeros((axes.fleets, axes.sexes, axes.years + 1), dtype=np.intp)
        for sex in range(axes.sexes):
            for fleet in range(axes.fleets):
                curve = forms[fleet][sex]
                if curve.as_males:
                    found[fleet, sex] = found[fleet, 0]
                elif curve.mirror:
                    found[fleet, sex] = found[curve.mirror - 1, sex]
                else:
                    for year, pattern in enumerate(self._by_year(curve, slots[fleet, sex], sex)):
                        found[fleet, sex, year] = self._patterns(pattern)
                for year in self._years_at_one(curve):
                    found[fleet, sex, year] = self._patterns(self._one)
        for (fleet, sex, year), share in graded.items():
            if year <= axes.years:
                pattern = self._patterns.keys[found[fleet, sex, year]]
                found[fleet, sex, year] = self._patterns(replace(pattern, high_grading=(share,)))
        return found

    def _discard_offset(self, retention: _Pattern) -> float:
        """Outside its periods, GMACS 2.01 has both the retained and the discarded share at 1."""
        return 1.0 if retention == self._one else _DISCARD_OFFSETS.get(retention.type, TINY)

    def _years_at_one(self, curve: Curve) -> list[int]:
        """Those outside the periods of a curve of GMACS 2.01."""
        case, axes = self._case, self._axes
        if case.is_repaired("outside-periods"):
            return []
        years = range(axes.years + 1)
        return [year for year in years if case.is_outside_periods(curve, axes.first_year + year)]

    def _by_year(self, curve: Curve, table: list[Slots], sex: int) -> list[_Pattern]:
        years = self._axes.years + 1
        if curve.type in _LOG_CONSTANTS:
            logs = (_LOG_CONSTANTS[curve.type],) * self._axes.classes
            return [_Pattern(curve.type, logs=logs)] * years
        if curve.type == CurveType.GIVEN:
            given = np.log(np.clip(curve.given[:years], 1e-10, 1.0 - 1e-10))
            given = np.pad(given, ((0, years - len(given)), (0, 0)), "edge")  # into projections
            return [_Pattern(curve.type, logs=tuple(row)) for row in given]
        for slots in table:
            late = slots.coefficients and slots.coefficients[0] - self._first_parameter >= 100
            if late or self._values.is_linked(slots, 0):
                option = "after 100 parameters of curves" if late else "in the first year"
                reason, where = "GMACS then reads the wrong parameter", slots.spec.base.where
                raise unsupported(f"a link or a walk on a curve {option}", where, reason)
        if len({slots.spec.variation.walk for slots in table if slots.walk}) > 1:
            reason = "GMACS gives them all the last one's"
            raise unsupported("walks of both types on one curve", curve.where, reason)
        weights = self._spline(curve, table[: curve.extra], sex) if curve.type in SPLINES else ()
        return [
            _Pattern(curve.type, values, curve.unit_class, curve.has_asymptote, weights=weights)
            for values in self._values.table_by_year(table[curve.extra if weights else 0 :], years)
        ]

    def _spline(self, curve: Curve, knots: list[Slots], sex: int) -> Matrix:
        """(class, knot): a spline's weights, on evenly spaced classes as in GMACS."""
        for slots in knots:
            if self._entries[slots.base].phase > 0 or slots.spec.varies:
                reason, where = "GMACS has no derivative for it", slots.spec.base.where
                raise unsupported("a knot that is estimated or varies", where, reason)
        sizes, at = self._axes.sizes, [math.exp(self._entries[each.base].start) for each in knots]
        even = np.linspace(sizes[0], sizes[-1], len(sizes))
        weights = spline_weights(at, even, knots[0].spec.base.where)
        if curve.type == CurveType.FLOORED_CUBIC_SPLINE:  # level beyond its end knots
            own, ends = np.arange(len(sizes)) < self._axes.classes_by_sex[sex], np.eye(len(at))
            weights[own & (sizes <= at[0])], weights[own & (sizes >= at[-1])] = ends[0], ends[-1]
        return tuple(map(tuple, weights.tolist()))

    def _compile(self, patterns: list[_Pattern], products: list[tuple[int, ...]]) -> None:
        """The table's logarithm is linear in the values and the shapes' outputs, taken together."""
        classes = self._axes.classes
        used = sorted({value for pattern in patterns for value in pattern.values})
        self._used, column_of = Gather(used), {value: i for i, value in enumerate(used)}
        by_type = defaultdict(list)
        for number, pattern in enumerate(patterns):
            if pattern.type in SHAPES:
                by_type[pattern.type].append(number)
        cells, width = {}, len(used)
        self._shapes = []
        for kind, numbers in by_type.items():
            places = list(range(len(SHAPES[kind].labels)))
            is_flat = kind == CurveType.FLAT_TOPPED_DOUBLE_NORMAL
            if is_flat and not self._case.is_repaired("flat-top-width"):
                places[0] = 1  # GMACS takes the top's start for the ascending width too
            columns = [Gather([[patterns[n].values[i]] for n in numbers]) for i in places]
            logged = logged_count(self._case, kind, len(places))
            left = self._case.version.behaviour.plateau_limit_left_logged
            if kind == CurveType.PLATEAU_DOUBLE_NORMAL and left:
                logged -= not self._case.is_repaired("plateau-limit")
            self._shapes.append((SHAPES[kind].function, columns[:logged], columns[logged:]))
            for number in numbers:
                cells[number], width = list(range(width, width + classes)), width + classes

        graded = sorted({value for pattern in patterns for value in pattern.high_grading})
        self._graded = Gather(graded) if graded else None
        kept_of, width = {value: width + i for i, value in enumerate(graded)}, width + len(graded)

        rows: list[list[Terms]] = []
        steps = []
        for number, pattern in enumerate(patterns):
            own = [column_of[value] for value in pattern.values]
            scale = [(own.pop(), 1.0)] if pattern.has_asymptote else []
            scale += [(kept_of[value], 1.0) for value in pattern.high_grading]
            if pattern.type in BY_CLASS:
                cells[number] = own + own[-1:] * (classes - len(own))
            elif pattern.type == CurveType.DECLINING_LOGISTIC:
                cells[number][: len(own) - 2] = own[2:]
            forms: list[Terms] = [((cell, 1.0),) for cell in cells.get(number, [])]
            forms += [tuple(zip(own, weights, strict=True)) for weights in pattern.weights]
            if pattern.type in BY_CLASS + SPLINES:
                steps += [after + _negated(before) for before, after in pairwise(forms)]
            if pattern.unit_class and forms:
                scale += _negated(forms[pattern.unit_class - 1])
            rows.append([(*form, *scale) for form in forms or [()] * classes])
        sums = [[e for n in each for e in rows[n][k]] for each in products for k in range(classes)]
        self._to_logs = Linear.of(sums, width)
        constants = np.array([pattern.logs or (0.0,) * classes for pattern in patterns])
        self._constants = np.array([constants[list(product)].sum(axis=0) for product in products])
        self._steps = Linear.of(steps, width) if steps else None

    def __call__(self, xp: Namespace, values: Array) -> Curves:
        parts = [xp.gather(values, self._used)]
        for shape, logged, plain in self._shapes:
            natural = [xp.exp(xp.gather(values, each)) for each in logged]
            natural += [xp.gather(values, each) for each in plain]
            parts.append(xp.ravel(shape(xp, self._axes.sizes, *natural)))
        if self._graded:
            parts.append(xp.log1p(-xp.gather(values, self._graded)))
        cells = xp.concatenate(parts)
        logs = xp.reshape(xp.apply(self._to_logs, cells), self._constants.shape)
        roughness = 0.0
        if self._steps and not self._smoothed:
            steps = xp.apply(self._steps, cells)
            roughness = 0.5 * xp.dot(steps, steps) + HALF_LOG_2PI * self._steps.matrix.shape[0]
        elif self._smoothed and self._smoothed.flat.size:
            differences = np.diff(np.eye(self._axes.classes))
            steps = xp.matmul(xp.gather(logs, self._smoothed), differences)
            roughness = xp.sum(0.5 * xp.square(steps) + HALF_LOG_2PI)
        return Curves(xp.exp(logs + self._constants), roughness)


class Vulnerability:
    """The share of each class that a fleet captures (S), keeps (S R), discards or kills.

    All are rows of one table, (S + floor) (constant + weight R).
    The methods that return a row number add that row, and must all run before the first call.
    """

    def __init__(self, case: Case, axes: Axes, selectivity: Selectivity) -> None:
        self._selectivity = selectivity
        self._rows: Registry[tuple[int, int, float, float, float]] = Registry()
        self.retains = np.array([gear.retains for gear in case.control.gears], dtype=float)
        """(fleet, sex)"""
        self.discard_mortality = np.zeros((axes.fleets, axes.years))
        """(fleet, year), and 0 in years without a catch row."""
        for row in axes.catch_rows:
            self.discard_mortality[row.fleet - 1, row.year - axes.first_year] = (
                row.discard_mortality
            )

    def _row(self, cell: tuple[int, int, int], floor: float, constant: float, weight: float) -> int:
        retention = self._selectivity.retention[cell] if weight else 0
        return self._rows((self._selectivity.capture[cell], retention, floor, constant, weight))

    def captured(self, fleet: int, sex: int, year: int) -> int:
        return self._row((fleet, sex, year), FLOOR, 1.0, 0.0)

    def killed(self, fleet: int, sex: int, year: int) -> int:
        rate = self.discard_mortality[fleet, year]
        if_none_kept, if_all_kept = dying_share(np.array([0.0, self.retains[fleet, sex]]), rate)
        return self._row((fleet, sex, year), FLOOR, if_none_kept, if_all_kept - if_none_kept)

    def observed(
        self, fleet: int, sex: int, year: int, kind: CatchType, *, by_size: bool = False
    ) -> int:
        cell = fleet, sex, year
        if kind == CatchType.DISCARDED:
            offset = self._selectivity.discard_offsets[self._selectivity.retention[cell]]
            return self._row(cell, 0.0, 1.0 + offset * by_size, -1.0)
        retained = kind == CatchType.RETAINED
        return self._row(cell, 0.0, float(not retained), float(retained))

    @cached_property
    def _operators(self) -> tuple[Gather, Gather, Floats]:
        table = np.array(self._rows.keys).reshape(-1, 5)
        return Gather(table[:, 0]), Gather(table[:, 1]), table.T[2:, :, None]

    def __call__(self, xp: Namespace, curves: Array) -> Array:
        """(row, class)"""
        capture, retention, (floor, constant, weight) = self._operators
        selected = xp.gather(curves, capture) + floor
        return selected * (constant + weight * xp.gather(curves, retention))

"""Molting, growth and maturation by sex and year, with each distinct period computed once."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Integers, Namespace, Registry
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.variation import Slots, Values
from gmacspy.model.parameters.walks import Terms
from gmacspy.model.processes import growth
from gmacspy.model.processes.von_bertalanffy import VonBertalanffy
from gmacspy.spec.case import Case
from gmacspy.spec.control import (
    VON_BERTALANFFY,
    GrowthType,
    IncrementType,
    Probability,
    ProbabilityType,
)


class Growing(NamedTuple):
    increments: Array  # (growth period, class); the periods of males, then those of females
    matrices: Array  # (growth period, class before, class after), for crab that molt
    molting: Array  # (molt period, class)
    transitions: Array  # (pattern, sex, state before, state after)
    maturing: Array  # (maturity period, class): the chance that an immature crab's molt matures it
    either_way: tuple[Array, Array] | None = None  # see `GrowthPeriods.either_way_of`


class _Periods:
    """The distinct settings of one process for one sex, in order of first use."""

    def __init__(self, by_year: Sequence[Hashable]) -> None:
        registry: Registry = Registry()
        self.of_year = np.array([registry(setting) for setting in by_year])
        self.settings = registry.keys

    def __len__(self) -> int:
        return len(self.settings)


def _blocked(values: Values, group: int, years: int) -> _Periods:
    return _Periods([values.block_of(group, year) for year in range(years)])


def _padded(given: Sequence, classes: int) -> Floats:
    """Given values, with zeros in the classes that the sex does not reach."""
    table = np.array(given)
    return np.pad(table, [(0, 0)] + [(0, classes - table.shape[1])] * (table.ndim - 1))


class _Chances:
    """A probability at size for one sex. `used` says which parameter fills each of its places."""

    def __init__(
        self,
        axes: Axes,
        values: Values,
        form: Probability | None,
        table: list[Slots],
        used: slice,
    ) -> None:
        self._axes, self._form = axes, form
        self.is_by_class = form and form.type == ProbabilityType.BY_CLASS
        self.periods = _Periods(values.table_by_year(table, axes.years))
        if form and form.given:
            self.periods = _blocked(values, form.block_group, axes.years)
        columns = np.array(self.periods.settings if table else [[]], dtype=int)
        self.values = np.broadcast_to(columns[:, used], columns.shape)
        """(period, place)"""
        self._all, self._columns = Gather(self.values), [Gather(c[:, None]) for c in self.values.T]

    def __call__(self, xp: Namespace, values: Array) -> Array:
        """(period, class)"""
        form, classes = self._form, self._axes.classes
        if form is None or form.type == ProbabilityType.CONSTANT:
            return np.full((1, classes), float(form is not None))
        if form.type == ProbabilityType.GIVEN:
            return _padded(form.given[: len(self.periods)], classes)
        if form.type == ProbabilityType.BY_CLASS:
            return xp.gather(values, self._all)
        midpoint, cv = (xp.gather(values, each) for each in self._columns)
        return growth.logistic_chance(xp, self._axes.sizes, midpoint, cv)


def _rows_by_year(by_sex: list[_Chances]) -> Array:
    first = len(by_sex[0].periods)
    return np.array([first * sex + each.periods.of_year for sex, each in enumerate(by_sex)])


class GrowthPeriods:
    """Makes `Growing`. `matrix_of`, `molt_of` and `maturing_of` (sex, year) pick its rows.

    A pattern is a distinct combination of them all, and `pattern_of` is by year.
    """

    def __init__(self, case: Case, axes: Axes, positions: Positions, values: Values) -> None:
        self._case, self._axes, self._forms = case, axes, case.control.growth
        self._growth, self._molting, self._maturing = [], [], []
        first, every = slice(1), slice(None)  # GMACS fills some tables from their first parameter
        by_class = case.version.behaviour.probabilities_by_class
        whole = by_class or case.is_repaired("first-parameter-only")
        for sex, form in enumerate(self._forms):
            own = _Periods(values.table_by_year(positions.growth[sex], axes.years))
            self._growth.append(
                _blocked(values, form.block_group, axes.years) if form.given else own
            )
            used = first if form.molting.type == ProbabilityType.BY_CLASS and not whole else every
            self._molting.append(_Chances(axes, values, form.molting, positions.molting[sex], used))
            used, table = every if whole else first, positions.maturing[sex]
            self._maturing.append(_Chances(axes, values, form.maturing, table, used))
        self.first_values = [values.table_by_year(table, 1)[0] for table in positions.growth]
        """By sex: the values of the growth parameters in the first year."""
        self._columns = [self._growth_columns(sex) for sex in range(axes.sexes)]
        self._individual = {
            sex: VonBertalanffy(form.type, axes.breaks, axes.classes_by_sex[sex])
            for sex, form in enumerate(self._forms)
            if form.type in VON_BERTALANFFY
        }
        indices = [each.flat for columns in self._columns for each in columns]
        indices += [each.values.ravel() for each in self._molting + self._maturing]
        self.inputs = values.sources(np.concatenate(indices))
        self.molt_steps: list[Terms] = [
            ((after, 1.0), (before, -1.0)) if after != before else ()
            for chances in self._molting + self._maturing * by_class
            if chances.is_by_class
            for period in chances.values.tolist()
            for before, after in pairwise(period)
        ]
        """Between neighbouring classes, where molting has a parameter for each."""

        ends = np.cumsum([0, *map(len, self._growth)])
        self.matrices_by_sex = [np.arange(start, end) for start, end in pairwise(ends)]
        """The rows of each sex's growth periods."""
        self.increments_by_sex = list(self.matrices_by_sex)
        self.molt_of, self.maturing_of = _rows_by_year(self._molting), _rows_by_year(self._maturing)
        pairs = zip(self.matrices_by_sex, self._growth, strict=True)
        self.matrix_of = np.array([rows[each.of_year] for rows, each in pairs])
        self._has_zero_matrix = False
        if case.control.general.shared_growth and axes.sexes == 2:
            self._share(case)
        rows = self.molt_of, self.matrix_of, self.maturing_of
        self.pattern_of = _Periods(list(map(tuple, np.concatenate(rows).T))).of_year
        years = np.unique(self.pattern_of, return_index=True)[1]
        self._by_pattern = [Gather(each.T[years]) for each in rows]
        self._transition = growth.Transition(axes, case)
        others = _Periods(list(map(tuple, np.concatenate(rows[:2]).T))).of_year
        firsts = np.unique(others, return_index=True)[1]
        is_after_molt = axes.maturities == 2 and not case.control.general.maturity_before_molt
        self.either_way_of = others if is_after_molt and len(years) > 4 * len(firsts) else None
        """Where maturation alone changes every year, a matrix for each year would be slow.

        `Growing.either_way` then has the few matrices by which none and all would mature, side by
        side, and the share that does by (year, sex, state). This gives each year's matrices.
        """
        self._either_way = [Gather(each.T[firsts]) for each in rows[:2]], Gather(rows[2].T)

    def periods(self, process: str, sex: int) -> Integers:
        """By year: the sex's own period of `growth`, `molting` or `maturing`, from 0."""
        if process == "growth":
            return self._growth[sex].of_year
        return {"molting": self._molting, "maturing": self._maturing}[process][sex].periods.of_year

    def _share(self, case: Case) -> None:
        """Females take the males' growth and molting.

        GMACS gives their nth period the males' nth matrix, or zeros if there is none. If their own
        molting is constant, it keeps that in all years but the last.
        """
        males, females = map(len, self._growth)
        if case.is_repaired("shared-growth-periods"):
            self.matrices_by_sex[1], self.matrix_of[1] = self.matrices_by_sex[0], self.matrix_of[0]
        else:
            own, self._has_zero_matrix = np.arange(females), females > males
            self.matrices_by_sex[1] = np.where(own < males, own, males + females)
            self.matrix_of[1] = self.matrices_by_sex[1][self._growth[1].of_year]
        is_constant = self._forms[1].molting.type == ProbabilityType.CONSTANT
        first = -1 if is_constant and not case.is_repaired("shared-molting") else 0
        self.molt_of[1, first:] = self.molt_of[0, first:]

    def _growth_columns(self, sex: int) -> list[Gather]:
        form, periods = self._forms[sex], self._growth[sex]
        if form.type in VON_BERTALANFFY:
            return [Gather(value) for period in periods.settings for value in period]
        if form.increment == IncrementType.NONE:
            return []
        first = self.first_values[sex]
        table = np.array([first] * len(periods) if form.given else periods.settings)
        if form.increment == IncrementType.BY_CLASS:
            return [Gather(table[:, :-1]), Gather(table[:, -1:])]
        return [Gather(column) for column in table.T[:, :, None]]

    def _grow(self, xp: Namespace, values: Array, sex: int) -> tuple[Array, Array]:
        form, periods, axes = self._forms[sex], len(self._growth[sex]), self._axes
        columns = [xp.gather(values, each) for each in self._columns[sex]]
        increment = np.zeros((periods, axes.classes))
        if sex in self._individual:
            count = len(form.parameters)
            sets = (columns[start : start + count] for start in range(0, len(columns), count))
            return increment, xp.stack([self._individual[sex](xp, each) for each in sets])
        if columns:
            increment = growth.mean_increment(xp, form.increment, columns[:-1], axes.sizes)
        if form.given:
            return increment, _padded(form.given[:periods], axes.classes)
        scale = growth.increment_scale(xp, form.increment, columns[-1])
        kind, largest, last = form.type, axes.classes_by_sex[sex], axes.classes_by_sex[sex]
        if kind == GrowthType.GAMMA_SIZE_POOLED and not self._case.is_repaired("unpooled-growth"):
            kind = GrowthType.GAMMA_SIZE
        if kind == GrowthType.NORMAL_INCREMENT:
            last = largest if self._case.is_repaired("short-normal-growth") else axes.classes
        return increment, growth.growth_matrix(xp, kind, axes, (largest, last), increment, scale)

    def __call__(self, xp: Namespace, values: Array) -> Growing:
        by_sex = [
            (*self._grow(xp, values, sex), molts(xp, values), matures(xp, values))
            for sex, (molts, matures) in enumerate(zip(self._molting, self._maturing, strict=True))
        ]
        increments, matrices, molting, maturing = (
            xp.concatenate(parts) if len(parts) > 1 else parts[0]
            for parts in zip(*by_sex, strict=True)
        )
        if self._has_zero_matrix:
            matrices = xp.concatenate([matrices, np.zeros((1, *xp.shape(matrices)[1:]))])
        tables = map(xp.gather, (molting, matrices, maturing), self._by_pattern)
        growing = Growing(increments, matrices, molting, self._transition(xp, *tables), maturing)
        if self.either_way_of is None:
            return growing
        molts, grown = map(xp.gather, (molting, matrices), self._either_way[0])
        none = np.zeros(xp.shape(molts))
        ends = [self._transition(xp, molts, grown, share) for share in (none, none + 1.0)]
        shares = [xp.gather(maturing, self._either_way[1])] * (
            self._axes.groups // self._axes.sexes
        )
        return growing._replace(either_way=(xp.concatenate(ends, 3), xp.concatenate(shares, 2)))

"""Molting, growth and maturation, and the yearly transition between states that they make."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from gmacspy.errors import unsupported
from gmacspy.model.arrays import Array, Floats, Gather, Namespace, Registry
from gmacspy.model.frame import Frame
from gmacspy.model.increments import growth_matrix, increment_scale, mean_increment
from gmacspy.model.layout import Layout
from gmacspy.model.special import logistic
from gmacspy.model.variation import Values
from gmacspy.spec.case import Case
from gmacspy.spec.control import Growth as GrowthSpec
from gmacspy.spec.control import IncrementType, Probability, ProbabilityType


class Growing(NamedTuple):
    increments: Array  # (growth period, class); the periods of males, then those of females
    matrices: Array  # (growth period, class before, class after), for crab that molt
    molting: Array  # (molt period, class)
    transitions: Array  # (pattern, sex, state before, state after)


class _Periods:
    """The distinct settings of one process for one sex, in order of first use."""

    def __init__(self, by_year: Sequence[Hashable]) -> None:
        registry: Registry = Registry()
        self.of_year = np.array([registry(setting) for setting in by_year])
        self.settings = registry.keys

    def __len__(self) -> int:
        return len(self.settings)


class Growth:
    """`matrix_of` and `molt_of` are (sex, year) rows of the tables; `pattern_of` is by year."""

    def __init__(self, case: Case, frame: Frame, layout: Layout, values: Values) -> None:
        self._frame, self._values = frame, values
        self._forms = case.control.growth
        self._largest = case.data.dimensions.classes_by_sex
        self._growth, self._molting = [], []
        for sex, form in enumerate(self._forms):
            estimated = values.table_by_year(layout.growth[sex], frame.years)
            self._growth.append(self._blocked(form) if form.given else _Periods(estimated))
            estimated = values.table_by_year(layout.molting[sex], frame.years)
            given = form.molting.given
            self._molting.append(self._blocked(form.molting) if given else _Periods(estimated))
        self.first_values = [values.table_by_year(table, 1)[0] for table in layout.growth]
        """By sex: the values of the growth parameters in the first year."""
        self._columns = [self._growth_columns(sex) for sex in range(frame.sexes)]
        self._molt_columns = [
            [Gather(column) for column in np.array(periods.settings).T[:, :, None]]
            if form.molting.parameters
            else []
            for form, periods in zip(self._forms, self._molting, strict=True)
        ]
        gathers = [each for columns in self._columns + self._molt_columns for each in columns]
        self.inputs = values.sources(index for each in gathers for index in each.flat)

        counts = [len(periods) for periods in self._growth]
        self.matrices_by_sex = [
            sum(counts[:sex]) + np.arange(counts[sex]) for sex in range(frame.sexes)
        ]
        """The rows of each sex's growth periods."""
        self.increments_by_sex = list(self.matrices_by_sex)
        self.molt_of = np.array(
            [len(self._molting[0]) * sex + each.of_year for sex, each in enumerate(self._molting)]
        )
        if case.control.general.shared_growth and frame.sexes == 2:
            if counts[1] > counts[0]:
                option = "shared growth with more growth periods for females than for males"
                raise unsupported(option, self._forms[1].where)
            self.matrices_by_sex[1], self.molt_of[1] = np.arange(counts[1]), self.molt_of[0]
        self.matrix_of = np.array(
            [
                rows[each.of_year]
                for rows, each in zip(self.matrices_by_sex, self._growth, strict=True)
            ]
        )
        self.maturing = np.stack([self._given_by_year(form.maturing) for form in self._forms], 1)
        """(year, sex, class): the chance that an immature crab matures on molting to that class."""
        self._route(case.control.general.terminal_molt)

    def _blocked(self, form: GrowthSpec | Probability) -> _Periods:
        years = range(self._frame.years)
        return _Periods([self._values.block_of(form.block_group, year) for year in years])

    def _padded(self, given: Sequence) -> Floats:
        """Given values, with zeros in the classes that the sex does not reach."""
        table = np.array(given)
        missing = self._frame.classes - table.shape[1]
        return np.pad(table, [(0, 0)] + [(0, missing)] * (table.ndim - 1))

    def _given_by_year(self, form: Probability | None) -> Floats:
        if form is None:
            return np.zeros((self._frame.years, self._frame.classes))
        return self._padded(form.given)[self._blocked(form).of_year]

    def _growth_columns(self, sex: int) -> list[Gather]:
        form, periods = self._forms[sex], self._growth[sex]
        if form.increment == IncrementType.NONE:
            return []
        table = np.array(
            [self.first_values[sex]] * len(periods) if form.given else periods.settings
        )
        if form.increment == IncrementType.BY_CLASS:
            return [Gather(table[:, :-1]), Gather(table[:, -1:])]
        return [Gather(column) for column in table.T[:, :, None]]

    def _route(self, terminal_molt: bool) -> None:
        """Where crab of each group go if they molt, and where if they don't."""
        frame = self._frame
        patterns = _Periods(
            [
                (*self.matrix_of[:, year], *self.molt_of[:, year], self.maturing[year].tobytes())
                for year in range(frame.years)
            ]
        )
        self.pattern_of = patterns.of_year
        years = np.unique(self.pattern_of, return_index=True)[1]
        self._pattern_matrices = Gather(self.matrix_of.T[years])
        self._pattern_molting = Gather(self.molt_of.T[years])
        groups, maturing = frame.groups // frame.sexes, self.maturing[years]
        molted = np.zeros((len(years), frame.sexes, groups, 1, groups, frame.classes))
        stayed, self._molts = np.zeros((groups, 1, groups, 1)), np.ones((groups, 1, 1, 1))
        for group in range(groups):
            maturity = frame.maturity_of[group]
            stayed[group, 0, frame.group(0, maturity, frame.shells - 1)] = 1.0
            if maturity == 1:
                molted[:, :, group, 0, 0] = maturing
                molted[:, :, group, 0, frame.group(0, 1)] = 1.0 - maturing
            elif terminal_molt:
                self._molts[group] = 0.0
            else:
                molted[:, :, group, 0, 0] = 1.0
        self._molted = molted
        self._stayed = stayed * np.eye(frame.classes)[:, None, :]

    def _grow(self, xp: Namespace, values: Array, sex: int) -> tuple[Array, Array]:
        form, periods, frame = self._forms[sex], len(self._growth[sex]), self._frame
        columns = [xp.gather(values, each) for each in self._columns[sex]]
        increment = np.zeros((periods, frame.classes))
        if columns:
            increment = mean_increment(xp, form.increment, columns[:-1], frame.sizes)
        if form.given:
            return increment, self._padded(form.given[:periods])
        scale = increment_scale(xp, form.increment, columns[-1])
        return increment, growth_matrix(xp, form.type, frame, self._largest[sex], increment, scale)

    def _molt(self, xp: Namespace, values: Array, sex: int) -> Array:
        """1 - 1 / (1 + exp(-(size - midpoint) / (midpoint * cv))), unless given or constant."""
        form = self._forms[sex].molting
        if form.type == ProbabilityType.GIVEN:
            return self._padded(form.given[: len(self._molting[sex])])
        if form.type == ProbabilityType.CONSTANT:
            return np.ones((1, self._frame.classes))
        midpoint, cv = (xp.gather(values, each) for each in self._molt_columns[sex])
        return logistic(xp, (1.0 - self._frame.sizes / midpoint) / cv)

    def __call__(self, xp: Namespace, values: Array) -> Growing:
        frame, sexes = self._frame, range(self._frame.sexes)
        by_sex = [(*self._grow(xp, values, sex), self._molt(xp, values, sex)) for sex in sexes]
        increments, matrices, molting = (
            xp.concatenate(parts) if len(parts) > 1 else parts[0]
            for parts in zip(*by_sex, strict=True)
        )
        # Axes: pattern, sex, group before, class before, group after, class after.
        leading = (-1, frame.sexes, 1, frame.classes, 1)
        chance = xp.reshape(xp.gather(molting, self._pattern_molting), (*leading, 1))
        grown = xp.reshape(xp.gather(matrices, self._pattern_matrices), (*leading, frame.classes))
        moved = (chance * grown) * self._molted + (1.0 - chance * self._molts) * self._stayed
        transitions = xp.reshape(moved, (-1, frame.sexes, frame.states, frame.states))
        return Growing(increments, matrices, molting, transitions)

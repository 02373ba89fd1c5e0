"""Predicted size compositions: joined, tail-compressed, and scaled to sum to 1."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from gmacspy.errors import InputError, Location
from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Integers, Linear, Namespace
from gmacspy.model.indexing.availability import AvailableSum
from gmacspy.model.observations.composition_likelihoods import LIKELIHOODS
from gmacspy.model.observations.kind import Fit, Given, Observations, series_name
from gmacspy.spec.case import Case
from gmacspy.spec.control import CompositionControl, CompositionLikelihood
from gmacspy.spec.data import Composition, Maturity
from gmacspy.spec.versions import Joining

if TYPE_CHECKING:
    from gmacspy.model.model import Model


@dataclass(frozen=True)
class JoinedRow:
    """One year of a joined series: the rows of its input series, end to end."""

    series: int
    inputs: tuple[int, ...]
    parts: tuple[Composition, ...]
    cells: slice

    @property
    def sample_size(self) -> float:
        return sum(part.sample_size for part in self.parts)

    @property
    def where(self) -> Location | None:
        return self.parts[0].where


def mean_size(shares: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of size in compositions, whose last axis is that of `sizes`."""
    mean = shares @ sizes
    return mean, np.sum(shares * np.square(sizes - np.expand_dims(mean, -1)), axis=-1)


def composition_name(case: Case, joined: int) -> str:
    """The name of a joined series, from its number from 1."""
    pairs = zip(case.control.compositions, case.data.compositions, strict=True)
    rows = [row for control, own in pairs if control.joined_series == joined for row in own]
    return series_name(case, joined, rows)


def _kept_classes(row: Composition, control: CompositionControl, classes: int) -> Integers:
    """The cell that each class falls in, once the tails are pooled to hold over their share."""
    low, high = 0, len(row.observed) - 1
    if control.compress_tails and any(row.observed):
        shares = np.divide(row.observed, sum(row.observed))
        low = int(np.argmax(np.cumsum(shares) > control.tail_share))
        high = max(high - int(np.argmax(np.cumsum(shares[::-1]) > control.tail_share)), low)
    return np.clip(np.arange(classes), low, high)


def _joined_tails(observed: Floats, share: float) -> Integers:
    """The cell that each cell falls in, in the versions that pool a joined row's tails."""
    below = np.cumsum(observed)[1:] / observed.sum()
    low, high = 1 + np.sum(below <= share), len(below) - np.sum(1.0 - below[:-1] < share)
    return np.clip(np.arange(len(observed)), low, max(high, low))


def part_weight(part: Composition, control: CompositionControl, joining: Joining) -> float:
    """What a part's observed values are multiplied by when a row is joined."""
    if joining == Joining.AS_GIVEN or control.unscaled:
        return 1.0
    total = sum(part.observed) if joining == Joining.SAMPLE_SIZE else 1.0
    return part.sample_size / total if total else 0.0


def _share_counted(case: Case, axes: Axes, row: Composition, group: int) -> Floats | float:
    """How much of a group a row counts. GMACS picks by maturity or by shell, never by both."""
    has_shell = not row.shell or axes.shell_of[group] == row.shell - 1
    has_maturity = not row.maturity or axes.maturity_of[group] == row.maturity - 1
    by_maturity = axes.maturities == 2 and row.sex
    if not case.is_repaired("composition-state"):
        return float(has_maturity if by_maturity else has_shell)
    has_shell = has_shell or axes.shells == 1
    if axes.maturities == 2 or not row.maturity:
        return float(has_shell and has_maturity)
    mature = axes.mature[axes.sex_of[group]]
    return has_shell * (mature if row.maturity == Maturity.MATURE else 1.0 - mature)


class Compositions(Observations):
    """shares = N V / their sum, with N V times (1 - exp(-Z)) / Z in a composition of catch.

    `rows` are ordered by likelihood and then by series. `observed` and the predictions hold all
    their cells, end to end.
    """

    component, noun = "size", "composition"

    def __init__(self, model: "Model") -> None:
        case, axes, positions, values = model.case, model.axes, model.positions, model.values
        self._model, self._behaviour, availability = (
            model,
            case.version.behaviour,
            model.availability,
        )
        controls, tables = case.control.compositions, case.data.compositions
        total_of = partial(AvailableSum, availability, axes.classes)
        self._by_f = [(total_of(), dict[int, int]()) for _ in range(axes.sexes)]
        """By sex: the numbers that F weights, and each cell's event."""
        self._numbers = total_of()
        counted: list[Integers] = []
        self.rows: list[JoinedRow] = []
        self.controls = {control.joined_series - 1: control for control in controls}
        """By joined series: the controls of its last input series, which hold for all."""
        numbers = range(1, len(positions.dispersions) + 1)
        self.series = [composition_name(case, n) for n in numbers]
        emphases = {control.joined_series: control.emphasis for control in controls}
        self.emphasis = np.array([emphases.get(n, 0.0) for n in numbers])
        observed: list[Floats] = []
        scaled_by: list[int] = []
        order = sorted(range(len(controls)), key=lambda i: controls[i].likelihood)
        for joined, members in groupby(order, key=lambda i: controls[i].joined_series):
            inputs = tuple(members)
            for parts in zip(*(tables[i] for i in inputs), strict=True):
                of_catch = any(controls[i].of_catch for i in inputs)
                if not (axes.in_model_years if of_catch else axes.is_seen)(parts[0]):
                    continue
                start, own = len(scaled_by), [controls[i] for i in inputs]
                cells, seen = self._pooled(parts, own)
                observed.append(seen)
                spans = self._behaviour.tails_after_joining and own[0].compress_tails
                counted.append(start + (np.unique(cells) if spans else np.arange(len(seen))))
                for part, control, into in zip(parts, own, cells, strict=True):
                    mixed = len(parts) > 1 or len(axes.sexes_in(part)) > 1
                    by_f = self._behaviour.compositions_of_catch_use_f and control.of_catch
                    self._add_terms(part, control, start + into, by_f and mixed)
                    q = -1
                    if control.catchability_series and len(parts) > 1:
                        slots = positions.catchability[control.catchability_series - 1]
                        q = values.index(values.in_year(slots, part.year - axes.first_year))
                    scaled_by += [q] * len(part.observed)
                self.rows.append(JoinedRow(joined - 1, inputs, parts, slice(start, len(scaled_by))))
        if not self.rows:
            raise InputError("no size composition lies in the modelled years", tables[0][0].where)
        self._numbers.outputs = len(scaled_by)
        self._weighted = []
        for total, events in self._by_f:
            if events:
                total.outputs = len(scaled_by)
                rates = Gather([events.get(cell, 0) for cell in range(total.outputs)])
                self._weighted.append((total, rates))
        self._unscaled = np.less(scaled_by, 0)
        self._catchability = Gather(np.maximum(scaled_by, 0))

        widths = [row.cells.stop - row.cells.start for row in self.rows]
        self.row_of = np.repeat(np.arange(len(self.rows)), widths)
        self.series_of = np.array([row.series for row in self.rows])
        counts = np.concatenate(observed)
        self.observed = counts / np.bincount(self.row_of, counts)[self.row_of]
        lambdas = [self.controls[row.series].sample_multiplier for row in self.rows]
        self.sample_sizes = np.multiply([row.sample_size for row in self.rows], lambdas)
        self._totals, self._spread = Linear.summing(self.row_of, len(widths)), Gather(self.row_of)
        self._by_series = Linear.summing(self.series_of, len(positions.dispersions))
        self.inputs = positions.dispersions
        self._group_by_likelihood(np.concatenate(counted))

    def _pooled(
        self, parts: tuple[Composition, ...], controls: list[CompositionControl]
    ) -> tuple[Integers, Floats]:
        """(part, class): the cell of the joined row that each class falls in. And its counts."""
        late, sized = self._behaviour.tails_after_joining, any(p.sample_size for p in parts)
        cells, seen = [], np.zeros(0)
        for part, control in zip(parts, controls, strict=True):
            own = replace(control, compress_tails=False) if late else control
            width, kept = len(part.observed), _kept_classes(part, own, self._model.axes.classes)
            cells.append(len(seen) + kept)
            weight = part_weight(part, control, self._behaviour.joining) if sized else 1.0
            seen = np.append(seen, weight * np.bincount(kept[:width], part.observed, width))
        if not (late and controls[0].compress_tails):
            return np.array(cells), seen
        kept = _joined_tails(seen, controls[0].tail_share)
        return kept[cells], np.bincount(kept, seen, len(seen)) * 1.0

    def _add_terms(
        self, row: Composition, control: CompositionControl, cells: Integers, by_f: bool
    ) -> None:
        """Add the terms of the groups that a row counts."""
        model = self._model
        axes, availability = model.axes, model.availability
        time, year = axes.time_of(row), row.year - axes.first_year
        for sex in axes.sexes_in(row):
            curve = model.vulnerability.observed(row.fleet - 1, sex, year, row.type, by_size=True)
            total = self._numbers
            if by_f:
                total, events = self._by_f[sex]
                if (event := model.fishing.event_of.get((row.fleet - 1, sex, time))) is None:
                    raise InputError(
                        "from GMACS 2.20.37 this composition is weighted by F, but it has no catch "
                        "row: give it the fleet and season of one, or remove it",
                        row.where,
                    )
                events.update(dict.fromkeys(cells.tolist(), event))
            for group in axes.groups_of(sex):
                if not np.any(share := _share_counted(model.case, axes, row, group)):
                    continue
                if control.of_catch:
                    # GMACS gives immature crab mature crab's Z.
                    maturity = axes.maturity_of[group] * model.case.is_repaired("mature-mortality")
                    dying_as = axes.group(sex, maturity)
                    floored = availability.is_continuous(time)
                    term = availability.through(time, group, curve, dying_as, floored=floored)
                else:
                    term = availability.at_start(time, group, curve)
                total.add(cells, term, share)

    def _group_by_likelihood(self, counted: Integers) -> None:
        kinds = np.array([self.controls[series].likelihood for series in self.series_of])
        self.likelihoods = []
        """Each likelihood in use, with its cells and the dispersion parameter of each row."""
        for kind in np.unique(kinds):
            rows, cells = (
                np.flatnonzero(kinds == kind),
                counted[kinds[self.row_of[counted]] == kind],
            )
            by_cell = self.observed[cells], self.row_of[cells] - rows[0]
            by_row = self.sample_sizes[rows], self.series_of[rows]
            likelihood = LIKELIHOODS[CompositionLikelihood(kind)](
                *by_cell, *by_row, self._behaviour
            )
            dispersion = Gather(np.array(self.inputs)[self.series_of[rows]])
            self.likelihoods.append((likelihood, Gather(cells), dispersion))

    def weigh(self, xp: Namespace, values: Array) -> list[tuple[Array, Any]]:
        """For each likelihood, the terms that depend on the dispersions alone."""
        return [
            likelihood.weigh(xp, xp.exp(xp.gather(values, dispersion)))
            for likelihood, _, dispersion in self.likelihoods
        ]

    def __call__(self, xp: Namespace, given: Given) -> Fit:
        values, f = given.state.values, given.state.fully_selected_f
        numbers = self._numbers(xp, given.available)
        for total, events in self._weighted:
            numbers = numbers + total(xp, given.available) * xp.gather(f, events)
        if not self._unscaled.all():
            numbers = numbers * xp.where(self._unscaled, 1.0, xp.gather(values, self._catchability))
        predicted = numbers * xp.gather(1.0 / xp.apply(self._totals, numbers), self._spread)
        weights, parts = given.held.get("weights") or self.weigh(xp, values), []
        for (likelihood, cells, _), (by_row, own) in zip(self.likelihoods, weights, strict=True):
            has_all = len(cells.flat) == len(self.observed)
            shares = predicted if has_all else xp.gather(predicted, cells)
            by_cell = likelihood.by_cell(xp, shares, own, given.outliers)
            parts.append(by_row + xp.apply(likelihood.by_row, by_cell))
        by_row = parts[0] if len(parts) == 1 else xp.concatenate(parts)
        return Fit(predicted, by_row, xp.apply(self._by_series, by_row))

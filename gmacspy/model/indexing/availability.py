"""What fleets and surveys see: numbers, times vulnerability, times a factor for timing.

Catches, indices and compositions are all sums of such terms, so one table serves them all.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Linear, Namespace, Registry
from gmacspy.model.indexing.cohorts import Census
from gmacspy.model.processes.mortality import baranov_fraction
from gmacspy.model.special import FLOOR

if TYPE_CHECKING:
    from gmacspy.model.model import State

_Timing = tuple[int, float] | None  # a row of mortality rates with a share of the season, if any
_WHOLE_SEASON = -1.0
_WHOLE_SEASON_FLOORED = -2.0


class Availability:
    """The crab available to fleets at the times when they are observed, as a table of terms.

    The methods that return a term's number add that term, and must run before the first call.
    """

    def __init__(self, axes: Axes, receives: Floats) -> None:
        self._axes = axes
        self._census = Census(axes, receives)
        self._terms: Registry[tuple[int, int, _Timing]] = Registry()

    def at_start(self, time: int, group: int, curve: int) -> int:
        """N V, at the start of a season."""
        return self._terms((self._census.row(time, group), curve, None))

    def part_way(self, time: int, group: int, curve: int, dying_as: int, share: float) -> int:
        """N V exp(-share Z), after a share of the season, with the Z of group `dying_as`."""
        timing = time * self._axes.groups + dying_as, share
        return self._terms((self._census.row(time, group), curve, timing))

    def through(
        self, time: int, group: int, curve: int, dying_as: int, *, floored: bool = False
    ) -> int:
        """N V (1 - exp(-Z)) / Z: Baranov's catch over the season, for each unit of F."""
        share = _WHOLE_SEASON_FLOORED if floored else _WHOLE_SEASON
        return self.part_way(time, group, curve, dying_as, share)

    def is_continuous(self, time: int) -> bool:
        return not self._axes.instantaneous[time % self._axes.seasons]

    @cached_property
    def _operators(self) -> tuple[Gather, Gather, Gather, list[tuple[Gather, Floats]]]:
        numbers, curves, timings = zip(*self._terms.keys, strict=True)
        distinct = sorted({timing for timing in timings if timing})
        seasonal = [timing for timing in distinct if timing[1] < 0]
        partial = [timing for timing in distinct if timing[1] >= 0]
        order = {timing: row for row, timing in enumerate([None, *seasonal, *partial])}
        floors = [FLOOR * (share == _WHOLE_SEASON_FLOORED) for _, share in seasonal]
        parts = [
            (Gather([row for row, _ in kind]), np.reshape(constants, (-1, 1)))
            for kind, constants in ((seasonal, floors), (partial, [s for _, s in partial]))
        ]
        return Gather(numbers), Gather(curves), Gather([order[each] for each in timings]), parts

    def __call__(self, xp: Namespace, state: "State") -> Array:
        """All terms at size, flat: term * classes + class."""
        numbers, curve_rows, factor_rows, ((seasonal, floors), (partial, shares)) = self._operators
        history, curves, z_in_catch = state.history, state.vulnerability, state.rates.z_in_catch
        rates = xp.gather(z_in_catch, seasonal) + floors
        factors = [np.ones((1, self._axes.classes)), baranov_fraction(xp, rates)]
        if shares.size:
            factors.append(xp.exp(-shares * xp.gather(z_in_catch, partial)))
        seen = xp.gather(self._census(xp, history), numbers) * xp.gather(curves, curve_rows)
        return xp.ravel(seen * xp.gather(xp.concatenate(factors), factor_rows))

    def __len__(self) -> int:
        return len(self._terms) * self._axes.classes


class AvailableSum:
    """A linear map from the terms of `Availability` to predictions, built a term at a time."""

    def __init__(self, availability: Availability, classes: int, outputs: int = 0) -> None:
        self._availability, self._classes = availability, classes
        self._entries: list[tuple[Array, int, Array]] = []
        self.outputs = outputs

    def add(self, into: Array, term: int, weights: Array) -> None:
        """Add a term to the predictions `into`. That and `weights` are one value, or by class."""
        self._entries.append((into, term, weights))

    @cached_property
    def _linear(self) -> Linear:
        shape = len(self._entries), self._classes
        into, terms, weights = np.zeros(shape), np.zeros((shape[0], 1)), np.zeros(shape)
        for row, entry in enumerate(self._entries):
            into[row], terms[row], weights[row] = entry
        cells = terms * self._classes + np.arange(self._classes)
        return Linear.at(into, cells, weights, (self.outputs, len(self._availability)))

    def __call__(self, xp: Namespace, terms: Array) -> Array:
        return xp.apply(self._linear, terms)

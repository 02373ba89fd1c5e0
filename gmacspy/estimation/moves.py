"""Moves from one optimum towards another, of the kinds by which crab models' optima differ.

Size compositions fix a cohort's year only roughly, so its recruits may settle in either of two
years, or as either sex. A parameter may also come to rest on a bound or a plateau.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import log_expit

from gmacspy.estimation.descent import Shape
from gmacspy.estimation.problem import Problem
from gmacspy.estimation.scaling import BY_YEAR, widest_scales
from gmacspy.model.indexing.arrays import Floats

Move = Callable[[Floats, Shape], Floats]
"""From the estimated parameters at an optimum to a start for another descent."""
_Change = Callable[[Floats], Floats]

_THINNED = 0.05
_BORROWED_YEARS = 5


def _swapped(recruits: Floats) -> Floats:
    return recruits[:, ::-1]


def _other_sex(recruits: Floats) -> Floats:
    return recruits[::-1]


def _levelled(recruits: Floats) -> Floats:
    return np.ones_like(recruits) * recruits.mean(axis=1, keepdims=True)


def _thinned(recruits: Floats) -> Floats:
    """Most of the middle year's recruits go to the years on either side."""
    return recruits + recruits[:, 1:2] * (1.0 - _THINNED) * np.array([0.5, -1.0, 0.5])


def _heaped(classes: list[int], x: Floats, _: Shape) -> Floats:
    """A cohort of the first year may also settle in one size class, or spread over several."""
    moved = x.copy()
    moved[classes] += [-1.0, 1.0, -1.0]  # in log numbers
    return moved


class Moves:
    """All moves of one model. A long search also heaps up each of the first year's classes."""

    def __init__(self, problem: Problem, *, is_long: bool = False) -> None:
        model, self._problem = problem.objective.model, problem
        place = {index: number for number, index in enumerate(problem.indices.tolist())}
        deviations, ratios = model.positions.recruitment_deviations, model.positions.sex_ratios
        years = [year for year in sorted(deviations) if deviations[year] in place]
        self._deviations = np.array([place[deviations[year]] for year in years], dtype=int)
        by_sex = all(ratios.get(year) in place for year in years)
        self._ratios = np.array([place[ratios[year]] for year in years if by_sex], dtype=int)
        initial = model.positions.initial_numbers.values() if is_long else ()
        self._initial = [place[index] for index in initial if index in place]
        self._entries = [model.parameters.entries[index] for index in problem.indices]

    def __iter__(self) -> Iterator[Move]:
        years, both = len(self._deviations), slice(None)
        sexes = [slice(0, 1), slice(1, 2)] if self._ratios.size else []
        for change, span, chosen in (
            (_swapped, 2, [*sexes, both]),
            (_other_sex, 1, [both] * bool(sexes)),
            (_levelled, 3, sexes or [both]),
            (_thinned, 3, sexes or [both]),
        ):
            for year in range(years - span + 1):
                for sex in chosen:
                    yield partial(self._recruited, change, sex, slice(year, year + span))
        for place, entry in enumerate(self._entries):
            if entry.kind not in BY_YEAR:
                yield partial(self._freed, place)
        for size in range(len(self._initial) - 2):
            yield partial(_heaped, self._initial[size : size + 3])

    def borrowed(self, other: Floats) -> Iterator[Move]:
        """Moves that take from another optimum a few years' recruits, or all that is not yearly."""
        for year in range(0, len(self._deviations), 2):
            years = slice(year, year + _BORROWED_YEARS)
            yield partial(self._taken, other, [*self._deviations[years], *self._ratios[years]])
        general = [place for place, entry in enumerate(self._entries) if entry.kind not in BY_YEAR]
        yield partial(self._taken, other, general)

    def _taken(self, other: Floats, places: list[int], x: Floats, shape: Shape) -> Floats:
        moved = x.copy()
        moved[places] = other[places]
        return self._centred(moved, shape)

    def _recruited(
        self, change: _Change, sex: slice, years: slice, x: Floats, shape: Shape
    ) -> Floats:
        """`change` acts on recruits by (sex, year), relative to the mean."""
        deviations, ratios, moved = self._deviations[years], self._ratios[years], x.copy()
        logs = x[deviations] + (log_expit(np.outer([1, -1], x[ratios])) if ratios.size else 0.0)
        recruits = np.atleast_2d(np.exp(logs))
        recruits[sex] = change(recruits[sex]).copy()
        moved[deviations] = np.log(recruits.sum(axis=0))
        if ratios.size:
            moved[ratios] = np.log(recruits[0] / recruits[1])
        return self._centred(moved, shape)

    def _centred(self, x: Floats, shape: Shape) -> Floats:
        """The sex ratios sum to 0. The years that are least well known give way."""
        variances = shape.errors[self._ratios] ** 2
        x[self._ratios] -= x[self._ratios].sum() * variances / max(variances.sum(), 1e-300)
        return x

    def _freed(self, place: int, x: Floats, shape: Shape) -> Floats:
        """A parameter on a bound, or so ill determined as to be on a plateau, starts again."""
        problem, moved = self._problem, x.copy()
        widest = widest_scales(problem, x)[place]
        room = min(x[place] - problem.lower[place], problem.upper[place] - x[place])
        if room < 1e-3 * widest or shape.errors[place] > 0.8 * widest:
            moved[place] = self._entries[place].start
        return moved

"""Perturbations: changes to an optimum, of the kinds by which crab models' optima differ.

Size compositions fix a cohort's year only roughly, so its recruits may settle in either of two
years, or as either sex. Each perturbation rearranges a few years' recruits and keeps their sum.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import log_expit

from gmacspy.estimation.problem import Problem
from gmacspy.model.indexing.arrays import Floats

Perturbation = Callable[[Floats, Floats], Floats]
"""From the estimated parameters at an optimum, and their standard errors, to a new start."""
_Rearrangement = Callable[[Floats], Floats]
"""From recruits by (sex, year) to other recruits with the same sum."""

_BOTH_SEXES = slice(None)
_LEFT_AFTER_THINNING = 0.05


def _swap_years(recruits: Floats) -> Floats:
    return recruits[:, ::-1]


def _swap_sexes(recruits: Floats) -> Floats:
    return recruits[::-1]


def _level(recruits: Floats) -> Floats:
    return np.ones_like(recruits) * recruits.mean(axis=1, keepdims=True)


def _thin_middle_year(recruits: Floats) -> Floats:
    """Most of the middle year's recruits go to the years on either side."""
    moved = recruits[:, 1:2] * (1.0 - _LEFT_AFTER_THINNING)
    return recruits + moved * np.array([0.5, -1.0, 0.5])


def _heap_middle_class(classes: list[int], x: Floats, errors: Floats) -> Floats:
    """A cohort of the first year may settle in one size class, or spread over three."""
    perturbed = x.copy()
    perturbed[classes] += [-1.0, 1.0, -1.0]  # in log numbers
    return perturbed


class Perturbations:
    """All perturbations of one model. Those of the first year's numbers are for a long search."""

    def __init__(self, problem: Problem, *, with_initial_numbers: bool = False) -> None:
        positions = problem.objective.model.positions
        place = {index: number for number, index in enumerate(problem.indices.tolist())}
        deviations, ratios = positions.recruitment_deviations, positions.sex_ratios
        years = [year for year in sorted(deviations) if deviations[year] in place]
        self._deviations = np.array([place[deviations[year]] for year in years], dtype=int)
        by_sex = all(ratios.get(year) in place for year in years)
        self._ratios = np.array([place[ratios[year]] for year in years if by_sex], dtype=int)
        initial = positions.initial_numbers.values() if with_initial_numbers else ()
        self._initial_numbers = [place[index] for index in initial if index in place]

    def __iter__(self) -> Iterator[Perturbation]:
        each_sex = [slice(0, 1), slice(1, 2)] if self._ratios.size else []
        yield from self._in_every_year(_swap_years, 2, [*each_sex, _BOTH_SEXES])
        if each_sex:
            yield from self._in_every_year(_swap_sexes, 1, [_BOTH_SEXES])
        yield from self._in_every_year(_level, 3, each_sex or [_BOTH_SEXES])
        yield from self._in_every_year(_thin_middle_year, 3, each_sex or [_BOTH_SEXES])
        for first in range(len(self._initial_numbers) - 2):
            yield partial(_heap_middle_class, self._initial_numbers[first : first + 3])

    def _in_every_year(
        self, rearrange: _Rearrangement, span: int, sexes: list[slice]
    ) -> Iterator[Perturbation]:
        for first in range(len(self._deviations) - span + 1):
            for sex in sexes:
                yield partial(self._rearranged, rearrange, sex, slice(first, first + span))

    def _rearranged(
        self, rearrange: _Rearrangement, sex: slice, years: slice, x: Floats, errors: Floats
    ) -> Floats:
        """The parameters that give the rearranged recruits.

        Relative to the mean, a year's males are exp(deviation) logistic(ratio), and its females
        exp(deviation) logistic(-ratio).
        """
        deviations, ratios = self._deviations[years], self._ratios[years]
        log_shares = log_expit(np.outer([1, -1], x[ratios])) if ratios.size else 0.0
        recruits = np.atleast_2d(np.exp(x[deviations] + log_shares))
        recruits[sex] = rearrange(recruits[sex]).copy()
        perturbed = x.copy()
        perturbed[deviations] = np.log(recruits.sum(axis=0))
        if ratios.size:
            perturbed[ratios] = np.log(recruits[0] / recruits[1])
            # The sex ratios must sum to 0. The years that are least well known give way.
            variances = errors[self._ratios] ** 2
            perturbed[self._ratios] -= perturbed[self._ratios].sum() * variances / variances.sum()
        return perturbed

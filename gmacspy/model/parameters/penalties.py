"""Penalties: GMACS's thirteen numbered ones, and two more that it counts elsewhere."""

import math
from collections.abc import Iterable
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gmacspy.model.indexing.arrays import Array, Floats, Linear, Mask, Namespace
from gmacspy.model.indexing.mortality_rows import Fishing
from gmacspy.model.model import Model, State
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.table import Kind
from gmacspy.model.special import HALF_LOG_2PI
from gmacspy.spec.case import Case
from gmacspy.spec.control import InitialState

NUMBERED = 13
_Form = Iterable[tuple[int, float]]


class Penalty(IntEnum):
    """Positions in the vector of penalties. GMACS no longer uses those that are missing."""

    MEAN_F_DEVIATION = 0
    MEAN_F = 1
    MORTALITY_DEVIATIONS = 2
    RECRUITMENT_SMOOTHNESS = 5
    SEX_RATIO = 6
    MOLT_SMOOTHNESS = 7
    SELECTIVITY_SMOOTHNESS = 8
    INITIAL_SMOOTHNESS = 9
    F_DEVIATIONS = 10
    FEMALE_F_DEVIATIONS = 11
    RANDOM_WALKS = 12
    SEX_RATIO_DEVIATIONS = 13
    INITIAL_SIZES = 14


_COUNT = max(Penalty) + 1


class PenaltyWeights(NamedTuple):
    """All that differs between phases. The shapes do not."""

    squares: Array
    mean_f: Array
    constants: Array


def _unit(penalty: Penalty) -> Floats:
    return np.eye(_COUNT)[penalty]


class Penalties:
    """The penalties of one phase. Most are weighted squares of linear forms in the parameters."""

    def __init__(self, model: Model, active: Mask, is_last: bool) -> None:
        case, positions, self._axes = model.case, model.positions, model.axes
        self.emphasis = np.array([*case.control.emphasis.penalties, 1.0, 1.0])
        self._squares: list[tuple[Penalty, float, _Form]] = []
        self._constants = np.zeros(_COUNT)
        self._add_fishing(case, positions)
        self._add_recruitment(case, positions, active, is_last)
        for step in model.growth.molt_steps:
            self._add_normal(Penalty.MOLT_SMOOTHNESS, step, 1.0)
        for index, sd in positions.walks.sds.items():
            if index not in model.random_effects.deviations:
                self._add_normal(Penalty.RANDOM_WALKS, [(index, 1.0)], sd)
        for index, entry in enumerate(positions.parameters.entries):
            sd = case.control.emphasis.mortality_sd
            if sd and entry.line and entry.line.vector == "m_dev_est":
                self._add_normal(Penalty.MORTALITY_DEVIATIONS, [(index, 1.0)], sd)
        penalties, weights, forms = zip(*self._squares, strict=True)
        self._forms = Linear.of(forms, len(model.values))
        self._by_penalty = Linear.summing(penalties, _COUNT)
        precisions = self._add_mean_f(case, model.fishing, is_last)
        self.weights = PenaltyWeights(np.array(weights, dtype=float), precisions, self._constants)

    def _add_normal(self, penalty: Penalty, form: _Form, sd: float, counts: bool = True) -> None:
        self._squares.append((penalty, counts * 0.5 / sd**2, form))
        self._constants[penalty] += counts * (HALF_LOG_2PI + math.log(sd))

    def _add_fishing(self, case: Case, positions: Positions) -> None:
        entries = positions.parameters.entries
        kinds = (
            (Kind.F_DEVIATION, Penalty.F_DEVIATIONS),
            (Kind.FEMALE_F_DEVIATION, Penalty.FEMALE_F_DEVIATIONS),
        )
        for sex, (kind, penalty) in enumerate(kinds[: self._axes.sexes]):
            indices = positions.parameters.of_kind(kind)
            for fleet, weights in enumerate(case.control.emphasis.fishing_deviations):
                own = [index for index in indices if entries[index].fleet == fleet]
                mean = [(index, 1.0 / len(own)) for index in own]
                self._squares.append((Penalty.MEAN_F_DEVIATION, weights[sex], mean))
                self._squares += [(penalty, weights[2 + sex], [(index, 1.0)]) for index in own]

    def _add_recruitment(
        self, case: Case, positions: Positions, active: Mask, is_last: bool
    ) -> None:
        axes = self._axes

        def add_steps(penalty: Penalty, indices: dict[int, int], places: range, on: bool) -> None:
            for before, after in pairwise(places):
                signs = ((after, 1.0), (before, -1.0))
                form = [(indices[p], s) for p, s in signs if p in indices]
                self._add_normal(penalty, form, 1.0, on)

        deviations = positions.recruitment_deviations
        varies = bool(active[list(deviations.values())].any())
        varies &= case.version.behaviour.smooths_final_recruits or not is_last
        varies &= not positions.random_effects.has_recruitment
        add_steps(Penalty.RECRUITMENT_SMOOTHNESS, deviations, range(axes.years), varies)
        for index in positions.sex_ratios.values():
            self._add_normal(Penalty.SEX_RATIO_DEVIATIONS, [(index, 1.0)], 2.0, active[index])
        for start in range(0, axes.groups * axes.classes, axes.classes):
            cells = range(start, start + axes.classes)
            add_steps(Penalty.INITIAL_SMOOTHNESS, positions.initial_numbers, cells, True)
        if case.control.general.initial_state == InitialState.FREE_SCALED:
            for index in positions.initial_numbers.values():
                self._squares.append((Penalty.INITIAL_SIZES, float(active[index]), [(index, 1.0)]))

    def _add_mean_f(self, case: Case, fishing: Fishing, is_last: bool) -> Floats:
        """Each fleet's F in each season, averaged over all years, is lognormal about its start."""
        cells = np.stack([fishing.fleet_of, fishing.sex_of, fishing.time_of % self._axes.seasons])
        means, targets, precisions = [], [], []
        for fleet, sex, season in np.unique(cells, axis=1).T:
            if case.version.behaviour.mean_f_in_second_season and (sex, season) != (0, 1):
                continue
            control = case.control.fishing[fleet]
            sd = control.final_sd if is_last else control.early_sd
            target = control.female_ratio + 1e-14 if sex else control.mean
            if max(control.early_sd, control.final_sd) > 0 and target > 0:
                events = np.flatnonzero(np.all((fleet, sex, season) == cells.T, axis=1)).tolist()
                means.append([(event, 1.0 / self._axes.years) for event in events])
                targets.append(math.log(target))
                precisions.append(0.5 / sd**2 if sd > 0 else 0.0)
                self._constants[Penalty.MEAN_F] += HALF_LOG_2PI + math.log(sd) if sd > 0 else 0.0
        self._mean_f, self._log_targets = Linear.of(means, cells.shape[1]), np.array(targets)
        return np.array(precisions)

    def __call__(
        self, xp: Namespace, state: State, weights: PenaltyWeights, *, weighted_only: bool
    ) -> Array:
        """The penalties before emphasis. `weighted_only` may skip those that have none."""
        wanted = (self.emphasis != 0) | (not weighted_only)
        squares = xp.square(xp.apply(self._forms, state.values))
        penalties = xp.apply(self._by_penalty, squares * weights.squares) + weights.constants
        if wanted[Penalty.MEAN_F]:
            residuals = xp.log(xp.apply(self._mean_f, state.fully_selected_f)) - self._log_targets
            misfit = xp.dot(xp.square(residuals), weights.mean_f)
            penalties = penalties + misfit * _unit(Penalty.MEAN_F)
        if wanted[Penalty.SEX_RATIO] and self._axes.sexes == 2:
            log_ratio = xp.dot(xp.log(xp.sum(state.recruits.by_sex, axis=0)), np.array([-1.0, 1.0]))
            penalties = penalties + xp.square(log_ratio) * _unit(Penalty.SEX_RATIO)
        if wanted[Penalty.SELECTIVITY_SMOOTHNESS]:
            penalties = penalties + state.curves.roughness * _unit(Penalty.SELECTIVITY_SMOOTHNESS)
        return penalties

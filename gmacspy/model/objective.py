"""The objective function of one estimation phase."""

from typing import Any, NamedTuple

import numpy as np

from gmacspy.model.indexing.arrays import Array, Floats, Namespace
from gmacspy.model.model import Model, State
from gmacspy.model.observations.catches import CatchFit
from gmacspy.model.observations.composition_likelihoods import OUTLIERS
from gmacspy.model.observations.compositions import CompositionFit
from gmacspy.model.observations.growth_data import GrowthFit
from gmacspy.model.observations.indices import IndexFit
from gmacspy.model.parameters.penalties import Penalties, PenaltyWeights
from gmacspy.model.parameters.table import Kind
from gmacspy.spec.versions import IncrementData

_CENTRING_WEIGHT = 10_000.0


class Evaluation(NamedTuple):
    """The objective and its parts, which are before emphasis."""

    state: State
    catches: CatchFit
    indices: IndexFit
    compositions: CompositionFit
    tags: GrowthFit
    increments: GrowthFit
    recruitment_residuals: Array
    recruitment: Array
    penalties: Array
    priors: Array  # by parameter, with the phase's weights
    total: Array
    ogives: GrowthFit


class PhaseWeights(NamedTuple):
    """All that differs between phases, as arrays of fixed shapes.

    A compiled engine serves every phase by calling the last phase's objective with these.
    """

    penalties: PenaltyWeights
    priors: Array
    centred: Array
    mean: Array  # the weights of the mean that centring removes
    outliers: Array


class Objective:
    """Estimated sex ratios are centred on 0 before use, as ADMB centres a deviation vector."""

    def __init__(
        self, model: Model, phase: int | None = None, *, outliers: float = OUTLIERS
    ) -> None:
        parameters, control = model.parameters, model.case.control
        self.model, self.phase = model, phase or parameters.last_phase
        is_last = self.phase >= parameters.last_phase
        self.active = parameters.active(self.phase)
        self.penalties = Penalties(
            model.case,
            model.axes,
            model.positions,
            model.fishing,
            model.growth.molt_steps,
            self.active,
            is_last,
        )
        self.catch_emphasis = np.array(control.emphasis.catches)
        self.index_emphasis = np.array([series.emphasis for series in control.indices])
        self.composition_emphasis = np.zeros(len(control.dispersions))
        for series, own in model.compositions.controls.items():
            self.composition_emphasis[series] = own.emphasis
        self._no_data = GrowthFit(np.zeros(0), np.zeros(0), np.zeros(model.axes.sexes))

        self.centred = np.zeros(len(parameters))
        """1 for each parameter that is centred."""
        self.centred[parameters.of_kind(Kind.SEX_RATIO)] = 1.0
        self.centred *= self.active
        self.weights = PhaseWeights(
            self.penalties.weights,
            model.priors.weights(self.phase, is_last),
            self.centred,
            self.centred / max(self.centred.sum(), 1.0),
            outliers,
        )

    def centre(self, xp: Namespace, parameters: Array, phase: PhaseWeights | None = None) -> Array:
        if not self.centred.any():
            return parameters
        phase = phase or self.weights
        return parameters - xp.dot(parameters, phase.mean) * phase.centred

    def hold(self, xp: Namespace, parameters: Floats) -> dict[str, Any]:
        """What stays the same while only this phase's parameters move from these values."""
        return self.model.hold(xp, parameters, self.active)

    def evaluate(
        self,
        xp: Namespace,
        parameters: Array,
        held: dict[str, Any] | None = None,
        phase: PhaseWeights | None = None,
    ) -> Evaluation:
        """Given `held`, this also skips the penalties that have no emphasis."""
        phase = phase or self.weights
        model, parameters = self.model, self.centre(xp, parameters, phase)
        state = model(xp, parameters, held)
        terms = model.availability(xp, state.history, state.vulnerability, state.rates.z_in_catch)
        catches = model.catches(xp, terms, state.fully_selected_f)
        indices = model.indices(xp, terms, state.values)
        weights = model.run(xp, "weights", state.values, held or {})
        compositions = model.compositions(
            xp, terms, state.values, state.fully_selected_f, weights, phase.outliers
        )
        expected = state.recruits.log_mean
        if model.stock_recruit.uses_curve:
            ssb = model.ssb(xp, state.history)
            expected = model.stock_recruit.log_curve(
                xp, parameters, ssb, state.growing, state.mortality, state.recruit_sizes
            )
        residuals, recruitment = model.stock_recruit(xp, parameters, state.recruits, expected)
        penalties = self.penalties(
            xp,
            parameters,
            state.fully_selected_f,
            state.recruits.by_sex,
            state.curves.roughness,
            phase.penalties,
            weighted_only=held is not None,
        )
        priors = model.priors(xp, parameters) * phase.priors
        total = (
            xp.dot(catches.by_series, self.catch_emphasis)
            + xp.dot(indices.by_series, self.index_emphasis)
            + xp.dot(compositions.by_series, self.composition_emphasis)
            + xp.dot(penalties, self.penalties.emphasis)
            + xp.sum(priors)
            + recruitment
        )
        tags = increments = ogives = self._no_data
        if model.tags:
            tags = model.tags(xp, state.growing, state.vulnerability)
        if model.increments:
            increments = model.increments(xp, state.values)
            if model.case.version.behaviour.increment_data == IncrementData.WEIGHTED_AS_TAGS:
                tags = tags._replace(by_sex=increments.by_sex)
                increments = increments._replace(by_sex=self._no_data.by_sex)
            total = total + xp.sum(increments.by_sex) + increments.penalty
        if model.tags or model.increments:
            total = total + model.case.control.emphasis.tags * xp.sum(tags.by_sex)
        if model.ogives:
            ogives = model.ogives(xp, terms, state.values)
            total = total + model.ogives.emphasis * xp.sum(ogives.by_sex)
        return Evaluation(
            *(state, catches, indices, compositions, tags, increments),
            *(residuals, recruitment, penalties, priors, total, ogives),
        )

    def __call__(
        self,
        xp: Namespace,
        parameters: Array,
        held: dict[str, Any],
        phase: PhaseWeights | None = None,
    ) -> Array:
        """What is minimised: the total, and a term that pins the mean which centring removes."""
        phase = phase or self.weights
        total = self.evaluate(xp, parameters, held, phase).total
        if not self.centred.any():
            return total
        return total + _CENTRING_WEIGHT * xp.square(xp.dot(parameters, phase.mean))

"""The objective function of one estimation phase."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmacspy.model.components import Component, components_of
from gmacspy.model.components import Evaluation as Evaluation
from gmacspy.model.indexing.arrays import Array, Floats, Namespace
from gmacspy.model.model import Model
from gmacspy.model.observations.composition_likelihoods import OUTLIERS
from gmacspy.model.observations.kind import Given
from gmacspy.model.parameters.penalties import Penalties, PenaltyWeights
from gmacspy.model.parameters.table import Kind

_CENTRING_WEIGHT = 10_000.0


class PhaseWeights(NamedTuple):
    """All that differs between phases, as arrays of fixed shapes.

    A compiled engine serves every phase by calling the last phase's objective with these.
    """

    penalties: PenaltyWeights
    priors: Array
    centred: Array
    mean: Array  # the weights of the mean that centring removes
    outliers: Array
    emphasis: dict[str, Array]  # by component, then by series


class Objective:
    """The sum of the components, each series times its emphasis.

    With random effects it is the joint objective, from which `estimation` integrates them out.
    Estimated sex ratios are centred on 0 before use, as ADMB centres a deviation vector.
    """

    def __init__(
        self, model: Model, phase: int | None = None, *, outliers: float = OUTLIERS
    ) -> None:
        parameters = model.parameters
        self.model, self.phase = model, phase or parameters.last_phase
        is_last = self.phase >= parameters.last_phase
        self.active = parameters.active(self.phase)
        self.penalties = Penalties(model, self.active, is_last)
        self.term_names = [(name, s) for name, each in self.components.items() for s in each.series]
        """The component and the series of each of `terms`."""
        emphasis = {name: each.emphasis for name, each in self.components.items()}
        self.catch_emphasis, self.index_emphasis = emphasis["catch"], emphasis["index"]
        self.composition_emphasis = emphasis["size"]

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
            emphasis,
        )

    @cached_property
    def components(self) -> dict[str, Component]:
        return components_of(self.model)

    def __getstate__(self) -> dict[str, Any]:
        """For pickling, without the components' functions."""
        return {name: value for name, value in vars(self).items() if name != "components"}

    def emphasise(self, factors: Mapping[str, float | Floats]) -> None:
        """Multiply the emphasis of each named component, or of each of its series."""
        own = self.weights.emphasis
        changed = {name: own[name] * factor for name, factor in factors.items()}
        self.weights = self.weights._replace(emphasis=own | changed)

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
        """The objective and its parts. Given `held`, it skips penalties that have no emphasis."""
        phase = phase or self.weights
        model, parameters = self.model, self.centre(xp, parameters, phase)
        state = model(xp, parameters, held)
        given = Given(state, model.availability(xp, state), held or {}, phase.outliers)
        fits = {name: kind(xp, given) for name, kind in model.data.items()}
        if model.increments.count_as_tags:
            tags, increments = fits["tagging"], fits["growth"]
            fits["tagging"] = replace(tags, by_series=increments.by_series)
            fits["growth"] = replace(increments, by_series=tags.by_series)
        expected = state.recruits.log_mean
        if model.stock_recruit.uses_curve:
            expected = model.stock_recruit.log_curve(xp, state, model.ssb(xp, state.history))
        residuals, recruitment = model.stock_recruit(xp, state, expected)
        penalties = self.penalties(xp, state, phase.penalties, weighted_only=held is not None)
        priors = model.priors(xp, parameters) * phase.priors
        parts = Evaluation(state, fits, residuals, recruitment, penalties, priors)
        raw = xp.concatenate([each.values(xp, parts) for each in self.components.values()])
        terms = raw * xp.concatenate([phase.emphasis[name] for name in self.components])
        return replace(parts, terms=terms, total=xp.sum(terms))

    def terms(self, xp: Namespace, parameters: Array, *args: Any, **options: Any) -> Array:
        """The objective by `term_names`, after emphasis. The arguments are those of `evaluate`."""
        return self.evaluate(xp, parameters, *args, **options).terms

    def by_component(self, evaluation: Evaluation) -> dict[str, Floats]:
        """Each component's series, after emphasis."""
        ends = np.cumsum([len(each.series) for each in self.components.values()])
        return dict(zip(self.components, np.split(evaluation.terms, ends[:-1]), strict=True))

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

"""Starting strategies: ways to get from the starting values to an optimum.

Descents that differ only by rounding end at the same optimum, right or wrong. So the strategies
differ in which data have their say first. Each runs the control file's phases under its own
weights, and ends on the model's own objective.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.model.observations.composition_likelihoods import OUTLIERS
from gmacspy.spec.control import CompositionLikelihood

_FEW_OUTLIERS = 1e-6


@dataclass(frozen=True)
class Strategy:
    """The weights under which the phases run, and where they start."""

    name: str
    outliers: float = OUTLIERS  # the robust composition likelihood's allowance for outliers
    emphasis: Mapping[str, float | Floats] = field(default_factory=dict)  # factors, by component
    first_phase: int = 1
    scatter: float = 0.0  # the SD of a random shift of the start; 1 is a long step for a parameter
    seed: tuple[int, ...] = ()  # of that shift

    def stages(self, model: Model) -> list[Objective]:
        """The objectives to minimise in turn. The last is always the model's own."""
        parameters, last = model.parameters, model.parameters.last_phase
        first = min(self.first_phase, last)
        phases = np.unique(np.clip(parameters.phases[parameters.estimated], first, last))
        stages = [Objective(model, int(phase), outliers=self.outliers) for phase in phases]
        for stage in stages:
            stage.emphasise(self.emphasis)
        likelihoods = {series.likelihood for series in model.case.control.compositions}
        is_robust = CompositionLikelihood.ROBUST in likelihoods
        if self.emphasis or (is_robust and self.outliers != OUTLIERS):
            stages.append(Objective(model))
        return stages


PHASES = Strategy("the phases")
"""The control file's phases on the model's own objective, as ADMB runs them."""
COLD = Strategy("the phases, with few outliers", outliers=_FEW_OUTLIERS)
"""From far away, the robust likelihood writes off whole cohorts as outliers, and which ones depends
on rounding. So from the control file's values the phases first run with less room for outliers."""


def other_strategies(objective: Objective, count: int, seed: int) -> list[Strategy]:
    """The strategies of a search's starts after its first. A longer list begins with a shorter."""
    strategies = [
        Strategy("indices before compositions", _FEW_OUTLIERS, {"size": 0.1}),
        Strategy("compositions before indices", OUTLIERS, {"index": 0.1}),
    ][:count]
    for number in range(len(strategies), count):
        random = np.random.default_rng([seed, number])
        factors = {
            name: 10.0 ** random.uniform(-1, 0.3, len(objective.weights.emphasis[name]))
            for name in ("index", "size")
        }
        outliers = 10.0 ** random.uniform(-6, -2)
        name = "random weights, from a scattered start"
        strategies.append(Strategy(name, outliers, factors, scatter=0.3, seed=(seed, number, 1)))
    return strategies

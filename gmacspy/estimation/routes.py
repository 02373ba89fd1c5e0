"""Routes from starting values to an optimum: each is a series of objectives to minimise in turn.

Routes that differ only by rounding end at the same wrong optimum, so these differ in which data
have their say first.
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
_REWEIGHTED = ("index", "size")


@dataclass(frozen=True)
class Route:
    """The control file's phases under other weights, and then the model's own objective."""

    name: str
    outliers: float = OUTLIERS  # the robust likelihood's allowance
    emphasis: Mapping[str, float | Floats] = field(default_factory=dict)  # factors, by component
    first_phase: int = 1
    scatter: float = 0.0  # the SD of a random move of the start, in each parameter's sane step
    seed: tuple[int, ...] = ()

    def stages(self, model: Model) -> list[Objective]:
        parameters, last = model.parameters, model.parameters.last_phase
        first = min(self.first_phase, last)
        phases = np.unique(np.clip(parameters.phases[parameters.estimated], first, last))
        stages = [Objective(model, int(phase), outliers=self.outliers) for phase in phases]
        for stage in stages:
            stage.emphasise(self.emphasis)
        kinds = {series.likelihood for series in model.case.control.compositions}
        is_guided = self.outliers != OUTLIERS and CompositionLikelihood.ROBUST in kinds
        return [*stages, Objective(model)] if is_guided or self.emphasis else stages


PHASES = Route("the phases")
COLD = Route("the phases, with few outliers", outliers=_FEW_OUTLIERS)
"""From far away, the robust likelihood writes off whole cohorts as outliers, and which ones depends
on rounding. So the phases first run with far less room for outliers."""
_FIXED = (
    Route("indices before compositions", _FEW_OUTLIERS, {"size": 0.1}),
    Route("compositions before indices", OUTLIERS, {"index": 0.1}),
)

_LAST_PHASE_ONLY = 1_000
DETOURS = tuple(
    Route(name, outliers, emphasis, first_phase=_LAST_PHASE_ONLY)
    for name, outliers, emphasis in (
        ("no outliers", 1e-12, {}),
        ("light compositions", OUTLIERS, {"size": 0.1}),
        ("heavy indices, no outliers", 1e-30, {"index": 10.0}),
        ("very light compositions", _FEW_OUTLIERS, {"size": 0.02}),
        ("heavy indices", _FEW_OUTLIERS, {"index": 10.0}),
        ("light compositions, no outliers", 1e-30, {"size": 0.1}),
    )
)
"""Routes from an optimum. One that has given up on a whole series, or written off whole cohorts, is
no optimum under these weights, and the way back from them may lead to a lower one."""


def other_routes(objective: Objective, count: int, seed: int) -> list[Route]:
    """The routes that a search takes after its first. A longer list begins with a shorter one."""
    routes = list(_FIXED[:count])
    for number in range(len(routes), count):
        random, weights = np.random.default_rng([seed, number]), objective.weights.emphasis
        factors = {
            name: 10.0 ** random.uniform(-1, 0.3, len(weights[name])) for name in _REWEIGHTED
        }
        outliers = 10.0 ** random.uniform(-6, -2)
        name = "random weights, from a scattered start"
        routes.append(Route(name, outliers, factors, scatter=0.3, seed=(seed, number, 1)))
    return routes

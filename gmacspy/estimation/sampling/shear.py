"""Straighten the ridge along which a fleet's selectivity trades off with its F.

The catch is known closely, so when selectivity falls, F must rise to match. That ridge is long and
bent, and a sampler falls off it. So the sampler's F parameters are those that would hold had the
selectivity stayed at the fit's; the true ones add whatever keeps the predicted catches the same.
Each point is moved along F alone, by an amount that does not depend on F, so volumes and the
posterior are unchanged.
"""

from collections.abc import Callable

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.plain import PLAIN
from gmacspy.model.indexing.arrays import Array, Floats, Linear, Namespace
from gmacspy.model.objective import Objective
from gmacspy.model.observations.catches import CatchFit
from gmacspy.model.observations.kind import Given
from gmacspy.model.parameters.table import Kind

_SPREAD = {
    Kind.MEAN_F: 100.0,
    Kind.FEMALE_F: 100.0,
    Kind.F_DEVIATION: 1.0,
    Kind.FEMALE_F_DEVIATION: 1.0,
}
"""How freely each kind takes up a change. Means go first, as the deviations' mean is penalised."""


def catch_shear(
    objective: Objective, values: Floats, engine: Engine
) -> Callable[[Namespace, Array], Array]:
    """From the estimated parameters to what is added to them. It has no slope at `values`."""
    model, active = objective.model, objective.active
    state, place = model(PLAIN, values), Linear.summing(np.flatnonzero(active), len(values))
    is_seen = np.array([row.observed > 0 for row in model.catches.rows])

    def catches(xp: Namespace, vulnerability: Array, f: Array) -> CatchFit:
        """With the fit's numbers and mortality."""
        changed = state._replace(vulnerability=vulnerability, fully_selected_f=f)
        return model.catches(xp, Given(changed, model.availability(xp, changed), {}, 0.0))

    def by_f(xp: Namespace, x: Array) -> Array:
        f = model.fishing.fully_selected_f(xp, x)
        return catches(xp, state.vulnerability, f).residuals / model.catches.sd

    def by_curves(xp: Namespace, flat: Array) -> Array:
        curves = xp.reshape(flat, state.vulnerability.shape)
        return catches(xp, curves, state.fully_selected_f).predicted

    spread = np.array([_SPREAD.get(entry.kind, 0.0) for entry in model.parameters.entries])[active]
    if not (is_seen.any() and spread.any()):
        return lambda _, estimated: 0.0 * estimated
    slopes = engine.jacobian(by_f, values)[:, active] * spread
    inverse = np.linalg.solve(slopes.T @ slopes + np.eye(len(spread)), slopes.T)
    response = (spread[:, None] * inverse / model.catches.sd)[spread > 0][:, is_seen]
    into_f = Linear.summing(np.flatnonzero(spread), len(spread))
    weights = engine.jacobian(by_curves, state.vulnerability.ravel())[is_seen]
    shares = Linear(weights / (weights @ state.vulnerability.ravel())[:, None])

    def shift(xp: Namespace, estimated: Array) -> Array:
        every = xp.apply(place, estimated) + values * ~active
        curves = model.vulnerability(xp, model.selectivity(xp, model.values(xp, every)).table)
        return xp.log(xp.apply(shares, xp.ravel(curves)))

    centre = values[active]
    tangent = Linear(engine.jacobian(shift, centre))

    def shear(xp: Namespace, estimated: Array) -> Array:
        bend = shift(xp, estimated) - xp.apply(tangent, estimated - centre)
        return xp.apply(into_f, xp.matmul(response, bend))

    return shear

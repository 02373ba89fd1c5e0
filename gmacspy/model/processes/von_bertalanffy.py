"""Growth matrices from von Bertalanffy growth with lognormal variation among crab.

A crab of size x grows by (L_inf - x) (1 - exp(-kappa)). Sizes are uniform within a class, and the
integrals use GMACS's rule: 32 Gauss-Legendre points, cut to five decimals.
"""

from collections.abc import Sequence

import numpy as np

from gmacspy.model.indexing.arrays import Array, Floats, Linear, Namespace
from gmacspy.model.special import normal_cdf
from gmacspy.spec.control import GrowthType

_POINTS, _WEIGHTS = np.trunc(np.array(np.polynomial.legendre.leggauss(32)) * 1e5) / 1e5
_SHARES = 0.5 * (_POINTS + 1.0)
_KAPPA_SDS = 15.0
_SHORT_OF_LINF = 0.001


def _lognormal(xp: Namespace, x: Array, median: Array, sd: Array) -> Array:
    """The density, but for a factor that does not depend on x."""
    return xp.exp(-0.5 * xp.square(xp.log(x / median) / sd)) / x


def _spread(low: Array, high: Array) -> Array:
    """The rule's points between two limits, along a new last axis."""
    return low[..., None] + (high - low)[..., None] * _SHARES


class VonBertalanffy:
    """One sex's growth matrix. Its tables have a row for each move, a column for each start."""

    def __init__(self, kind: GrowthType, breaks: Floats, largest: int) -> None:
        self._kind, self._classes, self._largest = kind, len(breaks) - 1, largest
        beyond = 10 if kind == GrowthType.VARYING_LINF else 20  # classes, pooled with the last
        step = breaks[largest] - breaks[largest - 1]
        edges = np.append(breaks[:largest], breaks[largest] + step * np.arange(beyond + 1))
        before, after = np.triu_indices(largest - 1, m=largest + beyond)
        self._start = _spread(edges[before], edges[before + 1])
        self._low, self._high = edges[after, None], edges[after + 1, None]
        self._lower_edges = breaks[:-1, None]
        cells = before * self._classes + np.minimum(after, largest - 1)
        self._into = Linear.summing(cells, self._classes**2, edges[after + 1] - edges[after])

    def _over_kappa(self, xp: Namespace, linf: Array, kappa: Array, sd: Array) -> Array:
        room = linf - self._start
        possible = (linf > self._low) & (room > 0)
        room = xp.where(possible, room, 1.0)
        left_above = xp.where(linf <= self._high, _SHORT_OF_LINF, linf - self._high)
        left_below = xp.where(possible, linf - self._low * np.ones(len(_POINTS)), 1.0)
        low, high = xp.log(room / left_below), xp.log(room / left_above)
        rates = _spread(low, high)
        density = _lognormal(xp, xp.where(rates > 0, rates, 1.0), kappa, sd) * (rates > 0)
        return xp.sum(density * _WEIGHTS, axis=-1) * (high - low) * possible

    def _over_linf(self, xp: Namespace, linf: Array, sd: Array, reach: Array) -> Array:
        """The chance of each move, over L_inf. `reach` is 1 - exp(-kappa), on a last axis."""
        start = self._start[..., None]
        low = start + np.maximum(self._low[..., None] - start, 0.0) / reach
        high = start + (self._high[..., None] - start) / reach
        density = _lognormal(xp, _spread(low, high), linf, sd)
        larger = 1.0 - normal_cdf(xp, (np.log(start) - xp.log(linf)) / sd)
        return xp.sum(density * _WEIGHTS, axis=-1) * (high - low) / larger

    def __call__(self, xp: Namespace, parameters: Sequence[Array]) -> Array:
        """(class before, class after), from L_inf, kappa and the log SDs of those that vary."""
        linf, kappa, sd = parameters[:3]
        sizes = np.arange(self._classes)[:, None]
        stays, grows = sizes == self._largest - 1, sizes < self._largest - 1
        if self._kind == GrowthType.VARYING_KAPPA:
            chance = self._over_kappa(xp, linf, kappa, sd)
            stays = stays + grows * xp.where(self._lower_edges >= linf, 1.0, 0.0)
        elif self._kind == GrowthType.VARYING_LINF:
            chance = self._over_linf(xp, linf, sd, -xp.expm1(-kappa))[..., 0]
        else:
            variance = xp.square(parameters[3])
            width = _KAPPA_SDS * kappa * xp.sqrt(xp.exp(variance) * xp.expm1(variance))
            low = xp.maximum(kappa - width, 0.0)
            rates = low + (kappa + width - low) * _SHARES
            weights = _lognormal(xp, rates, kappa, parameters[3]) * _WEIGHTS
            chance = xp.sum(self._over_linf(xp, linf, sd, -xp.expm1(-rates)) * weights, axis=-1)
        moves = xp.apply(self._into, xp.sum(chance * _WEIGHTS, axis=-1))
        matrix = xp.reshape(moves, (self._classes, -1)) + stays * np.eye(self._classes)
        return matrix / (xp.sum(matrix, axis=1, keepdims=True) + (sizes >= self._largest))

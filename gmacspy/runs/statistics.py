"""One-step-ahead residuals of compositions, and tests of residuals."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, betainc, chdtri, ndtri

from gmacspy.model.indexing.arrays import Floats

_LEAST_CHANCE = 1e-12


def _from_here(values: Floats) -> Floats:
    """(sample, bin): the sum over this bin and the later ones."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def _after(values: Floats) -> Floats:
    return np.pad(_from_here(values)[:, 1:], ((0, 0), (0, 1)))


def _normal(chances: Floats, where: np.ndarray) -> Floats:
    residuals = np.full(where.shape, np.nan)
    residuals[where] = ndtri(np.clip(chances, _LEAST_CHANCE, 1.0 - _LEAST_CHANCE))
    return residuals


def whole_counts(shares: Floats, sizes: Floats, random: np.random.Generator) -> Floats:
    """Systematic rounding: each count is right on average, and a sample's sum is its size."""
    running = np.cumsum(shares, axis=1)
    running = running / running[:, -1:] * np.maximum(np.round(sizes), 1.0)[:, None]
    return np.diff(np.floor(running + random.random((len(shares), 1))), axis=1, prepend=0.0)


def count_residuals(
    counts: Floats,
    predicted: Floats,
    random: np.random.Generator,
    concentration: Floats | None = None,
) -> Floats:
    """Randomised quantile residuals of each bin, given those before it (Trijoulet et al. 2023).

    A multinomial is a chain of binomials, and a Dirichlet-multinomial, which has a `concentration`
    by sample, one of beta-binomials. A count that the earlier ones settle has no residual.
    """
    left, later = _from_here(counts).astype(int), _after(predicted)
    is_open = (left > 0) & (predicted > 0) & (later > 0)
    count, trials = counts[is_open].astype(int), left[is_open]
    limits = np.array([np.maximum(count - 1, 0), count])
    if concentration is None:
        below, up_to = bdtr(limits, trials, predicted[is_open] / (predicted + later)[is_open])
    else:
        from scipy.stats import betabinom  # slow to import

        shapes = ((each * concentration[:, None])[is_open] for each in (predicted, later))
        below, up_to = betabinom.cdf(limits, trials, *shapes)
    below = below * (count > 0)
    return _normal(below + random.random(counts.shape)[is_open] * (up_to - below), is_open)


def dirichlet_residuals(observed: Floats, predicted: Floats, concentration: Floats) -> Floats:
    """A Dirichlet is a chain of betas, and needs no randomising."""
    left, later = _from_here(observed), _after(predicted)
    is_open = (left > 0) & (predicted > 0) & (later > 0)
    shapes = ((each * concentration[:, None])[is_open] for each in (predicted, later))
    return _normal(betainc(*shapes, np.minimum(observed[is_open] / left[is_open], 1.0)), is_open)


class Spread(NamedTuple):
    number: int
    sdnr: float
    lower: float  # 95% of the SDNRs of so many independent standard normals lie within these
    upper: float
    mar: float


def spread(residuals: Floats) -> Spread:
    kept = residuals[np.isfinite(residuals)]
    if (freedom := kept.size - 1) < 1:
        return Spread(kept.size, *[math.nan] * 4)
    lower, upper = np.sqrt(chdtri(freedom, [0.975, 0.025]) / freedom)
    return Spread(kept.size, float(kept.std(ddof=1)), lower, upper, float(np.median(np.abs(kept))))


class RunsTest(NamedTuple):
    runs: int
    expected: float
    p: float


def runs_test(residuals: Floats) -> RunsTest:
    """Wald and Wolfowitz's exact chance of so few runs of one sign; NaN if all have one sign."""
    signs = residuals[np.isfinite(residuals) & (residuals != 0)] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if not (above and below):
        return RunsTest(min(signs.size, 1), math.nan, math.nan)
    runs = 1 + int(np.sum(signs[1:] != signs[:-1]))
    orders = sum(
        math.comb(first - 1, (count - 1) // 2) * math.comb(second - 1, count // 2 - 1)
        for count in range(2, runs + 1)
        for first, second in ((above, below), (below, above))
    )
    return RunsTest(runs, 1 + 2 * above * below / signs.size, orders / math.comb(signs.size, above))

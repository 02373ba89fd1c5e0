"""Run chains side by side in short rounds, to share a warm-up and to lose little if stopped."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from joblib import Parallel, delayed

from gmacspy import workers
from gmacspy.estimation.sampling.chain import advance
from gmacspy.estimation.sampling.geometry import Geometry
from gmacspy.estimation.sampling.records import Chain, Draws, Target

_WINDOW_ENDS = 0.0, 0.06, 0.16, 0.32, 0.55, 0.87, 1.0
"""Shares of the warm-up. The axes are estimated anew after each window but the first and last."""
_ROUND_SECONDS = 4.0
CHECKS = 1000, 1250, 1500, 2000, 2500, 3000, 4000, 5000, 6000


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`draws` and `warmup` are for each chain. The draws do not depend on `workers`."""

    chains: int = 4
    draws: int | None = None  # None to go on, from one of `CHECKS` to the next, until told to stop
    warmup: int = 500
    seed: int = 1
    acceptance: float = 0.92
    workers: int | None = None
    engine: str = "auto"

    @property
    def ends(self) -> tuple[int, ...]:
        """The numbers of draws at which the run may end."""
        return (self.draws,) if self.draws else CHECKS


@dataclass(frozen=True)
class Round:
    draws: Draws  # (chain, draw, ...)
    is_warmup: bool
    iteration: int  # of each chain, counting the warm-up
    step_size: float


class Sampler:
    """Yields the draws of all chains, a round of a few seconds at a time."""

    def __init__(self, target: Target, geometry: Geometry, plan: Plan) -> None:
        self._target, self._geometry, self._plan = target, geometry, plan
        self._chains = [Chain(seed=plan.seed, number=n, step_size=0.05) for n in range(plan.chains)]
        self._count = 1

    def __iter__(self) -> Iterator[Round]:
        plan = self._plan
        ends = sorted({round(share * plan.warmup) for share in _WINDOW_ENDS})
        with workers.pool(min(plan.chains, plan.workers or workers.cores())) as pool:
            for start, end in pairwise(ends):
                window = []
                for each in self._rounds(pool, end, plan.acceptance):
                    window.append(each.draws)
                    yield each
                self._adapt(Draws.joined(window) if start > 0 and end < plan.warmup else None)
            for draws in plan.ends:
                yield from self._rounds(pool, plan.warmup + draws, None)

    def _rounds(self, pool: Parallel, end: int, acceptance: float | None) -> Iterator[Round]:
        while left := end - self._chains[0].iteration:
            count, started = min(self._count, left), time.monotonic()
            self._chains, draws = zip(  # type: ignore[assignment]
                *pool(
                    delayed(advance)(self._target, self._geometry, chain, count, acceptance)
                    for chain in self._chains
                ),
                strict=True,
            )
            fitting = count * _ROUND_SECONDS / (time.monotonic() - started + 1e-3)
            self._count = int(np.clip(fitting, 1, 4 * self._count))
            first = self._chains[0]
            yield Round(Draws.stacked(draws), bool(acceptance), first.iteration, first.step_size)

    def _adapt(self, window: Draws | None) -> None:
        """All chains go on with one step size, and with axes from all their draws in the window."""
        step_size = float(np.median([chain.step_size for chain in self._chains]))
        self._chains = [replace(each, step_size=step_size, tuning=None) for each in self._chains]
        if window:
            earlier, size = self._geometry, len(self._geometry.centre)
            self._geometry = earlier.refitted(
                window.positions.reshape(-1, size), window.gradients.reshape(-1, size)
            )
            self._chains = [
                replace(chain, position=self._geometry.carried(z, earlier))
                for chain, z in zip(self._chains, window.positions[:, -1], strict=True)
            ]

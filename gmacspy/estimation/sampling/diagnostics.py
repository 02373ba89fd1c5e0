"""Whether the chains can be trusted, by the measures and limits of Vehtari and others (2021)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gmacspy.estimation.sampling.records import Draws
from gmacspy.model.indexing.arrays import Floats

RHAT_LIMIT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.01
_FEWEST_DRAWS = 8


class Mixing:
    """R-hat and the effective sample sizes of draws that are by (chain, draw, quantity).

    Each measure is by quantity, and NaN for one that never moved or has too few draws to tell.
    """

    def __init__(self, values: Floats) -> None:
        from arviz_stats.base import array_stats  # of the mcmc extra

        moves = np.ptp(values, axis=(0, 1)) > 1e-12 * np.abs(values).max(axis=(0, 1))
        self._is_measured = moves & (values.shape[1] >= _FEWEST_DRAWS)
        self._by_quantity = np.moveaxis(values, -1, 0)[self._is_measured]
        self._statistics = array_stats

    def _measure(self, function: Callable[..., Floats], draws: Floats, **options: Any) -> Floats:
        measures = np.full(len(self._is_measured), np.nan)
        if len(draws):
            with np.errstate(all="ignore"):
                measures[self._is_measured] = function(draws, **options)
        return measures

    @cached_property
    def rhat(self) -> Floats:
        """A single chain is compared with its other half."""
        draws = self._by_quantity
        quantities, chains, count = draws.shape
        if chains == 1:
            draws = draws[..., : count // 2 * 2].reshape(quantities, 2, count // 2)
        return self._measure(self._statistics.rhat, draws)

    @cached_property
    def bulk_ess(self) -> Floats:
        return self._measure(self._statistics.ess, self._by_quantity, method="bulk")

    @cached_property
    def tail_ess(self) -> Floats:
        ess = self._statistics.ess
        return self._measure(ess, self._by_quantity, method="tail", prob=(0.05, 0.95))

    @property
    def is_enough(self) -> bool:
        """With a margin, since a run that stops at its first pass would often pass by luck."""
        return bool(np.all(self.bulk_ess > 1.25 * LEAST_ESS) and np.all(self.rhat < RHAT_LIMIT))


@dataclass(frozen=True)
class Verdict:
    doubts: list[str]  # why the run is not to be trusted; empty if it can be
    notes: list[str]


def judge(draws: Draws, mixing: Mixing, names: list[str]) -> Verdict:
    """What a user must know about a run before using its draws."""
    doubts: list[str] = []
    notes: list[str] = []
    if np.isnan(mixing.rhat + mixing.bulk_ess).any():
        doubts.append("There are too few draws, or too few moves, to tell whether the chains mix.")
    else:
        if (apart := np.sum(mixing.rhat >= RHAT_LIMIT)) > 0:
            doubts.append(
                f"The chains disagree: R-hat is {RHAT_LIMIT} or more for {apart} of {len(names)} "
                f"parameters, and {mixing.rhat.max():.3f} for {names[mixing.rhat.argmax()]}. Take "
                "more draws; if it stays high, look for a second optimum with gmacspy jitter."
            )
        if (least := mixing.bulk_ess.min()) < LEAST_ESS:
            doubts.append(
                f"The effective sample size of {names[mixing.bulk_ess.argmin()]} is {least:.0f}, "
                f"under {LEAST_ESS}. Take at least {LEAST_ESS / least:.1f} times the draws."
            )
    if count := int(draws.diverged.sum()):
        messages = doubts if draws.diverged.mean() > MOST_DIVERGENT else notes
        messages.append(
            f"{count} of {draws.diverged.size} draws ({draws.diverged.mean():.2%}) diverged, so "
            "the sampler may have missed a narrow part of the posterior. Raise --acceptance."
        )
    if draws.ran_out.mean() > 0.05:
        notes.append(
            f"{draws.ran_out.mean():.0%} of the trajectories reached the limit on their length, "
            "which is slow but not biased. A longer --warmup may help."
        )
    return Verdict(doubts, notes)

"""Whether the chains can be trusted, by the measures and limits of Vehtari and others (2021)."""

from dataclasses import dataclass

import numpy as np

from gmacspy.estimation.sampling.records import Draws
from gmacspy.model.indexing.arrays import Floats

RHAT_LIMIT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.01
_FEWEST_DRAWS = 8


@dataclass(frozen=True)
class Mixing:
    """By quantity; NaN for one that never moved, or with too few draws to tell."""

    rhat: Floats
    bulk_ess: Floats
    tail_ess: Floats

    @classmethod
    def of(cls, values: Floats) -> "Mixing":
        """`values` is (chain, draw, quantity). A single chain is compared with its other half."""
        from arviz_stats.base import array_stats

        found = np.full((3, values.shape[2]), np.nan)
        moves = np.ptp(values, axis=(0, 1)) > 1e-12 * np.abs(values).max(axis=(0, 1))
        if values.shape[1] >= _FEWEST_DRAWS and moves.any():
            moving, half = np.moveaxis(values[..., moves], -1, 0), values.shape[1] // 2
            split = moving if len(values) > 1 else moving[..., : 2 * half].reshape(-1, 2, half)
            with np.errstate(all="ignore"):
                found[:, moves] = (
                    array_stats.rhat(split),
                    array_stats.ess(moving, method="bulk"),
                    array_stats.ess(moving, method="tail", prob=(0.05, 0.95)),
                )
        return cls(*found)

    @property
    def is_enough(self) -> bool:
        """With a margin, since a run that stops at its first pass would often pass by luck."""
        return bool(np.all(self.rhat < RHAT_LIMIT) and np.all(self.bulk_ess > 1.25 * LEAST_ESS))


@dataclass(frozen=True)
class Verdict:
    doubts: list[str]  # why the run is not to be trusted; empty if it can be
    notes: list[str]


def judge(draws: Draws, mixing: Mixing, names: list[str]) -> Verdict:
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
        (doubts if draws.diverged.mean() > MOST_DIVERGENT else notes).append(
            f"{count} of {draws.diverged.size} draws ({draws.diverged.mean():.2%}) diverged, so "
            "the sampler may have missed a narrow part of the posterior. Raise --acceptance."
        )
    if draws.ran_out.mean() > 0.05:
        notes.append(
            f"{draws.ran_out.mean():.0%} of the trajectories reached the limit on their length, "
            "which is slow but not biased. A longer --warmup may help."
        )
    return Verdict(doubts, notes)

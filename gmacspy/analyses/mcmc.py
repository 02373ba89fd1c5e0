"""Sample the posterior of a fitted model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.engines.choice import require_extra
from gmacspy.errors import InputError
from gmacspy.estimation.sampling.diagnostics import Mixing, Verdict, judge
from gmacspy.estimation.sampling.posterior import geometry_at, target_of
from gmacspy.estimation.sampling.records import Draws
from gmacspy.estimation.sampling.sampler import Plan, Round, Sampler
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.objective import Objective


def require_sampler() -> None:
    require_extra("mcmc", "MCMC", "jax", "platformdirs", "blackjax", "arviz_stats", "h5netcdf")


def in_file_order(by_chain: Floats) -> Floats:
    """(chain, draw, ...) to (draw, ...). The chains take turns, so any first part has them all."""
    return by_chain.swapaxes(0, 1).reshape(-1, *by_chain.shape[2:])


@dataclass(frozen=True)
class Posterior:
    objective: Objective
    plan: Plan
    draws: Draws  # (chain, draw, ...), of the estimated parameters
    step_size: float

    @property
    def was_interrupted(self) -> bool:
        return self.draws.steps.shape[1] < self.plan.draws

    @cached_property
    def names(self) -> list[str]:
        return self.objective.model.parameters.named(np.flatnonzero(self.objective.active))

    @cached_property
    def mixing(self) -> Mixing:
        return Mixing.of(self.draws.parameters)

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.draws, self.mixing, self.names)


def sample_posterior(
    objective: Objective, values: Floats, plan: Plan, on_round: Callable[[Round], None]
) -> Posterior:
    """From a fit's `values`. An interrupt after the warm-up returns the draws made so far."""
    require_sampler()
    active, kept = objective.active, []
    if not active.any():
        raise InputError("there is no posterior to sample: the case estimates no parameter")
    try:
        with threadpool_limits(1):
            for each in Sampler(target_of(objective, values), geometry_at(objective, values), plan):
                x, phase = each.draws.parameters, objective.weights
                x -= (x @ phase.mean[active])[..., None] * phase.centred[active]
                if not each.is_warmup:
                    kept.append(each)
                on_round(each)
    except KeyboardInterrupt:
        if not kept:
            raise
    return Posterior(objective, plan, Draws.joined([e.draws for e in kept]), kept[-1].step_size)

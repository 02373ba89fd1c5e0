"""Advance one chain, with BlackJAX's NUTS compiled around the density."""

import multiprocessing
import signal
from dataclasses import replace
from functools import lru_cache
from typing import Any

import jax
import numpy as np

from gmacspy.engines.jax_engine import COMPILED, compiled, in_float64
from gmacspy.estimation.sampling.geometry import Geometry
from gmacspy.estimation.sampling.records import Chain, Draws, Target
from gmacspy.model.indexing.arrays import Array, Floats

# isort: split
from blackjax.adaptation.step_size import dual_averaging_adaptation
from blackjax.mcmc import metrics, nuts

MOST_DOUBLINGS = 10


def _metric(geometry: Geometry) -> Any:
    """A unit mass, with the test for a U-turn weighted towards the slow directions.

    The plain test ends a trajectory once the many well-scaled directions turn, which leaves a few
    long-tailed ones to a random walk. Any fixed weighting keeps the posterior invariant.
    """
    count, size = geometry.slow.shape
    has_turned = metrics.default_metric(np.ones(size + count)).check_turning

    def check_turning(left: Array, right: Array, total: Array, *_: Any, **__: Any) -> Array:
        return has_turned(*(COMPILED.append(p, geometry.slow @ p) for p in (left, right, total)))

    return metrics.default_metric(np.ones(size))._replace(check_turning=check_turning)


class _Kernel:
    """The geometry and the step size are data, so one compilation serves the whole run."""

    def __init__(self, target: Target) -> None:
        if multiprocessing.parent_process():
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
        self._density = target.build()
        self._shear = target.build_shear() if target.build_shear else None
        self._programs: dict[str, Any] = {}

    def _log_density(self, geometry: Geometry) -> Any:
        def log_density(z: Array) -> Array:
            x, log_jacobian = geometry.parameters(COMPILED, z, self._shear)
            return log_jacobian - self._density(COMPILED, x)

        return log_density

    def _state(self, geometry: Geometry, z: Array) -> Any:
        return nuts.init(z, self._log_density(geometry))

    def _step(self, geometry: Geometry, state: Any, key: Array, step_size: Array) -> Any:
        key, metric = jax.random.wrap_key_data(key), _metric(geometry)
        state, info = nuts.build_kernel()(
            key, state, self._log_density(geometry), step_size, metric, MOST_DOUBLINGS
        )
        x, log_jacobian = geometry.parameters(COMPILED, state.position, self._shear)
        return state, Draws(
            *(x, state.position, state.logdensity_grad, log_jacobian - state.logdensity),
            *(info.energy, info.acceptance_rate, info.num_integration_steps, info.is_divergent),
            ~info.is_turning & ~info.is_divergent,
        )

    def run(self, name: str, *arguments: Any) -> Any:
        if name not in self._programs:
            function = self._state if name == "state" else self._step
            self._programs[name] = compiled(function, *arguments)
        return jax.device_get(self._programs[name](*arguments))


_kernel_for = lru_cache(maxsize=1)(_Kernel)


def _start(kernel: _Kernel, geometry: Geometry, chain: Chain) -> Floats:
    """A draw from the normal approximation, pulled in until it is not absurdly improbable."""
    z = np.random.default_rng([chain.seed, chain.number]).standard_normal(len(geometry.centre))
    floor = kernel.run("state", geometry, 0.0 * z).logdensity - 5.0 * (len(z) + 10)
    for _ in range(40):
        state = kernel.run("state", geometry, z)
        if state.logdensity > floor and np.isfinite(state.logdensity_grad).all():
            break
        z = 0.7 * z
    return z


@in_float64()
def advance(
    target: Target, geometry: Geometry, chain: Chain, count: int, acceptance: float | None
) -> tuple[Chain, Draws]:
    """Given an `acceptance` to aim for, this tunes the step size as it goes."""
    kernel, geometry = _kernel_for(target), jax.device_put(geometry)
    position = _start(kernel, geometry, chain) if chain.position is None else chain.position
    state = chain.state or kernel.run("state", geometry, position)
    step_size, tuning, draws = chain.step_size, chain.tuning, []
    begin, update, settle = dual_averaging_adaptation(acceptance or 0.0, gamma=0.1)
    for iteration in range(chain.iteration, chain.iteration + count):
        if acceptance:
            tuning = tuning or begin(step_size)
            step_size = float(np.exp(tuning.log_step_size))
        key = np.random.SeedSequence(chain.seed, spawn_key=(chain.number, iteration))
        state, draw = kernel.run("step", geometry, state, key.generate_state(2), step_size)
        draws.append(draw)
        if acceptance:
            tuning = jax.device_get(update(tuning, draw.acceptance))
            step_size = float(settle(tuning))
    moved = replace(chain, position=state.position, state=state, iteration=chain.iteration + count)
    return replace(moved, step_size=step_size, tuning=tuning), Draws.stacked(draws)

"""What passes between the sampler and the processes that run its chains."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from gmacspy.estimation.sampling.nuts import Tuning
from gmacspy.model.indexing.arrays import Array, Floats, Integers, Mask, Namespace

Density = Callable[[Namespace, Array], Array]


@dataclass(frozen=True)
class Target:
    """What is to be sampled. `build` makes its negative log density, once in each process."""

    build: Callable[[], Density] = field(compare=False)
    build_shear: Callable[[], Density] | None = field(default=None, compare=False)
    """Makes the shear that `Geometry.bent` takes."""
    engine: str = "auto"
    token: str = field(default_factory=lambda: uuid4().hex)


@dataclass(frozen=True, kw_only=True)
class Chain:
    """All of a chain's state. Its random numbers depend on the seed, number and iteration alone."""

    seed: int
    number: int
    step_size: float
    iteration: int = 0
    position: Floats | None = None  # None until it has started
    tuning: Tuning | None = None  # of the step size, within a window of the warm-up


class Draws(NamedTuple):
    """Each field is by draw, after any axis of chains."""

    parameters: Floats
    positions: Floats
    gradients: Floats
    objective: Floats
    energy: Floats
    acceptance: Floats
    steps: Integers
    diverged: Mask
    ran_out: Mask  # the trajectory was cut short before it turned

    @classmethod
    def stacked(cls, parts: Sequence[Sequence[Any]]) -> "Draws":
        return cls(*map(np.stack, zip(*parts, strict=True)))

    @classmethod
    def joined(cls, rounds: Sequence["Draws"]) -> "Draws":
        return cls(*(np.concatenate(each, axis=1) for each in zip(*rounds, strict=True)))

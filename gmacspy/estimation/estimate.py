"""What a fit or an evaluation found, in terms of the parameters."""

from dataclasses import dataclass

import numpy as np

from gmacspy.estimation.covariance import Curvature
from gmacspy.model.indexing.arrays import Floats, Integers

GRADIENT_LIMIT = 1e-4
"""A fit has converged when no free parameter's gradient is larger."""
SAME_OPTIMUM = 1e-3
"""Converged fits whose objectives differ by less are at one optimum."""
NEAR = 2.0
"""An optimum this little above the best fits the data about as well."""


@dataclass(frozen=True)
class Optimum:
    """An optimum that was met on the way to the fit."""

    values: Floats
    objective: float
    largest_gradient: float


@dataclass(frozen=True)
class Start:
    """Where one start of a search ended."""

    strategy: str
    first_objective: float  # at the end of its descent; infinite if the model broke down
    objective: float  # after any perturbations
    was_perturbed: bool


@dataclass(frozen=True, kw_only=True)
class Search:
    """How the best optimum was found. The others are the near ones and the ends of the starts."""

    seed: int
    starts: tuple[Start, ...]
    reached: int  # the starts that came to the best optimum, each on its own
    others: tuple[Optimum, ...]
    perturbations: int
    ending: str  # `agreed`, `confirmed`, `exhausted` or `budget`

    @property
    def is_confirmed(self) -> bool:
        return self.reached > 1


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Vectors are over all parameters; index arrays point into them."""

    values: Floats
    objective: float
    gradient: Floats
    calls: int
    on_bounds: Integers
    without_effect: Integers
    is_fitted: bool
    is_level: bool = False  # no free parameter has a gradient that counts
    was_stopped: bool = False
    laplace_correction: float = 0.0  # with random effects, the objective less the joint one
    hessian: Floats | None = None  # a rough one from nearby, over the estimated parameters
    curvature: Curvature | None = None
    search: Search | None = None
    implausible: tuple[Optimum, ...] = ()  # the die-offs that the fit landed in, and left

    @property
    def steepest(self) -> int:
        """The free parameter with the largest gradient."""
        sizes = np.abs(self.gradient)
        sizes[self.on_bounds] = 0.0
        return int(sizes.argmax())

    @property
    def largest_gradient(self) -> float:
        return float(self.gradient[self.steepest]) * (self.steepest not in self.on_bounds)

    @property
    def converged(self) -> bool:
        return self.is_fitted and not self.was_stopped and self.is_level

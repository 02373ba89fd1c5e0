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
    """One that a search met."""

    values: Floats
    objective: float
    largest_gradient: float


@dataclass(frozen=True)
class Start:
    route: str
    route_objective: float  # where its route ended; infinite if the model broke down
    objective: float  # after any moves
    was_moved: bool = False


@dataclass(frozen=True, kw_only=True)
class Search:
    """How the best optimum was found. The others are the near ones and the ends of the starts."""

    seed: int
    starts: tuple[Start, ...]
    reached: int  # the starts that came to the best optimum, each on its own
    others: tuple[Optimum, ...]
    moves: int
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
    hessian: Floats | None = None  # a rough one from nearby, over the estimated parameters
    curvature: Curvature | None = None
    search: Search | None = None
    freed: tuple[int, ...] = ()  # parameters that stuck, and were started again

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

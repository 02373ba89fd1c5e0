"""The only code that knows how derivatives are taken."""

from collections.abc import Callable
from typing import Any, Protocol

from gmacspy.model.indexing.arrays import Array, Floats, Namespace
from gmacspy.model.objective import Objective

Function = Callable[[Namespace, Array], Array]
Gradient = Callable[[Floats], tuple[float, Floats]]


def split(joined: Callable[[Floats], Floats]) -> Gradient:
    """From a function to one vector that holds the value and then the gradient."""

    def evaluate(point: Floats) -> tuple[float, Floats]:
        both = joined(point)
        return float(both[0]), both[1:]

    return evaluate


class Engine(Protocol):
    """What takes the derivatives of a model; `choice.py` picks one."""

    name: str

    def value_and_gradient(self, objective: Objective, held: dict[str, Any]) -> Gradient:
        """As a function of all parameters; `held` is from `Objective.hold`."""

    def hessian(self, objective: Objective, held: dict[str, Any], point: Floats) -> Floats | None:
        """Exact, over the active parameters; None from an engine without second derivatives."""

    def jacobian(self, function: Function, point: Floats) -> Floats:
        """(output, input), for a function to a vector."""

"""What every kind of data has in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from gmacspy.model.indexing.arrays import Array, Floats, Namespace
from gmacspy.spec.case import Case
from gmacspy.spec.data import Catch, Composition, Observation

if TYPE_CHECKING:
    from gmacspy.model.model import Model, State


class Given(NamedTuple):
    """What a prediction may draw on."""

    state: "State"
    available: Array  # the terms of `Availability`, which an `AvailableSum` adds up
    held: dict[str, Any]  # what the phase can't change
    outliers: float  # the robust likelihood's allowance for them


@dataclass(frozen=True)
class Fit:
    """Predictions, and negative log-likelihoods before emphasis."""

    predicted: Array
    by_row: Array
    by_series: Array


class Observations(ABC):
    """One kind of data. Building it resolves its rows; calling it predicts and scores them."""

    component: ClassVar[str]
    """Its name among the objective's components."""
    noun: ClassVar[str]
    """What a message calls one row."""
    rows: Sequence[Any]
    """Those that are fitted, each with its line as `where`."""
    series: Sequence[str]
    """The name of each series. A kind without any is left out of the objective."""
    emphasis: Floats | float
    """By series, or one for all."""

    @abstractmethod
    def __init__(self, model: "Model") -> None: ...

    @abstractmethod
    def __call__(self, xp: Namespace, given: Given) -> Fit: ...

    def __bool__(self) -> bool:
        return bool(self.rows)

    def no_fit(self) -> Fit:
        """The fit of a case that has no such rows."""
        return Fit(np.zeros(0), np.zeros(0), np.zeros(len(self.series)))


def series_name(case: Case, number: int, rows: Sequence[Observation]) -> str:
    """The series' number from 1, with its fleets, and the kind of catch if it has but one."""
    fleets = dict.fromkeys(case.data.dimensions.fleets[row.fleet - 1] for row in rows)
    kinds = {row.type for row in rows if isinstance(row, Catch | Composition)}
    kind = kinds.pop().name.lower() if len(kinds) == 1 else ""
    return f"{number} {'+'.join(fleets)} {kind}".strip()

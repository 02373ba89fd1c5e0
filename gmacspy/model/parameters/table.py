"""The table of all parameters, fixed ones too, on the scale on which they are estimated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from gmacspy.errors import InputError, Location
from gmacspy.model.indexing.arrays import Floats, Integers, Mask
from gmacspy.spec.case import Case
from gmacspy.spec.parameters import Parameter

_LOG_ZERO = math.log(1e-14)


class Kind(Enum):
    """What a parameter belongs to, in the order of GMACS's parameter file."""

    RECRUITMENT = auto()
    GROWTH = auto()
    MORTALITY = auto()
    GEAR = auto()
    MEAN_F = auto()
    F_DEVIATION = auto()
    FEMALE_F = auto()
    FEMALE_F_DEVIATION = auto()
    RECRUITMENT_DEVIATION = auto()
    SEX_RATIO = auto()
    DISPERSION = auto()
    CATCHABILITY = auto()
    ADDITIONAL_CV = auto()
    WALK = auto()
    WALK_VARIANCE = auto()  # sigma and rho of a walk that is a random effect; not GMACS's


@dataclass(frozen=True)
class Entry:
    """One parameter."""

    kind: Kind
    name: str
    initial: float
    lower: float
    upper: float
    phase: int
    fleet: int = 0  # of an F deviation
    line: Parameter | None = None  # the control file's line, which holds the prior
    logged: bool = False
    where: Location | None = None
    is_filler: bool = False  # GMACS keeps one element of a vector that would be empty
    is_size_break: bool = False
    stays: bool = False  # if fixed, it keeps its initial value whatever its bounds

    @property
    def start(self) -> float:
        """The initial value if strictly inside the bounds, else midway between them, as in ADMB."""
        if self.stays and self.phase <= 0:
            return max(self.initial, _LOG_ZERO) if self.logged else self.initial
        inside = self.lower < self.initial < self.upper
        return self.initial if inside else 0.5 * (self.lower + self.upper)


class Parameters:
    """The entries, and their starts, bounds and phases as arrays."""

    def __init__(self, case: Case, places: Sequence[int] = ()) -> None:
        """`places` are where the entries go, in the order that they are added, if not in turn."""
        self._places = places
        self.entries: list[Entry] = []
        self._phase_limit = case.settings.last_phase
        self.fixed_stay = case.is_repaired("fixed-on-bound")

    def __len__(self) -> int:
        return len(self.entries)

    def add(self, entry: Entry) -> int:
        if entry.phase > self._phase_limit:
            entry = replace(entry, phase=-1)
        if not math.isfinite(entry.start):
            raise InputError(
                f"{entry.name} is estimated as a logarithm, so its initial value must be above 0 "
                "and strictly between its bounds",
                entry.where,
            )
        if entry.phase > 0 and not -math.inf < entry.lower < entry.upper:
            need = "a lower bound above 0" if entry.lower < entry.upper else "two different bounds"
            raise InputError(f"{entry.name} is estimated, so it needs {need}", entry.where)
        if not self._places:
            self.entries.append(entry)
            return len(self) - 1
        place = self._places[len(self)]
        self.entries.insert(sum(other < place for other in self._places[: len(self)]), entry)
        return place

    def add_line(
        self, kind: Kind, name: str, line: Parameter, *, logged: bool = False, **marks: bool
    ) -> int:
        initial, lower, upper = (
            (math.log(value) if value > 0 else -math.inf) if logged else value
            for value in (line.initial, line.lower, line.upper)
        )
        marks |= {"logged": logged, "stays": self.fixed_stay and not marks.get("is_filler")}
        entry = Entry(kind, name, initial, lower, upper, line.phase, line=line, where=line.where)
        return self.add(replace(entry, **marks))  # type: ignore[arg-type]

    def of_kind(self, kind: Kind) -> Integers:
        return np.flatnonzero([entry.kind == kind for entry in self.entries])

    def named(self, indices: Sequence[int] | Integers) -> list[str]:
        return [self.entries[index].name for index in indices]

    @cached_property
    def start(self) -> Floats:
        return np.array([entry.start for entry in self.entries])

    @cached_property
    def lower(self) -> Floats:
        return np.array([entry.lower for entry in self.entries])

    @cached_property
    def upper(self) -> Floats:
        return np.array([entry.upper for entry in self.entries])

    @cached_property
    def phases(self) -> Integers:
        return np.array([entry.phase for entry in self.entries])

    @cached_property
    def estimated(self) -> Mask:
        return self.phases > 0

    @property
    def last_phase(self) -> int:
        return max(int(self.phases.max()), 1)

    def active(self, phase: int) -> Mask:
        return self.estimated & (self.phases <= phase)

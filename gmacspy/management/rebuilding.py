"""How long a stock takes to rebuild: to an even chance of MMB above B_MSY.

T_min is that time without directed fishing. T_max is 10 years or, if T_min is longer, T_min and a
generation. Times count from the last modelled year, so the first projected year is 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.batch import picked
from gmacspy.management.projection import Outlook, Projector
from gmacspy.model.indexing.arrays import Floats, Integers

_USUAL_T_MAX = 10
_OLDEST = 300


@dataclass(frozen=True)
class Rebuilding:
    """A time or a chance is None where the projection is too short to tell."""

    years: Integers
    p_rebuilt: Floats  # (strategy, year): the chance of MMB above B_MSY in that year
    p_ever_rebuilt: Floats  # in that year or an earlier one
    closure: int  # the strategy without directed fishing
    generation: float

    def years_to_rebuild(self, strategy: int) -> int | None:
        even = np.flatnonzero(self.p_rebuilt[strategy] >= 0.5)
        return int(even[0]) + 1 if even.size else None

    @property
    def t_min(self) -> int | None:
        return self.years_to_rebuild(self.closure)

    @property
    def t_max(self) -> int | None:
        """In whole years, rounded down."""
        if self.t_min is None:
            return None
        is_long = self.t_min > _USUAL_T_MAX
        return math.floor(self.t_min + self.generation) if is_long else _USUAL_T_MAX

    def year(self, time: int | None) -> int | None:
        return time and int(self.years[0]) + time - 1

    def at_t_max(self, strategy: int) -> float | None:
        is_projected = self.t_max and self.t_max <= len(self.years)
        return float(self.p_rebuilt[strategy, (self.t_max or 0) - 1]) if is_projected else None

    def meets_t_max(self, strategy: int) -> bool | None:
        if self.t_max and (time := self.years_to_rebuild(strategy)):
            return time <= self.t_max
        return None if self.at_t_max(strategy) is None else False


def rebuilding(outlook: Outlook, closure: int, generation: float) -> Rebuilding:
    is_above = outlook.projected.paths.ssb > outlook.b_msy[:, None, None, None]
    ever = np.logical_or.accumulate(is_above, axis=-1)
    chances = is_above.mean(axis=(0, 1)), ever.mean(axis=(0, 1))
    return Rebuilding(outlook.projector.years, *chances, closure, generation)


def generation_time(projector: Projector, values: Floats) -> float:
    """The mean age of an unfished cohort's spawning biomass, at these parameters.

    The model knows only years since recruitment. The age at recruitment is the projection file's.
    """
    given = picked(projector.pasts(values[None]), 0).stock.conditions
    numbers, recruits, spawning = np.zeros_like(given.entering), given.mean_recruits, []
    for _ in range(_OLDEST):
        year = projector.points.averages.next_year(
            PLAIN, given, 0.0 * given.mean_f, numbers, recruits
        )
        numbers, recruits = year.numbers, 0.0 * recruits
        spawning.append(year.ssb)
    return projector.spec.recruitment.lag + float(np.average(range(_OLDEST), weights=spawning))

"""What Tiers 4 and 5 share: reference years in one or more periods, and the table of advice."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gmacspy.errors import InputError
from gmacspy.management.derived import Quantity
from gmacspy.model.indexing.arrays import Integers, Mask
from gmacspy.tables.table import Table
from gmacspy.units import MILLION_LB, tonnes_in

Years = Sequence[int] | Sequence[Sequence[int]]
"""A first and a last year, or several such pairs."""
NOT_WEIGHTS = ("status", "f_msy", "f_ofl")
_LABELS = {
    "b_msy": "B_MSY",
    "f_msy": "F_MSY",
    "f_ofl": "F_OFL",
    "ofl": "OFL",
    "abc": "ABC by the buffer",
    "abc_p_star": "ABC by P*",
}


@dataclass(frozen=True)
class Periods:
    """The years of a mean, as a first and a last year for each period."""

    spans: list[tuple[int, int]]

    @classmethod
    def checked(
        cls, given: Years, earliest: int, latest: int, what: str = "the reference years"
    ) -> "Periods":
        """Periods that don't overlap, and that lie from `earliest` to `latest`."""
        try:
            pairs = np.atleast_2d(np.array(given, dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"{what} must be pairs of a first and a last, not {given}") from None
        for pair in pairs:
            is_pair = pair.shape == (2,) and earliest <= pair[0] <= pair[1] <= latest
            if not is_pair or (pair % 1).any():
                raise InputError(
                    f"{what} must be a first and a last from {earliest} to {latest}, "
                    f"not {' '.join(f'{year:g}' for year in pair.ravel())}"
                )
        spans = sorted((int(first), int(last)) for first, last in pairs)
        for (_, last), (first, _) in pairwise(spans):
            if first <= last:
                raise InputError(f"{what} overlap: {first} is in two periods")
        return cls(spans)

    @classmethod
    def of(cls, years: Iterable[int]) -> "Periods":
        ordered = np.array(sorted(years))
        runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
        return cls([(int(run[0]), int(run[-1])) for run in runs])

    @property
    def years(self) -> list[int]:
        return [year for first, last in self.spans for year in range(first, last + 1)]

    def holds(self, years: Integers) -> Mask:
        return np.isin(years, self.years)

    def summary(self) -> dict[str, object]:
        return {
            "reference_years": [self.spans[0][0], self.spans[-1][1]],
            "reference_periods": [list(span) for span in self.spans],
        }

    def __str__(self) -> str:
        return listed_years(self.years)


def listed_years(years: Iterable[int]) -> str:
    """As in "1980-1984, 1987 and 1990-1997"."""
    spans = Periods.of(years).spans
    *others, last = (f"{start}-{end}" if end > start else f"{start}" for start, end in spans)
    return f"{', '.join(others)} and {last}" if others else last


def management_table(advice: Mapping[str, Quantity], unit: str, **labels: str) -> Table:
    """Weights are in `unit`, and if that is a known weight, in tonnes and million lb too."""
    rows, tonnes = [], tonnes_in(unit)
    for name, (value, error) in advice.items():
        row = {"quantity": name, "value": value, "standard_error": error}
        if tonnes:
            weight = math.nan if name in NOT_WEIGHTS else value * tonnes
            row |= {"tonnes": weight, "million_lb": weight / MILLION_LB}
        rows.append(row | {"label": (_LABELS | labels)[name]})
    return Table(rows)

"""Random walks: a deviation for each year of a block group. They end the parameter vector."""

from typing import NamedTuple

import numpy as np

from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.spec.case import Case
from gmacspy.spec.parameters import Variation

Terms = tuple[tuple[int, float], ...]  # a linear form: (parameter, weight) pairs
_IN_TABLES = (Kind.GROWTH, Kind.GEAR)
_WRAP = 100


class Walk(NamedTuple):
    """One parameter's walk."""

    kind: Kind
    name: str
    variation: Variation
    accumulates: bool  # a year's effect is the sum of its block's deviations so far
    blocks: list[dict[int, int]]  # for each block, the position of the deviation of each year


class Walks:
    """`request` returns the deviations by year, which `add_to` fills in."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._requests: list[tuple[Kind, str, Variation, dict[int, Terms]]] = []
        self.listed: list[Walk] = []
        self.sds: dict[int, float] = {}
        """By parameter."""
        self.misread: list[Variation] = []
        """Walks in which GMACS gives some year another year's deviation."""
        self.misnumbered: list[Variation] = []
        """Walks in whose place GMACS uses another's deviations."""
        self.lost: list[Variation] = []
        """Walks for which GMACS reads outside the deviations. They keep their own here."""
        self._firsts: list[int] = []  # by request: how many deviations come before its own

    def request(self, kind: Kind, stem: str, variation: Variation) -> dict[int, Terms]:
        by_year: dict[int, Terms] = {}
        if variation.walk:
            self._requests.append((kind, stem, variation, by_year))
        return by_year

    def add_to(self, parameters: Parameters) -> None:
        def add(name: str, phase: int) -> int:
            entry = Entry(kind=Kind.WALK, name=name, initial=0, lower=-12, upper=12, phase=phase)
            return parameters.add(entry)

        case, control = self._case, self._case.control
        if not self._requests and case.version.layout.control.block_groups:
            add("Dummy_dev_par", -1)
        for kind, stem, variation, by_year in self._requests:
            # GMACS keeps the SD of some in single precision.
            single = kind in (*_IN_TABLES, Kind.RECRUITMENT)
            sd = float(np.float32(variation.walk_sd)) if single else variation.walk_sd
            before = len(self.sds)
            self._firsts.append(before)
            accumulates = variation.walk_accumulates and kind not in _IN_TABLES
            self.listed.append(walk := Walk(kind, stem, variation, accumulates, []))
            for block in control.calendar.block_groups[variation.link_group - 1]:
                own = []
                years = range(block.first_year, (block.last_year or case.open_block_end) + 1)
                for year in years:
                    own.append(
                        add(f"{stem}_dev_for_year_{year}", control.general.random_walk_phase)
                    )
                    self.sds[own[-1]] = sd
                    by_year[year - case.data.dimensions.first_year] = (
                        self._in_table(kind, variation, before + len(own))
                        if kind in _IN_TABLES
                        else self._in_series(variation, own)
                    )
                walk.blocks.append(dict(zip(years, own, strict=True)))

    def number_of(self, by_year: dict[int, Terms]) -> int:
        """A walk's place among all walks, from 0."""
        return next(n for n, request in enumerate(self._requests) if request[-1] is by_year)

    def take_for(self, own: int, number: int) -> None:
        """GMACS takes walk `number` for walk `own`, and reads on from its first deviation."""
        if number == own:
            return
        _, _, variation, by_year = self._requests[own]
        ends = [*self._firsts[1:], len(self.sds)]
        shift = self._firsts[number] - self._firsts[own] if number < len(ends) else None
        if shift is None or ends[own] + shift > len(self.sds):
            self.lost.append(variation)
            return
        self.misnumbered.append(variation)
        if not self._case.is_repaired("walk-number"):
            for year, terms in by_year.items():
                by_year[year] = tuple((index + shift, weight) for index, weight in terms)

    def _in_table(self, kind: Kind, variation: Variation, within_block: int) -> Terms:
        """GMACS finds a deviation by the last two digits of its number."""
        if self._case.is_repaired("walk-misread"):
            return ((list(self.sds)[-1], 1.0),)
        restarts = kind == Kind.GROWTH or self._case.version.behaviour.walks_restart_by_block
        number = within_block if restarts else len(self.sds)
        number = number % _WRAP or number
        if number != len(self.sds):
            self.misread.append(variation)
        return ((list(self.sds)[number - 1], 1.0),)

    def _in_series(self, variation: Variation, so_far: list[int]) -> Terms:
        doubled = self._case.version.behaviour.walks_doubled
        if doubled and len(so_far) > 1 and not self._case.is_repaired("walk-misread"):
            self.misread.append(variation)
            return ((so_far[0], 1.0),) if variation.walk_accumulates else ((so_far[-1], 2.0),)
        return tuple((index, 1.0) for index in so_far[0 if variation.walk_accumulates else -1 :])

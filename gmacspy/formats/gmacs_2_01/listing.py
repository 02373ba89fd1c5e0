"""What is gathered on the way through a control file without block groups."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from gmacspy.formats.cursor import Cursor
from gmacspy.formats.sections.parameters import read_phase_first
from gmacspy.spec.parameters import Block, Calendar, Parameter, Prior, Variation, Varying


class PrintedListing:
    """Numbers the parameters within ADMB's vectors, and makes block groups of periods."""

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self._counts: Counter[str] = Counter()
        self._groups: list[tuple[Block, ...]] = []
        self.unused: list[Parameter] = []

    @property
    def calendar(self) -> Calendar:
        return Calendar(block_groups=tuple(self._groups), treatments=())

    def place(self, vector: str, parameter: Parameter) -> Parameter:
        self._counts[vector] += 1
        return replace(parameter, vector=vector, position=self._counts[vector])

    def line(self, vector: str, name: str) -> Parameter:
        with self._cursor.row(name):
            return self.place(vector, read_phase_first(self._cursor))

    def bounded(self, vector: str) -> Parameter:
        """Four columns: the value, its bounds and its phase. The prior is uniform."""
        cursor = self._cursor
        parameter = Parameter(
            where=cursor.ahead,
            initial=cursor.number("the initial value"),
            lower=(lower := cursor.number("the lower bound")),
            upper=cursor.number("the upper bound", lower),
            phase=cursor.integer("the phase", -9999, 9999),
        )
        return self.place(vector, parameter)

    def fill(self, vector: str, limit: float, count: int = 1) -> None:
        """Fixed zeros that only hold places."""
        zero = Parameter(initial=0.0, lower=-limit, upper=limit, prior=Prior.NONE, phase=-1)
        self.unused += [self.place(vector, zero) for _ in range(count)]

    def group(self, blocks: Sequence[Block]) -> int:
        if blocks and tuple(blocks) not in self._groups:
            self._groups.append(tuple(blocks))
        return self._groups.index(tuple(blocks)) + 1 if blocks else 0

    def table(self, periods: Sequence[Sequence[Parameter]], group: int) -> tuple[Varying, ...]:
        """From a full set of parameters for the first period and for each block of the group."""
        return tuple(
            Varying(base=base, variation=Variation(block_group=group), blocks=tuple(blocks))
            for base, *blocks in zip(*periods, strict=True)
        )

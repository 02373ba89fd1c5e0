"""One pass over a file that reads on past bad values, and notes how the values fall on lines."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gmacspy.errors import InputError, Location
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.text import Tokens

_MOST_REFUSALS = 300
_PAIRED = re.compile(r"\b(first|last|lower|upper) ")


@dataclass
class Group:
    """Values that normally share a line: a row, or a run of values with one name."""

    name: str
    start: int
    end: int
    is_row: bool
    is_whole: bool = True


@dataclass(frozen=True)
class Fault:
    position: int
    error: InputError
    is_fatal: bool = False


class Reading(Cursor):
    def __init__(self, tokens: Tokens, reader: Callable[[Cursor], Any]) -> None:
        super().__init__(tokens)
        self.tokens = tokens
        self.groups: list[Group] = []
        self.faults: list[Fault] = []
        self.effort = 0
        self.spec: Any = None
        self._depth = 0
        try:
            self.spec = reader(self)
        except InputError as error:
            self.faults.append(Fault(max(self._next - 1, 0), error, is_fatal=True))

    def refuse(self, error: InputError) -> None:
        if len(self.faults) >= _MOST_REFUSALS:
            raise error
        self.faults.append(Fault(max(self._next - 1, 0), error))

    def _advance(self, name: str, count: int) -> None:
        start = self._next
        self._next += count
        self.effort += 1
        if self._depth:
            return
        last = self.groups[-1] if self.groups else None
        if last and not last.is_row and _PAIRED.sub("", last.name) == _PAIRED.sub("", name):
            last.end, last.name = self._next, _PAIRED.sub("", name)
        else:
            self.groups.append(Group(name, start, self._next, is_row=False))

    @contextmanager
    def row(self, name: str) -> Iterator[Location]:
        group = Group(name, self._next, self._next, is_row=True, is_whole=False)
        self._depth += 1
        try:
            with super().row(name) as where:
                yield where
            group.is_whole = True
        finally:
            self._depth -= 1
            group.end = self._next
            if not self._depth and group.end > group.start:
                self.groups.append(group)

    def starts_line(self, position: int) -> bool:
        lines = self.tokens.lines
        return position in (0, len(lines)) or lines[position] != lines[position - 1]

    def fills_lines(self, group: Group) -> bool:
        return group.is_whole and self.starts_line(group.start) and self.starts_line(group.end)

    def is_one_line(self, group: Group) -> bool:
        return self.tokens.lines[group.start] == self.tokens.lines[group.end - 1]

    def is_a_line(self, group: Group) -> bool:
        return self.fills_lines(group) and self.is_one_line(group)

    def anchors(self) -> list[Group]:
        """Rows that fill their line exactly, and so show that the reader is in step there."""
        return [g for g in self.groups if g.end - g.start > 2 and self.is_a_line(g)]

    def irregularities(self) -> int:
        return sum(not self.is_a_line(group) for group in self.groups)

"""A cursor over a file's values, from which section readers draw what they expect by name."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from functools import cache
from typing import Any, TypeVar

from gmacspy.errors import InputError, Location
from gmacspy.formats.slips import number_wanted
from gmacspy.formats.text import Tokens, tokens_of
from gmacspy.spec.case import Source
from gmacspy.spec.located import Matrix, Vector

_LARGEST = 10**9
Code = TypeVar("Code", bound=IntEnum)
Meaning = TypeVar("Meaning")


class Cursor:
    def __init__(self, source: Source | Tokens) -> None:
        tokens = source if isinstance(source, Tokens) else tokens_of(source)
        self._tokens = tokens
        self._words, self._numbers, self._places = tokens.words, tokens.numbers, tokens.places
        self._next = 0
        self._section = ""

    @property
    def remaining(self) -> int:
        return len(self._words) - self._next

    @property
    def last(self) -> Location:
        """The line of the value read last."""
        return self._location(self._next - 1)

    @property
    def ahead(self) -> Location:
        """The line of the value to be read next."""
        return self._location(self._next)

    def restarted(self) -> "Cursor":
        """A plain cursor at the start of the same file, for a trial."""
        return Cursor(self._tokens)

    def upcoming(self) -> list[float | None]:
        """The values that are left, with None for a word. The cursor stays where it is."""
        return self._numbers[self._next :]

    def distance_to(self, mark: float, *, beyond: int = 0) -> int | None:
        """How many values stand before the next one that equals `mark`, past the first `beyond`."""
        ahead = self._numbers[self._next + beyond :]
        return beyond + ahead.index(mark) if mark in ahead else None

    def _location(self, position: int) -> Location:
        return self._places[max(0, min(position, len(self._places) - 1))]

    def _named(self, name: str) -> str:
        return f"{name} ({self._section})" if self._section else name

    def wrong(self, name: str, expected: str) -> InputError:
        """The error for a value just read that is not what `name` can be."""
        word = self._words[self._next - 1][:40]
        return InputError(f"{self._named(name)} must be {expected}, not {word}", self.last)

    def refuse(self, error: InputError) -> None:
        """Raise an error that does not lose the place in the file, so that a survey can read on."""
        raise error

    def _advance(self, name: str, count: int) -> None:
        self._next += count

    def word(self, name: str) -> str:
        if self._next == len(self._words):
            raise InputError(f"the file ends before {self._named(name)}", self.last)
        self._advance(name, 1)
        return self._words[self._next - 1]

    def number(self, name: str, low: float = -math.inf, high: float = math.inf) -> float:
        word = self.word(name)
        value = self._numbers[self._next - 1]
        if value is not None and math.isfinite(value) and low <= value <= high:
            return value
        if value is None or not math.isfinite(value):
            expected = number_wanted(word)
        elif high == math.inf or (high == _LARGEST and value < low):
            expected = f"at least {low:g}"
        else:
            expected = f"{low:g}" if low == high else f"from {low:g} to {high:g}"
        if low > high:
            raise self.wrong(name, "one of those defined above, but there are none")
        self.refuse(self.wrong(name, expected))
        return min(max(1.0, low), high)

    def positive(self, name: str) -> float:
        if (value := self.number(name)) <= 0:
            self.refuse(self.wrong(name, "above 0"))
        return value if value > 0 else 1.0

    def integer(self, name: str, low: int = -_LARGEST, high: int = _LARGEST) -> int:
        value = self.number(name, low, high)
        if value != int(value):
            self.refuse(self.wrong(name, "a whole number"))
        return int(value)

    def count(self, name: str, low: int = 0) -> int:
        """How many of something follow, which can't be more than the values that are left."""
        value = self.integer(name, low)
        if value > self.remaining:
            raise self.wrong(name, "no more than the rest of the file can hold")
        return value

    def flag(self, name: str) -> bool:
        return bool(self.integer(name, 0, 1))

    def code(self, name: str, codes: type[Code]) -> Code:
        value = self.integer(name)
        if value in (known := _by_value(codes)):
            return known[value]
        listed = ", ".join(f"{code.value} ({describe(code)})" for code in codes)
        self.refuse(self.wrong(name, f"one of {listed}"))
        return next(iter(codes))

    def keyword(self, name: str, meanings: Mapping[str, Meaning]) -> Meaning:
        word = self.word(name).lower()
        for keyword, meaning in meanings.items():
            if keyword.lower() == word:
                return meaning
        self.refuse(self.wrong(name, f"one of {', '.join(meanings)}"))
        return next(iter(meanings.values()))

    def numbers(
        self, name: str, count: int, low: float = -math.inf, high: float = math.inf
    ) -> Vector:
        run: list[Any] = self._numbers[self._next : self._next + count]
        whole = 0 < len(run) == count and None not in run
        if whole and math.isfinite(sum(run)) and low <= min(run) and max(run) <= high:
            self._advance(name, count)
            return tuple(run)
        return tuple(self.number(name, low, high) for _ in range(count))

    def vector(
        self, name: str, count: int, low: float = -math.inf, high: float = math.inf
    ) -> Vector:
        with self.row(name):
            return self.numbers("each value", count, low, high)

    def integers(self, name: str, count: int, low: int, high: int) -> tuple[int, ...]:
        with self.row(name):
            return tuple(self.integer("each value", low, high) for _ in range(count))

    def matrix(
        self, name: str, rows: int, columns: int, low: float = -math.inf, high: float = math.inf
    ) -> Matrix:
        return tuple(self.vector(name, columns, low, high) for _ in range(rows))

    def end_mark(self, mark: int = 9999) -> None:
        if self.number(f"the end mark {mark}") != mark:
            raise self.wrong("the end mark", str(mark))

    @contextmanager
    def row(self, name: str) -> Iterator[Location]:
        """Values that normally fill a line, though they may wrap or share one, as ADMB allows."""
        outer, self._section = self._section, name
        yield self.ahead
        self._section = outer


@cache
def _by_value(codes: type[Code]) -> dict[int, Code]:
    return {code.value: code for code in codes}


def describe(code: IntEnum) -> str:
    return code.name.lower().replace("_", " ")

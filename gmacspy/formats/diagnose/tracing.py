"""Where each value of a case stands in its files.

The files are read again with a cursor whose numbers remember their place. They pass through the
readers into the spec like any others, so this knows nothing of any version's layout.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from typing import Any

from gmacspy.errors import InputError, Location
from gmacspy.formats.case import read_sections
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.sections import read_settings
from gmacspy.formats.text import Tokens, tokens_of
from gmacspy.formats.trees import stored_fields, value_at
from gmacspy.formats.yaml.document import is_yaml
from gmacspy.formats.yaml.read import YamlCase
from gmacspy.spec.case import Case

Step = str | int


class Traced:
    """A number that was read as value `position` of the file with this `role`."""

    role: str
    position: int


class _Real(Traced, float):
    pass


class _Whole(Traced, int):
    def __abs__(self) -> "_Whole":
        """A year may carry an option in its sign."""
        size = _Whole(abs(int(self)))
        size.role, size.position = self.role, self.position
        return size


@dataclass(frozen=True)
class TracedRow:
    name: str
    positions: range


class TracingCursor(Cursor):
    """`names` holds what each value was read as, and `rows` the values that were read together."""

    def __init__(self, role: str, tokens: Tokens) -> None:
        super().__init__(tokens)
        self.role, self.tokens = role, tokens
        self.names: list[str] = []
        self.rows: list[TracedRow] = []

    def traced(self, value: float, position: int) -> Any:
        number = _Whole(value) if isinstance(value, int) else _Real(value)
        number.role, number.position = self.role, position
        return number

    def _advance(self, name: str, count: int) -> None:
        self.names += [name] * count
        super()._advance(name, count)

    def number(self, *arguments: Any, **options: Any) -> Any:
        return self.traced(super().number(*arguments, **options), self._next - 1)

    def integer(self, *arguments: Any, **options: Any) -> Any:
        return self.traced(super().integer(*arguments, **options), self._next - 1)

    def numbers(self, *arguments: Any, **options: Any) -> tuple[Any, ...]:
        start = self._next
        run = super().numbers(*arguments, **options)
        return tuple(self.traced(value, at) for at, value in enumerate(run, start))

    @contextmanager
    def row(self, name: str) -> Iterator[Location]:
        start = self._next
        with super().row(name) as where:
            yield where
        self.rows.append(TracedRow(name, range(start, self._next)))


def trace(case: Case) -> tuple[Case, dict[str, TracingCursor]]:
    """The case as its text files state it, with `Traced` numbers, and the cursor of each file."""
    cursors: dict[str, TracingCursor] = {}

    def read(role: str, reader: Callable[[Cursor], Any]) -> Any:
        cursors[role] = TracingCursor(role, tokens_of(case.sources[role]))
        return reader(cursors[role])

    settings = read("settings", read_settings) if "settings" in case.sources else case.settings
    return read_sections(case.version, settings, read), cursors


def traced_in(part: Any) -> Iterator[Traced]:
    """The numbers within a part of a spec that know their place."""
    if isinstance(part, Traced):
        yield part
    elif isinstance(part, tuple):
        for each in part:
            yield from traced_in(each)
    elif is_dataclass(part):
        for field in stored_fields(part):
            yield from traced_in(getattr(part, field.name))


def has_text_files(case: Case) -> bool:
    return bool(case.sources) and not is_yaml(case.sources["control"].path)


class Lines:
    """The line of any part of a case. The files are read again only when one is asked for."""

    def __init__(self, case: Case) -> None:
        self._case = case

    @cached_property
    def _traced(self) -> tuple[Case, dict[str, TracingCursor]]:
        return trace(self._case)

    @cached_property
    def _yaml(self) -> YamlCase:
        return YamlCase(self._case.sources["control"], self._case.version.name)

    def _part(self, path: tuple[Step, ...]) -> Any:
        return value_at(self._traced[0] if has_text_files(self._case) else self._yaml.case, path)

    def __call__(self, *path: Step) -> Location | None:
        """As in `lines("control", "biology", "weights", 3)`. None if no file states that part."""
        with suppress(InputError, LookupError):
            if not has_text_files(self._case):
                return self._yaml.place(*path)
            for value in traced_in(self._part(path)):
                if path[0] != "projection" or value.role == "projection":  # else a 0 stands for it
                    return self._traced[1][value.role].tokens.places[value.position]
        return None

    def states(self, value: Any, *path: Step) -> bool:
        """Whether the files hold this value, and so it was not set by a flag or an analysis."""
        with suppress(InputError, LookupError):
            return bool(self._part(path) == value)
        return False

    def of_row(self, role: str, words: str, *path: Step) -> Location | None:
        """For flags, which leave no number in the spec: the row whose name holds `words`."""
        with suppress(InputError, LookupError):
            cursor = self._traced[1][role] if has_text_files(self._case) else None
            for row in cursor.rows if cursor else ():
                if cursor and words in row.name:
                    return cursor.tokens.places[row.positions.start]
        return self(role, *path) or self(role)

"""Errors that a user can mend, with the place in the input that caused them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike

_MOST_SHOWN = 40


@dataclass(frozen=True)
class Location:
    """A line of an input file."""

    file: str
    line: int
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def quoted(self) -> str:
        text = " ".join(self.text.split())
        return f"  {self.line} | {text[:150]}{' ...' if len(text) > 150 else ''}"


class InputError(Exception):
    """The input can't be used as it stands. The message names the file, the line and the cause."""

    def __init__(self, message: str, where: Location | None = None) -> None:
        super().__init__(message, where)
        self.message = message
        self.where = where
        self.cause = ""

    def __str__(self) -> str:
        lines = [self.message]
        if self.where:
            lines = [f"{self.where}: {self.message}", self.where.quoted()]
        return "\n".join([*lines, self.cause] if self.cause else lines)


def unsupported(option: str, where: Location | None, reason: str = "") -> InputError:
    """The refusal of a GMACS option, by name."""
    return InputError(f"{option} is not supported{': ' + reason if reason else ''}", where)


@contextmanager
def writing(path: PathLike[str]) -> Iterator[None]:
    """Names the file in an `OSError`. That of a full disk names none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


class Problems(InputError):
    """Several errors, raised as one. `message` and `where` are those of the first."""

    def __init__(self, problems: Sequence[InputError]) -> None:
        super().__init__(problems[0].message, problems[0].where)
        self.problems = list(problems)
        self.args = (self.problems,)

    @property
    def places(self) -> set[Location | None]:
        return {problem.where for problem in self.problems}

    def __str__(self) -> str:
        count = len(self.problems)
        if count == 1:
            return str(self.problems[0])
        rest = [f"... and {count - _MOST_SHOWN} more."] if count > _MOST_SHOWN else []
        return "\n\n".join([f"{count} problems", *map(str, self.problems[:_MOST_SHOWN]), *rest])

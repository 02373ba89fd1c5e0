"""A file under construction: lines of values and comments, laid out in columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from itertools import groupby, zip_longest
from textwrap import wrap

from gmacspy.formats.cursor import describe

Value = float | str


@dataclass(frozen=True)
class Line:
    values: tuple[Value, ...] = ()
    comment: str = ""
    is_header: bool = False  # the values are the names of the columns below


def spell(value: Value) -> str:
    """The shortest text that reads back as the same value."""
    if isinstance(value, str):
        return value
    return str(int(value)) if isinstance(value, int) else repr(float(value)).removesuffix(".0")


def legend(codes: type[IntEnum]) -> str:
    return ", ".join(f"{code.value} {describe(code)}" for code in codes)


class Sheet:
    def __init__(self, title: str) -> None:
        self.lines = [Line(comment=title)]

    def section(self, title: str) -> None:
        self.lines += [Line(), Line(comment=f"==== {title} ====")]

    def note(self, text: str) -> None:
        self.lines += [Line(comment=line) for line in wrap(text, 98)]

    def columns(self, names: str | Iterable[str]) -> None:
        names = names.split() if isinstance(names, str) else names
        self.lines.append(Line(tuple(names), is_header=True))

    def row(self, values: Iterable[Value], comment: str = "") -> None:
        if values := tuple(values):
            self.lines.append(Line(values, comment))

    def rows(self, rows: Iterable[Iterable[Value]], comments: Iterable[object] = ()) -> None:
        labels = iter(comments)
        for values in rows:
            self.row(values, str(next(labels, "")))

    def value(self, value: Value, comment: str) -> None:
        self.row([value], comment)

    def text(self) -> str:
        runs = groupby(self.lines, key=lambda line: len(line.values))
        return "".join(f"{text}\n" for _, run in runs for text in _aligned(list(run)))


def _aligned(lines: list[Line]) -> Iterable[str]:
    cells = [[spell(value) for value in line.values] for line in lines]
    widths = [max(map(len, column)) for column in zip_longest(*cells)]
    indent = "  " if any(line.is_header for line in lines) else ""
    for line, row in zip(lines, cells, strict=True):
        body = " ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        if body:
            body = ("# " if line.is_header else indent) + body.ljust(10) + " "
        yield (f"{body}# {line.comment}" if line.comment else body).rstrip()

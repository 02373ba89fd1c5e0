"""Everything that a command prints: sentences, warnings and tables.

In a terminal, lines break at spaces within its width. In a pipe or a file nothing is wrapped, so
that a script finds each message on one line. What `detail` is given shows only with `--verbose`.
"""

import math
import re
import textwrap
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

    from gmacspy.tables.table import Cells

Cell = str | float | None
"""Text, an integer, a number to be rounded, or None for one that is missing."""

_NUMBER = re.compile(r"[-+]?\d[\d,]*\.?\d*(e[-+]?\d+)?%?|-")
_QUOTED_INPUT = re.compile(r" +\d+ \| ")  # as `Location.quoted` begins
_HANGING = re.compile(r" *(- |\S.*?  +)?")  # an indent, then a bullet or a padded label
_UNLIMITED = 10**6
_LEAST_ROOM = 30  # for text to wrap beside the other columns, and not below them


@dataclass
class _Screen:
    """What one command has printed so far."""

    is_verbose: bool = False
    warnings: set[str] = field(default_factory=set)
    is_empty: bool = True
    needs_gap: bool = False
    last_printed: float = field(default_factory=time.monotonic)

    @cached_property
    def console(self) -> "Console":
        return _new_console()


_screen = _Screen()


def begin() -> None:
    """Forget the last command, for a process that runs several."""
    global _screen
    _screen = _Screen()


def be_verbose() -> None:
    _screen.is_verbose = True


def is_verbose() -> bool:
    return _screen.is_verbose


def console() -> "Console":
    return _screen.console


def seconds_silent() -> float:
    return time.monotonic() - _screen.last_printed


def has_warned(warning: str) -> bool:
    return warning in _screen.warnings


def warning_count() -> int:
    return len(_screen.warnings)


def _new_console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _width(of: "Console") -> int:
    return of.width if of.is_terminal else _UNLIMITED


# Sentences


def say(*messages: str, style: str | None = None) -> None:
    """Print each message. A newline at its start or end asks for a blank line there."""
    for message in messages:
        if message.startswith("\n"):
            gap()
        _print(wrapped(message.strip("\n"), _width(console())), style)
        if message.endswith("\n"):
            gap()


def detail(*messages: str) -> None:
    """Print only with `--verbose`."""
    if is_verbose():
        say(*messages)


def warn(*warnings: str) -> None:
    """Print each warning that this command has not printed yet."""
    for warning in warnings:
        if warning not in _screen.warnings:
            _screen.warnings.add(warning)
            say(f"Warning: {warning}", style="yellow")


def fail(*problems: str) -> None:
    say(*(f"FAILED: {problem}" for problem in problems), style="bold red")


def suggest(purpose: str, command: str) -> None:
    """Print a command to copy. It is never wrapped, as a shell would then run only its start."""
    if len(line := f"{purpose} {command}") > _width(console()):
        say(purpose)
        line = f"  {command}"
    _print([line])


def error(message: str) -> None:
    """Print on the stream of errors."""
    errors = _new_console(stderr=True)
    errors.print("\n".join(wrapped(message, _width(errors))))


def gap() -> None:
    """Leave one blank line before whatever is printed next."""
    _screen.needs_gap = not _screen.is_empty


def _print(lines: Iterable[str], style: str | None = None) -> None:
    if _screen.needs_gap:
        console().print()
    console().print("\n".join(lines), style=style)
    _screen.is_empty = _screen.needs_gap = False
    _screen.last_printed = time.monotonic()


def wrapped(text: str, width: int) -> Iterator[str]:
    """The lines of a text, broken only at spaces. A quoted line of an input file is cut short."""
    for line in text.split("\n"):
        if len(line) <= width:
            yield line
        elif _QUOTED_INPUT.match(line):
            yield f"{line[: width - 3].rpartition(' ')[0]} ..."
        else:
            start = _HANGING.match(line)
            indent = start.end() if start and start.end() < width // 2 else 0
            if indent and line[:indent].isspace():
                indent += 2  # so that the items of a list can be told apart
            yield from _broken(line, width, " " * indent)


def _broken(line: str, width: int, indent: str = "") -> list[str]:
    """A name that is too long for the indent starts further left."""
    lines = textwrap.wrap(
        line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [each if len(each) <= width else each.lstrip().rjust(width) for each in lines]


# Tables


def figure(value: float | None) -> str:
    """Five significant digits, or a dash for what was not computed."""
    from gmacspy.tables.table import rounded  # which loads NumPy

    return rounded(value)


def formatted(value: float | None, layout: str) -> str:
    """A number in a format of Python's, or a dash for none."""
    return "-" if value is None else format(value, layout)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Print a table, with numbers to the right and text to the left. Without rows it is left out.

    No name is ever broken. Text in the last column wraps at spaces, and other columns that don't
    fit go on in another block, as in R.
    """
    body = [[*map(_spelt, row), *[""] * (len(header) - len(row))] for row in rows]
    if not body:
        return
    gap()
    if title:
        say(title)
    width, rule = _width(console()), "-" if console().options.ascii_only else "─"
    for columns in _blocks([_Column(cells) for cells in zip(header, *body, strict=True)], width):
        head, *others = _laid_out(columns, width)
        longest = max(len(line) for row in (head, *others) for line in row)
        _print(head, "bold")
        _print([rule * min(longest + 1, width), *(line for row in others for line in row)])
        gap()


def sheet(title: str, cells: "Cells", *, decimals: int | None = None) -> None:
    """Print a table that was laid out for a CSV file, less its columns of standard errors."""

    def spelt(cell: Cell) -> Cell:
        is_fixed = decimals and isinstance(cell, float) and math.isfinite(cell)
        return f"{cell:.{decimals}f}" if is_fixed else cell

    kept = [place for place, name in enumerate(cells.columns) if not name.endswith(" SE")]
    rows = ([spelt(row[place]) for place in kept] for row in cells.rows)
    table(title, [cells.columns[place] for place in kept], rows)


def _spelt(cell: Cell) -> str:
    return str(cell) if isinstance(cell, str | Integral) else figure(cell)


class _Column:
    """A heading, and then its cells."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.cells, self.width = cells, max(map(len, cells))
        filled = [cell for cell in cells[1:] if cell]
        self.is_text = 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) < len(filled)

    def padded(self, cell: str) -> str:
        return cell.ljust(self.width) if self.is_text else cell.rjust(self.width)


def _span(columns: Sequence[_Column], between: int = 2) -> int:
    """The width of these columns side by side, after a margin of one space."""
    return 1 + sum(column.width for column in columns) + between * (len(columns) - 1)


def _blocks(columns: list[_Column], width: int) -> list[list[_Column]]:
    """The columns in sets that fit, each of which begins with the first column."""
    first, *others = columns
    if _span(columns) <= width or (columns[-1].is_text and _span(columns[:-1]) <= width):
        return [columns]
    first.width = min(first.width, max(width - _span(others) - 2, width // 2))
    blocks = [[first]]
    for column in others:
        if len(blocks[-1]) > 1 and _span([*blocks[-1], column]) > width:
            blocks.append([first])
        blocks[-1].append(column)
    return blocks


def _laid_out(columns: list[_Column], width: int) -> Iterator[list[str]]:
    """The lines of each row. A name too long for its column has a line of its own."""
    between = " " * (3 if _span(columns, 3) <= width else 2)
    for row in zip(*(column.cells for column in columns), strict=True):
        cells, lines = list(row), []
        if len(cells[0]) > columns[0].width:
            lines, cells[0] = _broken(f" {cells[0]}", width, "   "), ""
        *leading, last = (column.padded(cell) for column, cell in zip(columns, cells, strict=True))
        start = f" {between.join([*leading, ''])}"
        if len(line := f"{start}{last}".rstrip()) <= width:
            yield [*lines, line]
        elif len(start) + max([_LEAST_ROOM, *map(len, last.split())]) <= width:
            yield lines + _broken(line, width, " " * len(start))
        else:
            yield [*lines, start.rstrip(), *_broken(f"     {last.strip()}", width, "     ")]

"""The kinds of block that GMACS's report files are made of, and how each is written.

R scripts find their way in these files by counting lines and splitting on single spaces, so the
spacing here is ADMB's, odd as it sometimes is.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

RULE = "#" + "-" * 92


def spaced(values: ArrayLike, digits: int = 8, width: int = 0) -> str:
    """Each value after a space, as ADMB writes a vector."""
    flat = tuple(np.ravel(values).tolist())
    return f" %{width or ''}.{digits}f" * len(flat) % flat


def brief(values: ArrayLike) -> str:
    """Each value after a space, to six significant digits."""
    flat = tuple(np.ravel(values).tolist())
    return " %g" * len(flat) % flat


def joined(*fields: Any, digits: int = 8) -> str:
    """Fields with single spaces between them, and floats to a fixed number of decimals."""
    return " ".join(f"{f:.{digits}f}" if isinstance(f, float) else str(f) for f in fields)


def trailing(fields: Iterable[Any]) -> str:
    """Each field followed by a space."""
    return "".join(f"{field} " for field in fields)


def grid(
    axes: Sequence[Sequence[Any]], table: ArrayLike, width: int = 0, digits: int = 8
) -> Iterator[str]:
    """A row for each combination of the axes' labels, which the table's last axis follows."""
    rows = np.reshape(table, (-1, np.shape(table)[-1]))
    layout = f" %{width or ''}.{digits}f" * rows.shape[1]
    labels = product(*([f"{label} " for label in axis] for axis in axes))
    for label, row in zip(labels, rows.tolist(), strict=True):
        yield "".join(label) + layout % tuple(row)


@dataclass(frozen=True)
class DataFrame:
    name: str
    header: str
    rows: Iterable[str]

    def __iter__(self) -> Iterator[str]:
        yield from (f"{self.name}: dataframe", self.header, *self.rows, ">EOD<")


@dataclass(frozen=True)
class Listing:
    name: str
    items: Iterable["Block"]

    def __iter__(self) -> Iterator[str]:
        yield from (f"{self.name}: list", *lines(self.items), ">EOL<")


@dataclass(frozen=True)
class Matrix:
    name: str
    rows: Iterable[str]

    @classmethod
    def of(cls, name: str, values: ArrayLike, digits: int = 4, width: int = 8) -> "Matrix":
        return cls(name, [spaced(row, digits, width) for row in np.asarray(values)])

    def __iter__(self) -> Iterator[str]:
        yield from (f"{self.name}: matrix", *self.rows, ">EOM<")


@dataclass(frozen=True)
class Vector:
    """A vector, or a single number."""

    name: str
    values: Any
    is_precise: bool = False  # a single number, to eight decimals

    def __iter__(self) -> Iterator[str]:
        yield f"{self.name}: vector" if self.is_precise else f"{self.name}: vector "
        if self.is_precise:
            yield f"{self.values:12.8f}"
        elif np.ndim(self.values):
            yield spaced(self.values, 4, 8)
        else:
            yield f"{self.values:8d}" if isinstance(self.values, int) else f"{self.values:8.4f}"


Block = str | DataFrame | Listing | Matrix | Vector
"""A string is a line as it stands."""


def lines(blocks: Iterable[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, str):
            yield block
        else:
            yield from block


def render(blocks: Iterable[Block]) -> str:
    return "\n".join(lines(blocks)) + "\n"

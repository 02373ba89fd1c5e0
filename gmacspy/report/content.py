"""What a page is made of."""

from dataclasses import dataclass
from typing import ClassVar

from gmacspy.runs.side_by_side import Cells


@dataclass(frozen=True)
class PageNote:
    text: str
    level: str = ""  # "caution" or "bad" to stand out
    kind: ClassVar[str] = "note"


@dataclass(frozen=True)
class Plot:
    """`name` is the stem of its files, and `csv` holds the numbers drawn."""

    name: str
    title: str
    caption: str
    png: bytes
    csv: str | None
    is_folded: bool = False
    kind: ClassVar[str] = "plot"


@dataclass(frozen=True)
class PageTable:
    """Without `decimals`, numbers are shown to four digits. `csv` is the file, if not the sheet."""

    name: str
    title: str
    caption: str
    sheet: Cells
    is_folded: bool = False
    decimals: int | None = None
    csv: bytes | None = None
    labels: int | None = None  # of a sheet that is all text: the columns that are not numbers
    kind: ClassVar[str] = "listing"


Item = PageNote | Plot | PageTable


@dataclass(frozen=True)
class PageSection:
    title: str
    items: list[Item]


def shown(value: object, decimals: int | None = None) -> str:
    """A cell as a reader sees it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if value != value:
        return ""
    if decimals is not None:
        return f"{value:,.{decimals}f}"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"

"""A web page of notes, figures and tables, as `report` and `prepare` write."""

import base64
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, ClassVar

import numpy as np

from gmacspy.about import __version__
from gmacspy.tables.table import Cells, Table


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
    sheet: Cells | Table
    is_folded: bool = False
    decimals: int | None = None
    csv: bytes | None = None
    labels: int | None = None  # of a sheet that is all text: the columns that are not numbers
    most_rows: int | None = None  # to show on the page
    kind: ClassVar[str] = "listing"

    @property
    def headings(self) -> list[str]:
        if isinstance(self.sheet, Table):
            return [name.replace("_", " ") for name in self.sheet]
        return self.sheet.columns

    @property
    def rows(self) -> list[list[Any]]:
        if isinstance(self.sheet, Table):
            return [list(row.values()) for row in self.sheet.rows[: self.most_rows]]
        return self.sheet.rows[: self.most_rows]


@dataclass(frozen=True)
class PageText:
    """A text file, to be shown as it stands. `name` is the file's."""

    name: str
    title: str
    text: str
    kind: ClassVar[str] = "verbatim"


Item = PageNote | Plot | PageTable | PageText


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


@contextmanager
def drawing() -> Iterator[None]:
    """Figures drawn in this block don't warn of NaN, nor of letters that their font lacks."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show any name
        yield


def page_html(
    title: str, sections: Sequence[PageSection], *, extension: str = "", **values: Any
) -> str:
    """The page, with its figures inside it.

    `extension` is a template that fills the blocks of `page.html`, and `values` are for it.
    """
    from jinja2 import DictLoader, Environment, StrictUndefined
    from markupsafe import Markup, escape

    def prose(text: str) -> Markup:
        """Escaped, with the subscripts of reference points set as such."""
        safe = escape(text)
        for symbol in ("B_MSY", "F_MSY", "F_OFL", "T_min", "T_max"):
            safe = safe.replace(symbol, Markup("{}<sub>{}</sub>").format(*symbol.split("_")))
        return safe

    page = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = Environment(
        loader=DictLoader({"page.html": page}),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "shown": shown,
        "prose": prose,
        "base64": lambda content: base64.b64encode(content).decode("ascii"),
    }
    values = {"figure_folder": "", "table_folder": ""} | values
    template = environment.from_string(extension or page)
    return template.render(title=title, sections=sections, version=__version__, **values)

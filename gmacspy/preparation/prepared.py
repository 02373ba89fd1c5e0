"""What a preparation found, and the folder and page that it writes."""

import base64
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, StrictUndefined

from gmacspy.about import __version__
from gmacspy.errors import InputError
from gmacspy.tables.folder import SUMMARY, ResultsFolder, summary_head
from gmacspy.tables.table import Table

PAGE = "index.html"
_ROWS_SHOWN = 400


class Shown(NamedTuple):
    """A part of the page: the figure that `draw` makes as a PNG, or else the table of this name."""

    name: str
    title: str
    caption: str
    draw: Callable[[], bytes] | None = None
    is_folded: bool = False


@dataclass(repr=False, eq=False, kw_only=True)
class Prepared:
    """Estimates made from records. `write` makes the folder that the command would.

    Each of `tables` is a CSV file, and the first is the main result. `files` holds the rows for a
    data file. `problems` says why the result is not to be trusted, and is empty if it is.
    """

    command: str
    title: str
    summary: dict[str, Any]
    tables: dict[str, Table]
    page: list[Shown]
    findings: list[str] = field(default_factory=list)  # sentences that head the page
    files: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.summary = _plain(self.summary)
        self.tables = {name: table for name, table in self.tables.items() if table.rows}
        self.page = [part for part in self.page if part.draw or part.name in self.tables]
        self.warnings = list(dict.fromkeys(self.warnings))

    def __repr__(self) -> str:
        verdict = "FAILED; " * bool(self.problems)
        return f"<Prepared {self.command}: {verdict}tables {', '.join(self.tables)}>"

    def write(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables, figures, rows and page. Only `overwrite` replaces other files."""
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show any name
            figures = {part.name: part.draw() for part in self.page if part.draw}
        written: dict[str, str | bytes] = {f"{n}.csv": t.csv() for n, t in self.tables.items()}
        written |= {f"{name}.png": png for name, png in figures.items()}
        written |= self.files | {PAGE: self._page(figures)}
        for target in (Path(folder, name) for name in (*written, SUMMARY)):
            if target.exists() and any(target.samefile(p) for p in self.inputs if p.exists()):
                raise InputError(f"{target} is an input; choose another folder with --out")
        summary = {
            **summary_head(f"prepare {self.command}"),
            "inputs": [str(path) for path in self.inputs],
            "problems": self.problems,
            "warnings": self.warnings,
        }
        results = ResultsFolder(Path(folder), inputs=self.inputs, overwrite=overwrite)
        results.write(written, summary | self.summary, stale=("rows.dat", "advance.csv"))

    def _page(self, figures: Mapping[str, bytes]) -> str:
        environment = Environment(
            autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        environment.filters["shown"] = shown
        template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        images = {name: base64.b64encode(png).decode("ascii") for name, png in figures.items()}
        return environment.from_string(template).render(
            found=self, images=images, most_rows=_ROWS_SHOWN, version=__version__
        )


def table_of(**columns: Any) -> Table:
    """A table from columns of one length. A single value stands for a whole column."""
    return Table(rows_of(**columns))


def rows_of(**columns: Any) -> list[dict[str, Any]]:
    arrays = np.broadcast_arrays(*(np.atleast_1d(column) for column in columns.values()))
    rows = zip(*(array.tolist() for array in arrays), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def shown(value: Any) -> str:
    """A cell as a reader sees it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    if abs(value) >= 1e3:
        return f"{value:,.{int(abs(value) < 1e6 and value % 1 > 0)}f}"
    return f"{value + 0.0:.4g}"


def listed(names: Iterable[Any], most: int = 12) -> str:
    """The first few, for a message. A run of years or rows is given by its ends."""
    names = list(names)
    words = list(map(str, names))
    if names and all(isinstance(name, int | np.integer) for name in names):
        runs = np.split(np.array(names), np.flatnonzero(np.diff(names) != 1) + 1)
        words = [f"{r[0]}-{r[-1]}" if len(r) > 2 else ", ".join(map(str, r)) for r in runs]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")


def _plain(value: Any) -> Any:
    """As YAML takes it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_plain(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

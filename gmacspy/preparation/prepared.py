"""The result of a preparation, and the folder and page that it writes."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gmacspy.tables.analysis import AnalysisOutput, output_files, output_summary
from gmacspy.tables.folder import ResultsFolder
from gmacspy.tables.page import Item, PageNote, PageSection, PageTable, PageText, Plot, page_html
from gmacspy.tables.table import Table
from gmacspy.tables.writing import as_bytes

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
class Prepared(AnalysisOutput):
    """Estimates made from raw records. It is an analysis that needs no model.

    Attributes
    ----------
    command
        The kind of preparation, such as `catch`.
    title
        The heading of its web page.
    summary
        Its part of `summary.yaml`: the options used, and the records kept and dropped.
    tables
        A `Table` for each CSV file. The first is the main result.
    figures
        A function for each figure, which draws it and returns the PNG file.
    files
        The text of other files, by name, such as the rows for a data file.
    page
        The tables and figures of the web page, in order, with their titles and captions.
    findings
        The sentences that head the page.
    warnings
        What the analyst should check.
    problems
        Why the result is not to be trusted. It is empty if the result can be.
    inputs
        The files that were read, which `write` never replaces.
    """

    title: str
    page: list[Shown]
    findings: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.summary = _plain(self.summary)
        self.tables = {name: table for name, table in self.tables.items() if table.rows}
        self.page = [part for part in self.page if part.draw or part.name in self.tables]
        self.figures = self.figures | {part.name: part.draw for part in self.page if part.draw}
        self.warnings = list(dict.fromkeys(self.warnings))

    def __repr__(self) -> str:
        verdict = "FAILED; " if self.problems else ""
        return f"<Prepared {self.command}: {verdict}tables {', '.join(self.tables)}>"

    def write(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables, figures, rows and web page, as the command does.

        Parameters
        ----------
        folder
            Where to write. The earlier results of this preparation move to its `previous/`.
        overwrite
            Whether to replace other files and other kinds of results. An input is never replaced.
        """
        files = output_files(self)
        files[PAGE] = page_html(self.title, self._sections(files))
        origin = {"inputs": [str(path) for path in self.inputs]}
        summary = output_summary(self, f"prepare {self.command}", origin)
        results = ResultsFolder(Path(folder), inputs=self.inputs, overwrite=overwrite)
        results.write(files, summary, stale=("rows.dat", "advance.csv"))

    def _sections(self, files: Mapping[str, str | bytes]) -> list[PageSection]:
        sources = ", ".join(path.name for path in self.inputs) or "a table in memory"
        notes: list[Item] = [PageNote(f"From {sources}.")]
        notes += [PageNote(f"FAILED: {text}", "bad") for text in self.problems]
        notes += [PageNote(text) for text in self.findings]
        notes += [PageNote(text, "caution") for text in self.warnings]
        results: list[Item] = []
        for name, title, caption, draw, is_folded in self.page:
            if draw:
                png = as_bytes(files[f"{name}.png"])
                results.append(Plot(name, title, caption, png, None, is_folded))
            else:
                table = self.tables[name]
                results.append(
                    PageTable(name, title, caption, table, is_folded, most_rows=_ROWS_SHOWN)
                )
        rows: list[Item] = [
            PageText(name, "Rows to paste", as_bytes(text).decode("utf-8"))
            for name, text in self.files.items()
            if name.startswith("rows.")
        ]
        sections = {"Findings": notes, "Results": results, "For the data file": rows}
        return [PageSection(title, items) for title, items in sections.items() if items]


def table_of(**columns: Any) -> Table:
    """A table from columns of one length. A single value stands for a whole column."""
    return Table(rows_of(**columns))


def rows_of(**columns: Any) -> list[dict[str, Any]]:
    arrays = np.broadcast_arrays(*(np.atleast_1d(column) for column in columns.values()))
    rows = zip(*(array.tolist() for array in arrays), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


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

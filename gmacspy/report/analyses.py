"""The results of any analysis, shown from its own summary, figures and tables."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gmacspy.report.headings import heading, in_words, spelt
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.stored import Stored
from gmacspy.tables.folder import checksum
from gmacspy.tables.page import Item, PageNote, PageSection, PageTable, Plot, shown
from gmacspy.tables.panels import Panel, Trace, plot
from gmacspy.tables.table import MISSING, Cells

_LEVELS = {"problems": "bad", "reasons_not_to_trust": "bad", "warnings": "caution"}
_UNSHOWN = (
    *("format_version", "command", "gmacspy_version", "gmacs_version", "stock", "base_fit"),
    *("files", "findings", "numbers_unit", "repairs", *_LEVELS),
    *("seconds", "seed", "columns", "best_pin"),
)
_OPEN_ROWS, _MOST_ROWS, _MOST_COLUMNS = 15, 200, 30
DRAWS = "mcoutREF.rep"
_COLUMNS = {"OFL ({})": 6, "BMSY ({})": 4, "MMB / BMSY": 5}


def analysis_section(number: int, stored: Stored, runs: list[FinishedRun]) -> PageSection:
    named = heading(stored.command)
    stem, summary = f"{_slug(stored.command)}_{number}", stored.summary
    items: list[Item] = [stale] if (stale := if_stale(stored, runs)) else []
    items += [PageNote(str(text)) for text in summary.get("findings") or ()]
    for key, level in _LEVELS.items():
        items += [PageNote(str(text), level) for text in summary.get(key) or ()]
    names = [n for n in map(str, summary["files"]) if re.fullmatch(r"[^/\\:]+\.(png|csv)", n)]
    order = list(named.files)
    names = [name for name in names if name not in named.repeated]
    names.sort(key=lambda name: order.index(name) if name in order else len(order))
    if stored.command == "mcmc" and stored.has(DRAWS):
        names.insert(0, DRAWS)
    for name in sorted(names, key=lambda name: name.endswith(".csv")):
        path, own = stored.folder / name, f"{stem}_{_slug(name[:-4])}"
        content = path.read_bytes() if path.is_file() else b""
        if checksum(content) != summary["files"][name]:
            items.append(PageNote(f"{name} is left out: it is missing or was changed.", "caution"))
        elif name == DRAWS:
            items += posterior_plots(own, content, str(summary.get("weight_unit")))
        elif name.endswith(".png"):
            items.append(Plot(own, *named.of_file(name), content, None))
        else:
            items.append(_listing(own, *named.of_file(name), content))
    entries = {
        str(key): each for key, each in summary.items() if key not in (*_UNSHOWN, *named.repeated)
    }
    if isinstance(rebuilding := entries.get("rebuilding"), dict):
        entries["rebuilding"] = {key: x for key, x in rebuilding.items() if key != "strategies"}
        entries = {"time_to_rebuild": rebuilding.get("strategies")} | entries
    for key in list(entries):
        if grid := _grid(entries[key]):
            items.append(PageTable(f"{stem}-{_slug(key)}", in_words(key), "", grid))
            del entries[key]
    facts = list(_facts(entries))
    if facts and named.lists_settings:
        sheet, is_long = Cells(["Entry", "Value"], facts), len(facts) > _OPEN_ROWS
        title = "Settings and summary"
        items.append(PageTable(f"{stem}-summary", title, "", sheet, is_folded=is_long))
    if stored.folder.name in (stored.command, ""):
        return PageSection(named.title, items)
    return PageSection(f"{named.title} ({stored.folder.name})", items)


def safe_items(stored: Stored, runs: list[FinishedRun]) -> list[Item]:
    """What the page lacks of a `safe` folder whose tables it shows: past runs, and warnings."""
    said = [text for run in runs for text in (*run.cautions, "legal males are", "--add-areas")]
    warnings = [w for w in stored.summary["warnings"] if not any(text in w for text in said)]
    items: list[Item] = [PageNote(text, "caution") for text in warnings]
    path = stored.folder / "assessments.png"
    content = path.read_bytes() if path.is_file() else b""
    years = {run["last_year"] for run in stored.summary["runs"]}
    if len(years) > 1 and checksum(content) == stored.summary["files"].get(path.name):
        items.append(Plot("assessments", *heading("safe").of_file(path.name), content, None))
    return items


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", text)


def if_stale(stored: Stored, runs: list[FinishedRun]) -> PageNote | None:
    """A note if the analysis started from a fit that is not one of these."""
    base = stored.summary.get("base_fit")
    if not base or any(run.signature == base for run in runs):
        return None
    return PageNote(
        f"The analysis in {stored.folder} started from another fit, not one in this report. Run "
        f"`gmacspy {stored.command}` again.",
        "bad",
    )


def _grid(entry: Any) -> Cells | None:
    """An entry as a table, if it names several records of the same plain values."""
    records = list(entry.values()) if isinstance(entry, dict) else []
    if len(records) < 2 or not all(isinstance(each, dict) for each in records):
        return None
    rows = [[spelt(str(name)), *record.values()] for name, record in entry.items()]
    is_plain = not any(isinstance(each, dict | list) for row in rows for each in row)
    is_even = len({tuple(record) for record in records}) == 1
    columns = ["Name", *(in_words(str(key)) for key in records[0])]
    return Cells(columns, rows) if is_plain and is_even else None


def _facts(entries: Mapping[Any, Any], prefix: str = "") -> Iterator[list[Any]]:
    """A summary's entries as label and value. Lists of records are left to the CSV tables."""
    for key, value in entries.items():
        label = prefix + spelt(str(key)) if prefix else in_words(str(key))
        if isinstance(value, dict):
            yield from _facts(value, f"{label}: ")
        elif not isinstance(value, list):
            if value is not None:
                yield [label, value]
        elif value and not any(isinstance(each, dict | list) for each in value):
            yield [label, ", ".join(map(shown, value))]


def cell(text: str) -> Any:
    if re.fullmatch(r"-?\d{1,18}", text):
        return int(text)
    if text in ("TRUE", "FALSE"):
        return text == "TRUE"
    try:
        return math.nan if text == MISSING else float(text)
    except ValueError:
        return text


def _listing(name: str, title: str, caption: str, content: bytes) -> PageTable:
    header, *rows = list(csv.reader(io.StringIO(content.decode("utf-8", "replace")))) or [[]]
    if is_cut := len(rows) > _MOST_ROWS or len(header) > _MOST_COLUMNS:
        caption += f" The start of {len(rows):,} rows and {len(header):,} columns; the CSV has all."
    cells = [list(map(cell, row[:_MOST_COLUMNS])) for row in rows[: 20 if is_cut else None]]
    if header[:1] == ["quantity"] and "label" in header[:_MOST_COLUMNS]:
        place = header.index("label")  # it says what the quantity is, and so stands in for it
        cells = [[row[place], *row[1:place], *row[place + 1 :]] for row in filter(None, cells)]
        del header[place]
    elif header[:1] == ["quantity"]:
        cells = [[spelt(str(name)), *rest] for name, *rest in filter(None, cells)]
    blank = {
        place
        for place, column in enumerate(zip(*filter(None, cells), strict=False))
        if all(shown(each) == "" for each in column)
    }
    header, *cells = (
        [each for place, each in enumerate(row) if place not in blank]
        for row in ([in_words(name) for name in header[:_MOST_COLUMNS]], *cells)
    )
    sheet = Cells(header, cells)
    return PageTable(name, title, caption, sheet, is_folded=len(rows) > _OPEN_ROWS, csv=content)


def posterior_plots(name: str, content: bytes, unit: str) -> list[Plot]:
    """The posterior of the reference points, from the draws that `gmacspy mcmc` wrote."""
    table = np.loadtxt(io.BytesIO(content), skiprows=1, usecols=list(_COLUMNS.values()), ndmin=2)
    panels = {}
    for label, column in zip(_COLUMNS, table.T, strict=True):
        draws = column[np.isfinite(column)]
        if draws.size and np.ptp(draws) > 0:
            counts, edges = np.histogram(draws, bins=min(40, int(draws.size**0.5) + 1))
            outline = np.repeat(edges, 2), np.pad(np.repeat(counts / draws.size, 2), 1)
            panels[Panel("", label.format(unit), "Share of draws")] = [Trace(name, *outline)]
    caption = f"Histograms of the {len(table):,} draws in {DRAWS}."
    return plot(name, "Posterior of the reference points", caption, panels, [name])

"""The report's status and basis tables, from `gmacspy safe` or else from the runs."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmacspy.advice.history import Decisions
from gmacspy.advice.status import Assessment, Row, basis_rows, findings, in_units, status_rows
from gmacspy.advice.status_tables import (
    basis_tables,
    buffer_tables,
    recent,
    status_tables,
    unit_label,
)
from gmacspy.report.analyses import cell
from gmacspy.runs.catches import have_same_catch
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.stored import Stored
from gmacspy.tables.documents import Printed
from gmacspy.tables.folder import checksum
from gmacspy.tables.page import Item, PageNote, PageTable, Plot
from gmacspy.tables.panels import YEAR, Panel, Trace, plot
from gmacspy.tables.table import Cells, csv_of_records

_TEXTS = ("run", "mmb_from", "tier", "reference_years", "reference_label")
_YEARS_DRAWN = 15
_CATCHES = {
    "total_catch": "Total catch",
    "retained_catch": "Retained catch",
    "ofl": "OFL",
    "abc": "ABC",
    "tac": "TAC",
}


class Saved(NamedTuple):
    """A folder of `safe`, and the rows of its two tables."""

    stored: Stored
    status: list[Row]
    basis: list[Row]


def specification_items(runs: list[FinishedRun], saved: Saved | None) -> list[Item]:
    if saved:
        return _items("", saved.status, saved.basis, _earlier_catches(runs, saved))
    stocks: list[list[Assessment]] = []  # the runs of each stock or area
    for run in sorted(runs, key=lambda run: run.years[-1]):
        unit = run.outputs.weight_unit
        alike = (
            own
            for own in stocks
            if (own[0].areas[0].outputs.stock, own[0].unit) == (run.outputs.stock, unit)
            and have_same_catch(own[0].areas[0], run)
        )
        if (own := next(alike, None)) is None:
            stocks.append(own := [])
        own.append(Assessment([run], unit))
    items: list[Item] = []
    for number, own in enumerate(stocks, 1):
        unit = own[0].unit
        current = [each for each in own if each.year == own[-1].year]
        status = status_rows(current, own[: -len(current)], Decisions(), years=_YEARS_DRAWN)
        if len(stocks) > 1:
            items.append(PageNote(f"Of {', '.join(each.name for each in own)}:"))
        tables = in_units(status, unit), in_units(basis_rows(own, Decisions()), unit)
        items += _items(f"_{number}" if len(stocks) > 1 else "", *tables)
    return items


def _earlier_catches(runs: list[FinishedRun], saved: Saved) -> list[Row]:
    """Rows for the figure of catch, of the years before `safe`'s table begins."""
    first, last = saved.status[0]["year"], saved.status[-1]["year"] - 1
    areas = [run for run in runs if run.years[-1] == last]
    if not saved.stored.summary.get("areas_added"):
        areas = areas[:1]
    elif len(areas) != sum(each["last_year"] == last for each in saved.stored.summary["runs"]):
        areas = []
    if not areas:
        return []
    stock = Assessment(areas, areas[0].outputs.weight_unit)
    rows = (
        {"run": None, "year": year, "retained_catch": catch.retained, "total_catch": catch.total}
        for year, catch in stock.catches.items()
        if last + 2 - _YEARS_DRAWN <= year < first
    )
    return in_units(rows, stock.unit)


def saved_tables(runs: list[FinishedRun], analyses: Sequence[Stored]) -> Saved | None:
    """The rows that `safe` wrote, with its history, if they are of all these very runs."""
    for stored in (each for each in analyses if each.command == "safe"):
        listed = {each["gmacsall"] for each in stored.summary.get("runs", ())}
        if {run.checksum for run in runs} <= listed:
            status, basis = (_rows(stored, name) for name in ("status.csv", "basis.csv"))
            if status and basis:
                return Saved(stored, status, basis)
    return None


def _rows(stored: Stored, name: str) -> list[Row]:
    """Empty if the file is missing or was changed."""
    content = path.read_bytes() if (path := stored.folder / name).is_file() else b""
    if checksum(content) != stored.summary["files"].get(name):
        return []
    rows = csv.DictReader(io.StringIO(content.decode("utf-8")))
    return [{key: _value(key, text) for key, text in row.items()} for row in rows]


def _value(column: str, text: str) -> object:
    if column in ("overfished", "overfishing", "approaching_overfished"):
        return {"TRUE": True, "FALSE": False}.get(text)
    if column in (*_TEXTS, "gamma") and text == "NA":
        return None
    return text if column in _TEXTS else cell(text)


def _items(
    ending: str, status: list[Row], basis: list[Row], earlier: Sequence[Row] = ()
) -> list[Item]:
    """Each table is open in its first unit, and folded in the other. `earlier` is only drawn."""
    items: list[Item] = [
        PageNote(text, "caution" if is_bad else "") for text, is_bad in findings(status)
    ]
    units = list(dict.fromkeys(row["unit"] for row in status))
    has_advice = any(row["ofl"] >= 0 for row in basis if row["ofl"] is not None)
    of_basis = basis_tables(recent(basis), status) if has_advice else []
    for name, rows, printed in (
        ("status", status, status_tables(recent(status))),
        ("basis", basis, of_basis),
        ("pooled_status", basis, of_basis[2 * len(units) :]),
        ("buffers", status, buffer_tables(status)),
    ):
        for unit, table in zip(units, printed, strict=False):
            stem = f"{name}{ending}" if unit == units[0] else f"{name}{ending}_{unit}"
            content = csv_of_records([row for row in rows if row["unit"] == unit]).encode()
            items.append(replace(page_table(stem, table, is_folded=unit != units[0]), csv=content))
    if has_advice:
        drawn = [row for row in (*earlier, *status) if row["unit"] == units[0]]
        items += _catch_figure(f"catch_and_limits{ending}", drawn)
    return items


def page_table(name: str, table: Printed, title: str = "", *, is_folded: bool) -> PageTable:
    """One of `safe`'s tables. Without a `title`, the first sentence of its caption is that."""
    caption = table.caption
    if not title:
        title, _, caption = caption.partition(". ")
    cells = Cells(list(table.columns), [list(row) for row in table.rows])
    return PageTable(name, title, caption, cells, is_folded=is_folded, labels=table.labels)


def _catch_figure(name: str, rows: list[Row]) -> list[Plot]:
    """Catch against its limits. Rival models each have their own last rows."""
    runs = list(dict.fromkeys(row["run"] for row in rows if row["run"]))
    traces = []
    for run in runs:
        own = [row for row in rows if row["run"] in (None, run)]
        years = np.array([row["year"] for row in own])
        for column, label in _CATCHES.items():
            values = np.array([row.get(column) for row in own], dtype=float)
            if (is_known := np.isfinite(values)).any() and column.endswith("catch"):
                traces.append(Trace(run, years, values, label, "path"))
            elif is_known.any():
                traces.append(Trace(run, years[is_known], values[is_known], label, "points"))
    panel = Panel("", YEAR, f"Catch ({unit_label(rows[0]['unit'])})")
    caption = (
        "Total catch is retained catch and dead discards, and the OFL and the ABC are limits on "
        "it. The TAC is a limit on retained catch. Past limits are those of the history file of "
        "`gmacspy safe`."
    )
    return plot(name, "Catch against TAC, ABC and OFL", caption, {panel: traces}, runs)

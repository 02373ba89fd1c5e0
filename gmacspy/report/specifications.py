"""The report's status and basis tables: those of `gmacspy safe`, or else the runs' own."""

import csv
import io
import math
from collections.abc import Sequence

from gmacspy.advice.history import Decisions
from gmacspy.advice.status import Assessment, Row, basis_rows, findings, in_units, status_rows
from gmacspy.advice.status_tables import basis_tables, recent, status_tables
from gmacspy.report.analyses import cell
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.stored import Stored
from gmacspy.tables.folder import checksum
from gmacspy.tables.page import Item, PageNote, PageTable
from gmacspy.tables.table import Cells, csv_of_records


def specification_items(runs: list[FinishedRun], analyses: Sequence[Stored]) -> list[Item]:
    if saved := next(filter(None, (_saved(each, runs) for each in analyses)), None):
        return _items("", *saved)
    stocks: dict[tuple[str, str], list[Assessment]] = {}
    for run in sorted(runs, key=lambda run: run.years[-1]):
        unit = run.outputs.weight_unit
        stocks.setdefault((run.outputs.stock, unit), []).append(Assessment([run], unit))
    items: list[Item] = []
    for number, ((_, unit), own) in enumerate(stocks.items(), 1):
        current = [each for each in own if each.year == own[-1].year]
        status = status_rows(current, own[: -len(current)], Decisions())
        if len(stocks) > 1:
            items.append(PageNote(f"Of {', '.join(each.name for each in own)}:"))
        tables = in_units(status, unit), in_units(basis_rows(own, Decisions()), unit)
        items += _items(f"_{number}" if len(stocks) > 1 else "", *tables)
    return items


def _saved(stored: Stored, runs: list[FinishedRun]) -> tuple[list[Row], list[Row]] | None:
    """The rows that `safe` wrote, with its history, if they are of all these very runs."""
    listed = stored.summary.get("runs", ()) if stored.command == "safe" else ()
    if not {run.checksum for run in runs} <= {each["gmacsall"] for each in listed}:
        return None
    tables: list[list[Row]] = []
    for name in ("status.csv", "basis.csv"):
        content = path.read_bytes() if (path := stored.folder / name).is_file() else b""
        if checksum(content) != stored.summary["files"].get(name):
            return None
        rows = csv.DictReader(io.StringIO(content.decode("utf-8")))
        tables.append([{key: _value(key, text) for key, text in row.items()} for row in rows])
    return tables[0], tables[1]


def _value(column: str, text: str) -> object:
    if column in ("overfished", "overfishing"):
        return {"TRUE": True, "FALSE": False}.get(text)
    if column in ("run", "mmb_from", "tier", "reference_years", "gamma") and text == "NA":
        return None
    return text if column in ("run", "mmb_from", "tier") else cell(text)


def _items(ending: str, status: list[Row], basis: list[Row]) -> list[Item]:
    """Each table is open in its first unit, and folded in the other."""
    items: list[Item] = [
        PageNote(text, "caution" if is_bad else "") for text, is_bad in findings(status)
    ]
    units = list(dict.fromkeys(row["unit"] for row in status))
    has_advice = any(not math.isnan(row["b_msy"]) for row in basis)
    for name, rows, printed in (
        ("status", status, status_tables(recent(status))),
        ("basis", basis, basis_tables(recent(basis)) if has_advice else []),
    ):
        for unit, table in zip(units, printed, strict=False):
            title, _, caption = table.caption.partition(". ")
            items.append(
                PageTable(
                    f"{name}{ending}" if unit == units[0] else f"{name}{ending}_{unit}",
                    title,
                    caption,
                    Cells(list(table.columns), [list(row) for row in table.rows]),
                    is_folded=unit != units[0],
                    csv=csv_of_records([row for row in rows if row["unit"] == unit]).encode(),
                    labels=table.labels,
                )
            )
    return items

"""New catch, index and size rows, as CSV files state them."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmacspy.errors import InputError, Location
from gmacspy.spec.data import CatchType, Dimensions, Maturity, Sex, Shell, Units
from gmacspy.tables.csv_cells import is_missing
from gmacspy.tables.csv_table import CsvTable, read_table

KINDS = ("catch", "index", "size")

_KIND = "kind", "data", "table"
_KIND_WORDS = {kind: kind for kind in KINDS} | {
    **{"catches": "catch", "indices": "index", "survey": "index", "cpue": "index"},
    **dict.fromkeys(("sizes", "composition", "size composition", "comp"), "size"),
}
_ALL = {
    "year": ("year", "yr"),
    "series": ("series", "RAI_id"),
    "season": ("season", "seas"),
    "fleet": ("fleet",),
    "sex": ("sex",),
}
_VALUE = "observed", "obs", "value"
_COLUMNS: dict[str, dict[str, tuple[str, ...]]] = {
    "catch": _ALL
    | {
        "observed": (*_VALUE, "catch"),
        "cv": ("cv",),
        "type": ("type", "catch_type"),
        "units": ("units", "unit"),
        "multiplier": ("multiplier", "mult"),
        "effort": ("effort",),
        "discard_mortality": ("discard_mortality", "disc_m", "handling_mortality"),
    },
    "index": _ALL
    | {
        "observed": (*_VALUE, "abundance", "cpue", "index"),
        "cv": ("cv",),
        "maturity": ("maturity",),
        "units": ("units", "unit"),
        "timing": ("timing",),
        "cv_series": ("cv_series", "q_index"),
    },
    "size": _ALL
    | {
        "type": ("type", "catch_type"),
        "maturity": ("maturity",),
        "shell": ("shell", "shell_condition"),
        "sample_size": ("sample_size", "nsamp", "n"),
    },
}
"""By kind: each field of the spec's row, with the names that its column may have."""
_NEEDED = {"catch": ("observed",), "index": ("observed", "cv"), "size": ("sample_size",)}
_TELLING = {
    "size": ("sample_size", "nsamp"),
    "catch": ("catch", "effort", "multiplier", "mult", "discard_mortality", "type"),
    "index": ("index", "abundance", "cpue", "timing", "maturity", "q_index", "cv_series"),
}
_EITHER = dict.fromkeys(("both", "all", "combined"), 0)
_WORDS: dict[str, tuple[Any, dict[str, int]]] = {
    "sex": (Sex, _EITHER | {"males": 1, "females": 2, "m": 1, "f": 2}),
    "type": (CatchType, {"discard": 2, "discards": 2}),
    "units": (Units, {"number": 2, "abundance": 2, "weight": 1}),
    "maturity": (Maturity, _EITHER),
    "shell": (Shell, _EITHER | {"new_shell": 1, "old_shell": 2}),
}
_CLASS = re.compile(
    r"(?:size|class|bin|length|[pxvl]|c[lw])?[ _.]*(\d+(?:[.,]\d+)?)(?: ?[-_] ?\d+(?:[.,]\d+)?|\+)?"
    r"(?: ?mm)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Record:
    """One row of a CSV file. `fields` holds only what it gives, by the spec's names."""

    kind: str
    fields: dict[str, Any]
    where: Location


def read_records(path: Path, dimensions: Dimensions) -> tuple[list[Record], list[str]]:
    """The file's rows, and what the user should know of how it was read."""
    known = {name for columns in _COLUMNS.values() for each in columns.values() for name in each}
    table = read_table(path, expect=[*_KIND, *sorted(known)])
    kinds, used, records = _kinds(table), set[int](), list[Record]()
    for kind in KINDS:
        if rows := [row for row, own in enumerate(kinds) if own == kind]:
            records += _records(table.take(rows), kind, dimensions, used)
    used |= {table.position(name) for name in _KIND if table.has(name)}
    unused = [name for n, name in enumerate(table.columns) if name and n not in used]
    notes = [f"{path}: these columns were not used: {', '.join(unused)}."] * bool(unused)
    return records, table.notes + notes


def _kinds(table: CsvTable) -> list[str]:
    if column := table.find(*_KIND):
        return table.choices(column, _KIND_WORDS)
    cells = {
        kind: [table.texts(name) for name in names if table.has(name)]
        for kind, names in _TELLING.items()
    }
    if table.has("n") and not table.has("cv") and _class_columns(table):
        cells["size"].append(table.texts("n"))
    kinds = []
    for row in range(len(table)):
        told = [k for k, columns in cells.items() if any(not is_missing(c[row]) for c in columns)]
        if not told or (told[0] != "size" and len(told) > 1):
            message = "add a column named kind, to say whether each row is a catch, index or size"
            raise InputError(message, table.place(row))
        kinds.append(told[0])
    return kinds


def _records(
    table: CsvTable, kind: str, dimensions: Dimensions, used: set[int]
) -> Iterator[Record]:
    columns: dict[str, list[Any]] = {}
    for field, names in _COLUMNS[kind].items():
        is_needed = field in ("year", *_NEEDED[kind])
        if name := table.find(*names) or names[0] * is_needed:
            used.add(table.position(name))
            columns[field] = _column(table, name, field, kind, dimensions, is_needed)
    if kind == "size":
        columns["observed"] = _proportions(table, dimensions, used)
    for row in range(len(table)):
        fields = {field: cells[row] for field, cells in columns.items() if cells[row] is not None}
        yield Record(kind, fields, table.place(row))


def _column(
    table: CsvTable, name: str, field: str, kind: str, dimensions: Dimensions, is_needed: bool
) -> list[Any]:
    """None for a blank."""
    if field == "fleet":
        numbers = {str(number): number for number in range(1, len(dimensions.fleets) + 1)}
        fleets = dict(zip(dimensions.fleets, numbers.values(), strict=True))
        spaced = {own.replace("_", " "): number for own, number in fleets.items()}
        return table.choices(name, {**fleets, **spaced, **numbers, "": None})
    if field in _WORDS:
        codes, others = _WORDS[field]
        words = {code.name.lower(): code for code in codes} | {str(int(c)): c for c in codes}
        return table.choices(name, words | {w: codes(c) for w, c in others.items()} | {"": None})
    ranges: dict[str, dict[str, Any]] = {
        "year": {"least": dimensions.first_year, "most": dimensions.last_year + 1, "whole": True},
        "season": {"least": 1, "most": dimensions.seasons, "whole": True},
        "series": {"least": 1, "whole": True},
        "cv_series": {"least": 1, "whole": True},
        "discard_mortality": {"least": 0, "most": 1},
        "timing": {},
        "cv" if kind == "catch" else "observed": {"above": 0},
    }
    limits = ranges.get(field, {"least": 0})
    values = table.numbers(name, missing=not is_needed, **limits).tolist()
    return [None if math.isnan(v) else int(v) if "whole" in limits else v for v in values]


def _class_columns(table: CsvTable) -> dict[int, float]:
    """By position: the number in each heading that names a size class."""
    found = ((place, _CLASS.fullmatch(name)) for place, name in enumerate(table.columns))
    return {place: float(match[1].replace(",", ".")) for place, match in found if match}


def _proportions(
    table: CsvTable, dimensions: Dimensions, used: set[int]
) -> list[tuple[float, ...]]:
    """By row, up to the last class that it fills. Headings count classes, or are their sizes."""
    headings, breaks = _class_columns(table), dimensions.size_breaks
    counted = list(range(1, len(headings) + 1))
    if sorted(headings.values()) != counted:
        headings = {place: bisect_right(breaks, size) for place, size in headings.items()}
    if not 0 < len(counted) <= dimensions.classes or sorted(headings.values()) != counted:
        named = ", ".join(table.columns[place] for place in headings) or "none"
        raise InputError(
            f"size rows need one column for each of the case's {dimensions.classes} classes, from "
            f"{breaks[0]:g} to {breaks[-1]:g}: name them size_1 to size_{dimensions.classes}, or "
            f"by their sizes. This file has {named}",
            table.place(0),
        )
    places = sorted(headings, key=headings.__getitem__)
    used.update(places)
    columns = [table.numbers(place, missing=True, least=0).tolist() for place in places]
    rows = []
    for row, cells in enumerate(zip(*columns, strict=True)):
        filled = max((n for n, cell in enumerate(cells, 1) if not math.isnan(cell)), default=1)
        for place, cell in zip(places, cells[:filled], strict=False):
            if math.isnan(cell):
                raise table.error(row, place, "a value is needed here; give 0 for no crab")
        rows.append(cells[:filled])
    return rows

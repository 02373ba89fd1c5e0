"""New catch, index and size rows, and season shares, as the user's tables state them."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmacspy.errors import InputError, Location
from gmacspy.formats.sections.data import shares_sum_to_one
from gmacspy.spec.data import CatchType, Dimensions, Maturity, Sex, Shell, Units
from gmacspy.tables.csv_cells import is_missing
from gmacspy.tables.csv_table import CsvTable, read_table

SHARES = "season_shares"
KINDS = ("catch", "index", "size", SHARES)

_KIND = "kind", "data", "table"
_KIND_WORDS = {kind: kind for kind in KINDS} | {
    **{"catches": "catch", "indices": "index", "survey": "index", "cpue": "index"},
    **dict.fromkeys(("sizes", "composition", "size composition", "comp"), "size"),
    **dict.fromkeys(("season shares", "shares"), SHARES),
}
_ALL = {
    "year": ("year", "yr", "crab_year"),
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
    SHARES: {"year": _ALL["year"]},
}
"""By kind: each field of the spec's row, with the names that its column may have."""
_NEEDED = {"catch": ("observed",), "index": ("observed", "cv"), "size": ("sample_size",)}
_TELLING = {
    SHARES: ("season_1",),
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
    """One row of a table. `fields` holds only what it gives, by the spec's names."""

    kind: str
    fields: dict[str, Any]
    where: Location


def read_records(path: Path, dimensions: Dimensions) -> tuple[list[Record], str, list[str]]:
    """The table's rows, a sentence on which columns they came from, and any warnings."""
    known = {name for columns in _COLUMNS.values() for each in columns.values() for name in each}
    table = read_table(path, expect=[*_KIND, "season_1", *sorted(known)])
    kinds, records = _kinds(table), list[Record]()
    for kind in KINDS:
        if rows := [row for row, own in enumerate(kinds) if own == kind]:
            records += _records(table.take(rows), kind, dimensions)
    return records, table.account(), table.notes


def _kinds(table: CsvTable) -> list[str]:
    """Each row's kind, from the column of that name, or else from the columns that it fills."""
    if column := table.find(*_KIND):
        return table.choices(column, _KIND_WORDS)
    telling = {kind: list(filter(table.has, names)) for kind, names in _TELLING.items()}
    if table.has("n") and not table.has("cv") and _class_columns(table):
        telling["size"].append("n")
    kinds = []
    for number, row in enumerate(table.rows):
        possible = [
            kind
            for kind, names in telling.items()
            if any(not is_missing(row.cells[table.position(name)]) for name in names)
        ]
        if not possible or (possible[0] != "size" and len(possible) > 1):
            message = "add a column named kind, to say whether each row is a catch, index or size"
            raise InputError(message, table.place(number))
        kinds.append(possible[0])
    return kinds


def _records(table: CsvTable, kind: str, dimensions: Dimensions) -> Iterator[Record]:
    columns: dict[str, list[Any]] = {}
    for field, names in _COLUMNS[kind].items():
        is_needed = field in ("year", *_NEEDED.get(kind, ()))
        name = field if table.has(field) else table.optional_column(field, *names)
        if name or is_needed:
            columns[field] = _column(table, name or field, field, kind, dimensions, is_needed)
    if kind == "size":
        columns["observed"] = _proportions(table, dimensions)
    elif kind == SHARES:
        columns["shares"] = _season_shares(table, dimensions)
    for row in range(len(table)):
        fields = {field: cells[row] for field, cells in columns.items() if cells[row] is not None}
        yield Record(kind, fields, table.place(row))


def _season_shares(table: CsvTable, dimensions: Dimensions) -> list[tuple[float, ...]]:
    """By row: the share of the year's natural mortality in each season."""
    names = [f"season_{number}" for number in range(1, dimensions.seasons + 1)]
    if not all(map(table.has, names)) or table.has(f"season_{dimensions.seasons + 1}"):
        message = f"season shares need the columns {names[0]} to {names[-1]}, one for each season"
        raise InputError(message, table.place(0))
    rows = list(zip(*(table.numbers(n, least=0, most=1).tolist() for n in names), strict=True))
    for row, shares in enumerate(rows):
        if not shares_sum_to_one(shares):
            message = f"the season shares must sum to 1, not {sum(shares):.8g}"
            raise InputError(message, table.place(row))
    return rows


def _column(
    table: CsvTable, name: str, field: str, kind: str, dimensions: Dimensions, is_needed: bool
) -> list[Any]:
    """One field's value in each row, or None for a blank."""
    if field == "year":
        last = dimensions.last_year if kind == SHARES else dimensions.last_year + 1
        return table.years(name, least=dimensions.first_year, most=last).tolist()
    if field == "cv":
        cvs = table.cvs(name, missing=not is_needed)
        if kind == "catch":
            table.refuse(cvs == 0, name, "{} must be over 0")
        return [None if math.isnan(cv) else cv for cv in cvs.tolist()]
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
        "season": {"least": 1, "most": dimensions.seasons, "whole": True},
        "series": {"least": 1, "whole": True},
        "cv_series": {"least": 1, "whole": True},
        "discard_mortality": {"least": 0, "most": 1},
        "timing": {},
        "observed": {"least": 0} if kind == "catch" else {"above": 0},
    }
    limits = ranges.get(field, {"least": 0})
    values = table.numbers(name, missing=not is_needed, **limits).tolist()
    return [None if math.isnan(v) else int(v) if "whole" in limits else v for v in values]


def _class_columns(table: CsvTable) -> dict[int, float]:
    """By position: the number in each heading that names a size class."""
    matches = ((place, _CLASS.fullmatch(name)) for place, name in enumerate(table.columns))
    return {place: float(match[1].replace(",", ".")) for place, match in matches if match}


def _proportions(table: CsvTable, dimensions: Dimensions) -> list[tuple[float, ...]]:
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
    columns = [table.numbers(place, missing=True, least=0).tolist() for place in places]
    rows = []
    for row, cells in enumerate(zip(*columns, strict=True)):
        filled = max((n for n, cell in enumerate(cells, 1) if not math.isnan(cell)), default=1)
        for place, cell in zip(places, cells[:filled], strict=False):
            if math.isnan(cell):
                raise table.error(row, place, "a value is needed here; give 0 for no crab")
        rows.append(cells[:filled])
    return rows

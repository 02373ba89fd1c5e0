"""The history file: what was decided in past years, which no model run knows."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gmacspy.errors import InputError
from gmacspy.tables.csv_cells import is_missing, key
from gmacspy.tables.csv_table import CsvTable, read_table
from gmacspy.units import tonnes_in, weight_label

WEIGHTS = ("msst", "mmb", "tac", "retained_catch", "total_catch", "ofl", "abc")
"""The columns of the status table."""
BASIS_WEIGHTS = ("b_msy", "projected_mmb")
_NUMBERS = ("status", "f_ofl", "gamma", "natural_mortality")
_TEXTS = ("tier", "reference_years")
COLUMNS = (*WEIGHTS, *_TEXTS[:1], *BASIS_WEIGHTS, *_NUMBERS, *_TEXTS[1:])
_OURS = ("run", "mmb_from", "catch_from", "overfished", "overfishing")  # of an earlier status.csv
_ALIASES = {
    "year": ("season",),
    "mmb": ("biomass",),
    "tac": ("ghl",),
    "retained_catch": ("retained",),
    "total_catch": ("total",),
}


@dataclass(frozen=True)
class Decisions:
    """By year, the values that were given; weights are in the runs' unit."""

    years: dict[int, dict[str, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def season(year: int) -> str:
    """The crab year that starts on 1 July of a model year: 2024/25."""
    return f"{year}/{(year + 1) % 100:02d}"


def crab_years(table: CsvTable, column: str = "year") -> list[int]:
    """A column of years, in which 2024/25 stands for 2024."""
    found = [
        re.fullmatch(r"([12]\d{3})(\.0*| *[/-] *(\d\d){1,2})?", t) for t in table.texts(column)
    ]
    table.refuse([not each for each in found], column, "{} is not a year, such as 2024 or 2024/25")
    return [int(each[1]) for each in found if each]


def read_history(path: Path, unit: str, ofl: float, b_msy: float) -> Decisions:
    """`unit` is the runs' weight unit. Their `ofl` and `b_msy` show up a file in another."""
    known = {name: (name, *_ALIASES.get(name, ())) for name in ("year", "unit", *COLUMNS)}
    table = read_table(path, expect=[each for names in known.values() for each in names])
    present = {name: head for name, names in known.items() if (head := table.find(*names))}
    years = crab_years(table, present.get("year", "year"))
    rows = list(zip(years, table.texts("unit") if "unit" in present else years, strict=True))
    table.refuse([row in rows[:n] for n, row in enumerate(rows)], present["year"], "{} comes twice")
    if not present.keys() & set(COLUMNS):
        raise InputError(f"{path} has none of the columns {', '.join(COLUMNS)}")
    scales = _scales(table, unit)
    found: dict[int, dict[str, Any]] = {year: {} for year in years}
    for name in (name for name in COLUMNS if name in present):
        if name in _TEXTS:
            values: list[Any] = [None if is_missing(t) else t for t in table.texts(present[name])]
        else:
            values = table.numbers(present[name], missing=True, least=0).tolist()
        for year, value, scale in zip(years, values, scales, strict=True):
            if value is not None and value == value:
                is_weight = name in (*WEIGHTS, *BASIS_WEIGHTS)
                found[year].setdefault(name, value * scale if is_weight else value)
    largest = max((each.get("ofl", 0.0) for each in found.values()), default=0.0)
    if 0 < largest < min(ofl / 100, b_msy / 500) or largest > 30 * b_msy:
        raise InputError(
            f"the largest OFL in {path} comes to {largest:.4g} {weight_label(unit)}, beside a "
            f"B_MSY of {b_msy:.5g}, so the file is in another unit. Name it in a column `unit`, "
            "such as t, 1000_t or million_lb."
        )
    used = {key(each) for names in (*known.values(), _OURS) for each in names}
    unused = [column for column in table.columns if column and key(column) not in used]
    notes = [f"{path}: these columns are not used: {', '.join(unused)}."] if unused else []
    return Decisions(found, table.notes + notes)


def _scales(table: CsvTable, unit: str) -> list[float]:
    """By row: what takes its weights to `unit`, which they are in unless they name another."""
    if not table.has("unit"):
        return [1.0] * len(table)
    scales = [
        1.0 if each == unit else (tonnes_in(each) or math.nan) / (tonnes_in(unit) or math.nan)
        for each in table.texts("unit")
    ]
    cause = f"{{}} can't be converted to the runs' unit, {weight_label(unit)}"
    table.refuse(map(math.isnan, scales), "unit", cause)
    return scales

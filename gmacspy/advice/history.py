"""The history file: what was decided in past years, which no model run knows."""

import math
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.errors import InputError
from gmacspy.model.indexing.arrays import Floats
from gmacspy.tables.csv_cells import is_missing, key
from gmacspy.tables.csv_table import CsvTable, read_table
from gmacspy.tables.slips import warn_of_far_values, warn_of_far_years
from gmacspy.units import is_named, weight_label

WEIGHTS = ("msst", "mmb", "tac", "retained_catch", "total_catch", "ofl", "abc")
"""The columns of the status table."""
BASIS_WEIGHTS = ("b_msy", "projected_mmb")
_NUMBERS = ("status", "f_ofl", "gamma", "natural_mortality")
_TEXTS = ("tier", "reference_years")
COLUMNS = (*WEIGHTS, "tier", *BASIS_WEIGHTS, *_NUMBERS, "reference_years")
_STEADY = ("msst", "mmb", "tac", "ofl", "abc", *BASIS_WEIGHTS, "natural_mortality")
"""Those that seldom leap from year to year and back, as catches do when a fishery opens."""
_NEVER_OVER = (("abc", "ofl"), ("tac", "ofl"), ("retained_catch", "total_catch"))
OUTLOOK = ("approaching_overfished", "lowest_mmb", "lowest_mmb_year", "chance_under_msst")
_OURS = ("run", "mmb_from", "catch_from", "overfished", "overfishing", "buffer", *OUTLOOK)
"""The other columns of `status.csv`, which may be given as a history."""
_ALIASES = {
    "mmb": ("biomass",),
    "tac": ("ghl",),
    "projected_mmb": ("proj_mmb",),
    "natural_mortality": ("m",),
    "retained_catch": ("retained",),
    "total_catch": ("total",),
}


@dataclass(frozen=True)
class Decisions:
    """By year, the values that were given; weights are in the runs' unit."""

    years: dict[int, dict[str, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    columns: str = ""  # a sentence on which of the file's columns were taken for what


def season(year: int) -> str:
    """The crab year that starts on 1 July of a model year: 2024/25."""
    return f"{year}/{(year + 1) % 100:02d}"


def read_history(path: Path, unit: str, ofl: float, b_msy: float) -> Decisions:
    """`unit` is the runs' weight unit. Their `ofl` and `b_msy` show up a file in another."""
    names = {name: (name, *_ALIASES.get(name, ())) for name in COLUMNS}
    table = read_table(path, ["year", "season", "unit", *chain(*names.values())])
    years_at = table.year_column()
    years = table.years(years_at)
    headings = {
        name: heading for name in COLUMNS if (heading := table.optional_column(name, *names[name]))
    }
    if not headings:
        raise InputError(f"{path} has none of the columns {', '.join(COLUMNS)}")
    # status.csv has each year twice, in tonnes and in pounds.
    units = table.texts("unit") if table.has("unit") else [""] * len(table)
    table.refuse_repeats(years_at, zip(years, units, strict=True), "year")

    numbers: dict[str, Floats] = {}
    by_year: dict[int, dict[str, Any]] = {year: {} for year in sorted(years.tolist())}
    for name, heading in headings.items():
        if name in _TEXTS:
            values = [None if is_missing(text) else text for text in table.texts(heading)]
        else:
            numbers[name] = _numbers(table, name, heading, unit)
            values = [None if math.isnan(value) else value for value in numbers[name].tolist()]
        for year, value in zip(years.tolist(), values, strict=True):
            if value is not None:
                by_year[year].setdefault(name, value)

    warn_of_far_years(table, years_at, years)
    for name in filter(numbers.__contains__, _STEADY):
        warn_of_far_values(table, headings[name], numbers[name], years, series=units, least=8.0)
    for lower, upper in _NEVER_OVER:
        if lower in numbers and upper in numbers:
            is_over = numbers[lower] > numbers[upper] * (1 + 1e-9)
            message = f"{{}} is over that year's {headings[upper]}. Check both for a slip"
            table.warn(is_over, headings[lower], message)
    if "ofl" in numbers:
        _check_unit(table, headings["ofl"], numbers["ofl"], unit, ofl, b_msy)

    unused = [table.columns[place] for place in table.unused()]
    if unused := [heading for heading in unused if key(heading) not in map(key, _OURS)]:
        table.notes.append(f"{path}: these columns are not used: {', '.join(unused)}.")
    return Decisions(by_year, table.notes, table.account())


def _numbers(table: CsvTable, name: str, heading: str, unit: str) -> Floats:
    """By row. Weights come back in `unit`, and are converted if the table names another."""
    if name in _NUMBERS:
        return table.numbers(heading, missing=True, least=0)
    return table.amounts(heading, unit if is_named(unit) else "unnamed", missing=True)[0]


def _check_unit(
    table: CsvTable, heading: str, ofls: Floats, unit: str, ofl: float, b_msy: float
) -> None:
    largest = np.nan_to_num(ofls).max()
    if math.isnan(b_msy):  # as in Tier 5
        is_apart, beside = 0 < largest < ofl / 100 or largest > 100 * ofl, f"an OFL of {ofl:.5g}"
    else:
        is_apart = 0 < largest < min(ofl / 100, b_msy / 500) or largest > 30 * b_msy
        beside = f"a B_MSY of {b_msy:.5g}"
    if is_apart:
        raise table.error(
            int(np.nanargmax(ofls)),
            heading,
            f"the largest OFL comes to {largest:.4g} {weight_label(unit)}, beside "
            f"{beside}, so it is in another unit. Name that in a column `unit`, "
            "such as t, 1000_t or million_lb.",
        )

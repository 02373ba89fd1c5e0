"""A table of catches by year and source, for Tier 5 and for Tier 4's MMB at mating.

A source, such as the retained catch or the groundfish fisheries' bycatch, is either a column, or
the rows that have its name in a column `fishery`, `source`, `fleet` or `gear`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gmacspy.advice.tiers import listed_years
from gmacspy.errors import InputError
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.tables.csv_cells import heading_keys, key
from gmacspy.tables.csv_table import CsvTable, read_table
from gmacspy.tables.slips import warn_of_far_values, warn_of_far_years

_CATCH_NAMES = ("catch", "total_catch", "observed", "mortality", "catch_mortality")
_SOURCE_NAMES = ("fishery", "source", "fleet")
_TOTALS = {"total", "totalcatch"}
_RETAINED = {"retained", "retainedcatch", "ret", "landed", "landings"}


@dataclass(frozen=True)
class Catches:
    name: str
    years: Integers  # consecutive
    by_source: dict[str, Floats]  # by year: NaN for a blank, and in a year that has no row at all
    unit: str
    without_rows: dict[str, set[int]] = field(default_factory=dict)  # by source: years taken as 0
    warnings: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # which of the table's were taken for what

    def source(self, name: str, option: str) -> str:
        """The source that a user's `name` stands for."""
        for source in self.by_source:
            if name == source or key(name) in heading_keys(source):
                return source
        raise InputError(
            f"{option} {name} is not one of the sources of catch in {self.name}: "
            f"{', '.join(self.by_source)}"
        )

    def zeros_taken(self, source: str, years: Sequence[int]) -> list[str]:
        """A warning if the source has no row in some of these years."""
        absent = self.without_rows.get(source, set()).intersection(years)
        if not absent:
            return []
        return [f"{self.name} has no row of {source} in {listed_years(absent)}: taken as 0."]


def is_retained(source: str) -> bool:
    return bool(heading_keys(source) & _RETAINED)


def is_total(source: str) -> bool:
    return bool(heading_keys(source) & _TOTALS)


def read_catches(
    path: Path,
    columns: Sequence[str],
    option: str,
    unit: str | None,
    *,
    sources: Sequence[str] = (),
    sheet: str | None = None,
    offers: Sequence[str] = (),
) -> Catches:
    """`columns`, which the user names with `option`, hold the catch; by default one is looked for.

    Any of `sources` that heads a column is taken too. Weights are converted to `unit` if the table
    names theirs.
    """
    columns = [columns] if isinstance(columns, str) else columns
    table = read_table(
        path, ["year", "season", *_CATCH_NAMES, *columns], sheet=sheet, offers=offers
    )
    years_at = table.year_column()
    years = table.years(years_at)
    headed = {each for heading in table.columns for each in heading_keys(heading)}
    of_sources = [name for name in sources if key(name) in headed]
    headings = _catch_columns(table, [*columns, *of_sources], option)
    labels = _labels(table, years)
    keys = list(zip(years.tolist(), *labels.values(), strict=True))
    table.refuse_repeats(years_at, keys, " and ".join(["year", *labels]))
    warn_of_far_years(table, years_at, years)

    named_units = (table.amounts(heading, missing=True)[1] for heading in headings)
    unit = unit or next(filter(None, named_units), "")
    all_years = np.arange(years.min(), years.max() + 1)
    catches = Catches(path.name, all_years, {}, unit, warnings=table.notes)
    by_row = {each: table.amounts(each, unit or None, missing=True)[0] for each in headings}
    trifle = 1e-3 * np.nansum(list(by_row.values())) / len(all_years)
    for heading, values in by_row.items():
        is_by_label = labels and len(headings) == 1
        source_of = np.array(next(iter(labels.values())) if is_by_label else [heading] * len(table))
        for source in dict.fromkeys(source_of.tolist()):
            is_own = source_of == source
            by_year = np.where(np.isin(all_years, years), 0.0, math.nan)
            np.add.at(by_year, years[is_own] - all_years[0], values[is_own])
            catches.by_source[source] = by_year
            catches.without_rows[source] = set(np.setdiff1d(years, years[is_own]).tolist())

            # Bycatch leaps about from year to year, and its smallest values don't matter.
            is_bycatch = (labels or len(headings) > 1) and not is_retained(source)
            checked = is_own & (values > trifle) if is_bycatch else is_own
            series, least = [each[1:] for each in keys], 25.0 if is_bycatch else 8.0
            warn_of_far_values(table, heading, values * checked, years, series=series, least=least)
    if of_sources and not columns and (left := [table.columns[n] for n in table.unused()]):
        table.notes.append(
            f"The catch is that of {', '.join(headings)}, without {', '.join(left)}. To add "
            f"another source, give {option}."
        )
    catches.columns.append(table.account())
    return catches


def _catch_columns(table: CsvTable, columns: Sequence[str], option: str) -> list[str]:
    if not columns:
        return [table.column("catch", *_CATCH_NAMES, option=option)]
    headings = list(dict.fromkeys(table.column(name, given=name) for name in columns))
    totals = list(filter(is_total, headings))
    if totals and len(headings) > 1:
        raise InputError(
            f"the column {totals[0]} is a total, so adding others to it would count them twice"
        )
    return headings


def _labels(table: CsvTable, years: Integers) -> dict[str, list[str]]:
    """Where a year has several rows: by heading, the columns that tell them apart."""
    if len(set(years.tolist())) == len(years):
        return {}
    headings = (
        table.optional_column("source", *_SOURCE_NAMES),
        table.optional_column("gear", "gear"),
    )
    return {heading: table.labels(heading) for heading in headings if heading}

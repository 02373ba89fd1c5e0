"""From records to the pots that a CPUE model is fitted to.

The steps, in order: sum the rows of a pot or a ticket; take the trimming quantiles; drop rows with
a blank or no effort; recode levels; keep the core vessels; trim. Each period is cut from the rest.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmacspy.errors import InputError
from gmacspy.preparation import counting
from gmacspy.preparation.conditions import level_key, parse_conditions
from gmacspy.preparation.cpue.terms import Variable
from gmacspy.preparation.options import Names, several
from gmacspy.preparation.prepared import listed
from gmacspy.preparation.records import (
    Groups,
    Records,
    heading,
    row_numbers,
    year_heading,
    years_in,
)
from gmacspy.tables import csv_cells
from gmacspy.tables.csv_table import CsvTable
from gmacspy.tables.slips import warn_of_outliers

Recoding = Mapping[Any, Any] | str | PathLike[str]
Period = tuple[int, int]
_OTHERS = "*"
_CODE_NAME = re.compile("vessel|captain|skipper|permit|area|block|station|string|code|id$", re.I)
_MEASURE_GAP = 5  # a soak time or a depth so many times all others is probably a slip
_MOST_CODES = 53  # weeks; more whole numbers than this, in a run, are probably a measure


@dataclass(frozen=True, kw_only=True)
class Screening:
    """The options of `prepare_cpue` that say which pots are used."""

    year: str
    count: str
    effort: str | None
    is_whole: bool  # the counts must be whole numbers
    pot: list[str]
    sum_by: list[str]
    raised_by: str | None
    count_if: Names
    recode: dict[str, Recoding]
    core: str | None
    trip: str | None
    core_trips: int
    core_years: int
    trim: dict[str, float]

    def __post_init__(self) -> None:
        if self.pot and self.sum_by:
            raise InputError(
                "give --pot for rows of crab, or --sum-by for rows of landings, not both"
            )
        if not self.pot and (self.raised_by or self.count_if or self.count == counting.EACH_ROW):
            raise InputError("rows of crab need --pot")
        if not self.core and (self.trip or (self.core_trips, self.core_years) != (5, 3)):
            raise InputError("name the vessels with --core")

    def found_in(self, table: CsvTable) -> "Screening":
        """With the table's own headings."""

        def own(name: str) -> str:
            return table.columns[table.position(name)]

        year = year_heading(table, self.year)
        if not isinstance(year, str):
            raise InputError(f"the years in {table.file} need a heading, such as year")
        count = self.count
        if not counting.is_each_row(table, count):
            count = heading(table, "catch", "--count", count)
        if not self.effort and table.has("effort"):
            table.note("The column effort is not used; give --effort effort to use it.")
        return replace(
            self,
            year=year,
            count=count,
            effort=table.optional_column("effort", given=self.effort),
            recode={own(name): recoding for name, recoding in self.recode.items()},
            core=self.core and own(self.core),
            trip=self.trip and own(self.trip),
            trim={own(name): share for name, share in self.trim.items()},
        )


def trims(given: Mapping[str, float] | Names) -> dict[str, float]:
    """The share cut from each end of each column, from words such as `soak=0.05`."""
    if isinstance(given, Mapping):
        given = [f"{column}={share}" for column, share in given.items()]
    shares = {}
    for word in (word for each in several(given) for word in each.split(",")):
        column, _, text = word.rpartition("=")
        share = csv_cells.number(text.removesuffix("%"), ".")
        share = share / 100 if share and text.endswith("%") else share
        if not column or share is None or not 0 <= share < 0.5:
            raise InputError(f"can't trim by {word!r}; give a share under 0.5, as in soak=0.05")
        if column.strip() in shares:
            raise InputError(f"{column.strip()} is trimmed twice; give one share for it")
        shares[column.strip()] = share
    return shares


def recodings(given: Mapping[str, Recoding] | Names) -> dict[str, Recoding]:
    """By column, from words such as `gear:9=5,10=6` or `gear=gears.csv`."""
    if isinstance(given, Mapping):
        return dict(given)
    by_column: dict[str, Recoding] = {}
    for word in several(given):
        parts = re.fullmatch(r"([^:=]+)([:=])(.+)", word)
        pairs = [pair.split("=") for pair in parts[3].split(",")] if parts else []
        if not parts or (parts[2] == ":" and any(len(pair) != 2 for pair in pairs)):
            raise InputError(f"can't recode by {word!r}; write gear:9=5,10=6 or gear=FILE.csv")
        if (column := parts[1].strip()) in by_column:
            raise InputError(f"{column} is recoded twice; give all its changes together")
        by_column[column] = dict(pairs) if parts[2] == ":" else Path(parts[3])
    return by_column


def periods_of(given: Sequence[Period | str] | str) -> list[Period]:
    """First and last years, from words such as `1995-2004` or `2005-`."""
    periods = []
    for each in [given] if isinstance(given, str) else given:
        text = each if isinstance(each, str) else "-".join(level_key(year) for year in each)
        for word in text.split(","):
            if not (years := re.fullmatch(r"\s*(\d{1,4})?\s*[-:]\s*(\d{1,4})?\s*", word)):
                raise InputError(f"can't read the period {word!r}; write 1995-2004, or 2005-")
            periods.append((int(years[1] or 0), int(years[2] or 9999)))
    if any(early[1] >= late[0] for early, late in pairwise(sorted(periods))):
        raise InputError("the periods overlap; each year can be in one index only")
    return periods


def screened(
    records: Records, variables: Sequence[Variable], screening: Screening
) -> tuple[pd.DataFrame, dict[str, dict[str, float]]]:
    """The pots, with `row`, `year`, `count`, `effort` and the variables' keys; and trim limits."""
    trimmed = [Variable(column, "linear") for column in screening.trim]
    others = (screening.core, screening.trip, *screening.recode)
    variables = [*variables, *trimmed, *(Variable(column) for column in others if column)]
    pots = _read(records, variables, screening)

    def keep(is_kept: pd.Series | np.ndarray, reason: str) -> None:
        nonlocal pots
        records.drop(pots["row"][~is_kept].to_numpy(), reason)
        if (pots := pots[is_kept]).empty:
            raise InputError(f"no row is left after dropping those with {reason}")

    limits = {}
    for variable, share in zip(trimmed, screening.trim.values(), strict=True):
        low, high = pots[variable.key].quantile([share, 1 - share])
        limits[variable.column] = {"share": share, "low": low, "high": high}

    blanks = {screening.count: pots["count"].isna(), screening.effort: pots["effort"].isna()}
    for variable in variables:
        values = pots[variable.key]
        blanks[variable.column] = values == "" if variable.kind == "factor" else values.isna()
    is_whole = records.complete(
        pots["row"].to_numpy(), {name: blank.to_numpy() for name, blank in blanks.items() if name}
    )
    if (pots := pots[is_whole]).empty:
        empty = [name for name, blank in blanks.items() if blank.all()]
        raise InputError(f"no row has a value in {listed(empty) or 'every column used'}")
    keep(pots["effort"] > 0, f"{screening.effort} of 0")

    for column, recoding in screening.recode.items():
        key = Variable(column).key
        pots = pots.assign(**{key: _recoded(records, column, pots[key], recoding)})
        keep(pots[key] != "", f"a level of {column} that is recoded to nothing")
    if screening.core:
        keep(_is_core(pots, screening), f"a {screening.core} outside the core")
    for variable in trimmed:
        low, high = limits[variable.column]["low"], limits[variable.column]["high"]
        margin = 1e-12 * (high - low)
        is_within = pots[variable.key].between(low - margin, high + margin)
        keep(is_within, f"{variable.column} outside {low:g} to {high:g}")
    return pots, limits


def _read(records: Records, variables: Sequence[Variable], screening: Screening) -> pd.DataFrame:
    table = records.table
    years = years_in(table, screening.year)
    keys = screening.pot or screening.sum_by
    groups = Groups(table, years, *map(table.labels, keys)) if keys else None
    if groups and screening.pot:
        crab = _measured_crab(table, groups, screening)
    else:
        crab = _catches(table, screening)
    effort = np.ones(len(table))
    if screening.effort:
        effort = table.numbers(screening.effort, least=0, missing=True, divides=True)
        warn_of_outliers(table, screening.effort, effort, _MEASURE_GAP, low=False)
    columns = {"row": row_numbers(table), "year": years, "count": crab, "effort": effort}
    by_key = {variable.key: variable for variable in variables}
    logged = {variable.key for variable in variables if variable.kind == "log"}
    for key, variable in by_key.items():
        if variable.column == screening.year:
            columns[key] = years.astype(str).astype(object) if variable.kind == "factor" else years
        elif variable.kind == "factor":
            is_recoded = variable.column in screening.recode
            labels = table.labels(variable.column, missing=True, alike=is_recoded)
            columns[key] = np.array(labels, dtype=object)
        else:
            above = 0 if key in logged else None
            columns[key] = table.numbers(variable.column, missing=True, above=above)
            if variable.column not in screening.trim:
                warn_of_outliers(table, variable.column, columns[key], _MEASURE_GAP, low=False)
    if groups:
        what = f"{'pot' if screening.pot else 'group'} by {', '.join(keys)}"
        columns = (
            {name: columns[name][groups.first] for name in ("row", "year")}
            | _sums(records, groups, crab, effort, screening)
            | {key: groups.shared(columns[key], v.column, what) for key, v in by_key.items()}
        )
    return pd.DataFrame(columns)


def _catches(table: CsvTable, screening: Screening) -> np.ndarray:
    """Where a row is a pot or a landing."""
    catch = counting.counts_in(table, screening.count, missing=True)
    if screening.is_whole:
        message = (
            "{} is not a whole number; for a catch in weight give --family tweedie or lognormal"
        )
        table.refuse(catch % 1 > 0, screening.count, message)
    return catch


def _measured_crab(table: CsvTable, pots: Groups, screening: Screening) -> np.ndarray:
    """Where a row is some crab of a pot: those that count, raised by their sampling factor."""
    conditions = parse_conditions(screening.count_if)
    sizes = [each.column for each in conditions if each.sign in ("<", "<=", ">", ">=")]
    crab = counting.crab_in_rows(table, screening.count, [*sizes, "size", "sex"], pots.is_alone())
    crab = counting.counted(table, screening.count, crab, counting.meeting(table, conditions, crab))
    return crab * counting.sampling_factors(table, screening.raised_by, crab)


def _sums(
    records: Records, groups: Groups, crab: np.ndarray, effort: np.ndarray, screening: Screening
) -> dict[str, np.ndarray]:
    """A ticket's crab and effort are both sums. A pot's rows each repeat its effort."""

    def total(values: np.ndarray) -> np.ndarray:
        return np.where(
            groups.sum(~np.isnan(values)) > 0, groups.sum(np.nan_to_num(values)), np.nan
        )

    count = total(crab)
    if screening.is_whole and (np.abs(count - count.round()) > 1e-9).any():
        records.warnings.append("Raised counts were rounded to whole crab in each pot.")
    if screening.sum_by and screening.effort:
        effort = total(effort)
    else:
        effort = groups.shared(effort, screening.effort or "", "pot")
    if screening.sum_by:
        is_blank = np.isnan(crab) & ~np.isnan(count)[groups.of_row]
        records.table.warn(is_blank, screening.count, "this blank was added up as no catch")
    return {"count": count.round() if screening.is_whole else count, "effort": effort}


def _recoded(records: Records, column: str, levels: pd.Series, recoding: Recoding) -> pd.Series:
    """A level that is not listed stays as it is, unless `*` is listed."""
    if not isinstance(recoding, Mapping):
        table = records.read(recoding, ("from", "to"))
        if sum(map(bool, table.columns)) != 2 and not (table.has("from") and table.has("to")):
            raise InputError(f"{table.file} needs the columns from and to")
        source, target = ("from", "to") if table.has("from") and table.has("to") else (0, 1)
        table.refuse_repeats(source, map(level_key, table.texts(source)), "level")
        recoding = dict(zip(table.texts(source), table.texts(target), strict=True))
    spellings = {level_key(level): level for level in levels.unique()}
    new = {}
    for old, to in recoding.items():
        text = "" if to is None or not level_key(to) else csv_cells.tidy(str(to))
        new[level_key(old)] = spellings.setdefault(level_key(text), text)
    if not any(level_key(level) in new for level in levels.unique()):
        raise InputError(
            f"none of the levels to recode is in {column}, which has {listed(levels.unique())}"
        )
    changes = {old: new.get(level_key(old), new.get(_OTHERS, old)) for old in levels.unique()}
    return levels.map(changes)


def _is_core(pots: pd.DataFrame, screening: Screening) -> pd.Series:
    """Whether each pot's vessel made enough trips in enough years. A row is a trip by default."""
    vessel = Variable(screening.core or "").key
    trip = Variable(screening.trip).key if screening.trip else "row"
    trips = pots.groupby([vessel, "year"])[trip].nunique()
    years = (trips >= screening.core_trips).groupby(level=0).sum()
    return pots[vessel].isin(years.index[years >= screening.core_years])


def with_levels(pots: pd.DataFrame) -> pd.DataFrame:
    """Factors as categories in their natural order, but for a first level that has some catch."""
    pots = pots.copy()
    for key in (key for key in pots if key.startswith("level of ")):
        labels = pots[key].astype(str)
        catch = pots["count"].groupby(labels).sum()
        levels = sorted(catch.index, key=natural_order)
        first = next((level for level in levels if catch[level] > 0), levels[0])
        pots[key] = pd.Categorical(labels, [first, *(each for each in levels if each != first)])
    return pots


def natural_order(label: str) -> list[tuple[int, str]]:
    """So that block 2 comes before block 10."""
    return [(int(n or 0), text) for n, text in re.findall(r"(\d*)(\D*)", label, re.ASCII)]


def seems_a_measure(table: CsvTable, column: str) -> bool:
    """Whether a factor's levels are many whole numbers close together, as depths would be."""
    if _CODE_NAME.search(column):
        return False
    labels = set(table.labels(column, missing=True, alike=True)) - {""}
    numbers = [int(label) for label in labels if label.isdecimal()]
    if len(numbers) <= _MOST_CODES:
        return False
    return max(numbers) - min(numbers) < 5 * len(numbers)

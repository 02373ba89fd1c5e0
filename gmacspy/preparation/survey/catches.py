"""Each tow's catch in crab and in weight, from the table of tows or from one of specimens."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation import counting
from gmacspy.preparation.conditions import Condition
from gmacspy.preparation.counting import EACH_ROW
from gmacspy.preparation.records import Records, heading
from gmacspy.preparation.rows import kilograms_in
from gmacspy.preparation.survey.design import SurveyDesign, TowColumns
from gmacspy.tables import csv_cells
from gmacspy.tables.csv_table import CsvTable
from gmacspy.units import tonnes_in

_CRABPACK_WEIGHTS = ("calculated_weight", "calculated_weight_1mm")  # of one crab, in g
_CRAB_KILOGRAMS = 0.001, 12.0  # a mean weight outside these has the wrong unit
_TRAITS = (
    "sex",
    "size",
    "matur",
    "shell",
    "legal",
    "clutch",
    "egg",
    "species",
    "carapace",
    "chela",
)
"""A column with one of these in its heading describes a crab, and not its tow."""


@dataclass(frozen=True, kw_only=True)
class CrabColumns:
    """The columns that describe the crab of a row."""

    count: str
    raised_by: str | None
    weight: str | None
    weight_unit: str
    size: str | None

    def is_trait(self, table: CsvTable, column: str) -> bool:
        """Whether a column is about crab, so that a condition on it must not remove a tow."""
        key = csv_cells.key(column)
        named = (self.count, self.raised_by, self.weight or "weight_kg", self.size)
        is_named = key in {csv_cells.key(name) for name in (*named, *_CRABPACK_WEIGHTS) if name}
        return is_named or (key.startswith(_TRAITS) and table.has(column))


@dataclass(frozen=True)
class Crab:
    """The crab of a table, with an entry for each row. Those that don't count are 0."""

    table: CsvTable
    columns: CrabColumns
    tow: np.ndarray
    listed: np.ndarray  # as the table has them, whether or not they count
    sampled: np.ndarray
    raised: np.ndarray  # by the sampling factor
    kilograms: np.ndarray | None  # raised too

    def by_tow(self, values: np.ndarray, design: SurveyDesign) -> np.ndarray:
        return np.bincount(self.tow, values, len(design.tows))


@dataclass(frozen=True)
class Catches:
    """By tow, with the rows of crab that may have sizes."""

    crab: np.ndarray
    kilograms: np.ndarray | None
    sample: Crab


def _summed_by_tow(crab: Crab, design: SurveyDesign) -> Catches:
    kilograms = None if crab.kilograms is None else crab.by_tow(crab.kilograms, design)
    return Catches(crab.by_tow(crab.raised, design), kilograms, crab)


def split_conditions(
    keep: Sequence[Condition],
    hauls: CsvTable,
    specimens: CsvTable | None,
    of_tows: TowColumns,
    of_crab: CrabColumns,
    *,
    rows_are_crab: bool,
) -> tuple[list[Condition], list[Condition]]:
    """Those of --keep's conditions that choose tows, and those that choose crab within tows.

    The second kind acts as --count-if does, since a tow without such crab is still a sample.
    """

    def chooses_crab(column: str) -> bool:
        if specimens is not None and specimens.has(column) and not hauls.has(column):
            return True
        if of_crab.is_trait(hauls, column):
            return True
        if not (rows_are_crab or of_tows.tow):
            return False  # each row is a tow
        tow = [of_tows.stratum, *of_tows.tells_tows_apart]
        return len(set(of_tows.places(hauls, *tow, column))) > len(set(of_tows.places(hauls, *tow)))

    of_crab_rows = [condition for condition in keep if chooses_crab(condition.column)]
    return [condition for condition in keep if condition not in of_crab_rows], of_crab_rows


def crab_columns_in(table: CsvTable, given: CrabColumns) -> CrabColumns:
    """The columns of a lone table. One with a sampling factor and no count has a row a crab."""
    if given.count == "crab" and not table.has("crab") and table.has("sampling_factor"):
        given = replace(given, count=EACH_ROW)
    if counting.is_each_row(table, given.count):
        return _of_specimens(table, given)
    if not given.raised_by and table.has("sampling_factor"):
        table.note(
            f"The column sampling_factor of {table.file} is not used. If {given.count} has not "
            "been raised by it already, give --raise sampling_factor."
        )
    return replace(
        given,
        count=heading(table, "number of crab", "--count", given.count),
        raised_by=table.optional_column("sampling factor", given=given.raised_by),
        weight=table.optional_column("weight", given=given.weight or table.find("weight_kg")),
        size=table.optional_column("size", "size", given=given.size, option="--size"),
    )


def _of_specimens(table: CsvTable, given: CrabColumns) -> CrabColumns:
    """The columns of a table of measured crab, which may be crabpack's."""
    weights = ("weight_kg", *_CRABPACK_WEIGHTS)
    return replace(
        given,
        raised_by=table.optional_column(
            "sampling factor", "sampling_factor", given=given.raised_by
        ),
        weight=table.optional_column("weight", *weights, given=given.weight, option="--weight"),
        size=table.optional_column("size", "size", given=given.size, option="--size"),
    )


def catches_of_tows(
    table: CsvTable, design: SurveyDesign, columns: CrabColumns, conditions: Sequence[Condition]
) -> Catches:
    """From a table that has the crab as well as the tows."""
    crab = _read(
        table, columns, conditions, design.tows.of_row, may_be_empty=design.tows.is_alone()
    )
    if (crab.by_tow(np.nan_to_num(crab.listed), design) > 0).all():
        table.note(
            f"Every tow in {table.file} has crab. If the file leaves out the empty tows, the "
            "totals are too high: add a row for each, or give a table of all hauls as the first "
            "file and this one with --specimens."
        )
    return _summed_by_tow(crab, design)


def catches_of_specimens(
    hauls: CsvTable,
    specimens: CsvTable,
    tow: np.ndarray,
    design: SurveyDesign,
    given: CrabColumns,
    conditions: Sequence[Condition],
) -> Catches:
    """From specimens and their sampling factors alone. A haul that has none caught nothing."""
    columns = _of_specimens(specimens, replace(given, count=_count_in(specimens, given.count)))
    of_hauls = [c for c in conditions if hauls.has(c.column) and not specimens.has(c.column)]
    tow_counts = design.tows.sum(counting.meeting(hauls, of_hauls, np.zeros(len(hauls)))) > 0
    of_specimens = [each for each in conditions if each not in of_hauls]
    crab = _read(specimens, columns, of_specimens, tow, is_wanted=tow_counts[tow])
    return _summed_by_tow(crab, design)


def catches_raised_to_hauls(
    hauls: CsvTable,
    specimens: CsvTable,
    tow: np.ndarray,
    design: SurveyDesign,
    given: CrabColumns,
    conditions: Sequence[Condition],
) -> Catches:
    """From hauls that have their own counts, of which the specimens are a sample.

    A condition applies to each table that has its column. If only the specimens have it, each
    haul's count is cut to the share of its specimens that meet it.
    """
    of_hauls = [each for each in conditions if hauls.has(each.column)]
    dividing = [each for each in conditions if each not in of_hauls]
    of_both = [each for each in of_hauls if specimens.has(each.column)]
    haul_columns, columns = _columns_of_each(hauls, specimens, given, is_divided=bool(dividing))
    caught = catches_of_tows(hauls, design, haul_columns, of_hauls)
    sample = _read(specimens, columns, [*of_both, *dividing], tow)
    if not dividing and sample.kilograms is None:
        return replace(caught, sample=sample)

    whole_sample = _read(specimens, replace(columns, weight=None), of_both, tow)
    sampled = whole_sample.by_tow(whole_sample.raised, design)
    hauls.refuse(
        ((caught.crab > 0) & (sampled == 0))[design.tows.of_row],
        haul_columns.count,
        f"{specimens.file} has no specimens of this tow, to show what its {{}} crab were",
    )
    scale = caught.crab / np.where(sampled > 0, sampled, 1)
    kilograms = None
    if sample.kilograms is not None:
        kilograms = scale * sample.by_tow(sample.kilograms, design)
    return Catches(scale * sample.by_tow(sample.raised, design), kilograms, sample)


def _columns_of_each(
    hauls: CsvTable, specimens: CsvTable, given: CrabColumns, *, is_divided: bool
) -> tuple[CrabColumns, CrabColumns]:
    """The hauls' columns and the specimens'. A haul's own weight is of its undivided catch."""
    haul_factor = hauls.find(given.raised_by) if given.raised_by else None
    haul_weight = None if is_divided else hauls.find(given.weight or "weight_kg")
    haul_columns = replace(given, raised_by=haul_factor, weight=haul_weight, size=None)
    factor = None if haul_factor else given.raised_by
    columns = replace(
        given,
        count=specimens.find(given.count, "count") or EACH_ROW,
        raised_by=specimens.optional_column("sampling factor", "sampling_factor", given=factor),
        weight=specimens.optional_column("weight", given=None if haul_weight else given.weight),
        size=specimens.optional_column("size", "size", given=given.size, option="--size"),
    )
    return haul_columns, columns


def _count_in(specimens: CsvTable, count: str) -> str:
    if count == "crab":  # the default
        return specimens.find("crab", "count") or EACH_ROW
    return count if count == EACH_ROW else heading(specimens, "number of crab", "--count", count)


def match_specimens(
    records: Records, specimens: CsvTable, design: SurveyDesign, columns: TowColumns
) -> tuple[CsvTable, np.ndarray]:
    """The specimens of the tows that were kept, and the tow of each.

    They are matched by year and station, and by stratum and tow if they have those columns.
    """
    shared = [name for name in (columns.stratum, columns.tow) if name and specimens.has(name)]
    station = columns.station_in(specimens)
    places, kept = columns.places(specimens, *shared), columns.places(records.table, *shared)
    tows_at: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for tow, row in enumerate(design.tows.first):
        tows_at[kept[row]].append(tow)
    matches = [tows_at.get(place, []) for place in places]
    message = "{} has several tows in this year; name their column in both tables with --tow"
    specimens.refuse((len(tows) > 1 for tows in matches), station, message)

    rows_read, rows_kept = Counter(columns.places(records.as_read, *shared)), Counter(kept)
    is_unknown = [place not in rows_read for place in places]
    message = "{} has no tow in this year" + (" and stratum" if columns.stratum in shared else "")
    if len(records.table) == len(records.as_read):
        specimens.refuse(is_unknown, station, message)
    specimens.warn(is_unknown, station, f"{message}, so its crab were left out")
    specimens.warn(
        (0 < rows_kept[place] < rows_read[place] for place in places),
        station,
        "{} also has a tow that was left out, and all its specimens went to the tow that was "
        "kept. If some are of the other, name the tows' column in both tables with --tow",
    )
    matched = [row for row, tows in enumerate(matches) if tows]
    if not matched:
        raise InputError(f"no row of {specimens.file} is of a tow that was kept")
    return specimens.take(matched), np.array([matches[row][0] for row in matched])


def _read(
    table: CsvTable,
    columns: CrabColumns,
    conditions: Sequence[Condition],
    tow: np.ndarray,
    *,
    may_be_empty: np.ndarray | None = None,
    is_wanted: np.ndarray | None = None,
) -> Crab:
    """`may_be_empty` marks the rows that could stand for an empty tow. Only `is_wanted` count."""
    if may_be_empty is None:
        may_be_empty = np.zeros(len(table), bool)
    traits = [columns.size, "sex", columns.weight]
    listed = counting.crab_in_rows(table, columns.count, traits, may_be_empty)
    is_counted = counting.meeting(table, conditions, listed)
    if is_wanted is not None:
        is_counted &= is_wanted
    sampled = counting.counted(table, columns.count, listed, is_counted)
    factors = counting.sampling_factors(table, columns.raised_by, sampled)
    kilograms = None
    if columns.weight:
        kilograms = factors * _kilograms(table, columns, sampled, is_counted)
    return Crab(table, columns, tow, listed, sampled, sampled * factors, kilograms)


def _kilograms(
    table: CsvTable, columns: CrabColumns, crab: np.ndarray, is_counted: np.ndarray
) -> np.ndarray:
    """The weight of each row that counts."""
    assert columns.weight
    column, has_crab = columns.weight, crab > 0
    weights, unit = _weights(table, column, columns.weight_unit)
    table.refuse(has_crab & np.isnan(weights), column, "the weight of this row's crab is needed")
    table.warn(has_crab & (weights == 0), column, "this row's crab weigh nothing")
    is_uncounted = is_counted & ~has_crab & (weights > 0)
    table.warn(is_uncounted, column, "{} is in the biomass, though this row has no crab")
    kilograms = np.where(is_counted, np.nan_to_num(weights), 0.0) * kilograms_in(unit)
    if has_crab.any():
        _warn_of_odd_weights(table, column, unit, kilograms / np.where(has_crab, crab, np.nan))
    return kilograms


def _weights(table: CsvTable, column: str, unit: str) -> tuple[np.ndarray, str]:
    """A column of weights, and their unit: the one that the table names, or else `unit`."""
    has_units = table.has("unit") and any(map(tonnes_in, set(table.texts("unit"))))
    if has_units:
        weights, named = table.amounts(column, missing=True)
    else:
        weights = table.numbers(column, least=0, missing=True)
        named = table.unit_of(column)
    is_crabpack = csv_cells.key(column) in map(csv_cells.key, _CRABPACK_WEIGHTS)
    if unit == "kg" and tonnes_in(named):  # kg is the default, and so gives way
        unit = named
    elif unit == "kg" and is_crabpack and (weights > _CRAB_KILOGRAMS[1]).any():
        unit = "g"
    elif tonnes_in(named) not in (None, tonnes_in(unit)) and (has_units or named != "kg"):
        raise InputError(f"{table.file} gives {column} in {named}, and --weight-unit is {unit}")
    table.roles[table.position(column)] = f"weight in {unit}"
    return weights, unit


def _warn_of_odd_weights(table: CsvTable, column: str, unit: str, of_one: np.ndarray) -> None:
    """`of_one` is the kg of one crab in each row, or NaN."""
    lightest, heaviest = _CRAB_KILOGRAMS
    usual = np.nanmedian(of_one)
    if lightest < usual < heaviest:
        message = (
            f"{{}} makes a crab weigh over {heaviest:g} kg. Check it for a slip or another unit"
        )
        table.warn(of_one > heaviest, column, message)
    else:
        table.note(f"With {column} in {unit}, a crab weighs {usual:.3g} kg. Check --weight-unit.")

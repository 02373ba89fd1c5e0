"""A trawl survey's tows, stations and strata, and the area-swept estimate that they give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmacspy.preparation.conditions import Condition, year_or_level_key
from gmacspy.preparation.prepared import listed
from gmacspy.preparation.records import Groups, Records, heading, year_heading, years_in
from gmacspy.tables import csv_cells
from gmacspy.tables.csv_table import CsvTable
from gmacspy.tables.slips import warn_of_far_values, warn_of_outliers

STATION_NAMES = ("station", "station_id", "gis_station")
AREA_NAMES = ("stratum_area_nmi2", "total_area", "stratum_area", "stratum_area_km2")
SWEPT_NAMES = ("area_swept", "swept", "area_swept_nmi2", "area_swept_km2")
_KM2_IN_NMI2 = 1.852**2
_RETOW = "17"  # NMFS's haul type


@dataclass(frozen=True, kw_only=True)
class TowColumns:
    """The columns that describe a tow. `swept`, if there is one, stands for width and distance."""

    year: str
    stratum: str
    area: str
    station: str
    tow: str | None
    width: str
    distance: str
    swept: str | None

    def found_in(self, table: CsvTable) -> "TowColumns":
        """With the table's own headings, which may be crabpack's."""
        has_net = table.has(self.width) or table.has(self.distance)
        is_net_named = (self.width, self.distance) != ("net_width_m", "distance_km")
        swept, width, distance = None, self.width, self.distance
        if self.swept or not (has_net or is_net_named):
            swept = heading(table, "area swept", "--swept", self.swept, *SWEPT_NAMES)
        else:
            width = heading(table, "net's width in m", "--width", width)
            distance = heading(table, "distance in km", "--distance", distance)
        return TowColumns(
            year=self.year,
            stratum=heading(table, "stratum", "--stratum", self.stratum, "stratum", "strata"),
            area=heading(table, "stratum's area", "--area", self.area, *AREA_NAMES),
            station=heading(table, "station", "--station", self.station, *STATION_NAMES),
            tow=table.optional_column("tow", "hauljoin", given=self.tow, option="--tow"),
            width=width,
            distance=distance,
            swept=swept,
        )

    def station_in(self, table: CsvTable) -> str:
        """The station's column in this table, which may call it otherwise than the hauls do."""
        return heading(table, "station", "--station", table.find(self.station), *STATION_NAMES)

    def places(self, table: CsvTable, *more: str) -> list[tuple[str, ...]]:
        """Each row's year, station and `more` columns, by which rows are matched."""
        columns = []
        for column in (year_heading(table, self.year), self.station_in(table), *more):
            texts = table.texts(column)
            keys = {text: year_or_level_key(text) for text in set(texts)}
            columns.append([keys[text] for text in texts])
        return list(zip(*columns, strict=True))

    @property
    def tells_tows_apart(self) -> list[str]:
        """The columns in which two tows of a station differ."""
        if self.tow:
            return [self.tow]
        return [self.swept] if self.swept else [self.width, self.distance]


@dataclass
class SurveyDesign:
    """Rows within tows, tows within stations, and stations within the strata of each year."""

    tows: Groups
    stations: Groups
    strata: Groups
    swept: np.ndarray  # by tow
    areas: np.ndarray  # by stratum

    def __post_init__(self) -> None:
        self.stratum_years = np.array([key[0] for key in self.strata.keys])
        self.stratum_names = [key[1] for key in self.strata.keys]
        self.years = np.unique(self.stratum_years)
        self.in_year = self.years[:, None] == self.stratum_years
        self._station_of_tow = self.stations.of_row[self.tows.first]
        self._stratum_of_station = self.strata.of_row[self.stations.first]
        self.stratum_of_tow = self.strata.of_row[self.tows.first]
        self.station_counts = np.bincount(self._stratum_of_station)

    def by_stratum(self, catch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The total and its variance, from each tow's catch. One station gives no variance."""
        station, stratum, n = self._station_of_tow, self._stratum_of_station, self.station_counts
        density = np.bincount(station, catch / self.swept) / np.bincount(station)
        mean = np.bincount(stratum, density) / n
        variance = np.bincount(stratum, (density - mean[stratum]) ** 2) / np.maximum(n - 1, 1)
        return self.areas * mean, self.areas**2 * variance / n

    def by_year(self, catch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The total and its CV."""
        total, variance = (self.in_year @ each for each in self.by_stratum(catch))
        return total, cv_of(total, variance, self.in_year @ (self.station_counts > 1))


def cv_of(total: np.ndarray, variance: np.ndarray, has_variance: np.ndarray) -> np.ndarray:
    return np.sqrt(variance) / np.where(has_variance & (total > 0), total, np.nan)


def read_design(records: Records, columns: TowColumns, *, rows_are_tows: bool) -> SurveyDesign:
    """Unless `rows_are_tows` or a column names them, a station's tows differ in the area swept."""
    table = records.table
    years = years_in(table, columns.year)
    stratum, station = table.labels(columns.stratum), table.labels(columns.station)
    swept, areas = _areas_swept(table, columns), table.numbers(columns.area, above=0)
    if columns.tow:
        tows = Groups(table, years, stratum, station, table.labels(columns.tow))
    else:
        tows = Groups(table, years, stratum, station, range(len(table)) if rows_are_tows else swept)
    strata = Groups(table, years, stratum)
    design = SurveyDesign(
        tows,
        Groups(table, years, stratum, station),
        strata,
        tows.shared(swept, columns.swept or columns.distance, "tow"),
        strata.shared(areas, columns.area, "stratum and year"),
    )
    table.warn(swept > areas, columns.area, "{} is less than one tow swept. Check their units")
    first_rows = table.take(strata.first.tolist())
    warn_of_far_values(
        first_rows, columns.area, design.areas, design.stratum_years, series=design.stratum_names
    )
    records.warnings += _doubts(design, are_tows_named=bool(columns.tow))
    return design


def _areas_swept(table: CsvTable, columns: TowColumns) -> np.ndarray:
    """By row, in the unit of the strata's areas. That is nmi², unless their heading says km²."""

    def measure(column: str) -> np.ndarray:
        values = table.numbers(column, above=0)
        warn_of_outliers(table, column, values, gap=4)
        return values

    area_unit = _km2_in_unit(columns.area)
    if not columns.swept:
        km2 = measure(columns.width) / 1e3 * measure(columns.distance)
        return km2 / (area_unit or _KM2_IN_NMI2)
    swept_unit = _km2_in_unit(columns.swept)
    return measure(columns.swept) * (swept_unit / area_unit if swept_unit and area_unit else 1)


def _km2_in_unit(column: str) -> float | None:
    """The km² in the unit that a heading ends with, if it ends with one."""
    key = csv_cells.key(column)
    if key.endswith(("km2", "sqkm")):
        return 1.0
    return _KM2_IN_NMI2 if key.endswith(("nmi2", "nm2", "sqnmi", "sqnm")) else None


def _doubts(design: SurveyDesign, *, are_tows_named: bool) -> list[str]:
    """Warnings about the design."""
    doubts = []
    counts = zip(design.strata.keys, design.station_counts, strict=True)
    if lone := [f"{stratum} in {year}" for (year, stratum), count in counts if count < 2]:
        doubts.append(f"A stratum of one station adds no variance, so CVs are low: {listed(lone)}.")
    covered = design.in_year @ design.areas
    if len(short := design.years[covered < 0.9 * np.median(covered)]):
        doubts.append(f"The strata cover under 90% of their usual area in {listed(short)}.")
    if (repeats := len(design.tows) - len(design.stations)) and not are_tows_named:
        doubts.append(
            f"{repeats:,} rows were taken as further tows of a station, and averaged. "
            "If they are parts of one tow, name its column with --tow."
        )
    return doubts


def keep_tows(
    records: Records,
    conditions: Sequence[Condition],
    columns: TowColumns,
    resurvey: Sequence[Condition],
) -> list[str]:
    """Apply --keep and --resurvey, and say in sentences which tows they left out."""

    def tows_of(table: CsvTable) -> set[tuple[str, ...]]:
        return set(columns.places(table, columns.stratum, *columns.tells_tows_apart))

    tows_read = tows_of(records.table) if conditions or resurvey else set()
    records.keep(conditions)
    if resurvey:
        table = records.table
        is_resurvey = resurvey[0].met_by(table)
        stations = Groups(table, columns.places(table, columns.stratum))
        is_resurveyed = (stations.sum(is_resurvey) > 0)[stations.of_row]
        records.keep_rows(is_resurvey | ~is_resurveyed, "replaced by the resurvey")
    else:
        _warn_of_retows(records.table)
    if len(records.table) == len(records.as_read):
        return []
    stations_read = {tow[:3] for tow in tows_read}
    stations_kept = {tow[:3] for tow in tows_of(records.table)}
    strata_kept = {(year, stratum) for year, _, stratum in stations_kept}
    lost = [each for each in stations_read - stations_kept if (each[0], each[2]) in strata_kept]
    if lost:
        records.warnings.append(
            f"--keep left out {len(lost):,} of the stations in strata that are still used, so the "
            "other stations stand for those strata's whole area. If it was meant to choose crab "
            "and not tows, give the condition to --count-if, which keeps every tow."
        )
    return [
        f"{len(stations_kept):,} of the {len(stations_read):,} stations are used, counting each "
        "year's apart."
    ]


def _warn_of_retows(table: CsvTable) -> None:
    if table.has("haul_type"):
        is_retow = np.array(table.labels("haul_type", missing=True, alike=True)) == _RETOW
        table.warn(
            is_retow & ~is_retow.all(),
            "haul_type",
            "{} marks a retow, which was averaged with its station's first tow. Give "
            f"--resurvey haul_type={_RETOW} to use retows, or --keep haul_type!={_RETOW} not to",
        )

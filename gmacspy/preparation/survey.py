"""Area-swept estimates from a stratified trawl survey.

A tow's density is its catch over the area swept, and a station's is the mean of its tows. With a
stratum's area A, its n stations, and the mean d and sample variance s² of their densities:

    total = sum of A d        variance = sum of A² s² / n

There is no finite-population correction. Size classes are estimated in the same way.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.classes import Breaks, class_of, odd_sizes, rows_by_class, size_breaks
from gmacspy.preparation.figures import compositions_figure, estimates_figure
from gmacspy.preparation.prepared import Prepared, Shown, listed, rows_of, table_of
from gmacspy.preparation.records import (
    EACH_ROW,
    Groups,
    Names,
    Records,
    Source,
    check_choice,
    check_range,
    counted,
    counts_in,
    level_key,
    row_numbers,
    years_in,
)
from gmacspy.preparation.rows import KILOGRAMS_IN, Options, opened
from gmacspy.spec.data import Units
from gmacspy.tables.csv_table import CsvTable
from gmacspy.tables.table import Table

_KM_IN_NMI = 1.852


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
        return total, _cv(total, variance, self.in_year @ (self.station_counts > 1))


def _cv(total: np.ndarray, variance: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    return np.sqrt(variance) / np.where(is_known & (total > 0), total, np.nan)


def prepare_survey(
    file: Source,
    *,
    year: str = "year",
    stratum: str = "stratum",
    area: str = "stratum_area_nmi2",
    station: str = "station",
    tow: str | None = None,
    width: str = "net_width_m",
    distance: str = "distance_km",
    swept: str | None = None,
    count: str = "crab",
    raised_by: str | None = None,
    count_if: Names = (),
    weight: str | None = None,
    weight_unit: str = "kg",
    resurvey: str | None = None,
    size: str | None = None,
    sizes: Source | None = None,
    breaks: Breaks = None,
    below: str = "drop",
    cap: float | None = None,
    series: int | None = None,
    size_series: int | None = None,
    unit: str | None = None,
    **options: Unpack[Options],
) -> Prepared:
    """Abundance, biomass and size compositions by stratum and year. Most options name columns.

    A row is a tow, empty ones too. If `size` names a column, a row is the crab of one size in a
    tow; or else `sizes` may be a file of those, which are raised to each tow's count. `swept`, in
    the unit of the strata's areas, may stand for the net's width (m) and the distance (km). Tows
    that meet the condition `resurvey` replace the others at their stations.
    """
    check_choice("the weight unit", weight_unit, KILOGRAMS_IN)
    check_range("the cap", cap, 1e-6)
    records, data = opened(file, (year, stratum, area, station, count), options)
    table, warn = records.table, records.warnings.append
    if resurvey:
        table = records.table = _resurveyed(records, resurvey, year, stratum, station)
    if sizes is None:
        size = size or table.find("size")
    has_sizes = sizes is not None or bool(size and (breaks or data.case))
    if not has_sizes and (breaks or size_series or cap):
        raise InputError("a size composition needs --size or --sizes, and --case or --breaks")
    is_by_size = bool(size and sizes is None)

    place = years_in(table, year), table.labels(stratum), table.labels(station)
    row_swept = (
        table.numbers(swept, above=0)
        if swept
        else table.numbers(width, above=0) / 1e3 * table.numbers(distance, above=0) / _KM_IN_NMI**2
    )
    by_row = np.arange(len(table))
    which = table.labels(tow) if tow else row_swept if is_by_size or count_if else by_row
    tows, strata = Groups(table, *place, which), Groups(table, *place[:2])
    design = SurveyDesign(
        tows,
        Groups(table, *place),
        strata,
        tows.shared(row_swept, swept or distance, "tow"),
        strata.shared(table.numbers(area, above=0), area, "stratum and year"),
    )
    records.warnings += _doubts(design, is_named=bool(tow))

    is_counted = records.meeting(count_if)
    if is_by_size:
        assert size
        row_sizes = table.numbers(size, above=0, missing=True)
        if count == EACH_ROW:
            is_counted &= ~np.isnan(row_sizes)  # the row of an empty tow
    crab = counted(table, is_counted, count, raised_by)
    catches = {"abundance": tows.sum(crab)}
    if weight := weight or table.find("weight_kg"):
        kilograms = counted(table, crab > 0 if is_by_size else is_counted, weight, raised_by)
        catches["biomass_t"] = tows.sum(kilograms) * KILOGRAMS_IN[weight_unit] / 1e3

    years, n = design.years, design.station_counts
    totals: dict[str, Any] = {"year": years, "stations": design.in_year @ n}
    by_stratum: dict[str, Any] = {
        "year": design.stratum_years,
        "stratum": [key[1] for key in strata.keys],
        "stations": n,
        "area": design.areas,
    }
    for name, catch in catches.items():
        cv_name = f"{name.removesuffix('_t')}_cv"
        totals[name], totals[cv_name] = design.by_year(catch)
        by_stratum[name], variance = design.by_stratum(catch)
        by_stratum[cv_name] = _cv(by_stratum[name], variance, n > 1)

    index = data.series("index", series)
    if index.use_unit(unit) == Units.NUMBERS:
        observed, cv = totals["abundance"], totals["abundance_cv"]
    elif weight:
        observed, cv = 1e3 * totals["biomass_t"], totals["biomass_cv"]
    else:
        raise InputError("an index of biomass needs the catch's weight; give --weight")
    if not (cv > 0).all():
        warn(f"There is no catch or no CV in {listed(years[~(cv > 0)])}, and so no index row.")
    rows = rows_of(year=years, observed=observed, cv=cv)
    index.add("Area-swept estimates", [row for row in rows if row["cv"] > 0])

    panels = {"Millions of crab": (totals["abundance"] / 1e6, totals["abundance_cv"])}
    panels |= {"Tonnes": (totals["biomass_t"], totals["biomass_cv"])} if weight else {}
    strata_rows = sorted(rows_of(**by_stratum), key=lambda row: (row["year"], row["stratum"]))
    tables = {"survey": table_of(**totals), "strata": Table(strata_rows)}
    caption = "With two standard errors either side, on the log scale."
    page = [
        Shown("survey", "Area-swept totals", caption, partial(estimates_figure, years, panels)),
        Shown("survey", "By year", "Abundance is in crab."),
        Shown("strata", "By stratum", "Areas are as given.", is_folded=True),
    ]
    summary = {"years": years, "tows": len(tows), "stations": len(design.stations)}

    if has_sizes:
        fleet = {"fleet": index.latest["fleet"]} if index.number and index.latest else {}
        target = data.series("size", size_series, **({} if size_series else fleet))
        limits = size_breaks(breaks, data.case, target.latest.get("sex", data.given.get("sex", 0)))
        if is_by_size:
            measured = counted(table, is_counted, count, None)
            sample = Sample(tows.of_row, row_sizes, measured, crab, row_numbers(table))
        else:
            names = {"year": year, "stratum": stratum, "station": station, "tow": tow}
            sample = _sample(records, design, sizes, names, size or "size", count)
        at_size, in_classes = _at_size(records, design, sample, catches["abundance"], limits, below)
        tables |= _composition_tables(design, at_size, limits)
        numbers = tables["sizes"]["abundance"].reshape(len(years), -1)
        has_crab = numbers.sum(axis=1) > 0
        shares = tables["sizes"]["proportion"].reshape(len(years), -1)[has_crab]
        sample_size = np.minimum(in_classes, cap or np.inf)[has_crab]
        if not cap:
            warn("The sample sizes are crab measured, which overweights them; see --cap.")
        rows = rows_of(year=years[has_crab], sample_size=sample_size)
        target.add(
            "Area-swept size compositions",
            [row | {"shares": each} for row, each in zip(rows, shares.tolist(), strict=True)],
        )
        draw = partial(compositions_figure, years[has_crab], limits, shares)
        page += [
            Shown("sizes", "Size compositions", "Each year's proportions sum to 1.", draw),
            Shown("sizes", "By size class", "The last class has no upper limit.", is_folded=True),
        ]
        summary |= {"breaks": limits, "below": below, "cap": cap}
    return records.prepared(
        "survey", "Trawl survey", summary=summary, tables=tables, page=page, files=data.files()
    )


def _resurveyed(
    records: Records, condition: str, year: str, stratum: str, station: str
) -> CsvTable:
    table, is_resurvey = records.table, records.meeting(condition)
    stations = Groups(table, years_in(table, year), table.labels(stratum), table.labels(station))
    is_replaced = (stations.sum(is_resurvey) > 0)[stations.of_row] & ~is_resurvey
    records.drop(row_numbers(table)[is_replaced], "replaced by the resurvey")
    return table.take(np.flatnonzero(~is_replaced).tolist())


def _doubts(design: SurveyDesign, *, is_named: bool) -> list[str]:
    """Warnings about the design."""
    keys, doubts = design.strata.keys, []
    if lone := [
        f"{s} in {y}" for (y, s), n in zip(keys, design.station_counts, strict=True) if n < 2
    ]:
        doubts.append(f"A stratum of one station adds no variance, so CVs are low: {listed(lone)}.")
    covered = design.in_year @ design.areas
    if len(short := design.years[covered < 0.9 * np.median(covered)]):
        doubts.append(f"The strata cover under 90% of their usual area in {listed(short)}.")
    if (repeats := len(design.tows) - len(design.stations)) and not is_named:
        doubts.append(
            f"{repeats:,} rows were taken as further tows of a station, and averaged. "
            "If they are parts of one tow, name its column with --tow."
        )
    return doubts


@dataclass(frozen=True)
class Sample:
    """Measured crab, with an entry for each row of them."""

    tow: np.ndarray
    size: np.ndarray
    measured: np.ndarray
    raised: np.ndarray
    row: np.ndarray


def _sample(
    records: Records,
    design: SurveyDesign,
    file: Source,
    names: dict[str, str | None],
    size: str,
    count: str,
) -> Sample:
    """The crab of a file of sizes, matched to the tows by the columns that it has."""
    table = records.read(file, (*names.values(), size))
    year, station = str(names["year"]), str(names["station"])
    shared = [name for name in (names["stratum"], names["tow"]) if name and table.has(name)]

    def keys(source: CsvTable) -> list[tuple[Any, ...]]:
        labels = (map(level_key, source.labels(name)) for name in (station, *shared))
        return list(zip(years_in(source, year).tolist(), *labels, strict=True))

    of_tows, tow_of = keys(records.table), {}
    for number, row in enumerate(design.tows.first):
        tow_of[of_tows[row]] = -2 if of_tows[row] in tow_of else number
    tow = np.array([tow_of.get(key, -1) for key in keys(table)])
    table.refuse(tow == -2, station, "{} has several tows in this year; name them with --tow")
    if len(records.table) == records.rows_read:
        table.refuse(tow == -1, station, "{} has no tow in this year")
    elif (tow < 0).any():
        records.warnings.append(f"{(tow < 0).sum():,} rows of sizes are of no tow that was kept.")
    crab = counts_in(table, table.find(count, "count") or EACH_ROW)
    columns = tow, table.numbers(size, above=0, missing=True), crab, crab, row_numbers(table)
    return Sample(*(column[tow >= 0] for column in columns))


def _at_size(
    records: Records,
    design: SurveyDesign,
    sample: Sample,
    catch: np.ndarray,
    breaks: np.ndarray,
    below: str,
) -> tuple[np.ndarray, np.ndarray]:
    """Each tow's catch by class, spread as its measured crab are; and those crab by year."""
    warn, has_size = records.warnings.append, ~np.isnan(sample.size)
    records.warnings += odd_sizes(sample.size, sample.row, breaks)
    classes = np.where(has_size, class_of(sample.size, breaks, below), -1)
    inside = classes >= 0
    sized = np.bincount(sample.tow, sample.raised * has_size, len(catch))
    counts = np.zeros((len(catch), len(breaks) - 1))
    np.add.at(counts, (sample.tow[inside], classes[inside]), sample.raised[inside])
    tow_rows = row_numbers(records.table)[design.tows.first]
    if len(odd := tow_rows[(catch > 0) & (sized == 0)]):
        warn(f"The compositions lack the tows with crab and no sizes, in rows {listed(odd)}.")
    if len(odd := tow_rows[sized > catch * (1 + 1e-9)]):
        warn(f"More crab were measured than caught in the tows of rows {listed(odd)}.")
    if small := sample.measured[has_size & ~inside].sum():
        warn(
            f"{small:,.0f} measured crab under {breaks[0]:g} are in the totals and not in the "
            "compositions. To leave them out of both, count only larger ones: see --count-if."
        )
    at_size = counts * (catch / np.where(sized > 0, sized, 1))[:, None]
    if not at_size.any():
        raise InputError(f"no crab is in the size classes, which start at {breaks[0]:g}")
    strata = design.stratum_of_tow[sample.tow]
    measured = np.bincount(strata, sample.measured * inside, len(design.areas))
    return at_size, design.in_year @ measured


def _composition_tables(
    design: SurveyDesign, at_size: np.ndarray, breaks: np.ndarray
) -> dict[str, Table]:
    def proportions(numbers: np.ndarray) -> np.ndarray:
        totals = numbers.sum(axis=1, keepdims=True)
        return numbers / np.where(totals > 0, totals, np.nan)

    numbers, cv = np.transpose([design.by_year(catch) for catch in at_size.T], (1, 2, 0))
    by_stratum = np.transpose([design.by_stratum(catch)[0] for catch in at_size.T])
    strata = np.repeat([key[1] for key in design.strata.keys], len(breaks) - 1)
    years = design.years
    return {
        "sizes": Table(
            rows_by_class(years, breaks, abundance=numbers, cv=cv, proportion=proportions(numbers))
        ),
        "sizes_by_stratum": Table(
            rows_by_class(
                design.stratum_years,
                breaks,
                stratum=strata,
                abundance=by_stratum,
                proportion=proportions(by_stratum),
            )
        ),
    }

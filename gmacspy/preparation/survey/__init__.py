"""Area-swept estimates from a stratified trawl survey.

A tow's density is its catch over the area swept, and a station's is the mean of its tows. With a
stratum's area A, its n stations, and the mean d and sample variance s² of their densities:

    total = sum of A d        variance = sum of A² s² / n

There is no finite-population correction. Size classes are estimated in the same way.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.classes import Breaks, size_breaks
from gmacspy.preparation.conditions import Condition, parse_conditions
from gmacspy.preparation.counting import EACH_ROW
from gmacspy.preparation.figures import compositions_figure, estimates_figure
from gmacspy.preparation.options import Names, check_range
from gmacspy.preparation.prepared import Prepared, Shown, listed, rows_of, table_of
from gmacspy.preparation.records import Records, Source
from gmacspy.preparation.rows import DataRows, Options, Series, kilograms_in, opened
from gmacspy.preparation.survey import catches as catch_from
from gmacspy.preparation.survey.catches import Catches, CrabColumns
from gmacspy.preparation.survey.compositions import Compositions, compositions
from gmacspy.preparation.survey.design import (
    AREA_NAMES,
    STATION_NAMES,
    SWEPT_NAMES,
    SurveyDesign,
    TowColumns,
    cv_of,
    keep_tows,
    read_design,
)
from gmacspy.spec.data import Units
from gmacspy.tables.csv_table import CsvTable
from gmacspy.tables.table import Table


class _Survey(NamedTuple):
    design: SurveyDesign
    catches: Catches
    findings: list[str]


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
    """Abundance, biomass and size compositions by stratum and year, from the area swept.

    The records are one table, in which a row is a tow or some of its crab; or a table of hauls and
    one of specimens, as the R package crabpack gives them. Either way, every tow must have a row
    in the first, empty ones too. crabpack's columns are known without being named.

    Parameters
    ----------
    file
        The tows: a CSV file, a workbook, or columns by name such as a DataFrame.
    year, stratum, station
        The columns that say when and where each tow was made.
    area
        The column of the stratum's area, in square nautical miles.
    tow
        The column that tells apart the tows of a station.
    width, distance
        The columns of the net's width in m and the distance towed in km.
    swept
        The column of the area swept, in the unit of `area`, in place of those two.
    count
        The column of the number of crab, or "1" if a row is one crab.
    raised_by
        The column of the sampling factor, by which a row's crab and weight are multiplied.
    count_if
        Conditions such as "sex=1" and "size>=107". Only such crab count, and every tow stays.
    weight, weight_unit
        The column of the weight of a row's crab, and its unit if the table does not name one.
    resurvey
        A condition. Tows that meet it replace the others at their stations.
    size
        The column of the size of a row's crab.
    sizes
        The table of specimens, matched to the tows by year and station. If `file` has a column
        `count`, the specimens are raised to it; if not, they are the whole catch.
    breaks
        The limits of the size classes, as a list or "90:135:15", if there is no `case`.
    below
        "drop" leaves crab under the first class out of the compositions; "pool" puts them in it.
    cap
        The largest sample size of a composition.
    series, size_series
        The numbers, in the data file, of the index series and of the series of compositions.
    unit
        The model's unit, such as "thousands" or "t". By default it is the case's.
    **options
        `keep` holds conditions that choose tows. `case`, `fleet`, `season`, `sex`, `shell` and
        `maturity` say where the rows belong. `sheet`, `decimal` and `encoding` say how to read.

    Returns
    -------
    Prepared
        `tables["survey"]` has the totals by year, in crab and tonnes, and `tables["strata"]` those
        by stratum. With size classes, `tables["sizes"]` has the compositions.
    """
    kilograms_in(weight_unit)
    check_range("the cap", cap, 1e-6)
    tow_columns = TowColumns(
        year=year,
        stratum=stratum,
        area=area,
        station=station,
        tow=tow,
        width=width,
        distance=distance,
        swept=swept,
    )
    crab_columns = CrabColumns(
        count=str(count), raised_by=raised_by, weight=weight, weight_unit=weight_unit, size=size
    )
    expected = [year, stratum, area, station, count, *AREA_NAMES, *STATION_NAMES, *SWEPT_NAMES]
    records, data = opened(file, list(map(str, expected)), options, filtered=False)
    specimens = None
    if sizes is not None:
        expected = [year, station, size or "size", "sex", "sampling_factor", *STATION_NAMES]
        specimens = records.read(sizes, [*expected, raised_by, weight])
    design, catches, findings = _read_survey(
        records,
        specimens,
        tow_columns,
        crab_columns,
        keep=parse_conditions(options.get("keep", ())),
        count_if=parse_conditions(count_if),
        resurvey=parse_conditions(resurvey or ()),
    )
    tables, page = _totals(design, catches)
    index = data.series("index", series)
    _add_index_rows(records, index, unit, tables["survey"])
    summary = {"years": design.years, "tows": len(design.tows), "stations": len(design.stations)}

    if catches.sample.columns.size and (breaks is not None or data.case):
        target = _size_series(data, index, size_series)
        limits = size_breaks(breaks, data.case, target.sex)
        at_size = compositions(records, design, catches, limits, below)
        _add_size_rows(records, target, at_size, cap)
        tables |= at_size.tables
        draw = partial(compositions_figure, at_size.years, limits, at_size.proportions)
        page += [
            Shown("sizes", "Size compositions", "Each year's proportions sum to 1.", draw),
            Shown("sizes", "By size class", "The last class has no upper limit.", is_folded=True),
        ]
        summary |= {"breaks": limits, "below": below, "cap": cap}
    elif breaks is not None or size_series or cap:
        raise InputError("a size composition needs a column of sizes, and --case or --breaks")
    return records.prepared(
        "survey",
        "Trawl survey",
        summary=summary,
        tables=tables,
        page=page,
        findings=findings,
        files=data.files(),
    )


def _read_survey(
    records: Records,
    specimens: CsvTable | None,
    tow_columns: TowColumns,
    crab_columns: CrabColumns,
    *,
    keep: Sequence[Condition],
    count_if: Sequence[Condition],
    resurvey: Sequence[Condition],
) -> _Survey:
    """The tows that are kept, and the catch of each."""
    tow_columns = tow_columns.found_in(records.table)
    if specimens is None:
        crab_columns = catch_from.crab_columns_in(records.table, crab_columns)
        rows_are_crab = bool(crab_columns.size) or crab_columns.count == EACH_ROW
    else:
        rows_are_crab = False
    of_tows, of_crab = catch_from.split_conditions(
        keep, records.table, specimens, tow_columns, crab_columns, rows_are_crab=rows_are_crab
    )
    findings = [f"{each.text} was taken to choose crab, and removed no tow." for each in of_crab]
    findings += keep_tows(records, of_tows, tow_columns, resurvey)
    hauls, conditions = records.table, [*of_crab, *count_if]

    has_counts = crab_columns.count != EACH_ROW and hauls.has(crab_columns.count)
    splits_tows = has_counts and any(hauls.has(each.column) for each in conditions)
    design = read_design(records, tow_columns, rows_are_tows=not (rows_are_crab or splits_tows))
    if specimens is None:
        catches = catch_from.catches_of_tows(hauls, design, crab_columns, conditions)
        return _Survey(design, catches, findings)

    for condition in of_tows:
        if specimens.has(condition.column):
            specimens = specimens.take(np.flatnonzero(condition.met_by(specimens)).tolist())
    specimens, tow = catch_from.match_specimens(records, specimens, design, tow_columns)
    catches_of = (
        catch_from.catches_raised_to_hauls if has_counts else catch_from.catches_of_specimens
    )
    catches = catches_of(hauls, specimens, tow, design, crab_columns, conditions)
    return _Survey(design, catches, findings)


def _totals(design: SurveyDesign, catches: Catches) -> tuple[dict[str, Table], list[Shown]]:
    """The tables by year and by stratum, and their parts of the page."""
    stations = design.station_counts
    by_year: dict[str, Any] = {"year": design.years, "stations": design.in_year @ stations}
    by_stratum: dict[str, Any] = {
        "year": design.stratum_years,
        "stratum": design.stratum_names,
        "stations": stations,
        "area": design.areas,
    }

    def estimate(name: str, cv_name: str, catch: np.ndarray) -> None:
        by_year[name], by_year[cv_name] = design.by_year(catch)
        by_stratum[name], variance = design.by_stratum(catch)
        by_stratum[cv_name] = cv_of(by_stratum[name], variance, stations > 1)

    estimate("abundance", "abundance_cv", catches.crab)
    panels = {"Millions of crab": (by_year["abundance"] / 1e6, by_year["abundance_cv"])}
    if catches.kilograms is not None:
        estimate("biomass_t", "biomass_cv", catches.kilograms / 1e3)
        panels["Tonnes"] = by_year["biomass_t"], by_year["biomass_cv"]
    strata_rows = sorted(rows_of(**by_stratum), key=lambda row: (row["year"], row["stratum"]))
    caption = "With two standard errors either side, on the log scale."
    page = [
        Shown(
            "survey", "Area-swept totals", caption, partial(estimates_figure, design.years, panels)
        ),
        Shown("survey", "By year", "Abundance is in crab."),
        Shown("strata", "By stratum", "Areas are as given.", is_folded=True),
    ]
    return {"survey": table_of(**by_year), "strata": Table(strata_rows)}, page


def _add_index_rows(records: Records, index: Series, unit: str | None, totals: Table) -> None:
    if index.use_unit(unit) == Units.NUMBERS:
        observed, cv = totals["abundance"], totals["abundance_cv"]
    elif "biomass_t" in totals:
        observed, cv = 1e3 * totals["biomass_t"], totals["biomass_cv"]
    else:
        raise InputError("an index of biomass needs the catch's weight; give --weight")
    if len(without := totals["year"][~(cv > 0)]):
        records.warnings.append(
            f"There is no catch or no CV in {listed(without)}, and so no index row."
        )
    rows = rows_of(year=totals["year"], observed=observed, cv=cv)
    index.add("Area-swept estimates", [row for row in rows if row["cv"] > 0])


def _size_series(data: DataRows, index: Series, number: int | None) -> Series:
    """The series of that `number`, or else one of the index's fleet."""
    if not number and index.number and index.latest:
        return data.series("size", None, fleet=index.latest["fleet"])
    return data.series("size", number)


def _add_size_rows(
    records: Records, target: Series, at_size: Compositions, cap: float | None
) -> None:
    if not cap:
        records.warnings.append(
            "The sample sizes are crab measured, which overweights them; see --cap."
        )
    sample_sizes = np.minimum(at_size.crab_measured, cap or np.inf)
    target.add_compositions(
        "Area-swept size compositions", at_size.years, sample_sizes, at_size.proportions
    )

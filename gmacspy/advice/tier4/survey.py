"""A survey's biomass by year, and how to read it from a table or an `re.dat`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmacspy.advice.tiers import listed_years
from gmacspy.errors import InputError, Location
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.text import read_source
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.tables.csv_cells import key, name_and_unit
from gmacspy.tables.csv_table import YEARS, CsvTable, read_table
from gmacspy.tables.slips import out_of_scale, times, warn_of_far_values, warn_of_far_years
from gmacspy.units import crab_in

_BIOMASS_NAMES = ("biomass", "mmb", "mature_male_biomass", "observed", "index")
_LARGE_CV = 3.0
_BIOMASS_RANGE = 1e-12, 1e15
_CV_RANGE = 1e-5, 1e3


class Measure(Enum):
    """What a survey's values are, as the advice calls them."""

    MMB = "MMB"
    BIOMASS = "Biomass"
    ABUNDANCE = "Abundance"
    CPUE = "CPUE"

    @property
    def is_weight(self) -> bool:
        return self in (Measure.MMB, Measure.BIOMASS)


class Estimate(NamedTuple):
    """One row of a survey. A year without a survey may have a biomass of NaN."""

    year: int
    biomass: float
    cv: float
    where: Location | None
    stratum: str = ""


class Stratum(NamedTuple):
    """The estimates above 0, in the order of their years."""

    years: Integers
    biomass: Floats
    cv: Floats


@dataclass(frozen=True)
class Survey:
    name: str
    strata: dict[str, Stratum]  # a survey without strata has one, named ""
    years: Integers  # those to predict, which are consecutive
    zero_years: list[int]
    measure: Measure
    unit: str  # of weight; empty if it is not known, or the measure is no weight
    warnings: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # which of a table's were taken for what

    @property
    def surveyed(self) -> Integers:
        """The years in which any stratum has an estimate."""
        return np.unique(np.concatenate([each.years for each in self.strata.values()]))

    def total(self) -> Stratum:
        """The sum of the strata, in the years in which all of them were surveyed."""
        strata = list(self.strata.values())
        if len(strata) == 1:
            return strata[0]
        years = reduce(np.intersect1d, [each.years for each in strata])
        biomass = np.array([each.biomass[np.isin(each.years, years)] for each in strata])
        cv = np.array([each.cv[np.isin(each.years, years)] for each in strata])
        total = biomass.sum(axis=0)
        return Stratum(years, total, np.linalg.norm(biomass * cv, axis=0) / total)


def make_survey(
    name: str,
    estimates: Sequence[Estimate],
    measure: Measure,
    unit: str = "",
    span: tuple[int, int] | None = None,
) -> Survey:
    """`span` is the first and last year to predict, by default those of the estimates."""
    by_stratum: dict[str, dict[int, Estimate]] = defaultdict(dict)
    for estimate in estimates:
        _check(estimate)
        if estimate.year in by_stratum[estimate.stratum]:
            message = f"{estimate.year} comes twice, and a year takes one estimate"
            raise InputError(message, estimate.where)
        by_stratum[estimate.stratum][estimate.year] = estimate

    strata = {}
    for stratum, by_year in (by_stratum or {"": {}}).items():
        rows = sorted(each[:3] for each in by_year.values() if each.biomass > 0)
        if len(rows) < 2:
            whose = f"stratum {stratum} of {name}" if stratum else name
            raise InputError(
                f"a smooth needs two years with a biomass above 0; {whose} has {len(rows)}"
            )
        strata[stratum] = Stratum(*map(np.array, zip(*rows, strict=True)))

    years = [each.year for each in estimates]
    first, last = span or (min(years), max(years))
    zero_years = sorted({each.year for each in estimates if each.biomass == 0})
    survey = Survey(name, strata, np.arange(first, last + 1), zero_years, measure, unit)
    if measure == Measure.CPUE:
        survey.warnings.append(
            f"The values of {name} are a fishery's CPUE. They give a status, but B_MSY and the "
            "OFL are on the CPUE's own scale, and are not amounts of crab."
        )
    elif measure == Measure.ABUNDANCE:
        survey.warnings.append(
            f"The values of {name} are in numbers, so B_MSY and the OFL are too, not in weight."
        )
    if zero_years:
        whose = "The biomass" if len(strata) == 1 else "A stratum's biomass"
        survey.warnings.append(
            f"{whose} is 0 in {listed_years(zero_years)}. A zero has no log, so such a "
            "year counts as having no survey, which biases the smooth upwards. To keep it, "
            "give it a small biomass and a large CV."
        )
    if np.median([each.cv for each in estimates if each.biomass > 0]) > _LARGE_CV:
        survey.warnings.append("Most CVs are above 3. They are read as fractions: 25% is 0.25.")
    return survey


def _check(estimate: Estimate) -> None:
    year, biomass, cv, where, _ = estimate
    if not biomass > 0:
        return
    if not cv > 0:
        raise InputError(f"the biomass of {year} needs a CV above 0", where)
    for what, value, (least, most) in (("biomass", biomass, _BIOMASS_RANGE), ("CV", cv, _CV_RANGE)):
        if not least <= value <= most:
            raise InputError(
                f"the {what} of {year} is {value:g}, and must be from {least:g} to {most:g}", where
            )


def survey_of_table(
    path: Path,
    weight_unit: str | None,
    *,
    column: str | None,
    cv_column: str | None,
    stratum_column: str | None,
    sheet: str | None,
) -> Survey:
    """From a CSV file or a workbook. The columns that are not named are known by their headings."""
    named = filter(None, (column, cv_column, stratum_column))
    expected = ["year", "cv", "abundance", *_BIOMASS_NAMES, *named]
    table = read_table(path, expected, sheet=sheet, offers=["--sheet"])
    years_at = table.year_column()
    years = table.years(years_at)
    biomass_at = (
        table.optional_column("biomass", *_BIOMASS_NAMES, given=column, option="--column")
        or table.optional_column("abundance", "abundance")
        or table.column("biomass", "biomass", option="--column")
    )
    biomass, measure, unit = _biomass(table, biomass_at, weight_unit)
    bare_name = name_and_unit(biomass_at)[0]
    cv_names = "cv", f"{bare_name}_cv", f"cv_{bare_name}"
    cv_at = table.column("CV", *cv_names, given=cv_column, option="--cv-column")
    cv = table.cvs(cv_at, missing=True)
    stratum_at = table.optional_column(
        "stratum", "stratum", "strata", given=stratum_column, option="--stratum-column"
    )
    strata = table.labels(stratum_at) if stratum_at else [""] * len(table)
    try:
        keys = zip(years, strata, strict=True)
        table.refuse_repeats(years_at, keys, "year and stratum" if stratum_at else "year")
    except InputError as error:
        if not stratum_at and table.unused():
            error.cause = (
                "If the rows are strata to add up, name their column with --stratum-column."
            )
        raise
    warn_of_far_years(table, years_at, years)
    warn_of_far_values(table, biomass_at, biomass, years, series=strata)
    table.warn(
        np.isnan(biomass) & (cv > 0),
        biomass_at,
        "there is a CV but no value, so the row is left out",
    )
    if np.median(cv[biomass > 0] if (biomass > 0).any() else 0) <= _LARGE_CV:
        table.warn(
            (biomass > 0) & (cv > _LARGE_CV), cv_at, "{} is read as a fraction, and 25% is 0.25"
        )

    places = map(table.place, range(len(table)))
    estimates = list(map(Estimate, years.tolist(), biomass, cv, places, strata))
    survey = make_survey(path.name, estimates, measure, unit)
    return replace(survey, warnings=table.notes + survey.warnings, columns=[table.account()])


def _biomass(table: CsvTable, heading: str, weight_unit: str | None) -> tuple[Floats, Measure, str]:
    """The column's values, what they measure, and their unit of weight."""
    name = key(name_and_unit(heading)[0])
    is_numbers = bool(re.search("abundance|number", name))
    codes = set(map(key, table.texts("units"))) if table.has("units") else set()
    if codes in ({"biomass"}, {"1"}, {"numbers"}, {"2"}):  # as in a data file of GMACS
        values, unit = table.numbers(heading, missing=True, least=0), weight_unit or ""
        is_numbers = codes in ({"numbers"}, {"2"})
    else:
        values, unit = table.amounts(heading, weight_unit, missing=True)
    if is_numbers or crab_in(unit or "none"):
        return values, Measure.ABUNDANCE, ""
    if "cpue" in name:
        return values, Measure.CPUE, ""
    is_mmb = "mmb" in name or name == "maturemalebiomass"
    return values, Measure.MMB if is_mmb else Measure.BIOMASS, unit


def survey_of_re_dat(path: Path, weight_unit: str | None) -> Survey:
    """The input of the ADMB smoother `re`: two years, a count, then years, biomasses and CVs."""
    cursor = Cursor(read_source(path, "survey file"))
    try:
        estimates, span = _re_dat(cursor)
    except InputError as error:
        error.cause = "It was read as an re.dat. For an index of a case, give the case's folder."
        raise
    survey = make_survey(path.name, estimates, Measure.BIOMASS, weight_unit or "", span)
    (stratum,) = survey.strata.values()
    for place, usual in out_of_scale(stratum.biomass.tolist(), 5.5):
        year, biomass = stratum.years[place], stratum.biomass[place]
        survey.warnings.append(
            f"{path}: the biomass of {year} is {times(biomass, usual)} the values of nearby years. "
            "Check it for a slip or another unit."
        )
    return survey


def _re_dat(cursor: Cursor) -> tuple[list[Estimate], tuple[int, int]]:
    first = cursor.integer("the first year", *YEARS)
    last = cursor.integer("the last year", first, YEARS[1])
    count = cursor.count("the number of surveys")
    years, places = [], []
    for _ in range(count):
        years.append(cursor.integer("a survey's year", first, last))
        places.append(cursor.last)
    biomass = cursor.numbers("a biomass", count, 0)
    cv = cursor.numbers("a CV", count, 0)
    if cursor.remaining:
        raise InputError(f"there are more values than {count} surveys need", cursor.ahead)
    return list(map(Estimate, years, biomass, cv, places)), (first, last)

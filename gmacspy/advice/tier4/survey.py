"""A survey's biomass by year: from a CSV file, an `re.dat`, or an index of a case."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmacspy.errors import InputError, Location
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.text import read_source
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.spec.case import Case
from gmacspy.spec.data import Index, Maturity, Sex, Units
from gmacspy.tables.csv_table import read_table

YEARS = 1800, 2300
"""The earliest and latest that a series may have."""
_BIOMASS = ("biomass", "mmb", "observed", "index")


@dataclass(frozen=True)
class Survey:
    """By row. A year without a survey may be absent, or have a biomass of NaN."""

    name: str
    years: Integers
    biomass: Floats
    cv: Floats
    places: list[Location | None]
    span: tuple[int, int]  # the first and last years to predict
    warnings: list[str] = field(default_factory=list)

    def usable(self) -> "Survey":
        """The rows that have a log, in the order of their years."""
        seen: set[int] = set()
        for year, biomass, cv, where in zip(
            self.years.tolist(), self.biomass, self.cv, self.places, strict=True
        ):
            if year in seen:
                raise InputError(f"{year} comes twice, and a year takes one estimate", where)
            if biomass > 0 and not cv > 0:
                raise InputError(f"the biomass of {year} needs a CV above 0", where)
            seen.add(year)
        kept = np.flatnonzero(self.biomass > 0)
        kept = kept[np.argsort(self.years[kept])]
        if len(kept) < 2:
            raise InputError(
                f"a smooth needs two years with a biomass above 0; {self.name} has {len(kept)}"
            )
        warnings = list(self.warnings)
        if zeros := self.years[self.biomass == 0].tolist():
            warnings.append(
                f"The biomass is 0 in {', '.join(map(str, zeros))}. A zero has no log, so such a "
                "year counts as having no survey, which biases the smooth upwards. To keep it, "
                "give it a small biomass and a large CV."
            )
        if np.median(self.cv[kept]) > 3:
            warnings.append("Most CVs are above 3. They are read as fractions: 25% is 0.25.")
        return replace(
            self,
            years=self.years[kept],
            biomass=self.biomass[kept],
            cv=self.cv[kept],
            places=[self.places[row] for row in kept],
            warnings=warnings,
        )


def survey_of_csv(path: Path) -> Survey:
    table = read_table(path, expect=["year", "cv", *_BIOMASS])
    years = table.integers("year", least=YEARS[0], most=YEARS[1])
    biomass = table.numbers(table.find(*_BIOMASS) or "biomass", missing=True, least=0)
    cv = table.numbers("cv", missing=True, least=0)
    places: list[Location | None] = [table.place(row) for row in range(len(table))]
    span = int(years.min()), int(years.max())
    return Survey(path.name, years, biomass, cv, places, span, table.notes)


def survey_of_re_dat(path: Path) -> Survey:
    """The input of the ADMB smoother `re`: two years, a count, then years, biomasses and CVs."""
    cursor = Cursor(read_source(path, "survey file"))
    try:
        return _re_dat(cursor, path.name)
    except InputError as error:
        error.cause = "It was read as an re.dat. For an index of a case, give the case's folder."
        raise


def _re_dat(cursor: Cursor, name: str) -> Survey:
    first = cursor.integer("the first year", *YEARS)
    last = cursor.integer("the last year", first, YEARS[1])
    count = cursor.count("the number of surveys")
    places: list[Location | None] = []
    years = []
    for _ in range(count):
        years.append(cursor.integer("a survey's year", first, last))
        places.append(cursor.last)
    biomass, cv = (np.array(cursor.numbers(each, count, 0)) for each in ("a biomass", "a CV"))
    if cursor.remaining:
        raise InputError(f"there are more values than {count} surveys need", cursor.ahead)
    return Survey(name, np.array(years), biomass, cv, places, (first, last))


class _Series(NamedTuple):
    number: int
    fleet: str
    sex: Sex
    maturity: Maturity

    @property
    def is_of_others(self) -> bool:
        """Whether it counts females or immature crab alone."""
        return self.sex == Sex.FEMALE or self.maturity == Maturity.IMMATURE

    def __str__(self) -> str:
        words = [self.fleet, *(kind.name.lower() for kind in (self.sex, self.maturity) if kind)]
        return f"index {self.number} ({', '.join(words)})"


def survey_of_case(case: Case, index: str | None) -> Survey:
    """`index` is a series' number or its fleet's name, within which mature males are preferred.

    Several with commas between them, such as the eras of one survey, are joined end to end.
    """
    series: dict[_Series, list[Index]] = defaultdict(list)
    for row in case.data.indices:
        fleet = case.data.dimensions.fleets[row.fleet - 1]
        series[_Series(row.series, fleet, row.sex, row.maturity)].append(row)

    def faults(key: _Series) -> tuple[bool, ...]:
        is_counted = series[key][0].units == Units.NUMBERS
        return key.is_of_others, is_counted, key.sex != Sex.MALE

    def best_of(word: str) -> _Series:
        asked = [key for key in series if word in ("", str(key.number), key.fleet.lower())]
        best = [key for key in asked if faults(key) == min(map(faults, asked))]
        if len(best) != 1:
            problem = "several indices could serve" if best else f"there is no index {word}"
            listed = "; ".join(map(str, best or series)) or "none"
            raise InputError(f"{problem.strip()}. Choose by number with --index: {listed}")
        return best[0]

    chosen = [best_of(word.strip()) for word in (index or "").lower().split(",")]
    rows = [row for key in chosen for row in series[key] if row.year <= case.end_year + 1]
    name, warnings = " and ".join(map(str, chosen)), []
    if any(row.units == Units.NUMBERS for row in rows):
        warnings.append(f"The {name} is in numbers, so B_MSY and the OFL are too, not in weight.")
    if any(key.is_of_others for key in chosen):
        warnings.append(f"The {name} is not of mature males.")
    years = np.array([row.year for row in rows], dtype=int)
    biomass, cv = np.array([(row.observed, row.cv) for row in rows]).reshape(-1, 2).T
    span = int(years.min(initial=YEARS[1])), int(years.max(initial=YEARS[0]))
    return Survey(name, years, biomass, cv, [row.where for row in rows], span, warnings)

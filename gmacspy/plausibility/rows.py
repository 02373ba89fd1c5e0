"""Slips in the years and codes of catch, index and size rows."""

from collections.abc import Iterator
from enum import IntEnum
from itertools import pairwise
from typing import Any

from gmacspy.errors import InputError
from gmacspy.formats.cursor import describe
from gmacspy.formats.diagnose.tracing import Lines
from gmacspy.plausibility.neighbours import doubt, series_of, strands_of, strays
from gmacspy.spec.case import Case
from gmacspy.spec.data import Catch, Composition, Index
from gmacspy.years import year_ranges

_CODES = {
    "units": "units flag",
    "type": "catch type",
    "fleet": "fleet",
    "sex": "sex",
    "season": "season",
    "maturity": "maturity",
    "shell": "shell condition",
    "cv_series": "additional CV's series",
}
_CONSTANTS = {
    "multiplier": "multiplier",
    "discard_mortality": "discard mortality",
    "timing": "timing",
}
"""These may differ by year, so only a series that holds them steady is judged."""


def unmodelled_rows(case: Case, lines: Lines) -> Iterator[InputError]:
    """Surveys may lie at the very start of the year after the last."""
    years = case.data.dimensions.years

    def is_outside(row: Any) -> bool:
        is_next = (row.year, row.season) == (years[-1] + 1, 1) and not isinstance(row, Catch)
        return row.year not in years and not is_next

    for name, rows in series_of(case.data).items():
        if outside := [row for row in rows if is_outside(row)]:
            listed = year_ranges([row.year for row in outside])
            message = (
                f"{name} has rows for {listed}, outside the model's years; they are not fitted"
            )
            meant = "another year, or a later last year" if outside[0].year > years[-1] else ""
            yield doubt(message, outside[0].where, meant)


def repeated_years(case: Case, lines: Lines) -> Iterator[InputError]:
    for name, rows in strands_of(case.data):
        seen: dict[tuple[int, float], Any] = {}
        surveys_often = len({row.year for row in rows}) < 0.7 * len(rows)
        for row in rows:
            key = row.year, getattr(row, "timing", 0.0) if surveys_often else 0.0
            if (earlier := seen.setdefault(key, row)) is row:
                continue
            line = f", at line {earlier.where.line}" if earlier.where else ""
            if earlier == row:
                message = f"this row of {name} repeats an earlier one{line}"
            else:
                message = f"{name} already has a row for {row.year}{line}; both are fitted"
            yield doubt(message, row.where, "another year, or one row in place of the two")


def years_out_of_order(case: Case, lines: Lines) -> Iterator[InputError]:
    """One row against the order of all the others. A repeated year is reported as that."""
    for name, rows in strands_of(case.data):
        years = [row.year for row in rows]
        falls = [place for place, (a, b) in enumerate(pairwise(years)) if b < a]
        if len(falls) != 1 or len(set(years)) < len(years) or len(years) < 4:
            continue
        for place in (falls[0] + 1, falls[0]):
            rest = years[:place] + years[place + 1 :]
            if rest == sorted(rest):
                meant = years[place - 1] + 1 if place else years[1] - 1
                message = f"the year {years[place]} is out of order in {name}"
                yield doubt(message, rows[place].where, "" if meant in years else str(meant))
                break


def copied_values(case: Case, lines: Lines) -> Iterator[InputError]:
    """A row that was copied for a new year, and whose values were not then changed."""
    for name, rows in strands_of(case.data):
        copies = [
            (a, b) for a, b in pairwise(rows) if a.observed == b.observed and a.year != b.year
        ]
        for earlier, row in copies if len(copies) == 1 and len(rows) > 3 else ():
            if isinstance(row, Composition):
                is_chance = sum(map(bool, row.observed)) < 3
            elif isinstance(row, Index):
                is_chance = row.cv != earlier.cv
            else:
                is_round = float(f"{row.observed:.2g}") == row.observed
                is_chance = is_round or row is not rows[-1]
            if not is_chance:
                message = f"{name} has the very same values for {row.year} as for {earlier.year}"
                yield doubt(message, row.where, f"the values of {row.year}")


def _shown(case: Case, field: str, value: Any) -> str:
    if field == "fleet":
        return f"{value} ({case.data.dimensions.fleets[value - 1]})"
    return f"{value.value} ({describe(value)})" if isinstance(value, IntEnum) else f"{value:g}"


def stray_codes(case: Case, lines: Lines) -> Iterator[InputError]:
    for name, rows in series_of(case.data).items():
        for field, label in (_CODES | _CONSTANTS).items():
            if not hasattr(rows[0], field):
                continue
            codes = [getattr(row, field) for row in rows]
            if field in _CONSTANTS and len(set(codes)) > 3:
                continue
            for place, usual in strays(codes):
                own, meant = (_shown(case, field, code) for code in (codes[place], usual))
                message = f"the {label} is {own} here, but {meant} in the rows of {name} beside it"
                yield doubt(message, rows[place].where, meant)


def compositions_without_catch(case: Case, lines: Lines) -> Iterator[InputError]:
    """The sizes of a catch, from a fleet that does not fish in that season.

    They are fitted with that fleet's selectivity, so the fleet that caught them has none to go by.
    """
    fleets, fished = case.data.dimensions.fleets, set()
    for rows in case.data.catches:
        fished |= {(row.fleet, row.season, row.year) for row in rows}
    seasons = {event[:2] for event in fished}
    measured = {rows[0].fleet for rows in case.data.compositions}
    series = zip(case.data.compositions, case.control.compositions, strict=True)
    for number, (sizes, control) in enumerate(series, 1):
        stray = [row for row in sizes if (row.fleet, row.season) not in seasons]
        if not (control.of_catch and len(stray) > len(sizes) / 2):
            continue
        fleet, season = stray[0].fleet, stray[0].season
        own = sorted(s for f, s in seasons if f == fleet)
        fitting = [
            f"fleet {other} ({name})"
            for other, name in enumerate(fleets, 1)
            if other not in measured and all((other, r.season, r.year) in fished for r in stray)
        ]
        if own:
            yield doubt(
                f"composition {number} is of the catch of {fleets[fleet - 1]} in season {season}, "
                "in which that fleet has no catch",
                stray[0].where,
                ", or ".join([*fitting, f"season {own[0]}"]),
            )

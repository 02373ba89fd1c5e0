"""Size compositions of a catch, with each vessel's sample weighted by its catch.

With vessel j's catch C(j), and n(j, l) of its n(j) measured crab in class l:

    f(l) = sum over j of C(j) n(j, l) / n(j)

n(j) counts crab under the first class too, as C(j) does. The composition is f scaled to sum to 1.
"""

from functools import partial
from typing import Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.classes import Breaks, class_of, odd_sizes, rows_by_class, size_breaks
from gmacspy.preparation.figures import compositions_figure
from gmacspy.preparation.prepared import Prepared, Shown, listed, rows_of, table_of
from gmacspy.preparation.records import (
    EACH_ROW,
    Groups,
    Records,
    Source,
    check_range,
    counts_in,
    level_key,
    row_numbers,
    years_in,
)
from gmacspy.preparation.rows import Options, opened
from gmacspy.tables.table import Table

_COUNT_NAMES = ("count", "crab", "number", "n", "frequency", "freq")


def prepare_sizes(
    file: Source,
    *,
    year: str = "year",
    vessel: str = "vessel",
    size: str = "size",
    count: str | None = None,
    catch: str = "catch",
    catches: Source | None = None,
    weighted: bool = True,
    day: str | None = None,
    cap: float | None = None,
    breaks: Breaks = None,
    below: str = "drop",
    series: int | None = None,
    **options: Unpack[Options],
) -> Prepared:
    """Catch-weighted compositions on the size classes of `case`, or on `breaks`.

    A row is a measured crab, or `count` of them. Each vessel's catch in the year is in the column
    `catch`, of this file or of `catches`. The sample size is vessel-days if `day` names a column,
    and else crab measured, and is at most `cap`.
    """
    check_range("the cap", cap, 1e-6)
    if catches is not None and not weighted:
        raise InputError("--catches has no use with --unweighted")
    records, data = opened(file, (year, vessel, size, count), options)
    table, warn = records.table, records.warnings.append
    target = data.series("size", series)
    limits = size_breaks(breaks, data.case, target.latest.get("sex", data.given.get("sex", 0)))
    if count is None and (likely := table.find(*_COUNT_NAMES)):
        if likely != "count":
            raise InputError(
                f"{table.file} has a column {likely}. If it counts the crab of each row give "
                f"--count {likely}, and if each row is one crab give --count {EACH_ROW}"
            )
        count = likely
    crab = counts_in(table, count or EACH_ROW)
    sizes, rows = table.numbers(size, above=0, missing=True), row_numbers(table)
    crab = crab * records.complete(rows, {size: np.isnan(sizes) & (crab > 0)})
    classes = np.where(np.isnan(sizes), -1, class_of(sizes, limits, below))
    records.drop(rows[(classes < 0) & (crab > 0)], f"{size} under {limits[0]:g}")
    records.warnings += odd_sizes(sizes, rows, limits)

    row_years = years_in(table, year)
    vessels = table.labels(vessel) if weighted or day else [""] * len(table)
    samples = Groups(table, row_years, vessels)
    measured = samples.sum(crab)
    counts = np.zeros((len(samples), len(limits) - 1))
    np.add.at(counts, (samples.of_row[classes >= 0], classes[classes >= 0]), crab[classes >= 0])
    landed = _catches(records, samples, catches, year, vessel, catch) if weighted else measured
    if len(unweighed := np.flatnonzero((landed == 0) & (measured > 0))):
        names = (f"{samples.keys[each][1]} in {samples.keys[each][0]}" for each in unweighed)
        warn(f"These samples have no weight, as their catch is 0: {listed(names)}.")
    landed = np.where(measured > 0, landed, 0.0)
    raised = counts * (landed / np.where(measured > 0, measured, 1))[:, None]

    sample_years = row_years[samples.first]
    years = np.unique(sample_years[raised.sum(axis=1) > 0])
    if not len(years):
        raise InputError(f"no crab is in the size classes, which start at {limits[0]:g}")
    if len(empty := np.setdiff1d(sample_years, years)):
        warn(f"No crab is in the size classes in {listed(empty)}, so there is no composition.")
    in_year = (years[:, None] == sample_years) & (landed > 0)
    by_class = in_year @ raised
    proportions = by_class / by_class.sum(axis=1, keepdims=True)
    sample_size = in_classes = in_year @ counts.sum(axis=1)
    if day:
        days = Groups(table, samples.of_row, table.labels(day))
        sample_size = in_year @ np.bincount(samples.of_row[days.first], days.sum(crab) > 0)
    sample_size = np.minimum(sample_size, cap or np.inf)
    if not day and not cap:
        warn("The sample sizes are crab measured, which overweights them; see --day and --cap.")

    target.add(
        "Size compositions" + ", weighted by catch" * weighted,
        [
            row | {"shares": shares}
            for row, shares in zip(
                rows_of(year=years, sample_size=sample_size), proportions.tolist(), strict=True
            )
        ],
    )
    of_catch = by_class / (in_year @ landed)[:, None]
    basis = "vessel-days" if day else "crab measured"
    draw = partial(compositions_figure, years, limits, proportions)
    return records.prepared(
        "sizes",
        "Size compositions",
        summary={"breaks": limits, "below": below, "weighted": weighted, "years": years}
        | {"sample_size": basis, "cap": cap},
        tables={
            "samples": table_of(
                year=years,
                vessels=in_year.sum(axis=1) if weighted or day else None,
                crab_measured=in_year @ measured,
                crab_in_classes=in_classes,
                mean_size=proportions @ (limits[:-1] + limits[1:]) / 2,
                sample_size=sample_size,
            ),
            "sizes": Table(
                rows_by_class(years, limits, proportion=proportions, share_of_catch=of_catch)
            ),
        },
        findings=[
            f"{len(limits) - 1} size classes from {limits[0]:g}; the last has no upper limit."
        ],
        page=[
            Shown("sizes", "Compositions", "Each year's proportions sum to 1.", draw),
            Shown("samples", "Samples", f"The sample size is {basis}{', capped' * bool(cap)}."),
            Shown("sizes", "Proportions", "Shares of the catch count crab under the classes too."),
        ],
        files=data.files(),
    )


def _catches(
    records: Records, samples: Groups, file: Source | None, year: str, vessel: str, catch: str
) -> np.ndarray:
    """The catch of each sampled vessel and year."""
    table = records.table
    if file is None:
        if not table.has(catch):
            raise InputError(
                f"{table.file} has no column {catch!r} with each vessel's catch in the year. "
                "Name it with --catch, or give a file of them with --catches, or give --unweighted"
            )
        given = table.numbers(catch, least=0, missing=True)
        landed = samples.shared(given, catch, "vessel and year")
    else:
        landings = records.read(file, (year, vessel, catch))
        vessels = [level_key(name) for name in landings.labels(vessel)]
        groups = Groups(landings, years_in(landings, year), vessels)
        totals = dict(zip(groups.keys, groups.sum(landings.numbers(catch, least=0)), strict=True))
        landed = np.array([totals.get((y, level_key(name)), np.nan) for y, name in samples.keys])
    is_unknown = np.zeros(len(table), bool)
    is_unknown[samples.first] = np.isnan(landed)
    table.refuse(is_unknown, vessel, "no catch is given for {} in this year")
    return landed

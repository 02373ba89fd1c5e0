"""Size compositions of a catch, with each vessel's sample weighted by its catch.

With vessel j's catch C(j), and n(j, l) of its n(j) measured crab in class l:

    f(l) = sum over j of C(j) n(j, l) / n(j)

n(j) counts crab under the first class too, as C(j) does. The composition is f scaled to sum to 1.
"""

from functools import partial
from typing import Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.classes import (
    Breaks,
    class_of,
    rows_by_class,
    size_breaks,
    warn_of_odd_sizes,
)
from gmacspy.preparation.conditions import level_key
from gmacspy.preparation.counting import COUNT_GAP, EACH_ROW, counts_in
from gmacspy.preparation.figures import compositions_figure
from gmacspy.preparation.options import check_range
from gmacspy.preparation.prepared import Prepared, Shown, listed, table_of
from gmacspy.preparation.records import (
    Groups,
    Records,
    Source,
    heading,
    row_numbers,
    summed_by,
    years_in,
)
from gmacspy.preparation.rows import Options, opened
from gmacspy.tables.csv_table import CsvTable
from gmacspy.tables.slips import warn_of_outliers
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

    Parameters
    ----------
    file
        The measured crab: a CSV file, a workbook, or columns by name such as a DataFrame.
    year, vessel, size
        The columns of each crab's year, vessel and size.
    count
        The column of the crab of that size. By default it is `count`, or else a row is one crab.
    catch
        The column of the vessel's catch in the year, in `file` or in `catches`.
    catches
        A table of catches by year and vessel, if `file` has none.
    weighted
        False pools the samples, whatever the catches.
    day
        The column of the day sampled. With it the sample size is vessel-days, and not crab.
    cap
        The largest sample size.
    breaks
        The limits of the size classes, as a list or "90:135:15", if there is no `case`.
    below
        "drop" leaves out the crab under the first class; "pool" puts them in it.
    series
        The number of the series of compositions in the data file.
    **options
        `keep` holds conditions that choose rows, such as "year>=2005". `case`, `fleet`, `season`,
        `sex`, `type`, `shell` and `maturity` say where the rows belong. `sheet`, `decimal` and
        `encoding` say how to read.

    Returns
    -------
    Prepared
        `tables["sizes"]` has the proportions by year and class, and `tables["samples"]` the crab
        measured and the sample size by year.
    """
    check_range("the cap", cap, 1e-6)
    if catches is not None and not weighted:
        raise InputError("--catches has no use with --unweighted")
    records, data = opened(file, (year, vessel, size, count), options)
    table, warn = records.table, records.warnings.append
    target = data.series("size", series)
    limits = size_breaks(breaks, data.case, target.sex)
    crab, classes = _crab_by_class(records, size, count, limits, below)

    row_years = years_in(table, year)
    vessels = [""] * len(table)
    if weighted or day:
        vessel = heading(table, "vessel", "--vessel", vessel)
        vessels = table.labels(vessel)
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
        days = Groups(table, samples.of_row, table.labels(heading(table, "day", "--day", day)))
        sample_size = in_year @ np.bincount(samples.of_row[days.first], days.sum(crab) > 0)
    sample_size = np.minimum(sample_size, cap or np.inf)
    if not day and not cap:
        warn("The sample sizes are crab measured, which overweights them; see --day and --cap.")

    title = "Size compositions, weighted by catch" if weighted else "Size compositions"
    target.add_compositions(title, years, sample_size, proportions)
    of_catch = by_class / (in_year @ landed)[:, None]
    basis = "vessel-days" if day else "crab measured"
    capped = f", up to {cap:g}" if cap else ""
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
            Shown("samples", "Samples", f"The sample size is {basis}{capped}."),
            Shown("sizes", "Proportions", "Shares of the catch count crab under the classes too."),
        ],
        files=data.files(),
    )


def _crab_by_class(
    records: Records, size: str, count: str | None, limits: np.ndarray, below: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's measured crab, and their class from 0, or -1 for none."""
    table = records.table
    crab = counts_in(table, _count_column(table, count))
    size = heading(table, "size", "--size", size)
    sizes, rows = table.numbers(size, above=0, missing=True), row_numbers(table)
    crab = np.where(records.complete(rows, {size: np.isnan(sizes) & (crab > 0)}), crab, 0.0)
    classes = np.where(np.isnan(sizes), -1, class_of(sizes, limits, below))
    records.drop(rows[(classes < 0) & (crab > 0)], f"{size} under {limits[0]:g}")
    warn_of_odd_sizes(table, size, sizes, limits)
    return crab, classes


def _count_column(table: CsvTable, count: str | None) -> str:
    if count is None:
        count = table.find(*_COUNT_NAMES) or EACH_ROW
        if count not in ("count", EACH_ROW):
            raise InputError(
                f"{table.file} has a column {count}. If it counts the crab of each row give "
                f"--count {count}, and if each row is one crab give --count {EACH_ROW}"
            )
    if str(count) == EACH_ROW:
        return EACH_ROW
    return heading(table, "number of crab", "--count", count)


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
        warn_of_outliers(table.take(samples.first.tolist()), catch, landed, COUNT_GAP, low=False)
    else:
        landings = records.read(file, (year, vessel, catch))
        vessels = [level_key(name) for name in landings.labels(vessel)]
        catch = heading(landings, "vessel's catch", "--catch", catch)
        totals = summed_by(landings, catch, years_in(landings, year), vessels)
        landed = np.array([totals.get((y, level_key(name)), np.nan) for y, name in samples.keys])
    is_unknown = np.zeros(len(table), bool)
    is_unknown[samples.first] = np.isnan(landed)
    table.refuse(is_unknown, vessel, "no catch is given for {} in this year")
    return landed

"""Total catch from observed pots, with CVs from how many were sampled.

    crab   = observers' mean crab a pot * the fleet's pot lifts
    weight = 250 * sampled pots / the most in any year
    cv     = sqrt(exp(1 / (2 weight)) - 1)

With a size composition, the crab are spread over its classes, and each class is weighed at its
midpoint.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.counting import COUNT_GAP
from gmacspy.preparation.figures import estimates_figure
from gmacspy.preparation.options import check_range
from gmacspy.preparation.prepared import Prepared, Shown, listed, rows_of, table_of
from gmacspy.preparation.records import (
    Groups,
    Records,
    Source,
    heading,
    summed_by,
    warn_of_repeated_rows,
    years_in,
)
from gmacspy.preparation.rows import DataRows, Options, opened
from gmacspy.spec.data import CatchType, Units
from gmacspy.tables.csv_cells import number
from gmacspy.tables.csv_table import CsvTable
from gmacspy.tables.figures import COLOURS, by_year, new_figure, png
from gmacspy.tables.slips import warn_of_far_values, warn_of_outliers
from gmacspy.tables.table import Table

_CRAB_KILOGRAMS = 0.02, 10.0  # a mean weight outside these has the wrong unit
_MANY_POTS = 20  # rows of fewer pots can be alike by chance


class _Observed(NamedTuple):
    """By year, for the years in which pots were sampled."""

    years: np.ndarray
    pots: np.ndarray
    cpue: np.ndarray | None  # None if no crab are counted


def cv_of_weight(weight: np.ndarray) -> np.ndarray:
    """The CV that makes GMACS's lognormal likelihood weight * (log residual)^2."""
    return np.sqrt(np.expm1(1 / (2 * weight)))


def prepare_catch(
    file: Source,
    *,
    year: str = "year",
    count: str | None = None,
    cpue: str | None = None,
    pots: str | None = None,
    lifts: str = "pot_lifts",
    effort: Source | None = None,
    sizes: Source | None = None,
    allometry: str | Sequence[float] | None = None,
    top_weight: float = 250,
    discard_mortality: float | None = None,
    series: int | None = None,
    unit: str | None = None,
    **options: Unpack[Options],
) -> Prepared:
    """Total catch and its CV by year.

    A row is an observed pot, or as many as its column `pots` says. Without a column of crab, only
    the CVs are given.

    Parameters
    ----------
    file
        The observed pots: a CSV file, a workbook, or columns by name such as a DataFrame.
    year
        The column of the year.
    count
        The column of the crab in the row's pots. By default it is `catch`, if there is one.
    cpue
        The column of their mean a pot, in place of `count`.
    pots
        The column of the pots that a row stands for. By default it is `sampled_pots`, if there is
        one.
    lifts
        The column of the fleet's pot lifts in the year, in `file` or in `effort`.
    effort
        A table of pot lifts, whose rows are summed by year, if `file` has none.
    sizes
        The `sizes.csv` of `prepare_sizes`, by which the catch is spread over size classes.
    allometry
        a and b of grams = a * size ** b, by which those classes are weighed.
    top_weight
        The likelihood weight of the year with the most pots.
    discard_mortality
        The rows' discard mortality. By default it is the series' own, or 0.2.
    series
        The number of the catch series in the data file.
    unit
        The model's unit, such as "thousands" or "t". By default it is the case's.
    **options
        `keep` holds conditions that choose rows, such as "year>=2005". `case`, `fleet`, `season`,
        `sex` and `type` say where the rows belong. `sheet`, `decimal` and `encoding` say how to
        read.

    Returns
    -------
    Prepared
        `tables["catch"]` has the pots sampled, the CV and the catch by year. With `sizes`,
        `tables["catch_at_size"]` has the catch by class.
    """
    check_range("the top weight", top_weight, 1e-3, 1e9)
    check_range("the discard mortality", discard_mortality, 0, 1)
    if count and cpue:
        raise InputError("give --count or --cpue, not both")
    if allometry is not None and sizes is None:
        raise InputError("--allometry needs a size composition; give --sizes")
    records, data = opened(file, (year, count, cpue, pots, "catch", "sampled_pots"), options)
    warn = records.warnings.append
    years, sampled, mean_crab = _observed(records, year, count, cpue, pots)
    weight = top_weight * sampled / sampled.max()
    with np.errstate(over="ignore"):
        cv = cv_of_weight(weight)
    if np.isinf(cv).any():
        raise InputError(
            f"the pots sampled in {listed(years[np.isinf(cv)])} are too few to have a CV, beside "
            f"the {sampled.max():,.0f} of {years[sampled.argmax()]} at a top weight of "
            f"{top_weight:g}. Check those years' rows, or leave some out with --keep"
        )
    if (cv > 2).any():
        warn(f"So few pots were sampled in {listed(years[cv > 2])} that the CV is over 2.")
    columns: dict[str, Any] = {"year": years, "sampled_pots": sampled, "weight": weight, "cv": cv}
    tables: dict[str, Table] = {}
    codes = {} if discard_mortality is None else {"discard_mortality": float(discard_mortality)}

    if mean_crab is not None:
        lifts_in = _lifts(records, effort, year, lifts)
        columns["cpue"] = mean_crab
        columns["pot_lifts"] = fleet = np.array([lifts_in.get(each, np.nan) for each in years])
        if np.isnan(fleet).any():
            missing = listed(years[np.isnan(fleet)])
            warn(f"No catch is estimated for {missing}, for which no pot lifts are given.")
        if (fleet < sampled).any():
            warn(
                f"More pots were sampled than the fleet lifted in {listed(years[fleet < sampled])}."
            )
        columns["crab"] = columns["cpue"] * fleet
        if sizes is not None:
            tables["catch_at_size"] = _spread(records, sizes, allometry, columns)
        _add_rows(data, series, unit, codes, columns)
        draw = partial(estimates_figure, years, {"Thousands of crab": (columns["crab"] / 1e3, cv)})
        figure = Shown("catch", "Total catch", "With two standard errors either side.", draw)
    else:
        if effort is not None or sizes is not None or unit:
            raise InputError("a catch needs the observed crab; give --count or --cpue")
        _revise_cvs(data, series, codes, years, cv)
        draw = partial(_cv_figure, years, cv)
        figure = Shown("catch", "CVs of the total catch", "From the pots sampled.", draw)
    busiest = years[sampled.argmax()]
    return records.prepared(
        "catch",
        "Total catch",
        summary={"top_weight": top_weight, "year_of_most_pots": busiest, "years": years},
        tables={"catch": table_of(**columns), **tables},
        findings=[f"The most pots were sampled in {busiest}, which has the weight {top_weight:g}."],
        page=[figure, Shown("catch", "Estimates", "The CV is that of the weight.")],
        files=data.files(),
    )


def _observed(
    records: Records, year: str, count: str | None, cpue: str | None, pots: str | None
) -> _Observed:
    table = records.table
    pots = table.optional_column("pots sampled", "sampled_pots", given=pots)
    if cpue:
        crab_column = table.optional_column("mean crab a pot", given=cpue)
    else:
        crab_column = table.optional_column("crab observed", given=count or table.find("catch"))
    if not (pots or crab_column):
        raise InputError(
            f"{table.file} has no column catch or sampled_pots; name them with --count or --pots"
        )
    if cpue and not pots:
        raise InputError("--cpue needs the number of pots that it is the mean of; give --pots")
    row_pots = np.ones(len(table))
    if pots:
        row_pots = table.numbers(pots, least=0, divides=True)
        if np.median(row_pots) > _MANY_POTS:
            warn_of_repeated_rows(table, pots, row_pots)
        warn_of_outliers(table, pots, row_pots, COUNT_GAP, low=False)
    years, year_of_row = np.unique(years_in(table, year), return_inverse=True)
    sampled = np.bincount(year_of_row, row_pots)
    has_pots = sampled > 0
    if not has_pots.any():
        raise InputError("no pots were sampled")
    if not has_pots.all():
        records.warnings.append(
            f"No pots were sampled in {listed(years[~has_pots])}, so there is no estimate."
        )
    if not crab_column:
        return _Observed(years[has_pots], sampled[has_pots], None)
    crab = np.bincount(year_of_row, _crab(table, crab_column, row_pots, is_mean=bool(cpue)))
    return _Observed(years[has_pots], sampled[has_pots], crab[has_pots] / sampled[has_pots])


def _crab(table: CsvTable, column: str, pots: np.ndarray, *, is_mean: bool) -> np.ndarray:
    """The crab in each row's pots."""
    values = table.numbers(column, least=0, missing=True)
    table.refuse(np.isnan(values) & (pots > 0), column, "a value is needed here")
    crab = np.nan_to_num(values) * (pots if is_mean else 1)
    per_pot = crab / np.where(pots > 0, pots, np.nan)
    warn_of_outliers(table, column, per_pot, COUNT_GAP, low=False, of=" for its pots")
    return crab


def _lifts(records: Records, file: Source | None, year: str, lifts: str) -> dict[int, float]:
    """The fleet's pot lifts by year."""
    table = records.table if file is None else records.read(file, (year, lifts))
    if file is None and not table.has(lifts):
        raise InputError(
            f"{table.file} has no column {lifts!r} with the fleet's pot lifts in the year. "
            "Name it with --lifts, or give a file of them with --effort"
        )
    lifts, years = heading(table, "pot lifts", "--lifts", lifts), years_in(table, year)
    groups = Groups(table, years)
    if file is None:
        totals = groups.shared(table.numbers(lifts, least=0, missing=True), lifts, "year")
    else:
        totals = np.array(list(summed_by(table, lifts, years).values()))
    if file is None or len(groups) == len(table):
        first_rows = table.take(groups.first.tolist())
        warn_of_far_values(first_rows, lifts, totals, years[groups.first], least=8)
    return dict(zip(years[groups.first].tolist(), totals.tolist(), strict=True))


def _spread(
    records: Records, file: Source, allometry: str | Sequence[float] | None, columns: dict[str, Any]
) -> Table:
    """The catch by size class. Its sums by year join the `columns`."""
    table = records.read(file, ("year", "lower", "upper", "proportion"))
    years, lower, upper = (
        years_in(table, "year"),
        table.numbers("lower", least=0),
        table.numbers("upper", above=0),
    )
    table.refuse_repeats(
        "lower", zip(years.tolist(), lower.tolist(), strict=True), "year and class"
    )
    shares = table.numbers(table.find("share_of_catch") or "proportion", least=0, most=1 + 1e-9)
    in_year = columns["year"][:, None] == years
    if ((totals := in_year @ shares) > 1.01).any():
        raise InputError(f"{table.file} sums to over 1 in {listed(columns['year'][totals > 1.01])}")
    if len(unmeasured := columns["year"][(totals == 0) & np.isfinite(columns["crab"])]):
        records.warnings.append(f"There is no composition for {listed(unmeasured)}, and no row.")
    crab = np.where(totals > 0, columns["crab"], np.nan)
    columns["crab_in_classes"] = crab * totals
    at_size = {"crab": np.nan_to_num(crab) @ in_year * shares}
    if allometry is not None:
        a, b = _allometry(allometry)
        kilograms = a * ((lower + upper) / 2) ** b / 1e3
        mean = np.average(kilograms, weights=shares + 1e-300)
        if not _CRAB_KILOGRAMS[0] < mean < _CRAB_KILOGRAMS[1]:
            raise InputError(f"by --allometry a crab weighs {mean:.3g} kg; it must give grams")
        at_size["tonnes"] = at_size["crab"] * kilograms / 1e3
        columns["tonnes"] = crab * (in_year @ (shares * kilograms)) / 1e3
    is_used = np.isfinite(crab) @ in_year
    rows = rows_of(year=years, lower=lower, upper=upper, **at_size)
    return Table(row for row, used in zip(rows, is_used, strict=True) if used)


def _allometry(given: str | Sequence[float]) -> tuple[float, float]:
    words = given.replace(",", " ").split() if isinstance(given, str) else list(map(str, given))
    values = [value for word in words if (value := number(word, ".")) and value > 0]
    if len(words) != 2 or len(values) != 2 or max(values) > 10:
        raise InputError(f"the allometry must be a and b, such as 0.0001445,3.28, not {given!r}")
    return values[0], values[1]


def _add_rows(
    data: DataRows, series: int | None, unit: str | None, codes: dict, columns: dict[str, Any]
) -> None:
    target = data.series("catch", series, type=CatchType.TOTAL, **codes)
    if target.use_unit(unit) == Units.NUMBERS:
        observed = columns.get("crab_in_classes", columns["crab"])
    elif "tonnes" in columns:
        observed = 1e3 * columns["tonnes"]
    else:
        raise InputError("a catch in weight needs --sizes and --allometry")
    rows = rows_of(year=columns["year"], observed=observed, cv=columns["cv"])
    usable = [row for row in rows if np.isfinite(row["observed"] + row["cv"])]
    target.add("Total catch from observed pots", usable)


def _revise_cvs(
    data: DataRows, series: int | None, codes: dict, years: np.ndarray, cv: np.ndarray
) -> None:
    """The case's own catches, with these CVs."""
    target = data.series("catch", series, type=CatchType.TOTAL, **codes)
    rows = [
        {"year": year, "observed": target.past[year]["observed"], "cv": value}
        for year, value in zip(years.tolist(), cv.tolist(), strict=True)
        if year in target.past and np.isfinite(value)
    ]
    target.add("The case's total catch, with CVs from the pots sampled", rows)
    if not rows:
        data.warnings.append(
            "No crab are counted, so there are CVs and no rows. Give --count or --cpue, or give "
            "--case for its own catches with these CVs."
        )


def _cv_figure(years: np.ndarray, cv: np.ndarray) -> bytes:
    figure, (axes,) = new_figure()
    axes.bar(years, cv, color=COLOURS[0])
    by_year(axes, "CV")
    return png(figure)

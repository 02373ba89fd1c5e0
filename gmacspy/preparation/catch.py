"""Total catch from observed pots, with CVs from how many were sampled.

    crab   = observers' mean crab a pot * the fleet's pot lifts
    weight = 250 * sampled pots / the most in any year
    cv     = sqrt(exp(1 / (2 weight)) - 1)

With a size composition, the crab are spread over its classes, and each class is weighed at its
midpoint.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.figures import estimates_figure
from gmacspy.preparation.prepared import Prepared, Shown, listed, rows_of, table_of
from gmacspy.preparation.records import Groups, Records, Source, check_range, years_in
from gmacspy.preparation.rows import DataRows, Options, opened
from gmacspy.spec.data import CatchType, Units
from gmacspy.tables.csv_cells import number
from gmacspy.tables.figures import COLOURS, by_year, new_figure, png
from gmacspy.tables.table import Table

_CRAB_KILOGRAMS = 0.02, 10.0  # a mean weight outside these has the wrong unit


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

    A row is an observed pot, or as many as its column `pots` says (`sampled_pots`, if there is
    one), with their crab in `count` (`catch`) or their mean in `cpue`. The fleet's `lifts` are in
    this file or in `effort`. Without crab, only the CVs are given. `sizes` is a `sizes.csv` of
    `prepare_sizes`, and `allometry` holds a and b of grams = a * size ** b.
    """
    check_range("the top weight", top_weight, 1e-3)
    check_range("the discard mortality", discard_mortality, 0, 1)
    if count and cpue:
        raise InputError("give --count or --cpue, not both")
    if allometry is not None and sizes is None:
        raise InputError("--allometry needs a size composition; give --sizes")
    records, data = opened(file, (year, count, cpue, pots, "catch", "sampled_pots"), options)
    table, warn = records.table, records.warnings.append
    pots = pots or table.find("sampled_pots")
    count = None if cpue else count or table.find("catch")
    if not (pots or count or cpue):
        raise InputError(
            f"{table.file} has no column catch or sampled_pots; name them with --count or --pots"
        )
    if cpue and not pots:
        raise InputError("--cpue needs the number of pots that it is the mean of; give --pots")
    row_pots = table.numbers(pots, least=0) if pots else np.ones(len(table))
    row_years = years_in(table, year)
    groups = Groups(table, row_years)
    years, sampled = row_years[groups.first], groups.sum(row_pots)
    order = np.array([each for each in np.argsort(years) if sampled[each] > 0], dtype=int)
    if not len(order):
        raise InputError("no pots were sampled")
    if (sampled == 0).any():
        warn(f"No pots were sampled in {listed(years[sampled == 0])}, so there is no estimate.")
    years, sampled = years[order], sampled[order]
    weight = top_weight * sampled / sampled.max()
    with np.errstate(over="ignore"):
        cv = cv_of_weight(weight)
    if (cv > 2).any():
        warn(f"So few pots were sampled in {listed(years[cv > 2])} that the CV is over 2.")
    columns: dict[str, Any] = {"year": years, "sampled_pots": sampled, "weight": weight, "cv": cv}
    tables: dict[str, Table] = {}
    codes = {} if discard_mortality is None else {"discard_mortality": discard_mortality}

    if column := count or cpue:
        row_crab = table.numbers(column, least=0, missing=True)
        table.refuse(np.isnan(row_crab) & (row_pots > 0), column, "a value is needed here")
        row_crab = np.nan_to_num(row_crab) * (row_pots if cpue else 1)
        columns["cpue"] = groups.sum(row_crab)[order] / sampled
        columns["pot_lifts"] = fleet = _lifts(records, groups, effort, year, lifts)[order]
        if np.isnan(fleet).any():
            warn(f"No pot lifts are given for {listed(years[np.isnan(fleet)])}, so no catch is.")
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


def _lifts(
    records: Records, groups: Groups, file: Source | None, year: str, lifts: str
) -> np.ndarray:
    """The fleet's pot lifts in each of the groups' years."""
    if file is None:
        if not records.table.has(lifts):
            raise InputError(
                f"{records.table.file} has no column {lifts!r} with the fleet's pot lifts in the "
                "year. Name it with --lifts, or give a file of them with --effort"
            )
        return groups.shared(records.table.numbers(lifts, least=0, missing=True), lifts, "year")
    fleet = records.read(file, (year, lifts))
    by_year = Groups(fleet, years_in(fleet, year))
    totals = dict(zip(by_year.keys, by_year.sum(fleet.numbers(lifts, least=0)), strict=True))
    return np.array([totals.get(key, np.nan) for key in groups.keys])


def _spread(
    records: Records, file: Source, allometry: str | Sequence[float] | None, columns: dict[str, Any]
) -> Table:
    """The catch by size class. Its sums by year join the `columns`."""
    table = records.read(file, ("year", "lower", "upper", "proportion"))
    years, lower, upper = years_in(table, "year"), table.numbers("lower"), table.numbers("upper")
    Groups(table, years, lower).refuse_repeats("lower", "year and class")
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
    if len(words) != 2 or len(values) != 2 or values[1] > 10:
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

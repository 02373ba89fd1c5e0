"""A standardised CPUE index from the records of pots, tickets or measured crab."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.options import Names, column_names, whole_number
from gmacspy.preparation.prepared import Prepared, Shown, listed
from gmacspy.preparation.records import Records, Source
from gmacspy.preparation.rows import DataRows, Options, opened
from gmacspy.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

    from gmacspy.preparation.cpue.period import Standardised
    from gmacspy.preparation.cpue.pots import Recoding

_TABLES = (
    Shown("years", "By year", "cpue is catch over effort, and the limits are two standard errors."),
    Shown(
        "terms",
        "Terms",
        "inflation, GVIF to the power 1 / (2 df), is how much the other terms multiply a term's "
        "standard errors. influence is the mean share by which it moves a year's CPUE.",
    ),
    Shown("selection", "Selection", "Each model that was scored, by CAIC, R² or AIC."),
    Shown("smooths", "AIC by each smooth's df", "With all other terms in.", is_folded=True),
    Shown("df_scan", "AIC by a spline's df", "Of year and that spline alone.", is_folded=True),
    Shown("cells", "Cells", "b is a cell's CPUE times its area's size.", is_folded=True),
    Shown("coefficients", "Coefficients", "On the log scale.", is_folded=True),
)


def prepare_cpue(
    file: Source,
    terms: Names = "",
    *,
    year: str = "year",
    count: str = "catch",
    effort: str | None = None,
    family: str = "negative-binomial",
    theta: float | None = None,
    power: float | None = None,
    select: str | None = None,
    force: Names = (),
    pearson: bool = False,
    trim: Mapping[str, float] | Names = (),
    recode: "Mapping[str, Recoding] | Names" = (),
    core: str | None = None,
    trip: str | None = None,
    core_trips: int = 5,
    core_years: int = 3,
    periods: Sequence[tuple[int, int] | str] | str = (),
    sum_by: Names = (),
    pot: Names = (),
    raised_by: str | None = None,
    count_if: Names = (),
    area: str | None = None,
    areas: Source | None = None,
    least_pots: int = 10,
    random: Names = (),
    seed: int = 1,
    series: int | Sequence[int] = (),
    progress: Callable[[str], None] = lambda line: None,
    **options: Unpack[Options],
) -> Prepared:
    """An index for each period, from a GLM of year and those of the `terms` that are selected.

    Parameters
    ----------
    file
        The pots or landings: a CSV file, a workbook, or columns by name such as a DataFrame.
    terms
        The terms on offer beside year, as in "month + block + ns(depth,4) + s(soak)".
    year, count, effort
        The columns of the year, the catch, and the effort whose logarithm is the offset.
    family
        The errors: "negative-binomial", "tweedie" or "lognormal".
    theta, power
        A value at which to hold the negative binomial's theta, or the Tweedie's power. By default
        they are estimated.
    select
        How terms are selected: "caic-r2", "aic" or "none". The default is the first, or "none" if
        there are random intercepts.
    force
        Terms that are in whatever the selection says.
    pearson
        Whether to multiply the negative binomial's variances by the Pearson dispersion.
    trim
        The share of rows to drop at each end of a column, as "soak=0.05" or {"soak": 0.05}.
    recode
        Levels to join or drop, as "gear:9=5,1=" or {"gear": {9: 5, 1: None}}; or a file of them.
    core, trip
        The column of the vessel, to keep only core vessels; and that of the trip, without which
        each row is one.
    core_trips, core_years
        A core vessel made at least so many trips a year, in at least so many years.
    periods
        Spans of years that each have an index of their own, as "1995-2004" or (1995, 2004).
    sum_by
        Columns in which the rows of one landing agree. Their catch and effort are summed.
    pot
        Columns that tell the pots apart, where a row is a measured crab.
    raised_by, count_if
        For such rows: the column of the sampling factor, and conditions such as "size>135".
    area, areas
        The column of the area, for a year-by-area index; and a table of each area's size.
    least_pots
        A year and area with fewer rows is filled as a gap.
    random
        Groups that have random intercepts, as in "block,string".
    seed
        The random seed of the quantile residuals.
    series
        The number of each period's index series in the data file.
    progress
        Called with a line of text at each step.
    **options
        `keep` holds conditions that choose rows, such as "year>=2005". `case`, `fleet`, `season`,
        `sex` and `maturity` say where the rows belong. `sheet`, `decimal` and `encoding` say how to
        read.

    Returns
    -------
    Prepared
        `tables["index"]` has the index by year, with the standard error of its logarithm and its
        CV. `summary["periods"]` has each period's model. If a fit failed, `problems` says why.
    """
    if absent := [name for name in ("statsmodels", "formulaic", "pandas") if not _has(name)]:
        raise InputError(
            f'prepare cpue needs {listed(absent)}. Install with: pip install "gmacspy[prepare]"'
        )
    from gmacspy.preparation.cpue.method import Method
    from gmacspy.preparation.cpue.period import Standardised
    from gmacspy.preparation.cpue.pots import Screening, periods_of, recodings, screened, trims
    from gmacspy.preparation.cpue.terms import Variable, factors, parse, parse_groups

    (offered, offered_groups), (forced, forced_groups) = parse(terms), parse(force)
    groups = [*offered_groups, *forced_groups, *parse_groups(random)]
    if areas is not None:
        area = area or "block"
    method = Method(
        year=factors(year),
        offered=offered,
        forced=forced,
        random=groups,
        family=family,
        theta=theta,
        power=power,
        select=select or ("none" if groups else "caic-r2"),
        pearson=bool(pearson),
        area=Variable(area) if area else None,
        least_pots=whole_number("--least-pots", least_pots, 0),
        seed=whole_number("the seed", seed, 0, math.inf),
    )
    screening = Screening(
        year=year,
        count=str(count),
        effort=effort,
        is_whole=family == "negative-binomial",
        pot=column_names(pot),
        sum_by=column_names(sum_by),
        raised_by=raised_by,
        count_if=count_if,
        recode=recodings(recode),
        core=core,
        trip=trip,
        core_trips=whole_number("--core-trips", core_trips, 0),
        core_years=whole_number("--core-years", core_years, 0),
        trim=trims(trim),
    )
    spans = periods_of(periods)
    numbers = _series_numbers(series, len(spans) or 1)

    expected = [screening.count, effort, *(variable.column for variable in method.variables)]
    records, data = opened(file, expected, options)
    screening = screening.found_in(records.table)
    method = method.found_in(records, screening, areas)
    pots, limits = screened(records, method.variables, screening)
    indices = [
        Standardised(records, part, method, progress) for part in _by_period(records, pots, spans)
    ]
    summary = {
        "family": family,
        "count": count,
        "effort": effort,
        **method.summary(),
        "recoded": list(screening.recode),
        "core": core and {"column": core, "trip": trip, "trips": core_trips, "years": core_years},
        "trim": limits,
        "seed": seed,
    }
    return _gathered(records, data, indices, numbers, summary)


def _series_numbers(series: int | Sequence[int], periods: int) -> list[int]:
    numbers = [whole_number("the series", each, 1) for each in np.atleast_1d(series).tolist()]
    if numbers and not len(set(numbers)) == len(numbers) == periods:
        raise InputError("each period is its own series; give --series once for each")
    return numbers


def _by_period(
    records: Records, pots: "pd.DataFrame", spans: Sequence[tuple[int, int]]
) -> list["pd.DataFrame"]:
    if not spans:
        return [pots]
    parts = [pots[pots["year"].between(*span)] for span in spans]
    if any(part.empty for part in parts):
        years = listed(sorted(set(pots["year"])), 60)
        raise InputError(f"a period has no rows; the years are {years}")
    others = pots.drop([label for part in parts for label in part.index])
    records.drop(others["row"].to_numpy(), "a year outside the periods")
    return parts


def _has(package: str) -> bool:
    try:
        return find_spec(package) is not None
    except ImportError:
        return False


def _gathered(
    records: Records,
    data: DataRows,
    periods: Sequence["Standardised"],
    series: Sequence[int],
    summary: dict[str, Any],
) -> Prepared:
    """The periods' results as one. With several, their tables and messages name the period."""
    from gmacspy.preparation.cpue.figures import index_figure

    is_split = len(periods) > 1
    tables: dict[str, list[Mapping[str, Any]]] = {}
    draw = partial(index_figure, [Table(period.tables["years"]) for period in periods])
    caption = "Bars are two standard errors. Each period's geometric mean is 1."
    page = [Shown("index", "Nominal and standardised indices", caption, draw)]
    problems, findings = [], []
    for number, period in enumerate(periods):
        name, prefix = period.name, f"{period.name}: " if is_split else ""
        for key, rows in period.tables.items():
            tables.setdefault(key, []).extend(
                {"period": name, **r} if is_split else r for r in rows
            )
        for part in period.page:
            named = part._replace(name=f"{part.name}_{name}", title=f"{part.title}, {name}")
            page.append(named if is_split else part)
        records.warnings += [prefix + warning for warning in period.warnings]
        problems += [prefix + problem for problem in period.problems]
        findings.append(_finding(period))
        if series:
            _add_rows(data, period, series[number])
        else:  # a case's own series are found by their codes
            _add_rows(data, period, number + 1 if is_split and not data.case else None)
    if is_split and not series:
        records.warnings.append("Each period is its own series; number them with --series.")
    columns = ("year", "index", "se_log", "cv")
    index = [{name: row[name] for name in columns} for row in tables["years"]]
    return records.prepared(
        "cpue",
        "Standardised CPUE",
        summary=summary | {"periods": [period.summary for period in periods]},
        tables={"index": Table(sorted(index, key=lambda row: row["year"]))}
        | {name: Table(rows) for name, rows in tables.items()},
        findings=findings,
        page=[*page, *_TABLES],
        files={} if problems else data.files(),
        problems=problems,
    )


def _finding(period: "Standardised") -> str:
    summary = period.summary
    random = summary.get("variances", {})
    figures = [f"{summary['rows']:,} rows"]
    for name in ("theta", "power", "dispersion", "sigma"):
        if summary.get(name):
            figures.append(f"{name} {summary[name]:.4g}")
    if "r2" in summary:
        figures.append(f"R² {summary['r2']:.3f}")
    figures += [f"variance of {name} {variance:.3g}" for name, variance in random.items()]
    terms = summary["terms"] + "".join(f" + (1|{name})" for name in random)
    return f"{period.name}: {terms} ({', '.join(figures)})."


def _add_rows(data: DataRows, period: "Standardised", number: int | None) -> None:
    rows = [
        {"year": row["year"], "observed": row["index"], "cv": row["cv"]}
        for row in period.tables["years"]
    ]
    target = data.series("index", number)
    if others := sorted(set(target.past) - {row["year"] for row in rows}):
        data.warnings.append(
            f"The case's series also has {listed(others)}. This index has a scale of its own, so "
            "take those rows out, or give it a series of its own."
        )
    target.add(f"Standardised CPUE, {period.name}", rows)

"""A standardised CPUE index from the records of pots, tickets or measured crab."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Unpack

from gmacspy.errors import InputError
from gmacspy.preparation.prepared import Prepared, Shown, listed
from gmacspy.preparation.records import (
    EACH_ROW,
    Groups,
    Names,
    Records,
    Source,
    check_choice,
    check_range,
    column_names,
    level_key,
)
from gmacspy.preparation.rows import DataRows, Options, opened
from gmacspy.tables.table import Table

if TYPE_CHECKING:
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

    The options are those of `gmacspy prepare cpue`. `trim` and `recode` may also be mappings, as in
    `trim={"soak": 0.05}` and `recode={"gear": {9: 5, 1: None}}`. `tables["index"]` has the result.
    """
    if absent := [name for name in ("statsmodels", "formulaic", "pandas") if not _has(name)]:
        raise InputError(
            f'prepare cpue needs {listed(absent)}. Install with: pip install "gmacspy[prepare]"'
        )
    from gmacspy.preparation.cpue import pots as screen
    from gmacspy.preparation.cpue.period import Method, Standardised
    from gmacspy.preparation.cpue.terms import (
        GlmTerm,
        Variable,
        factors,
        parse,
        parse_groups,
        settled,
    )

    (offered, groups), (forced, forced_groups) = parse(terms), parse(force)
    groups += [*forced_groups, *parse_groups(random)]
    select = select or ("none" if groups else "caic-r2")
    area = area or ("block" if areas is not None else None)
    is_lognormal = family == "lognormal"
    check_choice("the family", family, ("negative-binomial", "lognormal"))
    check_choice("the selection", select, ("caic-r2", "aic", "none"))
    check_range("theta", theta, 1e-3, 1e6)
    check_range("the seed", seed, 0)
    for is_wrong, message in (
        (is_lognormal and theta, "--theta is for the negative binomial, not the lognormal"),
        (pearson and (is_lognormal or groups), "--pearson is for the negative binomial GLM alone"),
        (area and groups, "the year-by-area index takes no random intercepts"),
        (pot and sum_by, "give --pot for rows of crab, or --sum-by for rows of landings, not both"),
        (not pot and (raised_by or count_if or count == EACH_ROW), "rows of crab need --pot"),
        (not core and (trip or (core_trips, core_years) != (5, 3)), "name the vessels with --core"),
        (not area and least_pots != 10, "--least-pots is for the year-by-area index; give --area"),
    ):
        if is_wrong:
            raise InputError(message)
    spans, shares, recodings = (
        screen.periods_of(periods),
        screen.trims(trim),
        screen.recodings(recode),
    )
    numbers = [series] if isinstance(series, int) else list(series)
    if numbers and not len(set(numbers)) == len(numbers) == max(len(spans), 1):
        raise InputError("each period is its own series; give --series once for each")

    named = [v.column for term in (*offered, *forced) for v in term.variables]
    records, data = opened(file, (year, count, effort, *named), options)
    table = records.table

    def own(name: str) -> str:
        return table.columns[table.position(name)]

    screening = screen.Screening(
        year=own(year),
        count=count,
        effort=effort,
        is_whole=not is_lognormal,
        pot=column_names(pot),
        sum_by=column_names(sum_by),
        raised_by=raised_by,
        count_if=count_if,
        recode={own(name): each for name, each in recodings.items()},
        core=core and own(core),
        trip=trip and own(trip),
        core_trips=core_trips,
        core_years=core_years,
        trim={own(name): share for name, share in shares.items()},
    )
    bare = {own(v.column) for term in (*offered, *forced) for v in term.variables if not v.kind}
    by_area = Variable(own(area)) if area else None
    always = [factors(own(year)), *([GlmTerm((by_area,))] if by_area else [])]
    offered, forced, groups = (
        settled(each, table, list(screening.recode)) for each in (offered, forced, groups)
    )
    method = Method(
        year=always[0],
        offered=[term for term in offered if term not in always],
        forced=[term for term in forced if term not in always],
        random=groups,
        is_lognormal=is_lognormal,
        theta=theta,
        select=select,
        pearson=pearson,
        area=by_area,
        area_sizes=None if areas is None else _area_sizes(records, areas, str(area)),
        least_pots=least_pots,
        seed=seed,
    )
    if both := [term.name for term in groups if term in (*always, *offered, *forced)]:
        raise InputError(f"{listed(both)} can't be both a fixed term and a random intercept")
    variables = [v for term in (*always, *offered, *forced, *groups) for v in term.variables]
    if table.has(count) and any(variable.column == own(count) for variable in variables):
        raise InputError(f"{count} is the catch, so it can't be a term too")
    for variable in variables:
        name = variable.column
        is_guessed = name in bare and variable.kind == "factor" and name not in screening.recode
        if is_guessed and (name in screening.trim or screen.seems_a_measure(table, name)):
            records.warnings.append(
                f"{name} is taken as a factor. If it is a measure write ns({name},3) or "
                f"linear({name}), and if not, factor({name})."
            )
    if not effort and table.has("effort"):
        records.warnings.append("The column effort is not used; give --effort effort to use it.")

    pots, limits = screen.screened(records, variables, screening)
    parts = [pots[pots["year"].between(*span)] for span in spans] or [pots]
    if any(part.empty for part in parts):
        raise InputError(
            f"a period has no rows; the years are {listed(sorted(set(pots['year'])), 60)}"
        )
    if spans:
        others = pots.drop([label for part in parts for label in part.index])
        records.drop(others["row"].to_numpy(), "a year outside the periods")
    found = [Standardised(records, part, method, progress) for part in parts]
    summary = {
        "family": family,
        "count": count,
        "effort": effort,
        "offered": [term.name for term in method.offered],
        "forced": [term.name for term in method.forced],
        "random": [term.name for term in groups],
        "area": area,
        "select": select,
        "theta_is_given": theta is not None,
        "pearson": pearson,
        "recoded": list(screening.recode),
        "core": core and {"column": core, "trip": trip, "trips": core_trips, "years": core_years},
        "trim": limits,
        "seed": seed,
    }
    return _gathered(records, data, found, numbers, summary)


def _has(package: str) -> bool:
    try:
        return find_spec(package) is not None
    except ImportError:
        return False


def _area_sizes(records: Records, source: Source, area: str) -> dict[str, float]:
    table = records.read(source, (area, "cells"))
    others = [
        name for name in table.columns if name and table.position(name) != table.position(area)
    ]
    size = others[0] if len(others) == 1 else "cells"
    names = [level_key(name) for name in table.labels(area)]
    Groups(table, names).refuse_repeats(area, "area")
    return dict(zip(names, table.numbers(size, above=0).tolist(), strict=True))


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
        name, prefix = period.name, f"{period.name}: " * is_split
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
        known = series[number] if series else number + 1 if is_split and not data.case else None
        _add_rows(data, period, known)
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
    figures += [f"{n} {summary[n]:.4g}" for n in ("theta", "sigma") if summary.get(n)]
    figures += [f"R² {summary['r2']:.3f}"] if "r2" in summary else []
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

"""Read the projection file."""

from typing import Any

from gmacspy.formats.cursor import Cursor
from gmacspy.spec.data import Dimensions
from gmacspy.spec.projection import (
    Averaging,
    ControlRule,
    Economics,
    FutureRecruitment,
    Projection,
    RecruitmentModel,
    Span,
)
from gmacspy.spec.versions import ProjectionLayout


def read_projection(cursor: Cursor, dimensions: Dimensions, layout: ProjectionLayout) -> Projection:
    where, compute_msy = cursor.ahead, cursor.flag("the MSY flag")
    compute_mey = layout.economics_flag and cursor.flag("the MEY flag")
    fixed = cursor.integers("the flags for fleets whose F is fixed", len(dimensions.fleets), 0, 1)
    projection = Projection(
        where=where,
        compute_msy=compute_msy,
        is_bycatch=tuple(map(bool, fixed)),
        reference=_read_averaging(cursor, dimensions, "reference points", dimensions.last_year),
        rule=_read_rule(cursor),
        yield_curve=cursor.flag("the yield curve flag"),
        last_year=cursor.integer("the last year of projections", dimensions.last_year, 9999),
        **_read_strategies(cursor, layout),
        bycatch=cursor.flag("the bycatch flag"),
        replicates=cursor.integer("the replicates for each draw", 0),
        fixed_bmsy=cursor.number("the fixed B_MSY"),
        **_read_future(cursor, dimensions),
        recruitment=RecruitmentModel(
            where=cursor.ahead,
            type=cursor.code("the stock-recruitment option", FutureRecruitment),
            lag=cursor.integer("the age at recruitment", 0),
            years=_read_span(cursor, dimensions, "resampled recruitment", {}),
            mean=cursor.number("the mean recruitment"),
            sigma=cursor.number("sigma R", 0),
            autocorrelation=cursor.number("recruitment's autocorrelation", -1, 1),
            first_deviation=cursor.number("the first recruitment deviation"),
        ),
        apply_rule=cursor.flag("the flag that applies the control rule"),
        apply_state_strategy=layout.strategy_list
        and cursor.flag("the flag that applies the state strategy"),
        state_parameters=cursor.numbers(
            "a state strategy parameter",
            cursor.count("the number of state strategy parameters") if layout.strategy_list else 2,
        ),
        economics=_read_economics(cursor, dimensions, compute_mey, layout.economics_always),
        draw_limit=cursor.integer("the number of draws to stop after"),
        full_diagnostics=cursor.flag("the diagnostics flag"),
    )
    cursor.end_mark()
    return projection


def _read_strategies(cursor: Cursor, layout: ProjectionLayout) -> dict[str, Any]:
    kind = cursor.integer("the projection type", 1, 3) if layout.strategy_list else 1
    if layout.strategy_list:
        levels = cursor.numbers("a strategy's F", cursor.count("the number of strategies"), 0)
    else:
        count = cursor.integer("the number of strategies", 0, 1000)
        low, high = cursor.vector("the range of the strategies' F", 2, 0)
        levels = tuple(low + (high - low) * n / max(count - 1, 1) for n in range(count))
    return {"relative_f": kind == 2, "shares_of_f_msy": kind == 3, "strategies": levels}


def _read_future(cursor: Cursor, dimensions: Dimensions) -> dict[str, Any]:
    """A negative year asks for each projected year's own M, growth or selectivity."""
    negative: set[str] = set()
    future = _read_averaging(cursor, dimensions, "projections", dimensions.first_year, negative)
    return {
        "future": future,
        "yearly_mortality": "natural mortality" in negative,
        "yearly_growth": "the year of growth" in negative,
        "yearly_selectivity": "selectivity" in negative,
    }


def _read_economics(
    cursor: Cursor, dimensions: Dimensions, wanted: bool, always: bool
) -> Economics | None:
    if not (wanted or always):
        return None
    fleets = len(dimensions.fleets)
    economics = Economics(
        where=cursor.ahead,
        prices=cursor.vector("the prices by size class", dimensions.classes),
        days_per_f=cursor.vector("the days for a unit of F by fleet", fleets, 0),
        cost_per_day=cursor.vector("the cost of a day by fleet", fleets, 0),
        recruitment=cursor.code("the stock-recruitment option for MEY", FutureRecruitment),
    )
    return economics if wanted else None


def _read_year(cursor: Cursor, name: str, years: range, codes: dict[int, int]) -> int:
    value = cursor.integer(name)
    if (year := codes.get(value, value)) not in years:
        cursor.refuse(cursor.wrong(name, f"from {years[0]} to {years[-1]}"))
        return years[0]
    return year


def _read_span(cursor: Cursor, dimensions: Dimensions, name: str, codes: dict[int, int]) -> Span:
    first = _read_year(cursor, f"the first year of {name}", dimensions.years, codes)
    return _read_end(cursor, dimensions, name, first)


def _read_end(cursor: Cursor, dimensions: Dimensions, name: str, first: int) -> Span:
    last = dimensions.last_year
    years = range(first, last + 1)
    return Span(first, _read_year(cursor, f"the last year of {name}", years, {0: last}))


def _read_averaging(
    cursor: Cursor, dimensions: Dimensions, use: str, zero: int, negative: set[str] | None = None
) -> Averaging:
    """`zero` is what a first year of 0 means for M, season shares and selectivity.

    Given `negative`, the years of M, growth and selectivity may be so, and it collects their names.
    """
    start, years = dimensions.first_year, dimensions.years

    def span(name: str, codes: dict[int, int]) -> Span:
        return _read_span(cursor, dimensions, f"{name} for {use}", codes)

    def signed(name: str, label: str, zero: int) -> int:
        if negative is None:
            return _read_year(cursor, f"{label} for {use}", years, {0: zero})
        value = cursor.integer(f"{label} for {use}")
        if value < 0:
            negative.add(name)
        if (year := abs(value) or zero) not in years:
            raise cursor.wrong(f"{label} for {use}", f"from {years[0]} to {years[-1]}")
        return year

    def signed_span(name: str) -> Span:
        first = signed(name, f"the first year of {name}", zero)
        return _read_end(cursor, dimensions, f"{name} for {use}", first)

    def one_year(name: str) -> Span:
        year = signed(name, name, dimensions.last_year)
        return Span(year, year)

    return Averaging(
        recruitment=span("mean recruitment", {0: start, -1: start + 1}),
        sex_ratio=span("the sex ratio", {0: start}),
        fishing=span("mean F", {0: start}),
        mortality=signed_span("natural mortality"),
        season_shares=span("season shares", {0: zero}),
        growth=one_year("the year of growth"),
        selectivity=signed_span("selectivity"),
    )


def _read_rule(cursor: Cursor) -> ControlRule:
    return ControlRule(
        where=cursor.ahead,
        target_spr=cursor.number("the target SPR", 0.001, 0.999),
        tier=cursor.integer("the tier", 3, 4),
        alpha=cursor.number("alpha", 0, 0.999),
        beta=cursor.number("beta", 0, 1),
        gamma=cursor.number("gamma", 0),
        buffer=cursor.number("the ABC's share of the OFL", 0, 1),
    )

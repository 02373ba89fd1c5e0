"""Read the projection file."""

from gmacspy.formats.cursor import Cursor
from gmacspy.spec.data import Dimensions
from gmacspy.spec.projection import (
    Averaging,
    ControlRule,
    FutureRecruitment,
    Projection,
    RecruitmentModel,
    Span,
)


def read_projection(cursor: Cursor, dimensions: Dimensions) -> Projection:
    fixed = "the flags for fleets whose F is fixed"
    projection = Projection(
        where=cursor.ahead,
        compute_msy=cursor.flag("the MSY flag"),
        is_bycatch=tuple(cursor.flag(fixed) for _ in dimensions.fleets),
        reference=_read_averaging(cursor, dimensions, "reference points", dimensions.last_year),
        rule=_read_rule(cursor),
        yield_curve=cursor.flag("the yield curve flag"),
        last_year=cursor.integer("the last year of projections", dimensions.last_year, 9999),
        relative_f=cursor.integer("the projection type", 1, 2) == 2,
        strategies=cursor.numbers("a strategy's F", cursor.count("the number of strategies"), 0),
        bycatch=cursor.flag("the bycatch flag"),
        replicates=cursor.integer("the replicates for each draw", 0),
        fixed_bmsy=cursor.number("the fixed B_MSY"),
        future=_read_averaging(cursor, dimensions, "projections", dimensions.first_year),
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
        apply_state_strategy=cursor.flag("the flag that applies the state strategy"),
        state_parameters=cursor.numbers(
            "a state strategy parameter", cursor.count("the number of state strategy parameters")
        ),
        draw_limit=cursor.integer("the number of draws to stop after"),
        full_diagnostics=cursor.flag("the diagnostics flag"),
    )
    cursor.end_mark()
    return projection


def _read_year(cursor: Cursor, name: str, years: range, codes: dict[int, int]) -> int:
    value = cursor.integer(name)
    if (year := codes.get(value, value)) not in years:
        raise cursor.wrong(name, f"from {years[0]} to {years[-1]}")
    return year


def _read_span(cursor: Cursor, dimensions: Dimensions, name: str, codes: dict[int, int]) -> Span:
    last = dimensions.last_year
    first = _read_year(cursor, f"the first year of {name}", dimensions.years, codes)
    years = range(first, last + 1)
    return Span(first, _read_year(cursor, f"the last year of {name}", years, {0: last}))


def _read_averaging(cursor: Cursor, dimensions: Dimensions, use: str, zero: int) -> Averaging:
    """`zero` is what a first year of 0 means for M, season shares and selectivity."""
    start = dimensions.first_year

    def span(name: str, codes: dict[int, int]) -> Span:
        return _read_span(cursor, dimensions, f"{name} for {use}", codes)

    def one_year(name: str) -> Span:
        year = _read_year(cursor, f"{name} for {use}", dimensions.years, {0: dimensions.last_year})
        return Span(year, year)

    return Averaging(
        recruitment=span("mean recruitment", {0: start, -1: start + 1}),
        sex_ratio=span("the sex ratio", {0: start}),
        fishing=span("mean F", {0: start}),
        mortality=span("natural mortality", {0: zero}),
        season_shares=span("season shares", {0: zero}),
        growth=one_year("the year of growth"),
        selectivity=span("selectivity", {0: zero}),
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

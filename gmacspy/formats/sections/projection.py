"""The projection file: its years, whose zeros and signs are codes, and its strategies."""

from dataclasses import replace
from typing import Any

from gmacspy.formats.cursor import Cursor
from gmacspy.formats.layout import Scope, read, reads, writes
from gmacspy.formats.sheet import Sheet
from gmacspy.spec.data import Dimensions
from gmacspy.spec.projection import Averaging, Economics, FutureRecruitment, Projection, Span
from gmacspy.spec.versions import ProjectionLayout

_YEARLY = ("mortality", "growth", "selectivity")  # each projected year can have its own


def read_projection(
    cursor: Cursor, dimensions: Dimensions, layout: ProjectionLayout, years: int | None = None
) -> Projection:
    """`years` are those to project, if `gmacs.dat` states them in place of this file."""
    scope = Scope(dimensions=dimensions, layout=layout, outlined=years is not None)
    return read("Projection", cursor, scope, last_year=dimensions.last_year + (years or 0))


@reads("Projection")
def _from_codes(
    scope: Scope, future: Averaging, strategy_type: int, compute_mey: bool
) -> dict[str, Any]:
    yearly = [name for name in _YEARLY if getattr(future, name).first < 0]
    values: dict[str, Any] = {f"yearly_{name}": True for name in yearly}
    if not scope["strategy_list"]:
        (low, high), count = scope["f_range"], scope["len(strategies)"]
        steps = max(count - 1, 1)
        values["strategies"] = tuple(low + (high - low) * n / steps for n in range(count))
    return values | {
        "future": _negated(future, yearly),
        "relative_f": strategy_type == 2,
        "shares_of_f_msy": strategy_type == 3,
        "economics": scope["economics"] if compute_mey else None,
    }


@writes("Projection")
def _as_codes(scope: Scope, dimensions: Dimensions, economics: Economics | None) -> dict[str, Any]:
    yearly = [name for name in _YEARLY if scope[f"yearly_{name}"]]
    by_fleet = (0.0,) * len(dimensions.fleets)
    unused = Economics(
        prices=(0.0,) * dimensions.classes,
        days_per_f=by_fleet,
        cost_per_day=by_fleet,
        recruitment=FutureRecruitment.MEAN,
    )
    return {
        "is_yearly": yearly,
        "future": _negated(scope["future"], yearly),
        "strategy_type": 3 if scope["shares_of_f_msy"] else 1 + scope["relative_f"],
        "compute_mey": economics is not None,
        "economics": economics or unused,
    }


def _negated(averaging: Averaging, names: list[str]) -> Averaging:
    spans: dict[str, Span] = {name: getattr(averaging, name) for name in names}
    return replace(averaging, **{name: Span(-s.first, s.last) for name, s in spans.items()})


def _coded_year(cursor: Cursor, name: str, years: range, codes: dict[int, int]) -> int:
    value = cursor.integer(name)
    if (year := codes.get(value, value)) not in years:
        cursor.refuse(cursor.wrong(name, f"from {years[0]} to {years[-1]}"))
        return years[0]
    return year


def _first_year(cursor: Cursor, name: str, field: str, purpose: str, scope: Scope) -> int:
    """Negative if each projected year is to have its own values."""
    years, is_future = scope["years"], purpose == "projections"
    recent = years[0] if is_future and field != "growth" else years[-1]
    codes = {
        "recruitment": {0: years[0], -1: years[1]},
        "sex_ratio": {0: years[0]},
        "fishing": {0: years[0]},
        "years": {},
    }.get(field, {0: recent})
    if codes and scope["zero_is_last_year"]:
        codes = {0: years[-1]}
    if not (is_future and field in _YEARLY):
        return _coded_year(cursor, name, years, codes)
    if abs(year := cursor.integer(name) or codes[0]) not in years:
        raise cursor.wrong(name, f"from {years[0]} to {years[-1]}")
    return year


@reads("span")
def _read_span(cursor: Cursor, field: str, label: str, purpose: str, scope: Scope) -> Span:
    """A first and a last year of the model. A last year of 0 is the model's last."""
    name, last = f"{label} for {purpose}" if purpose else label, scope["years"][-1]
    first = _first_year(cursor, f"the first year of {name}", field, purpose, scope)
    years = range(abs(first), last + 1)
    return Span(first, _coded_year(cursor, f"the last year of {name}", years, {0: last}))


@writes("span")
def _write_span(sheet: Sheet, label: str, value: Span) -> None:
    sheet.row((value.first, value.last), f"first and last year of {label}")


@reads("year")
def _read_year(cursor: Cursor, field: str, label: str, purpose: str, scope: Scope) -> Span:
    """A year of the model, or 0 for its last."""
    year = _first_year(cursor, f"{label} for {purpose}", field, purpose, scope)
    return Span(year, abs(year))


@writes("year")
def _write_year(sheet: Sheet, label: str, value: Span) -> None:
    sheet.value(value.first, label.removeprefix("the "))

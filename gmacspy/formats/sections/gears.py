"""Selectivity and retention: a column of switches for each fleet, then the curves' parameters."""

from collections.abc import Callable
from dataclasses import replace

from gmacspy.errors import InputError, Location, unsupported
from gmacspy.formats.cursor import Cursor, describe
from gmacspy.formats.layout import Scope, read, reads, write, writes
from gmacspy.formats.sections.parameters import CURVE_WALKS, GROWTH_WALKS, read_table, write_table
from gmacspy.formats.sheet import Sheet
from gmacspy.spec.control import CURVE_PARAMETERS, SPLINES, Curve, CurveType, Gear
from gmacspy.spec.data import Dimensions, Sex
from gmacspy.spec.versions import ControlLayout

_WITHOUT_PARAMETERS = (CurveType.MIRROR, CurveType.ZERO, CurveType.ONE, CurveType.GIVEN)
_SWAPPED = {CurveType.ZERO: CurveType.ONE, CurveType.ONE: CurveType.ZERO}
_KINDS = ("selectivity", "retention")
_Curves = list[list[Curve]]  # by sex and fleet


def _with_walks(scope: Scope) -> Scope:
    return scope.including(walks=CURVE_WALKS if scope["zero_before_one"] else GROWTH_WALKS)


@reads("curve_types")
def _read_types(cursor: Cursor, label: str, scope: Scope) -> _Curves:
    """A row that flags the fleets whose curves differ by sex, then for each sex a row with each
    fleet's type of curve. Type -n mirrors fleet n."""
    fleets, layout = len(scope["fleets"]), scope["layout"]
    specific = cursor.integers(f"the flags for sex-specific {label}", fleets, 0, 1)
    rows = []
    for sex in range(scope["sexes"]):
        where = cursor.ahead
        codes = cursor.integers(f"the {label} types", fleets, -fleets, max(CurveType))
        own = [sex == 0 or bool(flag) for flag in specific]
        rows.append([curve_form(label, codes[k], k, own[k], where, layout) for k in range(fleets)])
    return rows


@writes("curve_types")
def _write_types(sheet: Sheet, label: str, value: _Curves, scope: Scope) -> None:
    swapped = {} if scope["zero_before_one"] else _SWAPPED
    own = (len(pair) > 1 and not pair[1].as_males for pair in zip(*value, strict=True))
    sheet.row(own, f"{label} differs by sex")
    for sex, row in zip(("males", "females"), value, strict=False):
        codes = (-curve.mirror or swapped.get(curve.type, curve.type) for curve in row)
        sheet.row(codes, f"{label} of {sex}: type")


@reads("gears")
def _read_gears(cursor: Cursor, scope: Scope, dimensions: Dimensions) -> tuple[Gear, ...]:
    """CurveSwitches; then a table of parameters for each selectivity, by sex and within that by
    fleet, and for each retention; then for each given curve (type 11) a row for each year and the
    year after the last."""
    fleets, classes = len(dimensions.fleets), dimensions.classes
    rows = read("CurveSwitches", cursor, scope)
    selectivity, retention, extra = rows["selectivity"], rows["retention"], rows["extra"]
    cells = [(sex, fleet) for sex in range(dimensions.sexes) for fleet in range(fleets)]
    for h, k in cells:
        unit_class = classes if rows["last_is_one"][h][k] else rows["unit_class"][h][k]
        selectivity[h][k] = replace(selectivity[h][k], extra=extra[h][k], unit_class=unit_class)
        retention[h][k] = replace(
            retention[h][k],
            extra=rows["retention_extra"][h][k],
            has_asymptote=rows["has_asymptote"][h][k],
        )
    tables = [(kind, rows[kind], h, k) for kind in _KINDS for h, k in cells]
    for kind, curves, h, k in tables:
        name = f"{Sex(h + 1).name.lower()} {kind} of {dimensions.fleets[k]}"
        count = parameter_count(curves[h][k], name, classes, extra[h][k])
        parameters = read_table(cursor, _with_walks(scope), name, count)
        curves[h][k] = replace(curves[h][k], parameters=parameters)
    for kind, curves, h, k in tables:
        if curves[h][k].type == CurveType.GIVEN:
            given = cursor.matrix(f"a given {kind}", len(dimensions.years) + 1, classes)
            curves[h][k] = replace(curves[h][k], given=given)
    return tuple(
        Gear(
            selectivity=tuple(row[k] for row in selectivity),
            retention=tuple(row[k] for row in retention),
            retains=tuple(row[k] for row in rows["retains"]),
            within=rows["within"][k],
        )
        for k in range(fleets)
    )


@writes("gears")
def _write_gears(
    sheet: Sheet, scope: Scope, dimensions: Dimensions, value: tuple[Gear, ...]
) -> None:
    def by_sex(name: str) -> list:
        return list(zip(*(getattr(gear, name) for gear in value), strict=False))

    def switch(kind: str, of: Callable[[Curve], int]) -> list:
        return [map(of, row) for row in by_sex(kind)[:2]]

    swapped = {} if scope["zero_before_one"] else _SWAPPED
    types = (f"{swapped.get(kind, kind):d} {describe(kind)}" for kind in CurveType if kind >= 0)
    sheet.note(f"type: -n mirrors fleet n, {', '.join(types)}")
    rows = {name: by_sex(name) for name in (*_KINDS, "retains")} | {
        "within": [gear.within for gear in value],
        "extra": switch("selectivity", lambda curve: curve.extra),
        "last_is_one": switch("selectivity", lambda _: 0),
        "unit_class": switch("selectivity", lambda curve: curve.unit_class),
        "retention_extra": switch("retention", lambda curve: curve.extra),
        "has_asymptote": switch("retention", lambda curve: curve.has_asymptote),
    }
    write("CurveSwitches", sheet, scope, rows)
    named = [
        (f"{fleet}: {kind} of {sex}", curve)
        for kind in _KINDS
        for sex, row in zip(("males", "females"), rows[kind], strict=False)
        for fleet, curve in zip(dimensions.fleets, row, strict=False)
    ]
    for name, curve in named:
        if curve.parameters:
            sheet.note(name)
            write_table(sheet, _with_walks(scope), curve.parameters)
    for name, curve in named:
        if curve.given:
            sheet.note(name)
            sheet.rows(curve.given, range(dimensions.first_year, dimensions.last_year + 2))


def curve_form(
    name: str, code: int, fleet: int, own: bool, where: Location, layout: ControlLayout
) -> Curve:
    """Females take the males' curve, unless they have their own or a type without parameters."""
    if -code > fleet:
        raise unsupported(f"{name} that mirrors its own or a later fleet ({code})", where)
    kind = CurveType(max(code, -1))
    if not layout.zero_before_one:
        kind = _SWAPPED.get(kind, kind)
    as_males = not own and kind not in _WITHOUT_PARAMETERS
    return Curve(where=where, type=kind, mirror=max(-code, 0), as_males=as_males)


def parameter_count(curve: Curve, name: str, classes: int, selectivity_extra: int) -> int:
    if curve.as_males:
        return 0
    by_extra = {CurveType.FIRST_CLASSES: curve.extra, CurveType.DECLINING_LOGISTIC: curve.extra + 2}
    by_extra |= dict.fromkeys(SPLINES, 2 * curve.extra)
    count = (CURVE_PARAMETERS | by_extra | {CurveType.BY_CLASS: classes}).get(curve.type, 0)
    if curve.type in by_extra and curve.extra != selectivity_extra:
        reason = "GMACS counts its parameters by the selectivity's"
        raise unsupported(f"a separate number of extra parameters for {name}", curve.where, reason)
    if curve.type == CurveType.FIRST_CLASSES and not count:
        raise InputError(f"{name} is of type 1, which needs extra parameters", curve.where)
    if curve.type in SPLINES and curve.extra < 2:
        raise InputError(f"{name} is a spline, which needs at least two knots", curve.where)
    if curve.has_asymptote and count != 2:
        reason = "GMACS estimates one only for curves of two parameters"
        raise unsupported(f"an estimated maximum for {name}", curve.where, reason)
    return count + curve.has_asymptote

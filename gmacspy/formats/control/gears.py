"""Selectivity and retention: a column of switches for each fleet, then the curves' parameters."""

from dataclasses import replace

from gmacspy.errors import InputError, Location, unsupported
from gmacspy.formats.control.parameters import CURVE_WALKS, GROWTH_WALKS, read_table
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.control import SPLINES, Curve, CurveType, Gear
from gmacspy.spec.data import Dimensions, Sex
from gmacspy.spec.parameters import Calendar
from gmacspy.spec.versions import ControlLayout

_PARAMETER_COUNTS = {
    CurveType.LOGISTIC: 2,
    CurveType.LOGISTIC_50_95: 2,
    CurveType.DOUBLE_NORMAL: 3,
    CurveType.FLAT_TOPPED_DOUBLE_NORMAL: 4,
    CurveType.PLATEAU_DOUBLE_NORMAL: 5,
    CurveType.ONE_PARAMETER_LOGISTIC: 1,
    CurveType.STACKED_LOGISTIC: 5,
    CurveType.ASCENDING_NORMAL: 2,
}
_WITHOUT_PARAMETERS = (CurveType.MIRROR, CurveType.ZERO, CurveType.ONE, CurveType.GIVEN)
_SWAPPED = {CurveType.ZERO: CurveType.ONE, CurveType.ONE: CurveType.ZERO}


def read_gears(
    cursor: Cursor, dimensions: Dimensions, calendar: Calendar, layout: ControlLayout
) -> tuple[Gear, ...]:
    fleets, classes = len(dimensions.fleets), dimensions.classes
    sexes = range(dimensions.sexes)

    def by_sex(name: str, high: int) -> list[tuple[int, ...]]:
        return [cursor.integers(name, fleets, 0, high) for _ in sexes]

    def forms(name: str) -> list[list[Curve]]:
        specific = cursor.integers(f"the flags for sex-specific {name}", fleets, 0, 1)
        rows = []
        for sex in sexes:
            where = cursor.ahead
            codes = cursor.integers(f"the {name} types", fleets, -fleets, max(CurveType))
            own = [sex == 0 or bool(flag) for flag in specific]
            rows.append(
                [curve_form(name, codes[k], k, own[k], where, layout) for k in range(fleets)]
            )
        return rows

    selectivity = forms("selectivity")
    within = cursor.integers("the fleets that selectivity is within", fleets, 0, fleets)
    extra = by_sex("the extra selectivity parameters", classes)
    last_is_one = by_sex("the flags that scale selectivity to 1", 1)
    unit_class = by_sex("the classes at which selectivity is 1", classes)
    retention = forms("retention")
    retains = by_sex("the retention flags", 1)
    retention_extra = by_sex("the extra retention parameters", classes)
    asymptote = by_sex("the flags for an estimated maximum retention", 1)
    cells = [(sex, fleet) for sex in sexes for fleet in range(fleets)]
    for h, k in cells:
        selectivity[h][k] = replace(
            selectivity[h][k],
            extra=extra[h][k],
            unit_class=classes if last_is_one[h][k] else unit_class[h][k],
        )
        retention[h][k] = replace(
            retention[h][k], extra=retention_extra[h][k], has_asymptote=bool(asymptote[h][k])
        )

    walks = CURVE_WALKS if layout.zero_before_one else GROWTH_WALKS
    tables = (("selectivity", selectivity), ("retention", retention))
    for kind, curves in tables:
        for h, k in cells:
            name = f"{Sex(h + 1).name.lower()} {kind} of {dimensions.fleets[k]}"
            count = parameter_count(curves[h][k], name, classes, extra[h][k])
            parameters = read_table(cursor, calendar, name, count, walks)
            curves[h][k] = replace(curves[h][k], parameters=parameters)
    for kind, curves in tables:
        for h, k in cells:
            if curves[h][k].type == CurveType.GIVEN:
                given = cursor.matrix(f"a given {kind}", len(dimensions.years) + 1, classes)
                curves[h][k] = replace(curves[h][k], given=given)
    return tuple(
        Gear(
            selectivity=tuple(row[k] for row in selectivity),
            retention=tuple(row[k] for row in retention),
            retains=tuple(bool(row[k]) for row in retains),
            within=within[k],
        )
        for k in range(fleets)
    )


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
    count = (_PARAMETER_COUNTS | by_extra | {CurveType.BY_CLASS: classes}).get(curve.type, 0)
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

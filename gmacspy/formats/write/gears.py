"""Write the control file's section on selectivity and retention."""

from collections.abc import Callable

from gmacspy.formats.control.parameters import CURVE_WALKS, GROWTH_WALKS
from gmacspy.formats.cursor import describe
from gmacspy.formats.write.parameters import write_table
from gmacspy.formats.write.processes import SEXES
from gmacspy.formats.write.sheet import Sheet
from gmacspy.spec.case import Case
from gmacspy.spec.control import Curve, CurveType


def write_gears(sheet: Sheet, case: Case) -> None:
    gears, dimensions = case.control.gears, case.data.dimensions
    modern = case.version.layout.control.zero_before_one
    swapped = {} if modern else {CurveType.ZERO: CurveType.ONE, CurveType.ONE: CurveType.ZERO}
    curves = {
        "selectivity": [gear.selectivity for gear in gears],
        "retention": [gear.retention for gear in gears],
    }

    def by_sex(kind: str, name: str, value: Callable[[Curve], int]) -> None:
        for sex, row in zip(SEXES, zip(*curves[kind], strict=False), strict=False):
            sheet.row(map(value, row), f"{kind} of {sex}: {name}")

    def forms(kind: str) -> None:
        own = [len(pair) > 1 and not pair[1].as_males for pair in curves[kind]]
        sheet.row(own, f"{kind} differs by sex")
        by_sex(kind, "type", lambda curve: -curve.mirror or swapped.get(curve.type, curve.type))

    sheet.section("Selectivity and retention")
    types = (f"{swapped.get(kind, kind):d} {describe(kind)}" for kind in CurveType if kind >= 0)
    sheet.note(f"type: -n mirrors fleet n, {', '.join(types)}")
    sheet.columns(dimensions.fleets)
    forms("selectivity")
    sheet.row((gear.within for gear in gears), "selectivity is within that of this fleet")
    by_sex("selectivity", "extra parameters", lambda curve: curve.extra)
    by_sex("selectivity", "scaled to 1 in the last class", lambda _: 0)
    by_sex("selectivity", "class at which it is 1", lambda curve: curve.unit_class)
    forms("retention")
    retains = zip(*(gear.retains for gear in gears), strict=False)
    sheet.rows(retains, (f"{sex} are retained" for sex in SEXES))
    by_sex("retention", "extra parameters", lambda curve: curve.extra)
    by_sex("retention", "the maximum is estimated", lambda curve: curve.has_asymptote)

    named = [
        (f"{fleet}: {kind} of {sex}", curve)
        for kind, by_fleet in curves.items()
        for sex, row in zip(SEXES, zip(*by_fleet, strict=False), strict=False)
        for fleet, curve in zip(dimensions.fleets, row, strict=False)
    ]
    for name, curve in named:
        if curve.parameters:
            sheet.note(name)
            write_table(sheet, curve.parameters, CURVE_WALKS if modern else GROWTH_WALKS)
    for name, curve in named:
        if curve.given:
            sheet.note(name)
            sheet.rows(curve.given, range(dimensions.first_year, dimensions.last_year + 2))

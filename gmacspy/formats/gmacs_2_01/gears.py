"""Selectivity and retention, with a row for each parameter in each period."""

from dataclasses import replace

from gmacspy.errors import unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.gmacs_2_01.listing import PrintedListing
from gmacspy.formats.sections.gears import curve_form, parameter_count
from gmacspy.formats.sections.parameters import read_fields
from gmacspy.spec.control import Curve, CurveType, Gear, HighGrading
from gmacspy.spec.data import Dimensions
from gmacspy.spec.parameters import Block, Parameter, Prior
from gmacspy.spec.versions import ControlLayout

_LOGISTICS = (CurveType.LOGISTIC, CurveType.LOGISTIC_50_95)
_BY_CLASS = (CurveType.BY_CLASS, CurveType.FIRST_CLASSES)
_SCALED = (*_BY_CLASS, *_LOGISTICS)
_Forms = list[list[Curve]]  # by fleet and sex


def _stand_in(line: Parameter) -> Parameter:
    """It is never used, so values that have no logarithm don't matter."""
    if 0 < line.lower < line.initial < line.upper:
        return replace(line, phase=-1)
    return replace(line, initial=1.0, lower=0.5, upper=2.0, phase=-1)


class _Reader:
    def __init__(
        self, cursor: Cursor, dimensions: Dimensions, listing: PrintedListing, layout: ControlLayout
    ) -> None:
        self._cursor, self._dimensions = cursor, dimensions
        self._listing, self._layout = listing, layout
        self._fleets = len(dimensions.fleets)

    def by_fleet(self, name: str, high: int, low: int = 0) -> tuple[int, ...]:
        return self._cursor.integers(name, self._fleets, low, high)

    def by_sex(self, name: str, high: int) -> list[tuple[int, ...]]:
        return [self.by_fleet(name, high) for _ in range(self._dimensions.sexes)]

    def forms(self, name: str) -> tuple[tuple[int, ...], _Forms]:
        """By fleet: the number of periods, and the curves."""
        periods = self.by_fleet(f"the number of {name} periods", len(self._dimensions.years), 1)
        sexes = self._dimensions.sexes
        specific = self.by_fleet(f"the flags for sex-specific {name}", sexes - 1)
        forms: _Forms = [[] for _ in periods]
        for sex in range(sexes):
            where = self._cursor.ahead
            for k, code in enumerate(self.by_fleet(f"the {name} types", 10, -self._fleets)):
                if code == CurveType.CUBIC_SPLINE:
                    raise unsupported(f"a spline for {name} in this layout", where)
                shared = sex and not specific[k]
                own = curve_form(name, code, k, True, where, self._layout)
                forms[k].append(replace(forms[k][0], as_males=True, mirror=0) if shared else own)
        return periods, forms

    def _row(self, name: str) -> tuple[Parameter, Block]:
        cursor, dimensions = self._cursor, self._dimensions
        with cursor.row(f"a parameter of {name}") as where:
            for column in ("fleet", "row", "parameter", "sex"):
                cursor.integer(f"the {column}")
            parameter = self._listing.place("log_slx_pars", read_fields(cursor))
            first = cursor.integer("the first year", 0, dimensions.last_year + 1)
            last = cursor.integer("the last year", first, dimensions.last_year + 1)
            if self._layout.curve_variation:
                link, _, walk, *_ = cursor.numbers("a column for links and walks", 6)
                if link or walk:
                    raise unsupported(f"a link or a walk on {name} in this layout", where)
        return parameter, Block(first_year=first or dimensions.first_year, last_year=last)

    def parameters(self, curve: Curve, name: str, periods: int) -> Curve:
        count = parameter_count(curve, name, self._dimensions.classes, curve.extra)
        rows = [[self._row(name) for _ in range(count or 1)] for _ in range(periods)]
        sets = [[parameter for parameter, _ in period] for period in rows]
        blocks, years = tuple(period[0][1] for period in rows), self._dimensions.years
        if curve.type in _BY_CLASS:
            self._check_class_priors([line for period in sets for line in period])
        if count:
            table = self._listing.table(sets, self._listing.group(blocks[1:]))
            return replace(curve, parameters=table, periods=blocks)
        self._listing.unused += [_stand_in(each) for (each,) in sets]  # for the ones that it lacks
        if curve.mirror:  # whatever its rows say
            blocks = (Block(first_year=years[0], last_year=years[-1]),)
        return replace(curve, periods=blocks)

    def _check_class_priors(self, lines: list[Parameter]) -> None:
        """Of the two programs called 2.01.M.02, only that for snow crab had mended these."""
        layout, is_snow_crab = self._layout, self._dimensions.maturities == 2
        if layout.class_priors and (is_snow_crab or layout.functional_maturity_flag):
            return
        for line in lines:
            if line.phase > 0 and line.prior != Prior.UNIFORM:
                option = "a prior on a curve by class before GMACS 2.01.M.03"
                raise unsupported(option, line.where, "GMACS puts it on s / (1 + s)")

    def high_grading(self, retention: _Forms) -> None:
        cursor, dimensions = self._cursor, self._dimensions
        for _ in range(cursor.count("the number of asymptotic retention parameters")):
            with cursor.row("an asymptotic retention parameter"):
                curves = retention[cursor.integer("the fleet", 1, self._fleets) - 1]
                sex = cursor.integer("the sex", 1, dimensions.sexes) - 1
                year = cursor.integer("the year", dimensions.first_year, dimensions.last_year + 1)
                each = HighGrading(year=year, share=self._listing.bounded("Asymret"))
            curves[sex] = replace(curves[sex], high_grading=(*curves[sex].high_grading, each))


def read_gears(
    cursor: Cursor, dimensions: Dimensions, listing: PrintedListing, layout: ControlLayout
) -> tuple[Gear, ...]:
    read, classes = _Reader(cursor, dimensions, listing, layout), dimensions.classes
    periods, selectivity = read.forms("selectivity")
    within = read.by_fleet("the fleets that selectivity is within", len(dimensions.fleets))
    extra = read.by_sex("the extra selectivity parameters", classes)
    retention_periods, retention = read.forms("retention")
    retains = read.by_sex("the retention flags", 1)
    retention_extra = read.by_sex("the extra retention parameters", classes)
    last_is_one = (1,) * len(within)
    if layout.scale_row:
        last_is_one = read.by_fleet("the flags that scale selectivity to 1", 1)
    tables = (
        ("selectivity", selectivity, periods, extra),
        ("retention", retention, retention_periods, retention_extra),
    )
    for kind, forms, counts, extras in tables:
        for k, curves in enumerate(forms):
            for sex, curve in enumerate(curves):
                scaled = _LOGISTICS if kind == "retention" else _SCALED if last_is_one[k] else ()
                curve = replace(
                    curve, extra=extras[sex][k], unit_class=classes if curve.type in scaled else 0
                )
                name = f"the {kind} of {dimensions.fleets[k]}"
                curves[sex] = curve if curve.as_males else read.parameters(curve, name, counts[k])
    read.high_grading(retention)
    if layout.curve_variation:
        cursor.integer("the phase of selectivity's deviations", -9999, 9999)
        listing.fill("slx_env_pars", 1.0)
        listing.fill("sel_devs", 12.0)
    return tuple(
        Gear(
            selectivity=tuple(selectivity[k]),
            retention=tuple(retention[k]),
            retains=tuple(bool(row[k]) for row in retains),
            within=_within(k, within, selectivity) if layout.mirrors_last else within[k],
        )
        for k in range(len(dimensions.fleets))
    )


def _within(fleet: int, within: tuple[int, ...], selectivity: _Forms) -> int:
    """Where mirrors are copied last, they bring the nesting along, and nothing is within one."""
    if mirrored := selectivity[fleet][0].mirror:
        return _within(mirrored - 1, within, selectivity)
    outer = within[fleet]
    return 0 if outer and selectivity[outer - 1][0].mirror else outer

"""Restate a model of GMACS 2.01, which has no block groups, in the terms of later versions."""

from dataclasses import replace

from gmacspy.formats.trees import rewritten
from gmacspy.spec.case import Case
from gmacspy.spec.control import Curve, CurveType, Gear, IndexControl, Mirrored
from gmacspy.spec.parameters import Parameter, Prior, Varying
from gmacspy.spec.versions import VERSIONS

_NO_CV = Varying(base=Parameter(initial=1e-12, lower=1e-13, upper=1e-11, phase=-1))


def with_block_groups(case: Case) -> Case:
    """The case for 2.20.34, less what that has no place for. Later cases are left as they are."""
    if case.version.layout.control.block_groups:
        return case
    control = replace(
        case.control, unused=(), emphasis=replace(case.control.emphasis, mortality_sd=0.0)
    )
    control = rewritten(control, Parameter, _unplaced)
    control = rewritten(rewritten(control, Gear, _gear), IndexControl, _with_cv)
    return replace(case, version=VERSIONS["2.20.34"], control=control)


def _unplaced(line: Parameter) -> Parameter:
    prior = Prior.UNIFORM if line.prior == Prior.NONE else line.prior
    return replace(line, prior=prior, vector="", position=0)


def _with_cv(series: IndexControl) -> IndexControl:
    if series.additional_cv != Mirrored(mirror=0, parameter=None):
        return series
    return replace(series, additional_cv=Mirrored(mirror=0, parameter=_NO_CV))


def _gear(gear: Gear) -> Gear:
    retention = tuple(replace(curve, unit_class=0, high_grading=()) for curve in gear.retention)
    return replace(gear, selectivity=_by_sex(gear.selectivity), retention=_by_sex(retention))


def _by_sex(curves: tuple[Curve, ...]) -> tuple[Curve, ...]:
    """Later versions share only curves that have parameters, and have them in every year."""
    curves = tuple(replace(each, periods=()) for each in curves)
    plain = (CurveType.MIRROR, CurveType.ZERO, CurveType.ONE)
    return tuple(curves[0] if each.as_males and each.type in plain else each for each in curves)

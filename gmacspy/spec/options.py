"""Which of the options that some versions lack a case uses, and where."""

from collections.abc import Iterator

from gmacspy.errors import InputError, Location
from gmacspy.spec.case import Case
from gmacspy.spec.control import (
    CompositionLikelihood,
    CurveType,
    GrowthType,
    IncrementType,
    InitialState,
)
from gmacspy.spec.data import GrowthDataType, SeasonType, Sex
from gmacspy.spec.parameters import Link, Prior
from gmacspy.spec.versions import VERSIONS, Option, Version

_CURVES = {
    CurveType.FLOORED_CUBIC_SPLINE: Option.FLOORED_AND_STACKED_CURVES,
    CurveType.STACKED_LOGISTIC: Option.FLOORED_AND_STACKED_CURVES,
    CurveType.ASCENDING_NORMAL: Option.ASCENDING_NORMAL,
    CurveType.PLATEAU_DOUBLE_NORMAL: Option.PLATEAU_CURVE,
}
_LIKELIHOODS = {
    CompositionLikelihood.DIRICHLET_MULTINOMIAL: Option.DIRICHLET_MULTINOMIAL,
    CompositionLikelihood.DEVIANCE: Option.DEVIANCE,
}


def _uses(case: Case) -> Iterator[tuple[Option | None, object, Location | None]]:
    """Each option, whether it is used, and the line."""
    data, control, projection = case.data, case.control, case.projection
    general, mean = control.general, control.recruitment.log_mean
    yield Option.EMPTY_START, general.initial_state == InitialState.EMPTY, general.where
    yield Option.TANNER_RECRUIT_SIZES, general.tanner_recruit_sizes, general.where
    yield Option.SHARED_GROWTH, general.shared_growth, general.where
    yield Option.MATURITY_BEFORE_MOLT, general.maturity_before_molt, general.where
    yield Option.VARYING_RECRUITMENT, mean.varies, mean.base.where
    yield Option.GAMMA_INCREMENT_DATA, data.growth_type == GrowthDataType.GAMMA_INCREMENTS, None
    yield Option.OGIVES, data.ogives, data.ogives.where if data.ogives else None
    yield Option.MEAN_EFFORT, data.mean_effort, None
    yield Option.AVERAGED_SEASON, SeasonType.AVERAGED in data.dimensions.season_types, None
    yield Option.ECONOMICS, projection.economics, projection.where
    yield Option.SHARES_OF_F_MSY, projection.shares_of_f_msy, projection.where
    yearly = projection.yearly_mortality, projection.yearly_growth, projection.yearly_selectivity
    yield Option.YEARLY_FUTURE, any(yearly), projection.where
    for row in data.indices:
        yield Option.TWO_SEX_INDEX, row.sex == Sex.UNDETERMINED, row.where
    for line in (line for state in control.mortality for line in state.breaks):
        yield Option.MULTIPLYING_BREAKS, line.vector, line.where
    for growth in control.growth:
        yield Option.LIMITED_GROWTH, growth.type > GrowthType.NORMAL_INCREMENT, growth.where
        two_point = growth.increment == IncrementType.TWO_POINT_POWER_LAW
        yield Option.TWO_POINT_GROWTH, two_point, growth.where
    for curve in control.curves:
        yield _CURVES.get(curve.type), not curve.as_males, curve.where
        for each in curve.parameters:
            additive = each.variation.walk == Link.ADDITIVE
            yield Option.ADDITIVE_CURVE_WALK, additive, each.variation.where
    for series in control.compositions:
        yield _LIKELIHOODS.get(series.likelihood), True, series.where
        yield Option.UNSCALED_COMPOSITIONS, series.unscaled, series.where
    for varying in control.varying:
        if varying.variation.link:
            for term in control.calendar.treatments[varying.variation.treatment - 1]:
                option = Option.TREATMENTS if term.is_standardised else Option.RAW_COVARIATES
                yield option, True, term.where or varying.base.where
    for line in control.lines:
        yield Option.NO_PRIOR, line.prior == Prior.NONE and not line.vector, line.where


def options_used(case: Case) -> dict[Option, Location | None]:
    """With the first line that uses each."""
    first_uses: dict[Option, Location | None] = {}
    for option, used, where in _uses(case):
        if option and used:
            first_uses.setdefault(option, where)
    return first_uses


def lacking(case: Case, version: Version) -> Iterator[InputError]:
    """A refusal for each option of the case that the version does not have."""
    for option, where in options_used(case).items():
        if option not in version.options:
            having = [name for name, each in VERSIONS.items() if option in each.options]
            later = [name for name in having if name > version.name] or having
            message = f"GMACS {version.name} does not have {option.value}; {later[0]} does"
            yield InputError(message, where)

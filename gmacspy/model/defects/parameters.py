"""Defects in how parameters are read, varied and given priors."""

from gmacspy.model.defects.registry import Changes, Places, defect
from gmacspy.model.model import Model
from gmacspy.model.parameters.table import Kind
from gmacspy.spec.control import CurveType, ProbabilityType
from gmacspy.spec.parameters import Prior

_INFORMATIVE = set(Prior) - {Prior.UNIFORM, Prior.NONE}


@defect("fixed-on-bound", "a fixed parameter on or outside its bounds is set midway between them")
def _fixed_on_bound(model: Model) -> Places:
    for entry in model.parameters.entries:
        fished = bool(model.positions.f_deviations[entry.fleet])
        offset = entry.kind == Kind.FEMALE_F and model.axes.sexes == 2
        used = entry.line or (fished and (entry.kind == Kind.MEAN_F or offset))
        if used and not entry.is_filler and entry.phase <= 0 and entry.start != entry.initial:
            yield entry.where


@defect("mortality-state-number", "a state that M refers to is counted with shell conditions")
def _mortality_state_number(model: Model) -> Places:
    counted = model.case.version.behaviour.mirror_counts_shells
    for state in model.case.control.mortality:
        named = max(state.relative_to, state.mirror * counted, state.mirror_variation)
        if model.axes.shells == 2 and named > 1:
            yield state.where


@defect("link-shifts-parameters", "after a link of several terms, later series are read too early")
def _link_shifts_parameters(model: Model) -> Places:
    return (slots.spec.base.where for slots in model.positions.misplaced)


@defect("relative-curve-block", "a relative block multiplies the logarithm of a curve's parameter")
def _relative_curve_block(model: Model) -> Places:
    for entry in model.parameters.entries:
        if entry.logged and entry.line and entry.line.relative:
            yield entry.where


def _priors_of(model: Model, kind: Kind, types: set[Prior]) -> Places:
    for entry in model.parameters.entries:
        if entry.kind == kind and entry.phase > 0 and entry.line and entry.line.prior in types:
            yield entry.where


@defect("additional-cv-prior", "a prior on an additional CV has no effect on its estimate")
def _additional_cv_prior(model: Model) -> Places:
    early = model.case.version.behaviour.early_priors
    return () if early else _priors_of(model, Kind.ADDITIONAL_CV, _INFORMATIVE)


@defect("dispersion-prior", "both values of a prior on a sample size parameter are logged")
def _dispersion_prior(model: Model) -> Places:
    return _priors_of(model, Kind.DISPERSION, _INFORMATIVE)


@defect("curve-beta-prior", "a beta prior on a curve places the value between its logged bounds")
def _curve_beta_prior(model: Model) -> Places:
    early = model.case.version.behaviour.early_priors
    return () if early else _priors_of(model, Kind.GEAR, {Prior.BETA})


@defect(
    "shifted-labels",
    "Gmacsall.out mislabels the parameters after an initial F, or a break or knot in M",
    Changes.REPORT,
)
def _shifted_labels(model: Model) -> Places:
    yield from (entry.where for entry in model.parameters.entries if entry.is_size_break)
    yield from (each.base.where for each in model.case.control.recruitment.initial_f)


@defect("logged-link", "this block or link parameter is logged, and used as its logarithm")
def _logged_link(model: Model) -> Places:
    control = model.case.control
    for each in (
        control.recruitment.log_mean,
        *(c.additional_cv.parameter for c in control.indices),
    ):
        yield from (line.where for line in (each.coefficients if each else ()))
    if model.case.version.behaviour.logged_recruitment_blocks:
        yield from (line.where for line in control.recruitment.log_mean.blocks)


@defect("first-parameter-only", "the first parameter of this probability stands in for the others")
def _first_parameter_only(model: Model) -> Places:
    by_class = model.case.version.behaviour.probabilities_by_class
    for growth in model.case.control.growth:
        if growth.molting.type == ProbabilityType.BY_CLASS and not by_class:
            yield growth.molting.where
        if growth.maturing and growth.maturing.parameters and not by_class:
            yield growth.maturing.where


@defect("mortality-link", "a link on M has no effect")
def _mortality_link(model: Model) -> Places:
    if model.case.version.behaviour.mortality_links_ignored:
        states = model.case.control.mortality
        yield from (each.where for each in states if each.rate and each.rate.variation.link)


@defect("walk-misread", "some years of this random walk get the wrong deviation")
def _walk_misread(model: Model) -> Places:
    return (variation.where for variation in model.positions.walks.misread)


@defect("walk-number", "this random walk gets the deviations of another")
def _walk_number(model: Model) -> Places:
    return (variation.where for variation in model.positions.walks.misnumbered)


@defect("flat-top-width", "the start of the curve's flat top is taken for its ascending width too")
def _flat_top_width(model: Model) -> Places:
    curves = model.case.control.curves
    return (each.where for each in curves if each.type == CurveType.FLAT_TOPPED_DOUBLE_NORMAL)


@defect("plateau-limit", "selectivity type 15 uses the logarithm of its fifth parameter as a size")
def _plateau_limit(model: Model) -> Places:
    curves = model.case.control.curves
    if model.case.version.behaviour.plateau_limit_left_logged:
        yield from (each.where for each in curves if each.type == CurveType.PLATEAU_DOUBLE_NORMAL)


@defect("additional-cv-walk", "a walk on an additional CV has the SD given for catchability")
def _additional_cv_walk(model: Model) -> Places:
    for control in model.case.control.indices:
        if (own := control.additional_cv.parameter) and own.variation.walk:
            yield own.variation.where

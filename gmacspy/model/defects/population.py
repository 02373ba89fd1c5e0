"""Defects in the population and its reference points."""

import numpy as np

from gmacspy.model.defects.registry import Changes, Places, defect
from gmacspy.model.model import Model
from gmacspy.model.processes.recruitment import bias_ramp
from gmacspy.spec.control import GrowthType, InitialState, ProbabilityType
from gmacspy.spec.projection import FutureRecruitment


@defect(
    "ofl-catch-equation",
    "the OFL's catch equation swaps the capture rate and the death rate",
    Changes.ADVICE,
)
def _ofl_catch_equation(model: Model) -> Places:
    rates = model.vulnerability.discard_mortality[model.fishing.seasons_fished.any(axis=(0, 1))]
    swapped = model.case.version.behaviour.ofl_rates_swapped
    if swapped and model.case.settings.reference_points and (rates < 1.0).any():
        yield None


@defect(
    "closed-year-discards",
    "in averaged years without a catch row, all discards survive",
    Changes.ADVICE,
)
def _closed_year_discards(model: Model) -> Places:
    axes, projection = model.axes, model.case.projection
    span = projection.reference.selectivity.peeled(model.case.settings.peel, axes.first_year)
    fished = model.fishing.seasons_fished.any(axis=1)
    averaged = fished[span.first - axes.first_year : span.last - axes.first_year + 1]
    if model.case.settings.reference_points and (fished.any(axis=0) & ~averaged.all(axis=0)).any():
        yield None


@defect("closed-last-year", "a fleet that was closed in the last year has no OFL", Changes.ADVICE)
def _closed_last_year(model: Model) -> Places:
    fished, case = model.fishing.seasons_fished, model.case
    is_closed = (fished.any(axis=0) & ~fished[model.axes.years - 1]).any()
    if case.version.behaviour.next_year_as_last and case.settings.reference_points and is_closed:
        yield None


@defect(
    "season-share-count",
    "in equilibrium, M is multiplied by the season shares' count of years over its own",
    Changes.ADVICE,
)
def _season_share_count(model: Model) -> Places:
    case, averaged = model.case, model.case.projection.reference
    counts = {span.last - span.first for span in (averaged.season_shares, averaged.mortality)}
    miscounts = case.version.behaviour.equilibrium_shares_miscounted
    if miscounts and case.settings.reference_points and len(counts) > 1:
        yield case.projection.where


@defect("negative-lambda", "SSB is lambda males + (1 - lambda) females, not their sum")
def _negative_lambda(model: Model) -> Places:
    if model.case.control.general.male_ssb_share < 0:
        yield None


@defect("two-sex-unfished", "the unfished start has R0 recruits in all, later years R0 a sex")
def _two_sex_unfished(model: Model) -> Places:
    if model.axes.sexes == 2 and model.case.control.general.initial_state == InitialState.UNFISHED:
        yield None


@defect("bias-ramp", "every year after the first gets the second year's bias correction")
def _bias_ramp(model: Model) -> Places:
    if np.ptp(bias_ramp(model.axes.year_labels[1:], model.case.control.general.bias_ramp)):
        yield None


@defect("recruits-twice", "recruits are added to mature crab as well as to immature crab")
def _recruits_twice(model: Model) -> Places:
    if model.recruitment.receives.sum() > model.axes.sexes:
        yield None


@defect("per-recruit-molting", "the stock-recruit curve's unfished biomass lets every crab molt")
def _per_recruit_molting(model: Model) -> Places:
    control = model.case.control
    if control.general.beverton_holt and model.axes.shells == 1:
        for growth in control.growth:
            if growth.molting.type != ProbabilityType.CONSTANT:
                yield growth.molting.where


@defect("short-normal-growth", "crab that molt in or past the sex's largest class are lost")
def _short_normal_growth(model: Model) -> Places:
    largest = model.case.data.dimensions.classes_by_sex
    for growth, classes in zip(model.case.control.growth, largest, strict=True):
        if growth.type == GrowthType.NORMAL_INCREMENT and classes < model.axes.classes:
            yield growth.where


@defect(
    "female-maturity-tables",
    "Gmacsall.out's N(females_mature) holds immature females too",
    Changes.REPORT,
)
def _female_maturity_tables(model: Model) -> Places:
    applies = model.case.version.behaviour.mature_females_include_immature
    if applies and model.axes.sexes == model.axes.maturities == 2:
        yield None


@defect("old-shell-reset", "old-shell immature crab become new-shell a season after the molt")
def _old_shell_reset(model: Model) -> Places:
    if model.axes.shells_are_reset.any():
        yield None


@defect("peeled-weights", "in a peel, each sex or maturity after the first gets others' weights")
def _peeled_weights(model: Model) -> Places:
    states = model.axes.sexes * model.axes.maturities
    applies = model.case.settings.peel and not model.case.version.layout.control.projected_weights
    if applies and 1 < states < len(model.case.control.biology.weights):
        yield None


@defect(
    "mey-male-recruits",
    "for F_MEY, the stock-recruit curve takes the males' mean recruitment for that of both sexes",
    Changes.ADVICE,
)
def _mey_male_recruits(model: Model) -> Places:
    economics = model.case.projection.economics
    curves = FutureRecruitment.RICKER, FutureRecruitment.BEVERTON_HOLT
    if economics and economics.recruitment in curves and model.axes.sexes == 2:
        yield model.case.projection.where


@defect("shared-molting", "females with a constant molt probability share the males' in one year")
def _shared_molting(model: Model) -> Places:
    control = model.case.control
    if control.general.shared_growth and model.axes.sexes == 2:
        males, females = (growth.molting for growth in control.growth)
        if females.type == ProbabilityType.CONSTANT != males.type:
            yield females.where


@defect("shared-growth-periods", "females get the males' growth by the number of their own period")
def _shared_growth_periods(model: Model) -> Places:
    is_shared = model.case.control.general.shared_growth and model.axes.sexes == 2
    if is_shared and np.ptp(model.growth.matrix_of, axis=0).any():
        yield model.case.control.growth[1].where


@defect("fished-start", "the fished equilibrium start has no fishing")
def _fished_start(model: Model) -> Places:
    if (general := model.case.control.general).initial_state == InitialState.FISHED_EQUILIBRIUM:
        yield general.where


@defect("unpooled-growth", "growth type 12 is type 4, with no limit on the step")
def _unpooled_growth(model: Model) -> Places:
    forms = model.case.control.growth
    return (each.where for each in forms if each.type == GrowthType.GAMMA_SIZE_POOLED)


@defect("tier-4-unshared", "every directed fleet gets the whole of gamma M", Changes.ADVICE)
def _tier_4_unshared(model: Model) -> Places:
    projection, shared = model.case.projection, model.case.version.behaviour.tier_4_shared
    if projection.rule.tier == 4 and projection.is_bycatch.count(False) > 1 and not shared:
        yield projection.where

"""Which differences in behaviour between two versions would change a case's results."""

from collections import Counter
from collections.abc import Callable

from gmacspy.spec.case import Case
from gmacspy.spec.control import CompositionLikelihood, CurveType, ProbabilityType
from gmacspy.spec.data import Sex
from gmacspy.spec.versions import Version

_FREE = (CurveType.BY_CLASS, CurveType.FIRST_CLASSES)


def _joined(case: Case, *, of_catch: bool = False) -> bool:
    series = case.control.compositions
    parts = Counter(each.joined_series for each in series)
    return any(parts[each.joined_series] > 1 and each.of_catch >= of_catch for each in series)


def _catch_of_both_sexes(case: Case) -> bool:
    series = zip(case.control.compositions, case.data.compositions, strict=True)
    return case.data.dimensions.sexes == 2 and any(
        control.of_catch and row.sex == Sex.UNDETERMINED for control, rows in series for row in rows
    )


def _uses(likelihood: CompositionLikelihood) -> Callable[[Case], bool]:
    return lambda case: any(each.likelihood == likelihood for each in case.control.compositions)


def _walks(case: Case) -> bool:
    return any(each.variation.walk for each in case.control.varying)


def _lone_female_catch(case: Case) -> bool:
    rows = [row for series in case.data.catches for row in series if row.sex == Sex.FEMALE]
    return 1 in Counter(fleet for fleet, *_ in {(r.fleet, r.year, r.season) for r in rows}).values()


def _catch_outside_years(case: Case) -> bool:
    years = range(case.data.dimensions.first_year, case.end_year + 1)
    return any(row.year not in years for series in case.data.catches for row in series)


def _idle_catch(case: Case) -> bool:
    rows = (row for series in case.data.catches for row in series)
    return _catch_outside_years(case) or any(not (row.observed or row.effort) for row in rows)


def _discards_survive(case: Case) -> bool:
    """Only then do the rates of capture and of death differ."""
    return any(row.discard_mortality < 1 for series in case.data.catches for row in series)


def _seasons_vary(case: Case) -> bool:
    """Whether the last year, or that of growth, lacks a season in which a fleet has fished."""
    rows = [row for series in case.data.catches for row in series if row.year <= case.end_year]
    fished = {(row.fleet, row.season) for row in rows}
    years = case.end_year, case.projection.reference.growth.first - case.settings.peel
    return any({(r.fleet, r.season) for r in rows if r.year == year} != fished for year in years)


def _spans_differ(case: Case) -> bool:
    averaged = case.projection.reference
    shares, mortality = averaged.season_shares, averaged.mortality
    return shares.last - shares.first != mortality.last - mortality.first


def _four_groups(case: Case) -> bool:
    return case.data.dimensions.shells == case.data.dimensions.maturities == 2


def _has_plateau(case: Case) -> bool:
    return any(curve.type == CurveType.PLATEAU_DOUBLE_NORMAL for curve in case.control.curves)


EFFECTS: dict[str, tuple[str, Callable[[Case], object]]] = {
    "ofl_rates_swapped": ("the OFL's catch equation", lambda case: case.settings.reference_points),
    "summary_rates_swapped": ("the catches by year in Gmacsall.out's summary", _discards_survive),
    "mature_females_include_immature": (
        "Gmacsall.out's numbers of mature females",
        lambda case: case.data.dimensions.sexes == case.data.dimensions.maturities == 2,
    ),
    "equilibrium_seasons": ("the seasons fished at F_MSY", _seasons_vary),
    "next_year_as_last": ("the seasons fished for the OFL", _seasons_vary),
    "equilibrium_shares_miscounted": ("M in equilibrium", _spans_differ),
    "smooths_final_recruits": (
        "the penalty on recruitment's smoothness",
        lambda case: case.control.general.deviation_phase > 0,
    ),
    "peeled_catch_constants": ("a constant in the catch likelihood", _catch_outside_years),
    "early_priors": ("priors, and the first recruitment residual", lambda case: True),
    "residuals": ("recruitment's residuals", lambda case: case.data.dimensions.sexes == 2),
    "mean_f_in_second_season": (
        "the penalty on mean F",
        lambda case: case.control.emphasis.penalties[1],
    ),
    "probabilities_by_class": (
        "molt probabilities by class",
        lambda case: any(g.molting.type == ProbabilityType.BY_CLASS for g in case.control.growth),
    ),
    "size_breaks_multiply": (
        "M by size",
        lambda case: any(state.breaks for state in case.control.mortality),
    ),
    "smooths_first_year": (
        "the penalty on a curve's smoothness",
        lambda case: any(c.type in _FREE for c in case.control.curves),
    ),
    "increment_data": (
        "the likelihood of molt increments",
        lambda case: case.increments_fit_growth,
    ),
    "tails_after_joining": (
        "tail compression",
        lambda case: any(each.compress_tails for each in case.control.compositions),
    ),
    "joining": ("the weights within joined compositions", _joined),
    "tier_4_shared": (
        "Tier 4's F_MSY for several directed fleets",
        lambda case: case.projection.rule.tier == 4 and case.projection.is_bycatch.count(False) > 1,
    ),
    "walks_restart_by_block": ("random walks", _walks),
    "walks_doubled": ("random walks", _walks),
    "mortality_links_ignored": (
        "links on M",
        lambda case: any(s.rate and s.rate.variation.link for s in case.control.mortality),
    ),
    "lone_female_deviation": ("a fleet's only female F deviation", _lone_female_catch),
    "negative_lambda_in_curve": (
        "a negative lambda",
        lambda case: case.control.general.male_ssb_share < 0 and case.control.general.beverton_holt,
    ),
    "logged_recruitment_blocks": (
        "blocks of mean recruitment",
        lambda case: case.control.recruitment.log_mean.blocks,
    ),
    "mirror_counts_shells": (
        "mirrored M",
        lambda case: (
            case.data.dimensions.shells == 2
            and any(state.mirror > 1 for state in case.control.mortality)
        ),
    ),
    "old_shells_reset": (
        "the shell condition of immature crab",
        lambda case: _four_groups(case) and case.data.dimensions.seasons > 1,
    ),
    "recruits_twice": (
        "the crab that recruits join",
        lambda case: _four_groups(case) and not case.control.general.terminal_molt,
    ),
    "padded_dirichlet": (
        "the Dirichlet-multinomial's last digits",
        _uses(CompositionLikelihood.DIRICHLET_MULTINOMIAL),
    ),
    "idle_catch_constants": ("a constant in the catch likelihood", _idle_catch),
    "compositions_of_catch_use_f": (
        "joined compositions of catch",
        lambda case: _joined(case, of_catch=True) or _catch_of_both_sexes(case),
    ),
    "deviance_floor": ("composition likelihood 7", _uses(CompositionLikelihood.DEVIANCE)),
    "logged_plateau": ("the scale of selectivity type 15's last parameters", _has_plateau),
    "plateau_limit_left_logged": ("selectivity type 15's fifth parameter", _has_plateau),
    "old_immature_must_molt": (
        "the molting of old-shell immature crab",
        lambda case: (
            _four_groups(case)
            and case.control.general.terminal_molt
            and any(g.molting.type != ProbabilityType.CONSTANT for g in case.control.growth)
        ),
    ),
    "resampled_recruits_rescaled": (
        "resampled recruits in projections",
        lambda case: case.resamples_recruits and case.control.recruitment.log_mean.varies,
    ),
    "resampled_females_inflated": (
        "female recruits in projections",
        lambda case: case.resamples_recruits and case.data.dimensions.sexes == 2,
    ),
}


OPEN_BLOCKS = "open_blocks_continue"
"""The one switch of a file's layout that changes a result."""
IN_REPORTS_ONLY = ("summary_rates_swapped", "mature_females_include_immature")
IN_PROJECTIONS_ONLY = ("resampled_recruits_rescaled", "resampled_females_inflated")


def switches_that_matter(case: Case, other: Version) -> dict[str, str]:
    """The switches by which `other` would compute this case differently, each with its effect."""
    own = case.version
    switches = {
        switch: effect
        for switch, (effect, matters) in EFFECTS.items()
        if getattr(own.behaviour, switch) != getattr(other.behaviour, switch) and matters(case)
    }
    blocks = (block for group in case.control.calendar.block_groups for block in group)
    differs = own.layout.control.open_blocks_continue != other.layout.control.open_blocks_continue
    if differs and any(not block.last_year for block in blocks):
        switches[OPEN_BLOCKS] = "blocks that end in year 0"
    return switches


def differences(case: Case, other: Version) -> list[str]:
    """What `other` would compute differently from the case's own version, in words."""
    return list(dict.fromkeys(switches_that_matter(case, other).values()))

"""GMACS's versions, each as the layout of its files, its behaviour and the options that it has.

Readers and the model ask for a switch by name. The defaults are those of the oldest version, and
`_CHANGES` lists what each later one changed.
"""

from dataclasses import dataclass, fields, replace
from enum import Enum, IntEnum
from typing import Any, TypeVar

from gmacspy.errors import unsupported


@dataclass(frozen=True)
class DataLayout:
    covariates: bool = False
    format_flags: bool = False  # each kind of data starts with its layout
    covariate_format_flag: bool = False
    index_units_first: bool = False  # in the labels of an index series
    index_series_column: bool = False
    index_end_mark: bool = False
    ogive_section: bool = False
    effort_method: bool = False  # a flag, and a column in labelled catch rows


@dataclass(frozen=True)
class ControlLayout:
    """The switches above `block_groups` tell the versions of 2.01 apart."""

    snow_crab_only: bool = False  # a build that kept the terminal molt, before the two merged
    scale_row: bool = False  # the flags that scale selectivity to 1; without them, all are 1
    maturity_options: bool = False  # M by maturity, and three penalties on smoothness
    fishing_emphasis: bool = True  # a row for each fleet, and two penalties
    mirrors_last: bool = True  # a mirror copies a selectivity with the one that it is within
    terminal_molt_flag: bool = False
    sex_ratio_flag: bool = False
    curve_variation: bool = False  # columns for links and walks, their phase, and their penalty
    class_priors: bool = False  # before, a prior on a curve by class was on s / (1 + s)
    functional_maturity_flag: bool = False
    run_settings: bool = True  # what `gmacs.dat` took over
    weights_by_maturity: bool = False
    linear_growth_periods: bool = False  # before, only the first period had increments
    block_groups: bool = False  # without them, each process lists its own periods
    composition_extras: bool = False  # rows for the tails' share and for catchability
    zero_before_one: bool = False  # curve 5 is 0 and curve 6 is 1
    recruit_size_flag: bool = False
    treatments: bool = False  # and the recruitment parameters have all 14 columns
    shared_growth_flag: bool = False
    open_blocks_continue: bool = False  # a block that ends in year 0 runs on into projections
    projected_weights: bool = False  # weights by year have rows for the projected years too


@dataclass(frozen=True)
class ProjectionLayout:
    diagnostics_flag: bool = False
    zero_is_last_year: bool = True  # also as the first year of a span
    strategy_list: bool = False  # else a count of strategies and the range of their F
    economics_flag: bool = False
    economics_always: bool = False  # its values are there even if the flag is off


@dataclass(frozen=True)
class Layout:
    data: DataLayout = DataLayout()
    control: ControlLayout = ControlLayout()
    projection: ProjectionLayout = ProjectionLayout()
    numbers_unit: bool = False  # a value of `gmacs.dat`
    jitter_from_pin: bool = False  # another
    outlined: bool = False  # it states the dimensions and the years to project


class Joining(IntEnum):
    """What each part of a joined composition sums to before the whole is scaled to 1."""

    AS_GIVEN = 0
    SAMPLE_SIZE = 1
    AS_GIVEN_TIMES_SAMPLE_SIZE = 2


class Residuals(IntEnum):
    """Which recruits are compared with their expected number, in a model of two sexes."""

    MALES = 0  # and in the first year with R0, whatever the start; none with a terminal molt
    MEAN_OF_SEXES = 1
    BOTH_SEXES = 2


class IncrementData(IntEnum):
    WEIGHTED_AS_TAGS = 0
    SKIPPED = 1
    FITTED = 2


class EquilibriumSeasons(IntEnum):
    """The seasons in which a fleet fishes at F_MSY are those in which it did so in this year."""

    LAST_YEAR = 0
    ANY_YEAR = 1
    YEAR_OF_GROWTH = 2


@dataclass(frozen=True)
class Behaviour:
    """`spec/differences.py` says what each switch does, and which cases it matters to."""

    ofl_rates_swapped: bool = False
    equilibrium_seasons: EquilibriumSeasons = EquilibriumSeasons.LAST_YEAR
    next_year_as_last: bool = True  # it has only the last year's fisheries
    equilibrium_shares_miscounted: bool = False  # their sum is divided by the years of M
    smooths_final_recruits: bool = False  # else that penalty ends with the last phase but one
    peeled_catch_constants: bool = False
    early_priors: bool = True
    residuals: Residuals = Residuals.MALES
    mean_f_in_second_season: bool = True
    probabilities_by_class: bool = True
    size_breaks_multiply: bool = True
    smooths_first_year: bool = True
    increment_data: IncrementData = IncrementData.WEIGHTED_AS_TAGS
    tails_after_joining: bool = True
    joining: Joining = Joining.AS_GIVEN
    tier_4_shared: bool = False
    walks_restart_by_block: bool = True
    lone_female_deviation: bool = True
    walks_doubled: bool = True
    mortality_links_ignored: bool = True
    negative_lambda_in_curve: bool = False
    logged_recruitment_blocks: bool = True
    mirror_counts_shells: bool = True
    old_shells_reset: bool = True
    recruits_twice: bool = True
    padded_dirichlet: bool = False
    idle_catch_constants: bool = True
    compositions_of_catch_use_f: bool = False
    deviance_floor: float = 1e-5
    logged_plateau: bool = False
    plateau_limit_left_logged: bool = False
    old_immature_must_molt: bool = False
    resampled_recruits_rescaled: bool = False
    resampled_females_inflated: bool = False
    mature_females_include_immature: bool = False  # in Gmacsall.out's N(females_mature)
    summary_rates_swapped: bool = True  # in Gmacsall.out's catches by year; no estimate changes


class Option(Enum):
    """Options that some versions lack."""

    MULTIPLYING_BREAKS = "a size break that multiplies M"
    DIRICHLET_MULTINOMIAL = "composition likelihood 6"
    FLOORED_AND_STACKED_CURVES = "selectivity type 12 or 13"
    TWO_POINT_GROWTH = "increment type 5"
    GAMMA_INCREMENT_DATA = "growth data of type 4"
    EMPTY_START = "initial condition 5"
    ASCENDING_NORMAL = "selectivity type 14"
    TWO_SEX_INDEX = "an index of both sexes"
    ADDITIVE_CURVE_WALK = "an additive random walk on a curve"
    RAW_COVARIATES = "a covariate that is not standardised"
    TREATMENTS = "a standardised covariate"
    VARYING_RECRUITMENT = "a block, link or random walk on mean recruitment"
    TANNER_RECRUIT_SIZES = "the Tanner crab sizes of recruits"
    SHARED_GROWTH = "growth shared between the sexes"
    MATURITY_BEFORE_MOLT = "terminal molt 2"
    DEVIANCE = "composition likelihood 7"
    OGIVES = "maturity ogive data"
    MEAN_EFFORT = "effort extrapolation 1"
    LIMITED_GROWTH = "growth matrix type 9 to 12"
    PLATEAU_CURVE = "selectivity type 15"
    NO_PRIOR = "prior type -1"
    UNSCALED_COMPOSITIONS = "composition kind -1 or -2"
    AVERAGED_SEASON = "season type 3"
    YEARLY_FUTURE = "a projection with each year's own M, growth or selectivity"
    ECONOMICS = "F_MEY"
    SHARES_OF_F_MSY = "projection type 3"


@dataclass(frozen=True)
class Version:
    name: str
    layout: Layout = Layout()
    behaviour: Behaviour = Behaviour()
    options: frozenset[Option] = frozenset()


SNOW = "-snow"
"""Ends the name of a build for snow crab, which GMACS numbered as it did another program."""

_OF_2022_SNOW_CRAB: dict[str, Any] = dict(
    snow_crab_only=True,
    scale_row=True,
    maturity_options=True,
    mirrors_last=False,
    equilibrium_shares_miscounted=False,
    smooths_final_recruits=True,
    ofl_rates_swapped=True,
)
_OF_2023_SNOW_CRAB: dict[str, Any] = dict(
    functional_maturity_flag=True,
    equilibrium_seasons=EquilibriumSeasons.YEAR_OF_GROWTH,
)
_SNOW_BUILDS: dict[str, dict[str, Any]] = {
    "2.01.D": _OF_2022_SNOW_CRAB
    | dict(next_year_as_last=True, diagnostics_flag=False, fishing_emphasis=False),
    "2.01.E": _OF_2022_SNOW_CRAB | dict(next_year_as_last=True, diagnostics_flag=False),
    "2.01.F": _OF_2022_SNOW_CRAB | dict(next_year_as_last=True),
    "2.01.G": _OF_2022_SNOW_CRAB | dict(equilibrium_seasons=EquilibriumSeasons.ANY_YEAR),
    "2.01.H": _OF_2022_SNOW_CRAB | dict(equilibrium_seasons=EquilibriumSeasons.ANY_YEAR),
    "2.01.I": _OF_2022_SNOW_CRAB | dict(ofl_rates_swapped=False),
    "2.01.M.02": _OF_2023_SNOW_CRAB,
}
"""How each differs from the version of its number. No later version inherits that."""

_O = Option
_CHANGES: dict[str, dict[str, Any]] = {
    "2.01.A": dict(toggles=[_O.MULTIPLYING_BREAKS]),
    "2.01.B": dict(diagnostics_flag=True, next_year_as_last=False),
    "2.01.C": {},
    "2.01.D": {},
    "2.01.E": dict(scale_row=True, maturity_options=True, equilibrium_shares_miscounted=True),
    "2.01.F": {},
    "2.01.G": {},
    "2.01.H": {},
    "2.01.I": dict(equilibrium_shares_miscounted=False),
    "2.01": {},  # one of 2.01.E to 2.01.I, for files without a `gmacs.dat`
    "2.01.J": dict(terminal_molt_flag=True, mirrors_last=False, smooths_final_recruits=True),
    "2.01.K": dict(sex_ratio_flag=True),
    "2.01.L": dict(ofl_rates_swapped=True, peeled_catch_constants=True),
    "2.01.L01": {},
    "2.01.L02": {},
    "2.01.L03": {},
    "2.01.L04": {},
    "2.01.M": dict(covariates=True, curve_variation=True),
    "2.01.M.01": {},
    "2.01.M.02": dict(class_priors=True),
    "2.01.M.03": _OF_2023_SNOW_CRAB,
    "2.01.M.04": dict(run_settings=False),
    "2.01.M.05": dict(weights_by_maturity=True),
    "2.01.M.06": dict(strategy_list=True, zero_is_last_year=False),
    "2.01.M.07": {},
    "2.01.M.08": dict(linear_growth_periods=True),
    "2.01.M.09": dict(format_flags=True),
    "2.01.M.10": dict(numbers_unit=True),
    "2.20.14": dict(
        block_groups=True,
        covariate_format_flag=True,
        index_units_first=True,
        early_priors=False,
        residuals=Residuals.MEAN_OF_SEXES,
        mean_f_in_second_season=False,
        probabilities_by_class=False,
        size_breaks_multiply=False,
        smooths_first_year=False,
        mature_females_include_immature=True,
        increment_data=IncrementData.SKIPPED,
        toggles=[_O.RAW_COVARIATES, _O.MULTIPLYING_BREAKS],
    ),
    "2.20.15": dict(composition_extras=True, tails_after_joining=False),
    "2.20.16": dict(joining=Joining.SAMPLE_SIZE, toggles=[_O.DIRICHLET_MULTINOMIAL]),
    "2.20.17": {},
    "2.20.18": dict(tier_4_shared=True),
    "2.20.19": dict(toggles=[_O.FLOORED_AND_STACKED_CURVES]),
    "2.20.20": dict(joining=Joining.AS_GIVEN_TIMES_SAMPLE_SIZE),
    "2.20.21": {},
    "2.20.22": dict(
        increment_data=IncrementData.WEIGHTED_AS_TAGS,
        toggles=[_O.TWO_POINT_GROWTH, _O.GAMMA_INCREMENT_DATA],
    ),
    "2.20.23": {},
    "2.20.24": dict(increment_data=IncrementData.FITTED, toggles=[_O.EMPTY_START]),
    "2.20.25": dict(toggles=[_O.ASCENDING_NORMAL]),
    "2.20.26": dict(walks_restart_by_block=False, summary_rates_swapped=False),
    "2.20.27": dict(index_series_column=True, toggles=[_O.TWO_SEX_INDEX]),
    "2.20.28": dict(lone_female_deviation=False),
    "2.20.29": dict(
        index_end_mark=True,
        zero_before_one=True,
        recruit_size_flag=True,
        toggles=[_O.ADDITIVE_CURVE_WALK, _O.TANNER_RECRUIT_SIZES],
    ),
    "2.20.30": dict(residuals=Residuals.BOTH_SEXES),
    "2.20.31": {},
    "2.20.31a": {},
    "2.20.32": dict(
        treatments=True,
        residuals=Residuals.MEAN_OF_SEXES,
        walks_doubled=False,
        mortality_links_ignored=False,
        toggles=[_O.RAW_COVARIATES, _O.TREATMENTS, _O.VARYING_RECRUITMENT],
    ),
    "2.20.32a": {},
    "2.20.32b": dict(
        shared_growth_flag=True, negative_lambda_in_curve=True, toggles=[_O.SHARED_GROWTH]
    ),
    "2.20.33": {},
    "2.20.33a": {},
    "2.20.34": dict(jitter_from_pin=True),
    "2.20.34a": {},
    "2.20.34b": dict(logged_recruitment_blocks=False),
    "2.20.34c": dict(mirror_counts_shells=False),
    "2.20.35": dict(
        old_shells_reset=False, old_immature_must_molt=True, toggles=[_O.MATURITY_BEFORE_MOLT]
    ),
    "2.20.35a": dict(
        ogive_section=True, recruits_twice=False, padded_dirichlet=True, toggles=[_O.DEVIANCE]
    ),
    "2.20.35b": dict(effort_method=True, idle_catch_constants=False, toggles=[_O.MEAN_EFFORT]),
    "2.20.35c": dict(toggles=[_O.LIMITED_GROWTH]),
    "2.20.36": dict(toggles=[_O.OGIVES, _O.PLATEAU_CURVE, _O.NO_PRIOR]),
    "2.20.37": dict(compositions_of_catch_use_f=True, toggles=[_O.UNSCALED_COMPOSITIONS]),
    "2.20.37a": {},
    "2.20.37b": {},
    "2.20.37c": {},
    "2.20.38": dict(toggles=[_O.AVERAGED_SEASON]),
    "2.20.39": dict(
        open_blocks_continue=True,
        projected_weights=True,
        resampled_recruits_rescaled=True,
        resampled_females_inflated=True,
        toggles=[_O.RAW_COVARIATES, _O.YEARLY_FUTURE],
    ),
    "2.20.40": dict(economics_flag=True, economics_always=True, toggles=[_O.ECONOMICS]),
    "2.20.41": dict(economics_always=False),
    "2.20.42": {},
    "2.20.43": {},
    "2.20.44": {},
    "2.20.45": {},
    "2.20.45a": dict(
        deviance_floor=1e-3,
        logged_plateau=True,
        plateau_limit_left_logged=True,
    ),
    "2.20.45b": dict(toggles=[_O.SHARES_OF_F_MSY]),
    "3.00.01": dict(
        outlined=True,
        ofl_rates_swapped=False,
        plateau_limit_left_logged=False,
        resampled_females_inflated=False,
    ),
    "3.00.02": {},
}

_Switches = TypeVar("_Switches", DataLayout, ControlLayout, ProjectionLayout, Layout, Behaviour)


def _changed(switches: _Switches, changes: dict[str, Any]) -> _Switches:
    names = {each.name for each in fields(switches)}
    return replace(switches, **{name: changes[name] for name in names & changes.keys()})


def _after(last: Version, name: str, changes: dict[str, Any]) -> Version:
    kinds = DataLayout, ControlLayout, ProjectionLayout, Layout, Behaviour
    switches = {each.name for kind in kinds for each in fields(kind)} | {"toggles"}
    if unknown := changes.keys() - switches:
        raise TypeError(f"version {name} sets {', '.join(sorted(unknown))}, which is no switch")
    layout = replace(
        _changed(last.layout, changes),
        data=_changed(last.layout.data, changes),
        control=_changed(last.layout.control, changes),
        projection=_changed(last.layout.projection, changes),
    )
    options = last.options ^ frozenset(changes.get("toggles", ()))
    return Version(name, layout, _changed(last.behaviour, changes), options)


def _history() -> dict[str, Version]:
    versions, last = {}, Version("")
    for name, changes in _CHANGES.items():
        versions[name] = last = _after(last, name, changes)
        if name in _SNOW_BUILDS:
            versions[name + SNOW] = _after(last, name + SNOW, _SNOW_BUILDS[name])
    return versions


VERSIONS = _history()
"""Oldest first."""


def find_version(name: str) -> Version:
    for known, version in VERSIONS.items():
        if known.lower() == name.lower().removeprefix("v"):
            return version
    raise unsupported(f"GMACS version {name}", None, f"choose from {', '.join(VERSIONS)}")

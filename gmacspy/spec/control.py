"""The control file: the form of each process, its parameters, and the weights of the data."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum

from gmacspy.spec.located import Located, Matrix, Vector
from gmacspy.spec.parameters import Block, Calendar, Parameter, Varying


class InitialState(IntEnum):
    UNFISHED = 0
    FISHED_EQUILIBRIUM = 1
    FREE = 2
    FREE_SCALED = 3
    EMPTY = 5


class GrowthType(IntEnum):
    GIVEN_GROWTH_MATRIX = 1
    GIVEN_SIZE_MATRIX = 2
    GAMMA_INCREMENT = 3
    GAMMA_SIZE = 4
    VARYING_KAPPA = 5
    VARYING_LINF = 6
    VARYING_KAPPA_AND_LINF = 7
    NORMAL_INCREMENT = 8
    GAMMA_INCREMENT_CUT = 9
    GAMMA_INCREMENT_POOLED = 10
    GAMMA_SIZE_CUT = 11
    GAMMA_SIZE_POOLED = 12


VON_BERTALANFFY = {
    GrowthType.VARYING_KAPPA: 3,
    GrowthType.VARYING_LINF: 3,
    GrowthType.VARYING_KAPPA_AND_LINF: 4,
}
"""The number of parameters of each."""


class IncrementType(IntEnum):
    NONE = 0
    LINEAR = 1
    BY_CLASS = 2
    POWER_LAW = 4
    TWO_POINT_POWER_LAW = 5


class ProbabilityType(IntEnum):
    """The form of a probability of molting or of maturing."""

    GIVEN = 0
    CONSTANT = 1
    LOGISTIC = 2
    BY_CLASS = 3


class CurveType(IntEnum):
    MIRROR = -1
    BY_CLASS = 0
    FIRST_CLASSES = 1
    LOGISTIC = 2
    LOGISTIC_50_95 = 3
    DOUBLE_NORMAL = 4
    ZERO = 5
    ONE = 6
    FLAT_TOPPED_DOUBLE_NORMAL = 7
    DECLINING_LOGISTIC = 8
    CUBIC_SPLINE = 9
    ONE_PARAMETER_LOGISTIC = 10
    GIVEN = 11
    FLOORED_CUBIC_SPLINE = 12
    STACKED_LOGISTIC = 13
    ASCENDING_NORMAL = 14
    PLATEAU_DOUBLE_NORMAL = 15


CURVE_PARAMETERS = {
    CurveType.LOGISTIC: 2,
    CurveType.LOGISTIC_50_95: 2,
    CurveType.DOUBLE_NORMAL: 3,
    CurveType.FLAT_TOPPED_DOUBLE_NORMAL: 4,
    CurveType.DECLINING_LOGISTIC: 2,  # and its extra ones
    CurveType.ONE_PARAMETER_LOGISTIC: 1,
    CurveType.STACKED_LOGISTIC: 5,
    CurveType.ASCENDING_NORMAL: 2,
    CurveType.PLATEAU_DOUBLE_NORMAL: 5,
}
"""How many each curve with a formula has. The model checks its functions against this on import."""
SPLINES = (CurveType.CUBIC_SPLINE, CurveType.FLOORED_CUBIC_SPLINE)


class CompositionLikelihood(IntEnum):
    NONE = 0
    MULTINOMIAL = 1
    ROBUST = 2
    DIRICHLET = 5
    DIRICHLET_MULTINOMIAL = 6
    DEVIANCE = 7


@dataclass(frozen=True, kw_only=True)
class General(Located):
    first_deviation_year: int
    last_deviation_year: int
    terminal_molt: bool
    deviation_phase: int
    sex_ratio_phase: int
    sex_ratio: float
    initial_state: InitialState
    reference_class: int
    male_ssb_share: float
    beverton_holt: bool
    average_sex_ratio: bool
    equilibrium_years: int
    random_walk_phase: int
    bias_ramp: tuple[int, ...]
    tanner_recruit_sizes: bool
    shared_growth: bool
    maturity_before_molt: bool = False  # a terminal molt's chance depends on the size before it


@dataclass(frozen=True, kw_only=True)
class Recruitment:
    log_r0: Varying
    log_initial: Varying
    log_mean: Varying
    sizes: tuple[Varying, ...]  # mean and scale for males, then their log offsets for females
    log_sigma: Varying
    steepness: Varying
    autocorrelation: Varying
    initial_numbers: tuple[Varying, ...]
    initial_f: tuple[Varying, ...] = ()  # by fleet, in a fished equilibrium start


@dataclass(frozen=True, kw_only=True)
class Biology:
    allometry: Matrix  # (a, b) by sex and maturity; empty where weights are given
    weights: Matrix  # by sex and maturity, or by sex, maturity and year
    mature: Matrix
    legal: Matrix
    recruit_classes: tuple[int, ...]
    functional_maturity: bool
    stated_years: int = field(default=0, compare=False)  # of weights by year, as the file had them


@dataclass(frozen=True, kw_only=True)
class Probability(Located):
    type: ProbabilityType
    block_group: int
    parameters: tuple[Varying, ...] = ()
    given: Matrix = ()


@dataclass(frozen=True, kw_only=True)
class Growth(Located):
    """Growth, molting and maturation of one sex."""

    type: GrowthType
    increment: IncrementType
    block_group: int
    parameters: tuple[Varying, ...] = ()
    given: tuple[Matrix, ...] = ()  # [from class][to class]
    molting: Probability
    maturing: Probability | None


@dataclass(frozen=True, kw_only=True)
class NaturalMortality(Located):
    """Natural mortality of one sex and maturity state. Other states are named by number."""

    relative_to: int
    mirror: int
    mirror_variation: int
    rate: Varying | None
    break_classes: tuple[int, ...] = ()
    breaks: tuple[Parameter, ...] = ()
    knot_years: tuple[Parameter, ...] = ()  # of a spline, whose exponential multiplies the rate
    knot_values: tuple[Parameter, ...] = ()


@dataclass(frozen=True, kw_only=True)
class HighGrading:
    """The share of the crab that could be kept in one year, but are discarded."""

    year: int
    share: Parameter


@dataclass(frozen=True, kw_only=True)
class Curve(Located):
    """The selectivity or the retention of one fleet for one sex."""

    type: CurveType
    mirror: int = 0  # the fleet that a mirror copies
    as_males: bool = False
    extra: int = 0
    unit_class: int = 0  # the class at which the curve is scaled to 1; 0 for none
    has_asymptote: bool = False
    parameters: tuple[Varying, ...] = ()
    given: Matrix = ()
    high_grading: tuple[HighGrading, ...] = ()
    periods: tuple[Block, ...] = ()  # GMACS 2.01's, outside which it leaves the curve at 1


@dataclass(frozen=True, kw_only=True)
class Gear:
    """How one fleet catches crab. Each tuple is by sex."""

    selectivity: tuple[Curve, ...]
    retention: tuple[Curve, ...]
    retains: tuple[bool, ...]
    within: int  # a fleet whose selectivity multiplies this one's


@dataclass(frozen=True, kw_only=True)
class Mirrored:
    """A parameter of an index series, or the number of an earlier series to take it from.

    With neither, the series has no additional CV.
    """

    mirror: int
    parameter: Varying | None


@dataclass(frozen=True, kw_only=True)
class IndexControl:
    precision: float  # GMACS's lambda, which divides the variance of the observations
    emphasis: float
    catchability: Mirrored
    additional_cv: Mirrored
    analytic: bool = False  # q is solved for, not estimated


@dataclass(frozen=True, kw_only=True)
class FishingControl(Located):
    mean: float
    female_ratio: float
    early_sd: float
    final_sd: float
    phase: int
    female_phase: int
    mean_bounds: Vector
    deviation_bounds: Vector
    female_bounds: Vector


@dataclass(frozen=True, kw_only=True)
class CompositionControl(Located):
    likelihood: CompositionLikelihood
    compress_tails: bool
    tail_share: float
    joined_series: int
    of_catch: bool  # taken through the season, where a survey is taken at its start
    sample_multiplier: float
    emphasis: float
    catchability_series: int
    unscaled: bool = False  # a part of a joined series is not weighted by its sample size


@dataclass(frozen=True, kw_only=True)
class Emphasis:
    tags: float
    catches: Vector
    fishing_deviations: Matrix  # by fleet: mean, female mean, squares, female squares
    penalties: Vector
    mortality_sd: float = 0.0  # of the third penalty, in a layout without block groups


@dataclass(frozen=True, kw_only=True)
class Control:
    calendar: Calendar
    general: General
    recruitment: Recruitment
    biology: Biology
    growth: tuple[Growth, ...]
    mortality: tuple[NaturalMortality, ...]
    gears: tuple[Gear, ...]
    indices: tuple[IndexControl, ...]
    fishing: tuple[FishingControl, ...]
    compositions: tuple[CompositionControl, ...]
    dispersions: tuple[Parameter, ...]  # by joined series
    emphasis: Emphasis
    unused: tuple[Parameter, ...] = ()  # hold places in a pin file, but act on nothing

    @property
    def curves(self) -> Iterator[Curve]:
        return (curve for gear in self.gears for curve in (*gear.selectivity, *gear.retention))

    @property
    def varying(self) -> Iterator[Varying]:
        r = self.recruitment
        yield from (r.log_r0, r.log_initial, r.log_mean, *r.sizes, r.log_sigma, r.steepness)
        yield from (r.autocorrelation, *r.initial_numbers, *r.initial_f)
        for growth in self.growth:
            for form in (growth, growth.molting, growth.maturing):
                yield from form.parameters if form else ()
        yield from (state.rate for state in self.mortality if state.rate)
        yield from (each for curve in self.curves for each in curve.parameters)
        for series in self.indices:
            pair = series.catchability.parameter, series.additional_cv.parameter
            yield from filter(None, pair)

    @property
    def lines(self) -> Iterator[Parameter]:
        for each in self.varying:
            yield from (each.base, *each.blocks, *each.coefficients)
        for state in self.mortality:
            yield from (*state.breaks, *state.knot_years, *state.knot_values)
        yield from (each.share for curve in self.curves for each in curve.high_grading)
        yield from (*self.dispersions, *self.unused)

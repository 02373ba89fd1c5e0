"""The data file: the model's dimensions and the observations."""

from dataclasses import dataclass
from enum import IntEnum

from gmacspy.spec.located import Located, Matrix, Vector


class Sex(IntEnum):
    UNDETERMINED = 0
    MALE = 1
    FEMALE = 2


class Maturity(IntEnum):
    UNDETERMINED = 0
    MATURE = 1
    IMMATURE = 2


class Shell(IntEnum):
    UNDETERMINED = 0
    NEW = 1
    OLD = 2


class CatchType(IntEnum):
    TOTAL = 0
    RETAINED = 1
    DISCARDED = 2


class Units(IntEnum):
    BIOMASS = 1
    NUMBERS = 2


class SeasonType(IntEnum):
    INSTANTANEOUS = 0
    CONTINUOUS = 1
    EXPLOITATION = 2
    AVERAGED = 3  # continuous; reference points average each curve before they combine them


class GrowthDataType(IntEnum):
    NONE = 0
    LOGNORMAL_INCREMENTS = 1
    TAGS_BY_SIZE = 2
    TAGS_BY_CLASS = 3
    GAMMA_INCREMENTS = 4


@dataclass(frozen=True, kw_only=True)
class Dimensions:
    first_year: int
    last_year: int
    seasons: int
    fleets: tuple[str, ...]
    sexes: int
    shells: int
    maturities: int
    recruitment_season: int
    growth_season: int
    ssb_season: int
    numbers_season: int
    classes_by_sex: tuple[int, ...]
    size_breaks: Vector
    season_shares: Matrix  # of natural mortality: one row, or a row a year
    season_types: tuple[SeasonType, ...]

    @property
    def classes(self) -> int:
        return len(self.size_breaks) - 1

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)


@dataclass(frozen=True, kw_only=True)
class Observation(Located):
    year: int
    season: int
    fleet: int
    sex: Sex


@dataclass(frozen=True, kw_only=True)
class Catch(Observation):
    observed: float
    cv: float
    type: CatchType
    units: Units
    multiplier: float
    effort: float
    discard_mortality: float
    averaged: bool = False  # the row counts in the mean F for a unit of effort


@dataclass(frozen=True, kw_only=True)
class Index(Observation):
    series: int
    cv_series: int  # the series whose additional CV applies
    maturity: Maturity
    observed: float
    cv: float
    units: Units
    timing: float


@dataclass(frozen=True, kw_only=True)
class Composition(Observation):
    type: CatchType
    shell: Shell
    maturity: Maturity
    sample_size: float
    observed: Vector


@dataclass(frozen=True, kw_only=True)
class Increment(Located):
    size: float
    sex: Sex
    increment: float
    cv: float


@dataclass(frozen=True, kw_only=True)
class Tag(Located):
    release_class: int
    sex: Sex
    recapture_class: int
    years_at_liberty: int
    growth_matrix: int
    fleet: int
    year: int
    count: int


@dataclass(frozen=True, kw_only=True)
class OgivePoint(Located):
    """The share of new-shell males in one size bin of a survey that are mature."""

    year: int
    season: int
    fleet: int
    series: int  # of the index whose catchability applies
    size: float
    bin: int
    sample_size: float
    observed: float


@dataclass(frozen=True, kw_only=True)
class Ogives(Located):
    emphasis: float
    size_breaks: Vector
    points: tuple[OgivePoint, ...]


@dataclass(frozen=True, kw_only=True)
class Covariate:
    name: str
    first_year: int
    values: Vector


@dataclass(frozen=True, kw_only=True)
class Data:
    dimensions: Dimensions
    catches: tuple[tuple[Catch, ...], ...]
    index_is_retained: tuple[bool, ...]  # by series: retention applies as well as selectivity
    indices: tuple[Index, ...]
    compositions: tuple[tuple[Composition, ...], ...]
    growth_type: GrowthDataType
    increments: tuple[Increment, ...]
    tags: tuple[Tag, ...]
    covariates: tuple[Covariate, ...]
    mean_effort: bool = False  # effort without a catch sets F, where otherwise F is fitted to it
    ogives: Ogives | None = None

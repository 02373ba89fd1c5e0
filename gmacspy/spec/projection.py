"""The projection file: how reference points are computed, and what projections assume."""

from dataclasses import dataclass, fields
from enum import IntEnum

from gmacspy.spec.located import Located, Vector


class FutureRecruitment(IntEnum):
    RESAMPLED = 1
    RICKER = 2
    BEVERTON_HOLT = 3
    MEAN = 4


@dataclass(frozen=True)
class Span:
    """A range of years, both ends included."""

    first: int
    last: int

    def peeled(self, years: int, earliest: int) -> "Span":
        last = max(self.last - years, earliest)
        return Span(min(self.first, last), last)


@dataclass(frozen=True, kw_only=True)
class Averaging:
    """The years whose conditions are assumed to hold from now on."""

    recruitment: Span
    sex_ratio: Span
    fishing: Span
    mortality: Span
    season_shares: Span
    growth: Span  # one year
    selectivity: Span

    def peeled(self, years: int, earliest: int) -> "Averaging":
        spans = {f.name: getattr(self, f.name).peeled(years, earliest) for f in fields(self)}
        return Averaging(**spans)


@dataclass(frozen=True, kw_only=True)
class ControlRule(Located):
    target_spr: float
    tier: int
    alpha: float
    beta: float
    gamma: float
    buffer: float  # ABC as a share of the OFL


@dataclass(frozen=True, kw_only=True)
class RecruitmentModel(Located):
    type: FutureRecruitment
    lag: int
    years: Span
    mean: float
    sigma: float
    autocorrelation: float
    first_deviation: float  # below -998: drawn at random


@dataclass(frozen=True, kw_only=True)
class Economics(Located):
    prices: Vector  # by size class, for a unit of retained weight
    days_per_f: Vector  # by fleet
    cost_per_day: Vector
    recruitment: FutureRecruitment


@dataclass(frozen=True, kw_only=True)
class Projection(Located):
    compute_msy: bool
    is_bycatch: tuple[bool, ...]  # by fleet: F stays at its recent mean
    reference: Averaging
    rule: ControlRule
    yield_curve: bool
    last_year: int
    relative_f: bool  # strategies are multiples of recent F
    strategies: Vector
    bycatch: bool
    replicates: int
    fixed_bmsy: float
    future: Averaging
    recruitment: RecruitmentModel
    apply_rule: bool
    apply_state_strategy: bool
    state_parameters: Vector
    draw_limit: int
    full_diagnostics: bool
    shares_of_f_msy: bool = False  # strategies are multiples of F_MSY
    yearly_mortality: bool = False  # each projected year has its own, not the mean of `future`
    yearly_growth: bool = False
    yearly_selectivity: bool = False
    economics: Economics | None = None  # for F_MEY

    @property
    def strategy_type(self) -> int:
        """The file's code for what the strategies are."""
        return 3 if self.shares_of_f_msy else 1 + self.relative_f

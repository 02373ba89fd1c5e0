"""A whole assessment as its input files state it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from gmacspy.spec.control import Control, Curve, IncrementType
from gmacspy.spec.data import Data, GrowthDataType
from gmacspy.spec.projection import FutureRecruitment, Projection
from gmacspy.spec.random_effects import RandomEffect, with_stated
from gmacspy.spec.repairs import Repair, repairs_named
from gmacspy.spec.settings import Settings
from gmacspy.spec.versions import IncrementData, Version


@dataclass(frozen=True)
class Source:
    """An input file, with the bytes that were read from it."""

    path: Path
    content: bytes = field(repr=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Case:
    """One model of one stock: all that `gmacs.dat` and its three files, or one YAML file, say.

    `gmacspy.load_case` reads one, and `gmacspy.edit` makes a changed copy.

    Attributes
    ----------
    version
        The version of GMACS whose answers it is to give.
    settings, data, control, projection
        What `gmacs.dat`, the data file, the control file and the projection file hold.
    repairs
        The defects of GMACS that are not to be matched.
    random_effects
        The processes whose yearly deviations are integrated out. With any, a fit is marginal.
    sources
        The files that it was read from, by their role.
    notes
        How it was read, such as how its version was told.
    """

    version: Version
    settings: Settings
    data: Data
    control: Control
    projection: Projection
    repairs: tuple[Repair, ...] = ()
    random_effects: tuple[RandomEffect, ...] = ()
    sources: dict[str, Source] = field(default_factory=dict, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        """Keeps the copies in a `gmacs.dat` of GMACS 3 in step with any change to the case."""
        if self.settings.outline and self.data and self.projection:
            object.__setattr__(self, "settings", self.settings_of_version())

    def settings_of_version(self) -> Settings:
        """The settings with what this version's `gmacs.dat` states of the model, and no more."""
        if not self.version.layout.outlined:
            return replace(self.settings, outline=None, projected_years=0)
        return replace(
            self.settings,
            outline=replace(self.data.dimensions, season_shares=()),
            projected_years=self.projected_years,
        )

    def is_repaired(self, defect: Repair) -> bool:
        """Whether to compute what was meant, where GMACS has this defect."""
        return defect in self.repairs

    def repaired(self, names: str | Iterable[str]) -> "Case":
        """The same case with these defects, or `all`, repaired as well."""
        return replace(self, repairs=repairs_named((*self.repairs, *repairs_named(names))))

    def with_random(self, stated: str | Iterable[str]) -> "Case":
        """The same case with these random effects as well, such as `recruitment:ar1`."""
        return replace(self, random_effects=with_stated(self.random_effects, stated))

    @property
    def end_year(self) -> int:
        """The last year modelled: the data's last year, less any retrospective peel."""
        return self.data.dimensions.last_year - self.settings.peel

    def is_outside_periods(self, curve: Curve, year: int) -> bool:
        """Under a peel, only a period that ran past the data reaches the year after the last."""
        last = self.data.dimensions.last_year
        return bool(curve.periods) and not any(
            each.first_year <= year <= min(each.last_year, self.end_year + (each.last_year > last))
            for each in curve.periods
        )

    @property
    def increments_fit_growth(self) -> bool:
        """Whether GMACS has a likelihood for the molt increments under the males' growth."""
        fits = {IncrementType.LINEAR}
        if self.data.growth_type == GrowthDataType.GAMMA_INCREMENTS:
            fits |= {IncrementType.POWER_LAW, IncrementType.TWO_POINT_POWER_LAW}
        return bool(self.data.increments) and self.control.growth[0].increment in fits

    @property
    def fits_increments(self) -> bool:
        """Whether the molt increments count in the objective, which some versions skip."""
        skipped = self.version.behaviour.increment_data == IncrementData.SKIPPED
        return self.increments_fit_growth and not skipped

    @property
    def projected_years(self) -> int:
        """How many years the projection file asks for, after the data's last."""
        return self.projection.last_year - self.data.dimensions.last_year

    @property
    def resamples_recruits(self) -> bool:
        """Whether there is a projection that draws its recruits from those of past years."""
        is_resampled = self.projection.recruitment.type == FutureRecruitment.RESAMPLED
        return is_resampled and self.projected_years > 0

    @property
    def weight_years(self) -> int:
        """How many rows of weights by year GMACS reads for each sex and maturity state."""
        years = len(self.data.dimensions.years) + 1
        if self.version.layout.control.projected_weights:
            return years - self.settings.peel + self.projected_years
        return years

    @property
    def open_block_end(self) -> int:
        """What a block's last year of 0 stands for."""
        continues = self.version.layout.control.open_blocks_continue
        return self.end_year + self.projected_years * continues

    def __repr__(self) -> str:
        return f"<Case {self.settings.stock} {self.data.dimensions.first_year}-{self.end_year}>"

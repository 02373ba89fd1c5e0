"""The axes of the model, and the sizes, weights and season shares along them."""

import numpy as np

from gmacspy.model.indexing.arrays import Floats
from gmacspy.spec.case import Case
from gmacspy.spec.control import InitialState
from gmacspy.spec.data import Index, Observation, SeasonType, Sex


class Axes:
    """The years, seasons, fleets, groups and size classes of a case.

    A group is a sex, a maturity state (mature first) and a shell condition, in that order. A time
    is the start of a season, counted through all years. A state is a group and a class in one sex.
    """

    def __init__(self, case: Case) -> None:
        dimensions = case.data.dimensions
        self.first_year = dimensions.first_year
        self.end_year = case.end_year
        self.year_labels = np.arange(self.first_year, self.end_year + 1)
        self.years = len(self.year_labels)
        self.seasons = dimensions.seasons
        self.times = self.years * self.seasons
        self.fleets = len(dimensions.fleets)
        self.sexes = dimensions.sexes
        self.maturities = dimensions.maturities
        self.shells = dimensions.shells
        self.classes, self.classes_by_sex = dimensions.classes, dimensions.classes_by_sex
        members = np.indices((self.sexes, self.maturities, self.shells)).reshape(3, -1)
        self.sex_of, self.maturity_of, self.shell_of = members
        self.groups = len(self.sex_of)
        self.states = self.groups // self.sexes * self.classes

        self.growth_season = dimensions.growth_season - 1
        self.recruitment_season = dimensions.recruitment_season - 1
        self.ssb_season = dimensions.ssb_season - 1
        self.instantaneous = np.array(dimensions.season_types) == SeasonType.INSTANTANEOUS
        self.exploited = np.array(dimensions.season_types) == SeasonType.EXPLOITATION
        shares = np.array(dimensions.season_shares)
        self.season_shares = shares[np.arange(self.years) % len(shares)]

        general, four = case.control.general, self.shells == self.maturities == 2
        resets = case.version.behaviour.old_shells_reset and not case.is_repaired("old-shell-reset")
        seasons_before = (np.arange(self.times + 1) - 1) % self.seasons
        self.shells_are_reset = four & resets & (seasons_before != self.growth_season)
        """By time: whether GMACS has relabelled the old-shell immature crab as new-shell."""
        self.shells_are_reset[0] &= general.initial_state <= InitialState.FISHED_EQUILIBRIUM

        self.catch_rows = [r for rows in case.data.catches for r in rows if self.in_model_years(r)]
        self.breaks = np.array(dimensions.size_breaks)
        self.sizes = 0.5 * (self.breaks[1:] + self.breaks[:-1])
        self.weights = self._weights(case)
        self.mature = np.array(case.control.biology.mature)
        share = general.male_ssb_share
        adds_both = share < 0 and case.is_repaired("negative-lambda")
        self.ssb_shares = np.array([1.0, 1.0] if adds_both else [share, 1.0 - share])[: self.sexes]
        """By sex: its weight in SSB."""
        counted = self.mature[self.sex_of]
        if self.maturities == 2:
            counted = counted if case.control.biology.functional_maturity else 1.0 + 0.0 * counted
            counted = counted * (self.maturity_of == 0)[:, None]
        self.spawners = self.ssb_shares[self.sex_of, None] * counted
        """(group, class): what one crab adds to the number of spawners."""

    def _weights(self, case: Case) -> Floats:
        """(year, group, class): the weight of one crab, to the year after the last."""
        biology = case.control.biology
        given = biology.weights or [a * self.sizes**b for a, b in biology.allometry]
        table = np.reshape(given, (self.sexes, self.maturities, -1, self.classes))
        years = np.arange(self.years + 1) % table.shape[2]
        misdealt = not case.version.layout.control.projected_weights
        if table.shape[2] > 1 and misdealt and not case.is_repaired("peeled-weights"):
            # GMACS deals the rows out to the peeled years, so each later state's start too early.
            shape = self.sexes, self.maturities, table.shape[2] - case.settings.peel, self.classes
            table = table.ravel()[: np.prod(shape)].reshape(shape)
        return table[self.sex_of, self.maturity_of][:, years].transpose(1, 0, 2)

    def group(self, sex: int, maturity: int = 0, shell: int = 0) -> int:
        return (sex * self.maturities + maturity) * self.shells + shell

    def groups_of(self, sex: int) -> range:
        return range(self.group(sex), self.group(sex + 1))

    def sexes_in(self, row: Observation) -> range:
        return range(self.sexes) if row.sex == Sex.UNDETERMINED else range(row.sex - 1, row.sex)

    def time_of(self, row: Observation) -> int:
        return (row.year - self.first_year) * self.seasons + row.season - 1

    def in_model_years(self, row: Observation) -> bool:
        """Whether the row lies within the modelled years."""
        return 0 <= self.time_of(row) < self.times

    def is_seen(self, row: Observation) -> bool:
        """Whether a survey's row is in the modelled years, or at the very start of the next."""
        if isinstance(row, Index) and row.timing > 0:
            return self.in_model_years(row)
        return 0 <= self.time_of(row) <= self.times

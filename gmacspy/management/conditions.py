"""The stock's future under the average conditions of chosen years."""

from typing import NamedTuple

import numpy as np

from gmacspy.model.indexing.arrays import Array, Floats, Gather, Linear, Mask, Namespace
from gmacspy.model.model import Model, State
from gmacspy.model.processes.mortality import (
    Rates,
    baranov_fraction,
    dying_share,
    season_rates,
    with_exploitation,
)
from gmacspy.model.processes.population import equilibrium, through_year
from gmacspy.model.special import FLOOR
from gmacspy.spec.data import SeasonType
from gmacspy.spec.projection import Averaging, Span
from gmacspy.spec.versions import EquilibriumSeasons


class Conditions(NamedTuple):
    """The average conditions. Any leading axes, such as draws, are carried through."""

    natural: Array  # (season, sex, state)
    captured: Array  # (fleet, sex, state), for a male F of 1
    killed: Array
    retained: Array
    transition: Array  # (sex, state, state)
    entering: Array  # (sex, state)
    mean_recruits: Array  # (sex,)
    mean_f: Array  # (fleet,)
    killed_on_average: Array  # as `killed`, from the averages of its factors


class Year(NamedTuple):
    """What one year of fishing leaves and takes."""

    ssb: Array
    retained: Array  # weight, over all fleets
    dead: Array  # (fleet,): weight retained, or discarded and dying
    numbers: Array  # (sex, state) at the start of the next year


def _discard_mortality(model: Model) -> Floats:
    """(fleet, year). A closed year has 0 in GMACS; repaired, that of the nearest open year."""
    rates = model.vulnerability.discard_mortality.copy()
    if model.case.is_repaired("closed-year-discards"):
        for fleet, is_open in enumerate(model.fishing.seasons_fished.any(axis=1).T):
            if (years := np.flatnonzero(is_open)).size:
                distances = np.abs(np.arange(len(is_open))[:, None] - years)
                rates[fleet] = rates[fleet, years[distances.argmin(axis=1)]]
    return rates


class AverageYears:
    """Averages the years that the projection file names, and runs the stock on from them."""

    def __init__(self, model: Model, averaging: Averaging) -> None:
        self.model, self._axes = model, model.axes
        axes = model.axes
        self.averaging = averaging = averaging.peeled(model.case.settings.peel, axes.first_year)
        year = averaging.growth.first - axes.first_year
        by_state = axes.sexes, axes.states
        self._weights = axes.weights[year].reshape(by_state)
        self._spawning = (axes.spawners * axes.weights[year]).reshape(by_state)
        self._pattern = Gather(model.growth.pattern_of[year])
        self._shares = axes.season_shares[self.years_of(averaging.season_shares)].mean(axis=0)
        self._mortality = Gather(model.mortality.row_of[self.years_of(averaging.mortality)])
        self._recruits = Gather(self.years_of(averaging.recruitment))

        years = self.years_of(averaging.selectivity)
        by_group = np.ix_(np.arange(axes.fleets), axes.sex_of, years)
        self._capture = Gather(model.selectivity.capture[by_group])
        self._retention = Gather(model.selectivity.retention[by_group])
        self._retains = model.vulnerability.retains[:, axes.sex_of, None, None]
        self._discard_mortality = _discard_mortality(model)[:, None, years, None]
        self._female_f = Gather(np.reshape(model.positions.female_f, (-1, 1, 1)))
        self._averaged = np.equal(model.case.data.dimensions.season_types, SeasonType.AVERAGED)
        self._is_female = axes.sex_of[:, None]

        # Where a fleet fishes in several seasons of a year, GMACS takes the last one's F.
        years, fishing = self.years_of(averaging.fishing), model.fishing
        last = {(k, t // axes.seasons): e for (k, sex, t), e in fishing.event_of.items() if not sex}
        self._mean_f = Linear.of(
            [
                [(last[fleet, y], 1.0 / len(years)) for y in years if (fleet, y) in last]
                for fleet in range(axes.fleets)
            ],
            len(fishing.event_of),
        )
        self._least_f = FLOOR / len(years)
        self._choose_seasons(year)
        self.equilibrium_m_scale = 1.0
        """Early versions divide the sum of the season shares by the number of M's years."""
        miscounts = model.case.version.behaviour.equilibrium_shares_miscounted
        if miscounts and not model.case.is_repaired("season-share-count"):
            counts = (len(self.years_of(x)) for x in (averaging.season_shares, averaging.mortality))
            self.equilibrium_m_scale = next(counts) / next(counts)

    def _choose_seasons(self, year_of_growth: int) -> None:
        """The seasons in which each fleet fishes, as (season, fleet)."""
        case, fished = self.model.case, self.model.fishing.seasons_fished
        self._ever, last = fished.any(axis=0), fished[self._axes.years - 1]
        behaviour = case.version.behaviour
        as_last = behaviour.next_year_as_last and not case.is_repaired("closed-last-year")
        self.future_seasons: Mask = last if as_last else self._ever
        """In all but the earliest versions, a fleet fishes in every season that it ever did."""
        self.equilibrium_seasons: Mask = {
            EquilibriumSeasons.LAST_YEAR: last,
            EquilibriumSeasons.ANY_YEAR: self._ever,
            EquilibriumSeasons.YEAR_OF_GROWTH: fished[year_of_growth],
        }[behaviour.equilibrium_seasons]
        """In equilibrium, most versions let a fleet fish only in the seasons of one year."""
        directed = ~np.array(case.projection.is_bycatch)
        if not (self.equilibrium_seasons & directed).any():  # a closure, where GMACS finds no F35%
            self.equilibrium_seasons = self.equilibrium_seasons | (self._ever & directed)

    def years_of(self, span: Span) -> Array:
        return np.arange(span.first, span.last + 1) - self._axes.first_year

    def conditions(self, xp: Namespace, state: State) -> Conditions:
        axes = self._axes
        by_state = -1, axes.sexes, axes.states
        mortality = xp.mean(xp.gather(state.mortality, self._mortality), axis=0)
        selected = xp.gather(state.curves.table, self._capture) + FLOOR
        kept = xp.gather(state.curves.table, self._retention) * self._retains
        scale = xp.exp(xp.gather(state.parameters, self._female_f) * self._is_female)
        captured = xp.mean(selected, axis=2) * scale
        killed = xp.mean(selected * dying_share(kept, self._discard_mortality), axis=2) * scale
        estimated_f = self.model.fishing.estimated_rates(xp, state.parameters)
        mean_kept = xp.mean(kept, axis=2)
        dying_on_average = dying_share(mean_kept, self._discard_mortality.mean(axis=2))
        return Conditions(
            natural=self._shares[:, None, None] * xp.reshape(mortality, by_state),
            captured=xp.reshape(captured, by_state),
            killed=xp.reshape(killed, by_state),
            retained=xp.reshape(captured * mean_kept, by_state),
            transition=xp.gather(state.growing.transitions, self._pattern),
            entering=state.entering,
            mean_recruits=xp.mean(xp.gather(state.recruits.by_sex, self._recruits), axis=0),
            mean_f=xp.apply(self._mean_f, estimated_f) + self._least_f,
            killed_on_average=xp.reshape(captured * dying_on_average, by_state),
        )

    def _fishing(self, xp: Namespace, f: Array, seasons: Mask, curves: Array) -> Array:
        """(season, sex, state): the sum of F x curve over the fleets that fish in each season."""
        flat = xp.reshape(curves, (*curves.shape[:-2], -1))
        by_season = xp.matmul(f[..., None, :] * seasons, flat)
        return xp.reshape(by_season, (*by_season.shape[:-1], *curves.shape[-2:]))

    def _total(self, xp: Namespace, given: Conditions, f: Array, seasons: Mask) -> Array:
        """(season, sex, state): Z = M + sum over fleets of F x the share that is killed."""
        total = given.natural + self._fishing(xp, f, seasons, given.killed)
        if self._averaged.any():
            change = given.killed_on_average - given.killed
            total = total + self._fishing(xp, f, seasons & self._averaged[:, None], change)
        return total

    def _rates(self, xp: Namespace, given: Conditions, f: Array, seasons: Mask) -> Rates:
        """The Z by which crab die, and the Z of the catch equation.

        In an instantaneous season the catch equation counts all captured crab in its Z, those that
        survive discarding too. Versions with the defect `ofl-catch-equation` do so in the
        continuous seasons instead.
        """
        axes, total = self._axes, self._total(xp, given, f, seasons)
        capture = given.natural + self._fishing(xp, f, seasons, given.captured) + FLOOR
        z, by_capture = total, axes.instantaneous
        if axes.instantaneous.any():
            z = season_rates(xp, total, capture, axes.instantaneous[:, None, None]).z
        case = self.model.case
        if case.version.behaviour.ofl_rates_swapped and not case.is_repaired("ofl-catch-equation"):
            by_capture = ~(axes.instantaneous | self._averaged)
        if not by_capture.all():
            capture = xp.where(by_capture[:, None, None], capture, total + 1e-300)
        if axes.exploited.any():
            applies = axes.exploited[:, None, None]
            return with_exploitation(xp, Rates(z, capture), given.natural, total, applies)
        return Rates(z, capture)

    def _year(
        self,
        xp: Namespace,
        given: Conditions,
        f: Array,
        seasons: Mask,
        numbers: Array | None,
        recruits: Array,
    ) -> Year:
        """One year of fishing, from `numbers` or, if that is None, in equilibrium.

        This is the OFL's catch equation. Over the seasons in which a fleet fishes, and over sexes
        and states, with N at the start of the season:

            dead catch = sum of N w F V (1 - exp(-Z)) / Z

        V = selectivity x (retention + (1 - retention) x discard mortality). For the retained catch,
        V = selectivity x retention.
        """
        axes = self._axes
        z, z_in_catch = self._rates(xp, given, f, seasons)
        entering = recruits[..., None] * given.entering
        if numbers is None:
            years = self.model.case.control.general.equilibrium_years - 2
            numbers = equilibrium(xp, axes, z, given.transition, entering, years)
        *by_season, after = through_year(xp, axes, numbers, z, given.transition, entering)
        fished = np.flatnonzero(self._ever.any(axis=1))
        z_in_catch = z_in_catch[..., fished, :, :]
        exposed = xp.stack([by_season[season] for season in fished], axis=-3)
        exposed = exposed * (baranov_fraction(xp, z_in_catch) * self._weights)
        flat = xp.reshape(exposed, (*exposed.shape[:-2], -1))

        def caught_in(seasons: Mask) -> Array:
            by_fleet = xp.matmul(seasons[fished].T * f[..., None], flat)
            return xp.reshape(by_fleet, (*by_fleet.shape[:-1], axes.sexes, axes.states))

        by_fleet = caught_in(seasons)
        dead = by_fleet * given.killed
        if self._averaged.any():
            change = given.killed_on_average - given.killed
            dead = dead + caught_in(seasons & self._averaged[:, None]) * change
        return Year(
            ssb=xp.sum(by_season[axes.ssb_season] * self._spawning, axis=(-2, -1)),
            retained=xp.sum(by_fleet * given.retained, axis=(-3, -2, -1)),
            dead=xp.sum(dead, axis=(-2, -1)),
            numbers=after,
        )

    def next_year(
        self, xp: Namespace, given: Conditions, f: Array, numbers: Array, recruits: Array
    ) -> Year:
        """One year on from `numbers` (sex, state), with `f` by fleet and `recruits` by sex."""
        return self._year(xp, given, f, self.future_seasons, numbers, recruits)

    def next_rates(self, xp: Namespace, given: Conditions, f: Array) -> Rates:
        """(season, sex, state): the mortality of `next_year`."""
        return self._rates(xp, given, f, self.future_seasons)

    def next_ssb(
        self, xp: Namespace, given: Conditions, f: Array, numbers: Array, recruits: Array
    ) -> Array:
        """The SSB of `next_year`, without the work for the catch."""
        axes = self._axes
        if (axes.instantaneous | axes.exploited).any():
            z = self._rates(xp, given, f, self.future_seasons).z
        else:
            z = self._total(xp, given, f, self.future_seasons)
        entering = recruits[..., None] * given.entering
        by_season = through_year(xp, axes, numbers, z, given.transition, entering)
        return xp.sum(by_season[axes.ssb_season] * self._spawning, axis=(-2, -1))

    def in_equilibrium(self, xp: Namespace, given: Conditions, f: Array | Floats) -> Year:
        """A year in equilibrium at `f`, with mean recruitment."""
        if self.equilibrium_m_scale != 1:
            given = given._replace(natural=given.natural * self.equilibrium_m_scale)
        return self._year(xp, given, f, self.equilibrium_seasons, None, given.mean_recruits)

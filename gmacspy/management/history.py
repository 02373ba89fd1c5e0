"""The modelled years in sum: their catches and abundance, and what a projection needs of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.conditions import AverageYears, Conditions
from gmacspy.management.reference_points import ReferencePoints, Stock
from gmacspy.management.state_strategy import Classes, StateLimit
from gmacspy.model.indexing.arrays import Array, Gather, Linear, Namespace
from gmacspy.model.indexing.cohorts import Census
from gmacspy.model.model import Model, State
from gmacspy.model.processes.mortality import baranov_fraction, dying_share
from gmacspy.model.special import FLOOR
from gmacspy.spec.data import CatchType


class PastYears:
    """Numbers at the start of each modelled year and the next, and each fleet's catch."""

    def __init__(self, model: Model) -> None:
        self._model, axes, fishing = model, model.axes, model.fishing
        self._census = census = Census(axes, model.recruitment.receives)
        self._year_starts = census.rows(np.arange(axes.years + 1) * axes.seasons)
        # An event's groups, as (event, group within the sex).
        within_sex = np.arange(axes.groups // axes.sexes)
        groups = fishing.sex_of[:, None] * len(within_sex) + within_sex
        times, years = fishing.time_of[:, None], fishing.time_of // axes.seasons
        self._fished = Gather(
            np.take_along_axis(census.rows(fishing.time_of).index, groups, axis=1)
        )
        self._rates = Gather(times * axes.groups + groups)
        self._weights = axes.weights[years[:, None], groups]
        cells = fishing.fleet_of, fishing.sex_of, years
        self._capture = Gather(model.selectivity.capture[cells])
        self._retention = Gather(model.selectivity.retention[cells])
        self._retains = model.vulnerability.retains[cells[:2]][:, None]
        self._dying = model.vulnerability.discard_mortality[fishing.fleet_of, years][:, None]
        self._by_year = Linear.summing(
            fishing.fleet_of * axes.years + years, axes.fleets * axes.years
        )

    def numbers(self, xp: Namespace, state: State) -> Array:
        """(year, group, class)"""
        return xp.gather(self._census(xp, state.history), self._year_starts)

    def catches(self, xp: Namespace, state: State, *, weighed: bool = True) -> tuple[Array, Array]:
        """(fleet, year): the crab retained, and those retained or dying after discard."""
        fished = xp.gather(self._census(xp, state.history), self._fished)
        share = baranov_fraction(xp, xp.gather(state.rates.z_in_catch, self._rates))
        exposed = xp.sum(fished * (self._weights if weighed else 1.0) * share, axis=1)
        selected = xp.gather(state.curves.table, self._capture) + FLOOR
        captured = exposed * xp.reshape(state.fully_selected_f, (-1, 1)) * selected
        kept = xp.gather(state.curves.table, self._retention) * self._retains
        by_year = -1, self._model.axes.years
        retained, dead = (
            xp.reshape(xp.apply(self._by_year, xp.sum(captured * each, axis=1)), by_year)
            for each in (kept, dying_share(kept, self._dying))
        )
        return retained, dead

    def abundance(
        self, xp: Namespace, state: State, legal_size: float | None = None
    ) -> dict[str, Array]:
        """By year, at its start. Without a `legal_size`, legal crab are the control file's.

        exploitable biomass = sum over legal males of selectivity x retention x N x w
        harvest rate = the directed fleets' retained and dead discarded crab / all crab
        legal exploitation rate = the directed fleets' retained crab / legal males

        The selectivity and retention are those of the directed fleet that retains the most.
        """
        model, axes, classes = self._model, self._model.axes, Classes.of(self._model)
        numbers, males = self.numbers(xp, state), classes.is_male
        legal = males * classes.legal if legal_size is None else classes.males_from(legal_size)

        def total(counted: Array) -> Array:
            return xp.sum(numbers * counted, axis=(1, 2))

        fleet, is_directed = self._main_fleet(), ~np.array(model.case.projection.is_bycatch)
        capture, retention = (
            xp.gather(state.curves.table, Gather(rows[fleet, 0, :, None]))
            for rows in (model.selectivity.capture, model.selectivity.retention)
        )
        retained, dead = (
            xp.matmul(1.0 * is_directed, each) for each in self.catches(xp, state, weighed=False)
        )
        fished_years = Gather(np.arange(axes.years))
        by_name = {"mature_males": total(males * classes.mature)}
        if axes.sexes == 2:
            by_name["mature_females"] = total(~males * classes.mature)
        if np.any(legal):
            by_name["legal_exploitation_rate"] = retained / xp.gather(total(legal), fished_years)
        return by_name | {
            "legal_males": total(legal),
            "legal_biomass": total(legal * axes.weights),
            "exploitable_biomass": total(capture * retention * (legal * axes.weights)),
            "harvest_rate": dead / xp.gather(total(1.0), fished_years),
        }

    def _main_fleet(self) -> int:
        case, landed = self._model.case, np.zeros(self._model.axes.fleets)
        for row in (row for series in case.data.catches for row in series):
            landed[row.fleet - 1] += (
                row.observed * row.multiplier * (row.type == CatchType.RETAINED)
            )
        return int(np.where(case.projection.is_bycatch, -1.0, landed).argmax())


class FittedHistory(NamedTuple):
    """What a projection needs to know about the modelled years, for one draw of the parameters."""

    stock: Stock
    future: Conditions
    ssb: Array  # (year,)
    recruits: Array  # (year, sex)
    retained: Array  # (year,)
    dead: Array  # (fleet, year)
    state_bases: Array  # those of each state strategy in turn
    state_counted: Array  # (strategy, group, class): the share of crab that each counts from now on


class Historian:
    def __init__(
        self, points: ReferencePoints, future: AverageYears, limits: Sequence[StateLimit]
    ) -> None:
        self._points, self._future, self._limits = points, future, limits
        self._model, self._past = future.model, PastYears(future.model)

    def __call__(self, xp: Namespace, state: State) -> FittedHistory:
        """With state strategies, `xp` must be plain NumPy."""
        axes, bases = self._model.axes, list[Array]([np.zeros(0)])
        retained, dead = self._past.catches(xp, state)
        counted = [limit.counted(state) for limit in self._limits]
        if self._limits:
            numbers = self._past.numbers(PLAIN, state)[:-1].reshape(-1, axes.sexes, axes.states)
            bases = [
                limit.bases(numbers, by_year, axes.year_labels)
                for limit, by_year in zip(self._limits, counted, strict=True)
            ]
        return FittedHistory(
            stock=self._points.stock(xp, state),
            future=self._future.conditions(xp, state),
            ssb=self._model.ssb(xp, state.history),
            recruits=state.recruits.by_sex,
            retained=xp.sum(retained, axis=0),
            dead=dead,
            state_bases=np.concatenate(bases),
            state_counted=np.array([by_year[-1] for by_year in counted]),
        )

"""Which parameters give M and F for each year, season and group, and their sums Z and Z'."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gmacspy.errors import unsupported
from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Gather, Linear, Namespace, Registry
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.variation import Formula, Slots, Values
from gmacspy.model.parameters.walks import Terms
from gmacspy.model.processes.mortality import Rates, season_rates, with_exploitation
from gmacspy.model.special import FLOOR, spline_weights
from gmacspy.spec.case import Case
from gmacspy.spec.control import NaturalMortality
from gmacspy.spec.data import Catch
from gmacspy.spec.parameters import Link

if TYPE_CHECKING:
    from gmacspy.model.model import Model

_Rate = tuple[tuple[Formula, ...], ...]  # by class: a value, or value * value / value


def _without_link(slots: Slots) -> Slots:
    variation = replace(slots.spec.variation, link=Link.NONE)
    return replace(slots, spec=replace(slots.spec, variation=variation))


class MortalityRows:
    """M a year at size, as a table of the distinct rates. `row_of` (year, group) picks its rows."""

    def __init__(self, case: Case, axes: Axes, positions: Positions, values: Values) -> None:
        self._axes, self._breaks_multiply = axes, case.version.behaviour.size_breaks_multiply
        self._counted = 1 if case.is_repaired("mortality-state-number") else axes.shells
        ignores_links = case.version.behaviour.mortality_links_ignored
        bases: list[tuple[Formula, ...]] = []
        by_year: list[list[_Rate]] = []
        for state, slots in zip(case.control.mortality, positions.mortality, strict=True):
            if slots is None:
                counts_shells = case.version.behaviour.mirror_counts_shells
                other = self._named(state.mirror) if counts_shells else state.mirror - 1
                bases.append(bases[other])
                by_year.append(by_year[other])
                continue
            base = self._base(state, slots, bases)
            bases.append(base)
            if state.mirror_variation:
                other = self._named(state.mirror_variation)
                if len(by_year[other][0]) > 1:
                    option = "mirroring the variation of a state that mirrors another's"
                    raise unsupported(option, state.where)
                by_year.append([(base, rate[0], bases[other]) for rate in by_year[other]])
                continue
            if ignores_links and not case.is_repaired("mortality-link"):
                slots = _without_link(slots)
            rates: list[_Rate] = []
            for year, terms in enumerate(self._spline(state, slots)):
                splined = {f: replace(f, exponent=f.exponent + terms) for f in dict.fromkeys(base)}
                varied = {each: values.in_year(slots, year, own) for each, own in splined.items()}
                rates.append((tuple(varied[start] for start in base),))
            by_year.append(rates)

        rows: Registry[_Rate] = Registry()
        by_state = np.array([[rows(rate) for rate in rates] for rates in by_year])
        self.row_of = by_state[np.arange(axes.groups) // axes.shells].T
        self.rows = len(rows)
        parts = max(len(rate) for rate in rows.keys)
        tables = np.array(
            [[[values.index(f) for f in part] for part in (rate * 3)[:parts]] for rate in rows.keys]
        )
        self._parts = [Gather(tables[:, part]) for part in range(parts)]
        self.inputs = values.sources(tables.ravel())

    def _named(self, number: int) -> int:
        """The state that a number refers to. GMACS counts shell conditions too."""
        return (number - 1) // self._counted

    def _spline(self, state: NaturalMortality, slots: Slots) -> list[Terms]:
        """By year: the log of the spline's multiplier, of which projected years have none."""
        if not slots.knots:
            return [()] * self._axes.years
        if slots.blocks or slots.coefficients:
            reason = "GMACS then reads the wrong parameter"
            raise unsupported("a spline for M with blocks or a link", state.where, reason)
        if any(line.phase > 0 for line in state.knot_years):
            raise unsupported("estimating the year of a knot", state.knot_years[0].where)
        years = [line.initial for line in state.knot_years]
        modelled = np.arange(self._axes.first_year, self._axes.end_year + 1.0)
        weights = spline_weights(years, modelled, state.knot_years[0].where)
        terms: list[Terms] = [tuple(zip(slots.knots, row, strict=True)) for row in weights.tolist()]
        return terms + [()] * (self._axes.years - len(terms))

    def _base(
        self, state: NaturalMortality, slots: Slots, earlier: list[tuple[Formula, ...]]
    ) -> tuple[Formula, ...]:
        base = [Formula(slots.base)] * self._axes.classes
        if state.relative_to:
            base = [each.times_exp(slots.base) for each in earlier[self._named(state.relative_to)]]
        for size, parameter in zip(state.break_classes, slots.breaks, strict=True):
            if self._breaks_multiply:
                stepped = Formula(slots.base, factor=((parameter, 1.0),))
                base[size - 1 :] = [stepped] * len(base[size - 1 :])
                continue
            base[size - 1 :] = [
                each.times_exp(parameter) if state.relative_to else Formula(parameter)
                for each in base[size - 1 :]
            ]
        return tuple(base)

    def __call__(self, xp: Namespace, values: Array) -> Array:
        rates, *mirrored = (xp.gather(values, part) for part in self._parts)
        return rates * (mirrored[0] / mirrored[1]) if mirrored else rates


class Fishing:
    """F for each event, which is one fleet fishing one sex in one season of one year.

    log F = mean + deviation + [female] (offset + female deviation)

    Rates at size have a row for each time * groups + group.
    """

    def __init__(self, model: "Model") -> None:
        case, axes, positions = model.case, model.axes, model.positions
        vulnerability, natural = model.vulnerability, model.mortality
        self.event_of: dict[tuple[int, int, int], int] = {}
        """By fleet, sex and time."""
        self.terms: list[list[int]] = []
        """By event: the parameters whose sum is log F."""
        for fleet, deviations in enumerate(positions.f_deviations):
            for sex in range(axes.sexes):
                for time in positions.fished_times[fleet]:
                    terms = [positions.mean_f[fleet]]
                    if time in deviations:
                        terms.append(deviations[time])
                    if sex == 1:
                        terms.append(positions.female_f[fleet])
                        if time in positions.female_f_deviations[fleet]:
                            terms.append(positions.female_f_deviations[fleet][time])
                    self.event_of[fleet, sex, time] = len(self.terms)
                    self.terms.append(terms)
        logs = [[(term, 1.0) for term in terms] for terms in self.terms]
        self._logs = Linear.of(logs, len(positions.parameters))
        self._from_effort = self._extrapolation(case, axes) if case.data.mean_effort else None
        keys = np.array(list(self.event_of), int).reshape(-1, 3)
        self.fleet_of, self.sex_of, self.time_of = keys.T
        cells = [(fleet, sex, time // axes.seasons) for fleet, sex, time in self.event_of]
        self._killed = Gather([vulnerability.killed(*cell) for cell in cells])
        self._captured = Gather([vulnerability.captured(*cell) for cell in cells])
        self.seasons_fished: Array = np.zeros((axes.years, axes.seasons, axes.fleets), dtype=bool)
        self.seasons_fished[(*np.divmod(self.time_of, axes.seasons), self.fleet_of)] = True

        rows, within_sex = axes.times * axes.groups, np.arange(axes.groups // axes.sexes)
        first_row = self.time_of * axes.groups + self.sex_of * len(within_sex)
        events = np.arange(len(logs))[:, None]
        self._by_event = Linear.at(first_row[:, None] + within_sex, events, 1.0, (rows, len(logs)))
        into, shares = np.arange(rows).reshape(axes.years, -1, axes.groups), axes.season_shares
        shape = rows, natural.rows
        self._by_share = Linear.at(into, natural.row_of[:, None], shares[..., None], shape)
        self._instantaneous, self._exploited = (
            np.repeat(np.tile(kind, axes.years), axes.groups)[:, None] if kind.any() else None
            for kind in (axes.instantaneous, axes.exploited)
        )

    def _extrapolation(self, case: Case, axes: Axes) -> Linear:
        """F from effort, where there is no catch: effort x sum of F / sum of effort in marked rows.

        The last series has its way. In GMACS the sum is 0 for a sex that a series does not cover.
        """

        def event(row: Catch, sex: int) -> int:
            return self.event_of[row.fleet - 1, sex, axes.time_of(row)]

        forms = [[(number, 1.0)] for number in range(len(self.event_of))]
        by_series = [list(filter(axes.in_model_years, series)) for series in case.data.catches]
        covered = {event(r, sex) for rows in by_series for r in rows for sex in axes.sexes_in(r)}
        for rows in by_series:
            for sex in range(axes.sexes):
                own = [row for row in rows if sex in axes.sexes_in(row)]
                borrows = not own and case.is_repaired("effort-other-sex")
                marked = [row for row in (rows if borrows else own) if row.averaged]
                effort = sum(row.effort for row in marked)
                for row in rows:
                    has_own_row = borrows and event(row, sex) in covered
                    if row.effort and not row.observed * row.multiplier and not has_own_row:
                        share = row.effort / effort if effort else 0.0
                        forms[event(row, sex)] = [(event(each, sex), share) for each in marked]
        return Linear.of(forms, len(forms))

    def estimated_rates(self, xp: Namespace, parameters: Array) -> Array:
        """By event: F as its parameters give it, before any is set by effort."""
        return xp.exp(xp.apply(self._logs, parameters))

    def fully_selected_f(self, xp: Namespace, parameters: Array) -> Array:
        """By event: the capture rate of fully selected crab."""
        rates = self.estimated_rates(xp, parameters)
        return xp.apply(self._from_effort, rates) if self._from_effort else rates

    def natural(self, xp: Namespace, mortality: Array) -> Array:
        """M times each season's share of the year."""
        return xp.apply(self._by_share, mortality)

    def killing(self, xp: Namespace, fully_selected_f: Array, vulnerability: Array) -> Array:
        """The sum over fleets of F S (R + (1 - R) d)."""
        return self._spread(xp, fully_selected_f, xp.gather(vulnerability, self._killed))

    def capturing(self, xp: Namespace, fully_selected_f: Array, vulnerability: Array) -> Array:
        """The sum over fleets of F S."""
        return self._spread(xp, fully_selected_f, xp.gather(vulnerability, self._captured)) + FLOOR

    def _spread(self, xp: Namespace, fully_selected_f: Array, curves: Array) -> Array:
        return xp.apply(self._by_event, xp.reshape(fully_selected_f, (-1, 1)) * curves)

    def __call__(
        self, xp: Namespace, fully_selected_f: Array, vulnerability: Array, mortality: Array
    ) -> Rates:
        natural = self.natural(xp, mortality)
        deaths = natural + self.killing(xp, fully_selected_f, vulnerability)
        rates = Rates(deaths, deaths)
        if self._instantaneous is not None:
            captures = natural + self.capturing(xp, fully_selected_f, vulnerability)
            rates = season_rates(xp, deaths, captures, self._instantaneous)
        if self._exploited is not None:
            rates = with_exploitation(xp, rates, natural, deaths, self._exploited)
        return rates

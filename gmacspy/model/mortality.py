"""Natural, fishing and total mortality."""

from typing import NamedTuple

import numpy as np

from gmacspy.errors import unsupported
from gmacspy.model.arrays import Array, Gather, Linear, Namespace, Registry
from gmacspy.model.frame import Frame
from gmacspy.model.layout import Layout, Slots
from gmacspy.model.variation import Formula, Values
from gmacspy.model.vulnerability import FLOOR, Vulnerability
from gmacspy.spec.case import Case
from gmacspy.spec.control import NaturalMortality as MortalitySpec

_Rate = tuple[tuple[Formula, ...], ...]  # by class: a value, or value * value / value


class NaturalMortality:
    """`row_of` is (year, group) rows of the table of distinct rates at size."""

    def __init__(self, case: Case, frame: Frame, layout: Layout, values: Values) -> None:
        self._frame = frame
        bases: list[tuple[Formula, ...]] = []
        by_year: list[list[_Rate]] = []
        for state, slots in zip(case.control.mortality, layout.mortality, strict=True):
            if slots is None:
                bases.append(bases[self._named(state.mirror)])
                by_year.append(by_year[self._named(state.mirror)])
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
            rates: list[_Rate] = []
            for year in range(frame.years):
                varied = {start: values.in_year(slots, year, start) for start in set(base)}
                rates.append((tuple(varied[start] for start in base),))
            by_year.append(rates)

        rows: Registry[_Rate] = Registry()
        by_state = np.array([[rows(rate) for rate in rates] for rates in by_year])
        self.row_of = by_state[np.arange(frame.groups) // frame.shells].T
        self.rows = len(rows)
        parts = max(len(rate) for rate in rows.keys)
        tables = np.array(
            [[[values.index(f) for f in part] for part in (rate * 3)[:parts]] for rate in rows.keys]
        )
        self._parts = [Gather(tables[:, part]) for part in range(parts)]
        self.inputs = values.sources(tables.ravel())

    def _named(self, number: int) -> int:
        """GMACS counts shell conditions too when it looks up a state by its number."""
        return (number - 1) // self._frame.shells

    def _base(
        self, state: MortalitySpec, slots: Slots, earlier: list[tuple[Formula, ...]]
    ) -> tuple[Formula, ...]:
        base = [Formula(slots.base)] * self._frame.classes
        if state.relative_to:
            base = [each.times_exp(slots.base) for each in earlier[self._named(state.relative_to)]]
        for size, parameter in zip(state.break_classes, slots.breaks, strict=True):
            base[size - 1 :] = [
                each.times_exp(parameter) if state.relative_to else Formula(parameter)
                for each in base[size - 1 :]
            ]
        return tuple(base)

    def __call__(self, xp: Namespace, values: Array) -> Array:
        rates, *mirrored = (xp.gather(values, part) for part in self._parts)
        return rates * (mirrored[0] / mirrored[1]) if mirrored else rates


class Rates(NamedTuple):
    """Mortality within each season. Rows are time * groups + group, and columns are classes."""

    decay: Array  # minus the log of survival
    removal: Array  # the rate in the denominator of the catch equation


def season_rates(xp: Namespace, total: Array, capture: Array, instantaneous: Array) -> Rates:
    """In an instantaneous season each crab is captured at most once, and may survive that."""
    deaths = total / capture * xp.expm1(-capture)
    decay = xp.where(instantaneous, -xp.log1p(deaths * instantaneous), total)
    return Rates(decay, xp.where(instantaneous, capture, total))


class Fishing:
    """An event is one fleet fishing one sex in one season of one year."""

    def __init__(
        self, frame: Frame, layout: Layout, vulnerability: Vulnerability, natural: NaturalMortality
    ) -> None:
        self.event_of: dict[tuple[int, int, int], int] = {}
        """By fleet, sex and time."""
        logs: list[list[tuple[int, float]]] = []
        for fleet, deviations in enumerate(layout.f_deviations):
            for sex in range(frame.sexes):
                for time, deviation in deviations.items():
                    terms = [layout.mean_f[fleet], deviation]
                    if sex == 1:
                        terms.append(layout.female_f[fleet])
                        if time in layout.female_f_deviations[fleet]:
                            terms.append(layout.female_f_deviations[fleet][time])
                    self.event_of[fleet, sex, time] = len(logs)
                    logs.append([(term, 1.0) for term in terms])
        self._logs = Linear.of(logs, len(layout.parameters))
        self.fleet_of, self.sex_of, self.time_of = (
            np.array(list(self.event_of), int).reshape(-1, 3).T
        )
        cells = [(fleet, sex, time // frame.seasons) for fleet, sex, time in self.event_of]
        self._killed = Gather([vulnerability.killed(*cell) for cell in cells])
        self._captured = Gather([vulnerability.captured(*cell) for cell in cells])
        self.seasons_fished: Array = np.zeros(
            (frame.years, frame.seasons, frame.fleets), dtype=bool
        )
        self.seasons_fished[(*np.divmod(self.time_of, frame.seasons), self.fleet_of)] = True

        rows, within_sex = frame.times * frame.groups, np.arange(frame.groups // frame.sexes)
        first_row = self.time_of * frame.groups + self.sex_of * len(within_sex)
        events = np.arange(len(logs))[:, None]
        self._by_event = Linear.at(first_row[:, None] + within_sex, events, 1.0, (rows, len(logs)))
        self._by_share = Linear.at(
            np.arange(rows).reshape(frame.years, frame.seasons, frame.groups),
            natural.row_of[:, None, :],
            frame.season_shares[:, :, None],
            (rows, natural.rows),
        )
        by_row = np.repeat(np.tile(frame.instantaneous, frame.years), frame.groups)
        self._instantaneous = by_row[:, None] if by_row.any() else None

    def full_rates(self, xp: Namespace, parameters: Array) -> Array:
        """By event: the capture rate of fully selected crab."""
        return xp.exp(xp.apply(self._logs, parameters))

    def natural(self, xp: Namespace, mortality: Array) -> Array:
        return xp.apply(self._by_share, mortality)

    def killing(self, xp: Namespace, full_rates: Array, vulnerability: Array) -> Array:
        return self._spread(xp, full_rates, xp.gather(vulnerability, self._killed))

    def capturing(self, xp: Namespace, full_rates: Array, vulnerability: Array) -> Array:
        return self._spread(xp, full_rates, xp.gather(vulnerability, self._captured)) + FLOOR

    def _spread(self, xp: Namespace, full_rates: Array, curves: Array) -> Array:
        return xp.apply(self._by_event, xp.reshape(full_rates, (-1, 1)) * curves)

    def __call__(
        self, xp: Namespace, full_rates: Array, vulnerability: Array, mortality: Array
    ) -> Rates:
        natural = self.natural(xp, mortality)
        total = natural + self.killing(xp, full_rates, vulnerability)
        if self._instantaneous is None:
            return Rates(total, total)
        capture = natural + self.capturing(xp, full_rates, vulnerability)
        return season_rates(xp, total, capture, self._instantaneous)

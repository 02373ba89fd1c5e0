"""A case one year on, before any new data: whatever ran to the old end now runs to the new."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from gmacspy.formats.diagnose.tracing import Step
from gmacspy.formats.trees import value_at, with_value
from gmacspy.plausibility.endings import AVERAGES, USES, groups_in_use, linked_covariates
from gmacspy.spec.case import Case
from gmacspy.spec.data import Sex
from gmacspy.spec.located import Matrix
from gmacspy.spec.parameters import Block
from gmacspy.spec.projection import Span
from gmacspy.years import year_ranges

_LONGEST_LAG, _LONGEST_WINDOW = 10, 20  # years


class Note(NamedTuple):
    path: tuple[Step, ...]  # of the value that it is about, in the new case
    text: str


def _span(first: int, last: int) -> str:
    return year_ranges(range(first, last + 1))


class NextYear:
    """`changes` says what was done to make `case`, and `choices` what only its author can judge.

    `move_windows` and `keep_lags` are those of `advance`.
    """

    def __init__(self, case: Case, move_windows: int = 0, keep_lags: bool = False) -> None:
        self._old = self.case = case
        self._longest_moved, self._keeps_lags = move_windows, keep_lags
        self._end = end = int(case.data.dimensions.last_year)
        self.changes: list[Note] = []
        self.choices: list[Note] = []
        self._set(("data", "dimensions", "last_year"), end + 1, f"the last year is {end + 1}")
        self._rows_by_year()
        self._covariates()
        self._blocks()
        self._given_by_block()
        self._periods()
        self._deviations()
        self._averages()
        self._projected_years()
        self._catches_already_given()
        if peel := case.settings.peel:
            self.choices.append(Note(("settings", "peel"), f"the peel of {peel} still applies"))

    def _set(self, path: tuple[Step, ...], value: Any, said: str) -> None:
        self.case = with_value(self.case, path, value)
        self.changes.append(Note(path, said))

    def _repeat_last_rows(
        self, path: tuple[Step, ...], name: str, year: int, parts: int = 1
    ) -> None:
        """In a table with a row a year, for each of `parts` sexes and states in turn."""
        table: Matrix = value_at(self._old, path)
        years, longer = len(table) // parts, []
        for start in range(0, len(table), years):
            own = table[start : start + years]
            longer += [*own, own[-1]]
            place = (*path, len(longer) - 1)
            self.changes.append(Note(place, f"a row of {name} for {year}, as for {year - 1}"))
            if len(set(own[-5:])) > 1:
                text = f"the {name} varied in recent years, so {year} may need values of its own"
                self.choices.append(Note(place, text))
        self.case = with_value(self.case, path, tuple(longer))

    def _rows_by_year(self) -> None:
        """Weights and given curves run a year past the last, for the survey and the OFL."""
        dimensions, control = self._old.data.dimensions, self._old.control
        if len(dimensions.season_shares) > 1:
            path = "data", "dimensions", "season_shares"
            self._repeat_last_rows(path, "season shares", self._end + 1)
        states = dimensions.sexes * dimensions.maturities
        if len(control.biology.weights) > states:
            path = "control", "biology", "weights"
            self._repeat_last_rows(path, "weights", self._end + 2, states)
        for fleet, gear in enumerate(control.gears):
            for kind in ("selectivity", "retention"):
                for sex in (n for n, curve in enumerate(getattr(gear, kind)) if curve.given):
                    name = f"given {kind} of {dimensions.fleets[fleet]}"
                    place = "control", "gears", fleet, kind, sex, "given"
                    self._repeat_last_rows(place, name, self._end + 2)

    def _covariates(self) -> None:
        control = self._old.control
        for number in linked_covariates(control):
            covariate = self._old.data.covariates[number - 1]
            values, path = covariate.values, ("data", "covariates", number - 1, "values")
            if self._runs_to_end(last := covariate.first_year + len(values) - 1):
                self.case = with_value(self.case, path, (*values, values[-1]))
                name = f"covariate {covariate.name}"
                place = *path, len(values)
                self.changes.append(Note(place, f"a row of {name} for {last + 1}, as for {last}"))
                self.choices.append(Note(place, f"{name} needs its real value for {last + 1}"))
        for number, terms in enumerate(control.calendar.treatments):
            for link, term in enumerate(terms):
                is_used = term.covariate in linked_covariates(control) and term.is_standardised
                if is_used and self._runs_to_end(term.last_year):
                    years = _span(term.first_year, term.last_year)
                    text = f"covariate {term.covariate} is still standardised over {years}"
                    where = "control", "calendar", "treatments", number, link
                    self.choices.append(Note(where, text))

    def _runs_to_end(self, year: int) -> bool:
        return year in (self._end, self._end + 1)

    def _blocks(self) -> None:
        """A group's last block grows by a year, unless it is one year's mortality event.

        A group that has a block a year for given values, as snow crab's maturity does, gains one.
        """
        control = self._old.control
        of_mortality = {m.rate.variation.block_group for m in control.mortality if m.rate}
        for number, blocks in enumerate(control.calendar.block_groups, 1):
            if not blocks or not all(block.last_year for block in blocks):
                continue
            place, block = max(enumerate(blocks), key=lambda pair: pair[1].last_year)
            first, last = block.first_year, block.last_year
            if not self._runs_to_end(last):
                continue
            path = "control", "calendar", "block_groups", number - 1, place, "last_year"
            name = f"the last block of group {number}"
            if first == last and number in of_mortality:
                text = f"{name} is an event in natural mortality, and stays {last} alone"
                self.choices.append(Note(path, text))
                continue
            if self._is_yearly(number):
                added = Block(first_year=last + 1, last_year=last + 1)
                self.case = with_value(self.case, path[:4], (*blocks, added))
                text = f"group {number} has a block for {last + 1}"
                self.changes.append(Note((*path[:4], len(blocks)), text))
                continue
            self._set(path, last + 1, f"{name} is {_span(first, last + 1)}")
            if number in groups_in_use(control) and (first == last or number in of_mortality):
                text = f"{last + 1} shares the parameters of {name}; it could have its own, or none"
                self.choices.append(Note(path, text))
        for number, state in enumerate(control.mortality):
            if any(self._runs_to_end(round(knot.initial)) for knot in state.knot_years):
                text = "the spline of natural mortality keeps its last knot at the old end"
                where = "control", "mortality", number, "knot_years", len(state.knot_years) - 1
                self.choices.append(Note(where, text))

    def _periods(self) -> None:
        """Extend each curve's last period. GMACS 2.01 has these in place of block groups."""
        for fleet, gear in enumerate(self._old.control.gears):
            for kind in ("selectivity", "retention"):
                for sex, curve in enumerate(getattr(gear, kind)):
                    starts = {period.first_year for period in curve.periods}
                    for place, period in enumerate(curve.periods):
                        first, last = period.first_year, period.last_year
                        if self._runs_to_end(last) and last + 1 not in starts:
                            path = "control", "gears", fleet, kind, sex, "periods", place
                            name = f"the {kind} of {self._old.data.dimensions.fleets[fleet]}"
                            said = f"a period of {name} is {_span(first, last + 1)}"
                            self._set((*path, "last_year"), last + 1, said)

    def _is_yearly(self, group: int) -> bool:
        control = self._old.control
        blocks = control.calendar.block_groups[group - 1]
        years = [year for block in blocks[-3:] for year in (block.first_year, block.last_year)]
        variations = (each.variation for each in control.varying)
        return (
            self._old.version.layout.control.block_groups
            and years == [years[-1] - lag for lag in (2, 2, 1, 1, 0, 0)]
            and any(form.block_group == group for _, form in self._given_forms())
            and not any(group in (each.block_group, each.link_group) for each in variations)
        )

    def _given_forms(self) -> Iterator[tuple[tuple[Step, ...], Any]]:
        for sex, growth in enumerate(self._old.control.growth):
            forms = {(): growth, ("molting",): growth.molting, ("maturing",): growth.maturing}
            for steps, form in forms.items():
                if form and form.given:
                    yield ("control", "growth", sex, *steps, "given"), form

    def _given_by_block(self) -> None:
        """Given growth, molting and maturing have values for each block that the years reach."""

        def reached(case: Case, group: int) -> int:
            years = range(case.data.dimensions.first_year, case.data.dimensions.last_year + 2)
            return len({case.control.calendar.block_of(group, year, years[-1]) for year in years})

        for path, form in self._given_forms():
            if reached(self.case, form.block_group) > reached(self._old, form.block_group):
                self.case = with_value(self.case, path, (*form.given, form.given[-1]))
                process = path[3] if len(path) > 4 else "growth"
                name, place = f"{Sex(int(path[2]) + 1).name.lower()} {process}", len(form.given)
                text = f"given {name} for the new block, as in the one before"
                self.changes.append(Note((*path, place), text))
                if len(set(form.given[-5:])) > 1:
                    text = f"given {name} varies by block, so the new one needs its real values"
                    self.choices.append(Note((*path, place), text))

    def _deviations(self) -> None:
        general, end = self._old.control.general, self._end
        path = "control", "general", "last_deviation_year"
        last = general.last_deviation_year
        if last == end or (self._keeps_lags and self._lags(last)):
            self._set(path, last + 1, f"recruitment deviations end in {last + 1}")
        else:
            self._left(path, "recruitment deviations", last)
        for place, year in list(enumerate(general.bias_ramp))[2:]:
            if self._runs_to_end(year) and general.bias_ramp[2] <= end + 1:
                name = ("full bias correction", "the bias correction")[place - 2]
                where = "control", "general", "bias_ramp", place
                self._set(where, year + 1, f"{name} ends in {year + 1}")

    def _lags(self, last: int) -> bool:
        """Whether a range that ends in this year may be meant to trail the model's last year."""
        first_year = self._old.data.dimensions.first_year
        return max(self._end - _LONGEST_LAG, first_year) < last < self._end

    def _left(self, path: tuple[Step, ...], name: str, last: int) -> None:
        lag = "1 year" if self._end - last == 1 else f"{self._end - last} years"
        text = f"{name} still end in {last}, which was {lag} before the last"
        if self._lags(last):
            text += f"; --keep-lags makes it {last + 1}"
        self.choices.append(Note(path, text))

    def _averages(self) -> None:
        """A range that ran to the last year runs to the new one, and keeps its first year.

        A single year moves whole, and so does a range that is short enough for `move_windows`.
        """
        paths: dict[tuple[Step, ...], str] = {
            ("projection", use, field): f"the years of {name} for {purpose}"
            for use, purpose in USES.items()
            for field, name in AVERAGES.items()
        }
        paths["projection", "recruitment", "years"] = "the years of resampled recruitment"
        end, start = self._end, self._old.data.dimensions.first_year
        for path, name in paths.items():
            span: Span = value_at(self._old, path)
            length = span.last - span.first + 1
            is_window = 1 < length <= self._longest_moved
            if span.last < end:
                if not self._lags(span.last):
                    continue
                if not (is_window or self._keeps_lags):
                    self._left((*path, "last"), name, span.last)
                    continue
            is_moved_whole = is_window or span.first == min(span.last, end)
            first = span.first + 1 if is_moved_whole else span.first
            last = min(span.last, end) + 1
            self.case = with_value(self.case, path, Span(first, last))
            self.changes.append(Note((*path, "last"), f"{name} are {_span(first, last)}"))
            if not is_moved_whole and length <= _LONGEST_WINDOW and first > start + 1:
                text = (
                    f"{name} still start in {first}; a moving window of {length} years starts in "
                    f"{first + 1} (--move-windows {length})"
                )
                self.choices.append(Note(path, text))

    def _catches_already_given(self) -> None:
        for number, rows in enumerate(self._old.data.catches):
            for row in (row for row in rows if row.year == self._end + 1):
                text = f"catch {number + 1} had a row for {row.year} already, which is now fitted"
                self.choices.append(Note(("data", "catches", number), text))

    def _projected_years(self) -> None:
        last, path = self._old.projection.last_year, ("projection", "last_year")
        # GMACS 3 states a number of years, and from 2.20.39 weights have a row for each.
        has_rows = self._old.version.layout.control.projected_weights
        keeps_length = has_rows and self._old.control.biology.stated_years > 1
        if self._runs_to_end(last) or self._old.settings.outline or keeps_length:
            self._set(path, last + 1, f"projections end in {last + 1}")
        else:
            text = (
                f"projections still end in {last}; for as many years as before, make it {last + 1}"
            )
            self.choices.append(Note(path, text))

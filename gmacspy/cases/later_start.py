"""A case that starts in a later year, with all that was by year cut to match."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from gmacspy.errors import InputError, Location
from gmacspy.formats.trees import rewritten, value_at, with_value
from gmacspy.plausibility.endings import AVERAGES, USES, surveyed_groups
from gmacspy.spec.case import Case
from gmacspy.spec.control import Curve, Growth, InitialState, Probability
from gmacspy.spec.located import Matrix
from gmacspy.spec.parameters import Block, Link, Parameter, Term, Varying
from gmacspy.years import year_ranges

_LOG_STOCK_PER_RECRUIT = 1.5
"""A start for the initial numbers: a stock is some four or five years of recruits."""


def _held(line: Parameter) -> Parameter:
    return replace(line, phase=-abs(line.phase) or -1)


def _held_whole(parameter: Varying) -> Varying:
    return rewritten(parameter, Parameter, _held)


class LaterStart:
    """`case` is the new case, and `notes` says what its author should know of it."""

    def __init__(self, case: Case, year: int, where: Location) -> None:
        dimensions = case.data.dimensions
        if not dimensions.first_year <= year < case.control.general.last_deviation_year - 1:
            latest = case.control.general.last_deviation_year - 2
            message = f"the model can start from {dimensions.first_year} to {latest}, not in {year}"
            raise InputError(message, where)
        self._old = self.case = case
        self._year, self._where = year, where
        self._years_cut = year - dimensions.first_year
        self.notes: list[str] = []
        if self._years_cut:
            self._set(("data", "dimensions", "first_year"), year)
            self._tables_by_year()
            self._catches_and_indices()
            self._compositions()
            self._other_data()
            self._blocks()
            self._recruitment()
            self._averages()
            self._keep_places_of_2_01()

    def _set(self, path: tuple[str | int, ...], value: Any) -> None:
        self.case = with_value(self.case, path, value)

    def _rewrite_control(self, kind: type, change: Any) -> None:
        self._set(("control",), rewritten(self.case.control, kind, change))

    def _later(self, rows: Iterable[Any]) -> tuple[Any, ...]:
        return tuple(row for row in rows if row.year >= self._year)

    def _cut(self, table: Matrix, parts: int = 1) -> Matrix:
        """A table with a row a year, for each of `parts` sexes and states, without the early rows.

        One that has too few rows for the old years is not by year, or has been cut by hand.
        """
        years = len(table) // parts
        if years < len(self._old.data.dimensions.years):
            return table
        return tuple(row for number, row in enumerate(table) if number % years >= self._years_cut)

    def _tables_by_year(self) -> None:
        dimensions, weights = self._old.data.dimensions, self._old.control.biology.weights
        self._set(("data", "dimensions", "season_shares"), self._cut(dimensions.season_shares))
        states = dimensions.sexes * dimensions.maturities
        self._set(("control", "biology", "weights"), self._cut(weights, states))

        def later_curve(curve: Curve) -> Curve:
            return replace(
                curve,
                given=self._cut(curve.given),
                high_grading=self._later(curve.high_grading),
                periods=self._blocks_from(curve.periods, self._year),
            )

        self._rewrite_control(Curve, later_curve)

    def _catches_and_indices(self) -> None:
        """A series that ends before the new start keeps its rows, and with them its number."""
        data = self._old.data
        self._set(("data", "catches"), tuple(self._later(rows) or rows for rows in data.catches))
        kept = self._later(data.indices)
        ended = {row.series for row in data.indices} - {row.series for row in kept}
        rows = (row for row in data.indices if row.year >= self._year or row.series in ended)
        self._set(("data", "indices"), tuple(rows))
        controls = self._old.control.indices
        in_use = {
            "catchability": {row.series for row in kept},
            "additional_cv": {row.cv_series for row in kept},
        }
        in_use["catchability"] |= {c.catchability_series for c in self._old.control.compositions}
        for field, used in in_use.items():
            used |= {getattr(controls[number - 1], field).mirror for number in used if number}
            for number in ended - used:
                path = "control", "indices", number - 1, field, "parameter"
                if parameter := value_at(self.case, path):
                    self._set(path, _held_whole(parameter))

    def _compositions(self) -> None:
        """GMACS refuses a composition before the first year, so a series that ends sooner goes."""
        pairs = zip(self._old.data.compositions, self._old.control.compositions, strict=True)
        kept = [(later, control) for rows, control in pairs if (later := self._later(rows))]
        if not kept:
            raise InputError(f"no size composition is from {self._year} or later", self._where)
        tables, controls = zip(*kept, strict=True)
        left = {control.joined_series for control in controls}
        for number in sorted(
            {each.joined_series for each in self._old.control.compositions} - left
        ):
            self.notes.append(f"size {number} ends before {self._year}, and is left out")
        dispersions = [
            line if number in left else _held(line)
            for number, line in enumerate(self._old.control.dispersions[: max(left)], 1)
        ]
        if max(left) > len(controls):  # no number may be above the count of series
            numbers = {old: new for new, old in enumerate(sorted(left), 1)}
            controls = tuple(replace(c, joined_series=numbers[c.joined_series]) for c in controls)
            dispersions = [dispersions[old - 1] for old in numbers]
            moved = ", ".join(f"{old} is {new}" for old, new in numbers.items() if old != new)
            self.notes.append(f"the other size series are renumbered: {moved}")
        self._set(("data", "compositions"), tables)
        self._set(("control", "compositions"), controls)
        self._set(("control", "dispersions"), tuple(dispersions))

    def _other_data(self) -> None:
        data, year = self._old.data, self._year
        tags = self._later(data.tags)
        if lost := sum(tag.count for tag in data.tags) - sum(tag.count for tag in tags):
            self.notes.append(f"{lost} tagged crab recaptured before {year} are left out")
        self._set(("data", "tags"), tags)
        if data.ogives:
            points = self._later(data.ogives.points)
            self._set(("data", "ogives"), replace(data.ogives, points=points) if points else None)
        for number, covariate in enumerate(data.covariates):
            if 0 < (early := year - covariate.first_year) < len(covariate.values):
                later = replace(covariate, first_year=year, values=covariate.values[early:])
                self._set(("data", "covariates", number), later)

        def later_term(term: Term) -> Term:
            first, last = max(term.first_year, year), max(term.last_year, year)
            if term.is_standardised and first == last:
                message = f"covariate {term.covariate} is standardised over years before {year}"
                raise InputError(message, self._where)
            return replace(term, first_year=first, last_year=last)

        self._rewrite_control(Term, later_term)

    def _is_over(self, block: Block, year: int) -> bool:
        return 0 < block.last_year < year

    def _blocks_from(self, blocks: Sequence[Block], year: int) -> tuple[Block, ...]:
        kept = (block for block in blocks if not self._is_over(block, year))
        return tuple(replace(block, first_year=max(block.first_year, year)) for block in kept)

    def _blocks(self) -> None:
        """Blocks that end before the new start go, with their parameters and given values."""
        control = self._old.control
        on_curves = [each.variation for curve in control.curves for each in curve.parameters]
        walked = {each.link_group for each in on_curves if each.link or each.walk}
        for number, blocks in enumerate(control.calendar.block_groups, 1):
            first = self._year + (number in walked)  # a curve's first year has the base values
            path = "control", "calendar", "block_groups", number - 1
            self._set(path, self._blocks_from(blocks, first))
        self._rewrite_control(Varying, self._later_parameter)
        self._rewrite_control(Growth, self._later_given)
        self._rewrite_control(Probability, self._later_given)

    def _later_parameter(self, parameter: Varying) -> Varying:
        variation, calendar = parameter.variation, self.case.control.calendar
        if (variation.link or variation.walk) and not calendar.block_groups[
            variation.link_group - 1
        ]:
            variation = replace(variation, link=Link.NONE, walk=Link.NONE, walk_accumulates=False)
            parameter = replace(parameter, variation=variation, coefficients=())
        if not parameter.blocks:
            return parameter
        group = variation.block_group
        old_blocks = self._old.control.calendar.block_groups[group - 1]
        pairs = zip(old_blocks, parameter.blocks, strict=True)
        lines = tuple(line for block, line in pairs if not self._is_over(block, self._year))
        if not lines:
            return replace(parameter, variation=replace(variation, block_group=0), blocks=())
        last = self.case.end_year + (group in surveyed_groups(self._old))
        years, open_end = range(self._year, last + 1), self.case.open_block_end
        in_force = [calendar.block_of(group, year, open_end) for year in years]
        if in_force[0] is not None and lines[in_force[0]].relative:
            raise InputError(
                f"{self._year} lies in a block of group {group} that is relative to the model's "
                "first year; make that block absolute first",
                self._where,
            )
        if None in in_force or self._is_multiplied_by_blocks(parameter):
            return replace(parameter, blocks=lines)
        return replace(parameter, base=_held(parameter.base), blocks=lines)  # no year uses the base

    def _is_multiplied_by_blocks(self, parameter: Varying) -> bool:
        """Curves and growth ignore that flag, as each of their block lines has its own."""
        control = self._old.control
        forms = [form for g in control.growth for form in (g, g.molting, g.maturing) if form]
        tables = [form.parameters for form in forms] + [c.parameters for c in control.curves]
        is_in_table = any(parameter in table for table in tables)
        return parameter.variation.blocks_multiply and not is_in_table

    def _later_given(self, form: Any) -> Any:
        """Given values are listed by period, in the order in which the years reach them."""
        if not (form.given and form.block_group):
            return form
        calendar, years = self._old.control.calendar, self._old.data.dimensions.years
        end = min(self._old.open_block_end, years[-1] + 1)
        by_year = [calendar.block_of(form.block_group, y, end) for y in [*years, years[-1] + 1]]
        given = dict(zip(dict.fromkeys(by_year), form.given, strict=False))
        periods = dict.fromkeys(by_year[self._years_cut :])
        return replace(form, given=tuple(given[period] for period in periods if period in given))

    def _recruitment(self) -> None:
        general = self._old.control.general
        first = max(general.first_deviation_year, self._year)
        self._set(("control", "general", "first_deviation_year"), first)
        catches = (row for rows in self._old.data.catches for row in rows)
        is_fished = any(row.year < self._year for row in catches)
        was_unfished = general.initial_state == InitialState.UNFISHED
        if general.initial_state == InitialState.EMPTY or (was_unfished and is_fished):
            self._estimate_initial_numbers()
            self.notes.append(
                f"the numbers at size in {self._year} are estimated (initial condition 3), as the "
                f"stock was not {'unfished' if was_unfished else 'empty'} then"
            )
        elif general.initial_state >= InitialState.FREE and not any(
            each.base.phase > 0 for each in self._old.control.recruitment.initial_numbers
        ):
            self.notes.append(f"the fixed initial numbers at size now stand for {self._year}")

    def _estimate_initial_numbers(self) -> None:
        """A total, and a deviation for each class but the reference class."""
        if not self._old.version.layout.control.block_groups:
            message = "this start needs initial numbers: convert the case to 2.20.32 or later first"
            raise InputError(message, self._where)
        general, recruitment = self._old.control.general, self.case.control.recruitment
        if general.initial_state == InitialState.UNFISHED:  # R0 was the mean recruitment
            log_r0 = recruitment.log_r0
            unused_r0 = log_r0 if general.beverton_holt else _held_whole(log_r0)
            recruitment = replace(recruitment, log_mean=log_r0, log_r0=unused_r0)
        log_total = recruitment.log_mean.base.initial + _LOG_STOCK_PER_RECRUIT
        total = Parameter(initial=log_total, lower=log_total - 10, upper=log_total + 10, phase=1)
        estimated = Parameter(initial=0.0, lower=-10.0, upper=10.0, phase=2)
        absent = Parameter(initial=-100.0, lower=-101.0, upper=10.0, phase=-1)
        dimensions = self._old.data.dimensions
        cells = [
            Varying(base=estimated if size < largest else absent)
            for largest in dimensions.classes_by_sex
            for _ in range(dimensions.maturities * dimensions.shells)
            for size in range(dimensions.classes)
        ]
        del cells[general.reference_class - 1]
        recruitment = replace(
            recruitment, log_initial=Varying(base=total), initial_numbers=tuple(cells)
        )
        self._set(("control", "recruitment"), recruitment)
        self._set(("control", "general", "initial_state"), InitialState.FREE_SCALED)

    def _averages(self) -> None:
        """Ranges of years in the projection file start no sooner than the model."""
        names: dict[tuple[str, ...], str] = {
            (use, field): f"{name} for {purpose}"
            for use, purpose in USES.items()
            for field, name in AVERAGES.items()
        }
        names["recruitment", "years"] = "resampled recruitment"
        for steps, name in names.items():
            span = value_at(self._old.projection, steps)
            if span.first >= self._year:
                continue
            if span.last < self._year and span.first < span.last:
                message = f"the years of {name} end before {self._year}: set later ones first"
                raise InputError(message, self._where)
            last = max(span.last, self._year)
            self._set(("projection", *steps), replace(span, first=self._year, last=last))
            if steps[0] == "reference" and (steps[1] == "recruitment" or span.last < self._year):
                years = year_ranges(range(self._year, last + 1))
                self.notes.append(f"the years of {name} are now {years}")

    def _keep_places_of_2_01(self) -> None:
        """There, each line has a numbered place in a vector, so one that goes is kept as unused."""
        left = {(line.vector, line.position) for line in self.case.control.lines}
        gone = [
            _held(line)
            for line in self._old.control.lines
            if line.vector and (line.vector, line.position) not in left
        ]
        self._set(("control", "unused"), (*self.case.control.unused, *gone))

"""Where each process finds its parameters in the one vector, which is in GMACS's order."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gmacspy.errors import InputError, unsupported
from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters import names
from gmacspy.model.parameters.random_effects import RandomEffects
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.model.parameters.variation import Slots
from gmacspy.model.parameters.walks import Walks
from gmacspy.spec.case import Case
from gmacspy.spec.control import CurveType, IndexControl, InitialState, Mirrored, Probability
from gmacspy.spec.data import Catch, Sex
from gmacspy.spec.located import Vector
from gmacspy.spec.parameters import EARLY_VECTORS, Varying

_EARLY_ORDER = (
    *(*EARLY_VECTORS[:6], Kind.MEAN_F, Kind.F_DEVIATION, Kind.FEMALE_F, Kind.FEMALE_F_DEVIATION),
    *(EARLY_VECTORS[6], Kind.RECRUITMENT_DEVIATION, Kind.SEX_RATIO, *EARLY_VECTORS[7:]),
)
"""ADMB's vectors, before GMACS had block groups."""


def _early_places(entries: list[Entry]) -> list[int]:
    """Where each entry goes in those vectors, end to end."""

    def rank(index: int) -> tuple[int, int]:
        line = entries[index].line
        vector = line.vector if line else entries[index].kind
        return _EARLY_ORDER.index(vector), line.position if line else index

    order = sorted(range(len(entries)), key=rank)
    return sorted(range(len(entries)), key=order.__getitem__)


def _catchability_of(series: IndexControl) -> Mirrored:
    """A series' q. An analytic q keeps its place, but is not estimated."""
    q = series.catchability.parameter
    if not (series.analytic and q):
        return series.catchability
    return Mirrored(mirror=0, parameter=replace(q, base=replace(q.base, phase=-1)))


def _additional_cv_of(series: IndexControl, has_own_sd: bool) -> Mirrored:
    """A series' additional CV. GMACS gives its walk the SD on the line for catchability."""
    own, q = series.additional_cv.parameter, series.catchability.parameter
    if has_own_sd or not (own and own.variation.walk):
        return series.additional_cv
    if not (q and q.variation.walk_sd):
        option = "a walk on an additional CV whose catchability is mirrored or has an SD of 0"
        raise unsupported(option, own.variation.where, "GMACS takes the SD from there")
    variation = replace(own.variation, walk_sd=q.variation.walk_sd)
    return Mirrored(mirror=0, parameter=replace(own, variation=variation))


def logged_count(case: Case, kind: CurveType, count: int) -> int:
    """How many of a curve's parameters, from the first, are estimated as logarithms."""
    is_plateau = kind == CurveType.PLATEAU_DOUBLE_NORMAL
    return 3 if is_plateau and not case.version.behaviour.logged_plateau else count


class Positions:
    """Builds `parameters` from the control file, and keeps each process's positions in it."""

    def __init__(self, case: Case, axes: Axes) -> None:
        self._case, self._axes = case, axes
        self._add_all(Parameters(case))
        has_blocks = case.version.layout.control.block_groups
        if not has_blocks and all(line.vector for line in case.control.lines):
            self._add_all(Parameters(case, _early_places(self.parameters.entries)))
        self.random_effects = RandomEffects(case, self)

    def with_repairs(self, values: Floats) -> Floats:
        """A pin's values, less any that a defect which is now repaired gave a fixed parameter."""
        if not {"fixed-on-bound", "logged-link"} & set(self._case.repairs):
            return values
        try:
            matched = Positions(replace(self._case, repairs=()), self._axes).parameters
        except InputError:  # the case runs only with its repairs
            return values
        is_stale, own = (
            ~matched.estimated & np.isclose(values, matched.start),
            self.parameters.start,
        )
        return np.where(is_stale & (matched.start != own), own, values)

    def _add_all(self, parameters: Parameters) -> None:
        case, axes = self._case, self._axes
        self.parameters, self.walks = parameters, Walks(case)
        self.misplaced: list[Slots] = []
        """Series that GMACS reads from too early in the vector."""
        control = case.control
        self._add_recruitment()
        self.growth = [
            self._add_table(Kind.GROWTH, form.parameters, names.growth(form, sex, axes.classes))
            for sex, form in enumerate(control.growth)
        ]
        self.molting = self._add_probabilities("Molt", [form.molting for form in control.growth])
        self.maturing = self._add_probabilities("Mature", [g.maturing for g in control.growth])
        self.mortality = self._add_mortality()
        self.selectivity = self._add_curves("Sel", "selectivity")
        self.retention = self._add_curves("Ret", "retention")
        self.high_grading = {}
        for fleet, gear in enumerate(control.gears):
            for sex, each in ((h, e) for h, c in enumerate(gear.retention) for e in c.high_grading):
                name = f"Asymptotic_retention_{fleet + 1}_{names.SEXES[sex]}_{each.year}"
                cell = fleet, sex, each.year - axes.first_year
                self.high_grading[cell] = parameters.add_line(Kind.GEAR, name, each.share)
        self._add_fishing()
        self._add_deviations()
        self.dispersions = [
            self.parameters.add_line(Kind.DISPERSION, f"Log_vn_size_comp_{n}", line, logged=True)
            for n, line in enumerate(control.dispersions, 1)
        ]
        series = list(map(_catchability_of, control.indices))
        catchability = self._add_series(Kind.CATCHABILITY, "Survey_q_survey", series)
        self.catchability = [slots for slots in catchability if slots]
        has_own_sd = case.is_repaired("additional-cv-walk")
        series = [_additional_cv_of(each, has_own_sd) for each in control.indices]
        self.additional_cv = self._add_series(Kind.ADDITIONAL_CV, "Log_add_cvt_survey", series)
        self.walks.add_to(parameters)
        self._look_up_walks()
        for line in control.unused:
            kind = {"log_slx_pars": Kind.GEAR, "log_add_cv": Kind.ADDITIONAL_CV}.get(line.vector)
            name = f"Unused_{line.vector}_{line.position}"
            is_filler = line.phase <= 0  # reports list whatever is estimated
            parameters.add_line(
                kind or Kind.WALK, name, line, logged=bool(kind), is_filler=is_filler
            )

    def _add_probabilities(self, name: str, forms: list[Probability | None]) -> list[list[Slots]]:
        return [
            self._add_table(Kind.GROWTH, f.parameters, names.probability(name, f, sex)) if f else []
            for sex, f in enumerate(forms)
        ]

    def _add_extras(
        self, kind: Kind, stem: str, varying: Varying, base: int, logged: bool
    ) -> Slots:
        add, group = self.parameters.add_line, varying.variation.block_group
        logs_links = not self._case.is_repaired("logged-link")
        if kind == Kind.RECRUITMENT:
            logged = self._case.version.behaviour.logged_recruitment_blocks and logs_links
        blocks = [
            add(kind, f"{stem}_block_group_{group}_block_{n}", line, logged=logged)
            for n, line in enumerate(varying.blocks, 1)
        ]
        logs_links &= kind in (Kind.RECRUITMENT, Kind.ADDITIONAL_CV)
        coefficients = [
            add(kind, f"{stem}_env_link_par_{n}", line, logged=logs_links)
            for n, line in enumerate(varying.coefficients, 1)
        ]
        walk = self.walks.request(kind, stem, varying.variation)
        return Slots(varying, base, blocks, coefficients, walk=walk, logged=logged)

    def _add_table(
        self, kind: Kind, table: Sequence[Varying], labels: names.Names, logs: int = 0
    ) -> list[Slots]:
        """Base parameters, then their blocks and links. The first `logs` are logarithms."""
        bases = [
            self.parameters.add_line(kind, name, varying.base, logged=n < logs)
            for n, (varying, (name, _)) in enumerate(zip(table, labels, strict=False))
        ]
        return [
            self._add_extras(kind, stem, varying, base, n < logs)
            for n, (varying, (_, stem), base) in enumerate(zip(table, labels, bases, strict=False))
        ]

    def _add_recruitment(self) -> None:
        axes, general = self._axes, self._case.control.general
        spec = self._case.control.recruitment
        scaled = general.initial_state == InitialState.FREE_SCALED
        every = range(axes.groups * axes.classes if spec.initial_numbers else 0)
        cells = [cell for cell in every if not (scaled and cell == general.reference_class - 1)]
        labels = names.recruitment(axes.sexes)
        for group, size in (divmod(cell, axes.classes) for cell in cells):
            member = axes.sex_of[group], axes.maturity_of[group], axes.shell_of[group]
            labels.append(names.initial_numbers(scaled, *member, size))
        labels += [f"Initial_F_{fleet}" for fleet in range(1, len(spec.initial_f) + 1)]
        table = [spec.log_r0, spec.log_initial, spec.log_mean, *spec.sizes, spec.log_sigma]
        table += [spec.steepness, spec.autocorrelation, *spec.initial_numbers, *spec.initial_f]
        slots = self._add_table(Kind.RECRUITMENT, table, [(name, name) for name in labels])
        self.log_mean = slots[2]
        self.log_r0, self.log_initial, _, *rest = (each.base for each in slots)
        self.recruit_sizes, rest = rest[: len(spec.sizes)], rest[len(spec.sizes) :]
        self.log_sigma, self.steepness, self.autocorrelation, *initial = rest
        self.initial_numbers = dict(zip(cells, initial, strict=False))
        """By group * classes + class."""
        self.initial_f = initial[len(cells) :]

    def _as_gmacs_finds(self, series: list[Slots | None]) -> list[Slots | None]:
        """The positions that GMACS reads, as it allows for only one link coefficient a series."""
        if self._case.is_repaired("link-shifts-parameters"):
            return series
        shift, found = 0, []
        for slots in series:
            if slots and shift:
                self.misplaced.append(slots)
                parts = (slots.blocks, slots.coefficients, slots.breaks, slots.knots)
                blocks, terms, breaks, knots = ([i - shift for i in part] for part in parts)
                base = slots.base - shift
                slots = Slots(slots.spec, base, blocks, terms, breaks, knots, slots.walk)
            shift += max(len(slots.coefficients) - 1, 0) if slots else 0
            found.append(slots)
        return found

    def _look_up_walks(self) -> None:
        """GMACS seeks a walk on M among the curves', on q among growth's, on a CV among M's.

        Where it finds none, the position of the last parameter that it read serves as the number.
        """
        curves = [*self.selectivity.values(), *self.retention.values()]
        states = [[slots] if slots else [] for slots in self.mortality]
        for kind, series, among in (
            (Kind.MORTALITY, self.mortality, curves),
            (Kind.CATCHABILITY, self.catchability, self.growth + self.molting + self.maturing),
            (Kind.ADDITIONAL_CV, self.additional_cv, states),
        ):
            for number, slots in enumerate(series):
                if not (slots and slots.walk) or any(slots is each for each in series[:number]):
                    continue
                found = [each for row in among[number : number + 1] for each in row if each.walk]
                read = slots.base, *slots.breaks, *(k + 1 for k in slots.knots), *slots.blocks
                last = (*read, *slots.coefficients[:1])[-1] - self.parameters.of_kind(kind)[0]
                taken = self.walks.number_of(found[0].walk) if found else last
                self.walks.take_for(self.walks.number_of(slots.walk), taken)

    def _add_mortality(self) -> list[Slots | None]:
        add = self.parameters.add_line
        series: list[Slots | None] = []
        for index, state in enumerate(self._case.control.mortality):
            if not state.rate:
                series.append(None)
                continue
            sex, maturity = divmod(index, self._axes.maturities)
            of = f"{names.SEXES[sex]}_{names.MATURITIES[maturity]}"
            base = add(Kind.MORTALITY, f"M_base_{of}", state.rate.base)
            breaks = [
                add(Kind.MORTALITY, f"M_{of}_from_class_{size}", line, is_size_break=True)
                for size, line in zip(state.break_classes, state.breaks, strict=True)
            ]
            _, knots = (
                [
                    add(Kind.MORTALITY, f"M_{of}_knot_{n}_{part}", line, is_size_break=True)
                    for n, line in enumerate(lines, 1)
                ]
                for part, lines in (("year", state.knot_years), ("value", state.knot_values))
            )
            slots = self._add_extras(Kind.MORTALITY, f"M_{of}", state.rate, base, False)
            series.append(replace(slots, breaks=breaks, knots=knots))
        return self._as_gmacs_finds(series)

    def _add_curves(self, prefix: str, process: str) -> dict[tuple[int, int], list[Slots]]:
        """The positions of selectivity or of retention, by fleet and sex."""
        found = {}
        for sex in range(self._axes.sexes):
            for fleet, name in enumerate(self._case.data.dimensions.fleets):
                curve = getattr(self._case.control.gears[fleet], process)[sex]
                labels = names.curve(f"{prefix}_{name}_{names.SEXES[sex]}", curve)
                logs = logged_count(self._case, curve.type, len(curve.parameters))
                found[fleet, sex] = self._add_table(Kind.GEAR, curve.parameters, labels, logs)
        return found

    def _add_fishing(self) -> None:
        """By fleet: mean F and its deviations by time, then the same for the females' offset."""
        case, axes, parameters = self._case, self._axes, self.parameters
        controls, fleets, rows = case.control.fishing, case.data.dimensions.fleets, axes.catch_rows

        def entry(kind: Kind, name: str, k: int, initial: float, bounds: Sequence[float]) -> Entry:
            female = kind in (Kind.FEMALE_F, Kind.FEMALE_F_DEVIATION)
            is_used = bool(self.fished_times[k]) and (axes.sexes == 2 or not female)
            phase = controls[k].female_phase if female else controls[k].phase
            plain = Entry(kind, f"{name}_{fleets[k]}", initial, bounds[0], bounds[1], phase, k)
            return replace(plain, where=controls[k].where, stays=parameters.fixed_stay and is_used)

        def deviations(template: Entry) -> dict[int, int]:
            """Their positions by time. A fleet without any has one, which only penalties see."""
            female = template.kind == Kind.FEMALE_F_DEVIATION
            first: dict[int, Catch] = {}
            for row in rows:
                if row.fleet == template.fleet + 1 and (not female or row.sex == Sex.FEMALE):
                    first.setdefault(axes.time_of(row), row)
            all_have = not case.data.mean_effort
            times = sorted(t for t, r in first.items() if r.observed * r.multiplier or all_have)
            template = replace(template, initial=0.5 * (template.lower + template.upper))
            if female and len(times) < 2 - case.version.behaviour.lone_female_deviation:
                template = replace(template, phase=-1)
            if not times:
                parameters.add(replace(template, is_filler=True))
            found = {}
            for time in times:
                year, season = divmod(time, axes.seasons)
                name = f"{template.name}_year_{axes.first_year + year}_season_{season + 1}"
                found[time] = parameters.add(replace(template, name=name))
            return found

        self.fished_times = [
            sorted({axes.time_of(row) for row in rows if row.fleet == k + 1})
            for k in range(len(fleets))
        ]

        def means(kind: Kind, name: str, starts: list[tuple[float, Vector]]) -> list[int]:
            return [
                parameters.add(entry(kind, name, k, math.log(start + 1e-14), bounds))
                for k, (start, bounds) in enumerate(starts)
            ]

        self.mean_f = means(Kind.MEAN_F, "Log_fbar", [(c.mean, c.mean_bounds) for c in controls])
        self.f_deviations = [
            deviations(entry(Kind.F_DEVIATION, "Log_fdev", k, 0, c.deviation_bounds))
            for k, c in enumerate(controls)
        ]
        ratios = [(c.female_ratio, c.female_bounds) for c in controls]
        self.female_f = means(Kind.FEMALE_F, "Log_foff", ratios)
        self.female_f_deviations = [
            deviations(entry(Kind.FEMALE_F_DEVIATION, "Log_fdov", k, 0, (-10, 10)))
            for k in range(len(fleets))
        ]

    def _add_deviations(self) -> None:
        general = self._case.control.general
        last = general.last_deviation_year - self._case.settings.peel
        years = range(general.first_deviation_year, last + 1)
        if not 0 < general.sex_ratio < 1 and self._axes.sexes == 2:
            raise InputError("the initial sex ratio must be between 0 and 1", general.where)

        def by_year(kind: Kind, stem: str, start: float, limit: int, phase: int) -> dict[int, int]:
            entry = partial(Entry, kind=kind, initial=start, lower=-limit, upper=limit, phase=phase)
            first = self._axes.first_year
            return {y - first: self.parameters.add(entry(name=f"{stem}_{y}")) for y in years}

        kind, phase = Kind.RECRUITMENT_DEVIATION, general.deviation_phase
        self.recruitment_deviations = by_year(kind, "Rec_dev_est", 0.0, 12, phase)
        ratio = general.sex_ratio
        logit = -math.log((1 - ratio) / ratio) if 0 < ratio < 1 else 0.0
        phase = general.sex_ratio_phase if self._axes.sexes == 2 else -1
        self.sex_ratios = by_year(Kind.SEX_RATIO, "Logit_rec_prop_est", logit, 100, phase)

    def _add_series(self, kind: Kind, stem: str, series: list[Mirrored]) -> list[Slots | None]:
        logged = kind == Kind.ADDITIONAL_CV
        own: list[Slots | None] = []
        for number, each in enumerate(series, 1):
            if each.parameter:
                name = f"{stem}_{number}"
                base = self.parameters.add_line(kind, name, each.parameter.base, logged=logged)
                own.append(self._add_extras(kind, name, each.parameter, base, logged))
            else:
                own.append(None)
        found: list[Slots | None] = []
        for each, slots in zip(series, self._as_gmacs_finds(own), strict=True):
            found.append(found[each.mirror - 1] if each.mirror else slots)
        return found

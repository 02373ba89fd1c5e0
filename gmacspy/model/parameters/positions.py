"""Where each process finds its parameters in the one vector, which is in GMACS's order."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gmacspy.errors import InputError
from gmacspy.model.axes import Axes
from gmacspy.model.parameters import names
from gmacspy.model.parameters.fishing_layout import FishingLayout
from gmacspy.model.parameters.slots import Slots, additional_cv_of, catchability_of, early_places
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.model.parameters.walks import Walks
from gmacspy.spec.case import Case
from gmacspy.spec.control import CurveType, InitialState, Mirrored, Probability
from gmacspy.spec.parameters import Varying


class Positions:
    def __init__(self, case: Case, axes: Axes) -> None:
        self._case, self._axes = case, axes
        self._add_all(Parameters(case.settings.last_phase))
        if not case.version.layout.control.block_groups and all(
            line.vector for line in case.control.lines
        ):
            places = early_places(self.parameters.entries)
            self._add_all(Parameters(case.settings.last_phase, places))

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
        self.molting = [
            self._add_probability("Molt", form.molting, sex)
            for sex, form in enumerate(control.growth)
        ]
        self.maturing = [
            self._add_probability("Mature", form.maturing, sex)
            for sex, form in enumerate(control.growth)
        ]
        self.mortality = self._add_mortality()
        self.selectivity = self._add_curves("Sel", "selectivity")
        self.retention = self._add_curves("Ret", "retention")
        self.high_grading = {
            (fleet, sex, each.year - axes.first_year): parameters.add_line(
                Kind.GEAR,
                f"Asymptotic_retention_{fleet + 1}_{names.SEXES[sex]}_{each.year}",
                each.share,
            )
            for fleet, gear in enumerate(control.gears)
            for sex, curve in enumerate(gear.retention)
            for each in curve.high_grading
        }
        fishing = FishingLayout(case, axes, parameters)
        self.fished_times, self.mean_f, self.female_f = (
            fishing.fished_times,
            fishing.mean_f,
            fishing.female_f,
        )
        self.f_deviations, self.female_f_deviations = (
            fishing.f_deviations,
            fishing.female_f_deviations,
        )
        self._add_deviations()
        self.dispersions = [
            self.parameters.add_line(Kind.DISPERSION, f"Log_vn_size_comp_{n}", line, logged=True)
            for n, line in enumerate(control.dispersions, 1)
        ]
        catchability = self._add_series(
            Kind.CATCHABILITY,
            "Survey_q_survey",
            [catchability_of(each) for each in control.indices],
        )
        self.catchability = [slots for slots in catchability if slots]
        self.additional_cv = self._add_series(
            Kind.ADDITIONAL_CV, "Log_add_cvt_survey", [additional_cv_of(c) for c in control.indices]
        )
        self.walks.add_to(parameters)
        for line in control.unused:
            kind = {"log_slx_pars": Kind.GEAR, "log_add_cv": Kind.ADDITIONAL_CV}.get(line.vector)
            name = f"Unused_{line.vector}_{line.position}"
            parameters.add_line(kind or Kind.WALK, name, line, logged=bool(kind), is_filler=True)

    def _add_probability(self, name: str, form: Probability | None, sex: int) -> list[Slots]:
        if form is None:
            return []
        return self._add_table(Kind.GROWTH, form.parameters, names.probability(name, form, sex))

    def _add_extras(
        self, kind: Kind, stem: str, varying: Varying, base: int, logged: bool
    ) -> Slots:
        add, group = self.parameters.add_line, varying.variation.block_group
        if kind == Kind.RECRUITMENT:
            logged = self._case.version.behaviour.logged_recruitment_blocks
        blocks = [
            add(kind, f"{stem}_block_group_{group}_block_{n}", line, logged=logged)
            for n, line in enumerate(varying.blocks, 1)
        ]
        coefficients = [
            add(
                kind,
                f"{stem}_env_link_par_{n}",
                line,
                logged=kind in (Kind.RECRUITMENT, Kind.ADDITIONAL_CV),
            )
            for n, line in enumerate(varying.coefficients, 1)
        ]
        walk = self.walks.request(kind, stem, varying.variation)
        return Slots(varying, base, blocks, coefficients, walk=walk)

    def _add_table(
        self, kind: Kind, table: Sequence[Varying], labels: names.Names, logs: int = 0
    ) -> list[Slots]:
        """The first `logs` parameters are estimated as logarithms."""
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
        cells = [
            cell
            for cell in range(axes.groups * axes.classes if spec.initial_numbers else 0)
            if not (scaled and cell == general.reference_class - 1)
        ]
        labels = names.recruitment(axes.sexes)
        for group, size in (divmod(cell, axes.classes) for cell in cells):
            member = axes.sex_of[group], axes.maturity_of[group], axes.shell_of[group]
            labels.append(names.initial_numbers(scaled, *member, size))
        labels += [f"Initial_F_{fleet}" for fleet in range(1, len(spec.initial_f) + 1)]
        table = (
            *(spec.log_r0, spec.log_initial, spec.log_mean, *spec.sizes),
            *(
                spec.log_sigma,
                spec.steepness,
                spec.autocorrelation,
                *spec.initial_numbers,
                *spec.initial_f,
            ),
        )
        slots = self._add_table(Kind.RECRUITMENT, table, [(name, name) for name in labels])
        self.log_mean = slots[2]
        self.log_r0, self.log_initial, _, *rest = (each.base for each in slots)
        self.recruit_sizes, rest = rest[: len(spec.sizes)], rest[len(spec.sizes) :]
        self.log_sigma, self.steepness, self.autocorrelation, *initial = rest
        self.initial_numbers = dict(zip(cells, initial, strict=False))
        """By group * classes + class."""

    def _as_gmacs_finds(self, series: list[Slots | None]) -> list[Slots | None]:
        """GMACS allows for one link coefficient a series when it looks for the next series."""
        shift, found = 0, []
        for slots in series:
            if slots and shift:
                self.misplaced.append(slots)
                parts = (slots.blocks, slots.coefficients, slots.breaks, slots.knots)
                blocks, terms, breaks, knots = ([i - shift for i in part] for part in parts)
                slots = Slots(
                    slots.spec, slots.base - shift, blocks, terms, breaks, knots, slots.walk
                )
            shift += max(len(slots.coefficients) - 1, 0) if slots else 0
            found.append(slots)
        return found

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
        """By fleet and sex."""
        found = {}
        for sex in range(self._axes.sexes):
            for fleet, name in enumerate(self._case.data.dimensions.fleets):
                curve = getattr(self._case.control.gears[fleet], process)[sex]
                labels = names.curve(f"{prefix}_{name}_{names.SEXES[sex]}", curve)
                logs = len(curve.parameters)
                if curve.type == CurveType.PLATEAU_DOUBLE_NORMAL:
                    logs = 3 + self._case.version.behaviour.logged_plateau
                found[fleet, sex] = self._add_table(Kind.GEAR, curve.parameters, labels, logs)
        return found

    def _add_deviations(self) -> None:
        general = self._case.control.general
        last = general.last_deviation_year - self._case.settings.peel
        years = range(general.first_deviation_year, last + 1)
        if not 0 < general.sex_ratio < 1 and self._axes.sexes == 2:
            raise InputError("the initial sex ratio must be between 0 and 1", general.where)

        def by_year(
            kind: Kind, stem: str, initial: float, limit: int, phase: int
        ) -> dict[int, int]:
            template = Entry(
                kind=kind, name=stem, initial=initial, lower=-limit, upper=limit, phase=phase
            )
            return {
                year - self._axes.first_year: self.parameters.add(
                    replace(template, name=f"{stem}_{year}")
                )
                for year in years
            }

        self.recruitment_deviations = by_year(
            Kind.RECRUITMENT_DEVIATION, "Rec_dev_est", 0.0, 12, general.deviation_phase
        )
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

"""Where each process finds its parameters in the one vector, which is in GMACS's order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gmacspy.errors import InputError
from gmacspy.model import names
from gmacspy.model.frame import Frame
from gmacspy.model.parameters import Entry, Kind, Parameters
from gmacspy.spec.case import Case
from gmacspy.spec.control import InitialState, Mirrored
from gmacspy.spec.data import Sex
from gmacspy.spec.parameters import Varying


@dataclass(frozen=True)
class Slots:
    """The positions of a varying parameter's parts."""

    spec: Varying
    base: int
    blocks: Sequence[int] = ()
    coefficients: Sequence[int] = ()
    breaks: Sequence[int] = ()


class Layout:
    def __init__(self, case: Case, frame: Frame) -> None:
        self._case, self._frame = case, frame
        self.parameters = Parameters(case.settings.last_phase)
        self.misplaced: list[Slots] = []
        """Series that GMACS reads from too early in the vector."""
        control = case.control
        self._add_recruitment()
        self.growth = [
            self._add_table(
                Kind.GROWTH, form.parameters, names.growth(form.increment, sex, frame.classes)
            )
            for sex, form in enumerate(control.growth)
        ]
        self.molting = [
            self._add_table(Kind.GROWTH, form.molting.parameters, names.molting(sex))
            for sex, form in enumerate(control.growth)
        ]
        self.mortality = self._add_mortality()
        self.selectivity = self._add_curves("Sel", "selectivity")
        self.retention = self._add_curves("Ret", "retention")
        self._add_fishing()
        self._add_deviations()
        self.dispersions = [
            self.parameters.add_line(Kind.DISPERSION, f"Log_vn_size_comp_{n}", line, logged=True)
            for n, line in enumerate(control.dispersions, 1)
        ]
        self.catchability = self._add_series(
            Kind.CATCHABILITY, "Survey_q_survey", [each.catchability for each in control.indices]
        )
        self.additional_cv = self._add_series(
            Kind.ADDITIONAL_CV, "Log_add_cvt_survey", [c.additional_cv for c in control.indices]
        )
        self.parameters.add(
            Entry(kind=Kind.WALK, name="Dummy_dev_par", initial=0, lower=-12, upper=12, phase=-1)
        )

    def _add_extras(
        self, kind: Kind, stem: str, varying: Varying, base: int, logged: bool
    ) -> Slots:
        add, group = self.parameters.add_line, varying.variation.block_group
        blocks = [
            add(kind, f"{stem}_block_group_{group}_block_{n}", line, logged=logged)
            for n, line in enumerate(varying.blocks, 1)
        ]
        coefficients = [
            add(kind, f"{stem}_env_link_par_{n}", line)
            for n, line in enumerate(varying.coefficients, 1)
        ]
        return Slots(varying, base, blocks, coefficients)

    def _add_table(
        self, kind: Kind, table: Sequence[Varying], labels: names.Names, logged: bool = False
    ) -> list[Slots]:
        bases = [
            self.parameters.add_line(kind, name, varying.base, logged=logged)
            for varying, (name, _) in zip(table, labels, strict=False)
        ]
        return [
            self._add_extras(kind, stem, varying, base, logged)
            for varying, (_, stem), base in zip(table, labels, bases, strict=False)
        ]

    def _add_recruitment(self) -> None:
        frame, general = self._frame, self._case.control.general
        spec = self._case.control.recruitment
        scaled = general.initial_state == InitialState.FREE_SCALED
        cells = [
            cell
            for cell in range(frame.groups * frame.classes if spec.initial_numbers else 0)
            if not (scaled and cell == general.reference_class - 1)
        ]
        labels = names.recruitment(frame.sexes)
        for group, size in (divmod(cell, frame.classes) for cell in cells):
            axes = frame.sex_of[group], frame.maturity_of[group], frame.shell_of[group]
            labels.append(names.initial_numbers(scaled, *axes, size))
        table = (
            *(spec.log_r0, spec.log_initial, spec.log_mean, *spec.sizes),
            *(spec.log_sigma, spec.steepness, spec.autocorrelation, *spec.initial_numbers),
        )
        slots = self._add_table(Kind.RECRUITMENT, table, [(name, name) for name in labels])
        self.log_mean = slots[2]
        self.log_r0, self.log_initial, _, *rest = (each.base for each in slots)
        self.recruit_sizes, rest = rest[: len(spec.sizes)], rest[len(spec.sizes) :]
        self.log_sigma, self.steepness, self.autocorrelation, *initial = rest
        self.initial_numbers = dict(zip(cells, initial, strict=True))
        """By group * classes + class."""

    def _as_gmacs_finds(self, series: list[Slots | None]) -> list[Slots | None]:
        """GMACS allows for one link coefficient a series when it looks for the next series."""
        shift, found = 0, []
        for slots in series:
            if slots and shift:
                self.misplaced.append(slots)
                parts = (slots.blocks, slots.coefficients, slots.breaks)
                moved = ([index - shift for index in part] for part in parts)
                slots = Slots(slots.spec, slots.base - shift, *moved)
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
            sex, maturity = divmod(index, self._frame.maturities)
            of = f"{names.SEXES[sex]}_{names.MATURITIES[maturity]}"
            base = add(Kind.MORTALITY, f"M_base_{of}", state.rate.base)
            breaks = [
                add(Kind.MORTALITY, f"M_{of}_from_class_{size}", line, is_size_break=True)
                for size, line in zip(state.break_classes, state.breaks, strict=True)
            ]
            slots = self._add_extras(Kind.MORTALITY, f"M_{of}", state.rate, base, False)
            series.append(replace(slots, breaks=breaks))
        return self._as_gmacs_finds(series)

    def _add_curves(self, prefix: str, field: str) -> dict[tuple[int, int], list[Slots]]:
        """By fleet and sex."""
        found = {}
        for sex in range(self._frame.sexes):
            for fleet, name in enumerate(self._case.data.dimensions.fleets):
                curve = getattr(self._case.control.gears[fleet], field)[sex]
                labels = names.curve(f"{prefix}_{name}_{names.SEXES[sex]}", curve)
                found[fleet, sex] = self._add_table(Kind.GEAR, curve.parameters, labels, True)
        return found

    def _add_fishing(self) -> None:
        frame, controls = self._frame, self._case.control.fishing
        fleets = self._case.data.dimensions.fleets
        rows = [row for series in self._case.data.catches for row in series if frame.is_fished(row)]

        def entry(kind: Kind, name: str, k: int, initial: float, bounds: Sequence[float]) -> Entry:
            female = kind in (Kind.FEMALE_F, Kind.FEMALE_F_DEVIATION)
            return Entry(
                kind=kind,
                name=f"{name}_{fleets[k]}",
                fleet=k,
                initial=initial,
                lower=bounds[0],
                upper=bounds[1],
                phase=controls[k].female_phase if female else controls[k].phase,
                where=controls[k].where,
            )

        def deviations(template: Entry) -> dict[int, int]:
            """By time. A fleet without any still has one, which only the penalties see."""
            female = template.kind == Kind.FEMALE_F_DEVIATION
            own = [row for row in rows if row.fleet == template.fleet + 1]
            times = sorted({frame.time_of(r) for r in own if not female or r.sex == Sex.FEMALE})
            template = replace(template, initial=0.5 * (template.lower + template.upper))
            if female and len(times) < 2:
                template = replace(template, phase=-1)
            if not times:
                self.parameters.add(replace(template, is_filler=True))
            found = {}
            for time in times:
                year, season = divmod(time, frame.seasons)
                name = f"{template.name}_year_{frame.first_year + year}_season_{season + 1}"
                found[time] = self.parameters.add(replace(template, name=name))
            return found

        add, numbered = self.parameters.add, list(enumerate(controls))
        self.mean_f = [
            add(entry(Kind.MEAN_F, "Log_fbar", k, math.log(c.mean + 1e-14), c.mean_bounds))
            for k, c in numbered
        ]
        self.f_deviations = [
            deviations(entry(Kind.F_DEVIATION, "Log_fdev", k, 0, c.deviation_bounds))
            for k, c in numbered
        ]
        self.female_f = [
            add(
                entry(
                    Kind.FEMALE_F, "Log_foff", k, math.log(c.female_ratio + 1e-14), c.female_bounds
                )
            )
            for k, c in numbered
        ]
        self.female_f_deviations = [
            deviations(entry(Kind.FEMALE_F_DEVIATION, "Log_fdov", k, 0, (-10, 10)))
            for k, _ in numbered
        ]

    def _add_deviations(self) -> None:
        general = self._case.control.general
        last = general.last_deviation_year - self._case.settings.peel
        years = range(general.first_deviation_year, last + 1)
        if not 0 < general.sex_ratio < 1 and self._frame.sexes == 2:
            raise InputError("the initial sex ratio must be between 0 and 1", general.where)

        def by_year(
            kind: Kind, stem: str, initial: float, limit: int, phase: int
        ) -> dict[int, int]:
            template = Entry(
                kind=kind, name=stem, initial=initial, lower=-limit, upper=limit, phase=phase
            )
            return {
                year - self._frame.first_year: self.parameters.add(
                    replace(template, name=f"{stem}_{year}")
                )
                for year in years
            }

        self.recruitment_deviations = by_year(
            Kind.RECRUITMENT_DEVIATION, "Rec_dev_est", 0.0, 12, general.deviation_phase
        )
        ratio = general.sex_ratio
        logit = -math.log((1 - ratio) / ratio) if 0 < ratio < 1 else 0.0
        phase = general.sex_ratio_phase if self._frame.sexes == 2 else -1
        self.sex_ratios = by_year(Kind.SEX_RATIO, "Logit_rec_prop_est", logit, 100, phase)

    def _add_series(self, kind: Kind, stem: str, series: list[Mirrored]) -> list[Slots]:
        logged = kind == Kind.ADDITIONAL_CV
        own: list[Slots | None] = []
        for number, each in enumerate(series, 1):
            if each.parameter:
                name = f"{stem}_{number}"
                base = self.parameters.add_line(kind, name, each.parameter.base, logged=logged)
                own.append(self._add_extras(kind, name, each.parameter, base, logged))
            else:
                own.append(None)
        found: list[Slots] = []
        for each, slots in zip(series, self._as_gmacs_finds(own), strict=True):
            found.append(slots or found[each.mirror - 1])
        return found

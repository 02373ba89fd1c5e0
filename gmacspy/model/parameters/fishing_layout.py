"""The parameters of fishing mortality."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gmacspy.model.axes import Axes
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.spec.case import Case
from gmacspy.spec.data import Catch, Sex


class FishingLayout:
    """Positions in the parameter vector, by fleet."""

    def __init__(self, case: Case, axes: Axes, parameters: Parameters) -> None:
        controls = case.control.fishing
        fleets = case.data.dimensions.fleets
        rows = [row for series in case.data.catches for row in series if axes.in_model_years(row)]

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
            first: dict[int, Catch] = {}
            for row in rows:
                if row.fleet == template.fleet + 1 and (not female or row.sex == Sex.FEMALE):
                    first.setdefault(axes.time_of(row), row)
            from_effort = case.data.mean_effort
            times = sorted(
                t for t, row in first.items() if row.observed * row.multiplier or not from_effort
            )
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
        add, numbered = parameters.add, list(enumerate(controls))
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

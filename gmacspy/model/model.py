"""The processes of one case, put together: from parameters to the population's history."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Namespace
from gmacspy.model.indexing.availability import Availability
from gmacspy.model.indexing.cohorts import History, Population, SpawningBiomass
from gmacspy.model.indexing.curve_table import Curves, Selectivity, Vulnerability
from gmacspy.model.indexing.growth_periods import Growing, GrowthPeriods
from gmacspy.model.indexing.mortality_rows import Fishing, MortalityRows
from gmacspy.model.observations.catches import Catches
from gmacspy.model.observations.compositions import Compositions
from gmacspy.model.observations.growth_data import Increments, Tags
from gmacspy.model.observations.indices import Indices
from gmacspy.model.observations.ogives import MaturityOgives
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.priors import Priors
from gmacspy.model.parameters.variation import Values
from gmacspy.model.processes.mortality import Rates
from gmacspy.model.processes.population import InitialNumbers
from gmacspy.model.processes.recruitment import Recruits, RecruitSizes, StockRecruit, YearlyRecruits
from gmacspy.spec.case import Case

Process = Callable[[Namespace, Array], Any]


class State(NamedTuple):
    """The stock at one set of parameters. Each part's module gives its axes."""

    parameters: Array
    values: Array
    curves: Curves
    vulnerability: Array
    growing: Growing
    mortality: Array
    fully_selected_f: Array
    rates: Rates
    recruit_sizes: Array
    entering: Array  # (sex, state): where a recruit enters
    recruits: Recruits
    initial: Array
    history: History


class Model:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.axes = axes = Axes(case)
        self.positions = positions = Positions(case, axes)
        self.parameters = positions.parameters
        self.values = values = Values(case, len(self.parameters))

        self.selectivity = Selectivity(case, axes, positions, values)
        self.vulnerability = vulnerability = Vulnerability(case, axes, self.selectivity)
        self.growth = growth = GrowthPeriods(case, axes, positions, values)
        self.mortality = MortalityRows(case, axes, positions, values)
        self.fishing = Fishing(case, axes, positions, vulnerability, self.mortality)
        self.recruit_sizes = RecruitSizes(case, axes, positions)
        self.recruitment = YearlyRecruits(case, axes, positions, values)
        self.initial = InitialNumbers(case, axes, positions)
        receives = self.recruitment.receives
        self.population = Population(axes, receives, growth.pattern_of)
        self.ssb = SpawningBiomass(axes, receives)

        self.availability = availability = Availability(axes, receives)
        self.catches = Catches(case, axes, availability, vulnerability, self.fishing)
        self.indices = Indices(case, axes, positions, values, availability, vulnerability)
        self.compositions = Compositions(
            case, axes, positions, values, availability, vulnerability, self.fishing
        )
        self.tags = Tags(case, axes, growth, vulnerability) if case.data.tags else None
        behaviour, ogives = case.version.behaviour, case.data.ogives
        self.increments = Increments(case, axes, growth) if case.fits_increments else None
        self.ogives = (
            MaturityOgives(ogives, axes, positions, values, availability, vulnerability)
            if ogives
            else None
        )
        self.stock_recruit = StockRecruit(case, axes, positions, growth, self.mortality.row_of)
        own_cvs = sum(not control.additional_cv.mirror for control in case.control.indices)
        self.priors = Priors(self.parameters, own_cvs, behaviour.early_priors)

        self.processes: dict[str, tuple[Process, list[int]]] = {
            "curves": (self.selectivity, self.selectivity.inputs),
            "growing": (growth, growth.inputs),
            "mortality": (self.mortality, self.mortality.inputs),
            "recruit_sizes": (self.recruit_sizes, self.recruit_sizes.inputs),
            "weights": (self.compositions.weigh, self.compositions.inputs),
        }
        """Functions of the values alone, with the parameters that each depends on."""
        self._first_pattern, self._first_year = Gather(growth.pattern_of[0]), Gather(0)

    def run(self, xp: Namespace, name: str, values: Array, held: dict[str, Any]) -> Any:
        return held[name] if name in held else self.processes[name][0](xp, values)

    def hold(self, xp: Namespace, parameters: Floats, active: Array) -> dict[str, Any]:
        """The results of the processes that no active parameter affects."""
        values = self.values(xp, parameters)
        return {
            name: process(xp, values)
            for name, (process, inputs) in self.processes.items()
            if not np.any(active[inputs])
        }

    def __call__(
        self, xp: Namespace, parameters: Array, held: dict[str, Any] | None = None
    ) -> State:
        values = self.values(xp, parameters)
        curves, growing, mortality, sizes = (
            self.run(xp, name, values, held or {})
            for name in ("curves", "growing", "mortality", "recruit_sizes")
        )
        vulnerability = self.vulnerability(xp, curves.table)
        fully_selected_f = self.fishing.fully_selected_f(xp, parameters)
        rates = self.fishing(xp, fully_selected_f, vulnerability, mortality)
        recruits = self.recruitment(xp, parameters, values)
        entering = self.recruitment.by_state(xp, sizes)
        if self.initial.in_equilibrium:
            initial = self.initial.unfished(
                xp,
                parameters,
                self.fishing.natural(xp, mortality),
                xp.gather(growing.transitions, self._first_pattern),
                xp.gather(recruits.by_sex, self._first_year),
                entering,
            )
        else:
            initial = self.initial.free(xp, parameters)
        history = self._history(xp, initial, recruits, entering, rates.z, growing)
        return State(
            *(
                parameters,
                values,
                curves,
                vulnerability,
                growing,
                mortality,
                fully_selected_f,
                rates,
            ),
            *(sizes, entering, recruits, initial, history),
        )

    def _history(
        self,
        xp: Namespace,
        initial: Array,
        recruits: Recruits,
        entering: Array,
        z: Array,
        growing: Growing,
    ) -> History:
        by_state = xp.reshape(recruits.by_sex, (self.axes.years, -1, 1)) * entering
        return self.population(xp, initial, by_state, z, growing.transitions)

    def dynamic_b0(self, xp: Namespace, state: State) -> Array:
        """SSB by year, from the same start and the same recruits, had there been no fishing."""
        z = self.fishing.natural(xp, state.mortality)
        history = self._history(xp, state.initial, state.recruits, state.entering, z, state.growing)
        return self.ssb(xp, history)

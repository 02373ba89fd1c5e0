"""The processes of one case, put together: from parameters to the population's history."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Namespace
from gmacspy.model.indexing.availability import Availability
from gmacspy.model.indexing.cohorts import History, Population, SpawningBiomass
from gmacspy.model.indexing.curve_table import Curves, Selectivity, Vulnerability
from gmacspy.model.indexing.growth_periods import Growing, GrowthPeriods
from gmacspy.model.indexing.mortality_rows import Fishing, MortalityRows
from gmacspy.model.observations.catches import Catches
from gmacspy.model.observations.compositions import Compositions
from gmacspy.model.observations.growth_data import Increments, MaturityOgives, Tags
from gmacspy.model.observations.indices import Indices
from gmacspy.model.observations.kind import Observations
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.priors import Priors
from gmacspy.model.parameters.variation import Values
from gmacspy.model.processes.mortality import Rates
from gmacspy.model.processes.population import InitialNumbers
from gmacspy.model.processes.recruitment import Recruits, RecruitSizes, StockRecruit, YearlyRecruits
from gmacspy.spec.case import Case

Process = Callable[[Namespace, Array], Any]
KINDS = (Catches, Indices, Compositions, Tags, Increments, MaturityOgives)
"""The kinds of data. Each is a component of the objective."""


class State(NamedTuple):
    """The stock at one set of parameters. Each part's module gives its axes."""

    parameters: Array
    values: Array  # the parameters, then their combinations that some year needs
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
    """A case, resolved into the parts that compute it. Calling it gives the `State`."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.axes = axes = Axes(case)
        self.positions = positions = Positions(case, axes)
        self.parameters, self.random_effects = positions.parameters, positions.random_effects
        self.values = values = Values(case, len(self.parameters))

        self.selectivity = Selectivity(case, axes, positions, values)
        self.vulnerability = Vulnerability(case, axes, self.selectivity)
        self.growth = growth = GrowthPeriods(case, axes, positions, values)
        self.mortality = MortalityRows(case, axes, positions, values)
        self.fishing = Fishing(self)
        self.recruit_sizes = RecruitSizes(case, axes, positions)
        self.recruitment = YearlyRecruits(case, axes, positions, values)
        self.initial = InitialNumbers(case, axes, positions, self.fishing, growth)
        self.population = Population(axes, self.recruitment.receives, growth)
        self.ssb = SpawningBiomass(axes, self.recruitment.receives)
        self.availability = Availability(axes, self.recruitment.receives)

        data: list[Any] = [kind(self) for kind in KINDS]
        self.data: dict[str, Observations] = {each.component: each for each in data}
        self.catches: Catches = data[0]
        self.indices: Indices = data[1]
        self.compositions: Compositions = data[2]
        self.tags, self.increments, self.ogives = data[3:6]
        self.stock_recruit = StockRecruit(self)
        self.priors = Priors(case, self.parameters)

        self._holdable: dict[str, tuple[Process, list[int]]] = {
            "curves": (self.selectivity, self.selectivity.inputs),
            "growing": (growth, growth.inputs),
            "mortality": (self.mortality, self.mortality.inputs),
            "recruit_sizes": (self.recruit_sizes, self.recruit_sizes.inputs),
            "weights": (self.compositions.weigh, self.compositions.inputs),
        }
        """Functions of the values alone, with the parameters that each depends on."""

    def __call__(
        self, xp: Namespace, parameters: Array, held: dict[str, Any] | None = None
    ) -> State:
        values = self.values(xp, parameters)
        curves, growing, mortality, sizes = (
            held[name] if held and name in held else self._holdable[name][0](xp, values)
            for name in ("curves", "growing", "mortality", "recruit_sizes")
        )
        vulnerability = self.vulnerability(xp, curves.table)
        f = self.fishing.fully_selected_f(xp, parameters)
        rates = self.fishing(xp, f, vulnerability, mortality)
        recruits = self.recruitment(xp, parameters, values)
        entering = self.recruitment.by_state(xp, sizes)
        by_sex = recruits.by_sex
        initial = self.initial(xp, parameters, vulnerability, mortality, growing, by_sex, entering)
        history = self.population(xp, initial, by_sex, entering, rates.z, growing)
        rest = sizes, entering, recruits, initial, history
        return State(parameters, values, curves, vulnerability, growing, mortality, f, rates, *rest)

    def hold(self, xp: Namespace, parameters: Floats, active: Array) -> dict[str, Any]:
        """The results of the processes that no active parameter affects."""
        values = self.values(xp, parameters)
        return {
            name: process(xp, values)
            for name, (process, inputs) in self._holdable.items()
            if not np.any(active[inputs])
        }

    def dynamic_b0(self, xp: Namespace, state: State) -> Array:
        """SSB by year, from the same start and the same recruits, had there been no fishing."""
        z = self.fishing.natural(xp, state.mortality)
        start = state.initial, state.recruits.by_sex, state.entering
        return self.ssb(xp, self.population(xp, *start, z, state.growing))

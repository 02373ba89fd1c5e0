"""The processes of one case, put together: from parameters to the population's history."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gmacspy.model.arrays import Array, Floats, Gather, Namespace
from gmacspy.model.catches import Catches
from gmacspy.model.compositions import Compositions
from gmacspy.model.frame import Frame
from gmacspy.model.growth import Growing, Growth
from gmacspy.model.growth_data import Increments, Tags
from gmacspy.model.indices import Indices
from gmacspy.model.initial import InitialNumbers
from gmacspy.model.layout import Layout
from gmacspy.model.mortality import Fishing, NaturalMortality, Rates
from gmacspy.model.ogives import MaturityOgives
from gmacspy.model.population import History, Population, SpawningBiomass
from gmacspy.model.priors import Priors
from gmacspy.model.recruitment import Recruitment, Recruits, RecruitSizes
from gmacspy.model.sampling import Sampler
from gmacspy.model.selectivity import Curves, Selectivity
from gmacspy.model.stock_recruit import StockRecruit
from gmacspy.model.variation import Values
from gmacspy.model.vulnerability import Vulnerability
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
    full_rates: Array
    rates: Rates
    recruit_sizes: Array
    entering: Array  # (sex, state): where a recruit enters
    recruits: Recruits
    initial: Array
    history: History


class Model:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.frame = frame = Frame(case)
        self.layout = layout = Layout(case, frame)
        self.parameters = layout.parameters
        self.values = values = Values(case, len(self.parameters))

        self.selectivity = Selectivity(case, frame, layout, values)
        self.vulnerability = vulnerability = Vulnerability(case, frame, self.selectivity)
        self.growth = growth = Growth(case, frame, layout, values)
        self.mortality = NaturalMortality(case, frame, layout, values)
        self.fishing = Fishing(case, frame, layout, vulnerability, self.mortality)
        self.recruit_sizes = RecruitSizes(case, frame, layout)
        self.recruitment = Recruitment(case, frame, layout, values)
        self.initial = InitialNumbers(case, frame, layout)
        receives = self.recruitment.receives
        self.population = Population(frame, receives, growth.pattern_of)
        self.ssb = SpawningBiomass(frame, receives)

        self.sampler = sampler = Sampler(frame, receives)
        self.catches = Catches(case, frame, sampler, vulnerability, self.fishing)
        self.indices = Indices(case, frame, layout, values, sampler, vulnerability)
        self.compositions = Compositions(
            case, frame, layout, values, sampler, vulnerability, self.fishing
        )
        self.tags = Tags(case, frame, growth, vulnerability) if case.data.tags else None
        behaviour, ogives = case.version.behaviour, case.data.ogives
        self.increments = Increments(case, frame, growth) if case.fits_increments else None
        self.ogives = (
            MaturityOgives(ogives, frame, layout, values, sampler, vulnerability)
            if ogives
            else None
        )
        self.stock_recruit = StockRecruit(case, frame, layout, growth, self.mortality.row_of)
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
        full_rates = self.fishing.full_rates(xp, parameters)
        rates = self.fishing(xp, full_rates, vulnerability, mortality)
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
        history = self._history(xp, initial, recruits, entering, rates.decay, growing)
        return State(
            *(parameters, values, curves, vulnerability, growing, mortality, full_rates, rates),
            *(sizes, entering, recruits, initial, history),
        )

    def _history(
        self,
        xp: Namespace,
        initial: Array,
        recruits: Recruits,
        entering: Array,
        decay: Array,
        growing: Growing,
    ) -> History:
        by_state = xp.reshape(recruits.by_sex, (self.frame.years, -1, 1)) * entering
        return self.population(xp, initial, by_state, decay, growing.transitions)

    def dynamic_b0(self, xp: Namespace, state: State) -> Array:
        """SSB by year, from the same start and the same recruits, had there been no fishing."""
        decay = self.fishing.natural(xp, state.mortality)
        history = self._history(
            xp, state.initial, state.recruits, state.entering, decay, state.growing
        )
        return self.ssb(xp, history)

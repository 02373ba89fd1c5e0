"""One run of a model: from starting values to `Results`."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.engines import Engine
from gmacspy.engines.choice import choose_engine
from gmacspy.errors import InputError
from gmacspy.estimation import fit as estimation
from gmacspy.estimation.die_offs import optima_across_ridges
from gmacspy.estimation.estimate import Estimate, Optimum
from gmacspy.estimation.fit import Known
from gmacspy.estimation.holding import fit_holding
from gmacspy.estimation.marginal import evaluate_marginal, fit_marginal
from gmacspy.estimation.pool import WorkerPool, Workspace
from gmacspy.estimation.problem import Meter, Observer, Problem
from gmacspy.estimation.search import MOST_CORES, SEED, STARTS, search
from gmacspy.estimation.strategies import COLD, PHASES
from gmacspy.management.advice import P_STAR, check_p_star
from gmacspy.management.derived import derive, reference_point
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.results.pins import start_from
from gmacspy.results.results import Results, run_of
from gmacspy.results.run import Run
from gmacspy.spec.case import Case, Source
from gmacspy.workers import cores

SINGLE_CALL = (
    "gmacs.dat's limit of 1 function call asks for an evaluation, which `gmacspy eval` makes. "
    "This fit runs without a limit."
)


class Runner:
    """A case's model and engine, built once for any number of runs."""

    def __init__(self, case: Case | Model, *, engine: str = "auto", p_star: float = P_STAR) -> None:
        self._p_star = check_p_star(p_star)
        self.model = case if isinstance(case, Model) else Model(case)
        self.objective = Objective(self.model)
        self.engine: Engine = choose_engine(engine)
        self._known: Known | None = None

    def start(self, pin: Source | None) -> Floats:
        """The pin's values, by name if it is of a related model; else the control file's."""
        return start_from(self.model, pin).values

    def fit(
        self,
        start: Floats,
        *,
        pin: Source | None = None,
        hessian: bool = True,
        first_phase: int = 1,
        call_limit: int | None = None,
        known: Known | None = None,
        starts: int | None = 1,
        seed: int = SEED,
        jobs: int | None = 1,
        progress: Observer | None = None,
    ) -> Results:
        """Estimate the parameters from `start`. `pin` is the file that it came from, if any.

        A cold fit, which is one from the control file's own values, searches unless `starts` says
        otherwise, and never stays at a die-off that it can leave. From any other values, such as
        a pin's or a jitter's, a fit is one plain descent unless `starts` is over 1.

        `call_limit` replaces that of `gmacs.dat`, whose 1 is lifted: see `SINGLE_CALL`. A search
        goes ahead if its first descent ends within the limit. `jobs` is how many cores to use, and
        None is all of them.

        With random effects, all of that is the penalised fit, from which the marginal one descends.
        A fit of the last phase alone starts near a marginal optimum, and so needs no penalised fit.
        """
        model, limit = self.model, self.model.case.settings.call_limit
        limit = call_limit or (-1 if limit == 1 else limit)
        if model.random_effects:
            penalised = None
            if first_phase == 1 or first_phase < model.parameters.last_phase:
                penalised = self._penalised.fit(
                    self._penalised_start(start),
                    pin=pin,
                    hessian=hessian,
                    first_phase=first_phase,
                    call_limit=call_limit,
                    starts=starts,
                    seed=seed,
                    jobs=jobs,
                    progress=progress,
                )
            return self._fit_marginal(start, penalised, pin, hessian, Meter(limit, progress))
        is_cold = np.array_equal(start, model.parameters.start)
        strategy = replace(COLD if is_cold else PHASES, first_phase=first_phase)
        if starts is None:
            starts = STARTS if is_cold and pin is None else 1
        elif starts < 1:
            raise InputError(f"starts must be 1 or more, not {starts}")
        is_search = starts > 1 and model.parameters.estimated.any()

        def estimate() -> Estimate:
            if limit > 0 or not is_search:
                descent = estimation.fit(
                    model,
                    self.engine,
                    start,
                    Meter(limit, progress),
                    strategy=strategy,
                    with_hessian=hessian,
                    known=known,
                    leaves_die_offs=is_cold and pin is None,
                    threads=jobs or os.cpu_count() or 1,  # `cores` is slow to import
                )
                if descent.was_stopped or not is_search:
                    return descent
            workspace = Workspace(model, self.engine, start, Meter(-1, progress))
            with WorkerPool(workspace, min(jobs or cores(), MOST_CORES)) as pool:
                return search(pool, strategy, starts=starts, seed=seed, with_hessian=hessian)

        return self._run(estimate, pin)

    @cached_property
    def _penalised(self) -> "Runner":
        """For the case without its random effects."""
        case = replace(self.model.case, random_effects=())
        return Runner(case, engine=self.engine.name, p_star=self._p_star)

    def _penalised_start(self, start: Floats) -> Floats:
        """`start`, with the control file's sigma R and rho, and without the variances of walks."""
        own = self._penalised.model.parameters.start
        is_variance = np.isin(np.arange(len(own)), self.model.random_effects.variances)
        return np.where(is_variance, own, start[: len(own)])

    def _fit_marginal(
        self,
        start: Floats,
        penalised: Results | None,
        pin: Source | None,
        hessian: bool,
        meter: Meter,
    ) -> Results:
        """From the penalised fit, or from `start` if that is a pin's and has a lower objective."""
        starts = [start] if pin or not penalised else []
        if penalised:
            values, variances = start.copy(), self.model.random_effects.variances
            values[: len(penalised.estimated)] = penalised.parameters.value
            values[variances] = self.model.parameters.start[variances]
            starts.append(values)
            meter.calls = run_of(penalised).estimate.calls
        fit = partial(fit_marginal, self.model, self.engine, starts, meter, with_hessian=hessian)
        run = run_of(self._run(fit, pin))
        started = run_of(penalised).started if penalised else run.started
        return Results(replace(run, penalised=penalised, started=started))

    def die_off_optima(self, values: Floats) -> list[Optimum]:
        """The optima that differ by a die-off from the one at `values`, the lowest first.

        If that has a die-off itself, they are the one without it; else each has one.
        """
        with threadpool_limits(1):
            problem = Problem(self.objective, self.engine, values, Meter())
            point, hessian = problem(problem.best.x), self.known(values).hessian
            optima = optima_across_ridges(problem, point, hessian)
        return [estimation.optimum_at(problem, each) for each in optima]

    def fit_holding(self, values: Floats, name: str, value: float) -> Results:
        """From the optimum at `values`, with the reference point of this name held at `value`."""
        measure = partial(reference_point, self.objective, self.engine, name)
        return self._run(
            lambda: fit_holding(self.objective, self.engine, self.known(values), measure, value),
            None,
        )

    def refit(self, start: Floats, known: Known | None, **options: Any) -> Results:
        """The last phase alone, with the Hessian of a like model's optimum if that is known."""
        last, known = self.model.parameters.last_phase, known and known._replace(objective=None)
        return self.fit(start, first_phase=last, known=known, **options)

    def known(self, values: Floats) -> Known:
        """The optimum at these values, with its Hessian, which is taken once for many fits."""
        if self._known is None or not np.array_equal(self._known.values, values):
            self._known = estimation.known_at(self.model, self.engine, values)
        return self._known

    def evaluate(
        self,
        values: Floats,
        *,
        pin: Source | None = None,
        covariance: Floats | None = None,
        hessian: bool = False,
    ) -> Results:
        """The covariance of an earlier fit to these values, or the Hessian, gives errors."""
        evaluate = evaluate_marginal if self.model.random_effects else estimation.evaluate
        return self._run(
            lambda: evaluate(self.model, self.engine, values, with_hessian=hessian), pin, covariance
        )

    def _run(
        self,
        estimator: Callable[[], Estimate],
        pin: Source | None,
        covariance: Floats | None = None,
    ) -> Results:
        started = datetime.now()
        with threadpool_limits(1):  # the matrices are too small for threads to pay
            estimate = estimator()
            covariance = estimate.curvature.covariance if estimate.curvature else covariance
            derived = derive(self.objective, self.engine, estimate.values, covariance)
        if estimate.curvature and len(estimate.curvature.flat):
            derived = replace(derived, flat=estimate.curvature.flat)
        times = started, datetime.now()
        return Results(
            Run(self.objective, estimate, derived, self._p_star, pin, self.engine.name, *times)
        )

"""One run of a model: from starting values to `Results`."""

from collections.abc import Callable
from datetime import datetime

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.engines import Engine
from gmacspy.engines.choice import choose_engine
from gmacspy.errors import InputError
from gmacspy.estimation import fit as estimation
from gmacspy.estimation.problem import Meter, Observer
from gmacspy.management.advice import P_STAR
from gmacspy.management.derived import derive
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.results.pins import start_from
from gmacspy.results.results import Results
from gmacspy.results.run import Run
from gmacspy.spec.case import Case, Source

SINGLE_CALL = (
    "gmacs.dat's limit of 1 function call asks for an evaluation, which `gmacspy eval` makes. "
    "This fit runs without a limit."
)


class Runner:
    """A case's model and engine, built once for any number of runs."""

    def __init__(
        self, case: Case | Model, *, engine: str = "auto", fits: int = 1, p_star: float = P_STAR
    ) -> None:
        if not 0 < p_star < 1:
            raise InputError(f"P* must be between 0 and 1, not {p_star}")
        self.model, self._p_star = case if isinstance(case, Model) else Model(case), p_star
        self.objective = Objective(self.model)
        self.engine: Engine = choose_engine(engine, self.model, fits=fits)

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
        is_cold: bool = False,
        call_limit: int | None = None,
        progress: Observer | None = None,
    ) -> Results:
        """`pin` is the file that `start` came from, to be kept with the results.

        A start is cold if it is far from any optimum, as the control file's is taken to be.
        `call_limit` replaces that of `gmacs.dat`, whose 1 is lifted: see `SINGLE_CALL`.
        """
        limit = self.model.case.settings.call_limit
        limit = call_limit or (-1 if limit == 1 else limit)
        return self._run(
            lambda: estimation.fit(
                self.model,
                self.engine,
                start,
                Meter(limit, progress),
                is_cold=is_cold or np.array_equal(start, self.model.parameters.start),
                with_hessian=hessian,
                first_phase=first_phase,
            ),
            pin,
        )

    def evaluate(
        self,
        values: Floats,
        *,
        pin: Source | None = None,
        covariance: Floats | None = None,
        hessian: bool = False,
    ) -> Results:
        """The covariance of an earlier fit to these values, or the Hessian, gives errors."""
        return self._run(
            lambda: estimation.evaluate(self.model, self.engine, values, with_hessian=hessian),
            pin,
            covariance,
        )

    def _run(
        self,
        estimator: Callable[[], estimation.Estimate],
        pin: Source | None,
        covariance: Floats | None = None,
    ) -> Results:
        started = datetime.now()
        with threadpool_limits(1):  # the matrices are too small for threads to pay
            estimate = estimator()
            covariance = estimate.curvature.covariance if estimate.curvature else covariance
            derived = derive(self.objective, self.engine, estimate.values, covariance)
        times = started, datetime.now()
        return Results(
            Run(self.objective, estimate, derived, self._p_star, pin, self.engine.name, *times)
        )

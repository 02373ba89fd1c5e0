import numpy as np

import gmacspy
from gmacspy.engines.choice import choose_engine
from gmacspy.estimation import threads
from gmacspy.estimation.convergence import rough_hessian
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from tests.engines.kernels import needs_kernel
from tests.support import EXAMPLE


@needs_kernel
def test_a_hessian_and_its_count_of_gradients_are_the_same_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(threads, "_PARAMETERS_FOR_A_THREAD", 10)
    model, engine, outcomes = Model(gmacspy.load_case(EXAMPLE)), choose_engine(), []
    for cores in (1, 3):
        problem = Problem(Objective(model), engine, model.parameters.start, Meter())
        threads.spread_hessians(problem, engine, cores)
        assert (problem.spread is None) == (cores == 1)
        outcomes.append((rough_hessian(problem, problem(problem.best.x)), problem.meter.calls))
    assert np.array_equal(outcomes[0][0], outcomes[1][0])
    assert outcomes[0][1] == outcomes[1][1]

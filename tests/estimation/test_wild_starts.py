"""Where descents from far away come to rest, and what is made of that."""

import numpy as np
import pytest

from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.descent import _root
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.results.runner import Runner


def changed(results, **values):
    start = results.parameters.value.copy()
    for name, value in values.items():
        start[results.parameter_names.index(name)] = value
    return start


def test_a_plain_descent_stays_at_a_knife_edge_curve(example_fit):
    """As a jitter makes it, with the base fit's Hessian at hand."""
    runner, best = Runner(example_fit.case), example_fit.parameters.value
    start = changed(
        example_fit,
        Ret_Pot_Fishery_male_base_Logistic_cv=-3.9,
        Ret_Pot_Fishery_male_base_Logistic_mean=np.log(128.0),
    )
    stuck = runner.fit(start, hessian=False, known=runner.known(best))
    assert stuck.objective > example_fit.objective + 100


def test_recaptures_with_a_chance_above_one_are_never_called_an_optimum(example_fit):
    runner = Runner(example_fit.case)
    names = [name for name in example_fit.parameter_names if name.startswith("Sel_Pot")]
    start = changed(example_fit, **{name: 5.19 if "mean" in name else -1.5 for name in names})
    assert runner.objective.evaluate(PLAIN, start).fits["tagging"].predicted.max() > 1000
    problem = Problem(runner.objective, runner.engine, start, Meter())
    assert problem.rated(problem(problem.best.x)).value == np.inf
    sound = problem(example_fit.parameters.value[problem.indices])
    assert problem.rated(sound).value == sound.value
    found = runner.fit(start, hessian=False, call_limit=2)
    assert any("a chance above 1" in problem for problem in found.problems)


def test_a_curvature_that_rounding_has_made_singular_still_has_a_root():
    root = _root(np.ones((3, 3)))
    assert root.T @ root == pytest.approx(np.ones((3, 3)), abs=1e-11)

"""The objective by named series, and its reweighting."""

import pickle

import numpy as np
import pytest

from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.model.objective import Objective
from tests.model.option_cases import CASES
from tests.model.small import probe


@pytest.fixture
def objective(tmp_path):
    return Objective(CASES["priors"].model(tmp_path))


def test_each_series_penalty_and_informative_prior_is_a_named_term(objective):
    found = objective.evaluate(PLAIN, probe(objective.model))
    terms = dict(zip(objective.term_names, found.terms, strict=True))
    assert sum(terms.values()) == pytest.approx(found.total)
    assert terms["index", "2 Pot"] == 2 * found.indices.by_series[1]
    assert terms["penalties", "mean f"] == 0.5 * found.penalties[1]
    m = objective.model.positions.mortality[0].base
    assert terms["priors", "M_base_male_mature"] == found.priors[m]


def test_a_phase_s_weights_reweight_a_series(objective):
    point, weights = probe(objective.model), objective.weights
    without = weights._replace(emphasis=weights.emphasis | {"size": np.array([1, 0, 0.7])})
    change = objective(PLAIN, point, {}) - objective(PLAIN, point, {}, without)
    assert change == pytest.approx(1.5 * objective.evaluate(PLAIN, point).compositions.by_series[1])


def test_an_objective_can_be_sent_to_another_process(objective):
    point = probe(objective.model)
    assert pickle.loads(pickle.dumps(objective))(PLAIN, point, {}) == objective(PLAIN, point, {})


def test_the_terms_derivatives_add_up_to_the_gradient(objective):
    engine, point = NumpyEngine(), probe(objective.model)
    gradient = engine.value_and_gradient(objective, {})(point)[1]
    assert engine.jacobian(objective.terms, point).sum(axis=0) == pytest.approx(gradient)

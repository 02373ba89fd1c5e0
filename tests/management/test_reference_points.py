from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import gmacspy
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.management.derived import derive
from gmacspy.management.reference_points import ReferencePoints, Root
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from tests.support import set_value


def with_rule(results, **rule):
    projection = results.case.projection
    projection = replace(projection, rule=replace(projection.rule, **rule))
    return Objective(Model(replace(results.case, projection=projection)))


def derived(results, covariance=None, shift=0.0, **rule):
    objective = with_rule(results, **rule)
    return derive(objective, NumpyEngine(), results.parameters.value + shift, covariance)


@pytest.mark.parametrize("target", [0.2, 0.35, 0.8])
def test_tier_3_leaves_the_target_share_of_unfished_biomass(example_fit, target):
    found = derived(example_fit, target_spr=target).values
    assert found["b_msy"] / found["unfished_ssb"] == pytest.approx([target], rel=1e-11)


def test_tier_4_is_gamma_m_and_mean_biomass(example_fit):
    found = derived(example_fit, tier=4, gamma=0.5).values
    years = (example_fit.years >= 1986) & (example_fit.years <= 2016)
    assert found["f_msy"][0] == pytest.approx(0.11)
    assert found["b_msy"] == pytest.approx([example_fit.ssb.value[years].mean()])


def test_f_ofl_lies_on_the_slope_below_b_msy(example_fit):
    found = derived(example_fit, target_spr=0.6).values
    assert 0.25 < found["status"][0] < 1
    assert found["f_ofl"][0] == pytest.approx(found["f_msy"][0] * (found["status"][0] - 0.1) / 0.9)
    assert found["f_ofl"][1] == found["f_msy"][1]


def test_only_bycatch_is_left_below_beta(example_fit):
    found = derived(example_fit, target_spr=0.9, beta=0.9).values
    assert found["ofl_by_fleet"][0] < 1e-6 < found["ofl_by_fleet"][1]


def test_derivatives_through_both_searches(example_fit):
    estimated = example_fit.estimated
    direction = np.random.default_rng(3).normal(size=estimated.sum())
    direction *= example_fit.parameters.standard_error[estimated]
    shift = np.zeros(len(estimated))
    shift[estimated] = 1e-6 * direction
    at = derived(example_fit, example_fit.covariance, target_spr=0.6)
    above, below = (derived(example_fit, shift=s, target_spr=0.6).values for s in (shift, -shift))
    for name in ("f_msy", "b_msy", "f_ofl", "ofl", "status", "ssb", "dynamic_b0"):
        expected = (above[name] - below[name]) / 2e-6
        assert at.jacobians[name] @ direction == pytest.approx(expected, rel=1e-5), name


def test_without_a_directed_fleet_there_are_none_and_it_says_so(case_folder):
    set_value(case_folder / "eag.prj", "F of each fleet", 0, 1)
    results = gmacspy.evaluate(gmacspy.load_case(case_folder))
    assert results.management == {}
    assert any("no reference points" in warning for warning in results.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("side", [-1, 1])
def test_at_the_kink_derivatives_are_those_of_one_side(example_fit, side):
    """Gamma is set to leave a status within 1e-9 of 1, and then of 1e-4, on the same side."""
    model = with_rule(example_fit, tier=4).model
    points, state = ReferencePoints(model), model(PLAIN, example_fit.parameters.value)
    stock, rule = points.stock(PLAIN, state), points.rule

    def status_at_f_msy(gamma):
        points.rule = replace(rule, gamma=gamma)
        target = points.target(PLAIN, stock, Root(0.0, 0.0))
        return points.at_f_ofl(PLAIN, stock, target, Root(1.0, 0.0)).year.ssb / target.ssb

    errors = []
    for distance in (1e-9, 1e-4):
        gamma = brentq(lambda x, gap=side * distance: status_at_f_msy(x) - 1 - gap, 0.01, 10)
        advice = derived(example_fit, example_fit.covariance, tier=4, gamma=gamma)
        assert advice.values["status"] == pytest.approx([1], abs=2e-4)
        errors.append([advice[name].standard_error[0] for name in ("directed_f_ofl", "ofl")])
    assert errors[0] == pytest.approx(errors[1], rel=0.01)
    assert (errors[0][0] > 1e-6) == (side < 0)  # M is fixed, so F_MSY has no error

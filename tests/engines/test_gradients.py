import numpy as np
import pytest

import gmacspy
from gmacspy.engines.choice import choose_engine
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.management.projection import Projector
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from tests.engines.kernels import needs_kernel
from tests.support import EXAMPLE, pin_values, reference_cases


@pytest.mark.slow
@pytest.mark.parametrize("case", [EXAMPLE, *reference_cases("assessments/*", "options/*")])
def test_every_derivative_agrees_with_central_differences(case):
    model = Model(gmacspy.load_case(case))
    probe = case / "probe" / "gmacs.pin"
    point = pin_values(probe) if probe.exists() else model.parameters.start
    objective = Objective(model)
    held = objective.hold(PLAIN, point)
    value, gradient = NumpyEngine().value_and_gradient(objective, held)(point)
    assert value == pytest.approx(objective(PLAIN, point, held), rel=1e-13)
    for index in np.flatnonzero(model.parameters.estimated):
        step = np.zeros_like(point)
        step[index] = 1e-5 * np.clip(abs(point[index]), 1e-4, 1.0)
        near, far = (
            objective(PLAIN, point + each, held) - objective(PLAIN, point - each, held)
            for each in (step, 2 * step)
        )
        rounding = 1e-13 * abs(value) / step[index]
        expected = pytest.approx((8 * near - far) / (12 * step[index]), rel=1e-6, abs=rounding)
        assert gradient[index] == expected, model.parameters.entries[index].name


@pytest.mark.slow
@needs_kernel
@pytest.mark.parametrize("case", [EXAMPLE, *reference_cases("assessments/*", "options/*")])
def test_the_kernel_agrees_with_numpy_in_the_first_phase_and_the_last(case):
    model = Model(gmacspy.load_case(case))
    probe = case / "probe" / "gmacs.pin"
    point = pin_values(probe) if probe.exists() else model.parameters.start
    engines = choose_engine("numpy"), choose_engine("native")
    for objective in (Objective(model, 1), Objective(model)):
        held = objective.hold(PLAIN, point)
        plain, native = (each.value_and_gradient(objective, held)(point) for each in engines)
        assert native[0] == pytest.approx(objective(PLAIN, point, held), rel=1e-13)
        expected = plain[1][objective.active]
        rounding = 1e-11 * np.abs(expected).max(initial=0)
        assert native[1][objective.active] == pytest.approx(expected, rel=1e-9, abs=rounding)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [EXAMPLE, *reference_cases("assessments/[bn]*", "assessments/snow")]
)
def test_the_histories_of_many_draws_are_the_same_from_a_tape(case):
    objective = Objective(Model(gmacspy.load_case(case)))
    projector, start = Projector(objective), objective.model.parameters.start
    noise = np.random.default_rng(1).normal(1, 0.01, (40, len(start)))
    draws = np.where(objective.active, start * noise, start)
    taped = projector.fastest_pasts(draws, "auto")
    assert taped != projector.pasts

    def assert_same(ours, plain):
        if isinstance(plain, tuple):
            for pair in zip(ours, plain, strict=True):
                assert_same(*pair)
        else:
            np.testing.assert_allclose(ours, plain, rtol=1e-10, atol=1e-14, strict=True)

    assert_same(taped(draws[-2:]), projector.pasts(draws[-2:]))

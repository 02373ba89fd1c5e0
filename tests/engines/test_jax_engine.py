import subprocess
import sys

import numpy as np
import pytest

import gmacspy
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from tests.support import EXAMPLE, ROOT, pin_values, reference_cases

jax = pytest.importorskip("jax", reason="the jax extra is not installed")
pytestmark = pytest.mark.slow
from gmacspy.engines import jax_engine  # noqa: E402

OTHER_FORMS = (
    "versions/2.01_*",
    "versions/*31_tanner",
    "versions/*snow_hybrid",
    "versions/2.20.37_*",
)


def assert_same(engine, objective, point):
    held = objective.hold(PLAIN, point)
    (value, gradient), (expected, slopes) = (
        each.value_and_gradient(objective, held)(point) for each in (engine, NumpyEngine())
    )
    assert value == pytest.approx(expected, rel=1e-12)
    slopes = slopes[objective.active]
    assert gradient[objective.active] == pytest.approx(
        slopes, rel=1e-9, abs=1e-11 * max(abs(slopes))
    )


@pytest.fixture
def compilations(monkeypatch):
    """Counts them. Machine code without optimisation is the same arithmetic, and sooner made."""
    made, compile_ = [], jax_engine.compiled
    monkeypatch.setitem(jax_engine._OPTIONS, "xla_backend_optimization_level", 0)
    monkeypatch.setattr(jax_engine, "compiled", lambda *a: made.append(a) or compile_(*a))
    return made


@pytest.mark.parametrize(
    "case", [EXAMPLE, *reference_cases("assessments/*", "options/*", *OTHER_FORMS)]
)
def test_one_compilation_gives_numpy_s_value_and_gradient_in_every_phase(case, compilations):
    stated = case / "version"
    version = stated.read_text(encoding="utf-8").strip() if stated.exists() else None
    model, engine = Model(gmacspy.load_case(case, gmacs_version=version)), jax_engine.JaxEngine()
    parameters, probe = model.parameters, case / "probe" / "gmacs.pin"
    point = pin_values(probe) if probe.exists() else parameters.start
    # At an optimum the gradient is all rounding error, and some of the pins are optima.
    nudge = 0.01 * np.random.default_rng(1).normal(size=len(point)) * np.minimum(abs(point), 1.0)
    point = np.where(parameters.estimated, point + nudge, point)
    for phase in np.unique(parameters.phases[parameters.estimated]):
        assert_same(engine, Objective(model, int(phase), outliers=1e-6), point)
    assert_same(engine, Objective(model), point)
    assert len(compilations) == 1


def test_a_compiled_fit_with_its_exact_hessian_agrees_with_numpy_s(example_fit, compilations):
    results = gmacspy.fit(example_fit.case, engine="jax")
    assert len(compilations) == 2
    assert results.status == "converged"
    assert results.objective == pytest.approx(example_fit.objective, abs=1e-8)
    errors = (each.parameters.standard_error[each.estimated] for each in (results, example_fit))
    assert next(errors) == pytest.approx(next(errors), rel=1e-3, nan_ok=True)
    assert results.management["ofl"] == pytest.approx(example_fit.management["ofl"], rel=1e-4)


def test_using_the_engine_leaves_jax_s_settings_alone():
    script = """
import os, sys, jax
before = dict(os.environ), dict(jax.config.values)
from gmacspy.engines.jax_engine import compiled, in_float64
import gmacspy.estimation.sampling.chain
with in_float64():
    assert compiled(lambda x: x / 3, 1.0)(1.0) == 1 / 3
changed = {n for n, value in before[1].items() if jax.config.values[n] != value}
print(changed, dict(os.environ) == before[0], jax.numpy.ones(1).dtype)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.strip() == "set() True float32", done.stderr

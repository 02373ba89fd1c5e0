"""Each option on the small stock: against ADMB GMACS, and its gradient against differences.

`admb_values.json` holds what ADMB GMACS of each case's version prints at `probe`: the objective,
then (but for 2.01.M.10) the last SSB, B_MSY and the OFL.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import gmacspy
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.model.objective import Objective
from tests.model.early import EARLY
from tests.model.option_cases import CASES
from tests.model.small import evaluated, probe
from tests.model.test_later_options import BY_HAND

ADMB = json.loads(Path(__file__).with_name("admb_values.json").read_text(encoding="utf-8"))
EVERY = CASES | EARLY | BY_HAND


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES | EARLY)
def test_against_admb(name, tmp_path):
    results, (objective, *others) = evaluated(EVERY[name], tmp_path), ADMB[name]
    assert results.objective == pytest.approx(objective, abs=1e-5)
    found = [results.ssb.value[-1], *(results.management[key].value for key in ("b_msy", "ofl"))]
    assert found[: len(others)] == pytest.approx(others, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
def test_the_gradient_along_random_directions(name, tmp_path):
    model = EVERY[name].model(tmp_path)
    objective, point = Objective(model), probe(model)
    held = objective.hold(PLAIN, point)
    gradient = NumpyEngine().value_and_gradient(objective, held)(point)[1]
    scales = 1e-5 * model.parameters.estimated * np.clip(abs(point), 1e-2, 1.0)
    for step in scales * np.random.default_rng(0).normal(size=(2, len(point))):
        near, far = (
            objective(PLAIN, point + each, held) - objective(PLAIN, point - each, held)
            for each in (step, 2 * step)
        )
        assert gradient @ step == pytest.approx((8 * near - far) / 12, rel=1e-6, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
def test_the_report_and_the_components_have_the_objective(name, tmp_path):
    results = evaluated(EVERY[name], tmp_path)
    gmacspy.write_results(results, tmp_path / "results")
    report = (tmp_path / "results" / "Gmacsall.out").read_text(encoding="utf-8")
    (total,) = re.findall(r"^Total: +(\S+)", report, re.MULTILINE)
    assert float(total) == pytest.approx(results.objective, abs=1e-6)
    assert sum(results.likelihoods.values()) == pytest.approx(results.objective, rel=1e-12)

import re
from enum import IntEnum
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gmacspy.engines.plain import PLAIN
from gmacspy.model.processes.selectivity import SHAPES, curve
from gmacspy.model.special import log_logistic, normal_cdf
from gmacspy.spec.control import CURVE_PARAMETERS, CurveType
from tests.support import ROOT

SIZES = np.array([80.0, 100.0, 120.0])
LOW, HIGH = 1 / (1 + np.e), np.e / (1 + np.e)


@pytest.mark.parametrize(
    ("kind", "parameters", "expected"),
    [
        (CurveType.LOGISTIC, [100, 20], [LOW, 0.5, HIGH]),
        (CurveType.LOGISTIC_50_95, [100, 120], [0.05, 0.5, 0.95]),
        (CurveType.DECLINING_LOGISTIC, [100, 0.05], [HIGH, 0.5, LOW]),
        (CurveType.ONE_PARAMETER_LOGISTIC, [np.log(999) / 20], [0.001, 0.5, 0.999]),
        (CurveType.ASCENDING_NORMAL, [20, 100], [np.exp(-0.5), 1, 1]),
        (CurveType.DOUBLE_NORMAL, [20, 100, 10], [np.exp(-0.5), 1, np.exp(-2)]),
        (CurveType.STACKED_LOGISTIC, [0.25, 90, 0.1, 110, 0.1], [0, 0.25, 1]),
    ],
)
def test_shapes_by_hand(kind, parameters, expected):
    shape, labels = SHAPES[kind]
    assert len(labels) == len(parameters)
    assert np.exp(shape(PLAIN, SIZES, *parameters)) == pytest.approx(expected, abs=1e-12)


def test_the_recipe_works_with_its_curve_at_the_end_of_the_file(monkeypatch):
    more = IntEnum("CurveType", {each.name: each.value for each in CurveType} | {"GOMPERTZ": 16})
    monkeypatch.setattr("gmacspy.spec.control.CurveType", more)
    monkeypatch.setitem(CURVE_PARAMETERS, more.GOMPERTZ, 2)
    module = {}
    exec(Path(curve.__code__.co_filename).read_text(encoding="utf-8"), module)
    with pytest.raises(TypeError, match="no @curve function for GOMPERTZ"):
        module["check_every_type_has_a_curve"]()

    recipe = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(@curve.*?)```", recipe, re.DOTALL)[1], module)
    module["check_every_type_has_a_curve"]()
    gompertz = module["SHAPES"][more.GOMPERTZ].function
    assert np.exp(gompertz(PLAIN, SIZES, 100, 20)) == pytest.approx(np.exp([-np.e, -1, -1 / np.e]))


def test_a_curve_with_other_parameters_than_are_read_is_refused():
    with pytest.raises(TypeError, match="a count of 1 in"):
        curve(CurveType.LOGISTIC, "Slope")(lambda xp, size, slope: size)


def test_the_logistic_levels_off_as_admb_s_does():
    assert log_logistic(PLAIN, np.array(-63.0)) == pytest.approx(-60 - np.log(7 / 4))


def test_the_normal_distribution_function_is_within_its_stated_error():
    z = np.linspace(-6, 6, 241)
    assert normal_cdf(PLAIN, z) == pytest.approx(stats.norm.cdf(z), abs=7.5e-8)

"""Reference points under options that no ADMB GMACS at hand can run, against a yearly loop."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import gmacspy
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.management.derived import derive
from gmacspy.results.results import run_of
from tests.model.option_cases import extra
from tests.model.small import curve, evaluated, text
from tests.model.test_later_options import BY_HAND, PRICES, SIZES

WEIGHTS = 1e-6 * SIZES**3


class Loop:
    """The small stock's males under its recent means, where the pot has F = `f`."""

    def __init__(self, stock, folder, repairs=()):
        self.results = evaluated(stock, folder)
        if repairs:
            case = self.results.case.repaired(repairs)
            self.results = gmacspy.evaluate(case, pin=folder / "gmacs.pin")
        run, self._exploited = run_of(self.results), stock.seasons[1] == 2
        model, self._state = run.model, run.evaluation.state
        curves, selectivity = self._state.curves.table, model.selectivity
        self._pot, self._trawl = curves[selectivity.capture[:2, 0, 4:10]].mean(axis=1)
        self._kept = curves[selectivity.retention[0, 0, 4:10]].mean(axis=0)
        self._bycatch = self._state.fully_selected_f[model.fishing.fleet_of == 1][5:10].mean()
        self.recruits = self.results.recruits.value[1:9, 0].mean()
        self.numbers = run.numbers[-1, 0]

    def year(self, numbers, f, recruits, bycatch=True):
        """Next year's numbers, SSB, and the weight retained and killed at size."""
        m, state = self._state.mortality[0], self._state
        kept = f * self._pot * self._kept
        killed = 0.7 * kept + 0.3 * (f * self._pot + bycatch * self._bycatch * self._trawl)
        fished, z = numbers * np.exp(-0.3 * m), 0.2 * m + killed
        exposed = fished * WEIGHTS * (1.0 if self._exploited else -np.expm1(-z) / z)
        left = fished * ((1 - killed) * np.exp(-0.2 * m) if self._exploited else np.exp(-z))
        after = left * np.exp(-0.5 * m) @ state.growing.transitions[0, 0]
        ssb = fished * WEIGHTS @ np.linspace(0, 1, 6)
        return after + recruits * state.entering[0], ssb, exposed * kept, exposed * killed

    def equilibrium(self, f, recruits, bycatch=True):
        numbers, ssb = self.numbers, 1.0
        for _ in range(400):
            numbers, ssb, kept, _ = self.year(numbers, f, recruits(ssb), bycatch)
        return ssb, kept


@pytest.mark.parametrize("name", ["exploitation rate", "averaged season"])
def test_the_ofl_in_a_season_of_type_2_or_3(name, tmp_path):
    stock = BY_HAND[name]
    if name == "averaged season":
        changing = [extra(85.0), extra(104.0)]
        stock = replace(
            stock,
            selectivity=[curve(2, 95.0, 8.0, block=1, extras=changing), curve(2, 80.0, 9.0)],
            retention=curve(2, 100.0, 4.0, block=1, extras=changing),
        )
    loop = Loop(stock, tmp_path)
    found = {key: each.value for key, each in loop.results.management.items()}
    *_, kept, dead = loop.year(loop.numbers, found["f_ofl"], loop.recruits)
    assert [found["retained_ofl"], found["ofl"]] == pytest.approx([kept.sum(), dead.sum()])
    assert found["b_msy"] == pytest.approx(
        loop.equilibrium(found["f_msy"], lambda _: loop.recruits)[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "curve"),
    [
        (4, lambda depletion: 1.0),
        (2, lambda depletion: depletion * 3.5 ** (1.25 * (1 - depletion))),
        (3, lambda depletion: 2.8 * depletion / (0.3 + 2.5 * depletion)),
    ],
)
@pytest.mark.parametrize("sexes", [1, 2])
def test_f_mey_gives_the_most_profit(code, curve, sexes, tmp_path):
    economics = text(PRICES, "30 0 0", "2 0 0", code)
    stock = replace(BY_HAND["averaged season"], economics=economics, sexes=sexes)
    loop = Loop(stock, tmp_path, ["mey-male-recruits"] * (sexes - 1))
    unfished = loop.equilibrium(0.0, lambda _: loop.recruits, bycatch=False)[0]

    def loss(f):
        return (
            60 * f - loop.equilibrium(f, lambda b: loop.recruits * curve(b / unfished))[1] @ PRICES
        )

    best = optimize.minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-7})
    found = [loop.results.management[key].value for key in ("f_mey", "mey")]
    assert found == pytest.approx([best.x, -best.fun], rel=1e-4)


def test_f_mey_s_curve_has_the_males_recruits_for_both_sexes(tmp_path):
    stock = replace(BY_HAND["F_MEY"], sexes=2, economics=text(PRICES, "30 0 0", "2 0 0", 3))
    matched = evaluated(stock, tmp_path)
    case = matched.case.repaired("mey-male-recruits")
    repaired = gmacspy.evaluate(case, pin=tmp_path / "gmacs.pin")
    assert any("mey-male-recruits" in each for each in matched.warnings)
    assert 0 < matched.management["b_mey"].value < 0.5 * repaired.management["b_mey"].value


def test_the_derivative_of_f_mey(tmp_path):
    run = run_of(evaluated(BY_HAND["F_MEY"], tmp_path))
    point, active = run.estimate.values, run.objective.active
    step = 1e-4 * active * np.cos(np.arange(len(point))) * np.clip(abs(point), 1e-2, 1.0)
    above, below = (derive(run.objective, NumpyEngine(), point + s, None) for s in (step, -step))
    slope = derive(run.objective, NumpyEngine(), point, np.eye(active.sum())).jacobians["f_mey"]
    change = above.values["f_mey"] - below.values["f_mey"]
    assert slope @ step[active] == pytest.approx(change / 2, rel=1e-3)

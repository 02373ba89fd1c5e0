"""Random effects on a small made-up stock: how they are stated, and their density."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from pytest import approx
from scipy import stats

import gmacspy
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.model.parameters.penalties import Penalty
from gmacspy.results.estimated_sds import with_estimated_sds
from gmacspy.results.runner import Runner
from tests.model.option_cases import selective, with_m, with_q
from tests.model.small import BLOCKS, Small, curve, probe
from tests.support import run

REPAIRS = ["walk-misread", "walk-number"]


def case_of(small, folder, *random):
    return small.model(folder).case.repaired(REPAIRS).with_random(random)


def ar1(count, sigma, rho):
    lags = abs(np.arange(count) - np.arange(count)[:, None])
    return sigma**2 * rho**lags / (1 - rho**2)


def walk(count, sigma):
    return sigma**2 * np.minimum.outer(np.arange(1, count + 1), np.arange(1, count + 1))


@pytest.mark.parametrize(
    ("small", "stated", "is_summed", "covariances"),
    [
        (Small(), "recruitment:sigma=0.4", False, [ar1(10, 0.4, 0)]),
        (Small(), "recruitment:ar1:sigma=0.4:rho=-0.5", False, [ar1(10, 0.4, -0.5)]),
        (Small(), "recruitment:walk:sigma=0.4", False, [walk(10, 0.4)]),
        (with_q(walk=3), "catchability:sigma=0.2", False, [ar1(6, 0.2, 0)]),
        (with_q(walk=3), "Survey_q_survey_1:walk:sigma=0.2", False, [walk(6, 0.2)]),
        (with_q(walk=13), "catchability:sigma=0.2", True, [walk(6, 0.2)]),
        (with_q(walk=13), "catchability:ar1:sigma=0.2:rho=0.7", True, [ar1(6, 0.2, 0.7)]),
        (with_m(walk=13, years=BLOCKS), "M:sigma=0.2", True, [walk(2, 0.2), walk(3, 0.2)]),
        (
            selective(curve(2, 95.0, 8.0, walk=2, years=BLOCKS)),
            "selectivity:ar1:sigma=0.1:rho=0.7",
            False,
            [ar1(2, 0.1, 0.7), ar1(3, 0.1, 0.7)],
        ),
    ],
)
def test_the_density_replaces_the_penalties(tmp_path, small, stated, is_summed, covariances):
    case = case_of(small, tmp_path, stated)
    model, plain = Model(case), Model(case.with_random("none"))
    values = probe(model)
    own = values[: len(plain.parameters)]
    joint, penalised = Objective(model), Objective(plain).evaluate(PLAIN, own)

    deviations = values[model.random_effects.deviations]
    series = np.split(deviations, np.cumsum([len(each) for each in covariances])[:-1])
    density = sum(
        -stats.multivariate_normal(cov=covariance).logpdf(np.cumsum(u) if is_summed else u)
        for u, covariance in zip(series, covariances, strict=True)
    )
    weighted = penalised.penalties[:13] * case.control.emphasis.penalties
    removed = weighted[Penalty.RANDOM_WALKS]
    if stated.startswith("recruitment"):
        removed = penalised.recruitment + weighted[Penalty.RECRUITMENT_SMOOTHNESS]
    assert joint.evaluate(PLAIN, values).total == approx(penalised.total - removed + density)


@pytest.mark.parametrize(
    ("small", "stated", "message"),
    [
        (Small(), "recruitment:ar2", "unknown or repeated, 'ar2'"),
        (Small(), "recruitment:iid:ar1", "unknown or repeated, 'ar1'"),
        (Small(), "recruitment:sigma=0", "sigma at a number above 0"),
        (Small(), "recruitment:sigma=nan", "sigma at a number above 0"),
        (Small(), "recruitment:ar1:rho=1", "rho at a number between -1 and 1"),
        (Small(), "recruitment:rho=0.5", "only ar1 has"),
        (Small(), ":ar1", "does not begin with the name"),
        (with_q(walk=3), "M", "no walk on M(.|\n)*recruitment, Survey_q_survey_1"),
        (Small(beverton_holt=1), "recruitment", "Beverton-Holt curve is not supported"),
        (with_m(walk=13, version="2.20.22"), "M", "Add --repair walk-misread"),
    ],
)
def test_what_is_refused(tmp_path, small, stated, message):
    with pytest.raises(InputError, match=message):
        gmacspy.fit(small.model(tmp_path).case, random=stated)


def test_deviations_that_are_not_estimated_are_refused(tmp_path):
    case = case_of(with_q(walk=3), tmp_path, "catchability")
    general = replace(case.control.general, random_walk_phase=-1)
    with pytest.raises(InputError, match="are not estimated"):
        Model(replace(case, control=replace(case.control, general=general)))


def test_the_joint_objective_is_never_minimised_by_mistake(tmp_path):
    runner = Runner(case_of(Small(), tmp_path, "recruitment"))
    with pytest.raises(InputError, match="random effects"):
        Problem(runner.objective, runner.engine, runner.start(None), Meter())


def test_the_control_file_takes_the_estimated_sds_and_keeps_its_comments(tmp_path):
    folder = with_q(walk=3).write(tmp_path)
    with (folder / "s.ctl").open("a", encoding="utf-8") as control:
        control.write("# the author's note\n")
    stated = ["recruitment:ar1:sigma=0.4:rho=-0.5", "catchability:ar1:sigma=0.3:rho=0.8"]
    case = gmacspy.load_case(folder, gmacs_version="2.20.32b", repairs=REPAIRS)
    model = Model(case.with_random(stated))
    for_admb = with_estimated_sds(model, model.parameters.start)
    assert b"the author's note" in for_admb.sources["control"].content
    (folder / "s.ctl").write_bytes(for_admb.sources["control"].content)

    again = Model(gmacspy.load_case(folder, gmacs_version="2.20.32b"))
    starts = again.parameters.start
    assert starts[again.positions.log_sigma] == approx(math.log(0.4), rel=1e-5)
    assert starts[again.positions.autocorrelation] == -0.5
    assert set(again.positions.walks.sds.values()) == {0.5}  # 0.3 / sqrt(1 - 0.8^2)
    emphases = again.case.control.emphasis.penalties
    assert (emphases[Penalty.RECRUITMENT_SMOOTHNESS], emphases[Penalty.RANDOM_WALKS]) == (0, 1)


def test_yaml_and_scenarios_carry_random_effects(tmp_path):
    folder = Small().write(tmp_path / "case")
    options = "--gmacs-version", "2.20.32b", "--random", "recruitment:ar1:rho=0.5"
    assert run("convert", folder, *options, "--to", "yaml", "--out", tmp_path).exit_code == 0
    text = (tmp_path / "s.yaml").read_text(encoding="utf-8")
    assert yaml.safe_load(text)["random"] == ["recruitment:ar1:rho=0.5"]
    case = gmacspy.load_case(tmp_path / "s.yaml")
    assert list(map(str, case.random_effects)) == ["recruitment:ar1:rho=0.5"]

    assert gmacspy.edit(case, weight={"index 1": 2}).random_effects == case.random_effects
    assert gmacspy.edit(case, random=["none"]).random_effects == ()
    (effect,) = gmacspy.edit(case, random=["recruitment:walk"]).random_effects
    assert effect.form == "walk"
    with pytest.raises(InputError, match="belongs to a random effect"):
        gmacspy.edit(case, fix={"log(SigmaR)": 0.1})

import csv
from dataclasses import replace
from math import exp, log

import numpy as np
import pytest

import gmacspy
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.formats.trees import with_value
from gmacspy.management.reference_points import ReferencePoints
from gmacspy.management.split import by_formula, split_ofl, winter_fleets
from gmacspy.model.model import Model
from gmacspy.results.runner import Runner
from gmacspy.spec.data import SeasonType
from gmacspy.tables.folder import read_summary
from tests.support import ROOT, reference_cases, run

CASE = ROOT / "cases" / "smbkc_2012"
F, M = 0.18, 0.42 * 0.18


def two_fisheries(**rule):
    """St. Matthew, with a second pot fishery 0.42 years after the first and no bycatch."""
    case = gmacspy.load_case(CASE)
    pots, second, _ = case.data.catches
    for path, value in {
        ("data", "catches"): (pots, second),
        ("data", "dimensions", "season_shares"): ((0.0, 0.0, 0.42, 0.0, 0.58),),
        ("data", "dimensions", "season_types"): (SeasonType.CONTINUOUS,) * 5,
        ("control", "gears", 1): case.control.gears[0],
        ("projection", "is_bycatch", 1): False,
        ("projection", "rule"): replace(case.projection.rule, **rule),
    }.items():
        case = with_value(case, path, value)
    model = Model(case)
    points = ReferencePoints(model)
    stock = points.stock(PLAIN, model(PLAIN, model.parameters.start))
    return points, stock._replace(numbers=np.array([[1.0, 2.0, 3.0]]), mean_ssb=5.0)


@pytest.mark.parametrize("p", [0.0, 0.08, 0.5, 1.0])
def test_with_one_selectivity_it_is_the_norton_sound_formula(p):
    points, stock = two_fisheries()
    split = split_ofl(points, stock, winter_fleets(points), p)
    legal = 3.0 * 4.568
    survives_winter = (1 - p * (1 - exp(-F - M))) / (1 - p * (1 - exp(-M)))
    ofl = legal * (1 - exp(-F - M) - (1 - exp(-M)) * survives_winter)
    assert split.winter_f_share == pytest.approx(-log(survives_winter) / F, abs=1e-6)
    assert split.retained[:2] == pytest.approx([p * ofl, (1 - p) * ofl], abs=1e-5)
    assert split.f_ofl[:2].sum() == pytest.approx(F)
    assert by_formula(points, stock, winter_fleets(points), F, p) == pytest.approx(ofl)


@pytest.mark.parametrize("tier", [3, 4])
def test_the_control_rule_holds_at_the_split(tier):
    points, stock = two_fisheries(tier=tier)
    stock = stock._replace(mean_ssb=8.0, numbers=0.25 * stock.numbers)
    split = split_ofl(points, stock, winter_fleets(points), 0.3)
    status = split.mmb / split.b_msy
    assert 0.25 < status < 1
    assert split.f_ofl[:2] == pytest.approx(split.f_msy[:2] * (status - 0.1) / 0.9)
    assert split.retained[0] / split.retained.sum() == pytest.approx(0.3)
    if tier == 3:
        ssb = [
            points.averages.in_equilibrium(PLAIN, stock.conditions, scale * split.f_msy).ssb
            for scale in (1.0, 0.0)
        ]
        assert ssb[0] / ssb[1] == pytest.approx(0.35)


def test_a_depleted_stock_is_closed():
    points, stock = two_fisheries()
    split = split_ofl(points, stock._replace(mean_ssb=500.0), winter_fleets(points), 0.3)
    assert split.is_closed
    assert split.dead.sum() < 1e-6


def test_the_winter_can_be_named():
    points, _ = two_fisheries()
    assert winter_fleets(points, ["Groundfish_trawl"]).tolist() == [0, 1, 0, 0, 0]
    with pytest.raises(InputError, match="Pot_survey is not one of the directed fleets"):
        winter_fleets(points, ["Pot_survey"])
    with pytest.raises(InputError, match="none for the summer"):
        winter_fleets(points, ["Pot_fishery", "Groundfish_trawl"])


def test_one_directed_fleet_is_refused_before_any_fit(tmp_path):
    done = run("split", CASE, "--winter-share", 0.1, "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert "needs two directed fleets with catches, and this stock has only Pot_f" in done.output
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("norton", reference_cases("assessments/nsrkc"))
def test_norton_sound_at_its_recent_share_has_the_fit_s_ofl(norton, tmp_path):
    case = gmacspy.load_case(norton)
    results = gmacspy.evaluate(case, pin=norton / "admb" / "gmacs.par")
    gmacspy.write_results(results, tmp_path)
    model = Model(case)
    points = ReferencePoints(model)
    stock = points.stock(PLAIN, model(PLAIN, results.parameters.value))
    f_ofl = results.management_by_fleet["f_ofl"].value
    given = stock.conditions._replace(
        retained=stock.conditions.retained * (np.arange(7) < 2)[:, None, None]
    )
    kept = points.averages.next_year(PLAIN, given, f_ofl, stock.numbers, given.mean_recruits)
    share = kept.retained / results.management["retained_ofl"].value

    assert run("split", tmp_path, "--winter-share", share).exit_code == 0
    assert read_summary(tmp_path / "split")["ofl"] == pytest.approx(results.management["ofl"].value)
    with (tmp_path / "split" / "split.csv").open(encoding="utf-8") as file:
        fisheries = {row["fleet"]: row["fishery"] for row in csv.DictReader(file)}
    assert fisheries == {"Winter_Com": "winter", "Subsistence": "winter", "Summer_Com": "summer"}


@pytest.mark.slow
@pytest.mark.parametrize("tier", [3, 4])
@pytest.mark.parametrize("norton", reference_cases("assessments/nsrkc"))
def test_standard_errors_are_those_of_solving_again(norton, tier):
    """With all the variance along one direction, an error is the slope along it."""
    case = with_value(gmacspy.load_case(norton), ("projection", "rule", "tier"), tier)
    runner = Runner(case)
    results = gmacspy.evaluate(case, pin=norton / "admb" / "gmacs.par")
    values, direction = results.parameters.value, np.zeros(len(results.estimated))
    direction[results.estimated] = np.random.default_rng(0).normal(0, 0.01, results.estimated.sum())
    covariance = np.outer(*[direction[results.estimated]] * 2)
    at, above, below = (
        gmacspy.split(
            runner.evaluate(values + step * direction, covariance=given), winter_share=0.2
        )
        for step, given in ((0, covariance), (1e-3, None), (-1e-3, None))
    )
    for name in ("f_ofl", "retained_ofl", "ofl"):
        slopes = (above.tables["split"][name] - below.tables["split"][name]) / 2e-3
        errors = at.tables["split"][f"{name}_standard_error"]
        assert errors == pytest.approx(abs(slopes), rel=1e-4)
    slope = (above.summary["ofl"] - below.summary["ofl"]) / 2e-3
    assert at.summary["ofl_standard_error"] == pytest.approx(abs(slope), rel=1e-4)
    assert above.summary["ofl_standard_error"] is None

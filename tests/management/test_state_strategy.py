"""Each rule on both sides of each threshold, with rates worked by hand."""

import numpy as np
import pytest

import gmacspy
from gmacspy.errors import InputError
from gmacspy.management.state_strategy import STRATEGIES, Classes
from gmacspy.tables.folder import read_summary
from tests.support import records, reference_cases, run

E = 1e-9
_BY_NUMBERS = {"mature_males": 10, "legal_males": 100, "mean_weight": 4}
_BY_BIOMASS = {"preferred_males": 1000, "old_shell_share": 0, "mean_weight": 2}
STOCKS = {
    "st-matthew": _BY_NUMBERS | {"base_mature_males": 10, "mature_weight": 3},
    "golden-king-east": _BY_NUMBERS | {"base_mature_males": 10},
    "golden-king-west": _BY_NUMBERS | {"base_mature_males": 10},
    "bristol-bay": _BY_NUMBERS | {"mature_females": 20, "effective_spawning_biomass": 60},
    "snow": _BY_BIOMASS | {"mature_male_biomass": 20, "mature_female_biomass": 80, "b_msy": 100},
    "tanner": _BY_BIOMASS
    | {"mature_male_biomass": 100, "mature_female_biomass": 100}
    | {"base_male_biomass": 100, "base_female_biomass": 100},
}


def decided(strategy, **changes):
    return gmacspy.tac(strategy=strategy, figures=STOCKS[strategy] | changes).summary["tac"]


@pytest.mark.parametrize(
    ("strategy", "measure", "threshold", "under", "at", "further", "there"),
    [
        ("st-matthew", "mature_males", 5, 0, 0.05, 8, 0.08),
        ("st-matthew", "mature_males", 10, 0.1, 0.1, 20, 0.1),
        ("golden-king-east", "mature_males", 2.5, 0, 0.0375, 5, 0.075),
        ("golden-king-east", "mature_males", 10, 0.15, 0.15, 20, 0.15),
        ("golden-king-west", "mature_males", 2.5, 0, 0.05, 5, 0.1),
        ("golden-king-west", "mature_males", 10, 0.2, 0.2, 20, 0.2),
        ("bristol-bay", "mature_females", 8.4, 0, 0.15, 9, 0.15),
        ("bristol-bay", "effective_spawning_biomass", 14.5, 0, 0.1, 30, 0.1),
        ("bristol-bay", "effective_spawning_biomass", 34.75, 0.1, 0.125, 50, 0.125),
        ("bristol-bay", "effective_spawning_biomass", 55, 0.125, 0.15, 500, 0.15),
        ("snow", "mature_female_biomass", 5, 0, 0.1, 42.5, 0.1 + 0.5 * 0.417 * 0.3),
        ("snow", "mature_female_biomass", 80, 0.1 + 0.417 * 0.3, 0.225, 300, 0.225),
        ("tanner", "mature_male_biomass", 25, 0, 0.05, 62.5, 0.125),
        ("tanner", "mature_male_biomass", 100, 0.2, 0.2, 200, 0.2),
        ("tanner", "mature_female_biomass", 10, 0.05, 0.05, 20, 0.05),
        ("tanner", "mature_female_biomass", 25, 0.05, 0.05, 62.5, 0.125),
        ("tanner", "mature_female_biomass", 100, 0.2, 0.2, 200, 0.2),
    ],
)
def test_the_rate_round_each_threshold(strategy, measure, threshold, under, at, further, there):
    for value, rate in ((threshold - E, under), (threshold, at), (further, there)):
        found = decided(strategy, **{measure: value})
        assert found["harvest_rate"] == pytest.approx(rate)
        assert found["is_closed"] == (found["tac_million_lb"] == 0) == (rate == 0)


def test_tanner_s_two_ramps_multiply():
    found = decided("tanner", mature_male_biomass=62.5, mature_female_biomass=62.5)
    assert found["tac_million_lb"] == pytest.approx(62.5 * (0.05 + 0.15 * 0.5 * 0.5))


@pytest.mark.parametrize(
    ("strategy", "measure", "uncapped", "most_for_one", "old"),
    [
        ("st-matthew", "legal_males", 0.1 * 10 * 3, 0.25 * 4, {}),
        ("golden-king-east", "legal_males", 0.15 * 10 * 4, 0.25 * 4, {}),
        ("golden-king-west", "legal_males", 0.2 * 10 * 4, 0.25 * 4, {}),
        ("bristol-bay", "legal_males", 0.15 * 10 * 4, 0.5 * 4, {}),
        ("snow", "preferred_males", 4.5, 0.58 * (0.8 + 0.25 * 0.2) * 2, {"old_shell_share": 0.2}),
        ("tanner", "preferred_males", 20, 0.5 * (0.8 + 0.4 * 0.2) * 2, {"old_shell_share": 0.2}),
    ],
)
def test_the_cap_binds_only_under_its_threshold(strategy, measure, uncapped, most_for_one, old):
    for share in (0.99, 1.01):
        found = decided(strategy, **{measure: share * uncapped / most_for_one}, **old)
        assert found["is_capped"] == (share < 1)
        assert found["tac_million_lb"] == pytest.approx(min(share, 1) * uncapped)
        assert found["tac_tonnes"] == pytest.approx(453.59237 * found["tac_million_lb"])


def measured(strategy, sizes, males, old_males, females):
    """All crab are mature, and weigh 1, 2, 3 ... lb by class."""
    is_male, is_old = np.array([[[True], [True], [False]], [[False], [True], [False]]])
    one, pounds = np.ones(len(sizes)), 1.0 + np.arange(len(sizes))
    classes = Classes(np.array(sizes), is_male, is_old, one, one, pounds)
    return STRATEGIES[strategy].measures(np.array([males, old_males, females], float), classes)


@pytest.mark.parametrize(("females", "biomass"), [(3, 3 * 2), (100, (1 + 1.4 + 1.6 + 3) * 2)])
def test_effective_spawning_biomass_is_limited_by_males(females, biomass):
    sizes = [87.5, 92.5, 117.5, 122.5, 132.5, 137.5, 200]
    found = measured("bristol-bay", sizes, [1] * 7, [0] * 7, [50, females, 0, 0, 0, 0, 0])
    assert (found["mature_males"], found["legal_males"], found["mean_weight"]) == (4, 2, 6.5)
    assert found["mature_females"] == females
    assert found["effective_spawning_biomass"] == pytest.approx(biomass)


def test_sizes_and_shells_are_counted_by_midpoint():
    golden = measured("golden-king-east", [113, 118, 133, 138], [1, 2, 4, 8], [0] * 4, [9] * 4)
    assert (golden["mature_males"], golden["legal_males"]) == (14, 8)
    snow = measured("snow", [97.5, 102.5], [1, 3], [5, 1], [7, 0])
    assert (snow["preferred_males"], snow["old_shell_share"]) == (4, 0.25)
    assert (snow["mature_male_biomass"], snow["mature_biomass"]) == (14, 21)


def test_figures_can_be_set_and_bad_ones_are_refused():
    assert decided("bristol-bay", steps="10,70", rates=(0.05, 0.2))["harvest_rate"] == 0.05
    assert decided("snow", f_msy="0.4")["harvest_rate"] == pytest.approx(0.3)
    for strategy, changes, cause in [
        ("tanner", {"rate": 15}, "from 0 to 1"),
        ("tanner", {"rat": 0.1}, "not a figure of tanner"),
        ("snow", {"b_msy": 0}, "above 0"),
        ("snow", {"base_years": "2000"}, "a first and a last"),
        ("bristol-bay", {"steps": "1,2"}, "a value for each"),
    ]:
        with pytest.raises(InputError, match=cause):
            decided(strategy, **changes)
    with pytest.raises(InputError, match=r"needs these from --set: .*legal_males"):
        gmacspy.tac(strategy="bristol-bay")


@pytest.mark.parametrize("folder", reference_cases("advice/harvest_rule"))
def test_golden_king_crab_s_published_numbers(folder, tmp_path):
    figures = "--set", "mature_size=111", "--set", "mean_weight=4.5", "--out", tmp_path
    assert (
        run("tac", folder / "data.csv", "--strategy", "golden-king-east", *figures).exit_code == 0
    )
    pairs = zip(records(tmp_path / "tac.csv"), records(folder / "expected.csv"), strict=True)
    for ours, theirs in pairs:
        harvest = float(theirs["harvest_millions"])
        assert float(ours["tac_million_lb"]) == pytest.approx(4.5 * harvest, abs=5e-6)
        assert (ours["is_capped"] == "TRUE") == (theirs["capped"] == "1")


@pytest.mark.slow
def test_a_fit_s_numbers_are_counted_in_millions(example_fit, example_results, tmp_path):
    out = "--out", tmp_path / "tac"
    assert run("tac", example_results, "--strategy", "golden-king-west", *out).exit_code == 0
    rows, thousands = records(tmp_path / "tac" / "tac.csv"), example_fit.numbers[:, 0, 0, 0, 0]
    mature = [float(row["mature_males"]) for row in rows[:-1]]
    assert mature == pytest.approx(thousands[:, 3:].sum(axis=1) / 1e3)
    found = read_summary(tmp_path / "tac")["tac"]
    assert found["base_mature_males"] == pytest.approx(np.mean(mature[1985 - 1960 : 2018 - 1960]))
    assert (found["year"], 4 < found["mean_weight"] < 4.8) == (2022, True)
    done = run("tac", example_results, "--strategy", "snow", "--out", tmp_path / "snow")
    assert (done.exit_code, "needs females" in done.output) == (2, True)

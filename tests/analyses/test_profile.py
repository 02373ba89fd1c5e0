import csv

import numpy as np
import pytest

import gmacspy
from gmacspy.analyses.profile import THRESHOLD, _add_minimum, by_series, interval
from gmacspy.tables.folder import read_summary
from tests.model.option_cases import TWO_STATES
from tests.model.small import Small, evaluated, line, mortality
from tests.support import EXAMPLE, run


def profile(case, out, *options):
    done = run("profile", case, "--out", out, "--jobs", 1, "--parameter", *options)
    assert done.exit_code == 0, done.output
    return done.output, read_summary(out)


@pytest.mark.slow
def test_the_minimum_is_the_fit_s_and_the_curvature_its_standard_error(example_results, tmp_path):
    output, summary = profile(example_results, tmp_path, "log(r0)", "--points", 3)
    rises = [row["objective"] - summary["base_objective"] for row in summary["points"]]
    assert rises == pytest.approx([4.5, 0, 4.5], rel=0.01, abs=1e-6)  # at three standard errors
    assert summary["lowest_value"] == summary["base_value"]
    assert "The minimum is the fit's" in output
    rows = list(csv.DictReader((tmp_path / "profile.csv").read_text("utf-8").splitlines()))
    total, *parts = (float(row["change"]) for row in rows if row["value"] == rows[0]["value"])
    assert total == pytest.approx(rises[0]) == sum(parts)


@pytest.mark.slow
def test_a_profile_keeps_the_parameter_s_prior_and_tells_of_a_lower_minimum(tmp_path):
    case = Small(natural=[mortality(line(0.2, prior=(1, 0.2, 0.05)))]).write(tmp_path / "case")
    assert run("eval", case, "--out", tmp_path / "start").exit_code == 0
    options = "M_pars_est[1]", "--range", 0.2, 0.3, "--points", 2
    output, summary = profile(tmp_path / "start", tmp_path / "out", *options)
    assert "NOT at the minimum" in output
    assert ("Widen --range" in output, summary["interval_95"]) == (True, [None, None])
    assert (tmp_path / "out" / summary["best_pin"]).is_file()
    rows = csv.DictReader((tmp_path / "out" / "profile.csv").read_text("utf-8").splitlines())
    priors = [float(row["change"]) for row in rows if row["component"] == "priors"]
    assert priors == pytest.approx([0.0, 2.0])


@pytest.mark.slow
def test_a_fixed_parameter_is_profiled_too(tmp_path):
    case = Small(natural=[mortality(line(0.2, -1))]).write(tmp_path / "case")
    output, summary = profile(case, tmp_path / "out", "M_base_male_mature", "--points", 2)
    assert [row["value"] for row in summary["points"]] == pytest.approx([0.14, 0.2, 0.26])
    assert len({round(row["objective"], 3) for row in summary["points"]}) == 3
    assert ("fixed at 0.2" in output, summary["best_pin"]) == (True, None)


def test_components_sum_to_the_objective(tmp_path):
    ogives = "1 binomial 1.5 1 70 100 1  2004 1 3 1 1 82 1 40 0.3 0"
    results = evaluated(Small(version="2.20.45b", ogives=ogives, **TWO_STATES), tmp_path)
    assert sum(value for *_, value in by_series(results)) == pytest.approx(results.objective)


def test_the_interval_of_a_parabola_is_exact_and_an_open_end_is_none():
    values = np.array([-3.0, -1.0, 0.0, 1.5])
    low, high = interval(values, 0.5 * values**2)
    assert (low, high) == (pytest.approx(-((2 * THRESHOLD) ** 0.5)), None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["logR0"], "The nearest names are Log(R0)"),
        (["survey_q"], "Survey_q_survey_1, Survey_q_survey_2"),
        (["rec_dev_est"], "Choose one: Rec_dev_est_"),
        (["Log(R0)", "--range", 8, 7], "to a larger one"),
        (["Log(R0)", "--range", 7, "inf"], "to a larger one"),
        (["Log(R0)", "--range", 7, 800], "within the bounds of Log(R0)"),
    ],
)
def test_a_bad_name_or_range_is_refused_before_any_fit(options, message, tmp_path):
    done = run("profile", EXAMPLE, "--out", tmp_path, "--parameter", *options)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_a_point_with_a_die_off_is_never_the_minimum(example_fit):
    values, names = example_fit.parameters.value, example_fit.parameter_names
    die_off = values.copy()
    die_off[names.index("Log_fdev_Trawl_Bycatch_year_2000_season_3")] += 9
    records = {
        1.0: {"values": values, "objective": example_fit.objective, "largest_gradient": 0.0},
        2.0: {"values": die_off, "objective": example_fit.objective - 5, "largest_gradient": 0.0},
    }
    analysis = gmacspy.Analysis("profile", example_fit, summary={"is_estimated": True})
    _add_minimum(analysis, example_fit, records)
    assert (analysis.summary["lowest_value"], analysis.files) == (1.0, {})
    assert analysis.warnings[0].startswith("At 2, the fit has a die-off")

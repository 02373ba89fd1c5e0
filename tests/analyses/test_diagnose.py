import re

import numpy as np
import pytest

import gmacspy
from tests.cli.test_terminal import as_terminal
from tests.support import reference_cases, run, set_value


@pytest.fixture(scope="module")
def diagnosis(example_fit):
    return gmacspy.diagnose(example_fit, starts=1)


@pytest.mark.slow
def test_a_series_pull_is_what_a_refit_with_more_weight_gives(example_fit, diagnosis):
    (row,) = (r for r in diagnosis.tables["pulls"].rows if r["series"].startswith("size: 2"))
    up, down = (
        gmacspy.fit(gmacspy.edit(example_fit.case, weight={"size 2": weight}), pin=example_fit)
        for weight in (1.01, 0.99)
    )
    change = np.log(up.management["ofl"].value / down.management["ofl"].value)
    assert row["ofl_change_percent"] == pytest.approx(100 * change * 0.1 / 0.02, rel=0.02)


@pytest.mark.slow
def test_the_strongest_correlation_is_that_of_the_covariance(example_fit, diagnosis):
    names = np.array(example_fit.parameter_names)[example_fit.estimated]
    kept = np.array([not re.match("Log_fdev|Log_fbar|Rec_dev", name) for name in names])
    covariance = example_fit.covariance[np.ix_(kept, kept)]
    errors = np.sqrt(covariance.diagonal())
    table = np.triu(covariance / np.outer(errors, errors), 1)
    listed = diagnosis.tables["correlations"]["correlation"]
    assert abs(listed).max() == pytest.approx(abs(table).max())


@pytest.mark.slow
def test_a_group_s_share_is_the_variance_that_goes_when_it_is_fixed(example_fit, diagnosis):
    estimates = dict(zip(example_fit.parameter_names, example_fit.parameters.value, strict=True))
    fixed = {name: float(q) for name, q in estimates.items() if name.startswith("Survey_q")}
    refit = gmacspy.fit(gmacspy.edit(example_fit.case, fix=fixed), pin=example_fit)
    ratio = refit.management["ofl"].standard_error / example_fit.management["ofl"].standard_error
    (row,) = (row for row in diagnosis.tables["groups"].rows if row["group"] == "catchability")
    assert row["share_of_ofl_variance"] == pytest.approx(1 - ratio**2, abs=2e-3)


@pytest.mark.slow
def test_a_parameter_that_rests_on_its_prior_is_named(example_fit):
    prior = {"prior": "normal", "prior_1": 0.22, "prior_2": 0.002}
    case = gmacspy.edit(example_fit.case, free={"M_base_male_mature": prior})
    diagnosis = gmacspy.diagnose(gmacspy.fit(case, pin=example_fit), starts=1)
    (row,) = (r for r in diagnosis.tables["uncertainty"].rows if r["group"] == "natural mortality")
    assert row["share_from_prior"] == pytest.approx((row["standard_error"] / 0.002) ** 2, rel=1e-3)
    assert "most of the precision of M_base_male_mature" in " ".join(diagnosis.summary["findings"])


@pytest.mark.slow
def test_a_clean_model_shows_its_biology_within_80_columns(example_results, tmp_path, monkeypatch):
    as_terminal(monkeypatch)
    done = run("diagnose", example_results, "--starts", 1, "--out", tmp_path)
    shown = done.output[: done.output.index("Results are in")]
    assert max(map(len, shown.splitlines())) <= 80
    for name in (
        "Log(R0)",
        "Survey_q_survey_2",
        "Alpha_male",
        "Sel_Pot_Fishery_male_base_Logistic_cv",
    ):
        assert name in shown.split()
    assert "what is fixed: natural mortality" in shown
    assert shown.count("mean F trades off") == 1
    assert not re.search("Log_fdev|Log_fbar|own gain|opposition|What to try", shown)
    for name in ("flattest", "correlations", "uncertainty"):
        assert "Log_f" not in (tmp_path / f"{name}.csv").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("versions/2.01.M.10_aigkc_wag"))
def test_a_die_off_is_listed_as_implausible_and_the_way_back_is_advised(folder, tmp_path):
    accepted = gmacspy.fit(gmacspy.load_case(folder), starts=1)
    diagnosis = gmacspy.diagnose(accepted, starts=1)
    fit, die_off, *_ = diagnosis.tables["optima"].rows
    assert (fit["ofl"], die_off["ofl"]) == pytest.approx((900.23, 843.20), abs=0.01)
    assert (die_off["above_fit"] < 0, die_off["die_offs"]) == (True, "1996")
    assert "lower than the fit, but implausible" in " ".join(diagnosis.summary["findings"])
    assert (diagnosis.summary["best_pin"], diagnosis.warnings) == (None, [])

    diagnosis.write(tmp_path / "accepted")
    at_die_off = gmacspy.fit(accepted.case, pin=tmp_path / "accepted" / die_off["pin"])
    gmacspy.diagnose(at_die_off, starts=1).write(tmp_path / "back")
    back = gmacspy.evaluate(accepted.case, pin=tmp_path / "back" / "best.pin")
    assert back.objective == pytest.approx(accepted.objective, abs=1e-3)


@pytest.mark.slow
def test_a_flat_direction_is_named_first_and_the_scenarios_run(case_folder):
    set_value(case_folder / "gmacs.dat", "last phase", 0, 3)
    set_value(case_folder / "eag.ctl", "0.001               0  # groundfish", 2, 0)
    set_value(case_folder / "eag.ctl", "log R0", 2, 7.5)
    assert run("fit", case_folder, "--starts", 1).exit_code == 3
    done, out = run("diagnose", case_folder, "--starts", 1), case_folder / "results" / "eag"
    assert done.exit_code == 0
    said = " ".join(done.output.split())
    assert "nothing about one combination of Log_fdev_Trawl_Bycatch_* and Log_fbar_Trawl" in said
    remedies = (out / "diagnose" / "remedies.csv").read_text(encoding="utf-8")
    assert "Log(R0),is on a bound,fix it at 7.5,fix_on_bounds" in remedies

    done = run("scenarios", out / "diagnose" / "scenarios.yaml", "--no-hessian", "--jobs", 1)
    assert done.exit_code == 0
    assert run("report", out).exit_code == 0
    page = (out / "report" / "index.html").read_text(encoding="utf-8")
    assert "Series that pull against each other" in page


@pytest.mark.slow
@pytest.mark.parametrize("quantity", ["ofl", "status"])
def test_a_profile_holds_the_quantity_and_near_the_fit_is_the_delta_method_s(example_fit, quantity):
    value, error = example_fit.management[quantity]
    limits = value - 0.1 * error, value + 0.1 * error
    analysis = gmacspy.profile(example_fit, quantity=quantity, limits=limits, points=2, jobs=1)
    points = analysis.tables["points"]
    held = points["ofl"] if quantity == "ofl" else points["mmb"] / points["b_msy"]
    assert held == pytest.approx([limits[0], value, limits[1]], rel=2e-5)
    rises = points["objective"] - example_fit.objective
    assert rises[0] + rises[2] == pytest.approx(0.1**2, rel=0.02)
    assert analysis.summary["delta_interval_95"] == pytest.approx(
        [value - 1.96 * error, value + 1.96 * error], rel=1e-4
    )


@pytest.mark.parametrize(
    "options", [{}, {"parameter": "Log(R0)", "quantity": "ofl"}, {"quantity": "tac"}]
)
def test_a_profile_needs_one_thing_to_be_over(example_fit, options):
    with pytest.raises(gmacspy.InputError, match="quantity"):
        gmacspy.profile(example_fit, **options)

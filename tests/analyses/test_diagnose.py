import numpy as np
import pytest

import gmacspy
from tests.support import run, set_value


@pytest.fixture(scope="module")
def found(example_fit):
    return gmacspy.diagnose(example_fit, starts=1)


def test_a_series_pull_is_what_a_refit_with_more_weight_gives(example_fit, found):
    (row,) = (r for r in found.tables["pulls"].rows if r["series"].startswith("size: 2"))
    up, down = (
        gmacspy.fit(gmacspy.edit(example_fit.case, weight={"size 2": weight}), pin=example_fit)
        for weight in (1.01, 0.99)
    )
    change = np.log(up.management["ofl"].value / down.management["ofl"].value)
    assert row["ofl_change_percent"] == pytest.approx(100 * change * 0.1 / 0.02, rel=0.02)


def test_the_strongest_correlation_is_that_of_the_covariance(example_fit, found):
    errors = np.sqrt(example_fit.covariance.diagonal())
    kept = np.ix_(errors > 0, errors > 0)
    table = np.triu(example_fit.covariance[kept] / np.outer(errors, errors)[kept], 1)
    assert abs(found.tables["correlations"]["correlation"][0]) == pytest.approx(abs(table).max())


def test_a_flat_direction_is_named_first_and_the_scenarios_run(case_folder):
    set_value(case_folder / "gmacs.dat", "last phase", 0, 3)
    set_value(case_folder / "eag.ctl", "0.001               0  # groundfish", 2, 0)
    set_value(case_folder / "eag.ctl", "log R0", 2, 7.5)
    assert run("fit", case_folder, "--starts", 1).exit_code == 3
    done, out = run("diagnose", case_folder, "--starts", 1), case_folder / "results" / "eag"
    assert done.exit_code == 0
    assert "is quite flat, and lies along Log_fdev_Trawl_Bycatch_*, Log_fbar_Trawl" in done.output
    remedies = (out / "diagnose" / "remedies.csv").read_text(encoding="utf-8")
    assert "Log(R0),is on a bound,fix it at 7.5,fix_on_bounds" in remedies

    done = run("scenarios", out / "diagnose" / "scenarios.yaml", "--no-hessian", "--jobs", 1)
    assert done.exit_code == 0
    assert run("report", out).exit_code == 0
    page = (out / "report" / "index.html").read_text(encoding="utf-8")
    assert "Series that pull against each other" in page


@pytest.mark.parametrize("quantity", ["ofl", "status"])
def test_a_profile_holds_the_quantity_and_near_the_fit_is_the_delta_method_s(example_fit, quantity):
    value, error = example_fit.management[quantity]
    limits = value - 0.1 * error, value + 0.1 * error
    found = gmacspy.profile(example_fit, quantity=quantity, limits=limits, points=2, jobs=1)
    points = found.tables["points"]
    held = points["ofl"] if quantity == "ofl" else points["mmb"] / points["b_msy"]
    assert held == pytest.approx([limits[0], value, limits[1]], rel=2e-5)
    rises = points["objective"] - example_fit.objective
    assert rises[0] + rises[2] == pytest.approx(0.1**2, rel=0.02)
    assert found.summary["delta_interval_95"] == pytest.approx(
        [value - 1.96 * error, value + 1.96 * error], rel=1e-4
    )


@pytest.mark.parametrize(
    "options", [{}, {"parameter": "Log(R0)", "quantity": "ofl"}, {"quantity": "tac"}]
)
def test_a_profile_needs_one_thing_to_be_over(example_fit, options):
    with pytest.raises(gmacspy.InputError, match="quantity"):
        gmacspy.profile(example_fit, **options)

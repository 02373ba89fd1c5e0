"""Marginal fits of a shipped case, through their files and each command that takes a fit.

No other program has fitted this case so. The tests hold one run to one answer everywhere.
"""

import math
import shutil

import numpy as np
import pytest
from pytest import approx

import gmacspy
from gmacspy.errors import InputError
from gmacspy.results.random_effects import variance_warnings
from gmacspy.results.results import run_of
from gmacspy.results.runner import Runner
from gmacspy.tables.folder import read_summary
from tests.support import ROOT, copy_case, records, run

pytestmark = pytest.mark.slow
CASE = ROOT / "cases" / "smbkc_2012"
SAID = "marginal fit with random effects: recruitment"


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """The case's folder, the results folder, and what the command printed."""
    case = copy_case(CASE, tmp_path_factory.mktemp("random") / "crab")
    done = run("fit", case, "--random", "recruitment", "--starts", 1, "--jobs", 1)
    assert done.exit_code == 0, done.output
    return case, case / "results" / "smbkc", done.output


@pytest.fixture(scope="module")
def results(fitted):
    return gmacspy.open_results(fitted[1])


@pytest.fixture(scope="module")
def penalised():
    return gmacspy.fit(gmacspy.load_case(CASE))


def with_walk_on_q(sd=0.3):
    """Over the years of the pot survey."""
    case = gmacspy.load_case(CASE)
    group = len(case.control.calendar.block_groups) + 1
    walk = {"walk": "exponential", "link_group": group, "walk_sd": sd}
    changes = {
        "control.calendar.block_groups[+]": [{"first_year": 1995, "last_year": 2011}],
        "control.indices[2].catchability.parameter.variation": walk,
        "control.emphasis.penalties[13]": 1,
        "control.general.random_walk_phase": 2,
    }
    return gmacspy.edit(case, set=changes, repair=["walk-misread", "walk-number"])


def test_the_fit_says_what_it_is(fitted, penalised):
    _, folder, printed = fitted
    summary = read_summary(folder)
    random = summary["random_effects"]
    assert SAID in printed and "95% interval" in printed and "Beside the penalised fit" in printed
    assert "Marginal, random effects recruitment" in (folder / "Gmacsall.out").read_text()[:200]
    assert random["aic"] == approx(2 * summary["objective"] + 2 * random["fixed"])
    assert random["fixed"] + random["random"] == penalised.estimated.sum() + 1
    ofl = random["penalised"]["management"]["ofl"]["value"]
    assert ofl == approx(penalised.management["ofl"].value)
    (sigma,) = random["variances"]
    reach = math.exp(1.959964 * sigma["standard_error"] / sigma["value"])
    assert (sigma["lower_95"], sigma["upper_95"]) == approx(sigma["value"] * reach ** np.r_[-1, 1])
    assert not any("sigma R" in each for each in summary["warnings"])

    rows = records(folder / "tables" / "likelihoods.csv")
    assert sum(float(row["weighted"]) for row in rows) == approx(summary["objective"])
    assert sum(summary["likelihoods"].values()) == approx(summary["objective"])
    assert len(records(folder / "tables" / "random_effects.csv")) == random["random"]
    assert penalised.random_effects is None and "variances" not in penalised.tables


@pytest.mark.parametrize("removed", [None, "summary.yaml"])
def test_a_reopened_folder_is_still_marginal(fitted, tmp_path, removed):
    summary, copy = read_summary(fitted[1]), shutil.copytree(fitted[1], tmp_path / "copy")
    if removed:
        (copy / removed).unlink()
    reopened = gmacspy.open_results(copy)
    assert reopened.objective == approx(summary["objective"], abs=1e-6)
    (sigma,), (stored,) = (
        r["variances"] for r in (reopened.random_effects, summary["random_effects"])
    )
    for name in ("value", "lower_95", "upper_95"):
        assert sigma[name] == approx(stored[name], rel=1e-6)
    assert gmacspy.load_case(copy / "inputs").random_effects == reopened.case.random_effects


def test_the_case_for_admb_has_the_estimated_sigma(fitted, results):
    for_admb = gmacspy.load_case(fitted[1] / "for_admb")
    sigma = results.random_effects["variances"][0]["value"]
    assert math.exp(for_admb.control.recruitment.log_sigma.base.initial) == approx(sigma, rel=1e-5)
    assert not for_admb.random_effects


def test_diff_leaves_out_the_objective(fitted, penalised, tmp_path):
    gmacspy.write_results(penalised, tmp_path)
    done = run("diff", tmp_path, fitted[1])
    assert done.exit_code == 1 and "The likelihoods are not compared" in done.output
    assert "Total" not in done.output and "  Likelihoods" not in done.output
    assert run("diff", fitted[1], fitted[1]).exit_code == 0


@pytest.mark.filterwarnings("ignore:a peel of 1")
def test_a_peel_is_a_marginal_fit(results):
    (_, peel) = gmacspy.retro(results, peels=1, jobs=1).summary["peels"]
    alone = gmacspy.fit(gmacspy.edit(results.case, set={"settings.peel": 1}), hessian=False)
    assert alone.random_effects and peel["objective"] == approx(alone.objective, abs=1e-4)


def test_a_profile_of_sigma_is_of_the_marginal_likelihood(results):
    profile = gmacspy.profile(results, "log(SigmaR)", limits=(-1.0, -0.9), points=2, jobs=1)
    held = gmacspy.fit(results.case, random=f"recruitment:sigma={math.exp(-1)}", hessian=False)
    assert profile.summary["points"][0]["objective"] == approx(held.objective, abs=1e-4)
    rows = [row for row in profile.tables["profile"].rows if row["value"] == -1.0]
    assert sum(row["objective"] for row in rows[1:]) == approx(rows[0]["objective"])


def test_jitters_and_replicates_are_marginal_fits(results):
    (optimum,) = gmacspy.jitter(results, runs=1, sd=0.02, jobs=1).summary["optima"]
    assert optimum["runs"] == [1]
    assert sum(optimum["likelihoods"].values()) == approx(results.objective, abs=1e-4)
    assert gmacspy.simulate(results, replicates=1, jobs=1).summary["converged_replicates"] == 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["mcmc"], "mcmc is not supported"),
        (["diagnose"], "diagnose is not supported"),
        (["profile", "--quantity", "ofl"], "a profile of the OFL is not supported"),
        (["profile", "--parameter", "Rec_dev_est_2000"], "it is a random effect"),
        (["retro", "--random", "recruitment:ar1"], "--random would need a new fit"),
    ],
)
def test_what_is_refused_by_name(fitted, tmp_path, command, message):
    done = run(command[0], fitted[1], *command[1:], "--out", tmp_path)
    assert done.exit_code == 2 and message in " ".join(done.output.split())


def test_the_functions_refuse_too(results):
    for analysis in (gmacspy.diagnose, gmacspy.mcmc):
        with pytest.raises(InputError, match="random effects"):
            analysis(results)


@pytest.mark.parametrize("command", [["project", "--draws", 5], ["safe"], ["report"]])
def test_advice_is_the_marginal_fits_and_says_so(fitted, tmp_path, command):
    done = run(command[0], fitted[1], *command[1:], "--out", tmp_path)
    assert done.exit_code == 0, done.output
    assert SAID in " ".join(done.output.split())


def test_an_analysis_of_the_plain_case_says_that_it_is_not_of_the_marginal_fit(fitted, tmp_path):
    done = run("per-recruit", fitted[0], "--out", tmp_path)
    assert "This analysis has no random effects" in done.output


def test_scenarios_and_next_year_keep_random_effects(fitted, results, tmp_path):
    file = tmp_path / "ways.yaml"
    file.write_text("format_version: 1\nscenarios:\n  plain: {random: none}\n", encoding="utf-8")
    scenarios = gmacspy.scenarios(results.case, file, hessian=False, jobs=1)
    assert any("can't be compared with the others': base" in each for each in scenarios.warnings)
    totals = [row for sheet in scenarios.sheets.values() for row in sheet.rows if "Total" in row[0]]
    assert {row[0]: list(np.isnan(row[1:])) for row in totals} == {
        "Total, marginal": [False, True],
        "Total": [True, False],
    }
    scenarios.write(tmp_path / "out")
    base, plain = (read_summary(tmp_path / "out" / name) for name in ("base", "plain"))
    assert base["objective"] == approx(results.objective, abs=1e-4)
    assert "random_effects" not in plain

    gmacspy.advance(results.case, tmp_path / "next")
    assert gmacspy.load_case(tmp_path / "next").random_effects == results.case.random_effects
    done = run("convert", fitted[1] / "inputs", "--to", "2.20.34", "--out", tmp_path / "other")
    assert done.exit_code == 2 and "random effects" in done.output


def test_a_random_walk_reopens_and_takes_pins_of_either_kind(tmp_path):
    case = with_walk_on_q()
    plain = gmacspy.fit(case, hessian=False)
    marginal = gmacspy.fit(case, random="catchability", pin=plain)
    assert marginal.status == "converged" and not marginal.input_warnings
    gmacspy.write_results(marginal, tmp_path)
    reopened = gmacspy.open_results(tmp_path)
    assert reopened.objective == approx(marginal.objective, abs=1e-6)
    assert reopened.parameters.standard_error == approx(
        marginal.parameters.standard_error, rel=1e-6, nan_ok=True
    )
    again = gmacspy.fit(case, pin=tmp_path / "gmacs.par", hessian=False)
    assert again.objective == approx(plain.objective, abs=1e-4) and not again.input_warnings


@pytest.mark.filterwarnings("ignore:the CVs")
def test_a_sigma_that_goes_to_0_is_warned_of():
    """With such large CVs, the misfit of the index needs no changes in catchability."""
    case = with_walk_on_q()
    noisy = gmacspy.edit(case, set={"data.indices[*].cv": 5.0})
    results = gmacspy.fit(noisy, random="catchability", hessian=False)
    assert results.status == "converged"
    assert any("has gone to almost 0" in each for each in results.warnings)


@pytest.mark.parametrize(("rho", "count"), [(0.95, 0), (0.995, 1)])
def test_a_rho_that_goes_to_1_is_warned_of(results, rho, count):
    runner = Runner(results.case.with_random("recruitment:ar1"))
    values = results.parameters.value.copy()
    values[runner.model.positions.autocorrelation] = rho
    there = runner.evaluate(values)
    warnings = variance_warnings(run_of(there), there)
    assert ["rho of recruitment has gone to almost 1" in each for each in warnings] == [
        True
    ] * count


def test_a_limit_on_calls_stops_a_marginal_fit_too(results):
    runner = Runner(results.case)
    start = results.parameters.value.copy()
    start[runner.model.positions.log_sigma] = 0.0
    stopped = runner.refit(start, None, call_limit=3)
    assert stopped.status == "not converged" and "was stopped" in stopped.problems[0]

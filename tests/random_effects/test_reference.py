"""Marginal fits of two assessments, against those of a separate program, and simulations."""

import math

import numpy as np
import pytest
from pytest import approx

import gmacspy
from gmacspy.runs.pins import pin_for
from tests.random_effects.walks import recovered_sigmas, to_simulate, with_walk
from tests.support import REFERENCE, records

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not (REFERENCE / "random_effects").is_dir(), reason="no reference cases"),
]
SMBKC = REFERENCE / "assessments" / "smbkc"
CONTROL_SIGMAS = {"smbkc": math.exp(0.2), "aigkc_eag": 0.5}


def rows(name, stock, model):
    table = records(REFERENCE / "random_effects" / name)
    return [row for row in table if (row["case"], row["model"]) == (stock, model)]


def assert_is_row(results, stock, model):
    (row,) = rows("expected.csv", stock, model)
    summary, advice = results.random_effects, results.management
    assert results.status == "converged"
    assert abs(results.largest_gradient) < 1e-4
    assert results.objective == approx(float(row["objective"]), abs=1e-3)
    assert (summary["fixed"], summary["random"]) == (int(row["fixed"]), int(row["random"]))
    assert summary["aic"] == approx(2 * float(row["objective"]) + 2 * int(row["fixed"]), abs=2e-3)
    expected = [float(row[name] or 0) for name in ("sigma_r", "rho", "sigma_m")]
    variances = [each["value"] for each in summary["variances"]]
    assert variances == approx([each for each in expected if each], rel=1e-3)
    assert results.ssb.value[-1] == approx(float(row["mmb_last_year"]), rel=1e-3)
    for name in ("mmb", "b_msy", "ofl"):
        assert advice[name].value == approx(float(row[name]), rel=1e-3)
    return row


@pytest.mark.parametrize("stock", CONTROL_SIGMAS)
@pytest.mark.parametrize("model", ["iid", "held", "ar1"])
def test_random_recruitment(stock, model):
    folder = REFERENCE / "assessments" / stock
    stated = "recruitment:" + (f"sigma={CONTROL_SIGMAS[stock]}" if model == "held" else model)
    case = gmacspy.load_case(folder)
    results = gmacspy.fit(case, random=stated, pin=folder / "admb", hessian=model == "iid")
    row = assert_is_row(results, stock, model)

    (penalised,) = rows("expected.csv", stock, "penalised")
    beside = results.random_effects["penalised"]
    assert beside["objective"] == approx(float(penalised["objective"]), abs=1e-3)
    assert beside["management"]["ofl"]["value"] == approx(float(penalised["ofl"]), rel=1e-3)
    estimates = dict(zip(results.parameter_names, results.parameters.value, strict=True))
    for each in rows("estimates.csv", stock, model):
        if each["parameter"] in estimates:
            assert estimates[each["parameter"]] == approx(float(each["value"]), abs=2e-3)
    if model == "iid":
        sigma = results.random_effects["variances"][0]
        errors = [sigma["standard_error"] / sigma["value"]]
        errors += [results.management[name].standard_error for name in ("mmb", "ofl")]
        expected = [float(row[f"{name}_se"]) for name in ("log_sigma", "mmb", "ofl")]
        assert errors == approx(expected, rel=0.01)
        if stock == "smbkc":  # effects with a mean of -sigma^2 / 2 change only log Rbar
            assert_is_row(results, stock, "corrected")


def test_random_m():
    results = gmacspy.fit(with_walk(SMBKC, "M"), random=["recruitment", "M"], hessian=False)
    assert_is_row(results, "smbkc", "iid_m")
    assert results.random_effects["reference_point_m_years"] == [2021, 2021]


@pytest.mark.parametrize(("process", "sample_size"), [("catchability", None), ("selectivity", 500)])
def test_a_known_sd_is_recovered(process, sample_size):
    """The first 8 of the 40 replicates in docs/random-effects.md."""
    case, sigma = to_simulate(SMBKC, process, "recruitment", sample_size=sample_size), 0.4
    fits = list(recovered_sigmas(case, pin_for(case, SMBKC / "admb"), sigma, range(8)))
    assert {status for _, status in fits} == {"converged"}
    sigmas = np.array([each for each, _ in fits])
    assert abs(sigmas.mean() - sigma) < 3 * sigmas.std(ddof=1) / math.sqrt(len(sigmas))
    assert sigmas.std(ddof=1) < 0.4 * sigma

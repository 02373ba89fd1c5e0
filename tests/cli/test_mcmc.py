import csv
from pathlib import Path

import numpy as np
import pytest
import yaml

from gmacspy.analyses import mcmc
from gmacspy.formats.psv import read_psv
from tests.support import EXAMPLE, REFERENCE, copy_case, run, set_value

pytest.importorskip("arviz_stats", reason="the mcmc extra is not installed")
pytestmark = pytest.mark.slow

LONG_RUN = Path(__file__).with_name("smbkc_posterior.csv")
"""From `python -m benchmarks.random_walk`, with its default length."""


def table(path):
    return {row["name"]: row for row in csv.DictReader(path.read_text("utf-8").splitlines())}


def summary(folder):
    return yaml.safe_load((folder / "summary.yaml").read_bytes())


@pytest.fixture(scope="module")
def smbkc(tmp_path_factory):
    case, out = REFERENCE / "assessments" / "smbkc", tmp_path_factory.mktemp("mcmc")
    if not case.exists():
        pytest.skip(f"no reference case at {case}")
    done = run(
        "mcmc", case, "--chains", 2, "--draws", 800, "--warmup", 300, "--jobs", 2, "--out", out
    )
    assert done.exit_code == 0, done.output
    return out


def test_smbkc_agrees_with_a_long_random_walk(smbkc):
    ours, theirs = table(smbkc / "posterior.csv"), table(LONG_RUN)

    def column(rows, key):
        return np.array([float(rows[name][key]) for name in theirs])

    own_errors = column(ours, "sd") / np.sqrt(column(ours, "bulk_ess"))
    errors = np.hypot(own_errors, column(theirs, "error_of_mean"))
    gaps = (column(ours, "mean") - column(theirs, "mean")) / errors
    assert abs(gaps).max() < 4.5
    assert np.sqrt(np.mean(gaps**2)) < 1.5
    assert np.median(column(ours, "sd") / column(theirs, "sd")) == pytest.approx(1, abs=0.02)
    # The test can tell the posterior from its normal approximation.
    assert np.sqrt(np.mean(((column(ours, "estimate") - column(theirs, "mean")) / errors) ** 2)) > 3


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:invalid value:RuntimeWarning")
def test_the_files_hold_the_same_draws_and_arviz_opens_them(smbkc):
    arviz = pytest.importorskip("arviz")
    opened, found = arviz.from_netcdf(smbkc / "posterior.nc"), summary(smbkc)
    parameters = opened.posterior["parameters"]
    assert dict(parameters.sizes) == {"chain": 2, "draw": 800, "parameter": 159}
    assert np.array_equal(read_psv(smbkc / "gmacs.psv", 159)[1::2], parameters[1])
    assert found["min_ess"] == pytest.approx(float(arviz.ess(opened)["parameters"].min()))
    assert found["max_rhat"] == pytest.approx(
        float(arviz.rhat(opened)["parameters"].max()), abs=1e-3
    )
    assert found["divergences"] == int(opened.sample_stats["diverging"].sum())
    ofl = np.loadtxt(smbkc / "mcoutREF.rep", skiprows=1)[:, 6]
    assert ofl[1::2] == pytest.approx(opened.posterior["ofl"][1].values, rel=1e-5)
    interval = found["management"]["ofl"]
    assert [interval["lower"], interval["upper"]] == pytest.approx(
        np.quantile(ofl, [0.025, 0.975]), rel=1e-5
    )
    assert interval["asymptotic_lower"] < interval["estimate"] < interval["asymptotic_upper"]


def test_project_takes_the_output(smbkc, tmp_path):
    assert run("project", smbkc, "--draws", 10, "--out", tmp_path).exit_code == 0
    ours = np.loadtxt(smbkc / "mcoutREF.rep", skiprows=1)[::160, 1:]
    assert np.loadtxt(tmp_path / "mcoutREF.rep", skiprows=1)[:, 1:] == pytest.approx(ours, rel=1e-5)


def test_an_interrupted_run_keeps_its_draws_and_is_not_trusted(tmp_path, monkeypatch):
    case, out = copy_case(EXAMPLE, tmp_path / "crab"), tmp_path / "out"
    set_value(case / "gmacs.dat", "last phase", 0, 1)
    append, saved = mcmc._append, []

    def interrupting(journal, by_chain):
        append(journal, by_chain)
        saved.append(read_psv(out / "unfinished.psv", by_chain.shape[2]))
        raise KeyboardInterrupt

    monkeypatch.setattr(mcmc, "_append", interrupting)
    monkeypatch.setattr("gmacspy.estimation.sampling.sampler._ROUND_SECONDS", 0.0)
    done = run("mcmc", case, "--chains", 1, "--warmup", 50, "--out", out)
    assert done.exit_code == 130
    assert "DO NOT TRUST" in done.output
    assert np.array_equal(read_psv(out / "gmacs.psv", saved[0].shape[1]), saved[0])
    assert [summary(out)[key] for key in ("interrupted", "trusted", "draws")] == [True, False, 1]
    assert not (out / "unfinished.psv").exists()


def test_the_function_takes_a_run_s_report_and_numpy_s_numbers(example_results):
    short = {"chains": np.int64(1), "draws": np.int64(10), "warmup": 50, "seed": np.int64(2)}
    analysis = mcmc.mcmc(example_results / "Gmacsall.out", jobs=1, **short)
    assert analysis.draws["ofl"].shape == (1, 10)
    assert np.median(analysis.draws["ofl"]) == pytest.approx(
        analysis.base.management["ofl"].value, rel=0.5
    )
    assert yaml.safe_load(yaml.safe_dump(analysis.summary))["seed"] == 2

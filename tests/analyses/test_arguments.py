"""Every analysis takes a run in any form and NumPy numbers, and states a peel and repairs."""

import numpy as np
import pytest

import gmacspy
from gmacspy.analyses.batch import Batch
from gmacspy.analyses.retro import peeled
from gmacspy.results.runner import Runner
from gmacspy.tables.folder import read_summary
from tests.support import ROOT

ONE, TWO = np.int64(1), np.int64(2)
OPTIONS = {
    "defects": {"jobs": ONE},
    "diagnose": {"starts": ONE, "seed": TWO},
    "per_recruit": {"percent": np.array([35]), "size": np.float64(120), "max_f": np.float32(2)},
    "profile": {"parameter": "Log(Rbar)", "limits": np.array([-0.5, 0.5]), "points": TWO},
    "project": {"draws": TWO, "seed": TWO, "last_year": np.int64(2014), "generation": np.int32(9)},
    "retro": {"peels": ONE, "hessian": np.False_, "move_windows": np.int64(5)},
    "reweight": {"series": np.array([1]), "tolerance": np.float32(0.5), "rounds": TWO},
    "simulate": {"replicates": ONE, "seed": TWO},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The results of a repaired peel, without standard errors."""
    case = gmacspy.load_case(ROOT / "cases" / "smbkc_2012", repairs="ofl-catch-equation")
    folder = tmp_path_factory.mktemp("peel")
    gmacspy.write_results(gmacspy.fit(peeled(case, 1), starts=1, hessian=False), folder)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_an_analysis_of_a_report_states_its_peel_and_repairs(name, folder, tmp_path):
    one_core = {"jobs": ONE} if name == "profile" else {}
    getattr(gmacspy, name)(folder / "Gmacsall.out", **OPTIONS[name], **one_core).write(tmp_path)
    summary = read_summary(tmp_path)
    assert summary["base_fit"] == read_summary(folder)["files"]["gmacs.par"]
    peel, repairs, *_ = summary["warnings"]
    assert ("retrospective peel" in peel, "ofl-catch-equation" in repairs) == (True, True)


@pytest.mark.slow
def test_advice_is_the_run_s_own_and_nothing_is_refitted(folder, monkeypatch):
    monkeypatch.delattr(Runner, "fit")
    ofl = read_summary(folder)["management"]["ofl"]["value"]
    assert gmacspy.per_recruit(str(folder)).summary["reference_points"]["F_MSY"]["ofl"] == ofl
    at_estimate = gmacspy.project(folder, draws=0).summary["reference_points"]["ofl"]
    assert at_estimate["median"] == pytest.approx(ofl, rel=1e-6)
    assert gmacspy.project(folder, draws=2).summary["draws_from"] == "covariance"


def test_scenarios_of_a_run_start_from_its_estimates(folder, tmp_path, monkeypatch):
    class Started(Exception):
        pass

    def stop(batch, **_):
        raise Started(*batch.tasks.values())

    monkeypatch.setattr(Batch, "run", stop)
    plan = tmp_path / "plan.yaml"
    plan.write_text("format_version: 1\nscenarios:\n  half: {weight: {index 1: 0.5}}\n", "utf-8")
    with pytest.raises(Started) as started:
        gmacspy.scenarios(folder, plan, p_star=np.float32(0.4))
    estimates = gmacspy.open_results(folder).parameters.value
    for variant in started.value.args:
        assert Runner(variant.case).start(variant.pin) == pytest.approx(estimates)


def test_a_fraction_is_refused_where_a_count_is_meant(folder):
    with pytest.raises(gmacspy.InputError, match=r"peels must be a whole number, not 1\.5"):
        gmacspy.retro(folder, peels=np.float64(1.5))

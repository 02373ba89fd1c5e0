import csv
import os
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy.special import expit

import gmacspy
from gmacspy.engines.choice import choose_engine
from gmacspy.estimation import search
from gmacspy.estimation.perturbations import Perturbations
from gmacspy.estimation.pool import WorkerPool, Workspace
from gmacspy.estimation.problem import Meter
from gmacspy.model.model import Model
from gmacspy.results.results import run_of
from tests.support import EXAMPLE, reference_cases, run, set_value

pytestmark = [pytest.mark.search, pytest.mark.slow]


def workspace_of(path):
    model = Model(gmacspy.load_case(path))
    return Workspace(model, choose_engine(), model.parameters.start, Meter())


def written(folder):
    summary = yaml.safe_load((folder / "summary.yaml").read_text(encoding="utf-8"))
    lines = (folder / "optima.csv").read_text(encoding="utf-8").splitlines()
    return summary, list(csv.DictReader(lines))


def test_a_cold_fit_says_how_many_starts_agree_and_a_pin_gets_one_descent(case_folder, tmp_path):
    done = run("fit", case_folder, "--out", tmp_path / "cold", "--no-hessian", "--jobs", 1)
    summary, (best,) = written(tmp_path / "cold")
    assert "confirmed: 4 of 4 starts reached it" in done.output
    assert (summary["search"]["ended"], summary["search"]["moves"]) == ("agreed", 0)
    assert (best["starts"], float(best["ofl"])) == ("4", summary["management"]["ofl"]["value"])

    pin = tmp_path / "cold" / best["pin"]
    done = run("fit", case_folder, "--out", tmp_path / "warm", "--no-hessian", "--pin", pin)
    again, _ = written(tmp_path / "warm")
    assert "unconfirmed, as it is from 1 start" in done.output
    assert (again["search"]["starts"], again["search"]["confirmed"]) == (1, False)
    assert again["objective"] == pytest.approx(summary["objective"], abs=1e-6)


def test_the_result_depends_on_the_seed_and_not_on_the_cores(case_folder):
    set_value(case_folder / "gmacs.dat", "last phase", 0, 3)
    case = gmacspy.load_case(case_folder)
    one, two = (gmacspy.fit(case, starts=5, jobs=jobs, hessian=False) for jobs in (1, 2))
    assert one.search["moves"] > 0
    assert one.search == two.search
    assert np.array_equal(one.parameters.value, two.parameters.value)
    assert run_of(one).estimate.calls == run_of(two).estimate.calls


def test_an_optimum_that_one_start_reached_is_unconfirmed(example_fit, tmp_path, monkeypatch):
    """With the molt curve upside down, a descent ends far above the best optimum."""
    monkeypatch.setattr(search, "BUDGET", 0)
    own = run_of(example_fit)
    values = own.estimate.values.copy()
    cv = next(
        n
        for n, name in enumerate(example_fit.parameter_names)
        if "molt_probability_cv" in name.lower()
    )
    values[cv] = -0.09
    (tmp_path / "pin").write_text(" ".join(map(repr, values.tolist())), encoding="utf-8")
    found = gmacspy.fit(example_fit.case, pin=tmp_path / "pin", starts=2, jobs=1, hessian=False)
    assert found.objective == pytest.approx(example_fit.objective, abs=1e-6)
    assert (found.status, found.search["starts_at_best"]) == ("converged", 1)
    assert any("unconfirmed" in warning for warning in found.warnings)
    gmacspy.write_results(found, tmp_path / "out")
    _, (_, other) = written(tmp_path / "out")
    at_other = gmacspy.evaluate(example_fit.case, pin=tmp_path / "out" / other["pin"])
    assert float(other["above_best"]) > 2
    assert at_other.objective == pytest.approx(float(other["objective"]), abs=1e-6)
    assert at_other.management["ofl"].value == pytest.approx(float(other["ofl"]))

    findings = gmacspy.diagnose(gmacspy.open_results(tmp_path / "out"))
    assert set(findings.tables["separating"]["kind"]) == {"series", "parameter"}


@pytest.mark.parametrize("case", reference_cases("assessments/bbrkc"))
def test_a_cohort_s_perturbations_keep_the_recruits_and_centre_the_sex_ratios(case):
    problem = workspace_of(case).problem
    names = np.array(problem.objective.model.parameters.named(problem.indices))
    deviations, ratios = (np.char.startswith(names, each) for each in ("Rec_dev", "Logit_rec"))
    x = problem.best.x.copy()
    x[deviations], x[ratios] = np.sin(np.arange(deviations.sum())), np.cos(np.arange(ratios.sum()))
    x[ratios] -= x[ratios].mean()
    moved = [perturb(x, np.ones_like(x)) for perturb in Perturbations(problem)]
    for each in moved:
        assert np.exp(each[deviations]).sum() == pytest.approx(np.exp(x[deviations]).sum())
        assert each[ratios].sum() == pytest.approx(0, abs=1e-9)
    males = [np.exp(each[deviations]) * expit(each[ratios]) for each in (x, moved[2])]
    assert males[1][:3] == pytest.approx(males[0][[1, 0, 2]])


def _square_unless_a_worker(_, task):
    number, parent = task
    if os.getpid() != parent:
        os._exit(1)
    return number**2


def test_the_tasks_of_a_worker_that_dies_are_done_all_the_same():
    with WorkerPool(workspace_of(EXAMPLE), 2) as pool:
        pool._workers[0].submit(int).result()
        tasks = [(number, os.getpid()) for number in range(5)]
        assert pool.run(_square_unless_a_worker, tasks) == [0, 1, 4, 9, 16]


def test_a_search_stops_at_a_call_limit_as_one_descent_does(example_fit):
    case = example_fit.case
    found = gmacspy.fit(replace(case, settings=replace(case.settings, call_limit=30)))
    assert (found.status, run_of(found).estimate.calls) == ("not converged", 30)
    with pytest.raises(gmacspy.InputError, match="starts must be"):
        gmacspy.fit(case, starts=0)


@pytest.mark.parametrize("case", reference_cases("assessments/bbrkc"))
def test_a_long_search_finds_the_optimum_with_one_initial_class_heaped_up(case):
    found = gmacspy.fit(gmacspy.load_case(case), starts=5, hessian=False)
    assert found.objective == pytest.approx(-27755.1005, abs=1e-3)

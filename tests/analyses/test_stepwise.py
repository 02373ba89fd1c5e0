"""`diagnose --stepwise`"""

import pytest

import gmacspy
from gmacspy.analyses.batch import Outcome
from gmacspy.analyses.diagnose.stepwise import _findings, _summarise, steps_of
from gmacspy.model.model import Model
from gmacspy.tables.folder import read_summary
from tests.support import EXAMPLE, ROOT, records, run

SMALL = ROOT / "cases" / "smbkc_2012"


@pytest.fixture(scope="module")
def small_fit():
    return gmacspy.fit(gmacspy.load_case(SMALL), starts=1)


def test_each_step_frees_one_group_and_the_last_is_the_whole_model():
    model = Model(gmacspy.load_case(EXAMPLE))
    steps = steps_of(model)
    assert [(step.freed, len(step.fixed)) for step in steps] == [
        ("fishing mortality, mean recruitment, recruitment deviations", 18),
        ("catchability", 15),
        ("fishery selectivity", 11),
        ("retention", 9),
        ("sizes of recruits", 8),
        ("growth", 3),
        ("extra variance", 0),
    ]
    assert all(name.startswith("Log_add_cv") for name in model.parameters.named(steps[-2].fixed))


@pytest.mark.slow
def test_a_step_is_the_fit_with_negative_phases_and_the_steps_resume(small_fit, tmp_path):
    gmacspy.write_results(small_fit, tmp_path)
    command = "diagnose", tmp_path, "--starts", 1, "--stepwise", "--jobs", 1, "--jitters"
    assert run(*command, 0).exit_code == 0
    steps = steps_of(Model(small_fit.case))
    done = run(*command, 1)
    assert f"Resuming: {len(steps)} of {len(steps)}" in done.output
    assert len(records(tmp_path / "diagnose" / "stepwise_fits.csv")) == 2 * len(steps)

    *_, before_last, last = read_summary(tmp_path / "diagnose")["stepwise"]["steps"]
    assert last["objective"] == pytest.approx(small_fit.objective, abs=1e-3)
    fixed = [small_fit.parameter_names[index] for index in steps[-2].fixed]
    by_hand = gmacspy.fit(gmacspy.edit(small_fit.case, fix=fixed), starts=1)
    assert before_last["parameters"] == by_hand.estimated.sum()
    assert before_last["ofl"] == pytest.approx(by_hand.management["ofl"].value, rel=1e-5)
    assert before_last["ofl"] != pytest.approx(last["ofl"], rel=1e-3)


@pytest.mark.slow
def test_steps_fixed_at_the_estimates_all_give_the_fit_s_advice(small_fit):
    diagnosis = gmacspy.diagnose(
        small_fit, starts=1, stepwise=True, jitters=0, fix_at="estimate", jobs=1
    )
    steps = diagnosis.tables["stepwise"]
    assert steps["ofl"] == pytest.approx(small_fit.management["ofl"].value, rel=1e-4)
    assert steps["above_fit"] == pytest.approx(0, abs=1e-3)


def test_the_findings_name_the_step_at_which_trouble_begins(small_fit):
    def fit(above, ofl, die_offs=()):
        record = {"objective": small_fit.objective + above, "ofl": ofl, "die_offs": die_offs}
        return Outcome(record | {"is_at_optimum": True, "status": "converged"})

    by_step = [
        [fit(9, 10.0), fit(9, 10.0), fit(9, 10.0)],
        [fit(5, 11.0), fit(-3, 1.0, [1996]), fit(5, 11.0)],
        [Outcome(failure="It broke down."), fit(0, 20.0), fit(1, 25.0)],
    ]
    steps = steps_of(Model(small_fit.case))
    rows = [_summarise(small_fit, *pair)[0] for pair in zip(steps, by_step, strict=False)]
    assert [(row["optima"], row["ofl"]) for row in rows] == [(1, 10), (2, 11), (2, 20)]
    failed, several, rivals, apart, largest = _findings(rows)
    assert "step 2" in failed and failed.endswith("It broke down.")
    assert "step 1" in several and "2 of 3 fits at the best" in several
    assert "step 2" in rivals
    assert "step 2" in apart and "from 20.000 to 25.000" in apart
    assert "from 11.000 to 20.000" in largest


@pytest.mark.parametrize("option", [("--jitters", 3), ("--sd", 0.2), ("--fix-at", "estimate")])
def test_its_options_are_refused_without_it(option, tmp_path):
    done = run("diagnose", EXAMPLE, *option, "--out", tmp_path)
    assert (done.exit_code, f"{option[0]} is only for --stepwise" in done.stderr) == (2, True)

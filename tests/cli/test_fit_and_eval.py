import shutil

import pytest
import yaml

from tests.support import EXAMPLE, run, set_value


def summary(folder):
    return yaml.safe_load((folder / "summary.yaml").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_fit_reports_and_writes_beside_the_case(case_folder):
    (case_folder / "Gmacsall.out").write_text("ADMB's", encoding="utf-8")
    set_value(case_folder / "gmacs.dat", "last phase", 0, 3)
    done, out = run("fit", case_folder / "eag.ctl", "--verbose"), case_folder / "results" / "eag"
    assert done.exit_code == 0
    for expected in (
        "eag.dat",
        "Phase 1 of 3",
        "Largest gradient",
        "On bounds",
        "B_MSY",
        "P* = 0.49",
    ):
        assert expected in done.output
    assert {"gmacs.par", "gmacs.std", "gmacs.cor", "Gmacsall.out"} < set(summary(out)["files"])
    assert (summary(out)["format_version"], summary(out)["status"]) == (1, "converged")
    assert (out / "inputs" / "eag.ctl").read_bytes() == (EXAMPLE / "eag.ctl").read_bytes()
    assert (case_folder / "Gmacsall.out").read_text(encoding="utf-8") == "ADMB's"


def test_eval_at_our_par_from_the_copied_inputs(example_results, tmp_path):
    pin = example_results / "gmacs.par"
    assert run("eval", example_results / "inputs", "--pin", pin, "--out", tmp_path).exit_code == 0
    again, fitted = summary(tmp_path), summary(example_results)
    assert again["objective"] == pytest.approx(fitted["objective"], abs=1e-8)
    ofl = pytest.approx(fitted["management"]["ofl"]["value"])
    assert again["management"]["ofl"] == {"value": ofl, "standard_error": None}


def test_a_stray_pin_is_used_only_when_asked_for(case_folder, example_results):
    shutil.copyfile(example_results / "gmacs.par", case_folder / "gmacs.pin")
    out, fitted = case_folder / "results" / "eag", summary(example_results)["objective"]
    assert "Ignored" in run("eval", case_folder).output
    assert summary(out)["objective"] > fitted + 1
    set_value(case_folder / "gmacs.dat", "start from a pin", 0, 1)
    assert "Ignored" not in run("eval", case_folder).output
    assert summary(out)["objective"] == pytest.approx(fitted)


def test_a_refit_from_its_own_par_without_a_hessian_drops_the_old_errors(example_results, tmp_path):
    out = shutil.copytree(example_results, tmp_path / "out")
    assert (
        run("fit", EXAMPLE, "--out", out, "--pin", out / "gmacs.par", "--no-hessian").exit_code == 0
    )
    assert not (out / "gmacs.std").exists()
    assert (out / "previous" / "gmacs.std").exists()


def test_bad_input_exits_2_and_sets_old_results_aside(case_folder):
    run("eval", case_folder)
    line = set_value(case_folder / "eag.ctl", "log R0", 0, "x")
    done, out = run("fit", case_folder), case_folder / "results" / "eag"
    assert done.exit_code == 2
    assert f"eag.ctl, line {line}" in done.stderr
    assert not (out / "Gmacsall.out").exists()
    assert (out / "previous" / "Gmacsall.out").exists()


def test_an_admb_run_is_overwritten_only_when_asked(case_folder):
    (case_folder / "gmacs.par").write_text("ADMB's", encoding="utf-8")
    assert run("eval", case_folder, "--out", case_folder).exit_code == 2
    assert (case_folder / "gmacs.par").read_text(encoding="utf-8") == "ADMB's"
    assert run("eval", case_folder, "--out", case_folder, "--overwrite").exit_code == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--pin", EXAMPLE / "eag.prj"], "parameters"),
        (["--pin", "nowhere.pin"], "can't read the pin file"),
        (["--gmacs-version", "1.0"], "GMACS version 1.0 is not supported"),
    ],
)
def test_bad_options_exit_2(case_folder, options, cause):
    done = run("eval", case_folder, *options)
    assert (done.exit_code, cause in done.stderr) == (2, True)


def test_an_unconverged_fit_exits_3_with_marked_results(case_folder):
    set_value(case_folder / "gmacs.dat", "limit on function calls", 0, 40)
    done, out = run("fit", case_folder), case_folder / "results" / "eag"
    assert done.exit_code == 3
    assert (summary(out)["status"], summary(out)["evaluations"]) == ("not converged", 40)
    assert "NOT CONVERGED" in (out / "Gmacsall.out").read_text(encoding="utf-8").splitlines()[0]
    assert (out / "FIT_FAILED.txt").exists()


def test_confounded_parameters_exit_3_and_are_named(case_folder):
    set_value(case_folder / "gmacs.dat", "last phase", 0, 3)
    set_value(case_folder / "eag.ctl", "0.001               0  # groundfish", 2, 0)
    done = run("fit", case_folder)
    assert done.exit_code == 3
    (problem,) = summary(case_folder / "results" / "eag")["problems"]
    assert "not positive definite" in problem
    assert "Log_fbar_Trawl_Bycatch" in problem
    assert "Pot_Fishery" not in problem


def test_example_writes_the_case_but_never_over_a_changed_one(tmp_path):
    assert run("example", tmp_path).exit_code == 0
    assert (tmp_path / "eag.dat").read_bytes() == (EXAMPLE / "eag.dat").read_bytes()
    (tmp_path / "eag.ctl").write_text("mine", encoding="utf-8")
    assert run("example", tmp_path).exit_code == 2
    assert (tmp_path / "eag.ctl").read_text(encoding="utf-8") == "mine"

"""Results that are out of date never pass for current."""

import json
import shutil

import pytest
import yaml
from click.testing import CliRunner

import gmacspy
from gmacspy.cli.gmacs import main
from gmacspy.runs.reopen import staleness
from tests.support import edit, run, set_value

MARK = "FIT_FAILED.txt"


@pytest.fixture
def here(case_folder, monkeypatch):
    """The example's first phase, as the working folder."""
    set_value(case_folder / "gmacs.dat", "last phase", 0, 1)
    monkeypatch.chdir(case_folder)
    return case_folder


def gmacs(*flags):
    return CliRunner().invoke(main, list(map(str, flags)), catch_exceptions=False)


@pytest.mark.slow
def test_report_and_diff_say_that_the_inputs_have_changed(here):
    assert run("fit", here).exit_code == 0
    results = here / "results" / "eag"
    edit(here / "eag.dat", "^", "# only a comment\n")
    assert staleness(results) == []
    set_value(here / "eag.dat", "203.968", 4, 300)
    report = run("report", results).output
    assert "eag.dat changed after the run" in report
    assert "Out of date" in report
    assert "Converged" not in report
    assert "eag.dat changed after the run" in (results / "report/index.html").read_text("utf-8")
    assert "eag.dat changed after the run" in run("diff", results, results).output
    assert len(json.loads(run("diff", results, results, "--json").output)["stale"]) == 2
    assert "eag.dat changed after the run" in gmacspy.open_results(results).warnings[0]

    summary = yaml.safe_load((results / "summary.yaml").read_text("utf-8"))
    del summary["read_from"]  # as the first release wrote it
    (results / "summary.yaml").write_text(yaml.safe_dump(summary), "utf-8")
    assert "eag.dat changed" in staleness(results)[0]


def test_a_folder_whose_own_inputs_were_edited(here):
    assert run("eval", here, "--out", "out").exit_code == 0
    set_value(here / "out/inputs/eag.dat", "203.968", 4, 300)
    assert "eag.dat changed" in staleness(here / "out" / "gmacs.par")[0]


@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("-retro", 1)])
def test_a_run_among_its_inputs_is_checked_against_them(here, flags):
    assert gmacs("-stopAfterFnCall", 1, *flags).exit_code == 0
    assert staleness(here) == []
    shutil.copyfile(here / "eag.dat", here / "kept")
    set_value(here / "eag.dat", "203.968", 4, 204.1)
    assert "they give an objective of" in staleness(here)[0]
    with pytest.raises(gmacspy.InputError, match="no longer match"):
        gmacspy.open_results(here)
    shutil.copyfile(here / "kept", here / "eag.dat")
    set_value(here / "gmacs.dat", "last phase", 0, 5)
    assert "they estimate" in staleness(here)[0]


def test_a_changed_projection_file_is_noticed_by_its_advice(here):
    assert gmacs("-stopAfterFnCall", 1).exit_code == 0
    edit(here / "eag.prj", r"^(\s*)0\.35\b", r"\g<1>0.45")
    assert "they give a B_MSY of" in staleness(here)[0]


@pytest.mark.slow
@pytest.mark.parametrize("flags", [("-shess",), ("-retro", "x"), ("-nuts",), ("stray",)])
def test_a_refused_flag_leaves_the_mark_and_diff_says_so(here, flags):
    assert gmacs("-stopAfterFnCall", 1).exit_code == 0
    assert gmacs(*flags).exit_code == 2
    assert f"holds {MARK}: The last run wrote no results" in run("diff", here, here).output
    assert gmacs("-stopAfterFnCall", 1).exit_code == 0
    assert not (here / MARK).exists()


@pytest.mark.slow
def test_a_limit_of_one_call_is_not_lifted_without_notice(here):
    done = gmacs("-maxfn", 1, "-nohess")
    assert (done.exit_code, "stopped after 1 calls" in done.output) == (3, True)
    plan = "format_version: 1\ncase: eag.ctl\nscenarios: {once: {set: {settings.call_limit: 1}}}"
    (here / "plan.yaml").write_text(plan, "utf-8")
    done = run("scenarios", "plan.yaml", "--no-hessian", "--jobs", 1)
    assert "once: gmacs.dat's limit of 1 function call" in done.output

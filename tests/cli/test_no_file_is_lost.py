"""The commands keep a user's files: inputs, other runs, files open in Excel, and after a kill."""

import os
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

import gmacspy
from gmacspy.cli import gmacs
from gmacspy.tables import writing
from gmacspy.tables.folder import checksum, read_summary
from tests.support import EXAMPLE, ROOT, run
from tests.tables.locks import contents, open_in_excel

RECORDS = ROOT / "cases" / "made_up_records"
PREPARE = "prepare", "catch", RECORDS / "pots.csv", "--effort", RECORDS / "fleet.csv"
CATCHES = "year,catch\n" + "".join(f"{2000 + n},{100 + n}\n" for n in range(10))
KILLED_WHILE_WRITING = """
import os, pathlib; from gmacspy.cli import main
rename = pathlib.Path.rename
def dying(source, target):
    if target.name == "years.csv" != source.name:
        os._exit(9)
    return rename(source, target)
pathlib.Path.rename = dying
main()
"""


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(writing, "_WAITS", (0.01,))


@pytest.fixture
def fit(example_results, tmp_path):
    return shutil.copytree(example_results, tmp_path / "fit")


def run_gmacs(*flags):
    return CliRunner().invoke(gmacs.main, ["-noest", "-nohess", *flags], catch_exceptions=False)


def is_whole(folder):
    listed = read_summary(folder)["files"]
    return all(checksum((folder / name).read_bytes()) == listed[name] for name in listed)


def test_advance_keeps_a_changes_txt_of_the_user_s(tmp_path):
    (tmp_path / "changes.txt").write_bytes(b"my notes")
    done = run("advance", EXAMPLE, "--out", tmp_path)
    assert done.exit_code == 2 and "changes.txt" in done.output
    assert contents(tmp_path) == {"changes.txt": b"my notes"}


def test_nothing_else_is_written_into_a_fit_s_folder_unasked(fit, tmp_path):
    before, catches = contents(fit), tmp_path / "catches.csv"
    catches.write_text(CATCHES, encoding="utf-8")
    for command in (PREPARE, ("tier5", catches), ("retro", fit), ("report", fit)):
        assert run(*command, "--out", fit).exit_code == 2
    with pytest.raises(gmacspy.InputError, match="results of `gmacspy fit`"):
        gmacspy.tier5(catches).write(fit)
    assert contents(fit) == before


def test_an_analysis_never_replaces_the_fit_that_it_reads(fit):
    before = contents(fit)
    done = run("retro", fit, "--out", fit, "--overwrite")
    assert (done.exit_code, contents(fit)) == (2, before)


def test_a_fit_with_bad_input_leaves_another_kind_of_run_alone(tmp_path):
    (tmp_path / "catches.csv").write_text(CATCHES, encoding="utf-8")
    assert run("tier5", tmp_path / "catches.csv", "--out", tmp_path / "out").exit_code == 0
    before = contents(tmp_path)
    for case in (EXAMPLE, tmp_path / "absent"):
        assert run("fit", case, "--out", tmp_path / "out").exit_code == 2
    assert contents(tmp_path) == before


def test_an_input_is_not_replaced_even_with_overwrite(tmp_path):
    (tmp_path / "catch.csv").write_bytes(CATCHES.encode())
    done = run("tier5", tmp_path / "catch.csv", "--out", tmp_path, "--overwrite")
    assert done.exit_code == 2 and "is an input" in done.output
    assert contents(tmp_path) == {"catch.csv": CATCHES.encode()}


def test_a_pin_that_another_program_wrote_is_not_replaced_even_with_overwrite(fit, tmp_path):
    (tmp_path / "admb").mkdir()
    pin = shutil.copyfile(fit / "gmacs.par", tmp_path / "admb" / "gmacs.par")
    done = run("eval", EXAMPLE, "--pin", pin, "--out", pin.parent, "--overwrite")
    assert done.exit_code == 2 and "is an input" in done.output
    with pytest.raises(gmacspy.InputError, match="is an input"):
        results = gmacspy.evaluate(gmacspy.load_case(EXAMPLE), pin=pin)
        gmacspy.write_results(results, pin.parent, overwrite=True)


def test_link_keeps_a_user_s_own_script_that_calls_gmacspy(case_folder):
    name = "gmacs.exe" if os.name == "nt" else "gmacs"
    (case_folder / name).write_bytes(b"#!/bin/sh\npython -m gmacspy.cli.gmacs -nohess\n")
    before = contents(case_folder)
    assert "Kept" in run("link", case_folder).output
    run("link", "--undo", case_folder)
    assert contents(case_folder) == before


def test_a_table_open_in_excel_stops_a_fit_before_it_starts(fit):
    before, table = contents(fit), fit / "tables" / "management.csv"
    with open_in_excel(table):
        done = run("fit", EXAMPLE, "--out", fit, "--verbose")
    assert done.exit_code == 2 and f"{table} is open in another program" in done.output
    assert "Version" not in done.output and contents(fit) == before
    assert run("eval", EXAMPLE, "--out", fit).exit_code == 0
    assert is_whole(fit) and is_whole(fit / "previous")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["safe", "prepare"])
def test_so_it_does_other_commands(command, fit, tmp_path):
    arguments = *(PREPARE if command == "prepare" else ("safe", fit)), "--out", tmp_path / "out"
    assert run(*arguments).exit_code == 0
    before = contents(tmp_path)
    held = tmp_path / "out" / ("catch.csv" if command == "prepare" else "tables.docx")
    with open_in_excel(held):
        done = run(*arguments)
    assert done.exit_code == 2 and f"{held} is open in another program" in done.output
    assert contents(tmp_path) == before


def test_gmacs_deletes_nothing_while_a_report_is_open(case_folder, monkeypatch):
    monkeypatch.chdir(case_folder)
    assert run_gmacs().exit_code == 0
    before = contents(case_folder)
    with open_in_excel(case_folder / "Gmacsall.out"):
        done = run_gmacs()
    assert done.exit_code == 2 and "Gmacsall.out is open in another program" in done.output
    after = contents(case_folder)
    assert b"wrote no results" in after.pop("FIT_FAILED.txt") and after == before


def test_gmacs_keeps_admb_s_results_and_replaces_only_its_own(case_folder, monkeypatch):
    monkeypatch.chdir(case_folder)
    admb = {"Gmacsall.out": b"ADMB's report", "gmacs.par": b"ADMB's estimates"}
    for name, content in admb.items():
        (case_folder / name).write_bytes(content)
    assert ["Moved the earlier results" in run_gmacs().output for _ in range(2)] == [True, False]
    assert contents(case_folder / "previous") == {"run": None} | {
        f"run/{name}": content for name, content in admb.items()
    }


@pytest.mark.slow
def test_gmacs_keeps_the_whole_of_a_fit_that_was_written_among_the_inputs(case_folder, monkeypatch):
    monkeypatch.chdir(case_folder)
    assert run("eval", case_folder, "--out", case_folder).exit_code == 0
    assert run_gmacs().exit_code == 0
    assert is_whole(case_folder / "previous" / "run") and not read_summary(case_folder)


def test_link_changes_no_folder_while_an_executable_is_in_use(case_folder, tmp_path):
    other = shutil.copytree(case_folder, tmp_path / "other")
    (other / "gmacs.exe").write_bytes(b"MZ ADMB's executable")
    before = contents(tmp_path)
    with open_in_excel(other / "gmacs.exe"):
        done = run("link", case_folder, other)
    assert (done.exit_code, contents(tmp_path)) == (2, before)


@pytest.mark.slow
def test_after_a_kill_the_same_command_works_and_clears_what_was_left(fit):
    arguments = ["eval", str(EXAMPLE), "--out", str(fit), "--pin", str(fit)]
    estimates = (fit / "gmacs.std").read_bytes()
    killed = [sys.executable, "-c", KILLED_WHILE_WRITING, *arguments]
    assert subprocess.run(killed, cwd=ROOT, capture_output=True).returncode == 9
    assert writing.is_half_written(fit)
    assert run(*arguments).exit_code == 0
    assert is_whole(fit) and is_whole(fit / "previous") and not list(fit.rglob(".*"))
    assert (fit / "previous" / "gmacs.std").read_bytes() == estimates

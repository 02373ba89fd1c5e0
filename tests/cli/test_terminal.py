"""A command prints its result and what calls for action, and no name breaks at 80 columns."""

import re
import shutil

import click
import numpy as np
import pytest
from matplotlib.figure import Figure

import gmacspy
from gmacspy.cli import gmacs, main, progress, terminal
from gmacspy.formats.detection import notes_that_matter
from gmacspy.model.defects.unmatched import not_matched
from gmacspy.tables.folder import read_summary
from tests.model.small import Small
from tests.support import ROOT, copy_case, edit, run, set_value

SMALL = ROOT / "cases" / "smbkc_2012"
LONG_NAME = "Sel_Bairdi_Fishery_Bycatch_female_class_2_block_group_2_block_1"
SLIP = "outside its bounds"


def as_terminal(monkeypatch):
    """Have output taken for a plain terminal of 80 columns."""
    for name, value in {"FORCE_COLOR": "1", "TERM": "dumb", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda self, file, **_: file.write(b"png"))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A case with a likely slip, and what its fit printed."""
    case = copy_case(SMALL, tmp_path_factory.mktemp("quiet") / "crab")
    edit(case / "smbkc.ctl", r"^  0 +-10 +10( +0 +0 +0 +1 )", r"  -11 -10 10\1")
    done = run("fit", case, "--no-hessian", "--jobs", 1)
    assert done.exit_code == 0, done.output
    return case, done.output


def test_a_fit_prints_slips_then_its_result_then_its_warnings(fitted):
    _, printed = fitted
    marks = SLIP, ": converged", "\n OFL  ", "Warning: GMACS defect matched", "Results are in"
    assert sorted(marks, key=printed.index) == list(marks)
    assert printed.count(SLIP) == 1
    assert not re.search("^(Phase|Projection|Version)|without effect|also fit", printed, re.M)


@pytest.mark.slow
@pytest.mark.parametrize("given", [".", "results/smbkc"])
def test_an_analysis_repeats_its_fits_warnings_only_with_verbose(fitted, given, tmp_path):
    case, _ = fitted
    warnings = read_summary(case / "results" / "smbkc")["warnings"]
    count = sum("without effect" not in each for each in warnings)
    command = "jitter", case / given, "--runs", 1, "--jobs", 1, "--out"
    quiet, verbose = run(*command, tmp_path / "a"), run(*command, tmp_path / "b", "--verbose")
    assert count >= 2 and f"The base fit has {count} warnings of its own" in quiet.output
    for line in [*warnings, "[1/1] ", *(["smbkc.prj\nVersion"] if given == "." else [])]:
        assert (line in quiet.output, line in verbose.output) == (False, True), line
    assert "The fit has no Hessian" in quiet.output


def test_a_base_fit_that_failed_is_said_before_and_after(tmp_path):
    case = copy_case(SMALL, tmp_path / "crab")
    set_value(case / "gmacs.dat", "calls to stop after", 0, 20)
    printed = run("per-recruit", case).output
    marks = "Warning: The fit was stopped after 20 calls", "Proxy", "The base fit failed"
    assert sorted(marks, key=printed.index) == list(marks)


def test_a_base_fit_that_is_out_of_date_is_said(fitted, tmp_path):
    case = shutil.copytree(fitted[0], tmp_path / "crab")
    set_value(case / "smbkc.prj", "gamma", 0, 2)
    printed = run("per-recruit", case / "results" / "smbkc").output
    assert "smbkc.prj changed after the run" in printed and "base fit is out of date" in printed


def test_an_analysis_always_shows_a_defect_that_is_not_matched(fitted, tmp_path):
    folder = shutil.copytree(fitted[0] / "results" / "smbkc", tmp_path / "fit")
    warning = not_matched("f35-search", None, "ends its search early")
    edit(folder / "summary.yaml", "^warnings:\n( *)- ", rf"warnings:\n\1- '{warning}'\n\1- ")
    assert f"Warning: {warning}" in run("per-recruit", folder).output


@pytest.mark.slow
@pytest.mark.parametrize("command", ["report", "safe"])
def test_writing_up_counts_the_fits_warnings(fitted, command, tmp_path):
    printed = run(command, fitted[0] / "results" / "smbkc", "--out", tmp_path).output
    assert "warnings of its own, which --verbose shows" in printed
    assert SLIP not in printed and "GMACS defect" not in printed


def test_a_version_is_mentioned_only_if_it_is_a_guess_that_matters(tmp_path):
    folder = Small(version="2.20.16").write(tmp_path)
    first, *others = notes_that_matter(gmacspy.load_case(folder))
    assert "is a guess" in first and any("with different results" in each for each in others)
    (folder / "Gmacsall.out").write_text("## GMACS Version 2.20.16; Compiled\n", encoding="utf-8")
    assert not [each for each in notes_that_matter(gmacspy.load_case(folder)) if "GMACS" in each]


def test_every_command_takes_verbose():
    def lacking(command):
        if "--verbose" not in (name for each in command.params for name in each.opts):
            yield command.name
        for inner in getattr(command, "commands", {}).values():
            yield from lacking(inner)

    assert [*lacking(main), *lacking(gmacs.main)] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    ["check .", "eval . --out e", "diagnose . --starts 1", "per-recruit .", "diff results/smbkc e"],
)
def test_80_columns_hold_the_same_words_as_a_pipe(fitted, command, monkeypatch):
    monkeypatch.chdir(fitted[0])
    run(*(["eval", ".", "--out", "e"] if "diff" in command else command.split()))
    piped = run(*command.split()).output
    as_terminal(monkeypatch)
    narrow = run(*command.split()).output
    assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, piped.splitlines()))

    def words(text):
        return set(re.sub(r"^ +\d+ \| .*|─", "", text, flags=re.M).split())

    assert words(narrow) == words(piped)


@pytest.fixture
def screen(monkeypatch, capsys):
    """Gives the lines that a terminal of 80 columns has been sent."""
    as_terminal(monkeypatch)
    terminal.begin()
    return lambda: click.unstyle(capsys.readouterr().out).splitlines()


def test_prose_breaks_at_spaces_alone(screen):
    path = "C:/stocks/" + "a-long-folder/" * 7
    terminal.say(f"On bounds         {LONG_NAME}, {LONG_NAME}2", f"Results are in {path}")
    assert [line.split() for line in screen()] == [
        ["On", "bounds"],
        [f"{LONG_NAME},"],
        [f"{LONG_NAME}2"],
        ["Results", "are", "in"],
        [path],
    ]


def test_a_command_to_copy_stays_on_one_line(screen):
    terminal.suggest("To fit it:", command := f"gmacspy fit {LONG_NAME} --gmacs-version 2.20.34")
    assert screen() == ["To fit it:", f"  {command}"]


@pytest.mark.parametrize("is_name_first", [True, False])
def test_a_wide_table_keeps_every_name_and_number_whole(screen, is_name_first):
    numbers = [f"{1000.25 + n}" for n in range(12 if is_name_first else 5)]
    heads = [f"model_{n}" for n in range(len(numbers))]
    header, row = ["Parameter", *heads], [LONG_NAME, *numbers]
    terminal.table("", *((header, [row]) if is_name_first else (header[::-1], [row[::-1]])))
    lines = screen()
    assert max(map(len, lines)) <= 80
    assert set(" ".join(lines).replace("─", "").split()) == {*header, *row}


def test_a_table_rounds_numbers_but_not_years(screen):
    terminal.table("", ("Year", "Rate", "SE"), [(np.int64(2019), np.float64(0.123456), None)])
    assert screen()[-1].split() == ["2019", "0.12346", "-"]


def test_a_long_run_shows_signs_of_life_without_verbose(screen, monkeypatch):
    with progress.counting("Runs", 3) as advance:
        advance(1, "run_1: objective 1.0")
        monkeypatch.setattr(progress, "seconds_silent", lambda: 60.0)
        advance(1, "run_2: objective 2.0")
    assert screen() == ["Runs: 2 of 3"]

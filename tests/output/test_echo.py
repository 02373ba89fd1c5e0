"""The echo files, used as gmacsr uses them."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from gmacspy.model.model import Model
from gmacspy.model.parameters.table import Kind
from gmacspy.output.echo import settings_echo
from tests.support import EXAMPLE, edit

LABEL = "# Lambda for effective sample size"


def copied_back(results, case_folder, control):
    """The case that the echoes make when they stand in for the inputs."""
    echoes = {"gmacs_files_in.dat": "gmacs.dat", control: "eag.ctl"}
    for echo, name in (echoes | {"gmacs_in.dat": "eag.dat", "gmacs_in.prj": "eag.prj"}).items():
        shutil.copyfile(results / echo, case_folder / name)
    return gmacspy.load_case(case_folder)


def test_echoes_read_as_the_same_case(example_fit, example_results, case_folder):
    case = copied_back(example_results, case_folder, "gmacs_in.ctl")
    for part in ("settings", "control", "projection"):
        assert getattr(case, part) == getattr(example_fit.case, part)
    assert gmacspy.evaluate(case, pin=example_results / "gmacs.par").objective == pytest.approx(
        example_fit.objective
    )


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["as it is", "on one line"])
def test_the_estimates_become_initial_values(layout, example_fit, example_results, case_folder):
    if layout == "on one line":
        text = (case_folder / "eag.ctl").read_text(encoding="utf-8")
        (case_folder / "eag.ctl").write_text(" ".join(re.sub("#.*", "", text).split()), "utf-8")
    results = gmacspy.evaluate(gmacspy.load_case(case_folder), pin=example_results / "gmacs.par")
    gmacspy.write_results(results, case_folder / "out")
    parameters = Model(copied_back(case_folder / "out", case_folder, "gmacs_out.ctl")).parameters
    lined = np.flatnonzero([entry.line is not None for entry in parameters.entries])
    assert set(parameters.of_kind(Kind.GEAR)) <= set(lined)
    assert parameters.start[lined] == pytest.approx(example_fit.parameters.value[lined])


def test_reweighting_finds_one_labelled_line(example_results, case_folder):
    text = (example_results / "gmacs_in.ctl").read_text(encoding="utf-8")
    assert text.count(LABEL) == 1
    copied_back(example_results, case_folder, "gmacs_in.ctl")
    edit(case_folder / "eag.ctl", f"^.*{LABEL}", f"0.25 0.5 {LABEL}")
    series = gmacspy.load_case(case_folder).control.compositions
    assert [each.sample_multiplier for each in series] == [0.25, 0.5]


@pytest.mark.parametrize(("from_pin", "line"), [(None, 33), (False, 35)])
def test_the_lines_that_gmacsr_counts_to(from_pin, line):
    settings = replace(gmacspy.load_case(EXAMPLE).settings, jitter_from_pin=from_pin)
    lines = settings_echo(settings, "## title").split("\n")
    assert lines[5] == "eag.ctl"
    assert lines[line - 1] == "1 # Calculate reference points"

"""Reports in each version's own layout."""

import re

import pytest

import gmacspy
from gmacspy.formats.results import read_outputs
from gmacspy.output.blocks import render
from gmacspy.output.gmacsall import gmacsall
from gmacspy.output.layouts import LAYOUTS, VARIABLE
from gmacspy.output.report import Report
from tests.support import reference_cases, run

_NUMBER = r"(?<![\w(.])-?(\d+\.?\d*(e[-+]?\d+)?|nan(\(ind\))?|inf)(?![\w)])|\*[-+]|\bok\b"


def words(text):
    """Each line after the times of the run, with its numbers and marks masked."""
    lines = text.partition("Stock being assessed")[2].rstrip().splitlines()
    return [re.sub(_NUMBER, "#", line).split() for line in lines]


@pytest.mark.slow
@pytest.mark.parametrize(
    "folder",
    reference_cases("versions/2.20.14_smbkc", "versions/2.20.19_snow", "field/aigkc_*_2.20.*"),
)
def test_the_input_s_layout_is_admb_s_line_for_line(folder):
    pin = next(folder.glob("*/gmacs.p[ai][rn]"))
    case = gmacspy.load_case(folder, gmacs_version=(folder / "version").read_text().strip())
    ours = render(gmacsall(Report(gmacspy.evaluate(case, pin=pin, engine="numpy"), "input")))
    assert words(ours) == words((pin.parent / "Gmacsall.out").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_the_flag_overrules_the_variable_and_the_default_stays(case_folder, monkeypatch):
    def report(*flags):
        out = case_folder / "out"
        assert run("eval", case_folder, "--out", out, *flags).exit_code == 0
        return (out / "Gmacsall.out").read_text(encoding="utf-8")

    assert "Sample_size_multipliers" not in report("--report-layout", "2.20.14")
    assert "Growth_data" in report()
    monkeypatch.setenv(VARIABLE, "2.20.21")
    assert "Growth_data" not in report()
    assert "# theta[1]" in (case_folder / "out" / "gmacs.par").read_text(encoding="utf-8")
    assert "Growth_data" in report("--report-layout", "input")


@pytest.mark.parametrize("name", ["2.01.M.10", "2.20.13", "newest"])
def test_a_layout_that_is_not_written_is_refused(name, case_folder, monkeypatch):
    result = run("eval", case_folder, "--report-layout", name)
    assert result.exit_code == 2
    assert "from 2.20.14" in result.output
    monkeypatch.setenv(VARIABLE, name)
    assert f"{VARIABLE} must be" in run("eval", case_folder).output


@pytest.mark.slow
@pytest.mark.parametrize("name", ["2.20.14", "2.20.21", list(LAYOUTS)[-1]])
def test_every_layout_holds_the_same_results(name, example_results, tmp_path):
    gmacspy.write_results(gmacspy.open_results(example_results), tmp_path, report_layout=name)
    assert run("diff", example_results, tmp_path).exit_code == 0
    assert len(read_outputs(tmp_path).indices)
    assert gmacspy.open_results(tmp_path).status == "converged"

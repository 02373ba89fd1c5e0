"""A run beside the inputs names their version, and equal results are claimed only where true."""

import re

import pytest

import gmacspy
from gmacspy.output.blocks import render
from gmacspy.output.gmacsall import gmacsall
from gmacspy.output.report import Report
from tests.model.small import Small
from tests.support import copy_case, reference_cases


def beside(folder, title, name="Gmacsall.out"):
    Small(version="2.20.21").write(folder)
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(f"{title}\r\n\r\n", encoding="utf-8")
    return gmacspy.load_case(folder)


@pytest.mark.parametrize("name", ["Gmacsall.out", "gmacs_files_in.dat", "admb/GMACSALL.OUT"])
@pytest.mark.parametrize("number", ["2.20.21", "2.20.21a"])
def test_the_version_is_that_of_admb_s_header(name, number, tmp_path):
    case = beside(tmp_path, f"## GMACS Version {number}; ** AEP **; Compiled 2025-02-15", name)
    assert case.version.name == "2.20.21"
    assert f"GMACS {number} is taken from the header of the ADMB run in" in case.notes[0]
    assert gmacspy.load_case(tmp_path, gmacs_version="2.20.22").version.name == "2.20.22"


def test_it_stays_once_gmacspy_has_written_over_that_run(tmp_path):
    case = beside(tmp_path, "## GMACS Version 2.20.21; ** gmacspy-1 **; Run 2026-01-01")
    assert case.version.name == "2.20.21"
    assert "of the earlier run" in case.notes[0]


@pytest.mark.parametrize(
    ("number", "reason"),
    [("2.20.34", "do not fit"), ("2.20.06", "development"), ("9.1", "does not know")],
)
def test_a_header_that_can_t_be_followed_is_reported(number, reason, tmp_path):
    case = beside(tmp_path, f"## GMACS Version {number}; ** AEP **")
    assert case.version.name == "2.20.26"
    assert reason in case.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("field/aigkc_eag_2.20.21", "field/snow_2.01.H"))
def test_versions_said_to_be_alike_write_the_same_report(folder, tmp_path):
    def report(case):
        text = render(gmacsall(Report(gmacspy.evaluate(case, engine="numpy"))))
        return text.partition("Stock being assessed")[2]

    case = gmacspy.load_case(copy_case(folder, tmp_path))
    own = report(case)
    for note in (each for each in case.notes if "also fit" in each):
        oldest = re.search(r"GMACS (\S+?),", note)[1]
        other = report(gmacspy.load_case(tmp_path, gmacs_version=oldest))
        is_same = other == own
        assert is_same or "different results" in note, note
        assert not (is_same and "summary" in note), note

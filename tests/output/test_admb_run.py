"""Our files beside a stored run of ADMB GMACS on the example, which needs no reference cases."""

import re

import numpy as np
import pytest

import gmacspy
from gmacspy.formats.results import read_outputs
from tests.output.test_gmacs_files import FIRST_LINES, assert_same_lines, lines_of
from tests.support import EXAMPLE, ROOT, run

ADMB = ROOT / "tests" / "admb"


@pytest.fixture(scope="module")
def at_admb_s_estimates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evaluated")
    results = gmacspy.evaluate(gmacspy.load_case(EXAMPLE), pin=ADMB / "gmacs.par")
    gmacspy.write_results(results, folder)
    return folder


@pytest.mark.parametrize("name", FIRST_LINES)
def test_every_stored_line(name, at_admb_s_estimates):
    ours, theirs = lines_of(at_admb_s_estimates / name), []
    for line in lines_of(ADMB / name):
        cut = re.fullmatch(r"\.\.\. (\d+) lines", line)
        theirs += ours[len(theirs) :][: int(cut[1])] if cut else [line]
    assert_same_lines(name, ours[FIRST_LINES[name] :], theirs[FIRST_LINES[name] :])


def test_a_fit_has_admb_s_estimates_and_standard_errors(example_results):
    ours, theirs = (read_outputs(each / "gmacs.std").std_file for each in (example_results, ADMB))
    assert ours["admb_name"].tolist() == theirs["admb_name"].tolist()
    assert np.isfinite(theirs["standard_error"]).sum() > 600
    assert ours["standard_error"] == pytest.approx(theirs["standard_error"], rel=1e-3, nan_ok=True)
    for name in ("gmacs.par", "gmacs.std"):
        assert run("diff", example_results / name, ADMB / name).exit_code == 0


def test_a_fit_has_admb_s_correlations(example_results):
    ours, theirs = (
        read_outputs(each / "gmacs.cor").correlations for each in (example_results, ADMB)
    )
    assert ours[:40, :40] == pytest.approx(theirs, abs=2e-4)


def test_the_report_has_admb_s_error_of_the_ofl(example_results):
    ours, theirs = (
        np.array(re.search(r"OFL\(tot\) +: +(\S+) +(\S+)", text).groups(), dtype=float)
        for text in ((each / "Gmacsall.out").read_text("utf-8") for each in (example_results, ADMB))
    )
    assert ours == pytest.approx(theirs, rel=1e-4)

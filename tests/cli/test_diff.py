import json
import re
import shutil

import pytest

import gmacspy
from tests.support import edit, reference_cases, run, set_value


@pytest.fixture
def copy(example_results, tmp_path):
    return shutil.copytree(example_results, tmp_path / "copy")


def move(path, before, share=1.01):
    """Scale the number that follows a pattern."""
    text = path.read_text(encoding="utf-8")
    found = re.search(rf"{before}\s*(-?\d+\.\d+)", text, re.MULTILINE)
    moved = f"{float(found[found.lastindex]) * share:.8f}"
    start, end = found.span(found.lastindex)
    path.write_text(text[:start] + moved + text[end:], encoding="utf-8")


def diff(*arguments):
    result = run("diff", *arguments, "--json")
    found = json.loads(result.stdout)
    assert result.exit_code == (not found["agree"])
    return found


def test_a_copy_agrees(example_results, copy):
    result = run("diff", example_results, copy)
    assert result.exit_code == 0 and result.output.startswith("The results agree")


@pytest.mark.parametrize(
    ("file", "before", "name"),
    [
        ("Gmacsall.out", r"^Total:", "likelihood Total"),
        ("Gmacsall.out", r"^Index_data: \S+", "likelihood Index_data"),
        ("Gmacsall.out", r"Log\(R0\):", "Log(R0)"),
        ("Gmacsall.out", r"^OFL\(tot\) :", "OFL"),
        ("Gmacsall.out", r"^BMSY : \S+", "BMSY, standard error"),
        ("Gmacsall.out", r"^Summary: dataframe\n.*\n1960", "SSB 1960"),
        ("Gmacsall.out", r"^Index_fit.*\n.*\n(\S+ ){13}", "index Pot_Fishery 1995"),
        ("Gmacsall.out", r"^N\(total\).*\n.*\n1960", "N(total) 1960, size class 1"),
        ("gmacs.par", r"log_fbar\[1\]:", "Log_fbar_Pot_Fishery in gmacs.par"),
    ],
)
def test_one_value_moved_by_a_hundredth_is_named(file, before, name, example_results, copy):
    move(copy / file, before)
    result = run("diff", example_results, copy)
    assert result.exit_code == 1 and "differ: 1 of" in result.output and name in result.output
    assert diff(example_results, copy, "--rtol", 0.02)["agree"]
    assert diff(example_results, copy, "--atol", 1e3)["agree"]


def test_a_parameter_is_measured_in_standard_errors(example_fit, example_results, copy):
    move(copy / "Gmacsall.out", r"Log\(R0\):")
    move(copy / "gmacs.par", r"T_pars_est\[1\]:")
    (found,) = diff(example_results, copy)["differences"]
    value, error = (each[0] for each in example_fit.parameters)
    assert found["standard_errors"] == pytest.approx(0.01 * value / error, rel=1e-5)


def test_a_large_likelihood_gets_no_more_room(example_results, copy):
    move(copy / "Gmacsall.out", "^Total:", 1.0001)
    assert not diff(example_results, copy)["agree"]


def test_a_value_that_is_not_a_number_differs(example_results, copy):
    edit(copy / "Gmacsall.out", r"^Total: .*", "Total: -nan(ind)")
    (found,) = diff(example_results, copy)["differences"]
    assert (found["name"], found["b"]) == ("likelihood Total", None)


def test_single_files(example_results, copy):
    for name in ("Gmacsall.out", "gmacs.par", "gmacs.std", "gmacs.cor"):
        assert diff(example_results, copy / name)["compared"] > 100
    move(copy / "gmacs.par", r"log_fbar\[1\]:")
    (found,) = diff(example_results / "gmacs.par", copy / "gmacs.par")["differences"]
    assert found["name"] == "log_fbar[1] in gmacs.par"


def test_other_years_are_reported(example_results, case_folder):
    set_value(case_folder / "gmacs.dat", "peel", 0, 2)
    gmacspy.write_results(gmacspy.evaluate(gmacspy.load_case(case_folder)), case_folder / "out")
    found = diff(example_results, case_folder / "out")
    assert found["unmatched"][0] == "Years only in A: 2020-2021"
    assert "Parameters only in A: Log_fdev_" in found["unmatched"][1]
    assert found["uncomputed"] > 0 and not found["agree"]


def test_bad_input(example_results, tmp_path):
    par, std = example_results / "gmacs.par", example_results / "gmacs.std"
    for arguments, message in (
        ((example_results, tmp_path / "absent"), "there is no folder or file"),
        ((par, std), "nothing of the same kind"),
        ((par, par, "--rtol", "nan"), "0 or more"),
    ):
        result = run("diff", *arguments)
        assert result.exit_code == 2 and message in result.output


@pytest.mark.parametrize(
    "case", reference_cases("versions/*_aigkc_wag", "versions/2.20.1[46]*", "versions/*31_tanner")
)
def test_older_versions_agree_under_their_own_labels(case, tmp_path):
    (pin,) = case.glob("*/gmacs.p[ia][nr]")
    version = (case / "version").read_text(encoding="utf-8").strip()
    results = gmacspy.evaluate(gmacspy.load_case(case, gmacs_version=version), pin=pin)
    gmacspy.write_results(results, tmp_path)
    found = diff(pin.parent, tmp_path)
    assert found["agree"] and bool(found["notes"]) == ("tanner" not in case.name)

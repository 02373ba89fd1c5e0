import json
import re
import shutil
from dataclasses import replace

import pytest

import gmacspy
from tests.model.small import Small, line, mortality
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_single_files(example_results, copy):
    for name in ("Gmacsall.out", "gmacs.par", "gmacs.std", "gmacs.cor"):
        assert diff(example_results, copy / name)["compared"] > 100
    move(copy / "gmacs.par", r"log_fbar\[1\]:")
    (found,) = diff(example_results / "gmacs.par", copy / "gmacs.par")["differences"]
    assert found["name"] == "log_fbar[1] in gmacs.par"


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", reference_cases("versions/*_aigkc_wag", "versions/2.20.1[46]*", "versions/*31_tanner")
)
def test_older_versions_agree_under_their_own_labels(case, tmp_path):
    (pin,) = case.glob("*/gmacs.p[ia][nr]")
    version = (case / "version").read_text(encoding="utf-8").strip()
    results = gmacspy.evaluate(gmacspy.load_case(case, gmacs_version=version), pin=pin)
    gmacspy.write_results(results, tmp_path)
    assert diff(pin.parent, tmp_path)["agree"]


def written(case, folder, **options):
    gmacspy.write_results(gmacspy.evaluate(case, **options), folder)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("has_inputs", [True, False])
@pytest.mark.parametrize(
    "case", reference_cases("disagreeing/fished_start_labels", "disagreeing/walk_q1_with_M")
)
def test_labels_that_slip_do_not_mislead(case, has_inputs, tmp_path):
    """Repaired labels differ from ADMB's the most."""
    loaded = gmacspy.load_case(case, gmacs_version="2.20.32b", repairs="shifted-labels")
    ours, theirs = written(loaded, tmp_path / "b", pin=case / "probe/gmacs.pin"), case / "probe"
    if not has_inputs:
        theirs = shutil.copytree(theirs, tmp_path / "a")
    assert diff(theirs, ours)["agree"]


def test_parameters_of_two_models_go_by_their_true_names(tmp_path):
    """After a size break in M, GMACS gives each parameter the next one's label."""
    stocks = {"a": Small(), "b": Small(natural=[mortality(line(0.2), line(0.2), breaks=(3,))])}
    found = diff(
        *(written(s.model(tmp_path / n).case, tmp_path / n / "o") for n, s in stocks.items())
    )
    assert found["unmatched"] == ["Parameters only in B: M_male_mature_from_class_3"]
    names = [each["name"] for each in found["differences"] if each["section"] == "Parameters"]
    assert names == ["Total in gmacs.par"]


def test_derived_quantities_go_by_year(tmp_path):
    """Each run's log of recruits is its year, with 0.5 more for females."""

    def listing(name, years):
        rows = [("ParsOut", year) for year in years]
        rows += [("sd_log_recruits", year + sex) for sex in (0, 0.5) for year in years]
        rows += [("sd_log_ssb", year) for year in years]
        lines = [f"{n} {label} {value} 0.1" for n, (label, value) in enumerate(rows, 1)]
        return "\n".join(["index name value std.dev", *lines]), tmp_path / name / "gmacs.std"

    case = Small(sexes=2).model(tmp_path).case
    for name, peel in (("a", 0), ("b", 2)):
        written(replace(case, settings=replace(case.settings, peel=peel)), tmp_path / name)
        text, file = listing(name, range(2001, 2011 - peel))
        file.write_text(text, encoding="utf-8")
    bare = diff(tmp_path / "a/gmacs.std", tmp_path / "b/gmacs.std")
    assert (bare["compared"], bare["differing"]) == (2 * 3 * 8, 0)
    names = [each["name"] for each in diff(tmp_path / "a", tmp_path / "b")["differences"]]
    assert names and not [name for name in names if "gmacs.std" in name]


def test_repairs_are_named(case_folder):
    case = gmacspy.load_case(case_folder)
    a, b = written(case, case_folder / "a"), written(case.repaired("all"), case_folder / "b")
    found = diff(a, b / "Gmacsall.out")
    assert found["notes"][0] == "B has repairs that A has not: all."
    assert found["a"]["repairs"] == [] and "ofl-catch-equation" in found["b"]["repairs"]
    assert "OFL" in [each["name"] for each in found["differences"]]

"""A fit says whether it agrees with the finished run that lies beside its inputs."""

import re
import shutil

import pytest

import gmacspy
from gmacspy.runs.compare.beside import agreement
from tests.support import ROOT, copy_case, reference_cases, run

pytestmark = pytest.mark.slow
ST_MATTHEW = ROOT / "cases" / "smbkc_2012"


def with_run(results, inputs, folder):
    """The inputs, with only the files that ADMB would have left among them."""
    gmacspy.write_results(results, folder / "whole")
    copy_case(inputs, folder)
    for name in ("Gmacsall.out", "gmacs.par"):
        shutil.copy(folder / "whole" / name, folder)
    return folder


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    results = gmacspy.fit(gmacspy.load_case(ST_MATTHEW), starts=1, hessian=False)
    return with_run(results, ST_MATTHEW, tmp_path_factory.mktemp("finished"))


@pytest.fixture
def folder(finished, tmp_path):
    return copy_case(finished, tmp_path / "case")


def last_words(folder, *options):
    done = run("fit", folder, "--no-hessian", "--out", folder.parent / "fit", *options)
    assert done.exit_code == 0
    assert ("Warning: This fit" in done.output) == ("This fit differs" in done.output)
    return " ".join(done.output.partition("This fit ")[2].split())


def test_the_same_inputs_agree(folder):
    assert last_words(folder).endswith("in objective and OFL.")


def test_nothing_is_said_without_a_run(folder):
    (folder / "Gmacsall.out").unlink()
    assert last_words(folder) == ""


def test_changed_data_are_named(folder):
    """The survey from 2008 on is 40% higher, which takes the OFL from 2.24 to 2.60."""
    file = folder / "smbkc.dat"
    lines = file.read_text(encoding="utf-8").splitlines()
    for number in range(149, 190):
        values = lines[number].split()
        if values[:1] == ["1"] and int(values[1]) > 2007:
            lines[number] = " ".join([*values[:6], str(float(values[6]) * 1.4), *values[7:]])
    file.write_text("\n".join(lines), encoding="utf-8")
    said = last_words(folder)
    assert said.startswith("differs from the run in")
    assert float(re.search(r"an OFL of ([\d.]+\d)", said)[1]) == pytest.approx(2.24, abs=0.005)
    assert "The inputs have changed since that run" in said
    assert "smbkc.dat" in said


def test_a_changed_projection_file_is_named(folder):
    case = gmacspy.load_case(folder)
    fit = gmacspy.fit(gmacspy.edit(case, set={"projection.rule.gamma": 0.5}), hessian=False)
    assert "The projection file has changed" in agreement(fit, folder).sentences[1]


def test_a_changed_fixed_value_is_not_taken_for_another_optimum(folder):
    case = gmacspy.edit(gmacspy.load_case(folder), fix={"M_base_male_mature": 0.25})
    agrees, (_, reason) = agreement(gmacspy.fit(case, hessian=False), folder)
    assert not agrees
    assert "M_base_male_mature is fixed at 0.25, and was 0.18" in reason


def test_a_run_that_is_no_fit_is_called_so(tmp_path):
    folder = with_run(gmacspy.evaluate(gmacspy.load_case(ST_MATTHEW)), ST_MATTHEW, tmp_path / "c")
    assert last_words(folder).endswith("that run was one evaluation, and not a fit.")


def test_an_unreadable_run_does_not_stop_the_fit(folder):
    (folder / "Gmacsall.out").write_text("cut short", encoding="utf-8")
    (folder / "gmacs.par").unlink()
    done = run("fit", folder, "--no-hessian", "--out", folder.parent / "fit")
    assert (done.exit_code, "was not compared" in " ".join(done.output.split())) == (0, True)


def test_another_optimum_comes_with_the_pin_that_stays_there(example_fit, case_folder, tmp_path):
    """With the molt curve upside down, a descent ends far above the best optimum."""
    values = example_fit.parameters.value.copy()
    values[["molt_probability_cv" in n.lower() for n in example_fit.parameter_names]] = -0.09
    (tmp_path / "pin").write_text(" ".join(map(repr, values.tolist())), encoding="utf-8")
    higher = gmacspy.fit(example_fit.case, pin=tmp_path / "pin", hessian=False)
    folder = with_run(higher, case_folder, tmp_path / "run")
    _, (_, reason) = agreement(example_fit, folder)
    assert "another optimum" in reason
    assert reason.endswith(f"lower. To stay at that run's, use --pin {folder / 'gmacs.par'}")
    assert last_words(folder, "--pin", folder / "gmacs.par").startswith("agrees")


@pytest.mark.parametrize("case", reference_cases("assessments/smbkc"))
def test_admb_s_run_agrees_until_a_defect_is_repaired(case, tmp_path):
    folder = copy_case(case, tmp_path / "case")
    copy_case(case / "admb", folder / "admb")
    assert last_words(folder).startswith("agrees with ADMB's run in")
    said = last_words(folder, "--repair", "all")
    assert "an OFL of 129.46" in said
    assert "This fit repairs defects of GMACS that that run has: all" in said

"""Detecting a case's version from its values."""

import csv
from dataclasses import fields, replace

import pytest

import gmacspy
from gmacspy.results.results import run_of
from gmacspy.spec import differences
from gmacspy.spec.versions import VERSIONS, Behaviour
from tests.model.small import Small
from tests.support import edit, reference_cases

GMACS_2 = {name: each for name, each in VERSIONS.items() if not each.layout.outlined}
BLOCK_GROUPS = [name for name, each in GMACS_2.items() if each.layout.control.block_groups]


def assert_detected(folder, version):
    """The same model is read, and the version is either chosen or named in a note."""
    found, named = gmacspy.load_case(folder), gmacspy.load_case(folder, gmacs_version=version)
    assert replace(found, version=named.version) == named
    assert found.version == named.version or f" {version}," in " ".join(found.notes)


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("versions/*"))
def test_each_reference_case_is_read_in_its_own_layout(folder):
    assert_detected(folder, folder.name.partition("_")[0])


@pytest.mark.slow
@pytest.mark.parametrize("version", BLOCK_GROUPS)
def test_each_version_of_the_small_stock_is_detected(version, tmp_path):
    assert_detected(Small(version=version).write(tmp_path), version)


def test_versions_that_would_differ_are_named_with_the_reason(tmp_path):
    case = gmacspy.load_case(Small(version="2.20.29", sexes=2).write(tmp_path))
    assert case.version.name == "2.20.31a"
    assert case.notes == (
        "The files also fit GMACS 2.20.30, 2.20.31, with the same results.",
        "The files also fit GMACS 2.20.29, with different results (recruitment's residuals); "
        "--gmacs-version picks one.",
    )


def test_every_switch_of_behaviour_says_when_it_matters():
    switches = {each.name for each in fields(Behaviour)}
    assert switches - set(differences.EFFECTS) == set()


def test_the_error_is_that_of_the_layout_that_reads_furthest(tmp_path):
    folder = Small(version="2.20.14").write(tmp_path)
    line = edit(folder / "s.ctl", "^1 0.8 1.2$", "1 x 1.2")
    with pytest.raises(gmacspy.InputError, match=rf"s\.ctl, line {line}:.*lambda.*not x"):
        gmacspy.load_case(folder)


def test_an_unknown_version_is_refused_with_the_known_ones(case_folder):
    with pytest.raises(gmacspy.InputError, match=r"2\.20\.99 is not supported.*2\.20\.45b"):
        gmacspy.load_case(case_folder, gmacs_version="2.20.99")


@pytest.mark.parametrize("folder", reference_cases("versions/2.01_*"))
def test_the_2022_report_s_listing_gives_its_table_d1(folder):
    results = gmacspy.fit(gmacspy.load_case(folder), hessian=False, starts=1)
    parts = run_of(results).evaluation
    assert parts.compositions.by_series == pytest.approx([278.4738, 494.6160], abs=1e-4)
    assert 4 * parts.catches.by_series[0] == pytest.approx(-411.6809, abs=1e-4)
    assert results.likelihoods["tagging"] == pytest.approx(2700.9531, abs=1e-4)
    found = [results.management[name].value for name in ("b_msy", "ofl")]
    assert found == pytest.approx([6713.2, 2989.7], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("versions/2.20.37_*", "versions/2.20.40_*"))
def test_the_cases_without_answers_fit(folder):
    assert gmacspy.fit(gmacspy.load_case(folder), hessian=False, starts=1).status == "converged"


@pytest.mark.parametrize("folder", reference_cases("field/tanner_2.20.37"))
def test_tanner_crab_has_the_values_that_its_author_posted(folder):
    with (folder / "admb" / "posted.csv").open(encoding="utf-8") as file:
        posted = {row["quantity"]: float(row["value"]) for row in csv.DictReader(file)}
    case = gmacspy.load_case(folder, gmacs_version="2.20.37")
    results = gmacspy.evaluate(case, pin=folder / "admb" / "gmacs.par")
    parts, advice = results.likelihoods, results.management
    ours = {
        "Total": results.objective,
        "Catch_data": parts["catch"],
        "Index_data": parts["index"],
        "Size_data": parts["size"],
        "Stock_recruitment": parts["stock_recruitment"],
        "Growth_data": parts["growth"],
        "MMO_data": parts["maturity_ogives"],
        "Bmsy": advice["b_msy"].value,
        "spr_cofl": advice["ofl"].value,
        "spr_cofl_ret": advice["retained_ofl"].value,
    }
    assert ours == pytest.approx({name: posted[name] for name in ours}, rel=1e-6)

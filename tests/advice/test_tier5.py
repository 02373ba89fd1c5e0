"""Tier 5, with means worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from gmacspy.errors import InputError
from gmacspy.tables.folder import read_summary
from tests.advice.test_tier4 import SURVEY, written
from tests.support import reference_cases, run

SOURCES = (
    "year,retained,other_crab,groundfish\n1992,,,6\n1993,30,,4\n1994,40,10,2\n1995,155,8,2\n"
    "1996,150,1,2\n1997,80,1,1\n1998,15,10,11\n"
)
COLUMNS = "retained", "other_crab", "groundfish"


def ofl(advice):
    return advice.summary["management"]["ofl"]["value"]


def test_tier_5_and_a_report_without_a_fit(tmp_path):
    text = "year,kept,lost\n1990/91,500,0\n1991/92,10,2\n1992/93,NA,1\n1993/94,20,4\n"
    options = "--reference-years", 1991, 1993, "--column", "kept", "--column", "lost"
    done = run("tier5", written(tmp_path, text, "catch.csv"), *options)
    assert "no catch for 1992" in done.output
    advice = read_summary(tmp_path / "results" / "tier5")["management"]
    assert advice["ofl"] == {"value": 18, "standard_error": pytest.approx(6)}
    assert advice["abc"]["value"] == 13.5
    assert run("tier4", written(tmp_path, SURVEY), "--m", 0.2).exit_code == 0
    assert run("report", tmp_path / "results").exit_code == 0
    page = (tmp_path / "results" / "report" / "index.html").read_text(encoding="utf-8")
    assert "<h2>Tier 4 advice" in page and "The OFL is 18, the mean catch" in page


@pytest.mark.parametrize(("ratio", "expected"), [(0, 470 / 6 + 6 + 4), (0.05, 92.25)])
def test_each_source_over_its_own_years(tmp_path, ratio, expected):
    options = ["--discard-ratio", ratio, "--weight-unit", "t", "--out", tmp_path / "out"]
    for source, first in zip(COLUMNS, (1993, 1994, 1992), strict=True):
        options += ["--source-years", source, first, 1998]
    done = run("tier5", written(tmp_path, SOURCES, "catch.csv"), *options)
    assert "Warning" not in done.output
    assert read_summary(tmp_path / "out")["management"]["ofl"]["value"] == pytest.approx(expected)


def test_sources_share_their_years_by_default_and_it_says_what_that_leaves_out(tmp_path):
    advice = gmacspy.tier5(written(tmp_path, SOURCES), columns=COLUMNS)
    assert ofl(advice) == pytest.approx(97.6)
    assert "1992-1993" in advice.warnings[0] and "--source-years" in advice.warnings[0]
    alone = gmacspy.tier5(written(tmp_path, SOURCES), source_years={"groundfish": (1992, 1998)})
    assert "without retained, other_crab" in alone.warnings[0]


def test_a_row_for_each_source_and_several_periods(tmp_path):
    text = (
        "year,fishery,gear,mortality\n1993,retained,pot,30\n1990,retained,pot,10\n"
        "1991,retained,pot,20\n1991,groundfish,pot,1\n1991,groundfish,trawl,2\n"
        "1993,groundfish,pot,5\n"
    )
    periods = np.array([[1990, 1991], [1993, 1993]])
    advice = gmacspy.tier5(written(tmp_path, text), reference_years=periods, discard_ratio=0.5)
    assert ofl(advice) == pytest.approx(1.5 * 20 + 8 / 3)
    assert advice.warnings == ["survey.csv has no row of groundfish in 1990: taken as 0."]
    error = np.std([15, 33, 50], ddof=1) / 3**0.5
    assert advice.summary["management"]["ofl"]["standard_error"] == pytest.approx(error)


def test_units_are_applied_and_its_own_output_is_read(tmp_path):
    text = "season,catch,unit\n1991/92,10,t\n1992/93,20000,kg\n1993/94,30,t\n"
    advice = gmacspy.tier5(written(tmp_path, text), buffer=np.float32(0.5))
    advice.write(tmp_path / "out")
    again = gmacspy.tier5(tmp_path / "out" / "catch.csv", weight_unit="kg")
    assert (ofl(advice), advice.summary["weight_unit"], ofl(again)) == (20, "t", 20000)


def test_a_slip_is_named_by_its_row(tmp_path):
    text = "year,catch\n1991,10\n1992,12\n1993,11000\n1994,9\n"
    assert "row 4, column catch" in gmacspy.tier5(written(tmp_path, text)).warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("year,catch\n1991,1e308\n1992,1.5e308\n", {}, "row 2, column catch"),
        ("year,catch\n1991,1\n1991/92,2\n", {}, "comes twice"),
        ("year,catch,total_catch\n1991,1,2\n", {}, "choose with --column"),
        ("year,fishery,catch\n1991,a,1\n1991,b,2\n1991,Total,3\n1992,a,1\n", {}, "count twice"),
        ("year,kept,total\n1991,1,2\n", {"columns": ["kept", "total"]}, "count them twice"),
        ("year,total_catch\n1991,1\n", {"discard_ratio": 0.1}, "--retained"),
        ("year,a,b\n1991,1,2\n", {"columns": ["a", "b"], "discard_ratio": 0.1}, "--retained"),
        ("year,catch\n1991,1\n", {"source_years": {"trawl": (1991, 1991)}}, "not one of"),
        ("year,catch\n1991,1\n", {"reference_years": (1991, 1992)}, "from 1991 to 1991"),
    ],
)
def test_bad_input_is_refused(tmp_path, text, options, cause):
    with pytest.raises(InputError, match=cause):
        gmacspy.tier5(written(tmp_path, text), **options)


@pytest.mark.slow
def test_a_run_in_any_form_gives_the_same_advice(example_fit, example_results):
    forms = example_fit, example_results, example_results / "Gmacsall.out"
    first, *others = (gmacspy.tier5(form, reference_years=(1991, 1995)) for form in forms)
    assert [ofl(each) for each in others] == pytest.approx([ofl(first)] * 2)
    assert all(each.warnings == first.warnings for each in others)


@pytest.mark.slow
def test_a_peel_and_its_repairs_are_stated(example_fit):
    case = example_fit.case.repaired(["ofl-catch-equation"])
    peel = gmacspy.evaluate(replace(case, settings=replace(case.settings, peel=2)))
    for advice in (
        gmacspy.tier5(peel),
        gmacspy.tier4(peel, m=0.2, index=2),
        gmacspy.tac(peel, strategy="golden-king-east"),
    ):
        said = " ".join(advice.warnings)
        assert "retrospective peel" in said and "ofl-catch-equation" in said


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/nsrkc"))
def test_weights_that_may_be_pounds_are_doubted(case):
    assert any("in pounds" in each for each in gmacspy.tier5(case / "admb").warnings)

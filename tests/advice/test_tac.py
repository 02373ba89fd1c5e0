"""What `tac` applies a strategy to: a run on either scale, or a table of males at size."""

import numpy as np
import pytest

import gmacspy
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.management.history import PastYears
from gmacspy.management.survey_scale import SurveyScale
from gmacspy.results.results import run_of
from tests.advice.test_tier4 import written
from tests.support import ROOT, reference_cases, run

SMBKC = ROOT / "cases" / "smbkc_2012"
BASE = {"base_years": (1982, 2011)}


@pytest.fixture(scope="module")
def st_matthew():
    return gmacspy.evaluate(gmacspy.load_case(SMBKC))


def of_table(tmp_path, text, **options):
    figures = {"mean_weight": 4, "base_mature_males": 3}
    path = written(tmp_path, text)
    return gmacspy.tac(path, strategy="golden-king-east", figures=figures, **options)


def test_the_survey_s_scale_gives_the_model_s_own_prediction_of_the_survey(st_matthew):
    model, state = run_of(st_matthew).model, run_of(st_matthew).evaluation.state
    survey, indices = SurveyScale(model), st_matthew.tables["indices"]
    assert survey.names == ["Trawl_survey"]
    seen = (PastYears(model).numbers(PLAIN, state) * survey(state)).sum(axis=(1, 2))
    assert seen == pytest.approx(indices["predicted"][indices["fleet"] == "Trawl_survey"])


def test_a_projection_takes_the_same_tac_on_either_scale(st_matthew):
    tacs = []
    for scale in ("survey", "population"):
        options = {"figures": BASE | {"threshold": 0}, "scale": scale}
        tac = gmacspy.tac(st_matthew, strategy="st-matthew", **options).summary["tac"]
        projection = gmacspy.project(
            st_matthew, state_strategies=["st-matthew"], draws=0, last_year=2013, **options
        )
        rows = projection.tables["projection"].rows
        (first,) = (row for row in rows if (row["name"], row["year"]) == ("st-matthew", 2012))
        assert first["tac_median"] == pytest.approx(tac["tac_million_lb"])
        tacs.append(tac["tac_million_lb"])
    assert tacs[0] != pytest.approx(tacs[1], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/bbrkc"))
def test_bristol_bay_is_on_the_survey_s_scale_as_in_gmacsr(case, tmp_path):
    done = run("tac", case / "admb", "--strategy", "bristol-bay", "--out", tmp_path)
    said = " ".join(done.output.split())
    assert "a TAC of 5.905 million lb" in said and "selectivity of NMFS_Trawl" in said
    assert "The State applies its rule to its own estimates" in said
    whole = gmacspy.tac(case / "admb", strategy="bristol-bay", scale="population")
    assert whole.summary["tac"]["tac_million_lb"] == pytest.approx(8.35, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/snow"))
def test_snow_crab_s_survey_is_two_fleets_in_turn(case):
    results = gmacspy.open_results(case / "admb")
    advice, indices = gmacspy.tac(results, strategy="snow"), results.tables["indices"]
    assert advice.summary["survey"] == ["NMFS_Trawl_1982", "NMFS_Trawl_1989"]
    for sex in ("male", "female"):
        is_own = indices["sex"] == sex
        ours = advice.tables["tac"][f"mature_{sex}_biomass"][indices["year"][is_own] - 1982]
        assert 0.45359237 * ours == pytest.approx(indices["predicted"][is_own], rel=1e-6)


@pytest.mark.slow
def test_a_run_in_any_form_gives_the_same_tac(example_fit, example_results):
    forms = example_fit, example_results, example_results / "Gmacsall.out"
    figures = {"rate": np.float64(0.1)}
    first, *others = (gmacspy.tac(x, strategy="golden-king-east", figures=figures) for x in forms)
    assert first.summary["scale"] == "population"
    for each in others:
        assert each.summary["tac"] == pytest.approx(first.summary["tac"], rel=1e-6)


@pytest.mark.slow
def test_a_survey_that_can_t_serve_is_refused(st_matthew, example_fit):
    for survey, cause in [(["Dredge"], "not one of"), (["Trawl_survey", "Pot_survey"], "shares")]:
        with pytest.raises(InputError, match=cause):
            gmacspy.tac(st_matthew, strategy="st-matthew", survey=survey)
    with pytest.raises(InputError, match="has no survey"):
        gmacspy.tac(example_fit, strategy="golden-king-east", scale="survey")


@pytest.mark.parametrize(
    "text",
    [
        "year,118,138,158\n2000,2,2,2\n2001,1,1,1\n",
        "year,118,138,158\n2001/02,1,1,1\n2000/01,2,2,2\n",
        '"","year","X118","X138","X158"\n"1",2000,2,2,2\n"2",2001,1,1,1\n',
        "year,158,138,118,total,unit\n2000,2,2,2,6,millions\n2001,1e3,1e3,1e3,3e3,thousands\n",
    ],
)
def test_tables_as_authors_keep_them(tmp_path, text):
    assert of_table(tmp_path, text).summary["tac"]["tac_million_lb"] == pytest.approx(1.8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,118,138,138\n2000,1,1,1\n", "each named '138'"),
        ("year,X118,X138,X138.1\n2000,1,1,1\n", "the same size"),
        ("year,118,138,158+\n2000,1,1,1\n", "not a class's mid-size"),
        ("year,,138,158\n2000,1,1,1\n", "column 2 holds numbers"),
        ("year,118,138\n2000,1,1\n2000,1,1\n", "comes twice"),
        ("year,118,138\n2000,1,\n", "row 2, column 138"),
        ("year,118,138\n2000,1,1e308\n", "row 2, column 138"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        of_table(tmp_path, text)


def test_a_row_in_another_unit_is_named_once(tmp_path):
    text = "year,118,138\n2000,1,1\n2001,1,1\n2002,1,1\n2003,1000,1000\n"
    (warning,) = of_table(tmp_path, text).warnings
    assert "row 5" in warning and "1,000 times" in warning


def test_the_list_of_figures_fits_a_terminal():
    lines = run("tac", "--list").output.splitlines()
    assert max(map(len, lines)) <= 80
    assert any(line.split()[:1] == ["steps=14.5,34.75,55"] for line in lines)

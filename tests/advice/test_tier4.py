import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import gmacspy
from gmacspy.errors import InputError
from gmacspy.management.smoothing import smooth
from gmacspy.tables.folder import read_summary
from tests.support import EXAMPLE, records, reference_cases, run

SURVEY = "year,biomass,cv\n2000,100,0.1\n2001,160,0.2\n2003,60,0.1\n2004,90,0.3\n2007,30,0.15\n"


def written(tmp_path, text, name="survey.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def values(found):
    return {name: pair["value"] for name, pair in found.summary["management"].items()}


@pytest.mark.parametrize("snow", reference_cases("advice/snow_tier4"))
def test_snow_crab_is_as_rema_has_it(snow, tmp_path):
    options = "--m", 0.27, "--reference-years", 1982, 2026, "--out", tmp_path
    assert run("tier4", snow / "survey_mmb.csv", *options).exit_code == 0
    ours, theirs = records(tmp_path / "smooth.csv"), records(snow / "rema_posted.csv")
    assert len(ours) == len(theirs) == 45
    for our, their in {"predicted": "pred", "lower": "lci", "upper": "uci"}.items():
        expected = [float(row[their]) for row in theirs]
        assert [float(row[our]) for row in ours] == pytest.approx(expected, rel=1e-6)
    (posted,), advice = records(snow / "tier4_posted.csv"), read_summary(tmp_path)["management"]
    names = {"b_msy": "Bmsy", "status": "status", "f_ofl": "Fofl_ramp", "ofl": "OFL_ramp_linear"}
    for our, their in names.items():
        assert advice[our]["value"] == pytest.approx(float(posted[their]), rel=1e-6)
    for row in records(tmp_path / "ofl_forms.csv"):
        name = f"OFL_{row['control_rule'].replace('sloping', 'ramp')}_{row['form']}"
        if row["form"] != "exponential":
            assert float(row["ofl"]) == pytest.approx(float(posted[name]), rel=1e-6)


@pytest.mark.parametrize("folder", reference_cases("advice/pribilof_golden/*/"))
def test_pribilof_golden_king_crab_is_as_admb_has_it(folder):
    """ADMB stops short of a sigma of 0, and its report differs from its par file by 5e-5."""
    found = gmacspy.tier4(folder / "re.dat", m=0.18, form="exponential", time_to_fishery=0.625)
    lines = (folder / "rwout.rep").read_text(encoding="utf-8").splitlines()
    posted = {n: np.array(x.split(), float) for n, x in zip(lines[::2], lines[1::2], strict=True)}
    table = found.tables["smooth"]
    assert table["predicted"] == pytest.approx(posted["biomA"], rel=6e-5)
    assert table["lower"] == pytest.approx(posted["LCI"], rel=2e-4)
    assert table["upper"] == pytest.approx(posted["UCI"], rel=2e-4)
    log_sigma = float((folder / "re.par").read_text(encoding="utf-8").splitlines()[2])
    assert found.summary["sigma"] == pytest.approx(math.exp(log_sigma) * (log_sigma > -6), rel=1e-4)
    for row in records(folder.parent / "2020_ofl_table.csv"):
        if folder.name == f"2020_{row['model']}":
            expected = [float(row[name]) for name in ("bmsy", "proj_b", "f_ofl", "OFL_t")]
            ours = [values(found)[name] for name in ("b_msy", "mmb", "f_ofl", "ofl")]
            assert ours == pytest.approx(expected, rel=6e-5)


def test_the_smooth_is_that_of_the_joint_normal():
    """Worked here with precisions, over all the states."""
    years, biomass, cv = np.loadtxt(SURVEY.splitlines()[1:], delimiter=",").T
    seen, steps = np.eye(9)[years.astype(int) - 2000], np.diff(np.eye(9), axis=0)
    weights, y = 1 / np.log1p(cv**2), np.log(biomass)

    def joint(log_sigma):
        precision = steps.T @ steps * np.exp(-2 * log_sigma) + seen.T * weights @ seen
        x = np.linalg.solve(precision, seen.T @ (weights * y))
        misfit = weights @ (y - seen @ x) ** 2 + np.sum((steps @ x) ** 2) * np.exp(-2 * log_sigma)
        return 0.5 * (misfit + np.linalg.slogdet(precision)[1]) + 8 * log_sigma, x, precision

    best, h = minimize_scalar(lambda x: joint(x)[0], (-2, 0), tol=1e-10).x, 1e-3
    below, at, above = map(joint, (best - h, best, best + h))
    added = ((above[1] - below[1]) / 2) ** 2 / (above[0] - 2 * at[0] + below[0])
    found = smooth(years.astype(int), biomass, cv, np.arange(2000, 2009))
    assert (found.sigma, *found.log_biomass) == pytest.approx((np.exp(best), *at[1]))
    assert found.log_error**2 == pytest.approx(np.linalg.inv(at[2]).diagonal() + added, rel=1e-5)


def test_a_sigma_of_zero_gives_the_weighted_mean(tmp_path):
    found = gmacspy.tier4(written(tmp_path, "year,biomass,cv\n2000,90,.3\n2002,110,.3\n"), m=0.2)
    assert found.summary["sigma"] == 0 and "Sigma is 0" in found.warnings[0]
    assert found.tables["smooth"]["predicted"] == pytest.approx([math.sqrt(90 * 110)] * 3)
    error = math.sqrt(math.log(1.09) / 2)
    assert found.tables["smooth"]["log_standard_error"] == pytest.approx([error] * 3)


def test_a_zero_and_a_blank_are_missing_years(tmp_path):
    plain = gmacspy.tier4(written(tmp_path, SURVEY), m=0.2)
    found = gmacspy.tier4(written(tmp_path, SURVEY + "2002,0,0\n2005,NA,\n"), m=0.2)
    assert values(found) == pytest.approx(values(plain))
    assert (found.summary["zero_years"], plain.warnings) == ([2002], [])
    assert "0 in 2002" in found.warnings[0]


def test_the_rule_s_three_levels(tmp_path):
    survey = written(tmp_path, SURVEY)
    low = values(gmacspy.tier4(survey, m=0.2))
    assert low["ofl"] == pytest.approx(low["mmb"] * 0.2 * (low["status"] - 0.1) / 0.9)
    assert low["abc"] == pytest.approx(0.75 * low["ofl"])
    for beta, is_open in ((low["status"] - 1e-9, True), (low["status"], False)):
        assert (values(gmacspy.tier4(survey, m=0.2, beta=beta))["ofl"] > 0) == is_open
    rising = written(tmp_path, "year,biomass,cv\n2000,10,.1\n2001,50,.1\n")
    assert values(gmacspy.tier4(rising, m=0.2, gamma=0.5))["f_ofl"] == 0.1


def test_a_fit_s_advice_is_set_beside_in_the_survey_s_unit(example_results, example_fit, tmp_path):
    options = "--m", 0.22, "--fit", example_results, "--weight-unit", "1000_t", "--out", tmp_path
    assert run("tier4", written(tmp_path, SURVEY), *options).exit_code == 0
    fit = {row["quantity"]: float(row["fit"]) for row in records(tmp_path / "beside_fit.csv")}
    assert fit["ofl"] == pytest.approx(example_fit.management["ofl"].value / 1e3)
    assert fit["status"] == pytest.approx(example_fit.management["status"].value)


def test_an_index_of_a_case():
    with pytest.raises(InputError, match=r"--index: index 1 .*; index 2"):
        gmacspy.tier4(EXAMPLE, m=0.22)
    found, case = gmacspy.tier4(EXAMPLE, m=0.22, index=2), gmacspy.load_case(EXAMPLE)
    observed = [row.observed for row in case.data.indices if row.series == 2]
    assert found.tables["smooth"]["biomass"].tolist() == observed
    joined = gmacspy.tier4(case, m=0.22, index="1,2").tables["smooth"]
    assert (joined["year"][0], joined["biomass"][-len(observed) :].tolist()) == (1995, observed)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (SURVEY + "2003,5,0.1\n", (), "line 7: 2003 comes twice"),
        (SURVEY + "2008,5,0\n", (), "line 7: the biomass of 2008 needs a CV"),
        (SURVEY + "2008,-5,0.1\n", (), "line 7"),
        ("year,biomass,cv\n2000,1,0.1\n", (), "needs two years"),
        (SURVEY, ("--reference-years", 1990, 2005), "from 2000 to 2007"),
        (SURVEY, ("--index", 1), "is a single survey"),
        (SURVEY, ("--gamma", "nan"), "gamma must be"),
    ],
)
def test_bad_input_is_refused(tmp_path, text, options, cause):
    done = run("tier4", written(tmp_path, text), "--m", 0.2, *options)
    assert (done.exit_code, cause in done.output) == (2, True), done.output
    assert not (tmp_path / "results").exists()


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

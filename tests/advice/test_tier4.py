import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import gmacspy
from gmacspy.errors import InputError
from gmacspy.management.smoothing import SigmaPrior, smooth
from gmacspy.tables.folder import read_summary
from tests.support import EXAMPLE, ROOT, records, reference_cases, run

SURVEY = "year,biomass,cv\n2000,100,0.1\n2001,160,0.2\n2003,60,0.1\n2004,90,0.3\n2007,30,0.15\n"


def written(tmp_path, text, name="survey.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def values(advice):
    return {name: pair["value"] for name, pair in advice.summary["management"].items()}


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
    advice = gmacspy.tier4(folder / "re.dat", m=0.18, form="exponential", time_to_fishery=0.625)
    lines = (folder / "rwout.rep").read_text(encoding="utf-8").splitlines()
    posted = {n: np.array(x.split(), float) for n, x in zip(lines[::2], lines[1::2], strict=True)}
    table = advice.tables["smooth"]
    assert table["predicted"] == pytest.approx(posted["biomA"], rel=6e-5)
    assert table["lower"] == pytest.approx(posted["LCI"], rel=2e-4)
    assert table["upper"] == pytest.approx(posted["UCI"], rel=2e-4)
    log_sigma = float((folder / "re.par").read_text(encoding="utf-8").splitlines()[2])
    assert advice.summary["sigma"] == pytest.approx(
        math.exp(log_sigma) * (log_sigma > -6), rel=1e-4
    )
    for row in records(folder.parent / "2020_ofl_table.csv"):
        if folder.name == f"2020_{row['model']}":
            expected = [float(row[name]) for name in ("bmsy", "proj_b", "f_ofl", "OFL_t")]
            ours = [values(advice)[name] for name in ("b_msy", "mmb", "f_ofl", "ofl")]
            assert ours == pytest.approx(expected, rel=6e-5)


@pytest.mark.parametrize("prior", [None, SigmaPrior(-2.3, 1.0)])
def test_the_smooth_is_that_of_the_joint_normal(prior):
    """Worked here with precisions, over all the states."""
    years, biomass, cv = np.loadtxt(SURVEY.splitlines()[1:], delimiter=",").T
    seen, steps = np.eye(9)[years.astype(int) - 2000], np.diff(np.eye(9), axis=0)
    weights, y = 1 / np.log1p(cv**2), np.log(biomass)

    def joint(log_sigma):
        precision = steps.T @ steps * np.exp(-2 * log_sigma) + seen.T * weights @ seen
        x = np.linalg.solve(precision, seen.T @ (weights * y))
        misfit = weights @ (y - seen @ x) ** 2 + np.sum((steps @ x) ** 2) * np.exp(-2 * log_sigma)
        misfit += ((log_sigma - prior.mean) / prior.sd) ** 2 if prior else 0
        return 0.5 * (misfit + np.linalg.slogdet(precision)[1]) + 8 * log_sigma, x, precision

    best, h = minimize_scalar(lambda x: joint(x)[0], (-2, 0), tol=1e-10).x, 1e-3
    below, at, above = map(joint, (best - h, best, best + h))
    added = ((above[1] - below[1]) / 2) ** 2 / (above[0] - 2 * at[0] + below[0])
    advice = smooth(years.astype(int), biomass, cv, np.arange(2000, 2009), prior)
    assert (advice.sigma, *advice.log_biomass) == pytest.approx((np.exp(best), *at[1]))
    assert advice.log_error**2 == pytest.approx(np.linalg.inv(at[2]).diagonal() + added, rel=1e-5)


def test_a_sigma_of_zero_gives_the_weighted_mean(tmp_path):
    advice = gmacspy.tier4(written(tmp_path, "year,biomass,cv\n2000,90,.3\n2002,110,.3\n"), m=0.2)
    assert advice.summary["sigma"] == 0 and "Sigma is 0" in advice.warnings[0]
    assert advice.tables["smooth"]["predicted"] == pytest.approx([math.sqrt(90 * 110)] * 3)
    error = math.sqrt(math.log(1.09) / 2)
    assert advice.tables["smooth"]["log_standard_error"] == pytest.approx([error] * 3)


def test_a_zero_and_a_blank_are_missing_years(tmp_path):
    plain = gmacspy.tier4(written(tmp_path, SURVEY), m=0.2)
    advice = gmacspy.tier4(written(tmp_path, SURVEY + "2002,0,0\n2005,NA,\n"), m=0.2)
    assert values(advice) == pytest.approx(values(plain))
    assert (advice.summary["zero_years"], plain.warnings) == ([2002], [])
    assert "0 in 2002" in advice.warnings[0]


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
    advice, case = gmacspy.tier4(EXAMPLE, m=0.22, index=2), gmacspy.load_case(EXAMPLE)
    observed = [row.observed for row in case.data.indices if row.series == 2]
    assert advice.tables["smooth"]["biomass"].tolist() == observed
    joined = gmacspy.tier4(case, m=0.22, index="1,2").tables["smooth"]
    assert (joined["year"][0], joined["biomass"][-len(observed) :].tolist()) == (1995, observed)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (SURVEY + "2003,5,0.1\n", (), "row 7, column year: '2003' comes twice"),
        ("area,year,biomass,cv\na,2000,1,.1\nb,2000,2,.1\n", (), "--stratum-column"),
        ("year,biomass,mmb,cv\n2000,9,1,.1\n2001,9,2,.1\n", (), "choose with --column"),
        (SURVEY + "2008,1e308,0.1\n", (), "row 7, column biomass"),
        (SURVEY + "2008,1e-300,0.1\n", (), "line 7: the biomass of 2008 is 1e-300"),
        (SURVEY + "2008,5,1e-200\n", (), "row 7, column cv"),
        ("year,biomass,cv\n2000,1e-9,.1\n2001,1e14,.1\n2300,,\n", (), "wholly unknown"),
        (SURVEY, ("--gamma", 9, "--flat"), "over the whole biomass"),
        (SURVEY, ("--reference-years", 2000, 2003, "--reference-years", 2003, 2004), "overlap"),
        (SURVEY, ("--time-to-mating", 0.3), "both --catch and --time-to-mating"),
        (SURVEY, ("--sigma-prior", -2, 0), "SD of log sigma"),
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


def table_of(biomass, cv=0.001, first=2001):
    return "year,biomass,cv\n" + "".join(f"{first + n},{b},{cv}\n" for n, b in enumerate(biomass))


def errors(advice):
    return {name: pair["standard_error"] for name, pair in advice.summary["management"].items()}


def test_errors_at_the_kink(tmp_path):
    """With a sigma of 0 the status is 1 whatever the surveys, so the OFL is M times their mean."""
    text = "year,biomass,cv\n2010,500,.3\n2012,560,.3\n2014,470,.3\n2018,540,.3\n"
    advice = gmacspy.tier4(written(tmp_path, text), m=0.2)
    ofl = 0.2 * (500 * 560 * 470 * 540) ** 0.25
    assert errors(advice)["ofl"] == pytest.approx(ofl * math.sqrt(math.log(1.09) / 4))
    assert errors(advice)["ofl"] == pytest.approx(15.16, abs=0.005)
    assert errors(advice)["f_ofl"] == errors(advice)["status"] == 0


@pytest.mark.parametrize("side", [-1, 1])
def test_errors_beside_the_jump_at_beta_are_those_of_one_side(tmp_path, side):
    survey = written(tmp_path, SURVEY)
    sloping = gmacspy.tier4(survey, m=0.2)
    beside = gmacspy.tier4(survey, m=0.2, beta=values(sloping)["status"] + side * 1e-10)
    expected = 0.2 * errors(sloping)["status"] / 0.9 if side < 0 else 0
    assert errors(beside)["f_ofl"] == pytest.approx(expected)


def test_reference_periods_add(tmp_path):
    survey = written(tmp_path, table_of([1000, 1200, 100, 120, 600, 400, 450]))
    periods = "--reference-years", 2005, 2006, "--reference-years", 2001, 2002
    done = run("tier4", survey, "--m", 0.2, *periods, "--out", tmp_path / "out")
    summary = read_summary(tmp_path / "out")
    assert summary["management"]["b_msy"]["value"] == pytest.approx(800, rel=1e-5)
    assert summary["reference_periods"] == [[2001, 2002], [2005, 2006]]
    assert "2001-2002 and 2005-2006" in done.output


def test_strata_are_smoothed_apart_and_added(tmp_path):
    east = "year,biomass,cv\n2001,300,.1\n2002,150,.2\n2003,330,.1\n"
    west = "year,biomass,cv\n2001,100,.2\n2003,20,.1\n"
    apart = [gmacspy.tier4(written(tmp_path, text), m=0.2) for text in (east, west)]
    rows = [f"{n},{row}" for n, text in enumerate((east, west)) for row in text.split()[1:]]
    both = gmacspy.tier4(written(tmp_path, "\n".join(["strata,year,biomass,cv", *rows])), m=0.2)
    for name in ("mmb", "b_msy"):
        assert values(both)[name] == pytest.approx(sum(values(each)[name] for each in apart))
        assert errors(both)[name] == pytest.approx(math.hypot(*(errors(x)[name] for x in apart)))
    assert both.tables["smooth"]["biomass"] == pytest.approx([400, np.nan, 350], nan_ok=True)
    assert both.summary["strata"]["1"]["sigma"] == apart[1].summary["sigma"]
    both.write(tmp_path / "out")
    assert values(gmacspy.tier4(tmp_path / "out" / "strata.csv", m=0.2)) == values(both)


def test_a_prior_keeps_sigma_from_zero(tmp_path):
    survey = written(tmp_path, table_of([90, 100, 110], cv=0.3))
    advice = gmacspy.tier4(survey, m=np.float64(0.2), sigma_prior=np.array([-2.3, 1]))
    assert 0.05 < advice.summary["sigma"] < math.exp(-2.3) and not advice.warnings
    advice.write(tmp_path / "out")


@pytest.mark.parametrize("folder", reference_cases("advice/pribilof_blue"))
def test_pribilof_blue_king_crab_s_mmb_at_mating(folder):
    """Its author counts half of the groundfish bycatch, and the crab fisheries' only in 1998-99."""
    advice = gmacspy.tier4(
        folder / "survey.csv",
        m=0.18,
        catch=folder / "fishing_mortality.csv",
        male_shares={"groundfish": 0.5, "all crab": 0},
        time_to_fishery=1 / 4,
        time_to_mating=1 / 3,
        reference_years=[(1980, 1984), (1990, 1997)],
    )
    assert values(advice)["b_msy"] == pytest.approx(4195.709, abs=5e-4)
    posted = [
        row for row in records(folder / "mmb_at_mating.csv") if row["name"] == "MMB-at-mating"
    ]
    for ours, theirs in zip(advice.tables["mating"].rows, posted[:-1], strict=False):
        if ours["year"] not in (1998, 1999):
            assert ours["at_mating"] == pytest.approx(float(theirs["value"]), rel=1e-5)
    assert advice.summary["level"] == "c"
    assert not any("slip" in warning for warning in advice.warnings)


@pytest.mark.parametrize(("last", "level"), [(2000, "a"), (600, "b"), (100, "c")])
def test_at_mating_f_ofl_is_on_the_rule_at_the_biomass_that_it_leaves(tmp_path, last, level):
    survey = written(tmp_path, table_of([1000, 800, last], cv=1e-4))
    catch = written(tmp_path, "year,catch,unit\n2001,100,t\n2002,50000,kg\n", "catch.csv")
    timing = {"time_to_fishery": 0.25, "time_to_mating": 0.5}
    advice = gmacspy.tier4(survey, m=0.2, catch=catch, weight_unit="t", **timing)
    ours, before, after = values(advice), math.exp(-0.05), math.exp(-0.1)
    assert ours["b_msy"] == pytest.approx((900 * before - 75) * after)
    assert ours["mmb"] == pytest.approx((last * before - ours["ofl"]) * after)
    share = {"a": 1, "b": (ours["mmb"] / ours["b_msy"] - 0.1) / 0.9, "c": 0}[level]
    assert (ours["ofl"], advice.summary["level"]) == (
        pytest.approx(0.2 * share * last * before),
        level,
    )


@pytest.mark.parametrize(
    ("catch", "cause"),
    [
        ("year,catch\n2001,100\n", "no catch, or a blank, in 2002"),
        ("year,catch\n2001,100\n2002,\n", "no catch, or a blank, in 2002"),
        ("year,catch\n2001,100\n2002,50000\n", "over the whole biomass in 2002"),
        ("year,catch_lb\n2001,100\n2002,50\n", "the survey names no unit"),
    ],
)
def test_a_catch_that_can_t_be_taken_off_is_refused(tmp_path, catch, cause):
    survey, catch = written(tmp_path, table_of([1000, 800, 600])), written(tmp_path, catch, "c.csv")
    with pytest.raises(InputError, match=cause):
        gmacspy.tier4(survey, m=0.2, catch=catch, time_to_mating=0.3)


@pytest.mark.parametrize(
    ("text", "unit", "label"),
    [
        ("index,Year,MMB (t),CV\n1,2000,100,.1\n2,2001,160,.2\n3,2003,60,.1\n", "t", "MMB"),
        ("year,biomass,cv\n2003/04,60,.1\n2000/01,100,.1\n2001/02,160,.2\n", "", "Biomass"),
        ('"","year","mmb","cv"\n"1",2000,100,.1\n"2",2001,160,.2\n"3",2003,60,.1\n', "", "MMB"),
        ("year,mmb,cv,unit\n2000,100,.1,t\n2001,160,.2,t\n2003,6e4,.1,kg\n", "t", "MMB"),
        ("year,abundance,cv\n2000,100,.1\n2001,160,.2\n2003,60,.1\n", "", "Abundance"),
        (
            "year,observed,cv,units\n2000,100,.1,2\n2001,160,.2,2\n2003,60,.1,2\n",
            "",
            "Abundance",
        ),
        (
            "year,abundance,abundance_cv,biomass_t,biomass_cv\n"
            "2000,1,.5,100,.1\n2001,1,.5,160,.2\n2003,1,.5,60,.1\n",
            "t",
            "Biomass",
        ),
    ],
)
def test_tables_as_authors_keep_them(tmp_path, text, unit, label):
    clean = gmacspy.tier4(written(tmp_path, "\n".join(SURVEY.split()[:4])), m=0.2)
    advice = gmacspy.tier4(written(tmp_path, text), m=0.2)
    assert values(advice) == pytest.approx(values(clean))
    table = advice.tables["management"]
    assert (advice.summary["weight_unit"], table["label"][0]) == (unit, label)
    assert ("tonnes" in table) == bool(unit)
    assert advice.summary["columns"][0].startswith("From survey.csv, used: ")


@pytest.mark.parametrize(
    ("right", "slip", "named"),
    [
        ("2007,30,", "2007,30000,", "row 6, column biomass"),
        ("2003,", "2103,", "row 4, column year"),
        ("0.3", "30", "row 5, column cv"),
        ("2004,90", "2004,", "row 5, column biomass"),
    ],
)
def test_slips_are_named_by_row(tmp_path, right, slip, named):
    advice = gmacspy.tier4(written(tmp_path, SURVEY.replace(right, slip)), m=0.2)
    assert named in advice.warnings[0]


@pytest.mark.parametrize(
    ("case", "measure"), [(EXAMPLE, "CPUE"), (ROOT / "cases" / "smbkc_2012", "Abundance")]
)
def test_an_index_that_is_no_weight_is_never_given_as_one(case, measure, tmp_path):
    done = run("tier4", case, "--m", 0.2, "--index", 2, "--out", tmp_path)
    assert f"{measure} / B_MSY" in done.output and "MMB" not in done.output
    assert "tonnes" not in records(tmp_path / "management.csv")[0]
    assert read_summary(tmp_path)["weight_unit"] == ""
    with pytest.raises(InputError, match="not in weight"):
        gmacspy.tier4(case, m=0.2, index=2, weight_unit="t")


@pytest.mark.parametrize(
    ("case", "index", "measure"),
    [("snow", "3,4", "MMB"), ("snow", "1,2", "Biomass"), ("smbkc", 1, "Biomass")],
)
@pytest.mark.parametrize("assessments", reference_cases("assessments"))
def test_only_mature_males_are_called_mmb(assessments, case, index, measure):
    advice = gmacspy.tier4(assessments / case, m=0.2, index=index)
    assert advice.summary["measure"] == measure
    assert any("mature males" in each for each in advice.warnings) == (measure != "MMB")


@pytest.mark.slow
def test_a_run_in_any_form_gives_the_same_advice(example_fit, example_results, tmp_path):
    alone = tmp_path / "Gmacsall.out"
    alone.write_bytes((example_results / "Gmacsall.out").read_bytes())
    of_case = gmacspy.tier4(EXAMPLE, m=0.2, index=2)
    for form in (example_fit, example_results, example_results / "Gmacsall.out", alone):
        advice = gmacspy.tier4(form, m=np.float64(0.2), index=np.int64(2))
        assert values(advice) == pytest.approx(values(of_case), rel=1e-3)
        assert advice.summary["measure"] == "CPUE"
        beside = {row["quantity"]: row["fit"] for row in advice.tables["beside_fit"].rows}
        assert beside["status"] == pytest.approx(example_fit.management["status"].value)
        assert math.isnan(beside["ofl"])
    advice.write(tmp_path / "out")

"""Every task of the reference data sets, through the command line, against R or the reports."""

import csv
from collections import defaultdict

import pytest
from pytest import approx

from tests.support import reference_cases

# The options of each set; the terms offered; those of the year-by-area and the mixed model.
SETS = {
    "bristol_bay_pots": (
        "--trim soak=0.05 --trim depth=0.01",
        "ns(soak,4) + month + block + ns(depth,4)",
        "ns(soak,4) + ns(depth,4)",
        ("ns(depth,2) + ns(soak,3)", "2023-"),
    ),
    "sea_bass_traps": (
        "--trim day=0.01",
        "ns(day,4) + month + stratum + block + ns(latitude,3)",
        "ns(day,4) + stratum",
        ("ns(day,2) + stratum", "2016-"),
    ),
    "sablefish_longline": (
        "--effort effort --trim depth=0.01",
        "month + vessel + block + ns(depth,5)",
        "ns(depth,5)",
        ("ns(depth,2)", "2015-"),
    ),
    "golden_king_pots": (
        "--effort effort --trim soak=0.05 --trim depth=0.01",
        "ns(soak,3) + month + vessel + block + ns(depth,3)",
    ),
}


def sets(*names):
    return pytest.mark.parametrize("data", reference_cases(*(f"preparation/{n}*" for n in names)))


def expected(data, task):
    """By quantity: a value, or a dict of them by key."""
    found = defaultdict(dict)
    with (data / "expected.csv").open(encoding="utf-8") as file:
        for row in (row for row in csv.DictReader(file) if row["task"] == task):
            value = row["value"] if row["quantity"].startswith("terms") else float(row["value"])
            found[row["quantity"]] = (
                found[row["quantity"]] | {row["key"]: value} if row["key"] else value
            )
    assert found
    return dict(found)


def cpue(prepare, data, terms, *options, **checks):
    own = SETS[data.name][0].split()
    return prepare("cpue", data / "data.csv", "--terms", terms, *own, *options, **checks)


def by_year(out, table, column):
    return {str(int(row["year"])): row[column] for row in out[table]}


def check_index(out, want, index=1e-4, error=1e-4):
    for column, tolerance in (("index", index), ("se_log", error), ("cv", error)):
        if column in want:
            assert by_year(out, "index", column) == approx(want[column], rel=tolerance)


def check_model(out, want):
    (period,) = out.summary["periods"]
    assert period["terms"] == want["terms"]
    names = {"theta_held": "theta", "loglik": "log_likelihood"}
    for name, value in want.items():
        if isinstance(value, float):
            assert period[names.get(name, name)] == approx(value, rel=1e-4), name
    check_index(out, want)


@pytest.mark.slow
@sets("bristol", "sea_bass", "sablefish", "golden")
def test_the_two_stages_and_the_final_model(prepare, data):
    out = cpue(prepare, data, SETS[data.name][1])
    (period,) = out.summary["periods"]
    assert list(out["index"][0]) == ["year", "index", "se_log", "cv"]
    trim = expected(data, "trim")
    assert period["rows"] == trim.pop("rows") == out.summary["rows_read"] - len(out["dropped"])
    for column, limits in trim.items():
        assert {end: out.summary["trim"][column][end] for end in limits} == approx(limits)
    for spline, knots in expected(data, "knots").items():
        assert period["knots"][spline][1:-1] == approx(list(knots.values()))
    assert by_year(out, "years", "nominal") == approx(expected(data, "nominal")["index"])
    full = period["all_terms"] | {"theta": period["theta"]}
    full["loglik"] = full.pop("log_likelihood")
    del full["terms"]
    assert full == approx(expected(data, "full"), rel=1e-5)
    for name, want in expected(data, "df_scan").items():
        scan = {str(int(r["df"])): r["aic"] for r in out["df_scan"] if f"aic_{r['column']}" == name}
        assert scan == approx(want, rel=1e-6)
    for stage, task in (("caic", "stage1_caic"), ("r2", "stage2_r2")):
        want, steps = expected(data, task), defaultdict(dict)
        start, *others = (row for row in out["selection"] if row["stage"] == stage)
        for row in others:
            steps[f"step{int(row['step'])}"][row["term"]] = row["score"]
        assert period["stages"][stage] == want["terms"]
        assert start["score"] == approx(want["start"], rel=1e-5)
        assert steps == {n: approx(v, rel=1e-5) for n, v in want.items() if n.startswith("step")}
    final = expected(data, "final")
    check_model(out, final)
    assert by_year(out, "years", "se_log_pearson") == approx(final["se_log_pearson"], rel=1e-4)
    assert {row["term"]: row["gvif"] for row in out["terms"]} == approx(final["gvif"], rel=1e-4)

    free, want = (
        cpue(prepare, data, final["terms"], "--select", "none"),
        expected(data, "final_free_theta"),
    )
    assert free.summary["periods"][0]["theta"] == approx(want["theta"], rel=1e-4)
    check_index(free, want)


@pytest.mark.slow
@sets("golden")
def test_a_forced_term_and_the_pearson_dispersion(prepare, data):
    want, options = (
        expected(data, "final_soak_forced"),
        (SETS[data.name][1], "--force", "ns(soak,3)"),
    )
    out = cpue(prepare, data, *options)
    check_model(out, want)
    assert "vessel is confounded with year, and is not in the model" in out.output
    scaled = cpue(prepare, data, *options, "--pearson")
    check_index(scaled, {"se_log": want["se_log_pearson"]})


@pytest.mark.slow
@sets("golden", "sablefish")
def test_the_lognormal_model_both_ways_by_aic(prepare, data):
    count = "sablefish" if data.name.startswith("golden") else "catch"
    options = "--family", "lognormal", "--select", "aic", "--count", count
    check_model(cpue(prepare, data, SETS[data.name][1], *options), expected(data, "lognormal"))


@pytest.mark.slow
@sets("bristol", "sea_bass", "sablefish")
def test_the_year_by_area_index(prepare, data):
    want, theta = expected(data, "year_block"), expected(data, "full")["theta"]
    options = "--areas", data / "blocks.csv", "--select", "none", "--theta", theta
    out = cpue(prepare, data, SETS[data.name][2], *options)
    check_index(out, want)
    assert out.summary["periods"][0]["log_likelihood"] == approx(want["loglik"], rel=1e-7)
    for name, column, filled in (
        ("cell_log_cpue", "log_cpue", "FALSE"),
        ("cell_se", "se", "FALSE"),
        ("filled_b", "b", "TRUE"),
        ("filled_se", "se", "TRUE"),
    ):
        cells = [row for row in out["cells"] if row["filled"] == filled]
        found = {f"{row['year']:.0f}:{row['area']}": row[column] for row in cells}
        assert found == approx(want.get(name, {}), rel=1e-4, abs=1e-4 * (column == "log_cpue"))


@pytest.mark.slow
@sets("bristol", "sea_bass", "sablefish")
@pytest.mark.usefixtures("gpboost")
def test_the_mixed_model_against_glmmtmb(prepare, data):
    (terms, years), held = SETS[data.name][3], expected(data, "mixed")
    options = "--random", "block,string", "--period", years, "--theta", held["theta_held"]
    out, want = cpue(prepare, data, terms, *options), expected(data, "mixed_tmb")
    (period,) = out.summary["periods"]
    assert period["rows"] == held["rows"]
    assert period["log_likelihood"] == approx(want["loglik"], abs=1e-4)
    assert period["variances"] == approx(want["variance"], rel=1e-3)
    check_index(out, want, error=1e-3)
    found = {row["coefficient"]: row["estimate"] for row in out["coefficients"]}
    assert found == approx(want["coefficient"], abs=1e-3)
    assert by_year(out, "years", "fitted_mean_index") == approx(want["index_c5"], rel=1e-4)
    assert by_year(out, "years", "fitted_mean_se") == approx(want["se_c7"], rel=1e-3)


@sets("bristol")
@pytest.mark.parametrize("select", ["none", "caic-r2", "aic"])
def test_a_term_confounded_with_year_is_refused(prepare, data, select):
    out = cpue(prepare, data, SETS[data.name][1] + " + vessel", "--select", select, exit_code=2)
    assert "vessel is confounded with year" in out.output
    assert not out.path.exists()


@sets("discards")
@pytest.mark.parametrize(
    ("column", "answer"),
    [("as_printed", "computed"), ("implied", "computed_with_implied_cpue")],
)
def test_discards(prepare, rows_in, data, column, answer):
    out = prepare("discards", data / "data.csv", "--cpue-observed", f"cpue_ft_observed_{column}")
    assert out["discards"] == [
        {"year": row["year"], "method": row["method"], "discards": approx(row[answer], abs=0.02)}
        for row in rows_in(data / "expected.csv")
    ]


@sets("area_swept")
def test_area_swept_totals(prepare, rows_in, data):
    found = prepare("survey", data / "data.csv")["survey"]
    for row, want in zip(found, rows_in(data / "expected.csv"), strict=True):
        ours = row["year"], row["abundance"] / 1e6, row["abundance_cv"], row["biomass_t"]
        theirs = [want[name] for name in ("year", "millions", "cv", "tonnes", "tonnes_cv")]
        assert (*ours, row["biomass_cv"]) == approx(theirs, rel=1e-7)
        if row["year"] <= 2015:
            assert row["abundance"] / 1e3 == approx(want["model_2015_thousands"], rel=5e-7)


@sets("catch_weights")
def test_cvs_from_sampled_pots(prepare, rows_in, data):
    found = prepare("catch", data / "data.csv")["catch"]
    for row, want in zip(found, rows_in(data / "expected.csv"), strict=True):
        assert (row["year"], row["weight"]) == approx((want["year"], want["weight"]), abs=1e-6)
        assert row["cv"] == approx(want["published_cv"], abs=1e-6)


@sets("maturity")
@pytest.mark.parametrize("scale", ["raw", "log"])
def test_the_breakpoint(prepare, rows_in, data, scale):
    rows = rows_in(data / "expected.csv")
    want = {row["quantity"]: row["value"] for row in rows if row["scale"] == scale}
    (found,) = prepare("maturity", data / "data.csv", *["--log"] * (scale == "log"))["maturity"]
    assert found["breakpoint"] == approx(want["breakpoint_mm"], rel=1e-6)
    for name in ("intercept", "slope", "slope_change", "rss"):
        assert found[name] == approx(want[name], rel=1e-5)
    for ours, theirs in (("lower", "2.5"), ("median", "median"), ("upper", "97.5")):
        assert found[ours] == approx(want[f"bootstrap_{theirs}"], abs=1.5)


@sets("slope_survey")
def test_the_slope_survey_s_biomass_from_hauls_and_specimens(prepare, rows_in, data):
    mature_males = "--count-if", "sex=1", "--count-if", "size>=107"
    out = prepare("survey", data / "haul.csv", "--specimens", data / "specimen.csv", *mature_males)
    author_s = [row for row in rows_in(data / "expected.csv") if row["survey_year"] >= 2008]
    assert [(row["year"], 1e3 * row["biomass_t"], row["biomass_cv"]) for row in out["survey"]] == [
        approx((row["survey_year"], row["biomass"], row["cv_biomass"]), rel=1e-6)
        for row in author_s
    ]


@pytest.mark.slow
@sets("tweedie")
@pytest.mark.parametrize(
    ("depth", "name", "index", "error"),
    [("ns(depth,4)", "ns", 1e-3, 0.02), ("s(depth)", "smooth", 0.01, 0.05)],
)
def test_the_tweedie_index_against_mgcv(prepare, rows_in, data, depth, name, index, error):
    records = data.parent / "sablefish_longline" / "data.csv"
    options = "--effort", "effort", "--family", "tweedie", "--select", "none"
    out = prepare("cpue", records, "--terms", f"month + block + {depth}", *options)
    mgcv, (period,) = rows_in(data / "expected.csv"), out.summary["periods"]
    assert out.column("index", "index") == approx([r[f"index_{name}"] for r in mgcv], rel=index)
    assert out.column("index", "se_log") == approx([r[f"se_log_{name}"] for r in mgcv], rel=error)
    if name == "ns":
        assert (period["power"], period["dispersion"]) == approx((1.1119, 1.6288), abs=1e-4)

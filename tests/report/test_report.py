import csv
import html
import re
import shutil

import pytest
from matplotlib.image import imread

from gmacspy.tables.folder import read_summary
from tests.support import reference_cases, run


def records(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_every_figure_and_table_on_the_page_is_a_file(overlay):
    page = (overlay / "index.html").read_text(encoding="utf-8")
    linked = set(re.findall(r'href="([^#][^"]*)"', page))
    assert linked == set(read_summary(overlay)["files"]) - {"index.html"}
    assert all((overlay / name).stat().st_size for name in linked)
    assert page.count('src="data:image/png') == sum(name.endswith(".png") for name in linked) > 20


def test_the_numbers_are_the_fits(overlay, example_fit):
    ofl = example_fit.management["ofl"].value
    fit, bare = (row for row in records(overlay / "tables/advice.csv") if row["Quantity"] == "OFL")
    assert float(fit["Tonnes"]) == pytest.approx(ofl)
    assert float(fit["Million lb"]) == pytest.approx(ofl * 2204.62262e-6)
    assert (bare["Unit"], bare["Tonnes"], bare["Million lb"]) == ("tons", "NA", "NA")
    drawn = [row for row in records(overlay / "figures/mmb.csv") if row["lower"] != "NA"]
    mmb = [float(row["y"]) for row in drawn if row["run"] == "fit"]
    assert mmb == pytest.approx([*example_fit.ssb.value, example_fit.management["mmb"].value])


def test_analyses_are_shown_and_a_stale_one_is_marked(overlay):
    page = (overlay / "index.html").read_text(encoding="utf-8")
    fresh, stale = page.split("<h2>Retrospective")[1].split("<h2>MCMC (old)</h2>")
    assert "started from another fit" in stale
    assert '"note bad">The chains disagree.' in stale
    posterior = records(overlay / "figures/mcmc_1_mcoutREF.csv")
    assert [posterior[n]["x"] for n in (0, -1)] == ["100.0", "400.0"]
    assert "0.1235" in fresh and "another fit" not in fresh and "Settings" not in fresh
    assert not re.search("<(script|b|i)>", page)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("assessments/bbrkc"))
def test_a_two_sex_run_of_admbs(case, tmp_path):
    result = run("report", case / "admb", "--out", tmp_path)
    assert "OFL for 2025: 5,852 t (12.9 million lb)" in result.output
    assert {row["panel"] for row in records(tmp_path / "figures/growth.csv")} == {"male", "female"}
    assert_no_figure_is_empty(tmp_path)
    assert_no_band_is_missing(tmp_path, "admb")
    rule = records(tmp_path / "figures/control_rule.csv")
    x, y = ([float(r[axis]) for r in rule if r["curve"] == "control rule"] for axis in "xy")
    on_slope = y[2] + (y[3] - y[2]) * (float(rule[-1]["x"]) - x[2]) / (x[3] - x[2])
    assert float(rule[-1]["y"]) == pytest.approx(on_slope, rel=1e-4)


def test_bad_requests_change_nothing(example_results, tmp_path):
    fit, out = shutil.copytree(example_results, tmp_path / "fit"), tmp_path / "out"
    out.mkdir()
    (out / "index.html").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for arguments, cause in [
        ((fit, "--out", fit, "--overwrite"), "holds other results"),
        ((fit, "--out", out), "gmacspy did not write"),
        ((out,), "holds no results"),
        ((tmp_path / "absent",), "there is no folder"),
        ((fit / "gmacs.rep",), "is not a Gmacsall.out"),
        ((fit, "--name", "a", "--name", "b"), "--name for each run"),
        ((fit, "--weight-unit", "tons"), "not a unit that can be converted"),
    ]:
        result = run("report", *arguments)
        assert (result.exit_code, cause in result.output) == (2, True), result.output
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


def test_the_page_opens_as_a_panel_reads(overlay):
    page = (overlay / "index.html").read_text(encoding="utf-8")
    marks = "<h2>Verdict", 'id="figure-mmb"', 'id="table-status', "<h2>Fits to indices", "<h2>Data"
    assert sorted(marks, key=page.index) == list(marks)
    assert not re.search(r"\.(csv|png|yaml)</(summary|h2)>", page)
    drawn = {row["curve"]: float(row["y"]) for row in records(overlay / "figures/mmb.csv")}
    assert drawn["MSST"] == pytest.approx(drawn["B_MSY"] / 2)


def test_the_verdict_is_on_the_model_and_the_software_comes_last(overlay):
    page = html.unescape((overlay / "index.html").read_text(encoding="utf-8"))
    opening, closing = page.split("<h2>Stock status")[0], page.split("<h2>Software and files")[1]
    assert "Mohn's rho for MMB is -0.25, outside the usual range" in opening
    assert re.search(r"Residuals: \d of \d runs tests fail", opening)
    assert "GMACS defect" not in opening and "GMACS defect matched, ofl-catch-equation" in closing
    assert str(overlay.parent / "fit") + "." in closing
    assert "started from the fit of fit" in closing


def test_a_tier_4_chapter_is_reported_with_its_history(tmp_path):
    survey, history, out = tmp_path / "survey.csv", tmp_path / "history.csv", tmp_path / "tier4"
    survey.write_text("year,biomass,cv\n2001,1000,0.1\n2002,1200,0.1\n2003,500,0.1\n")
    history.write_text("year,tac,total_catch,ofl,abc\n2002,40,75,70,52\n")
    for command in (
        ("tier4", survey, "--m", 0.2, "--weight-unit", "t", "--out", out),
        ("safe", out, "--history", history),
        ("report", out),
    ):
        assert run(*command).exit_code == 0
    drawn = records(out / "report" / "figures" / "catch_and_limits.csv")
    of_2002 = {row["curve"]: float(row["y"]) for row in drawn if row["x"] == "2002"}
    assert of_2002 == {"Total catch": 75, "OFL": 70, "ABC": 52, "TAC": 40}


def assert_no_figure_is_empty(report):
    """Each has ink, and each of its panels has numbers that are not all 0."""
    for picture in (report / "figures").glob("*.png"):
        if picture.stem.endswith("_found"):  # the blank that `write_analysis` makes
            continue
        assert (imread(picture)[..., :3].min(axis=2) < 0.9).mean() > 0.005, picture.name
        rows = records(picture.with_suffix(".csv"))
        assert rows, picture.name
        column = next((name for name in ("value", "y") if name in rows[0]), None)
        for panel in {row["panel"] for row in rows} if column else ():
            values = {row[column] for row in rows if row["panel"] == panel}
            assert values - {"NA", "0.0"}, (picture.name, panel)


def assert_no_band_is_missing(report, run_name):
    for name in ("mmb", "recruitment", "recruitment_deviations", "abundance", "dynamic_b0"):
        rows = [
            row
            for row in records(report / "figures" / f"{name}.csv")
            if row["run"] == run_name and row["curve"] in ("model", "fished", "without fishing")
            if row["panel"] not in ("Their errors", "Depletion")
        ]
        assert len(rows) > 30, name
        for row in rows:
            assert float(row["lower"]) <= float(row["y"]) <= float(row["upper"]), (name, row)


@pytest.mark.slow
def test_no_figure_is_empty_and_no_band_is_missing(overlay):
    assert_no_figure_is_empty(overlay)
    assert_no_band_is_missing(overlay, "fit")
    drawn = {path.stem for path in (overlay / "figures").glob("*.png")}
    assert drawn >= {"tags", "growth_matrix", "recruit_sizes", "numbers_at_size", "sample_sizes"}
    assert any(name.startswith("catch_and_limits") for name in drawn)
    sizes = [
        r for r in records(overlay / "tables/parameters.csv") if "Logistic_mean" in r["Parameter"]
    ]
    assert all(100 < float(row["Estimate"]) < 150 for row in sizes if row["Run"] == "fit")

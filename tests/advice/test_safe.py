import io
import math
import shutil
from statistics import NormalDist

import docx
import numpy as np
import pytest

import gmacspy
from gmacspy.advice.outlook import TwoYears, advice_at_status, approach_to_msst, two_years_on
from gmacspy.management.derived import Quantity
from gmacspy.runs.reopen import open_run
from gmacspy.tables.documents import Chapter, Printed, latex, markdown, word
from gmacspy.tables.folder import read_summary
from tests.support import EXAMPLE, records, reference_cases, run

HISTORY = (
    "year,unit,tac,ofl,abc,msst,mmb\n2020/21,1000_t,1.6,3,2.2,3.3,3.2\n2021,t,1637,{},1400,1,1\n"
)


def by_year(folder, name="status.csv", unit="t"):
    return {int(row["year"]): row for row in records(folder / name) if row["unit"] == unit}


def with_history(folder, text):
    (folder / "history.csv").write_text(text, encoding="utf-8")
    return "--history", folder / "history.csv"


@pytest.fixture(scope="module")
def chapter(example_results, tmp_path_factory):
    top = tmp_path_factory.mktemp("safe")
    done = run(
        "safe", example_results, *with_history(top, HISTORY.format(1900)), "--out", top / "a"
    )
    assert done.exit_code == 0, done.output
    return top / "a"


@pytest.fixture(scope="module")
def bare(example_results, tmp_path_factory):
    """A Gmacsall.out without its inputs."""
    folder = tmp_path_factory.mktemp("bare") / "run" / "bare"
    folder.mkdir(parents=True)
    shutil.copyfile(example_results / "Gmacsall.out", folder / "Gmacsall.out")
    return folder


@pytest.mark.slow
def test_status_and_basis_are_the_fit_s_and_the_history_s(chapter, example_fit):
    status, advice = by_year(chapter), {n: x.value for n, x in example_fit.management.items()}
    last = {name: float(status[2021][name]) for name in ("msst", "mmb", "tac", "ofl")}
    expected = {"msst": advice["b_msy"] / 2, "mmb": example_fit.ssb.value[-1]}
    assert last == pytest.approx(expected | {"tac": 1637, "ofl": 1900})
    for name in ("mmb", "ofl", "abc"):
        assert float(status[2022][name]) == pytest.approx(advice[name])
    assert (status[2020]["ofl"], status[2020]["overfished"]) == ("3000.0", "TRUE")
    pounds = by_year(chapter, unit="million_lb")[2022]
    assert float(pounds["ofl"]) == pytest.approx(advice["ofl"] / 453.59237)
    basis = by_year(chapter, "basis.csv")[2022]
    assert (basis["tier"], basis["reference_years"]) == ("3a", "1986-2016")
    assert basis["reference_label"] == "1987-2017"  # as the 2022 chapter has them
    assert [float(basis[n]) for n in ("f_ofl", "natural_mortality")] == [advice["f_ofl"], 0.22]


@pytest.mark.slow
def test_overfishing_is_judged_by_the_reported_catch(chapter, example_fit):
    rows = [row for series in example_fit.case.data.catches for row in series if row.year == 2021]
    kept, total, bycatch = rows
    dead = kept.observed + total.discard_mortality * (total.observed - kept.observed)
    dead += bycatch.observed * bycatch.multiplier * bycatch.discard_mortality
    assert float(by_year(chapter)[2021]["total_catch"]) == pytest.approx(dead) and dead > 1900
    (verdict,) = read_summary(chapter)["assessments"].values()
    assert (verdict["overfished"], verdict["overfishing"]) == (False, True)
    assert by_year(chapter)[2020]["overfishing"] == "FALSE"


@pytest.mark.slow
def test_the_stock_by_year_has_the_delta_method_s_errors(chapter, example_fit):
    rows = [row for row in records(chapter / "population.csv") if row["unit"] != "million_lb"]

    def series(name, column="value"):
        return np.array([float(row[column]) for row in rows if row["quantity"] == name])

    assert series("mmb", "standard_error") == pytest.approx(example_fit.ssb.standard_error, 1e-5)
    numbers = example_fit.numbers[:, 0, 0, 0, 0]
    assert series("legal_males")[:-1] == pytest.approx(numbers[:, 7:].sum(axis=1) / 1e3)
    assert np.all(series("exploitable_biomass") < series("legal_biomass"))
    # The catch of 2021 in crab, at about 2 kg each, over all crab.
    assert series("harvest_rate")[-1] == pytest.approx(1916 / 2 / numbers[-1].sum(), rel=0.1)
    (retained,) = (r for r in example_fit.case.data.catches[0] if r.year == 2021)
    landed = series("legal_exploitation_rate")[-1] * series("legal_males")[-2] * 1e3
    assert landed == pytest.approx(retained.observed / 2, rel=0.1)
    # Before any catch, abundance and MMB move as one.
    assert series("legal_males", "cv")[0] == pytest.approx(series("mmb", "cv")[0], rel=0.05)


@pytest.mark.slow
def test_implied_sample_sizes(chapter, example_results):
    rows = [
        r for r in records(example_results / "tables" / "compositions.csv") if r["series"] == "1"
    ]
    first = [row for row in rows if row["year"] == rows[0]["year"]]
    o, p = (np.array([float(row[name]) for row in first]) for name in ("observed", "predicted"))
    implied = float(records(chapter / "sample_sizes.csv")[0]["implied"])
    assert implied == pytest.approx(p @ (1 - p) / np.sum((o - p) ** 2), rel=0.01)


@pytest.mark.slow
def test_the_three_documents_hold_the_same_tables(chapter):
    tables = docx.Document(chapter / "tables.docx").tables
    md, tex = ((chapter / f"tables.{each}").read_text(encoding="utf-8") for each in ("md", "tex"))
    assert len(tables) == md.count("**Table ") == tex.count(r"\begin{longtable}") > 10
    cells = [cell.text for cell in tables[0].rows[-1].cells]
    assert cells == ["2022/23", "", "7,681", "", "", "", "2,967", "2,225"]
    assert " | ".join(cells) in md and " & ".join(cells) in tex


def test_names_are_escaped_in_each_document():
    name = r"a|b_1 & 5% <i> \x B_MSY"
    document = Chapter("t", [], [Printed("c", ["x", "y"], [[name, "1"]])])
    assert r"| a\|b_1 & 5% \<i\> \\x B<sub>MSY</sub> | 1 |" in markdown(document)
    assert r"\& 5\% \textless{}i\textgreater{} \textbackslash{}x $B_{\mathrm{MSY}}$" in latex(
        document
    )
    (table,) = docx.Document(io.BytesIO(word(document))).tables
    assert table.cell(1, 0).text == name.replace("B_", "B")


@pytest.mark.slow
def test_areas_add_up_with_the_buffer_on_each_p_star_abc(bare, example_fit, tmp_path):
    other = shutil.copytree(bare, tmp_path / "elsewhere" / "west")
    text = (other / "Gmacsall.out").read_text(encoding="utf-8")
    (other / "Gmacsall.out").write_text(text.replace("\t t\n", "\t 1000_lb\n"), encoding="utf-8")
    both = 1.45359237
    options = "--buffer", 0.9, "--buffer-on", "p-star", "--p-star", 0.4, "--out", tmp_path / "out"
    done = run("safe", bare, other, "--add-areas", *options)
    assert "no legal abundance" in done.output
    ofl, error = example_fit.management["ofl"]
    abc = 0.9 * ofl * math.exp(NormalDist().inv_cdf(0.4) * math.log1p((error / ofl) ** 2) ** 0.5)
    coming = by_year(tmp_path / "out")[2022]
    assert (float(coming["ofl"]), float(coming["abc"])) == pytest.approx((both * ofl, both * abc))
    total = by_year(tmp_path / "out", "basis.csv")[2022]
    assert (total["run"], total["f_ofl"]) == ("bare + west", "NA")
    assert float(total["status"]) == pytest.approx(example_fit.management["status"].value)


@pytest.mark.slow
def test_two_fits_of_one_area_are_not_added(bare, example_fit):
    rival = gmacspy.evaluate(example_fit.case, pin=example_fit)
    with pytest.raises(gmacspy.InputError, match="two fits of one area"):
        gmacspy.safe(bare, rival, add_areas=True)
    with pytest.raises(gmacspy.InputError, match="give --add-areas too"):
        gmacspy.safe(bare, pooled_status=True)


@pytest.mark.slow
@pytest.mark.parametrize("east", reference_cases("assessments/aigkc_eag"))
def test_the_aleutian_areas_under_one_status(east):
    areas = east / "admb", east.with_name("aigkc_wag") / "admb"
    analysis = gmacspy.safe(*areas, add_areas=True, pooled_status=True)
    *own, total = (row for row in analysis.tables["basis"].rows if row["unit"] == "t")
    assert total["pooled_status"] == pytest.approx(0.89545, abs=5e-6)
    assert [row["pooled_f_ofl"] for row in own] == pytest.approx([0.45538, 0.46954], abs=5e-6)
    assert own[0]["pooled_ofl"] < own[0]["ofl"] and own[1]["pooled_ofl"] > own[1]["ofl"]
    for name in ("ofl", "pooled_ofl"):
        assert total[name] == pytest.approx(own[0][name] + own[1][name])
    assert total["pooled_abc"] == pytest.approx(0.75 * total["pooled_ofl"])
    assert "pooled status of 0.89545" in analysis.files["tables.md"]
    assert "| 1987-2021 |" in analysis.files["tables.md"]
    west = open_run(areas[1])
    at_own_status = advice_at_status(west, west.advice["status"].value)
    assert at_own_status == pytest.approx((own[1]["f_ofl"], own[1]["ofl"]), rel=1e-5)


@pytest.mark.slow
def test_the_stock_is_projected_two_years_against_the_msst(chapter, example_fit):
    coming = by_year(chapter)[2022]
    assert (coming["approaching_overfished"], coming["lowest_mmb_year"]) == ("FALSE", "2023")
    assert "not approaching an overfished condition" in read_summary(chapter)["findings"][-1]
    mmb, (margin, error) = two_years_on(open_run(example_fit))
    assert mmb[0] == pytest.approx(example_fit.management["mmb"].value, rel=0.01)
    assert mmb - margin == pytest.approx([example_fit.management["b_msy"].value / 2] * 2)
    assert float(coming["lowest_mmb"]) == pytest.approx(mmb[1]) and all(error > 0)


def test_areas_approach_the_msst_together():
    east = TwoYears(np.array([60.0, 52.0]), Quantity(np.array([10.0, 2.0]), np.array([3.0, 3.0])))
    west = TwoYears(np.array([50.0, 43.0]), Quantity(np.array([0.0, -7.0]), np.array([4.0, 4.0])))
    assert not approach_to_msst([east], 2025)["approaching_overfished"]
    assert approach_to_msst([east, west], 2025) == {
        "approaching_overfished": True,
        "lowest_mmb": 95.0,
        "lowest_mmb_year": 2026,
        "chance_under_msst": pytest.approx(NormalDist().cdf(1)),
    }


@pytest.mark.slow
def test_past_buffers_come_from_the_history(chapter):
    buffers = [float(by_year(chapter)[year]["buffer"]) for year in (2020, 2021, 2022)]
    assert buffers == pytest.approx([2.2 / 3, 1400 / 1900, 0.75])
    text = (chapter / "tables.md").read_text(encoding="utf-8")
    assert "| 2020/21 | 3,000 | 2,200 | 0.73 | 27% |" in text


@pytest.mark.slow
def test_parameters_are_printed_on_their_natural_scale(chapter):
    size = next(r for r in records(chapter / "parameters.csv") if r["name"].startswith("Sel_"))
    value, error = math.exp(float(size["value"])), float(size["standard_error"])
    assert 100 < float(size["natural_value"]) == pytest.approx(value)
    assert float(size["natural_standard_error"]) == pytest.approx(value * error)
    assert f"| {value:.4g} |" in (chapter / "tables.md").read_text(encoding="utf-8")


def test_a_chapter_from_tier_4(tmp_path):
    survey = tmp_path / "survey.csv"
    survey.write_text("year,biomass,cv\n2001,1000,1e-3\n2002,1200,1e-3\n2003,500,1e-3\n")
    advice = gmacspy.tier4(survey, m=0.2, weight_unit="t")
    advice.write(tmp_path / "tier4")
    options = with_history(tmp_path, "year,unit,tac,total_catch,ofl,abc\n2002,t,40,75,70,52\n")
    done = run("safe", tmp_path / "tier4", *options, "--out", tmp_path / "out")
    assert done.exit_code == 0, done.output
    closed, coming = (by_year(tmp_path / "out")[year] for year in (2002, 2003))
    assert [float(closed[n]) for n in ("msst", "mmb")] == pytest.approx([450, 1200], rel=1e-3)
    assert (closed["overfished"], closed["overfishing"]) == ("FALSE", "TRUE")
    ofl = advice.summary["management"]["ofl"]["value"]
    assert [float(coming[n]) for n in ("ofl", "abc")] == pytest.approx([ofl, 0.75 * ofl])
    basis = by_year(tmp_path / "out", "basis.csv")[2003]
    assert (basis["tier"], basis["reference_label"]) == ("4b", "2001-2003")
    assert "MMB is projected" not in (tmp_path / "out" / "tables.md").read_text(encoding="utf-8")
    assert gmacspy.safe(advice, buffer=0.8).tables["basis"]["abc"][0] == pytest.approx(0.8 * ofl)
    with pytest.raises(gmacspy.InputError, match="--legal-size is for a model"):
        gmacspy.safe(advice, legal_size=120)


def test_a_chapter_from_tier_5(tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch\n2001,90\n2002,110\n")
    advice = gmacspy.tier5(tmp_path / "catch.csv", weight_unit="t")
    _, history = with_history(tmp_path, "year,total_catch,ofl,abc\n2005,20,100,75\n")
    chapter = gmacspy.safe(advice, history=history)
    *_, closed, coming = (row for row in chapter.tables["status"].rows if row["unit"] == "t")
    assert (closed["year"], closed["overfished"], closed["overfishing"]) == (2005, None, False)
    assert (coming["year"], coming["ofl"], coming["abc"]) == (2006, 100, 75)
    assert "| 2006/07 | 5 | 2001-2002 | 100.0 |" in chapter.files["tables.md"]


@pytest.mark.slow
def test_a_past_assessment_and_its_history_carry_into_the_next(bare, example_fit, tmp_path):
    case = gmacspy.edit(gmacspy.load_case(EXAMPLE), set={"settings.peel": 1})
    earlier = gmacspy.evaluate(case)
    gmacspy.safe(earlier).write(tmp_path / "earlier")
    found = gmacspy.safe(bare, earlier, history=tmp_path / "earlier" / "next_history.csv")
    status = {row["year"]: row for row in found.tables["status"].rows if row["unit"] == "t"}
    assert status[2021]["ofl"] == pytest.approx(earlier.management["ofl"].value)
    assert status[2020]["msst"] == pytest.approx(earlier.management["b_msy"].value / 2)
    assert status[2021]["mmb"] == pytest.approx(example_fit.ssb.value[-1])
    assert set(found.tables["assessments"]["last_year"]) == {2020, 2021}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("history", "options", "cause"),
    [
        ("year,ofl\n2021,2.9\n", (), "in another unit"),
        ("year,ofl\n2021,2900\n2021/22,2900\n", (), "comes twice"),
        ("year,ofl\nlast,2900\n", (), "line 2"),
        ("year,ofl,unit\n2021,2900,tons\n", (), "can't be converted"),
        ("year,quota\n2021,2900\n", (), "none of the columns"),
        ("year,ofl\n2021,2900\n", ("--add-areas",), "two or more areas"),
    ],
)
def test_bad_input_is_refused(bare, tmp_path, history, options, cause):
    done = run("safe", bare, *with_history(tmp_path, history), *options, "--out", tmp_path / "out")
    assert (done.exit_code, cause in done.output) == (2, True), done.output
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("field/smbkc_2.01.F"))
def test_st_matthew_s_2022_run_gives_its_safe_report(case, tmp_path):
    """The figures are those of the report's 2023 update, which prints them as numbers."""
    case = shutil.copytree(case, tmp_path / "model")
    shutil.copytree(case, tmp_path / "data")  # where its gmacs.dat looks for the data file
    options = with_history(tmp_path, "year,tac,ofl,abc\n2021/22,0,50,40\n")
    done = run("safe", case / "admb", "--weight-unit", "t", *options, "--out", tmp_path / "out")
    assert "The stock is overfished" in done.output and "did not occur" in done.output
    tonnes, pounds = (by_year(tmp_path / "out", unit=unit) for unit in ("t", "million_lb"))
    for year, name, in_tonnes, in_pounds in [
        (2021, "msst", "1.63", "3.59"),
        (2021, "mmb", "1.18", "2.59"),
        (2021, "retained_catch", "0.00", "0.000"),
        (2022, "mmb", "1.31", "2.9"),
        (2022, "ofl", "0.066", "0.146"),
        (2022, "abc", "0.0497", "0.11"),
    ]:
        ours = float(tonnes[year][name]) / 1e3, float(pounds[year][name])
        for value, printed in zip(ours, (in_tonnes, in_pounds), strict=True):
            assert f"{value:.{len(printed) - 2}f}" == printed
    basis = by_year(tmp_path / "out", "basis.csv")[2022]
    assert [basis[n] for n in ("tier", "gamma", "reference_years")] == ["4b", "1.0", "1978-2021"]
    names = "b_msy", "status", "f_ofl", "natural_mortality"
    assert [float(basis[n]) for n in names] == pytest.approx([3255, 0.4038, 0.06076, 0.18], 1e-4)

"""Discards, surveys, compositions, catches and maturity worked out directly, and their rows."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import gmacspy
from gmacspy.preparation.catch import prepare_catch
from gmacspy.preparation.maturity import bends
from gmacspy.preparation.sizes import prepare_sizes
from gmacspy.preparation.survey import prepare_survey
from tests.support import EXAMPLE, ROOT, copy_case, edit, reference_cases, run

RECORDS = ROOT / "cases" / "made_up_records"
NORTON_SOUND = ROOT / "cases" / "nsrkc_discards"
MEASURED = """
    year,vessel,day,size,count,catch
    2020,A,1,95,1,400
    2020,A,1,100,2,
    2020,A,2,110,1,400
    2020,B,1,109.9,1,100
    2020,B,1,150,3,100
"""
TOWS = """
    year,stratum,stratum_area_nmi2,station,haul,swept,size,crab,leg
    2020,a,10,1,1,0.5,95,2,1
    2020,a,10,1,1,0.5,120,1,1
    2020,a,10,1,2,0.5,95,1,2
    2020,a,10,2,3,0.5,,0,1
    2020,b,30,3,4,1,120,1,1
    2020,b,30,4,5,1,120,3,1
"""


def test_norton_sound_s_tables(prepare, rows_in):
    def ours(*options):
        rows = prepare("discards", NORTON_SOUND / "observed.csv", *options)["discards"]
        return {(row["year"], row["method"]): row["discards"] for row in rows}

    printed = rows_in(NORTON_SOUND / "published.csv")
    table_3 = {
        (r["year"], m): r[m] for r in printed for m in ("LNR", "LNR2", "Sub", "Sub2", "Prop")
    }
    assert ours() == approx({key: v for key, v in table_3.items() if key[1][-1] != "2"}, abs=0.5)
    as_printed = ours("--cpue-observed", "cpue_ft_observed_as_printed")
    assert sum(abs(as_printed[key] - value) > 100 for key, value in table_3.items()) == 16
    implied = ours("--cpue-observed", "cpue_ft_observed_implied")
    assert implied == approx(table_3 | {(2019, "Sub2"): 25_203}, abs=3)


def test_a_negative_estimate_is_no_row(prepare, saved):
    file = saved("""
        year,observed_pots,sublegal,legal_retained,legal_discarded,fleet_pots,fleet_retained
        2020,10,5,10,5,100,300
        2021,10,5,10,5,100,150
    """)
    codes = "--fleet", 2, "--season", 3, "--unit", "thousands", "--cv", 0.3
    out = prepare("discards", file, "--method", "sub", *codes)
    assert "Sub is negative in 2020" in out.output
    assert out.rows == [["2021", "3", "2", "1", "0.05", "0.3", "2", "2", "1", "0", "0.2"]]


@pytest.mark.parametrize(
    ("options", "shares", "sample_size"),
    [
        ((), [225, 175], 7),
        (("--below", "pool", "--cap", 6), [325, 175], 6),
        (("--unweighted", "--day", "day"), [3, 4], 3),
    ],
)
def test_compositions_are_weighted_by_catch(prepare, saved, options, shares, sample_size):
    out = prepare("sizes", saved(MEASURED), "--breaks", "100:120:10", *options)
    assert out.column("sizes", "proportion") == approx(np.divide(shares, sum(shares)))
    assert out["advance"][0]["sample_size"] == sample_size


def test_a_sampled_vessel_needs_its_catch(prepare, saved):
    catches = saved("year,vessel,catch\n2020,a,400", name="catches.csv")
    out = prepare("sizes", saved(MEASURED), "--breaks", "9,99", "--catches", catches, exit_code=2)
    assert "row 5, column vessel: no catch is given for 'B'" in out.output


def test_total_catch_in_the_classes_and_in_weight(prepare, saved):
    sizes = prepare("sizes", saved(MEASURED), "--breaks", "100,110,120").path / "sizes.csv"
    pots = saved("year,catch,pot_lifts\n2019,7,\n2020,0,1000\n2020,10,", name="pots.csv")
    out = prepare("catch", pots, "--sizes", sizes, "--allometry", "0.001,3", "--unit", "kg")
    assert out.column("catch", "cv") == approx(np.sqrt(np.expm1([1 / 250, 1 / 500])))
    assert out.column("catch_at_size", "crab") == approx([2250, 1750])
    (row,) = out["advance"]
    assert (row["observed"], row["units"]) == (approx(2250 * 1.05**3 + 1750 * 1.15**3), "biomass")


def test_sampled_pots_alone_revise_a_case_s_cvs(prepare, saved):
    out = prepare("catch", saved("year,sampled_pots\n1990,138\n1996,8360"), "--case", EXAMPLE)
    assert out.rows[0] == [
        "1990",
        "3",
        "1",
        "1",
        "3980.73",
        "0.358893929",
        "0",
        "1",
        "1",
        "0",
        "0.2",
    ]


def test_a_survey_by_stratum_and_size(prepare, saved):
    options = "--swept", "swept", "--tow", "haul", "--breaks", "90,105,135"
    out = prepare("survey", saved(TOWS), *options)
    # Densities: (6 + 2) / 2 and 0 in a; 1 and 3 in b.
    assert out.column("strata", "abundance") == approx([20, 60])
    assert out["survey"][0]["abundance_cv"] == approx(np.sqrt(100 * 8 / 2 + 900 * 2 / 2) / 80)
    assert out.column("sizes_by_stratum", "abundance") == approx([15, 5, 0, 60])
    assert out.column("sizes", "proportion") == approx([15 / 80, 65 / 80])
    assert out.column("advance", "kind").tolist() == ["index", "size"]
    for more, total in ((("--resurvey", "leg=2"), 70), (("--count-if", "size>=105"), 65)):
        assert prepare("survey", saved(TOWS), *options, *more)["survey"][0]["abundance"] == total


def test_a_file_of_sizes_is_raised_to_each_tow(prepare, saved):
    tows = saved("year,stratum,stratum_area_nmi2,station,s,crab\n2020,a,10,1,1,8\n2020,a,10,2,2,2")
    sizes = saved("year,station,size\n2020,1,95\n2020,1,120\n2020,2,120", name="sizes.csv")
    out = prepare("survey", tows, "--swept", "s", "--sizes", sizes, "--breaks", "90,105,135")
    assert out.column("sizes", "abundance") == approx([20, 25])


def test_the_breakpoint_is_the_least_of_several_minima():
    random = np.random.default_rng(1)
    x, y = np.sort(random.integers(60, 120, (20, 40))) * 1.0, random.normal(size=(20, 40))

    def squares(x, y, k):
        return (
            np.linalg.lstsq(np.column_stack([x**0, x, np.maximum(x - k, 0)]), y)[1].sum() or np.inf
        )

    for sizes, heights, best in zip(x, y, bends(x, y)[0], strict=True):
        grid = np.linspace(*np.quantile(sizes, (0.05, 0.95)), 100)
        assert squares(sizes, heights, best) <= min(squares(sizes, heights, k) for k in grid) + 1e-9


def test_crab_are_mature_from_the_next_class(prepare):
    out = prepare(
        "maturity", RECORDS / "chelae.csv", "--log", "--case", EXAMPLE, "--bootstrap", 200
    )
    assert 105.5 < out.summary["breakpoint"] < 110.5 == out.summary["mature_from"]
    assert (out.path / "rows.ctl").read_text("utf-8").split("\n")[1] == "0 0" + " 1" * 15


def test_pasted_rows_read_as_they_were_meant(prepare, tmp_path):
    case = copy_case(EXAMPLE, tmp_path / "case")
    options = "--catches", RECORDS / "fleet.csv", "--case", case, "--type", "retained"
    out = prepare("sizes", RECORDS / "measured.csv", *options)
    edit(case / "eag.dat", r"^  2021 +3 +1 +1 +1 +0 +0 .*", " ".join(["2021", *out.rows[0][1:]]))
    row = gmacspy.load_case(case).data.compositions[0][-1]
    assert row.observed == approx(out.column("sizes", "proportion"))
    assert (row.season, row.type.name, row.sample_size) == (3, "RETAINED", 479)


@pytest.mark.parametrize(
    "case", reference_cases("assessments/bbrkc", "versions/*tanner", "versions/2.01_*")
)
def test_rows_have_the_layout_of_the_case_s_own(case):
    read = gmacspy.load_case(case)
    index, catch, sizes = (
        read.data.indices[0],
        read.data.catches[0][0],
        read.data.compositions[0][0],
    )
    two = {"year": [2000] * 2, "stratum": [1] * 2, "stratum_area_nmi2": [1] * 2, "station": [1, 2]}
    two |= {"catch": [3, 5], "crab": [3, 5], "pot_lifts": [9] * 2, "length": [150, 160]}
    options = {"case": read, "series": 1}
    for own, found in (
        (index, prepare_survey(two, swept="station", unit="crab", **options)),
        (catch, prepare_catch(two, type=catch.type.name, unit="crab", **options)),
        (sizes, prepare_sizes(two, size="length", count="crab", weighted=False, **options)),
    ):
        ours = found.files["rows.dat"].split("\n")[2]
        theirs = own.where.text.partition("#")[0].split()
        if own is sizes:  # its line may wrap
            assert float(theirs[len(ours.split()) - len(own.observed) - 1]) == own.sample_size
        else:
            assert len(ours.split()) == len(theirs)
        assert not any("laid out" in warning for warning in found.warnings)


def test_advance_takes_a_survey_s_index_and_sizes_together(prepare, saved, tmp_path):
    case, tows = ROOT / "cases" / "smbkc_2012", saved(TOWS.replace("2020", "2013"))
    options = "--swept", "swept", "--tow", "haul", "--case", case, "--series", 1, "--cap", 5
    rows = prepare("survey", tows, *options).path / "advance.csv"
    assert run("advance", case, "--data", rows, "--out", tmp_path / "next").exit_code == 0
    data = gmacspy.load_case(tmp_path / "next").data
    (index,), sizes = [row for row in data.indices if row.year == 2013], data.compositions[0][-1]
    assert (index.fleet, index.observed) == (4, approx(80e-6))
    assert (sizes.year, sizes.sample_size, sizes.observed) == (2013, 5, (15 / 80, 0, 65 / 80))


def test_a_wrong_unit_is_noticed(prepare):
    options = "--effort", RECORDS / "fleet.csv", "--case", EXAMPLE, "--unit", "crab"
    out = prepare("catch", RECORDS / "pots.csv", *options)
    assert "not of numbers" in out.output and "times those of the case's" in out.output


def test_an_input_is_never_written_over(saved):
    file = saved("year,sampled_pots\n2020,5", name="catch.csv")
    done = run("prepare", "catch", file, "--out", file.parent, "--overwrite")
    assert done.exit_code == 2 and "is an input" in done.output
    assert file.read_text("utf-8") == "year,sampled_pots\n2020,5\n"


@pytest.mark.slow
def test_the_manual_leads_from_records_to_next_year_s_case(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "prepare.md").read_text("utf-8").replace("\\\n", "")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    for line in re.findall(r"^    gmacspy (.*)", page, re.MULTILINE):
        done = run(*shlex.split(line.replace("fit ", "eval ")))
        assert done.exit_code == 0, done.output
    data = gmacspy.load_case("eag2022").data
    new = [rows[-1] for rows in (data.catches[0], data.catches[1], data.compositions[1])]
    assert [row.year for row in new] == [2022] * 3
    assert new[1].observed == approx(1822.46, abs=0.01)
    assert [row.year for row in data.indices if row.series == 2] == list(range(2005, 2023))


@pytest.mark.slow
def test_nothing_of_the_model_is_imported():
    modules = "catch", "discards", "maturity", "sizes", "survey", "cpue.period", "cpue.standardise"
    code = "".join(f"import gmacspy.preparation.{name}\n" for name in modules)
    code += "import sys; sys.exit(any(name.startswith('gmacspy.model') for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0

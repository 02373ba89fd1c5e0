"""Tables as their authors keep them: each gives the right value, or its row is named."""

import numpy as np
import pytest
from openpyxl import Workbook
from pytest import approx

from gmacspy.errors import InputError
from gmacspy.preparation.catch import prepare_catch
from gmacspy.preparation.discards import prepare_discards
from gmacspy.preparation.maturity import prepare_maturity
from gmacspy.preparation.sizes import prepare_sizes
from gmacspy.preparation.survey import prepare_survey
from tests.preparation.conftest import columns_of
from tests.support import ROOT

RECORDS = ROOT / "cases" / "made_up_records"
CRAB = """
    year,stratum,stratum_area_nmi2,station,swept,sex,size
    2020,A,100,s1,0.01,1,110
    2020,A,100,s1,0.01,1,120
    2020,A,100,s1,0.01,1,125
    2020,A,100,s2,0.01,1,130
    2020,A,100,s3,0.01,2,95
    2020,A,100,s4,0.01,,
"""
HAULS = """
    year,stratum,stratum_area_nmi2,station,swept,depth
    2020,A,100,s1,0.01,60
    2020,A,100,s2,0.01,70
    2020,A,100,s3,0.01,80
    2020,A,100,s4,0.01,200
"""
SPECIMENS = """
    year,station,sex,size,factor,grams
    2020,s1,1,110,2,900
    2020,s1,1,120,2,1100
    2020,s2,1,130,1,1400
    2020,s3,2,95,1,600
"""
QUIET = {"fleet": 1, "season": 1, "unit": "crab"}
WEIGHED = {"raised_by": "factor", "weight": "grams", "weight_unit": "g"}


def survey(records, specimens=None, **options):
    tables = [columns_of(t) if isinstance(t, str) else t for t in (records, specimens)]
    return prepare_survey(tables[0], sizes=tables[1], **QUIET | options)


def totals(prepared):
    (row,) = prepared.tables["survey"].rows
    return row["abundance"], row.get("biomass_t")


def warned(prepared):
    return "\n".join(prepared.warnings)


@pytest.mark.parametrize("option", ["count_if", "keep"])
def test_choosing_males_removes_no_tow(option):
    prepared = survey(CRAB, count="1", **{option: "sex=1"})
    assert totals(prepared)[0] == approx(100 * (4 / 0.01) / 4)
    assert not prepared.warnings


def test_a_column_that_varies_within_a_tow_chooses_crab_whatever_its_name():
    records = columns_of(CRAB) | {"tagged": ["y", "n", "n", "y", "n", ""]}
    prepared = survey(records, count="1", keep="tagged=y")
    assert totals(prepared)[0] == approx(5000)
    assert "tagged=y was taken to choose crab" in prepared.findings[0]


def test_keeping_the_tows_with_crab_removes_none():
    assert totals(survey(columns_of(HAULS) | {"crab": [4, 0, 0, 0]}, keep="crab>0"))[0] == 10_000


def test_a_filter_that_removes_stations_says_so():
    prepared = survey(columns_of(HAULS) | {"crab": [3, 0, 0, 0]}, keep="depth<100")
    assert totals(prepared)[0] == approx(10_000)
    assert "--keep left out 1 of the stations" in warned(prepared)
    assert "3 of the 4 stations are used" in prepared.findings[0]


def test_a_table_with_no_empty_tow_draws_a_warning():
    prepared = survey(CRAB.rstrip().rpartition("\n")[0], count="1", count_if="sex=1")
    assert "Every tow in the table has crab" in warned(prepared)


def test_crab_without_a_size_are_counted_in_a_warning():
    tows = columns_of((RECORDS / "tows.csv").read_text("utf-8"))
    caught = [row for row, crab in enumerate(tows["crab"]) if crab != "0"]
    for row in caught[:40]:
        tows["size"][row] = ""
    assert f"40 of the {len(caught)} crab in the table have no size" in warned(
        survey(tows, count_if="size>100")
    )


def test_a_crab_with_a_sex_and_no_size_is_a_crab():
    prepared = survey(CRAB.replace("1,130", "1,"), count="1", count_if="sex=1")
    assert totals(prepared)[0] == approx(10_000)


def test_hauls_and_specimens(prepare, saved):
    files = saved(HAULS), "--sizes", saved(SPECIMENS, name="specimens.csv")
    columns = "--count", 1, "--raise", "factor", "--weight", "grams", "--weight-unit", "g"
    out = prepare("survey", *files, *columns, "--count-if", "sex=1", "--breaks", "100:140:10")
    (row,) = out["survey"]
    assert (row["abundance"], row["biomass_t"]) == approx((12_500, 13.5))
    assert out.column("sizes", "abundance") == approx([0, 5000, 5000, 2500])
    assert "factor as the sampling factor, grams as the weight in g" in out.output


def test_specimens_divide_a_haul_s_own_count():
    hauls = columns_of(HAULS) | {"crab": [8, 1, 1, 0]}
    assert totals(survey(hauls, SPECIMENS, count_if="size>115", **WEIGHED)) == approx(
        (2500 * (4 + 1), 2500 * (4 * 1100 + 1400) / 1e6)
    )
    with pytest.raises(InputError, match=r"row 5, column crab: .* no specimens of this tow"):
        survey(hauls | {"crab": [8, 1, 1, 3]}, SPECIMENS, count_if="sex=1")


def test_specimens_of_a_tow_that_was_left_out_do_not_join_another():
    hauls = columns_of(HAULS + "2020,A,100,s1,0.01,60") | {"leg": [1, 1, 1, 1, 2]}
    specimens = columns_of(SPECIMENS) | {"leg": [1, 2, 1, 1]}
    assert totals(survey(hauls, specimens, keep="leg=1", tow="leg"))[0] == approx(7500)
    assert totals(survey(hauls, specimens, resurvey="leg=2", tow="leg"))[0] == approx(7500)
    assert "also has a tow that was left out" in warned(survey(hauls, SPECIMENS, keep="leg=1"))
    with pytest.raises(InputError, match="row 2, column station: 's1' has several tows"):
        survey(hauls, SPECIMENS)
    with pytest.raises(InputError, match="row 4, column station: 's9' has no tow in this year"):
        survey(HAULS, SPECIMENS.replace("s2", "s9"))


def test_crabpack_s_tables_in_one_workbook_need_no_names(tmp_path):
    book, headings = Workbook(), {"station": "STATION_ID", "stratum_area_nmi2": "TOTAL_AREA"}
    headings |= {"swept": "AREA_SWEPT", "factor": "SAMPLING_FACTOR", "grams": "CALCULATED_WEIGHT"}
    for title, text in (("specimen", SPECIMENS), ("haul", HAULS)):
        sheet, columns = book.create_sheet(title), columns_of(text)
        sheet.append([headings.get(name, name.upper()) for name in columns])
        for row in zip(*columns.values(), strict=True):
            sheet.append(row)
    book.save(path := tmp_path / "survey.xlsx")
    prepared = prepare_survey(path, sizes=path, keep="sex=1", **QUIET)
    assert totals(prepared) == approx((12_500, 13.5))
    assert not prepared.warnings


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"weight (lb)": [2 / 0.45359237, 0, 0, 0]}, {"weight": "weight (lb)"}),
        ({"mass": [2000, 0, 0, 0], "unit": ["g", "kg", "kg", "kg"]}, {"weight": "mass"}),
        ({"weight_kg": [2, 0, 0, 0], "km2": [0.01 * 1.852**2] * 4}, {"swept": "km2"}),
    ],
)
def test_a_unit_that_the_table_names_is_applied(columns, options):
    records = columns_of(HAULS) | {"crab": [2, 0, 0, 0]} | columns
    assert totals(survey(records, **options)) == approx((5000, 5))


def test_weights_in_another_unit_draw_a_warning():
    assert "a crab weighs 1e+03 kg" in warned(survey(HAULS, SPECIMENS, weight="grams"))


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("year", "2121", "is far from the other years"),
        ("net_width_m", "170", "is far above the others"),
        ("distance_km", "0.28", "is far below the others"),
        ("crab", "999", "is far above the others"),
        ("size", "1550", "is over twice the last class's limit"),
    ],
)
def test_a_slip_in_a_survey_is_named_by_row(column, cell, message):
    tows = columns_of((RECORDS / "tows.csv").read_text("utf-8"))
    tows[column][1] = cell
    assert f"row 3, column {column}: '{cell}' {message}" in warned(survey(tows, breaks="50:200:50"))


def test_subtotals_of_effort_are_refused_by_row(prepare, saved):
    effort = "year,vessel,pot_lifts\n2022,V1,4500\n2022,V2,5000\n"
    options = "catch", RECORDS / "pots.csv", "--count", "all_males", "--effort"
    subtotals = saved(effort + "2022,Total,9500\n2021,V1,4000\n2021,V2,5000\n2021,Total,9000")
    refusal = prepare(*options, subtotals, exit_code=2).output
    assert "row 4, column vessel: this row is a total" in refusal and "row 7" in refusal
    assert prepare(*options, saved(effort + "2022,Total,9500"))["catch"][-1]["pot_lifts"] == 9500


def test_keep_may_leave_subtotals_out():
    pots = {"year": [2020] * 4, "vessel": ["A", "Total", "B", "Total"], "catch": [4, 4, 6, 6]}
    pots["pot_lifts"] = [100] * 4
    with pytest.raises(InputError, match="this row is a total"):
        prepare_catch(pots)
    assert prepare_catch(pots, keep="vessel!=Total").tables["catch"]["crab"] == [500]


def test_slips_in_effort_are_named_by_row():
    pots = {"year": ["2019/20", "2020/21", "2021/22", "2022/23"], "catch": [4] * 4}
    effort = {"year": [2022, 2021, 2020, 2019], "pot_lifts": [900, 950_000, 1000, 980]}
    assert "row 3, column pot_lifts: '950000' is 950 times" in warned(
        prepare_catch(pots, effort=effort, keep="year>=2020")
    )
    pasted_twice = {"year": [2022, 2022], "vessel": ["A", "A"], "pot_lifts": [900, 900]}
    assert "row 3, column pot_lifts: this row is the same as an earlier one" in warned(
        prepare_catch(pots, effort=pasted_twice)
    )


def test_slips_in_discards_and_chelae_are_named_by_row():
    years = columns_of((ROOT / "cases" / "nsrkc_discards" / "observed.csv").read_text("utf-8"))
    chelae = columns_of((RECORDS / "chelae.csv").read_text("utf-8"))
    assert "row" not in warned(prepare_discards(years, cv=0.2, **QUIET))
    assert not prepare_maturity(chelae, bootstrap=50, log=True).warnings
    years["fleet_pots"][2] += "00"
    chelae["chela_height"][0] = "120"
    assert "row 4, column fleet_pots" in warned(prepare_discards(years))
    assert "row 2, column chela_height: '120' is far above the others for its carapace_length" in (
        warned(prepare_maturity(chelae, bootstrap=20))
    )


def test_numpy_numbers_serve_as_numbers(tmp_path):
    whole, real = np.int64, np.float32
    codes = {"fleet": np.float64(2), "season": whole(3), "series": whole(1), "sex": whole(1)}
    breaks = np.array([90, 120, 150])
    pots = {"year": np.array([2020, 2020]), "catch": np.array([4, 6]), "pot_lifts": [9, 9]}
    sizes = prepare_sizes(
        RECORDS / "measured.csv", weighted=False, breaks=breaks, cap=real(50), **codes
    )
    results = [
        sizes,
        survey(CRAB, count=whole(1), breaks=breaks, cap=whole(3), size_series=whole(2), **codes),
        prepare_catch(pots, top_weight=real(100), discard_mortality=real(0.25), **codes),
        prepare_discards(ROOT / "cases/nsrkc_discards/observed.csv", cv=real(0.5), **codes),
    ]
    for prepared in results:
        assert prepared.files["rows.dat"].split("\n")[2].split().count("3") >= 1
        assert "np." not in prepared.files["advance.csv"] + repr(prepared.summary)
    chelae = RECORDS / "chelae.csv"
    assert (
        prepare_maturity(chelae, bootstrap=real(20), seed=whole(1), breaks=breaks).summary[
            "mature_from"
        ]
        == 120
    )


def test_extreme_values_are_refused():
    with pytest.raises(InputError, match="sampled in 2020 are too few to have a CV"):
        prepare_catch({"year": [2020, 2021], "sampled_pots": [5, 1e7]})
    with pytest.raises(InputError, match=r"row 2, column crab: '1e\+308' is too large"):
        survey(columns_of(HAULS) | {"crab": [1e308, 0, 0, 0]})
    with pytest.raises(InputError, match="row 3, column swept: '1e-300' is too small"):
        survey(columns_of(HAULS) | {"crab": [1, 0, 0, 0], "swept": [1, 1e-300, 1, 1]})


def test_crabpack_s_retows_draw_a_warning_until_they_are_settled():
    hauls = columns_of(HAULS + "2020,A,100,s1,0.01,60")
    hauls |= {"HAULJOIN": [1, 2, 3, 4, 5], "HAUL_TYPE": [3, 3, 3, 3, 17]}
    specimens = columns_of(SPECIMENS) | {"HAULJOIN": [5, 5, 2, 3]}
    averaged = survey(hauls, specimens)
    assert totals(averaged)[0] == approx(7500) and "marks a retow" in warned(averaged)
    for options, total in (({"resurvey": "haul_type=17"}, 10_000), ({"keep": "haul_type=3"}, 5000)):
        prepared = survey(hauls, specimens, **options)
        assert totals(prepared)[0] == approx(total) and not prepared.warnings


def test_a_word_among_codes_is_named_by_row():
    prepared = survey(HAULS, SPECIMENS.replace("s2,1", "s2,M"), count_if="sex=1")
    assert "row 4, column sex: 'M' is not a number like the others" in warned(prepared)

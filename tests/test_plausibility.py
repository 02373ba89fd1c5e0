"""Slips that GMACS lets pass: each is named at its line, with what was probably meant."""

import re
from pathlib import Path

import pytest

import gmacspy
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.plausibility import doubts, input_warnings
from tests.model.small import BLOCKS, RUN, Small, curve, line, mortality, text
from tests.support import EXAMPLE, REFERENCE, ROOT, copy_case, edit, reference_cases, run, set_value

needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="no reference cases")
CASES = {"smbkc": ROOT / "cases" / "smbkc_2012", "eag": EXAMPLE}


def slipped(file, marker, column, words):
    """Put other values, from one column on, in the first line of values that holds `marker`."""
    lines = file.read_text(encoding="utf-8").split("\n")
    at = next(n for n, each in enumerate(lines) if marker in each and not each.startswith("#"))
    values, new = lines[at].partition("#")[0].split(), words.split()
    values[column : column + len(new)] = new
    lines[at] = " ".join(values)
    file.write_text("\n".join(lines), encoding="utf-8")
    return at + 1


RETAINED, BYCATCH, SURVEY, SIZES = "0.437862", "2011 4      3", "4.483", "1995 2      1     1   0 "
WEIGHTS = "1.65 2.57 4.458"
SLIPS = [
    ("smbkc.dat", RETAINED, 7, "1", "units flag is 1 (biomass)", "2 (numbers)"),
    ("smbkc.dat", RETAINED, 4, "437.862", "catch of 437.862", "0.437862, if it is in other units"),
    ("smbkc.dat", RETAINED, 8, "1000", "multiplier is 1000", "1"),
    ("smbkc.dat", RETAINED, 5, "3.163", "CV of 3.163", "0.03163, if it is in percent"),
    ("smbkc.dat", BYCATCH, 10, "0.05", "discard mortality is 0.05", "0.5"),
    ("smbkc.dat", SURVEY, 6, "4483", "index of 4483 is 550 times", "4.483,"),
    ("smbkc.dat", SURVEY, 8, "1", "units flag is 1 (biomass)", "2 (numbers)"),
    ("smbkc.dat", SURVEY, 7, "36", "CV of 36", "0.36, if it is in percent"),
    ("smbkc.dat", SURVEY, 7, "0", "the CV is 0", "a CV such as 0.3"),
    ("smbkc.dat", SURVEY, 1, "2011", "already has a row for 2011, at line 183", "another year"),
    ("smbkc.dat", SURVEY, 3, "5", "fleet is 5 (Pot_survey)", "4 (Trawl_survey)"),
    ("smbkc.dat", SURVEY, 6, "8.16 0.59", "same values for 2012 as for 2011", "of 2012"),
    ("smbkc.dat", "10.209", 1, "2002", "2002 is out of order", ""),
    ("smbkc.dat", SIZES, 8, "1.48", "sums to 2.33, where its neighbours sum to 1", "0.148 for"),
    ("smbkc.dat", SIZES, 8, "14.8 21.2 64", "sums to 100", "not counts or percents"),
    ("smbkc.dat", SIZES, 7, "1450", "sample size of 1450", "an effective sample size"),
    ("smbkc.ctl", "1 0 0", 0, "0.1", "matrix (lines 103 to 105) sums to 0.1", "1 for 0.1"),
    ("smbkc.ctl", WEIGHTS, 0, "1650 2570 4458", "are 1,000 times", "the same units"),
    ("smbkc.ctl", WEIGHTS, 2, "44.58", "class 3 is 17 times that of class 2", "rise steadily"),
    ("smbkc.ctl", "0 1 1      # males", 2, "0", "mature of males falls at class 3", "rise with"),
    ("smbkc.ctl", "0.18    0.01  1 ", 0, "0.018", "mortality is fixed at 0.018", "0.18"),
    ("smbkc.ctl", "last year of recruitment dev", 0, "2010", "deviations end in 2010", "2011"),
    ("smbkc.prj", "F stays", 0, "1 1 1 0 1", "only Trawl_survey, which has no catch", "0 1 1 1 1"),
    ("smbkc.prj", "F stays", 1, "0", "Groundfish_trawl is directed, but has no", "0 1 1 1 1"),
    ("smbkc.prj", "F stays", 0, "1", "no fleet is directed", "0 1 1 1 1"),
    ("smbkc.prj", "year of mean recruitment", 1, "2010", "mean MMB, which is B_MSY,", "2011"),
    ("smbkc.prj", "year of mean F", 1, "2010", "mean F for reference points end in 2010", "2011"),
    ("smbkc.prj", "ABC as a share", 0, "0.1", "the ABC is 0.1 of the OFL", "0.9"),
    ("gmacs.dat", "last phase", 0, "2", "leaves 6 parameters at their starts", "3 or more"),
    ("gmacs.dat", "years to peel", 0, "1", "a peel of 1", "0,"),
    ("gmacs.dat", "calls to stop", 0, "50", "stops after 50 calls", "-1"),
    ("eag.dat", "1785.44", 4, "1785440", "catch of 1785440", "1785.44,"),
    ("eag.ctl", "2005 2021", 1, "2020", "ends in 2020, so 2021 goes back", "2021"),
]


def assert_named(folder, file, line, said, meant):
    slips = doubts(gmacspy.load_case(folder, gmacs_version="2.20.32b"))
    here = [slip for slip in slips if (Path(slip.where.file), slip.where.line) == (file, line)]
    assert [slip for slip in here if said in slip.message and meant in slip.cause], slips
    return slips


@pytest.mark.parametrize("name", CASES)
def test_the_shipped_cases_draw_no_warning(name):
    assert input_warnings(gmacspy.load_case(CASES[name])) == []


@pytest.mark.slow
@pytest.mark.parametrize(("name", "marker", "column", "words", "said", "meant"), SLIPS)
def test_a_slip_is_named_at_its_line(tmp_path, name, marker, column, words, said, meant):
    file = copy_case(CASES["eag" if name.startswith("eag") else "smbkc"], tmp_path) / name
    line = slipped(file, marker, column, words)
    assert len(assert_named(tmp_path, file, line, said, meant)) == 1 or name == "eag.dat"


INCREMENTS = "1 4  80 1 12 0.1\n85 1 11 0.1\n90 1 11.5 0.1\n95 1 10 0.1"


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "said", "meant"),
    [
        ("s.dat", "90 1 11.5", "90 1 115", "increment of 115 on a crab of 90", "11.5"),
        ("s.ctl", "2004 2005 2007 2009", "2003 2005 2007 2010", "2006 falls between", "in 2006"),
    ],
)
def test_slips_in_what_the_shipped_cases_lack(tmp_path, name, pattern, replacement, said, meant):
    natural = [mortality(line(0.2), line(0.3), line(0.4), block=BLOCKS)]
    file = Small(growth_data=INCREMENTS, natural=natural).write(tmp_path) / name
    assert_named(tmp_path, file, edit(file, pattern, replacement), said, meant)


def test_sizes_coded_to_a_fleet_that_did_not_fish_then_are_named(tmp_path):
    file = copy_case(CASES["smbkc"], tmp_path) / "smbkc.dat"
    moved = re.sub(r"(?m)^(  \d{4}) 2( +1 +1 +0 +0 +0 +100)", r"\1 3\2", file.read_text("utf-8"))
    file.write_text(moved, encoding="utf-8")
    assert_named(tmp_path, file, 246, "Pot_fishery in season 3, in which", "season 2")


def test_a_block_that_stops_short_of_the_last_survey_is_named(tmp_path):
    survey = curve(2, 80.0, 9.0, block=RUN, extras=[text(line(85.0), 0)])
    folder = Small(selectivity=[curve(2, 95.0, 8.0), curve(2, 80.0, 9.0), survey]).write(tmp_path)
    edit(folder / "s.dat", "^1 2010 1 3 ", "1 2011 1 3 ")
    number = edit(folder / "s.ctl", "2003 2008", "2003 2010")
    assert_named(folder, folder / "s.ctl", number, "2011, which has a survey,", "2011")


@pytest.mark.slow
@needs_reference
@pytest.mark.parametrize(
    ("stock", "lines"),
    [
        ("smbkc", []),
        ("nsrkc", []),
        ("aigkc_eag", []),
        ("bbrkc", [795, 809]),  # the Tanner fishery's compositions, coded to the directed fleet
        ("snow", [524, 719]),  # a composition that sums to 0.85, and the increment of 73 mm
    ],
)
def test_the_assessments_draw_only_their_real_slips(stock, lines):
    slips = doubts(gmacspy.load_case(REFERENCE / "assessments" / stock))
    assert [doubt.where.line for doubt in slips] == lines
    assert stock != "bbrkc" or "fleet 3 (Bairdi_Fishery_Bycatch)" in slips[0].cause


@pytest.mark.slow
@pytest.mark.parametrize("source", reference_cases("assessments/snow31", "versions/2.20.19_tanner"))
def test_check_gives_at_most_five_warnings(source):
    output = run("check", source).output
    assert 2 <= output.count("Warning: ") == int(re.search(r"(\d+) warnings", output)[1]) <= 5


def test_the_only_weight_row_in_other_units_is_found_by_its_scale(case_folder):
    row = re.search(r"^.*0\.581515707.*$", (EXAMPLE / "eag.ctl").read_text(encoding="utf-8"), re.M)[
        0
    ]
    grams = " ".join(str(1000 * float(weight)) for weight in row.partition("#")[0].split())
    line = edit(case_folder / "eag.ctl", re.escape(row), grams)
    said = run("check", case_folder).output
    assert re.search(r"catch 1 \(Pot_Fishery\) is about 1/[\d,]{3,} of its prediction", said)
    assert f"eag.ctl, line {line})" in said


def test_slips_of_one_kind_are_one_warning_that_names_each(case_folder):
    assert input_warnings(gmacspy.load_case(EXAMPLE)) == []
    lines = [set_value(case_folder / "eag.dat", catch, 7, 2) for catch in ("1785.44", "2426.95")]
    (warning,) = input_warnings(gmacspy.load_case(case_folder))
    assert re.findall(r"line (\d+): the units flag is 2", warning) == list(map(str, lines))


def test_a_run_warns_once_and_keeps_the_warning_with_its_results(case_folder):
    set_value(case_folder / "eag.dat", "1785.44", 7, 2)
    assert run("eval", case_folder).output.count("the units flag is 2") == 1
    results = gmacspy.evaluate(gmacspy.load_case(case_folder))
    assert "the units flag is 2" in results.warnings[0]


def test_a_yaml_case_is_warned_of_at_its_own_lines(tmp_path):
    text = yaml_text(gmacspy.load_case(EXAMPLE))
    text = text.replace("last_deviation_year: 2021", "last_deviation_year: 2020")
    (tmp_path / "eag.yaml").write_text(text, encoding="utf-8")
    (doubt,) = doubts(gmacspy.load_case(tmp_path))
    assert "last_deviation_year: 2020" in doubt.where.text

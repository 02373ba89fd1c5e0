"""Slips that GMACS lets pass: each is named at its line, with what was probably meant."""

import re
from pathlib import Path

import pytest

import gmacspy
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.plausibility import doubts, input_warnings
from tests.support import EXAMPLE, REFERENCE, copy_case, edit, reference_cases, run, set_value

needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="no reference cases")


def slipped(stock, folder, suffix, line, column, words):
    """A copy of an assessment with other values from one column of one line on."""
    copy_case(REFERENCE / "assessments" / stock, folder)
    file = folder / suffix if "." in suffix else next(folder.glob(f"[!g]*.{suffix}"))
    lines = file.read_bytes().split(b"\n")
    values, new = lines[line - 1].partition(b"#")[0].split(), words.encode().split()
    values[column : column + len(new)] = new
    lines[line - 1] = b" ".join(values)
    file.write_bytes(b"\n".join(lines))
    return file


SLIPS = [
    ("smbkc", "dat", 126, 7, "1", "units flag is 1 (biomass)", "2 (numbers)"),
    ("smbkc", "dat", 283, 6, "1833665", "index of 1833665 is 870 times", "1833.665,"),
    ("smbkc", "dat", 283, 8, "2", "units flag is 2 (numbers)", "1 (biomass)"),
    ("smbkc", "dat", 283, 7, "46.5", "CV of 46.5", "0.465, if it is in percent"),
    ("smbkc", "dat", 283, 7, "0", "the CV is 0", "a CV such as 0.3"),
    ("smbkc", "dat", 378, 8, "2.040", "sums to 2.84, where its neighbours sum to 1", "0.204 for"),
    ("smbkc", "dat", 283, 1, "2023", "already has a row for 2023, at line 282", "another year"),
    ("smbkc", "ctl", 237, 0, "0.07052", "matrix (lines 236 to 238) sums to 0.37", "0.7052 for"),
    ("smbkc", "ctl", 139, 0, "0.748427 1.165731 1.930932", "are 1,000 times", "the same units"),
    ("smbkc", "prj", 3, 0, "1 1 1 0 1", "only NMFS_Trawl, which has no catch", "0 1 1 1 1"),
    ("smbkc", "gmacs.dat", 15, 0, "2", "leaves 56 parameters at their starts", "4 or more"),
    ("smbkc", "ctl", 42, 0, "2022", "recruitment deviations end in 2022", "2023"),
    ("smbkc", "ctl", 15, 1, "2022", "last block of group 2 ends in 2022", "2023"),
    ("smbkc", "prj", 4, 1, "2022", "mean MMB, which is B_MSY,", "2023"),
    ("smbkc", "prj", 6, 1, "2022", "mean F for reference points end in 2022", "2023"),
    ("smbkc", "dat", 126, 4, "24407000", "catch of 24407000", "in other units"),
    ("smbkc", "dat", 221, 5, "31", "CV of 31", "0.31,"),
    ("smbkc", "dat", 221, 10, "0.05", "discard mortality is 0.05", "0.5"),
    ("smbkc", "dat", 126, 8, "1000", "multiplier is 1000", "1"),
    ("smbkc", "dat", 283, 1, "2020", "2020 is out of order", "2024"),
    ("smbkc", "dat", 283, 3, "5", "fleet is 5 (ADFG_Pot)", "4 (NMFS_Trawl)"),
    ("smbkc", "dat", 283, 6, "2114.867 0.439", "same values for 2024 as for 2023", "of 2024"),
    ("smbkc", "dat", 378, 7, "1450", "sample size of 1450", "an effective sample size"),
    ("smbkc", "dat", 392, 8, "15.4 25.1 59.5", "sums to 100", "not counts or percents"),
    ("smbkc", "ctl", 120, 2, "0.01930932", "class 3 is 17 times that of class 2", "rise steadily"),
    ("smbkc", "ctl", 141, 0, "0 1 0", "mature of males falls at class 3", "rise with size"),
    ("smbkc", "prj", 3, 0, "0 0 1 1 1", "Trawl_Bycatch is directed, but has no", "0 1 1 1 1"),
    ("smbkc", "prj", 18, 0, "0.25", "the ABC is 0.25 of the OFL", "0.75"),
    ("smbkc", "gmacs.dat", 14, 0, "1", "a peel of 1", "0,"),
    ("bbrkc", "dat", 159, 4, "1048700", "catch of 1048700", "1048.7,"),
    ("bbrkc", "dat", 545, 7, "15.2", "CV of 15.2", "0.152,"),
    ("bbrkc", "dat", 993, 12, "0.9", "sums to", "mistyped"),
    ("bbrkc", "ctl", 16, 1, "1992", "1993 falls between two blocks", "ends in 1993"),
    ("bbrkc", "ctl", 19, 1, "2024", "2025, which has a survey,", "2025"),
    ("nsrkc", "dat", 353, 8, "1", "units flag is 1", "2 (numbers)"),
    ("nsrkc", "prj", 3, 0, "1 1 1 1 1 1 1", "no fleet is directed", "0 0 0 1 1 1 1"),
    ("snow", "dat", 92, 4, "2145.273", "catch of 2145.273", "2.145273,"),
    ("snow", "dat", 719, 2, "73", "increment of 73 on a crab of 26.3", "7.3"),
]


@needs_reference
@pytest.mark.parametrize(("stock", "suffix", "line", "column", "words", "said", "meant"), SLIPS)
def test_a_slip_is_named_at_its_line(tmp_path, stock, suffix, line, column, words, said, meant):
    file = slipped(stock, tmp_path, suffix, line, column, words)
    found = doubts(gmacspy.load_case(tmp_path, gmacs_version="2.20.32b"))
    here = [d for d in found if (Path(d.where.file), d.where.line) == (file, line)]
    assert [d for d in here if said in d.message and meant in d.cause], list(map(str, found))
    assert stock != "smbkc" or len(found) == 1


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
    found = doubts(gmacspy.load_case(REFERENCE / "assessments" / stock))
    assert [doubt.where.line for doubt in found] == lines
    assert stock != "bbrkc" or "fleet 3 (Bairdi_Fishery_Bycatch)" in found[0].cause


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

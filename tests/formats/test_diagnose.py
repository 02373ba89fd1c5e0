"""Finding the line at which a file went wrong."""

import random
import re
from pathlib import Path

import pytest

import gmacspy
from tests.support import EXAMPLE, ROOT, copy_case, edit, reference_cases, set_value

SMBKC = ROOT / "cases" / "smbkc_2012"


def problems(folder):
    with pytest.raises(gmacspy.InputError) as caught:
        gmacspy.load_case(folder)
    return caught.value.problems


def places(errors):
    return [(Path(problem.where.file).name, problem.where.line) for problem in errors]


@pytest.mark.parametrize(("value", "held"), [("", 10), ("0 0", 12)])
def test_a_row_of_the_wrong_length_is_reported_at_its_own_line(case_folder, value, held):
    line = set_value(case_folder / "eag.dat", "529.787", 9, value)
    (problem,) = problems(case_folder)
    assert problem.where.line == line
    assert f"holds {held} values where 11 were expected for a catch row" in problem.message


def test_problems_in_every_file_are_found_together(case_folder):
    edits = [
        ("eag.dat", "203.968", 2, 3),
        ("eag.dat", "529.787", 9, ""),
        ("eag.dat", "3980.73", 5, "NA"),
        ("eag.ctl", "log R0", 3, 7),
        ("eag.ctl", "121.527984805", 6, "3 3"),
        ("eag.prj", "1986 2016", 1, 2030),
    ]
    made = [(name, set_value(case_folder / name, *how)) for name, *how in edits]
    assert places(problems(case_folder)) == made


def test_a_table_without_a_column_is_one_problem(case_folder):
    file = case_folder / "eag.ctl"
    text, rows = re.subn(r"(?m)^( *0 +0 +0\.001) +0 ", r"\1 ", file.read_text(encoding="utf-8"))
    file.write_text(text, encoding="utf-8")
    (problem,) = problems(case_folder)
    assert rows == 2
    assert "holds 3 values where 4 were expected" in problem.message
    assert "as does the row below" in problem.message


def test_a_row_beyond_the_count_is_blamed_on_the_count(case_folder):
    line = edit(case_folder / "eag.dat", r"^.*203\.968.*\n", r"\g<0>\g<0>")
    (problem,) = problems(case_folder)
    assert f"catch rows (lines {line} to {line + 41}) has 42 rows where 41" in problem.message
    assert "a row too many, or the count at line" in problem.cause


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "line", "rows", "at", "said"),
    [
        ("smbkc.ctl", 84, [], 83, "weights at size (lines 50 to 83) has 34 rows where 35"),
        ("smbkc.ctl", 139, [], 139, "of Trawl_survey (lines 138 to 139) has 2 rows where 3"),
        ("smbkc.ctl", 105, [], 104, "growth matrix (lines 103 to 104) has 2 rows where 3"),
        ("smbkc.dat", 210, [], 234, "composition rows (lines 201 to 234) has 34 rows where 35"),
        ("smbkc.dat", 95, [], 94, "catch rows (lines 72 to 94) has 23 rows where 24"),
        ("smbkc.dat", 59, [], 58, "natural mortality (lines 26 to 58) has 33 rows where 34"),
        ("smbkc.ctl", 60, ["1.65 2.57", "1.65 2.57 4.7 4.7"], 60, "line 61 holds 4, where"),
        ("smbkc.ctl", 60, ["1.65 2.57 4.4 4.4", "1.65 2.57"], 60, "line 61 holds 2, where"),
        ("smbkc.dat", 95, ["2011 2 1 1 -0.4 0.03 1 2 1 0 0.2"], 95, "must be at least 0"),
    ],
)
def test_a_missing_row_is_one_problem_at_its_table(tmp_path, name, line, rows, at, said):
    file = copy_case(SMBKC, tmp_path) / name
    lines = file.read_bytes().split(b"\n")
    lines[line - 1 : line - 1 + max(len(rows), 1)] = [row.encode() for row in rows]
    file.write_bytes(b"\n".join(lines))
    (problem,) = problems(tmp_path)
    assert places([problem]) == [(name, at)]
    assert said in problem.message
    assert "layout" not in str(problem)


def test_a_row_that_only_wraps_into_the_next_still_reads(tmp_path):
    edit(copy_case(SMBKC, tmp_path) / "smbkc.ctl", r" +(4\.426)\s+", r"\n\1 ")
    assert gmacspy.load_case(tmp_path).control == gmacspy.load_case(SMBKC).control


def test_rows_may_wrap_and_share_lines(case_folder):
    values = re.sub("#.*", "", (case_folder / "eag.dat").read_text(encoding="utf-8")).split()
    lines = (" ".join(values[at : at + 7]) for at in range(0, len(values), 7))
    (case_folder / "eag.dat").write_text("\n".join(lines), encoding="utf-8")
    assert gmacspy.load_case(case_folder) == gmacspy.load_case(EXAMPLE)


@pytest.mark.slow
@pytest.mark.parametrize("source", [EXAMPLE, SMBKC, *reference_cases("versions/2.20.17_smbkc")])
def test_a_value_too_few_or_too_many_is_found_nine_times_in_ten(source, tmp_path):
    case, draw, near = gmacspy.load_case(copy_case(source, tmp_path)), random.Random(1), []
    for role in ["data", "control", "control", "projection"] * 8:
        file = case.sources[role]
        lines = file.content.decode("latin-1").splitlines()
        rows = {n: v for n, line in enumerate(lines) if len(v := line.split("#")[0].split()) > 1}
        number, values = draw.choice(list(rows.items()))
        at = draw.randrange(len(values))
        values[at : at + 1] = draw.choice([[], [values[at]] * 2])
        lines[number] = " ".join(values)
        file.path.write_text("\n".join(lines), encoding="latin-1")
        try:
            gmacspy.load_case(tmp_path)
            near.append(False)
        except gmacspy.InputError as error:
            near.append(
                error.where.file == str(file.path) and abs(error.where.line - number - 1) < 4
            )
        file.path.write_bytes(file.content)
    assert sum(near) >= 0.9 * len(near)

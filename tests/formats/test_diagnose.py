"""Finding the line at which a file went wrong."""

import random
import re
from pathlib import Path

import pytest

import gmacspy
from tests.support import EXAMPLE, copy_case, edit, reference_cases, set_value


def problems(folder):
    with pytest.raises(gmacspy.InputError) as caught:
        gmacspy.load_case(folder)
    return caught.value.problems


def places(found):
    return [(Path(problem.where.file).name, problem.where.line) for problem in found]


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
    edit(case_folder / "eag.dat", r"^.*203\.968.*\n", r"\g<0>\g<0>")
    assert "looks like a catch row, but the counts" in str(problems(case_folder)[0])


def test_rows_may_wrap_and_share_lines(case_folder):
    values = re.sub("#.*", "", (case_folder / "eag.dat").read_text(encoding="utf-8")).split()
    lines = (" ".join(values[at : at + 7]) for at in range(0, len(values), 7))
    (case_folder / "eag.dat").write_text("\n".join(lines), encoding="utf-8")
    assert gmacspy.load_case(case_folder) == gmacspy.load_case(EXAMPLE)


@pytest.mark.parametrize("source", [EXAMPLE, *reference_cases("versions/2.20.17_smbkc")])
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

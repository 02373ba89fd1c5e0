import pytest

import gmacspy
from tests.support import edit, set_value


def refusal(folder):
    with pytest.raises(gmacspy.InputError) as caught:
        gmacspy.evaluate(gmacspy.load_case(folder))
    return str(caught.value)


@pytest.mark.parametrize(
    ("file", "marker", "column", "value", "cause"),
    [
        ("eag.dat", "203.968", 2, 3, "the fleet (a catch row) must be from 1 to 2, not 3"),
        ("eag.dat", "203.968", 4, "203,968", "decimal point"),
        ("eag.dat", "203.968", 5, "NA", "the CV (a catch row) must be a number, not NA"),
        ("eag.dat", "203.968", 1, 2.5, "a whole number"),
        ("eag.dat", "0.16666667", 1, 0.2, "must sum to 1"),
        ("eag.dat", "3980.73", 10, 0.5, "the discard mortality is 0.5 here"),
        ("eag.ctl", "log R0", 3, 7, "0 (uniform), 1 (normal)"),
        ("eag.ctl", "log initial recruitment", 6, 1, "can't be estimated"),
        ("eag.ctl", "121.527984805", 1, 0, "needs a lower bound above 0"),
        ("eag.prj", "1986 2016", 1, 2030, "must be from 1986 to 2021"),
        ("gmacs.dat", "last phase", 0, "ten", "must be a number"),
    ],
)
def test_a_bad_value_is_reported_with_file_line_and_cause(
    case_folder, file, marker, column, value, cause
):
    line = set_value(case_folder / file, marker, column, value)
    message = refusal(case_folder)
    assert f"{file}, line {line}:" in message
    assert cause in message


def test_an_option_that_the_version_lacks_is_refused_by_name(case_folder):
    line = set_value(case_folder / "eag.ctl", "normal increments", 0, 9)
    message = refusal(case_folder)
    assert f"line {line}: GMACS 2.20.33a does not have growth matrix type 9 to 12" in message


def test_a_file_cut_short(case_folder):
    edit(case_folder / "eag.ctl", r"(?s)# Penalties.*", "")
    assert "the file ends before the emphasis on a penalty" in refusal(case_folder)


def test_both_layouts_of_the_jitter_line(case_folder):
    assert gmacspy.load_case(case_folder).version.name == "2.20.33a"
    set_value(case_folder / "gmacs.dat", "jitter the starting values", 0, "0 0")
    case = gmacspy.load_case(case_folder)
    assert (case.version.name, case.settings.jitter_sd) == ("2.20.35", 0.1)

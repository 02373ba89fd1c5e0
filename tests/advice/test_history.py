"""The history file, as authors keep it."""

import pytest

from gmacspy.advice.history import read_history
from tests.advice.test_tier4 import written


def history(tmp_path, text):
    return read_history(written(tmp_path, text, "history.csv"), "t", ofl=3000, b_msy=7000)


def test_units_in_headings_crab_years_and_any_order(tmp_path):
    read = history(tmp_path, "Season,OFL (1000 t),GHL (kg)\n2021/22,3,1e6\n2020/21,2,\n")
    assert read.years == {2020: {"ofl": 2000}, 2021: {"ofl": 3000, "tac": 1000}}
    assert not read.warnings and "GHL (kg) as the tac" in read.columns


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ("2021,3000,3400,1000", "row 5, column abc: '3400' is over that year's ofl"),
        ("2021,3000,2400,3100", "row 5, column tac: '3100' is over that year's ofl"),
        ("2021,30000,2400,1000", "row 5, column ofl: '30000' is 10 times"),
        ("2201,3000,2400,1000", "row 5, column year: '2201' is far"),
    ],
)
def test_slips_are_named_by_row(tmp_path, row, named):
    earlier = "".join(f"{year},3000,2400,1000\n" for year in (2018, 2019, 2020))
    (warning,) = history(tmp_path, f"year,ofl,abc,tac\n{earlier}{row}\n").warnings
    assert named in warning

import numpy as np
import pytest

from gmacspy.tables.csv_table import table_in_memory
from gmacspy.tables.slips import far_years, warn_of_far_values, warn_of_far_years, warn_of_outliers


@pytest.mark.parametrize(
    ("years", "far"),
    [
        ([2014, 2015, 2106, 2017, 2018], [2106]),
        ([1915, 2016, 2017, 2018, 2091], [1915, 2091]),
        ([2011, 2012, 2031, 2014, 2015, 2026], [2031]),
        ([2019] * 30 + [2012] + [2020] * 30, [2012]),
        ([2019] * 30 + [2091], [2091]),
        ([1976, 1979, 1982, 1985, 1996, 1999], []),
        ([2022, 2019, 2021, 2018, 2017], []),
        ([1980, 2020], []),
        ([2020], []),
    ],
)
def test_a_year_far_from_the_others(years, far):
    assert np.array(years)[far_years(np.array(years))].tolist() == far


def test_slips_are_named_by_row():
    table = table_in_memory(
        {
            "year": [2005, 2001, 2002, 2003, 2040, 2001, 2002, 2003],
            "mmb": [9, 10, 12_000, 11, 8, 4000, 5000, 4500],
        }
    )
    years, mmb = table.years(), table.numbers("mmb")
    warn_of_far_years(table, "year", years)
    warn_of_far_values(table, "mmb", mmb, years, series="aaaaabbb")
    year, value = table.notes
    assert "row 6, column year: '2040' is far from the other years, 2001 to 2005" in year
    assert "row 4, column mmb: '12000' is 1,100 times the values of nearby years" in value


def test_records_far_from_all_the_others():
    table = table_in_memory({"width": [17, 16, 170, 18, 0, 1.7, 17, 175, 16.5]})
    warn_of_outliers(table, "width", table.numbers("width"), gap=3)
    high, low = table.notes
    assert "row 4, column width: '170' is far above the others, which end at 18" in high
    assert high.endswith("So too in row 9.")
    assert "row 7, column width: '1.7' is far below the others, which start at 16" in low

import numpy as np
import pytest

from gmacspy.tables.table import csv_of_records, csv_text


def test_values_are_written_as_r_reads_them():
    row = [np.int64(1990), np.float64(-0.1), np.nan, None, -np.inf, np.True_, 'pot, "old"']
    assert csv_text("abcdefg", [row]) == 'a,b,c,d,e,f,g\n1990,-0.1,NA,NA,-Inf,TRUE,"pot, ""old"""\n'


@pytest.mark.parametrize("name", ["=1+1", "+pot", "-pot", "@SUM(A1)"])
def test_a_name_is_never_a_formula(name):
    assert csv_text([name], [[name]]) == f"'{name}\n'{name}\n"


def test_records_may_lack_keys():
    assert csv_of_records([{"a": 1}, {"a": 2, "b": "x"}]) == "a,b\n1,NA\n2,x\n"

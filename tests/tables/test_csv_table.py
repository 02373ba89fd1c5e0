import numpy as np
import pytest

from gmacspy.errors import InputError
from gmacspy.tables.csv_table import read_table

PLAIN = "year,vessel,soak\n2001,Ål,1234.5\n2002,Bo,0.125\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "pots.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, ["year", "vessel", "soak"], **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace("Å", "A\u030a").replace("\n", ",\r\n") + ",,,\n\n",
        "Pots by year,,\nyear,2002,\n\n" + PLAIN.replace("2002", "# a remark\n,,\n2002"),
        "sep=;\nYear ;VESSEL;Soak\n2001,0; Ål ;1.234,5\n2002;Bo;0,125\n",
        'year,vessel,soak\n"2001","Ål","1,234.5"\n2002,Bo,1.25E-01',
        '"","year","vessel","soak"\n"1",2001,"Ål",1234.5\n"2",2002,"Bo",0.125\n',
        PLAIN + "Total,,1234.625\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    table = read(content)
    assert table.integers("year").tolist() == [2001, 2002]
    assert table.labels("vessel") == ["Ål", "Bo"]
    assert table.numbers("soak").tolist() == [1234.5, 0.125]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("about 3", "'about 3' is not a number"),
        ("inf", "'inf' is not a number"),
        ("1e999", "'1e999' is not a number"),
        ("1_000", "'1_000' is not a number"),
        ("#N/A", "'#N/A' is not a number"),
        ("", "a value is needed"),
        ("\u22122", "'\u22122' is under 0"),
        ('"1,5"', "'1,5' is not a number with the decimal mark '.'"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_column(read, cell, message):
    with pytest.raises(InputError) as caught:
        read(f"A title\n{PLAIN}2003,Bo,{cell}\n").numbers("soak", least=0)
    assert f"line 5: row 5, column soak: {message}" in str(caught.value)


def test_a_mark_that_could_be_either_is_refused_until_settled(read):
    text = "year;soak\n2001;1.234\n2002;17\n"
    with pytest.raises(InputError, match="decimal mark or a thousands separator"):
        read(text).numbers("soak")
    assert read(text, decimal=".").numbers("soak")[0] == 1.234
    proved = read("year;soak;depth\n2001;1.234;2,5\n2002;17;3\n")
    assert proved.numbers("soak")[0] == 1234
    assert "1.234 was read as 1234" in proved.notes[0]
    assert read("year,soak\n2001,1.234\n").numbers("soak")[0] == 1.234


def test_a_guessed_code_page_is_said_only_where_it_matters(read):
    table = read(PLAIN.encode("cp1252"))
    table.numbers("soak")
    assert not table.notes
    table.labels("vessel")
    assert "Windows-1252" in table.notes[0]
    russian = PLAIN.replace("Ål", "Юг").encode("cp1251")
    assert read(russian, encoding="cp1251").labels("vessel")[0] == "Юг"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN + "2003,Bo,1,5\n", "row 4 has 4 cells, and the header 3"),
        (PLAIN + "2003,7\n", "row 4 has 2 cells, and the header 3"),
        (PLAIN + '2003,"Bo,1\n2004,Bo,2\n', "line 4: a quotation mark"),
        (PLAIN + "2003,bo.,1\n", "row 4, column vessel: 'bo.' is nearly 'Bo' of row 3"),
        ("year,vessel,vessel\n1,2,3\n", "columns 2 and 3 are each named 'vessel'"),
        ("year,vesel\n1,2\n", "no column 'vessel'. Is it 'vesel'?"),
        ("year,vessel\n", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04", "Excel workbook"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(InputError) as caught:
        read(content).labels("vessel")
    assert message in str(caught.value)


def test_short_lines_from_windows_are_text_and_other_bytes_are_not(read):
    assert len(read("year\r\n" + "1\r\n" * 1000)) == 1000
    with pytest.raises(InputError, match="not a text file"):
        read(bytes(range(256)) * 10)


def test_codes_blanks_and_chosen_rows(read):
    table = read("year,vessel,soak,sex\n2001,05,NA,Male\n2001,5.0,2,1\n2001,,x,f\n")
    assert table.labels("vessel", missing=True) == ["5", "5", ""]
    assert table.choices("sex", {"male": 1, "1": 1, "f": 2}) == [1, 1, 2]
    np.testing.assert_equal(table.take([0, 1]).numbers("soak", missing=True), [np.nan, 2])
    with pytest.raises(InputError, match="row 4, column soak"):
        table.take([2]).numbers("soak")

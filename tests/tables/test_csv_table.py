import numpy as np
import pytest
from openpyxl import Workbook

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


@pytest.fixture
def workbook(tmp_path):
    def workbook(edit=None, **sheets):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook


SURVEY = [["year", "biomass", "cv"], [2001, 1.234, 0.25], ["2002/03", "17", 1 / 3]]


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(workbook):
    path = workbook(notes=[["Read me"]], survey=[["A title"], [], *SURVEY])
    table = read_table(path, ["year", "biomass"])
    assert table.years().tolist() == [2001, 2002]
    assert table.numbers("biomass").tolist() == [1.234, 17]
    assert table.cvs("cv").tolist() == pytest.approx([0.25, 1 / 3], rel=1e-15)
    with pytest.raises(InputError, match="sheet survey, line 5: row 5, column biomass"):
        table.numbers("biomass", most=2)


def test_two_sheets_that_could_serve_are_told_apart_by_name(workbook):
    path = workbook(east=SURVEY, west=SURVEY[:2])
    with pytest.raises(InputError, match="'east' and 'west'; name it with --sheet"):
        read_table(path, ["year"], offers=["--sheet"])
    assert len(read_table(path, ["year"], sheet="West")) == 1
    with pytest.raises(InputError, match=r"no sheet 'north'\. Its sheets are east, west"):
        read_table(path, sheet="north")


def test_merged_years_percentages_and_hidden_rows(workbook):
    def edit(sheet):
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("B2:B3")
        sheet["C2"].number_format = "0%"
        sheet.row_dimensions[3].hidden = True

    table = read_table(workbook(edit, survey=SURVEY), ["year"])
    assert table.years().tolist() == [2001, 2001]
    np.testing.assert_equal(table.numbers("biomass", missing=True), [1.234, np.nan])
    assert table.cvs("cv")[0] == 0.25
    assert "hidden or filtered rows (1, the first being row 3)" in table.notes[0]


def test_a_formula_that_was_never_worked_out_is_not_a_blank(workbook):
    with pytest.raises(InputError, match="formula in cell B4 has not been worked out"):
        read_table(workbook(survey=[*SURVEY, [2003, "=B2*2", 0.1]]), ["year"])


@pytest.mark.parametrize(
    "content",
    [
        "year,soak\n2013/14,1\n1999-2000,2\n",
        "Season,soak\n2013/14,1\n1999/00,2\n",
        "Crab year,soak\n2013\u201314,1\n1999/00,2\n",
        '"year" "soak"\n"1" 2013 1\n"2" 1999 2\n',
        '"year","soak"\n"17",2013,1\n"4",1999,2\n',
        "...1,year,soak\n1,2013,1\n2,1999,2\n",
        '"","soak"\n"2013",1\n"1999",2\n',
    ],
)
def test_crab_years_and_row_names(read, content):
    table = read(content)
    assert table.years().tolist() == [2013, 1999]
    assert table.numbers("soak").tolist() == [1, 2]
    assert table.unused() == []


@pytest.mark.parametrize("cell", ["2013/15", "2013.5", "Dec-11", "13", "20133"])
def test_what_is_not_a_year_is_refused(read, cell):
    with pytest.raises(InputError, match=f"row 3, column year: '{cell}'"):
        read(f"year,soak\n2012,1\n{cell},2\n").years()


def test_the_table_says_which_column_it_took_for_what(read):
    table = read("index,Year,MMB (t),CV\n1,2001,50,.1\n2,2002,60,.1\n3,2003,70,.1\n")
    table.years()
    column = table.column("biomass", "biomass", "mmb", "index")
    values, unit = table.amounts(column)
    assert (values.tolist(), unit) == ([50, 60, 70], "t")
    assert (
        table.account() == "From pots.csv, used: Year, MMB (t) as the biomass. Not used: index, CV."
    )


def test_of_two_columns_that_could_serve_the_user_chooses(read):
    table = read("year,biomass_t,MMB\n2001,5,4\n")
    with pytest.raises(InputError, match="'biomass_t' and 'MMB' could each be the biomass; choose"):
        table.column("biomass", "biomass", "mmb", option="--column")
    assert table.column("biomass", "biomass", "mmb", given="mmb") == "MMB"
    with pytest.raises(InputError, match="Name the column of the CV with --cv"):
        table.column("CV", "cv", option="--cv")


def test_units_are_applied(read):
    table = read("year,catch,unit\n2001,2,t\n2002,3,t\n2003,1,1000_lb\n2004,,\n")
    values, unit = table.amounts("catch", missing=True)
    np.testing.assert_allclose(values, [2, 3, 0.45359237, np.nan])
    assert unit == "t"
    assert table.amounts("catch", "kg", missing=True)[0][0] == 2000
    assert read("year,MMB..1000.t.\n2001,2\n").amounts(1, "t")[0] == [2000]
    assert read("year,king_crab\n2001,2\n").amounts("king_crab")[1] == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("catch,unit\n2,t\n3,tons\n", "row 3, column unit: 'tons' can't be converted to t"),
        ("catch,unit\n2,t\n3,\n", "row 3, column unit: '' can't be converted to t"),
        ("catch (t),unit\n2,t\n3,kg\n", "row 3, column unit: 'kg' is not the unit of the heading"),
        ("catch (thousands),year\n2,2001\n", "is in thousands, which can't be converted to t"),
    ],
)
def test_a_unit_that_cannot_be_applied_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).amounts(0, "t")


def test_cvs_in_percent(read):
    assert read("year,CV (%)\n2001,25\n").cvs("cv") == [0.25]
    assert read("year,cv\n2001,25%\n").cvs("cv") == [0.25]
    with pytest.raises(InputError, match="seems to hold fractions"):
        read("year,CV (%)\n2001,0.25\n").cvs("cv")


def test_extreme_values_are_refused(read):
    with pytest.raises(InputError, match="row 2, column soak: '1e308' is too large"):
        read("year,soak\n2001,1e308\n").numbers("soak")
    with pytest.raises(InputError, match="'1e-200' is too small to be real"):
        read("year,soak\n2001,1e-200\n").numbers("soak", above=0)
    with pytest.raises(InputError, match="'1e-200' is too small to be a CV"):
        read("year,cv\n2001,1e-200\n").cvs("cv")


@pytest.mark.parametrize("header", ["year,118,138,138", "year,118,138...3,138...4"])
def test_a_repeated_heading_is_refused_though_no_name_asks_for_it(read, header):
    with pytest.raises(InputError, match="columns 3 and 4 are each named '138'"):
        read(f"{header}\n2001,1,1,1\n")


def test_a_repeated_key_names_both_rows(read):
    table = read("year,soak\n2001,1\n2002,1\n2001/02,1\n")
    with pytest.raises(InputError, match=r"row 4, .* comes twice: row 2 has this year too"):
        table.refuse_repeats("year", table.years(), "year")


@pytest.mark.parametrize("name", ["Total", "Sub-total", "All vessels", "2021 total", ""])
def test_subtotals_are_refused_by_row(read, name):
    rows = f"2021,A,40\n2021,B,50\n2021,{name},90\n2022,A,45\n2022,B,50\n2022,{name},95\n"
    with pytest.raises(InputError, match=r"(?s)row 4, column vessel: this row is a total.*row 7"):
        read("year,vessel,soak\n" + rows)


def test_rows_that_only_look_like_subtotals_are_read(read):
    assert len(read("year,vessel,soak\n2021,A,40\n2021,B,50\n2021,All In,80\n2021,,30\n")) == 4
    assert len(read("year,type,soak\n2021,retained,40\n2021,discarded,50\n2021,total,90\n")) == 3


def test_a_row_of_units_is_applied(read):
    table = read("year,biomass,cv,soak\n,1000 t,%,-\n2001,2,25,3\n")
    assert (table.amounts("biomass", "t")[0], table.cvs("cv")) == ([2000], [0.25])
    assert table.notes == [f"{table.file}: row 2 was taken as units: 1000 t, %."]


def test_text_in_a_workbook_leaves_its_mark_open(workbook):
    path = workbook(lifts=[["year", "lifts"], [2001, "4.500"], [2002, 900]])
    with pytest.raises(InputError, match="decimal mark or a thousands separator"):
        read_table(path).numbers("lifts")
    mixed = workbook(lifts=[["year", "lifts"], [2001, "4.500"], [2002, 1.125]])
    assert read_table(mixed, decimal=",").numbers("lifts").tolist() == [4500, 1.125]


def test_a_spreadsheet_s_error_is_not_a_name_in_silence(read):
    table = read("year,vessel\n2001,A\n2001,#REF!\n")
    table.labels("vessel")
    assert "row 3, column vessel: '#REF!' is a spreadsheet's error" in table.notes[0]


def test_a_format_in_a_sheet_s_last_cell_is_passed_over(workbook):
    def edit(sheet):
        sheet["XFD1048576"].number_format = "0.00"

    table = read_table(workbook(edit, survey=SURVEY), ["year"])
    assert (len(table), table.columns) == (2, SURVEY[0])


def test_subtotals_gathered_at_the_end_are_refused(read):
    rows = "2021,A,40\n2021,B,50\n2022,A,45\n2022,B,50\n2021,All,90\n2022,All,95\n"
    with pytest.raises(InputError, match="row 6, column vessel: this row is a total"):
        read("year,vessel,soak\n" + rows)

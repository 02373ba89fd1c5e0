"""Files as people save them, and files that are too large."""

import re

import pytest

import gmacspy
from gmacspy.formats import text
from tests.model.small import Small
from tests.support import EXAMPLE, set_value


def as_excel_saves(content):
    """Tabs between and after the cells, and quotes around a cell with a comma."""
    cells = (line.partition("#") for line in content.split("\n"))
    rows = ([*values.split(), f'"#{note}"' if note else "", ""] for values, _, note in cells)
    return "\r\n".join("\t".join(row) for row in rows)


def refusal(folder):
    with pytest.raises(gmacspy.InputError) as caught:
        gmacspy.load_case(folder)
    return str(caught.value)


SAVED = {
    **{
        encoding: lambda content, encoding=encoding: content.replace("\n", "\r\n").encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "old Mac line ends": lambda content: content.replace("\n", "\r").encode(),
    "no final newline": lambda content: content.rstrip().encode(),
    "end-of-file mark": lambda content: content.rstrip().encode() + b"\x1a",
    "Excel": lambda content: as_excel_saves(content).encode(),
    "quoted lines": lambda content: re.sub(r"(?m)^.+$", r'"\g<0>"', content).encode(),
    "non-breaking spaces": lambda content: content.replace(" ", "\xa0").encode("cp1252"),
    "minus signs": lambda content: content.replace("-", "\N{MINUS SIGN}").encode(),
    "en dashes": lambda content: content.replace("-", "\N{EN DASH}").encode("cp1252"),
    "two encodings": lambda content: b"# \xb0W\n" + content.replace(" ", "\xa0").encode(),
    "joined files": lambda content: content.replace("\n", "\n\ufeff").encode(),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_clean_case(case_folder, way):
    for file in case_folder.iterdir():
        file.write_bytes(SAVED[way]("# \N{DEGREE SIGN}W\n" + file.read_text(encoding="utf-8")))
    assert gmacspy.load_case(case_folder) == gmacspy.load_case(EXAMPLE)


@pytest.mark.parametrize(
    ("value", "named"),
    [
        ("203,97", "decimal comma"),
        ("1,203.97", "thousands separator"),
        ("203.97;0.03", "semicolons"),
        ("203.97,0.03", "commas"),
        ("20%", "percent sign"),
        ("2.0D+02", "exponent"),
        ("3-Feb", "date format"),
        ("#N/A", "spreadsheet error #N/A"),
    ],
)
def test_a_spoilt_number_is_named(case_folder, value, named):
    line = set_value(case_folder / "eag.dat", "203.968", 4, value)
    assert f"eag.dat, line {line}:" in (message := refusal(case_folder))
    assert named in message


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"PK\x03\x04\x14\x00", "Excel workbook"),
        (b"{\\rtf1 1960}", "rich text"),
        (b"1960 2021 6 2 1 \x00 1", "not a text file"),
        (b"# only a comment", "no values"),
        (b"1 " * (text.MOST_VALUES + 1), "values"),
        (b"\n" * (text.MOST_LINES + 1), "lines"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_no_input_file_is_refused_as_a_whole(case_folder, content, named):
    (case_folder / "eag.dat").write_bytes(content)
    assert re.search(f"eag.dat.*{named}", refusal(case_folder))


def test_too_large_a_file_is_not_read(case_folder):
    with (case_folder / "eag.dat").open("ab") as file:
        file.truncate(text.LARGEST_FILE + 1)
    assert "is over 20 MB" in refusal(case_folder)


def test_too_large_a_model_is_refused(tmp_path):
    stock = Small(classes=200, sexes=2, shells=2, maturities=2, initial=0)
    stock.maturing = [("2 0", stock.molting[0][1], "")]
    assert "too large a model" in refusal(stock.write(tmp_path))

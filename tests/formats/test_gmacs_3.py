"""GMACS 3's files, and the rows that GMACS reads for projected years from 2.20.39."""

import shutil
from dataclasses import replace

import pytest

import gmacspy
from gmacspy.formats.text import tokenize
from gmacspy.spec.versions import VERSIONS
from tests.model.small import BLOCKS, Small, table, text
from tests.support import edit, reference_cases, run

STOCK = Small(version="2.20.45b", sexes=2, shells=2, maturities=2, terminal_molt=1, weights=2)
SETTINGS = """small
s.dat
s.ctl
s.prj
2001 2010 3  2 2 2 6
70 80 90 100 110 120 130
6 6
3 Pot Trawl Survey
1 1 1
3 3 2 1
t 1000s
10 -1 0 0
0 # peel
5 # years to project
0 # MSE
<no_file>
0 0 0.1
1
1 0 0 0 0
9999
"""


@pytest.fixture
def third(tmp_path):
    """The small stock, moved by hand into the order in which 3.00.02 reads it."""
    folder, layout = tmp_path / "third", VERSIONS["2.20.45b"].layout
    control = STOCK.control(layout.control)
    general = control[2].split()
    control[2] = text(general[:2], general[3:-1], general[2], general[-1])
    control.insert(control.index(STOCK._gears(layout.control)[0]), text(1, STOCK.shares))
    files = {
        "s.dat": STOCK.data(layout.data)[4:],
        "s.ctl": control,
        "s.prj": [line.replace("2015", "") for line in STOCK.projection(layout.projection)],
    }
    folder.mkdir()
    (folder / "gmacs.dat").write_text(SETTINGS, encoding="utf-8")
    for name, lines in files.items():
        (folder / name).write_text("".join(f"{x}\n" for x in (*lines, 9999)), encoding="utf-8")
    return folder


@pytest.fixture
def second(tmp_path):
    return STOCK.write(tmp_path / "second")


def parts(case):
    return case.data, case.control, case.projection


def values(path):
    return tokenize(path.read_text(encoding="utf-8"))[0]


def converted(folder, to, out):
    done = run("convert", folder, "--to", to, "--out", out)
    assert done.exit_code == 0, done.output
    return " ".join(done.output.split())


def test_its_files_are_detected_and_hold_the_same_model(second, third):
    new, old = gmacspy.load_case(third), gmacspy.load_case(second)
    assert (new.version.name, old.version.name) == ("3.00.02", "2.20.45b")
    assert parts(new) == parts(old)
    assert new.notes == ("The files also fit GMACS 3.00.01, with the same results.",)


def test_its_ofl_is_the_repaired_one(second, third):
    old = gmacspy.load_case(second)
    cases = gmacspy.load_case(third), old.repaired("ofl-catch-equation"), old
    new, repaired, matched = (gmacspy.evaluate(case).management["ofl"].value for case in cases)
    assert new == pytest.approx(repaired, rel=1e-12)
    assert new != pytest.approx(matched, rel=1e-6)


@pytest.mark.slow
def test_convert_goes_both_ways(second, third, tmp_path):
    assert "through: the OFL's catch equation" in converted(second, "3.00.02", tmp_path / "up")
    assert values(tmp_path / "up" / "gmacs.dat")[11:18] == [f"{x}.0" for x in range(70, 131, 10)]
    assert gmacspy.load_case(tmp_path / "up") == gmacspy.load_case(third)
    assert "through: the OFL's catch equation" in converted(third, "2.20.45b", tmp_path / "down")
    assert gmacspy.load_case(tmp_path / "down") == gmacspy.load_case(second)


def test_yaml_holds_it_and_gives_its_files_back(third, tmp_path):
    converted(third, "yaml", tmp_path / "yaml")
    assert "The model is unchanged" in converted(tmp_path / "yaml", "3.00.02", tmp_path / "back")
    assert gmacspy.load_case(tmp_path / "back") == gmacspy.load_case(third)


def test_older_files_can_be_computed_as_it_would(second):
    case = gmacspy.load_case(second, gmacs_version="3.00.01")
    assert "layout of GMACS 2, which GMACS 3.00.01 can't read" in case.notes[0]


def test_its_files_are_not_read_as_an_older_version(third):
    with pytest.raises(gmacspy.InputError, match=r"is of GMACS 3, not 2\.20\.34"):
        gmacspy.load_case(third, gmacs_version="2.20.34")


@pytest.mark.parametrize(
    ("name", "pattern", "new", "said"),
    [
        ("gmacs.dat", "0 # MSE", "1", r"management strategy evaluation \(MSE\) is not supported"),
        ("gmacs.dat", "^3 3 2 1", "3 4 2 1", "the season of growth must be from 1 to 3"),
        ("gmacs.dat", "^s.ctl", "z.ctl", "can't read the control file"),
        ("s.ctl", "^1 0.3 0.2 0.5", "1 0.3 0.2 0.4", "must sum to 1"),
        ("s.ctl", "^1 0.8 1.2$", "1 x 1.2", "not x"),
    ],
)
def test_a_fault_is_named_at_its_line(third, name, pattern, new, said):
    line = edit(third / name, pattern, new)
    with pytest.raises(gmacspy.InputError, match=rf"{name}, line {line}: .*{said}"):
        gmacspy.load_case(third)


def test_a_run_s_copies_and_echoes_read_as_the_case_that_was_changed(third, tmp_path):
    case = gmacspy.load_case(third)
    case = replace(case, projection=replace(case.projection, last_year=2013))
    gmacspy.write_results(gmacspy.evaluate(case), out := tmp_path / "out")
    assert gmacspy.load_case(out / "inputs") == case
    echoes = {"gmacs_files_in.dat": "gmacs.dat", "gmacs_in.dat": "s.dat", "gmacs_in.ctl": "s.ctl"}
    for echo, name in (echoes | {"gmacs_out.prj": "s.prj"}).items():
        shutil.copyfile(out / echo, third / name)
    again = gmacspy.load_case(third)
    assert (again.settings, *parts(again)[1:]) == (case.settings, *parts(case)[1:])


def weight_rows(folder, version):
    case = gmacspy.load_case(folder, gmacs_version=version)
    return case.control.biology.stated_years, case.notes


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("assessments/smbkc"))
@pytest.mark.parametrize(("to", "rows"), [("2.20.38", 47), ("2.20.45b", 57), ("3.00.02", 57)])
def test_convert_writes_the_rows_of_weights_that_gmacs_reads(folder, to, rows, tmp_path):
    converted(folder, to, tmp_path)
    assert weight_rows(tmp_path, to) == (rows, ())
    assert gmacspy.load_case(tmp_path).control == gmacspy.load_case(folder).control


@pytest.mark.slow
@pytest.mark.parametrize(("peel", "projected"), [(0, 5), (2, 5), (3, 1)])
def test_the_rows_follow_the_peel_and_the_projection(tmp_path, peel, projected):
    old = Small(sexes=2, weights=3).write(tmp_path / "old")
    edit(old / "gmacs.dat", "0 10 -1", f"{peel} 10 -1")
    edit(old / "s.prj", "2015", str(2010 + projected))
    converted(old, "2.20.45b", tmp_path / "new")
    assert weight_rows(tmp_path / "new", "2.20.45b") == (11 - peel + projected, ())
    before, after = (
        gmacspy.load_case(tmp_path / x).control.biology.weights for x in ("old", "new")
    )
    assert after[11 : 22 - peel] == before[11 : 22 - peel]  # the females', in the years that count


def test_rows_that_admb_would_misread_are_read_with_a_note(tmp_path):
    rows, (note,) = weight_rows(Small(version="2.20.39", weights=3).write(tmp_path), "2.20.39")
    assert (rows, "where GMACS 2.20.39 reads 16" in note) == (11, True)
    assert gmacspy.load_case(tmp_path).version.name == "2.20.38"


def test_rows_are_counted_where_all_crab_are_mature_and_legal(tmp_path):
    folder = Small(version="2.20.45b", weights=3).write(tmp_path)
    control = (folder / "s.ctl").read_text(encoding="utf-8")
    ones = control.replace("0.0 0.2 0.4 0.6 0.8 1.0", "1 1 1 1 1 1")
    assert ones != control
    (folder / "s.ctl").write_text(ones, encoding="utf-8")
    assert weight_rows(folder, "2.20.45b")[0] == 11


def test_given_values_that_gmacs_would_count_otherwise_are_not_converted(tmp_path):
    given = "\n".join(["1 1 0.9 0.8 0.7 0.6"] * 2)
    old = Small(molting=[(text(0, BLOCKS), "", given)]).write(tmp_path / "old")
    edit(old / "s.ctl", "2004 2005 2007 2009", "2001 2005 2006 2011")
    done = run("convert", old, "--to", "2.20.45b", "--out", tmp_path / "new")
    assert (done.exit_code, "reads 3, as it counts to 2016" in done.output) == (2, True)


def test_growth_that_stops_gmacs_is_said(tmp_path):
    stock = Small(version="2.20.45b", growth=[("11 1 0", table(14.0, 0.03, 1.5), "")])
    said = converted(stock.write(tmp_path / "old"), "2.20.44", tmp_path / "new")
    assert "Warning: ADMB GMACS stops at growth matrix type 11" in said


def test_a_bad_weight_is_named_among_the_rows_of_projected_years(tmp_path):
    converted(Small(weights=3).write(tmp_path / "old"), "2.20.45b", new := tmp_path / "new")
    line = edit(new / "s.ctl", r"^0\.53 ", "x ")
    with pytest.raises(gmacspy.InputError, match=rf"line {line}: .*weights at size.*not x"):
        gmacspy.load_case(new)


@pytest.mark.slow
@pytest.mark.parametrize("version", ["2.20.45b", "3.00.02"])
def test_advance_keeps_the_rows_that_gmacs_reads(tmp_path, version):
    converted(Small(sexes=2, weights=3).write(tmp_path / "old"), version, tmp_path / "new")
    done = run("advance", tmp_path / "new", "--gmacs-version", version, "--out", tmp_path / "next")
    assert done.exit_code == 0, done.output
    assert weight_rows(tmp_path / "next", version) == (17, ())
    assert gmacspy.load_case(tmp_path / "next").data.dimensions.last_year == 2011

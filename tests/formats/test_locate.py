import pytest

from gmacspy import InputError, load_case
from gmacspy.formats.locate import locate
from tests.support import edit


def names(files):
    return files.data.name, files.control.name, files.projection.name


@pytest.mark.parametrize("name", [".", "gmacs.dat", "eag.ctl"])
def test_any_way_in_finds_the_same_files(case_folder, name):
    assert names(locate(case_folder / name)) == ("eag.dat", "eag.ctl", "eag.prj")


def test_another_control_file_takes_the_rest_from_gmacs_dat(case_folder):
    for name in ("other.ctl", "other.dat"):
        (case_folder / name).touch()
    assert names(locate(case_folder / "other.ctl")) == ("eag.dat", "other.ctl", "eag.prj")


def test_without_gmacs_dat_the_same_stem_then_the_only_file(case_folder):
    (case_folder / "gmacs.dat").unlink()
    for name in ("other.ctl", "other.dat", "gmacs_in.prj"):
        (case_folder / name).touch()
    assert names(locate(case_folder / "other.ctl")) == ("other.dat", "other.ctl", "eag.prj")


def test_several_candidates_need_an_option(case_folder):
    (case_folder / "gmacs.dat").rename(case_folder / "spare.dat")
    control = (case_folder / "eag.ctl").rename(case_folder / "new.ctl")
    with pytest.raises(InputError, match=r"eag.dat, spare.dat.*--dat"):
        locate(control)
    assert locate(control, dat=case_folder / "eag.dat").data.name == "eag.dat"


@pytest.mark.parametrize(
    "stated", ["My Data\\EAG 2022.DAT", '"my data/eag 2022.dat"', ".\\my data\\eag 2022.dat"]
)
def test_a_name_as_windows_takes_it(case_folder, stated):
    (case_folder / "my data").mkdir()
    moved = (case_folder / "eag.dat").rename(case_folder / "my data" / "eag 2022.dat")
    edit(case_folder / "gmacs.dat", "^eag.dat", stated.replace("\\", "\\\\"))
    assert locate(case_folder).data.samefile(moved)


def test_a_full_path_from_another_machine_stands_for_the_file_beside(case_folder):
    edit(case_folder / "gmacs.dat", "^eag.dat", r"Q:\\Crab\\2022 models\\eag.dat")
    assert locate(case_folder).data == case_folder / "eag.dat"


def test_a_file_that_is_not_there_is_reported_at_its_line(case_folder):
    line = edit(case_folder / "gmacs.dat", "^eag.ctl", "eag2.ctl")
    with pytest.raises(InputError, match=rf"(?s)gmacs.dat, line {line}: .*nearest name.* eag.ctl"):
        load_case(case_folder)


def test_a_file_posted_beside_gmacs_dat_stands_in_for_one_in_another_folder(case_folder):
    edit(case_folder / "gmacs.dat", "eag.dat", "../data/eag.dat")
    case = load_case(case_folder)
    assert case.sources["data"].path == case_folder / "eag.dat"
    assert any("There is no ../data/eag.dat" in note for note in case.notes)

import pytest

from gmacspy import InputError
from gmacspy.formats.locate import locate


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

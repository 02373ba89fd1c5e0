"""`bootstrap.py` in a folder whose name has accents. `.ci/windows` runs the whole of it there."""

import os
import runpy
import shutil

import pytest

from tests.support import ROOT


@pytest.mark.parametrize("packages", ["Lib/site-packages", "lib/python3.11/site-packages"])
def test_the_environment_finds_the_clone_by_a_path_without_accents(packages, tmp_path):
    clone = tmp_path.resolve() / "José Łódź"
    file = clone / ".venv" / packages / "_editable_impl_gmacspy.pth"
    file.parent.mkdir(parents=True)
    file.write_text(str(clone), encoding="utf-8")
    script = shutil.copyfile(ROOT / "bootstrap.py", clone / "bootstrap.py")
    runpy.run_path(os.fspath(script))["make_path_relative"]()
    assert (file.parent / file.read_text(encoding="ascii").strip()).resolve() == clone

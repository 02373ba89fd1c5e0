"""`gmacspy link`: scripts that run the executable in a model's folder reach gmacspy."""

import os
import shutil
import subprocess

import pytest

from gmacspy.output import launcher
from tests.support import run

ADMB = b"MZ ADMB's executable"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_admb_s_executable_is_kept_and_comes_back(case_folder):
    (case_folder / "gmacs.exe").write_bytes(ADMB)
    before = contents(case_folder)
    for _ in range(2):
        assert run("link", case_folder).exit_code == 0
        assert launcher.is_launcher(case_folder / "gmacs.exe")
        assert [p.read_bytes() for p in case_folder.glob("gmacs_admb*")] == [ADMB]
    assert run("link", "--undo", case_folder).exit_code == 0
    assert contents(case_folder) == before


def test_a_second_executable_does_not_replace_the_first(case_folder):
    for content in (ADMB, b"newer"):
        (case_folder / "gmacs.exe").write_bytes(content)
        run("link", case_folder)
    run("link", "--undo", case_folder)
    found = contents(case_folder)
    assert (found["gmacs.exe"], found["gmacs_admb.exe"]) == (b"newer", ADMB)


def test_no_folder_is_changed_if_one_is_no_model_folder(case_folder, tmp_path):
    before = contents(case_folder)
    (tmp_path / "empty").mkdir()
    result = run("link", case_folder, tmp_path / "empty")
    assert (result.exit_code, contents(case_folder)) == (2, before)
    assert "no model folder" in result.output


@pytest.mark.slow
def test_a_copy_of_the_launcher_runs_the_case_in_its_folder(case_folder, tmp_path):
    run("link", case_folder)
    other = shutil.copytree(case_folder, tmp_path / "retro 1")
    subprocess.run([other / "gmacs.exe", "-noest", "-nohess"], cwd=other, check=True)
    assert "gmacspy" in (other / "Gmacsall.out").read_text(encoding="utf-8")[:100]


@pytest.mark.skipif(os.name == "nt", reason="the other tests use the real one there")
def test_on_windows_the_installed_command_is_copied(case_folder, tmp_path, monkeypatch):
    installed = b"MZ from gmacspy.cli.gmacs import main"
    (tmp_path / "gmacs.exe").write_bytes(installed)
    monkeypatch.setattr(launcher, "is_windows", lambda: True)
    monkeypatch.setattr(launcher.sysconfig, "get_path", lambda _: str(tmp_path))
    run("link", case_folder)
    assert (case_folder / "gmacs.exe").read_bytes() == installed
    assert not (case_folder / "gmacs").exists()

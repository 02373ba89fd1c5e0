"""Whichever step of writing fails, or is the last before a kill, one run's results are whole."""

import errno
import os
import shutil
import stat
import tempfile
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from unittest import mock

import pytest

import gmacspy
from gmacspy.tables import writing
from gmacspy.tables.folder import Folder, ResultsFolder, checksum, folder_files, read_summary
from gmacspy.tables.table import Table
from gmacspy.tables.writing import as_bytes, claimed, is_half_written
from tests.support import ROOT
from tests.tables.locks import contents, open_in_excel

SUMMARY = {"gmacspy_version": "0", "command": "fit"}


def write_fit(folder, request):
    gmacspy.write_results(request.getfixturevalue("example_fit"), folder)


def write_analysis(folder, request):
    peel = folder_files({"gmacs.par": "1", "tables/years.csv": "2"}, SUMMARY)
    gmacspy.Analysis(
        "retro",
        request.getfixturevalue("example_fit"),
        summary={},
        tables={"peels": Table(peel=[1, 2])},
        folders={"peel_1": peel, "peel_2": peel},
    ).write(folder)


def write_prepared(folder, request):
    records = ROOT / "cases" / "made_up_records"
    gmacspy.prepare_catch(records / "pots.csv", effort=records / "fleet.csv").write(folder)


@pytest.fixture(scope="module", params=[write_fit, write_analysis, write_prepared])
def write_run(request, tmp_path_factory):
    """`write_run(folder, number)` writes a real run's files, each cut short and numbered."""
    with mock.patch.object(ResultsFolder, "write") as spy:
        request.param(tmp_path_factory.mktemp("unused"), request)
    (files, summary), options = spy.call_args
    summary = {key: summary[key] for key in SUMMARY}
    starts = {name: as_bytes(content)[:40] for name, content in files.items()}

    def write_run(folder, number):
        def numbered(files):
            return {name: file + b"#%d\n" % number for name, file in files.items()}

        inner = {
            name: folder_files(numbered({"gmacs.par": b"", "tables/years.csv": b""}), SUMMARY)
            for name in options.get("folders", {})
        }
        ResultsFolder(folder).write(numbered(starts), summary, **options | {"folders": inner})

    return write_run


@pytest.fixture
def out(write_run, tmp_path):
    """A folder with results, earlier ones in previous/, and a file of the user's."""
    write_run(tmp_path / "out", 1)
    write_run(tmp_path / "out", 2)
    (tmp_path / "out" / "notes.txt").write_bytes(b"mine")
    return tmp_path / "out"


@contextmanager
def before_each_step(act):
    """Calls `act(number)` before each file is opened for writing or is renamed."""
    numbers, opened, renamed = count(), Path.open, Path.rename

    def opening(path, mode="r", *rest, **options):
        if "w" in mode:
            act(next(numbers))
        return opened(path, mode, *rest, **options)

    def renaming(source, target):
        if source != target:
            act(next(numbers))
        return renamed(source, target)

    with mock.patch.object(Path, "open", opening), mock.patch.object(Path, "rename", renaming):
        yield


def failing(steps, error=None):
    def fail(number):
        if number in steps:
            raise error or OSError(errno.ENOSPC, "No space left on device")

    return before_each_step(fail)


@pytest.mark.slow
def test_whichever_step_fails_the_folder_is_as_it_was_and_the_new_results_are_kept(
    write_run, out, tmp_path
):
    write_run(tmp_path / "new", 3)
    old, new, kept = contents(out), contents(tmp_path / "new"), tmp_path / "out-unsaved"
    for step in count():
        try:
            with failing([step]):
                write_run(out, 3)
            break
        except OSError as error:
            assert "No space left" in str(error) and f"kept in {kept}" in str(error)
        assert (contents(out), contents(kept)) == (old, new)
        shutil.rmtree(kept)
    assert step > 3 * sum(content is not None for content in new.values())
    assert new.items() < contents(out).items()


@pytest.mark.slow
def test_whichever_step_is_the_last_before_a_kill_the_next_run_finds_the_old_results(
    write_run, out, tmp_path
):
    old, killed = contents(out), []

    def copy(number):
        lock = shutil.ignore_patterns(".gmacspy-is-running")
        killed.append(tmp_path / str(number))
        shutil.copytree(out, killed[-1], ignore=lock, copy_function=os.link)

    with before_each_step(copy):
        write_run(out, 3)
    assert set(map(is_half_written, killed)) == {False, True}
    for folder in killed:
        with claimed(folder):
            assert not is_half_written(folder)
        assert contents(folder) == old


@pytest.fixture
def small(tmp_path):
    for text in "12":
        ResultsFolder(tmp_path / "out").write({"a": text, "b/c": text}, SUMMARY)
    return tmp_path / "out"


def write_small(folder):
    ResultsFolder(folder).write({"a": "3", "b/c": "3", "d/e": "3"}, SUMMARY)


@pytest.mark.parametrize("step", range(0, 17, 2))
def test_ctrl_c_leaves_the_folder_as_it_was(small, step):
    before = contents(small)
    with pytest.raises(KeyboardInterrupt), failing([step], KeyboardInterrupt()):
        write_small(small)
    assert contents(small) == before


def test_results_that_were_set_aside_come_back_if_the_write_fails(small):
    before, folder = contents(small), ResultsFolder(small)
    with claimed(small):
        assert folder.retire() and not (small / "a").exists()
        with pytest.raises(OSError, match="is as it was"), failing([4]):
            folder.write({"a": "3"}, SUMMARY)
    assert contents(small) == before


def test_a_file_that_appears_during_the_work_is_kept_and_so_are_the_results(tmp_path):
    folder = ResultsFolder(tmp_path / "out")
    with claimed(folder.path):
        folder.retire()
        (folder.path / "a").write_bytes(b"mine")
        with pytest.raises(OSError, match=r"(?s)already holds a.*kept in"):
            folder.write({"a": "new"}, SUMMARY)
    assert contents(folder.path) == {"a": b"mine"}
    assert (tmp_path / "out-unsaved" / "a").read_bytes() == b"new"


def test_a_drive_that_is_lost_midway_is_put_in_order_by_the_next_run(small):
    with pytest.raises(OSError, match="half written") as caught, failing(range(11, 999)):
        write_small(small)
    assert "is as it was" not in str(caught.value) and is_half_written(small)
    with claimed(small):
        assert [(small / name).read_bytes() for name in ("a", "previous/a")] == [b"2", b"1"]
    assert not list(small.glob(".*"))


def test_a_file_edited_after_a_kill_is_not_deleted(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "a").write_bytes(b"old")

    def copy(_):
        if list(tmp_path.glob("out/.*/1/old0")) and (tmp_path / "out" / "a").exists():
            lock = shutil.ignore_patterns(".gmacspy-is-running")
            shutil.copytree(
                tmp_path / "out", tmp_path / "killed", ignore=lock, copy_function=os.link
            )

    with before_each_step(copy):
        Folder(tmp_path / "out", overwrite=True).write_files({"a": "new"})
    (tmp_path / "killed" / "a").write_bytes(b"my later work")
    writing.put_in_order(tmp_path / "killed")
    assert contents(tmp_path / "killed") == {"a": b"my later work"}


def test_with_the_disk_full_the_results_are_kept_among_temporary_files(
    small, tmp_path, monkeypatch
):
    (tmp_path / "other disk").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "other disk"))
    with pytest.raises(OSError, match=r"kept in .*other disk"), failing([0, 1]):
        write_small(small)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["other disk", "out"]
    assert (tmp_path / "other disk" / "out-unsaved" / "d" / "e").read_bytes() == b"3"


def test_a_brief_lock_is_waited_for(small, monkeypatch):
    with ExitStack() as scanner:
        scanner.enter_context(open_in_excel(small / "b" / "c"))
        monkeypatch.setattr(writing.time, "sleep", lambda _: scanner.close())
        write_small(small)
    assert (small / "b" / "c").read_bytes() == b"3"


def test_a_brief_lock_on_a_new_file_is_waited_for(small):
    with failing([7, 8], PermissionError(errno.EACCES, "in use")):
        write_small(small)
    assert (small / "b" / "c").read_bytes() == b"3"


def test_a_file_in_chunks_is_written_with_its_checksum(tmp_path):
    ResultsFolder(tmp_path).write({"big": lambda: iter([b"ab", b"c"])}, SUMMARY)
    assert (tmp_path / "big").read_bytes() == b"abc"
    assert read_summary(tmp_path)["files"] == {"big": checksum(b"abc")}


@pytest.mark.skipif(os.name == "nt", reason="Windows has no umask")
def test_files_get_the_ordinary_permissions(tmp_path):
    before = os.umask(0o002)
    try:
        write_small(tmp_path)
    finally:
        os.umask(before)
    modes = [stat.S_IMODE((tmp_path / name).stat().st_mode) for name in ("a", "b", "b/c")]
    assert modes == [0o664, 0o775, 0o664]


def test_a_read_only_file_of_the_run_before_last_leaves_nothing_behind(small):
    (small / "previous" / "a").chmod(stat.S_IREAD)
    write_small(small)
    assert not list(small.glob(".*"))

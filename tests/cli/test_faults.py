"""A busy folder, one that can't be written in, a full disk, and a parent that is killed."""

import errno
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.support import EXAMPLE, ROOT, run

HOLDER = """
import sys; from pathlib import Path; from gmacspy.tables.writing import claimed
with claimed(Path(sys.argv[1])):
    print("held", flush=True); sys.stdin.read()
"""
PARENT = """
import os, time; from gmacspy.workers import in_parallel
def slow(seconds): time.sleep(seconds); return os.getpid()
ended = in_parallel(slow, [(0,), (600,), (600,)], 2)
print(next(ended), flush=True); list(ended)
"""


def started(script, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen([sys.executable, "-c", script, *arguments], cwd=ROOT, **pipes)
    assert child.stdout.readline()
    return child


def test_a_busy_folder_is_refused_and_left_alone_until_its_run_ends(tmp_path):
    assert run("eval", EXAMPLE, "--out", tmp_path).exit_code == 0
    with started(HOLDER, tmp_path) as other:
        for command in ("fit", "eval", "retro"):
            done = run(command, EXAMPLE, "--out", tmp_path)
            assert (done.exit_code, "another run is writing in" in done.output) == (2, True)
        assert (tmp_path / "gmacs.par").exists()
        other.kill()
    assert run("eval", EXAMPLE, "--out", tmp_path).exit_code == 0
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("command", ["fit", "jitter"])
def test_an_unwritable_folder_is_found_before_the_fit(tmp_path, command):
    (tmp_path / "file").touch()
    done = run(command, EXAMPLE, "--out", tmp_path / "file" / "out", "--verbose")
    assert done.exit_code == 2
    assert f"can't write in {tmp_path / 'file' / 'out'}" in done.output
    assert "Phase" not in done.output


def test_bad_input_leaves_no_empty_folder(tmp_path):
    assert (
        run("eval", EXAMPLE, "--pin", tmp_path / "none", "--out", tmp_path / "a/b").exit_code == 2
    )
    assert not list(tmp_path.iterdir())


def test_a_full_disk_names_the_file(tmp_path, monkeypatch):
    def full(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    done = run("eval", EXAMPLE, "--out", tmp_path)
    assert done.exit_code == 2
    assert f"{tmp_path / 'gmacs.par'}: No space left on device" in done.output
    assert not list(tmp_path.iterdir())


def test_workers_end_when_their_parent_is_killed():
    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with started(PARENT) as parent:
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    assert len(children) >= 2
    deadline = time.monotonic() + 120
    while (left := list(filter(is_alive, children))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for process in left:
        process.kill()
    assert not left

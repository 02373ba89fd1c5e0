"""Runs that release 0.1.0 saved are still found.

`released/` has that release's fit of the example's first phase, and the names under which it
saved the runs of the commands below: the analysis, the batch's fingerprint, and the task.
"""

import tarfile
from pathlib import Path

import pytest

import gmacspy
from gmacspy.analyses.batch import Batch
from tests.support import REFERENCE, run

RELEASED = Path(__file__).with_name("released")
PLAN = "format_version: 1\nscenarios:\n  half: {weight: {index 1: 0.5}}\n"
OPTIONS = {
    "jitter": {"runs": 2, "sd": 0.02},
    "profile": {"parameter": "Log(Rbar)", "points": 2},
    "retro": {"peels": 2},
    "simulate": {"replicates": 2},
    "reweight": {"tolerance": 0.2},
    "scenarios": {"file": "plan.yaml", "hessian": False},
}


class Started(Exception):
    pass


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_each_batch_looks_where_that_release_saved(name, case_folder, monkeypatch):
    def stop(batch, **_):
        raise Started({f"{name}/{batch._work.fingerprint}/{task}" for task in batch.tasks})

    monkeypatch.setattr(Batch, "run", stop)
    monkeypatch.chdir(case_folder)
    Path("plan.yaml").write_text(PLAN, encoding="utf-8")
    for file in case_folder.iterdir():  # to the byte, whatever line ends the checkout has
        content = file.read_bytes().replace(b"\r\n", b"\n")
        file.write_bytes(content.replace(b"10  # last phase", b"1  # last phase"))
    case = gmacspy.load_case(case_folder)
    base = case if name == "scenarios" else gmacspy.evaluate(case, pin=RELEASED / "gmacs.par")
    with pytest.raises(Started) as started:
        getattr(gmacspy, name)(base, **OPTIONS[name])
    assert started.value.args[0] <= set((RELEASED / "runs.txt").read_text("utf-8").splitlines())


@pytest.mark.slow
def test_that_release_s_own_folders_resume(tmp_path):
    if not (archive := REFERENCE.parent / "released" / "92699b0" / "stored.tar.xz").exists():
        pytest.skip(f"no stored files of that release at {archive}")
    with tarfile.open(archive) as stored:
        stored.extractall(tmp_path, filter="data")
    fit = tmp_path / "fit"
    assert "Resuming: 3 of 3" in run("jitter", fit, "--runs", 3, "--engine", "numpy").output
    assert "Resuming: 2 of 2" in run("retro", fit, "--peels", 2).output

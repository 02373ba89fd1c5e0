import csv
import json
import shutil
import subprocess
import sys
import threading
import time
import zipfile

import numpy as np
import pytest
from scipy.special import logit

import gmacspy
from gmacspy.analyses.jitter import distinct_optima
from gmacspy.estimation.starts import Jitter, jittered
from gmacspy.model.model import Model
from gmacspy.tables.folder import read_summary
from tests.support import EXAMPLE, copy_case, run, set_value

RUNS = "--runs", 4, "--sd", 0.02, "--seed", 7


@pytest.fixture(scope="module")
def quick_fit(tmp_path_factory):
    """The results of the example's first phase."""
    case = copy_case(EXAMPLE, tmp_path_factory.mktemp("quick"))
    set_value(case / "gmacs.dat", "last phase", 0, 1)
    assert run("fit", case).exit_code == 0
    return case / "results" / "eag"


@pytest.fixture(scope="module")
def on_one_core(quick_fit):
    assert run("jitter", quick_fit, *RUNS, "--jobs", 1).exit_code == 0
    return quick_fit / "jitter"


@pytest.mark.parametrize("kind", Jitter)
def test_every_estimated_parameter_moves_inside_its_bounds(kind):
    parameters = Model(gmacspy.load_case(EXAMPLE)).parameters
    moved, estimated = jittered(parameters, parameters.start, 3.0, 1, kind), parameters.estimated
    assert np.array_equal(moved != parameters.start, estimated)
    assert ((moved > parameters.lower) & (moved < parameters.upper))[estimated].all()


def test_the_jitter_is_normal_on_half_the_logit():
    parameters = Model(gmacspy.load_case(EXAMPLE)).parameters
    first = [jittered(parameters, parameters.start, 0.3, seed)[0] for seed in range(2000)]
    shifts = 0.5 * (logit((np.array(first) + 10) / 30) - logit((parameters.start[0] + 10) / 30))
    assert (shifts.mean(), shifts.std()) == pytest.approx((0.0, 0.3), abs=0.02)


def test_optima_are_grouped_and_told_apart():
    def record(objective, *values):
        return {"objective": objective, "values": list(values), "without_effect": [2]}

    best, other = distinct_optima(
        {0: record(5.0, 1, 1, 0), 1: record(3.0, 2, 9, 50), 2: record(5.0004, 1, 1, 0)}
    )
    assert (best.runs, other.runs) == ([1], [0, 2])
    assert best.separating(other, np.array([0.1, 1.0, 1.0])) == [0, 1]


@pytest.mark.slow
def test_the_table_and_the_summary(quick_fit, on_one_core):
    rows = list(csv.DictReader((on_one_core / "jitter.csv").read_text("utf-8").splitlines()))
    base = read_summary(quick_fit)
    assert len({row["rseed"] for row in rows}) == 4
    assert [float(row["objective"]) for row in rows] == pytest.approx([base["objective"]] * 4)
    (optimum,) = read_summary(on_one_core)["optima"]
    assert (optimum["share"], optimum["is_base"]) == (1.0, True)
    assert optimum["ofl"] == pytest.approx(base["management"]["ofl"]["value"])
    assert (on_one_core / "jitter.png").read_bytes().startswith(b"\x89PNG")
    assert not (on_one_core / "best.pin").exists()


@pytest.mark.slow
def test_the_same_command_resumes(quick_fit, on_one_core):
    assert "Resuming: 4 of 4" in run("jitter", quick_fit, *RUNS).output


@pytest.mark.slow
def test_a_saved_run_that_an_earlier_release_moved_is_made_again(quick_fit, on_one_core, tmp_path):
    out = shutil.copytree(on_one_core, tmp_path / "out")
    (saved,) = out.glob("runs/*/run_2.zip")
    with zipfile.ZipFile(saved) as archive:
        content = json.loads(archive.read("record.json"))
    content["record"] |= {"objective": -1.0, "freed": ["Log(Rbar)"]}
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("record.json", json.dumps(content))
    assert run("jitter", quick_fit, *RUNS, "--jobs", 1, "--out", out).exit_code == 0
    assert (out / "jitter.csv").read_bytes() == (on_one_core / "jitter.csv").read_bytes()


@pytest.mark.slow
def test_a_run_that_beats_the_base_is_saved_as_a_pin(quick_fit, tmp_path):
    assert run("eval", quick_fit / "inputs", "--out", tmp_path / "start").exit_code == 0
    assert run("jitter", tmp_path / "start", "--runs", 1, "--sd", 0.01).exit_code == 0
    case, pin = gmacspy.load_case(quick_fit / "inputs"), tmp_path / "start" / "jitter" / "best.pin"
    best = read_summary(quick_fit)["objective"]
    assert gmacspy.evaluate(case, pin=pin).objective == pytest.approx(best)


@pytest.mark.slow
def test_two_jobs_give_the_same_table(quick_fit, on_one_core, tmp_path):
    assert run("jitter", quick_fit, *RUNS, "--jobs", 2, "--out", tmp_path).exit_code == 0
    assert (tmp_path / "jitter.csv").read_bytes() == (on_one_core / "jitter.csv").read_bytes()


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two named workers on loopback, each its own process."""
    pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    common = "--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", str(contact)

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *common]
        return subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"])

    processes = {"scheduler": start("scheduler", "--port", "0")}
    try:
        wait_until(lambda: contact.exists() and contact.read_text("utf-8").endswith("}"))
        for name in ("doomed", "spared"):
            processes[name] = start("worker", "--name", name, "--nthreads", "1", "--no-nanny")
        yield json.loads(contact.read_text("utf-8"))["address"], processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_table(
    quick_fit, on_one_core, tmp_path, cluster
):
    from distributed import Client

    (address, processes), out = cluster, tmp_path / "out"
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        workers = client.scheduler_info()["workers"]
        (doomed,) = (each for each, about in workers.items() if about["name"] == "doomed")

        def kill_mid_task():
            wait_until(lambda: client.processing().get(doomed))
            processes["doomed"].kill()

        killer = threading.Thread(target=kill_mid_task)
        killer.start()
        done = run("jitter", quick_fit, *RUNS, "--scheduler", address, "--out", out)
        killer.join()
    assert processes["doomed"].poll() is not None
    assert done.exit_code == 0
    assert (out / "jitter.csv").read_bytes() == (on_one_core / "jitter.csv").read_bytes()

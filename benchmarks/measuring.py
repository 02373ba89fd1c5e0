"""Time a process or a gradient."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import click
import psutil
from threadpoolctl import threadpool_limits

from gmacspy.engines.choice import choose_engine
from gmacspy.engines.plain import PLAIN
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.spec.case import Case
from gmacspy.tables.folder import read_summary

GMACSPY = sys.executable, "-m", "gmacspy"


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # of the process and its workers together, at their peak
    summary: dict[str, Any]
    largest_megabytes: float  # of any one of those processes


@contextmanager
def copied(case: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        for file in case.iterdir():
            if file.is_file():
                shutil.copyfile(file, Path(scratch, file.name))
        yield Path(scratch)


def run(folder: Path, *command: str, results: str = "out", exits: tuple[int, ...] = (0,)) -> Usage:
    """Run a command in a folder, as a user would: with no limit on threads from this shell.

    The summary is that in the subfolder `results`, if there is one.
    """
    environment = {name: x for name, x in os.environ.items() if not name.endswith("_NUM_THREADS")}
    start, peak, largest, looked = time.perf_counter(), 0.0, 0.0, 0.0
    process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        time.sleep(0.01)
        if (now := time.perf_counter()) > looked + 0.25:  # looking takes time from the workers
            try:
                family, looked = [process, *process.children(recursive=True)], now
                sizes = [each.memory_info().rss / 1e6 for each in family]
                peak, largest = max(peak, sum(sizes)), max(largest, *sizes)
            except psutil.Error:  # it ended in between
                pass
    seconds = time.perf_counter() - start
    if process.returncode not in exits:
        raise click.ClickException(f"{' '.join(command)} exited {process.returncode}")
    return Usage(seconds, peak, read_summary(folder / results) or {}, largest)


def run_in_copy(case: Path, *command: str) -> Usage:
    with copied(case) as folder:
        return run(folder, *command)


def gradient_milliseconds(case: Case, engines: Sequence[str]) -> dict[str, list[float]]:
    """By engine: the CPU time of the last phase's value and gradient, in each of 30 runs of 20.

    The engines take turns, so that a slow second falls on them alike.
    """
    model = Model(case)
    objective, point = Objective(model), model.parameters.start
    held = objective.hold(PLAIN, point)
    functions = {name: choose_engine(name).value_and_gradient(objective, held) for name in engines}
    milliseconds: dict[str, list[float]] = {name: [] for name in engines}
    with threadpool_limits(1):
        for _, (name, function) in product(range(30), functions.items()):
            function(point)  # brings its arrays into the cache
            seconds = timeit.timeit(partial(function, point), timer=time.process_time, number=20)
            milliseconds[name].append(1000 * seconds / 20)
    return milliseconds


def rtmb_milliseconds(clone: Path) -> list[float]:
    """The same for NOAA's RTMB port, in a clone of noaa-afsc/GMACS-R."""
    if not (rscript := shutil.which("Rscript")):
        raise click.ClickException("--gmacs-r needs Rscript on the path, and its RTMB package")
    command = [rscript, str(Path(__file__).resolve().with_name("rtmb.R"))]
    done = subprocess.run(command, cwd=clone, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise click.ClickException(f"rtmb.R failed: {done.stderr}")
    return [float(each) for each in done.stdout.splitlines()[-1].split()]


def processor_name() -> str:
    if (listing := Path("/proc/cpuinfo")).exists():
        text = listing.read_text(encoding="utf-8")
        if name := re.search(r"^model name\s*: (.*)", text, re.MULTILINE):
            return name[1]
    if sys.platform == "darwin":
        asking = ["sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.check_output(asking, encoding="utf-8").strip()
    return platform.processor()

"""Time a process, a gradient or a refit."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import gmacspy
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


@contextmanager
def copied(case: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        for file in case.iterdir():
            if file.is_file():
                shutil.copyfile(file, Path(scratch, file.name))
        yield Path(scratch)


def run(folder: Path, *command: str, exits: tuple[int, ...] = (0,)) -> Usage:
    """With the folder's own compile cache. The summary is that of `out`, if there is one."""
    environment = os.environ | {"GMACSPY_CACHE": str(folder / "cache")}
    start, peak, looked = time.perf_counter(), 0.0, 0.0
    process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        time.sleep(0.01)
        if (now := time.perf_counter()) > looked + 0.25:  # looking takes time from the workers
            try:
                family, looked = [process, *process.children(recursive=True)], now
                peak = max(peak, sum(each.memory_info().rss for each in family) / 1e6)
            except psutil.Error:  # it ended in between
                pass
    seconds = time.perf_counter() - start
    if process.returncode not in exits:
        raise click.ClickException(f"{' '.join(command)} exited {process.returncode}")
    return Usage(seconds, peak, read_summary(folder / "out") or {})


def run_in_copy(case: Path, *command: str) -> Usage:
    with copied(case) as folder:
        return run(folder, *command)


def gradient_milliseconds(case: Case, engine: str) -> float:
    """Of the last phase's value and gradient: the CPU time of the best of 30 runs of 20."""
    model = Model(case)
    objective, point = Objective(model), model.parameters.start
    held = objective.hold(PLAIN, point)
    function = choose_engine(engine).value_and_gradient(objective, held)
    with threadpool_limits(1):
        runs = timeit.repeat(lambda: function(point), timer=time.process_time, number=20, repeat=30)
    return 1000 * min(runs) / 20


def rtmb_gradient(clone: Path) -> float | None:
    """The same in milliseconds for NOAA's RTMB port; None without R or its RTMB package."""
    if not (rscript := shutil.which("Rscript")):
        return None
    command = [rscript, str(Path(__file__).resolve().with_name("rtmb.R"))]
    done = subprocess.run(command, cwd=clone, capture_output=True, encoding="utf-8")
    return None if done.returncode else float(done.stdout.split()[-1])


def refit_seconds(case: Case) -> float:
    """The median of five refits without errors, each with every index moved by 10% noise."""
    base, seconds = gmacspy.fit(case, starts=1), []
    for seed in range(5):
        factors = np.random.default_rng(seed).lognormal(0.0, 0.1, len(case.data.indices))
        rows = zip(case.data.indices, factors.tolist(), strict=True)
        indices = tuple(replace(row, observed=row.observed * factor) for row, factor in rows)
        changed = replace(case, data=replace(case.data, indices=indices))
        start = time.perf_counter()
        refit = gmacspy.fit(changed, pin=base, hessian=False)
        seconds.append(time.perf_counter() - start)
        if refit.problems:
            raise click.ClickException(f"a refit failed: {refit.problems[0]}")
    return statistics.median(seconds)

"""Time a process or a gradient."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from pathlib import Path
from typing import Any, NamedTuple

import click
import psutil
from threadpoolctl import threadpool_limits

from gmacspy.engines.choice import choose_engine
from gmacspy.engines.plain import PLAIN
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.results.folder import read_summary
from gmacspy.spec.case import Case

GMACSPY = sys.executable, "-m", "gmacspy"


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float  # with the workers'
    megabytes: float  # of the process and its workers together
    summary: dict[str, Any]


def run_in_copy(case: Path, *command: str, exits: tuple[int, ...] = (0,)) -> Usage:
    """With an empty compile cache. The summary is that of the folder `out`, if there is one."""
    with tempfile.TemporaryDirectory() as scratch:
        for file in case.iterdir():
            if file.is_file():
                shutil.copyfile(file, Path(scratch, file.name))
        environment = os.environ | {"GMACSPY_CACHE": str(Path(scratch, "cache"))}
        start, peak = time.perf_counter(), 0.0
        cpu: dict[int, float] = {}
        process = psutil.Popen(command, cwd=scratch, env=environment, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                cpu |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
                peak = max(peak, sum(each.memory_info().rss for each in family) / 1e6)
            except psutil.Error:  # it ended in between
                pass
            time.sleep(min(0.005 + 0.01 * (time.perf_counter() - start), 0.25))
        seconds = time.perf_counter() - start
        if process.returncode not in exits:
            raise click.ClickException(f"{' '.join(command)} exited {process.returncode} on {case}")
        return Usage(seconds, sum(cpu.values()), peak, read_summary(Path(scratch, "out")) or {})


def gradient_milliseconds(case: Case, engine: str) -> float:
    """Of the last phase's value and gradient: the CPU time of the best of 30 runs of 20."""
    model = Model(case)
    objective, point = Objective(model), model.parameters.start
    held = objective.hold(PLAIN, point)
    function = choose_engine(engine, model).value_and_gradient(objective, held)
    with threadpool_limits(1):
        runs = timeit.repeat(lambda: function(point), timer=time.process_time, number=20, repeat=30)
    return 1000 * min(runs) / 20


def gradient_megabytes(case: Case) -> float:
    """The peak while building the model, recording its gradient and evaluating that once."""
    engine = choose_engine("numpy", Model(case))
    tracemalloc.start()
    objective = Objective(Model(case))
    point = objective.model.parameters.start
    engine.value_and_gradient(objective, objective.hold(PLAIN, point))(point)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6

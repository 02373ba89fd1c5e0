"""The worker pool of a search: this process, and a worker for each other core.

This process works too, and a worker joins in once it has started, so a small model never waits for
one. What a task gives does not depend on where it ran.
"""

import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.choice import choose_engine
from gmacspy.estimation.descent import Preconditioner
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.workers import lone_worker

Result = TypeVar("Result")


@dataclass
class Workspace:
    """What a process keeps between tasks."""

    model: Model
    engine: Engine
    start: Floats
    meter: Meter
    preconditioner: Preconditioner | None = None  # the latest, whose axes are costly to work out

    def __post_init__(self) -> None:
        self.problem = Problem(Objective(self.model), self.engine, self.start, self.meter)

    def reused(self, preconditioner: Preconditioner) -> Preconditioner:
        """This process's copy of a preconditioner that came with an earlier task, if it has one."""
        if self.preconditioner is None or not np.array_equal(
            self.preconditioner.scales, preconditioner.scales
        ):
            self.preconditioner = preconditioner
        return self.preconditioner


_WORKSPACE: list[Workspace] = []


def _set_up(packed: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    case, engine, start = pickle.loads(packed)
    model = Model(case)
    _WORKSPACE[:] = [Workspace(model, choose_engine(engine), start, Meter())]


def _run_and_count(function: Callable[[Workspace, Any], Result], task: Any) -> tuple[Result, int]:
    workspace = _WORKSPACE[0]
    workspace.meter.calls = 0
    with np.errstate(all="ignore"):
        return function(workspace, task), workspace.meter.calls


class WorkerPool:
    """Shares out tasks. It is a context manager, which ends its workers on leaving."""

    def __init__(self, workspace: Workspace, cores: int) -> None:
        self.workspace, self._changed = workspace, threading.Condition()
        self._waiting: deque[tuple[int, Callable[[Workspace, Any], Any], Any]] = deque()
        self._results: dict[int, tuple[Any, int]] = {}
        self._for_this_process: list[tuple[int, Callable[[Workspace, Any], Any], Any]] = []
        self._idle: list[Any] = []
        self._workers = [lone_worker() for _ in range(cores - 1)]
        if self._workers:
            packed = pickle.dumps((workspace.model.case, workspace.engine.name, workspace.start))
            for worker in self._workers:
                worker.submit(_set_up, packed).add_done_callback(partial(self._ended, worker, None))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._waiting.clear()
        for worker in self._workers:
            worker.shutdown(wait=True, kill_workers=True)

    def run(
        self, function: Callable[[Workspace, Any], Result], tasks: Sequence[Any]
    ) -> list[Result]:
        """`function(workspace, task)` for each task. The gradients that it takes are counted."""
        with self._changed:
            self._results = {}
            self._waiting.extend((number, function, task) for number, task in enumerate(tasks))
            self._for_this_process = [self._waiting.popleft()] if tasks else []
            idle, self._idle = self._idle, []
        for worker in idle:
            self._hand_to(worker)
        while True:
            with self._changed:
                while not (
                    self._for_this_process or self._waiting or len(self._results) == len(tasks)
                ):
                    self._changed.wait(0.2)  # without a limit, Windows would not see Ctrl-C
                if not (self._for_this_process or self._waiting):
                    break
                number, _, task = (
                    self._for_this_process.pop()
                    if self._for_this_process
                    else self._waiting.popleft()
                )
            self._results[number] = function(self.workspace, task), 0
        self.workspace.meter.calls += sum(calls for _, calls in self._results.values())
        return [self._results[number][0] for number in range(len(tasks))]

    def _hand_to(self, worker: Any) -> None:
        with self._changed:
            if not self._waiting:
                self._idle.append(worker)
                return
            job = self._waiting.popleft()
        try:
            future = worker.submit(_run_and_count, *job[1:])
        except RuntimeError as error:  # it has died, or been shut down
            future = Future()
            future.set_exception(error)
        future.add_done_callback(partial(self._ended, worker, job))

    def _ended(self, worker: Any, job: Any, future: Future) -> None:
        """A worker that fails is given no more, and this process does its task."""
        has_failed = future.cancelled() or future.exception() is not None
        with self._changed:
            if job and has_failed:
                self._for_this_process.append(job)
            elif job:
                self._results[job[0]] = future.result()
            self._changed.notify()
        if not has_failed:
            self._hand_to(worker)

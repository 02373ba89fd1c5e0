"""This process and a worker for each other core, sharing out the tasks of one search.

This process works too, and a worker joins in once it has started, so a small model never waits for
one. What a task gives does not depend on where it ran.
"""

import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.choice import choose_engine
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.workers import lone_worker

Found = TypeVar("Found")


@dataclass
class Bench:
    """What a process keeps between tasks."""

    model: Model
    engine: Engine
    start: Floats
    meter: Meter
    kept: dict[Any, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.problem = Problem(Objective(self.model), self.engine, self.start, self.meter)


_BENCH: list[Bench] = []


def _set_up(packed: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    case, engine, start = pickle.loads(packed)
    model = Model(case)
    _BENCH[:] = [Bench(model, choose_engine(engine, model), start, Meter())]


def _counted(function: Callable[[Bench, Any], Found], task: Any) -> tuple[Found, int]:
    bench = _BENCH[0]
    bench.meter.calls = 0
    with np.errstate(all="ignore"):
        return function(bench, task), bench.meter.calls


class Team:
    """A context manager, which ends its workers on leaving."""

    def __init__(self, bench: Bench, cores: int) -> None:
        self.bench, self._changed = bench, threading.Condition()
        self._waiting: deque[tuple[int, Callable[[Bench, Any], Any], Any]] = deque()
        self._found: dict[int, tuple[Any, int]] = {}
        self._returned: list[tuple[int, Callable[[Bench, Any], Any], Any]] = []
        self._idle: list[Any] = []
        self._workers = [lone_worker() for _ in range(cores - 1)]
        if self._workers:
            packed = pickle.dumps((bench.model.case, bench.engine.name, bench.start))
            for worker in self._workers:
                worker.submit(_set_up, packed).add_done_callback(partial(self._ended, worker, None))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._waiting.clear()
        for worker in self._workers:
            worker.shutdown(wait=True, kill_workers=True)

    def run(self, function: Callable[[Bench, Any], Found], tasks: Sequence[Any]) -> list[Found]:
        """`function(bench, task)` for each task. Its calls are added to this process's meter."""
        with self._changed:
            self._found = {}
            self._waiting.extend((number, function, task) for number, task in enumerate(tasks))
            self._returned = [self._waiting.popleft()] if tasks else []
            idle, self._idle = self._idle, []
        for worker in idle:
            self._hand_to(worker)
        while True:
            with self._changed:
                while not (self._returned or self._waiting or len(self._found) == len(tasks)):
                    self._changed.wait(0.2)  # without a limit, Windows would not see Ctrl-C
                if not (self._returned or self._waiting):
                    break
                number, _, task = (
                    self._returned.pop() if self._returned else self._waiting.popleft()
                )
            self._found[number] = function(self.bench, task), 0
        self.bench.meter.calls += sum(calls for _, calls in self._found.values())
        return [self._found[number][0] for number in range(len(tasks))]

    def _hand_to(self, worker: Any) -> None:
        with self._changed:
            if not self._waiting:
                self._idle.append(worker)
                return
            job = self._waiting.popleft()
        try:
            future = worker.submit(_counted, *job[1:])
        except RuntimeError as error:  # it has died, or been shut down
            future = Future()
            future.set_exception(error)
        future.add_done_callback(partial(self._ended, worker, job))

    def _ended(self, worker: Any, job: Any, future: Future) -> None:
        """A worker that fails is given no more, and this process does its task."""
        has_failed = future.cancelled() or future.exception() is not None
        with self._changed:
            if job and has_failed:
                self._returned.append(job)
            elif job:
                self._found[job[0]] = future.result()
            self._changed.notify()
        if not has_failed:
            self._hand_to(worker)

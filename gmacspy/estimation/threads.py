"""Take the gradients for one Hessian on several cores.

The kernel runs without Python's lock, so threads will do. They start at once and share the model,
where a worker process would take a second to start and as much memory again.
"""

from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

import numpy as np

from gmacspy.engines import Engine
from gmacspy.engines.choice import choose_engine
from gmacspy.estimation.problem import Meter, Point, Problem
from gmacspy.model.indexing.arrays import Floats

_PARAMETERS_FOR_A_THREAD = 150  # fewer would not repay the recording of another tape
_MOST_THREADS = 8
_STEPS_AT_ONCE = 16


def spread_hessians(problem: Problem, engine: Engine, cores: int) -> None:
    """Have the problem take its Hessians on up to so many cores, if that is worth while.

    A gradient is the same to the last bit on any thread, so the result does not depend on this.
    """
    threads = min(cores, _MOST_THREADS, len(problem.indices) // _PARAMETERS_FOR_A_THREAD)
    if threads < 2 or engine.name != "native" or problem.meter.limit > 0:
        return
    # A tape has its own arrays, so each thread needs one. The first is the problem's own.
    idle: SimpleQueue[Problem] = SimpleQueue()
    for each in (engine, *(choose_engine(engine.name) for _ in range(threads - 1))):
        idle.put(Problem(problem.objective, each, problem.everything(problem.best.x), Meter()))

    def gradient_changes(point: Point, steps: Floats) -> Floats:
        changes = np.empty_like(steps)

        def fill(start: int) -> int:
            own, part = idle.get(), slice(start, start + _STEPS_AT_ONCE)
            try:
                own.meter.calls = 0
                changes[part] = own.changes_here(point, steps[part])
                return own.meter.calls
            finally:
                idle.put(own)

        executor = ThreadPoolExecutor(threads)
        try:
            for calls in executor.map(fill, range(0, len(steps), _STEPS_AT_ONCE)):
                problem.meter.calls += calls
                problem.report()
        finally:
            executor.shutdown(cancel_futures=True)
        return changes

    problem.spread = gradient_changes

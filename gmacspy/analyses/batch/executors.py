"""Where tasks run. Each executor yields them as they end, and outlives the death of a worker."""

import importlib
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import joblib

from gmacspy.analyses.batch.work import Outcome, Work
from gmacspy.errors import InputError
from gmacspy.workers import pool

Ended = Generator[tuple[str, Outcome], None, None]

_LOST = Outcome(failure="its worker died", is_lost=True)
_CONNECT_SECONDS = 15


def on_cores(work: Work, tasks: Mapping[str, Any], jobs: int | None) -> Ended:
    """A worker's death stops all of joblib's workers, so the unfinished tasks start again.

    If they die twice running with nothing done, the next task runs alone, and a third death is
    put down to it.
    """
    jobs, left = min(jobs or joblib.cpu_count(), len(tasks)), dict(tasks)
    if jobs == 1:
        yield from (work(name, task) for name, task in tasks.items())
        return
    deaths = 0
    while left:
        names = list(left)[: 1 if deaths >= 2 else None]
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*tasks.*cancelled", UserWarning)
                parallel = pool(jobs, return_as="generator_unordered", batch_size=1)
                for name, outcome in parallel([joblib.delayed(work)(n, left[n]) for n in names]):
                    del left[name]
                    deaths = 0
                    yield name, outcome
        except BrokenProcessPool:
            deaths += 1
            if deaths > 2:
                del left[names[0]]
                deaths = 0
                yield names[0], _LOST


def on_cluster(work: Work, tasks: Mapping[str, Any], address: str) -> Ended:
    """Dask itself hands a dead worker's tasks to another."""
    try:
        dask = importlib.import_module("distributed")
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install ".[cluster]"') from None
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"can't reach a Dask scheduler at {address}: {error}") from None
    with client:
        names = {client.submit(work, n, task, pure=False): n for n, task in tasks.items()}
        for future in dask.as_completed(list(names), loop=client.loop):
            name = names.pop(future)
            try:
                yield future.result()
            except dask.KilledWorker:
                yield name, _LOST
            except Exception as error:
                raise InputError(
                    f"the cluster at {address} failed ({type(error).__name__}: {error}). Its "
                    "scheduler and workers need this release of gmacspy. Finished runs are saved."
                ) from None

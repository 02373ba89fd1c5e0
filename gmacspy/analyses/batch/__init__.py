"""Run many independent fits: on this machine's cores or on a Dask cluster, and resumably.

A batch is a `Work`, which is sent to every worker, and its tasks by name. What a task gives
depends on those two alone, so never on the number of workers or on which of them ran it.
"""

import importlib
from collections.abc import Callable, Generator, Mapping
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

from gmacspy.analyses.batch.work import Checkpoints, Outcome, Work, results_files
from gmacspy.engines.choice import engine_name
from gmacspy.errors import InputError
from gmacspy.runs.analysis import SILENT, Listener, check_option
from gmacspy.workers import cores, in_parallel

__all__ = ["Batch", "BatchOptions", "Outcome", "Work", "results_files", "run_batch"]
Ended = Generator[tuple[str, Outcome], None, None]

_LOST = Outcome(failure="its worker died", is_lost=True)
_CONNECT_SECONDS = 15


class BatchOptions(TypedDict, total=False):
    """How an analysis's fits are run. Every analysis that refits takes these keywords."""

    jobs: int | None  # workers on this machine; all its cores by default
    scheduler: str | None  # or the address of a Dask cluster
    engine: str  # auto, numpy or jax
    save_in: str | PathLike[str] | None  # a folder of finished runs, to resume from
    progress: Listener


def _objective(run: Outcome) -> str:
    return f"objective {run.record['objective']:.4f}"


def run_batch(
    work: Work,
    tasks: Mapping[str, Any],
    describe: Callable[[Outcome], str] = _objective,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str = "auto",
    save_in: str | PathLike[str] | None = None,
    progress: Listener = SILENT,
) -> dict[str, Outcome]:
    """Each task's outcome. `describe` gives the line that is said of a run that ended well."""
    if jobs and scheduler:
        raise InputError("--jobs is for this machine's cores; a cluster has its own workers")
    check_option("jobs", 1 if jobs is None else jobs, 1)
    engine_name(engine)
    batch = Batch(replace(work, engine=engine), tasks, Path(save_in) if save_in else None)
    if batch.outcomes:
        progress.say(f"Resuming: {len(batch.outcomes)} of {len(tasks)} runs are done.")
    elif batch.has_other_runs:
        progress.say("The inputs or options have changed, so earlier runs are not used.")
    with progress.counting("Runs", len(tasks), len(batch.outcomes)) as advance:

        def show(name: str, outcome: Outcome) -> None:
            advance(1, f"{name}: {outcome.failure or describe(outcome)}")

        try:
            return batch.run(jobs=jobs, scheduler=scheduler, on_done=show)
        except KeyboardInterrupt:
            progress.say("Finished runs are saved; the same command resumes.")
            raise


class Batch:
    """`outcomes` holds the tasks that are done, beginning with those saved by an earlier run."""

    def __init__(self, work: Work, tasks: Mapping[str, Any], folder: Path | None) -> None:
        self._work, self.tasks = work, tasks
        self._checkpoints = saved = Checkpoints(folder, work.fingerprint) if folder else None
        self.outcomes = {n: outcome for n in tasks if saved and (outcome := saved.load(n))}
        self.has_other_runs = bool(saved and saved.has_others())
        """Whether the folder holds runs of other inputs or options, which are left alone."""

    def run(
        self,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        on_done: Callable[[str, Outcome], None] | None = None,
    ) -> dict[str, Outcome]:
        """All outcomes, in the order of the tasks. Each is saved as it ends."""
        if left := {name: task for name, task in self.tasks.items() if name not in self.outcomes}:
            work = self._work
            ended = on_cluster(work, left, scheduler) if scheduler else on_cores(work, left, jobs)
            with closing(ended):
                for name, outcome in ended:
                    if self._checkpoints and not outcome.is_lost:
                        self._checkpoints.save(name, outcome)
                    self.outcomes[name] = outcome
                    if on_done:
                        on_done(name, outcome)
        return {name: self.outcomes[name] for name in self.tasks}


def on_cores(work: Work, tasks: Mapping[str, Any], jobs: int | None) -> Ended:
    """A worker's death stops all of joblib's workers, so the unfinished tasks start again.

    If they die twice running with nothing done, the next task runs alone, and a third death is
    put down to it.
    """
    jobs, left = min(jobs or cores(), len(tasks)), dict(tasks)
    if jobs == 1:
        yield from (work(name, task) for name, task in tasks.items())
        return
    deaths = 0
    while left:
        names = list(left)[: 1 if deaths >= 2 else None]
        try:
            with closing(in_parallel(work, [(name, left[name]) for name in names], jobs)) as ended:
                for name, outcome in ended:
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

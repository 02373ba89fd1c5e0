"""Run many independent fits: on this machine's cores or on a Dask cluster, and resumably.

A batch is a `Work`, which is sent to every worker, and its tasks by name. What a task gives
depends on those two alone, so never on the number of workers or on which of them ran it.
"""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from gmacspy.analyses.batch.checkpoints import Checkpoints
from gmacspy.analyses.batch.executors import on_cluster, on_cores
from gmacspy.analyses.batch.work import Outcome, Work, results_files

__all__ = ["Batch", "Outcome", "Work", "results_files"]


class Batch:
    """`outcomes` holds the tasks that are done, beginning with those saved by an earlier run."""

    def __init__(self, work: Work, tasks: Mapping[str, Any], folder: Path) -> None:
        self._work, self.tasks = work, tasks
        self._checkpoints = Checkpoints(folder, work.fingerprint)
        saved = {name: self._checkpoints.load(name) for name in tasks}
        self.outcomes = {name: outcome for name, outcome in saved.items() if outcome}
        self.has_other_runs = self._checkpoints.has_others()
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
                    if not outcome.is_lost:
                        self._checkpoints.save(name, outcome)
                    self.outcomes[name] = outcome
                    if on_done:
                        on_done(name, outcome)
        return {name: self.outcomes[name] for name in self.tasks}

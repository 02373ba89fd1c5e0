"""What a worker is sent, and how it runs one replicate."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from gmacspy.analyses.batch import Outcome, Work
from gmacspy.analyses.mse.chance import Chance
from gmacspy.analyses.mse.estimators import (
    Refit,
)
from gmacspy.analyses.mse.loop import run_loop
from gmacspy.analyses.mse.plan import Plan
from gmacspy.analyses.mse.trial import Fitted, Trial
from gmacspy.analyses.mse.truth import TrueModel, Truth
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.admb_files import par_file
from gmacspy.results.inputs import case_files, restated
from gmacspy.spec.case import Source


@dataclass(frozen=True, kw_only=True)
class LoopWork(Work):
    """All that a replicate needs. Its `options` hold a checksum of it, to resume by."""

    plan: Plan
    truths: dict[str, Fitted]
    cases: dict[str, Fitted]  # by procedure, for those that refit another case than the truth's
    write_cases: bool = False


class Task(NamedTuple):
    truth: int  # its place in the plan
    procedure: int
    replicate: int  # from 1
    draw: Floats | None  # the true parameters, if they are not the estimates


_TRIALS: dict[str, dict[tuple[int, int], Trial]] = {}
"""What a worker has built for the batch that it is on, by the batch's fingerprint."""


def _trial(work: LoopWork, task: Task) -> Trial:
    if work.fingerprint not in _TRIALS:
        _TRIALS.clear()
    built, plan = _TRIALS.setdefault(work.fingerprint, {}), work.plan
    if task[:2] not in built:
        asked, procedure = plan.truths[task.truth], plan.procedures[task.procedure]
        fitted = work.truths[asked.name]
        others = [each.shared for (truth, _), each in built.items() if truth == task.truth]
        shared = others[0] if others else TrueModel(asked, fitted.case, plan.sampling, plan.years)
        built[task[:2]] = Trial(shared, procedure, work.cases.get(procedure.name, fitted))
    return built[task[:2]]


def run_replicate(work: Work, task: Task) -> Outcome:
    """One task of the batch: all the years of one replicate."""
    assert isinstance(work, LoopWork)
    trial, chance = _trial(work, task), Chance(work.plan.seed, task.replicate)
    name, procedure = trial.shared.plan.name, trial.procedure
    truth = Truth(
        trial.shared, work.truths[name].values if task.draw is None else task.draw, chance
    )
    estimator = trial.estimator(truth, chance, work.engine)
    files: dict[str, bytes] = {}

    def save_case(year: int) -> None:
        if isinstance(estimator, Refit) and work.write_cases and task.replicate == 1:
            start = par_file(estimator.start.parameters, estimator.start.values, 0.0, 0.0)
            pin = Source(Path("gmacs.pin"), start.encode())
            folder = f"cases/{name}/{procedure.name}/{year}"
            settings = replace(estimator.case.settings, jitter=0)
            case = restated(replace(estimator.case, settings=settings))
            files.update(case_files(case, pin, folder))

    rows = run_loop(truth, procedure, estimator, trial.buffer, chance, save_case)
    return Outcome({"years": rows}, files)

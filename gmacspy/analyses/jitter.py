"""Refit from many random starts, and sort the fits into distinct optima."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gmacspy.analyses.batch import Outcome, Work
from gmacspy.analyses.starts import jittered
from gmacspy.model.indexing.arrays import Floats
from gmacspy.results.results import Results, run_of
from gmacspy.spec.case import Case

SAME_OPTIMUM = 1e-3
"""Converged fits whose objectives differ by less are at one optimum."""
_MOST_SEPARATING = 5


def run_seed(seed: int, run: int) -> int:
    return int(np.random.SeedSequence([seed, run]).generate_state(1)[0] >> 1)


def fit_record(results: Results) -> dict[str, Any]:
    """A fit's headline numbers and estimates, with None for missing reference points."""
    management, estimate = results.management, run_of(results).estimate
    return {
        "objective": results.objective,
        "largest_gradient": abs(results.largest_gradient),
        **{n: management[n].value if management else None for n in ("mmb", "b_msy", "ofl")},
        "values": estimate.values.tolist(),
        "without_effect": estimate.without_effect.tolist(),
    }


def _fit_from_jitter(work: Work, rseed: int) -> Outcome:
    runner = work.runner
    start = jittered(
        runner.model.parameters, np.array(work.options["centre"]), work.options["sd"], rseed
    )
    results = runner.fit(start, hessian=False, is_cold=True)
    return Outcome(fit_record(results), failure=" ".join(results.problems))


def jitter_work(
    case: Case, centre: Floats, sd: float, seed: int, runs: int, engine: str
) -> tuple[Work, dict[str, int]]:
    """A longer batch of the same seed begins with the runs of a shorter one."""
    options = {"centre": centre.tolist(), "sd": sd, "seed": seed}
    tasks = {f"run_{run}": run_seed(seed, run) for run in range(1, runs + 1)}
    return Work(_fit_from_jitter, case, options, engine, fits=runs), tasks


@dataclass(frozen=True)
class Optimum:
    record: dict[str, Any]  # of its best run
    runs: list[int]  # 0 is the base fit

    def separating(self, other: "Optimum", scales: Floats) -> list[int]:
        """The parameters that differ most from the other's, in units of `scales`."""
        gaps = np.abs(np.subtract(self.record["values"], other.record["values"])) / scales
        gaps[self.record["without_effect"] + other.record["without_effect"]] = 0.0
        order = np.argsort(-np.nan_to_num(gaps), kind="stable")[:_MOST_SEPARATING]
        return [int(index) for index in order if gaps[index] > 0]


def distinct_optima(records: dict[int, dict[str, Any]]) -> list[Optimum]:
    """From converged fits by run number; the best first."""
    optima: list[Optimum] = []
    for run, record in sorted(records.items(), key=lambda item: (item[1]["objective"], item[0])):
        if not optima or record["objective"] - optima[-1].record["objective"] >= SAME_OPTIMUM:
            optima.append(Optimum(record, []))
        optima[-1].runs.append(run)
    return [Optimum(each.record, sorted(each.runs)) for each in optima]

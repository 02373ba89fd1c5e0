"""Refit to data drawn from a fit, to measure bias and the coverage of intervals."""

from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmacspy.analyses.batch import Outcome, Work
from gmacspy.analyses.jitter import run_seed
from gmacspy.analyses.simulator import Simulator
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner

LEVEL = 0.95
_REACH = NormalDist().inv_cdf(0.5 + LEVEL / 2)
QUANTITIES = {
    "terminal_mmb": "Terminal MMB",
    "mmb": "Projected MMB",
    "b_msy": "B_MSY",
    "status": "Status",
    "f_msy": "F_MSY",
    "f_ofl": "F_OFL",
    "ofl": "OFL",
    "retained_ofl": "Retained OFL",
}


def estimates_record(results: Results) -> dict[str, Any]:
    """`quantities` holds the estimate and standard error of each that the fit has."""
    value, error = results.ssb
    found = {"terminal_mmb": (value[-1], error[-1])} | dict(results.management)
    return {
        "objective": results.objective,
        "quantities": {n: list(map(float, found[n])) for n in QUANTITIES if n in found},
        "mmb_by_year": value.tolist(),
        "mmb_standard_errors": error.tolist(),
    }


def _fit_replicate(work: Work, seed: int) -> Outcome:
    truth = np.array(work.options["values"])
    runner = Runner(Simulator(work.case, truth).draw(seed), engine=work.engine)
    results = runner.fit(truth, first_phase=runner.model.parameters.last_phase)
    return Outcome(estimates_record(results), failure=" ".join(results.problems))


def simulate_work(
    base: Results, seed: int, replicates: int, engine: str
) -> tuple[Work, dict[str, int]]:
    """A longer batch of the same seed begins with the replicates of a shorter one."""
    options = {"values": base.parameters.value.tolist(), "seed": seed}
    tasks = {f"replicate_{n}": run_seed(seed, n) for n in range(1, replicates + 1)}
    return Work(_fit_replicate, base.case, options, engine), tasks


def is_covered(truth: float, estimates: ArrayLike, errors: ArrayLike) -> Any:
    """Whether each normal interval holds the truth."""
    return np.abs(np.subtract(estimates, truth)) <= _REACH * np.asarray(errors)


def performance(truth: float, estimates: ArrayLike, errors: ArrayLike) -> dict[str, float]:
    """Of one or more replicates. All but the coverage are relative to the truth, or NaN at 0.

    `bias_error` and `coverage_error` are Monte Carlo standard errors. `spread` is the SD of the
    estimates, to set beside the mean of their own standard errors.
    """
    per_truth = 1.0 / truth if truth else np.nan
    misses = np.subtract(estimates, truth) * per_truth
    count, coverage = len(misses), float(np.mean(is_covered(truth, estimates, errors)))
    spread = float(np.std(misses, ddof=1)) if count > 1 else np.nan
    return {
        "bias": float(np.mean(misses)),
        "bias_error": spread / count**0.5,
        "median_bias": float(np.median(misses)),
        "spread": spread,
        "mean_standard_error": float(np.mean(np.multiply(errors, abs(per_truth)))),
        "coverage": coverage,
        "coverage_error": (coverage * (1.0 - coverage) / count) ** 0.5,
    }

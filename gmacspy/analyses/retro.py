"""Refit with the last years peeled off, to see how estimates change as data arrive."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gmacspy.analyses.batch import Outcome, Work, results_files
from gmacspy.analyses.jitter import fit_record
from gmacspy.analyses.starts import carried_over
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner
from gmacspy.spec.case import Case
from gmacspy.spec.validation import validate


def peeled(case: Case, years: int) -> Case:
    shorter = replace(case, settings=replace(case.settings, peel=case.settings.peel + years))
    validate(shorter)
    return shorter


def series_record(results: Results) -> dict[str, Any]:
    """`fit_record`, with MMB and recruits by year."""
    return fit_record(results) | {
        "years": results.years.tolist(),
        "mmb_by_year": results.ssb.value.tolist(),
        "mmb_standard_errors": results.ssb.standard_error.tolist(),
        "recruits": results.recruits.value.sum(axis=1).tolist(),
    }


def fit_peel(work: Work, years: int) -> Results:
    """From the base fit's estimates, so that a peel stays at the base fit's optimum."""
    runner, options = Runner(peeled(work.case, years), engine=work.engine), work.options
    parameters = runner.model.parameters
    start = carried_over(parameters, options["names"], np.array(options["values"]))
    return runner.fit(start, hessian=options["hessian"], first_phase=parameters.last_phase)


def _peel_outcome(work: Work, years: int) -> Outcome:
    results = fit_peel(work, years)
    return Outcome(series_record(results), results_files(results), " ".join(results.problems))


def retro_work(
    base: Results, peels: int, hessian: bool, engine: str
) -> tuple[Work, dict[str, int]]:
    peeled(base.case, peels)  # refuses too many
    values = base.parameters.value.tolist()
    options = {"names": base.parameter_names, "values": values, "hessian": hessian}
    tasks = {f"peel_{years}": years for years in range(1, peels + 1)}
    return Work(_peel_outcome, base.case, options, engine), tasks


def terminal_change(base: Sequence[float], peel: Sequence[float]) -> float:
    """A peel's last estimate, as a share above the base fit's for the same year."""
    return peel[-1] / base[len(peel) - 1] - 1.0


def mohns_rho(base: Sequence[float], peels: Iterable[Sequence[float]]) -> float:
    """The mean of the peels' terminal changes (Mohn 1999); NaN without any."""
    changes = [terminal_change(base, peel) for peel in peels]
    return float(np.mean(changes)) if changes else np.nan

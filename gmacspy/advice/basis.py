"""What the commands that give advice share: the ABC, reference years, and tables of advice."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gmacspy.engines.choice import choose_engine
from gmacspy.errors import InputError
from gmacspy.management.derived import Derived, Quantity, Series, derive_series
from gmacspy.model.indexing.arrays import Integers
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import check_option
from gmacspy.runs.quantities import WEIGHTS
from gmacspy.runs.reopen import AnyRun, open_run
from gmacspy.runs.run import FinishedRun
from gmacspy.spec.case import Case
from gmacspy.units import MILLION_LB, tonnes_in

BUFFER = 0.75
"""The ABC's share of the OFL where no projection file gives one."""


Fit = AnyRun


def one_run(fit: AnyRun, weight_unit: str | None = None) -> FinishedRun:
    return open_run(fit, weight_unit=weight_unit)


def with_errors(results: Results, series: Series) -> Derived:
    """Functions of a fit's state, with standard errors by the delta method if the fit has any."""
    run, values = run_of(results), results.parameters.value
    with threadpool_limits(1), np.errstate(all="ignore"):
        engine = choose_engine("auto", run.model)
        return derive_series(run.objective, engine, values, results.covariance, [series])


def doubts_about_legal(case: Case, size: float | None, option: str) -> list[str]:
    """GMACS fits nothing to the control file's legal crab, so a wrong row there goes unnoticed."""
    biology, breaks = case.control.biology, case.data.dimensions.size_breaks
    if size is not None:
        if not 0 <= size <= (last := (breaks[-2] + breaks[-1]) / 2):
            raise InputError(f"no size class reaches {size:g} mm: the last is at {last:g}")
        return []
    if biology.legal[0] != biology.mature[0] and any(biology.legal[0]):
        return []
    legal = "the same as its mature ones" if any(biology.legal[0]) else "none"
    return [f"The control file's legal males are {legal}. If that is not so, give {option}."]


def checked_buffer(buffer: float | None, usual: float, warnings: list[str]) -> float:
    if buffer is None:
        return usual
    check_option("buffer", buffer, 0, 1)
    if buffer < 0.5:
        warnings.append(
            f"The ABC is {buffer:.0%} of the OFL: the buffer is the share that is kept, as in the "
            f"projection file. For a cut of {buffer:.0%}, give {1 - buffer:g}."
        )
    return buffer


def checked_years(span: Sequence[int], years: Integers) -> tuple[int, int]:
    """The first and last reference years, which must lie within `years`."""
    if len(span) != 2 or not years.min() <= span[0] <= span[1] <= years.max():
        raise InputError(
            f"the reference years must be a first and a last from {years.min()} to {years.max()}, "
            f"not {' '.join(map(str, span))}"
        )
    return int(span[0]), int(span[1])


def management_rows(advice: Mapping[str, Quantity], unit: str) -> list[dict[str, Any]]:
    """Weights are in `unit`, and if that is known, in tonnes and million lb too."""
    rows = []
    for name, (value, error) in advice.items():
        row = {"quantity": name, "value": value, "standard_error": error}
        if tonnes := tonnes_in(unit):
            weight = value * tonnes if name in WEIGHTS else math.nan
            row |= {"tonnes": weight, "million_lb": weight / MILLION_LB}
        rows.append(row)
    return rows

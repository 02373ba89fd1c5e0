"""The one verdict on whether a run converged, whichever program made it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmacspy.estimation.die_offs import is_die_off
from gmacspy.estimation.estimate import GRADIENT_LIMIT
from gmacspy.formats.results import Outputs
from gmacspy.results.optima import reached_in_words
from gmacspy.runs.finding import failure_marks
from gmacspy.years import year_ranges

_LOOSE_GRADIENT = 0.01
"""ADMB often stops above `GRADIENT_LIMIT` but under this, with answers that do not move."""


class Convergence(NamedTuple):
    """A run's status with all that qualifies it, in words."""

    heading: str  # such as "Converged, unconfirmed"
    detail: str
    level: str  # "good", "caution" or "bad"
    doubts: list[str]  # a sentence or two for each reason that the level is not "good"


def verdict_from_files(outputs: Outputs) -> dict[str, Any]:
    """What `summary.yaml` would say of the convergence of a run that has none."""
    gradient = abs(outputs.largest_gradient)
    problems, warnings = failure_marks(outputs.path), []
    if status := outputs.failure:
        problems = problems or [f"The fit failed: {status}."]
    elif outputs.evaluations == 1:
        status = "evaluated"
    elif not gradient > 0:
        status = "convergence not known"
    elif gradient < GRADIENT_LIMIT:
        status = "converged"
    elif gradient < _LOOSE_GRADIENT:
        status, warnings = "nearly converged", [_nearly_converged(gradient)]
    else:
        status = "not converged"
        problems.insert(
            0,
            f"The fit did not converge: its largest gradient is {gradient:.3g}, and must be under "
            f"{GRADIENT_LIMIT:g}.",
        )
    return {
        "status": status,
        "problems": problems,
        "warnings": warnings,
        "largest_gradient": gradient if gradient > 0 else None,
    }


def _nearly_converged(gradient: float) -> str:
    return (
        f"The fit nearly converged: its largest gradient is {gradient:.3g}, which is not under "
        f"{GRADIENT_LIMIT:g}."
    )


def convergence(
    verdict: Mapping[str, Any], *, has_errors: bool, die_off_years: Sequence[int]
) -> Convergence:
    """`verdict` holds the status, problems, largest gradient and search, as `summary.yaml` does."""
    status, gradient = verdict["status"], abs(verdict["largest_gradient"] or 0.0)
    hessian = "Hessian positive definite" if has_errors else "no standard errors"
    if status == "hessian not positive definite" and has_errors:
        hessian = "standard errors only for what the data determine"
    detail = f"Largest gradient {gradient:.2g}; {hessian}"
    if not gradient > 0 or status == "convergence not known":  # the run did not print its own
        detail = hessian[0].upper() + hessian[1:]
    heading = status.capitalize()

    if status == "converged":
        doubts = []
    elif status == "nearly converged":
        doubts = [_nearly_converged(gradient)]
    elif status == "evaluated":
        heading = "Evaluated, not fitted"
        doubts = ["This run is an evaluation at given values, not a fit."]
    elif status == "convergence not known":
        doubts = ["Whether the fit converged is not known, as its files give no gradient."]
    else:
        return Convergence(heading, detail, "bad", verdict["problems"] or [f"{heading}."])

    if not has_errors and status != "evaluated":
        heading += ", with no Hessian"
        doubts.append("The fit has no Hessian, so it is not known to be at a minimum.")
    if search := verdict.get("search"):
        detail += f". The optimum is {reached_in_words(search)}"
        if search["starts"] > 1 and not search["confirmed"]:
            heading += ", unconfirmed"
            doubts.append(
                f"Only 1 of {search['starts']} starts reached this optimum, so there may be a "
                "lower one."
            )
    if die_off_years:
        kills = (
            f"In {year_ranges(die_off_years)} a fleet kills far more crab than its recorded catch"
        )
        heading, detail = f"{heading}, with a die-off", f"{detail}. {kills}"
        doubts.append(f"{kills}: the fit rests on a die-off that no record supports.")
    return Convergence(heading, detail, "caution" if doubts else "good", doubts)


def die_offs_in_report(outputs: Outputs) -> list[int]:
    """The years of die-offs, by a fit's own test, for a run that has only its `Gmacsall.out`."""
    if not len(rates := outputs.fishing_mortality):
        return []
    removals = defaultdict(list)
    columns = "fleet", "year", "season", "observed", "cv", "residual"
    for fleet, year, season, observed, cv, residual in outputs.catches.rows(*columns):
        if (observed > 0 or residual) and cv > 0:  # a small catch is printed as 0
            removals[fleet, year, season].append((-residual, 1.0 / math.log1p(cv**2)))
    years = set()
    for (fleet, year, season), rows in removals.items():
        excesses, weights = zip(*rows, strict=True)
        excess = float(np.average(excesses, weights=weights))
        if is_die_off(math.inf, excess):  # F is looked up only where it could matter
            f = rates.where(fleet=fleet, year=year, season=season)["value"].max(initial=0.0)
            if is_die_off(f, excess):
                years.add(year)
    return sorted(years)

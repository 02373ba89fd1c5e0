"""One replicate of one procedure on one truth: assess, set the TAC, fish, and collect data."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gmacspy.analyses.mse.chance import Chance, Stream, lognormal_factor
from gmacspy.analyses.mse.estimators import (
    Assessment,
    AssessmentFailed,
    Estimator,
    federal_advice,
)
from gmacspy.analyses.mse.fishery import Fished
from gmacspy.analyses.mse.plan import Procedure
from gmacspy.analyses.mse.refitting import FAILED
from gmacspy.analyses.mse.truth import Nature, Truth
from gmacspy.errors import InputError
from gmacspy.model.indexing.arrays import Floats

NOT_ASSESSED = "not assessed"


class Limits(NamedTuple):
    """What is set for a year. It stands until there is a new assessment."""

    abc: float
    tac: float
    f: Floats | None = None  # by fleet, where the procedure applies F_OFL itself


def limits_from(assessment: Assessment, catch: str, buffer: float) -> Limits:
    """TAC = min(the State's TAC, the retained part of the ABC or of the OFL)."""
    share = {"abc": buffer, "ofl": 1.0, "f_ofl": 1.0, "none": 0.0}[catch]
    tac = min(assessment.state_tac, share * assessment.retained_ofl)
    return Limits(buffer * assessment.ofl, tac, assessment.f_ofl if catch == "f_ofl" else None)


def _fished(truth: Truth, nature: Nature, recruits: Floats, limits: Limits, error: float) -> Fished:
    """The year's fishery, whose catch is the TAC times the implementation error."""
    fishery, stock = truth.shared.fishery, (nature.given, truth.numbers, recruits)
    if limits.f is None:
        return fishery.retaining(*stock, error * limits.tac, truth.max_f)
    excess = error * float(limits.f @ fishery.is_directed) / truth.max_f
    return fishery.at_f(*stock, error * limits.f / max(excess, 1.0))._replace(is_capped=excess > 1)


def run_loop(
    truth: Truth,
    procedure: Procedure,
    estimator: Estimator,
    buffer: float,
    chance: Chance,
    on_assessed: Callable[[int], None] | None = None,
) -> list[dict[str, Any]]:
    """A row for each year. If the very first assessment fails, the last real catch is the TAC."""
    shared, rows = truth.shared, []
    errors = chance.normals(shared.years, Stream.IMPLEMENTATION)
    limits = Limits(math.nan, 0.0 if procedure.catch == "none" else truth.last_catch)
    for number, year in enumerate(shared.years):
        nature = truth.nature(year)
        assessment, fit_status, reason = None, NOT_ASSESSED, None
        if number % procedure.assess_every == 0:
            try:
                assessment = estimator.assess(year, nature)
            except (AssessmentFailed, InputError) as error:
                fit_status = FAILED
                reason = error.message if isinstance(error, InputError) else str(error)
            else:
                limits = limits_from(assessment, procedure.catch, buffer)
                fit_status = assessment.fit_status
            if on_assessed:
                on_assessed(year)

        recruits = truth.recruits(year)
        factor = lognormal_factor(procedure.implementation_error, errors[year])
        fished = _fished(truth, nature, recruits, limits, factor)
        retained = float(fished.year.retained)
        rows.append(
            {
                "year": year,
                "true_mmb": float(fished.year.ssb),
                "estimated_mmb": assessment.mmb_after(retained) if assessment else math.nan,
                "true_b_msy": float(truth.target.ssb),
                "estimated_b_msy": assessment.b_msy if assessment else math.nan,
                "true_ofl": federal_advice(shared.points, nature.stock, truth.target)["ofl"],
                "estimated_ofl": assessment.ofl if assessment else math.nan,
                "estimated_status": assessment.status if assessment else math.nan,
                "abc": limits.abc,
                "tac": limits.tac,
                "retained_catch": retained,
                "total_catch": float(fished.year.dead.sum()),
                "f": float(fished.f @ shared.fishery.is_directed),
                "f_capped": fished.is_capped,
                "recruits": float(np.sum(recruits)),
                "m_multiplier": nature.m_multiplier,
                "fit_status": fit_status,
                "failure": reason,
            }
        )
        passed = truth.step(year, nature, recruits, fished)
        if estimator.needs_data and year < shared.years[-1]:
            estimator.add_year(truth.observer.samples(passed, chance))
    return rows

"""Advice that takes the model beyond a run's own OFL: under a pooled status, and two years on."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gmacspy.engines.plain import PLAIN
from gmacspy.management.advice import MSST, share_of_f_msy
from gmacspy.management.derived import Quantity
from gmacspy.management.reference_points import CLOSED, ReferencePoints, Root
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Namespace
from gmacspy.model.model import State
from gmacspy.results.results import run_of
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.yearly import with_errors

RECRUITMENT_YEARS = 10


def advice_at_status(run: FinishedRun, status: float) -> tuple[float, float]:
    """An area's directed F_OFL and its OFL, when the whole stock's status sets the control rule.

    F_OFL = the area's F_MSY x (status - alpha) / (1 - alpha), between 0 and F_MSY.
    """
    points, state = ReferencePoints(run.model), run_of(run.results).evaluation.state
    share = max(share_of_f_msy(status, points.rule.alpha, points.rule.beta), CLOSED)
    stock = points.stock(PLAIN, state)
    target = points.target(PLAIN, stock, points.solve(state)[0])
    fished = points.at_f_ofl(PLAIN, stock, target, Root(np.array(share), np.array(0.0)))
    return float(fished.f @ points.is_directed), float(fished.year.dead.sum())


class TwoYears(NamedTuple):
    """Each has a value for the year of the advice, and one for the year after."""

    mmb: Floats
    over_msst: Quantity  # MMB - MSST

    def scaled(self, factor: float) -> "TwoYears":
        return TwoYears(factor * self.mmb, Quantity(*(factor * x for x in self.over_msst)))


def two_years_on(run: FinishedRun) -> TwoYears:
    """MMB with F at the coming year's F_OFL in both years, and with recent mean recruitment.

    The errors are those of the parameters alone, by the delta method.
    """
    results, points = run.results_with_errors, ReferencePoints(run.model)
    fitted = run_of(results).evaluation.state
    of_target, of_ofl = points.solve(fitted)
    at_fit = points.stock(PLAIN, fitted)
    f = points.at_f_ofl(PLAIN, at_fit, points.target(PLAIN, at_fit, of_target), of_ofl).f
    recent = Gather(np.arange(run.model.axes.years)[-RECRUITMENT_YEARS:])

    def projected(xp: Namespace, state: State) -> dict[str, Array]:
        stock = points.stock(xp, state)
        recruits = xp.mean(xp.gather(state.recruits.by_sex, recent), axis=0)
        first = points.averages.next_year(xp, stock.conditions, f, stock.numbers, recruits)
        second = points.averages.next_ssb(xp, stock.conditions, f, first.numbers, recruits)
        mmb = xp.concatenate([xp.reshape(each, (1,)) for each in (first.ssb, second)])
        return {"mmb": mmb, "over_msst": mmb - MSST * points.target(xp, stock, of_target).ssb}

    derived = with_errors(results, projected)
    return TwoYears(derived["mmb"].value, derived["over_msst"])


def approach_to_msst(areas: Sequence[TwoYears], first_year: int) -> dict[str, float | bool]:
    """Whether the areas' sum is approaching an overfished condition, and the figures behind that.

    National Standard 1 asks if the chance that MMB falls under the MSST within two years is over
    a half. With normal errors, it is so just when the estimate is under the MSST in either year.
    """
    margins = np.sum([area.over_msst.value for area in areas], axis=0)
    errors = np.linalg.norm([area.over_msst.standard_error for area in areas], axis=0)
    lowest = int(margins.argmin())
    return {
        "approaching_overfished": bool(margins[lowest] < 0),
        "lowest_mmb": float(sum(area.mmb[lowest] for area in areas)),
        "lowest_mmb_year": first_year + lowest,
        "chance_under_msst": float(ndtr(-margins / errors).max()) if errors.min() > 0 else math.nan,
    }

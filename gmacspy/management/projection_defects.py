"""The defects of GMACS that only projections meet."""

from collections.abc import Iterator

import numpy as np

from gmacspy.management.msy import CURVES
from gmacspy.management.reference_points import AtFMsy, ReferencePoints, Stock
from gmacspy.management.searches import largest_shortfall
from gmacspy.model.defects.unmatched import not_matched
from gmacspy.spec.case import Case
from gmacspy.spec.projection import FutureRecruitment

EFFECTS = {
    "mean-recruitment-noise": "mean recruitment ignores sigma R",
    "projected-female-recruits": "resampled female recruits are multiplied by Rbar",
    "projected-mean-f": (
        "recent F is averaged over the years for reference points, not those for projections"
    ),
    "projected-ofl-recruits": (
        "below B_MSY, a projected OFL counts the reference points' mean recruitment, not the "
        "projection's"
    ),
}


def matched_in_projections(case: Case) -> list[str]:
    """The names of those that a projection of this case meets and does not repair."""
    spec, recruitment = case.projection, case.projection.recruitment
    uses_recent_f = spec.relative_f or (spec.bycatch and any(spec.is_bycatch))
    dimensions = case.data.dimensions
    fished = (row.season for series in case.data.catches for row in series)
    recruits_count = dimensions.recruitment_season < max(dimensions.ssb_season, *fished)
    met = {
        "mean-recruitment-noise": recruitment.type == FutureRecruitment.MEAN and recruitment.sigma,
        "projected-female-recruits": case.version.behaviour.resampled_females_inflated
        and case.resamples_recruits
        and case.data.dimensions.sexes == 2,
        "projected-mean-f": uses_recent_f and spec.future.fishing != spec.reference.fishing,
        "projected-ofl-recruits": recruits_count
        and spec.future.recruitment != spec.reference.recruitment,
    }
    is_projected = spec.replicates and spec.strategies and spec.last_year > case.end_year
    return [name for name in EFFECTS if is_projected and met[name] and name not in case.repairs]


def projection_warnings(points: ReferencePoints, stock: Stock, target: AtFMsy) -> Iterator[str]:
    """`points` and `stock` are under the projection's conditions, for one draw."""
    case = points.averages.model.case
    spec = case.projection
    for name in matched_in_projections(case):
        yield f"GMACS defect matched, {name}: {EFFECTS[name]}."
    if spec.recruitment.type in CURVES:
        admb = (
            "stops once it has found the stock-recruit curve, and projects nothing"
            if spec.compute_msy
            else "never sets the stock-recruit curve while the MSY flag is off, and so projects "
            "no recruits; here the curve comes from the F_MSY proxy"
        )
        yield not_matched("projected-curve", spec.recruitment.where, admb)
    if spec.recruitment.type in CURVES and case.version.behaviour.resampled_recruits_rescaled:
        admb = "divides the noise in recruitment by the Rbar of a year that it has not set"
        yield not_matched("unset-recruitment-year", spec.recruitment.where, admb)
    if case.version.layout.outlined and spec.apply_rule and spec.strategy_type == 1:
        admb = "tunes F to a catch that only an MSE sets; here the control rule's limit holds"
        yield not_matched("unset-catch-limit", spec.where, admb)
    if spec.relative_f and not spec.bycatch:
        admb = (
            "leaves the directed fleets' recent F unset while bycatch is off, and multiplies that"
        )
        yield not_matched("unset-recent-f", spec.where, admb)
    if case.settings.peel:
        admb = "counts a peeled case's projected years from the unpeeled last, outside its arrays"
        yield not_matched("peeled-projection", case.settings.where, admb)
    with np.errstate(all="ignore"):
        shortfall = largest_shortfall(points, stock, target)
    if shortfall > 1e-4:
        yield (
            "ADMB ends each year's search for F_OFL after ten steps, so below B_MSY its F_OFL can "
            f"be up to {100 * shortfall:.2g}% from the control rule's, which is used here."
        )

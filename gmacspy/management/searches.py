"""Where ADMB's reference points will not be ours, as it ends each search after ten steps.

The steps are taken here too, only to say where they end. `reference_points` finds the roots.
"""

from collections.abc import Iterator

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.batch import stacked
from gmacspy.management.reference_points import CLOSED, AtFMsy, ReferencePoints, Stock
from gmacspy.model.defects.unmatched import not_matched
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model, State
from gmacspy.spec.projection import FutureRecruitment

_STEPS = 10
_SAME = 1e-4
"""The relative difference in an F up to which two searches agree."""


def search_warnings(model: Model, state: State, ours: dict[str, Floats]) -> Iterator[str]:
    """`ours` holds the derived quantities by name. Under a peel ADMB has no reference points."""
    case = model.case
    if not case.settings.reference_points or case.settings.peel:
        return
    projection, points = case.projection, ReferencePoints(model)
    curves = FutureRecruitment.RICKER, FutureRecruitment.BEVERTON_HOLT
    if projection.compute_msy and projection.recruitment.type in curves:
        admb = "stops, with no report, once it has found the stock-recruit curve for MSY"
        yield not_matched("msy-stops", projection.where, admb)
    stock = points.stock(PLAIN, state)
    with np.errstate(all="ignore"):
        found = _about_f35(points, stock, ours) if projection.rule.tier == 3 else None
        found = found or _about_f_ofl(points, stock, ours)
    if found:
        yield found


def _about_f35(points: ReferencePoints, stock: Stock, ours: dict[str, Floats]) -> str | None:
    model, rule = points.averages.model, points.rule
    year = points.averages.averaging.growth.first
    target = f"F{100 * rule.target_spr:g}%"
    if not (model.fishing.seasons_fished[year - model.axes.first_year] & points.is_directed).any():
        admb = (
            f"finds no {target}, as its equilibrium has no directed fishing where {year}, the year "
            "for growth, had none; the F and the OFL that it prints mean nothing"
        )
        return not_matched("closed-growth-year", rule.where, admb)
    theirs = _newton_steps(points, stock) * (stock.conditions.mean_f * points.is_directed).sum()
    if "ofl" not in ours:
        admb = f"prints reference points from a directed F of {theirs:.4g}, which is not {target}"
    elif not np.isclose(theirs, own := ours["directed_f_msy"][0], rtol=_SAME, atol=0):
        admb = (
            f"ends its search for {target} after ten steps, at {theirs:.5g} where the root is "
            f"{own:.5g}, so its B_MSY and OFL will differ too"
        )
    else:
        return None
    return not_matched("f35-search", rule.where, admb)


def _newton_steps(points: ReferencePoints, stock: Stock) -> float:
    """The multiple of recent F at which GMACS ends. No step falls under 0.01, or by over 90%."""
    given, averages = stock.conditions, points.averages
    unfished = averages.in_equilibrium(PLAIN, given, 0.0 * given.mean_f).ssb
    multiple = 1.0
    for _ in range(_STEPS):
        f = points.scaled(PLAIN, given.mean_f, multiple + np.array([-1e-3, 0.0, 1e-3]))
        below, spr, above = averages.in_equilibrium(PLAIN, given, f).ssb / unfished
        step = (points.rule.target_spr - spr) * 2e-3 / (above - below)
        multiple = np.max([multiple + step, 0.01, 0.1 * multiple])
        if abs(step) < 1e-3 * _SAME * multiple:
            break
    return float(multiple)


def _repeated_rule(points: ReferencePoints, stock: Stock, target: AtFMsy) -> Floats:
    """F_OFL / F_MSY after ten rounds, each applying the rule to the SSB of the one before."""
    given, alpha = stock.conditions, points.rule.alpha
    share = np.full(stock.numbers.shape[:-2], CLOSED)
    for _ in range(_STEPS):
        f = points.scaled(PLAIN, target.f, share)
        ssb = points.averages.next_ssb(PLAIN, given, f, stock.numbers, given.mean_recruits)
        share = np.maximum(
            (ssb / target.ssb - alpha) / (1.0 - alpha), np.maximum(0.1 * share, 1e-5)
        )
    return share


def _about_f_ofl(points: ReferencePoints, stock: Stock, ours: dict[str, Floats]) -> str | None:
    own, given = ours.get("rule_share", [np.nan])[0], stock.conditions
    if not 2 * CLOSED < own < 1.0:
        return None
    target = AtFMsy(ours["f_msy"], ours["b_msy"][0], ours["unfished_ssb"][0])
    if np.isclose(share := _repeated_rule(points, stock, target), own, rtol=_SAME, atol=0):
        return None
    f = points.scaled(PLAIN, target.f, share)
    ofl = points.averages.next_year(PLAIN, given, f, stock.numbers, given.mean_recruits).dead.sum()
    change = 100 * (ofl / ours["ofl"][0] - 1)
    return (
        "ADMB ends its search for F_OFL after ten steps, short of the control rule: its OFL will "
        f"be {ofl:.6g}, {abs(change):.2g}% {'above' if change > 0 else 'below'} this one."
    )


def largest_shortfall(points: ReferencePoints, stock: Stock, target: AtFMsy) -> float:
    """How far GMACS's F_OFL can be from the rule's, as a share, over stocks of any abundance."""
    scales = np.geomspace(0.1, 10.0, 25)
    stocks = stacked([stock._replace(numbers=scale * stock.numbers) for scale in scales])
    own = points.at_f_ofl_by_draw(stocks, stacked([target] * len(scales))).share
    gaps = np.abs(_repeated_rule(points, stocks, target) / own - 1.0)
    return float(gaps[(own > 2 * CLOSED) & (own < 1.0)].max(initial=0.0))

"""The management quantities of a run: their names, and their values as its files state them."""

import math

from gmacspy.formats.results import Outputs
from gmacspy.management.derived import Quantity
from gmacspy.spec.case import Case

MISSING = Quantity(math.nan, math.nan)
QUANTITIES = {
    "terminal_mmb": "MMB in the last year",
    "mmb": "Projected MMB",
    "b_msy": "B_MSY",
    "status": "MMB / B_MSY",
    "f_msy": "Directed F_MSY",
    "f_ofl": "Directed F_OFL",
    "ofl": "OFL",
    "retained_ofl": "Retained OFL",
    "abc": "ABC by the buffer",
    "abc_p_star": "ABC by P*",
}
WEIGHTS = frozenset(QUANTITIES) - {"status", "f_msy", "f_ofl"}


def terminal_mmb(outputs: Outputs) -> Quantity:
    """MMB in the last year that was modelled."""
    *_, (mmb, cv) = outputs.series.where(name="ssb").rows("value", "log_standard_error")
    return Quantity(mmb, mmb * cv)


def directed_fleets(outputs: Outputs, case: Case | None) -> list[str]:
    """Without the inputs, these are taken to be the fleets that retain catch."""
    if case:
        pairs = zip(outputs.fleets, case.projection.is_bycatch, strict=True)
        return [fleet for fleet, is_bycatch in pairs if not is_bycatch]
    return list(dict.fromkeys(outputs.catches.where(type="retained")["fleet"].tolist()))


def stated_advice(outputs: Outputs, case: Case | None) -> dict[str, Quantity]:
    """The advice in `Gmacsall.out`, which has no ABC. An F is summed over the directed fleets."""
    if not len(points := outputs.reference_points):
        return {}
    rows = points.where(fleet="").rows("name", "value", "standard_error")
    advice = {name: Quantity(value, error) for name, value, error in rows}
    if math.isnan(advice["ofl"].value):  # without a Hessian there are only the fleets' parts
        advice["ofl"] = Quantity(float(points.where(name="ofl")["value"][1:].sum()), math.nan)
    mmb = advice["status"].value * advice["b_msy"].value
    advice["mmb"] = Quantity(mmb, _projected_mmb_error(outputs, mmb))
    for (retained,) in outputs.forecast.where(name="retained_ofl").rows("value"):
        advice["retained_ofl"] = Quantity(retained, math.nan)
    directed = directed_fleets(outputs, case)
    for name in ("f_msy", "f_ofl") if math.isfinite(advice["ofl"].value) else ():
        rows = points.where(name=name).rows("fleet", "value", "standard_error")
        parts = [Quantity(value, error) for fleet, value, error in rows if fleet in directed]
        total = Quantity(sum(part.value for part in parts), math.nan)
        advice[name] = parts[0] if len(parts) == 1 else total
    return in_order(advice)


def in_order(advice: dict[str, Quantity]) -> dict[str, Quantity]:
    """Those of `QUANTITIES` that have a value, in its order."""
    known = (name for name in QUANTITIES if math.isfinite(advice.get(name, MISSING).value))
    return {name: advice[name] for name in known}


def _projected_mmb_error(outputs: Outputs, mmb: float) -> float:
    """Only `gmacs.std` has it."""
    listing = outputs.std_file
    for name, value, error in (
        listing.rows("admb_name", "value", "standard_error") if len(listing) else ()
    ):
        if name == "sd_last_ssb" and math.isclose(value, mmb, rel_tol=1e-3):
            return float(error)
    return math.nan

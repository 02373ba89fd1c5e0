"""What the units named in `gmacs.dat` mean. GMACS only prints them, so they can be wrong."""

import math
import re

from gmacspy.formats.results import Outputs

POUND = 0.45359237e-3
"""In tonnes."""
_UNNAMED = ("", "weight_units", "number_units")
_MULTIPLES = {"": 1.0, "1": 1.0, "1000": 1e3, "thousand": 1e3, "1000000": 1e6, "million": 1e6}
_MULTIPLE = r"(?:(1|1000|1000000|thousand|million)s?)?(?:of)?"
_WEIGHTS = {
    r"t|mt|tonnes?|metricton(?:ne)?s?": 1.0,
    r"kt|kilotonnes?": 1e3,
    r"kg|kilograms?": 1e-3,
    r"lbs?|pounds?": POUND,
}
# Kilograms for a cubic millimetre of size: from Tanner crab by width to king crab by length.
_LIGHTEST, _HEAVIEST = 0.2e-6, 1.3e-6


def _multiple_of(base: str, unit: str) -> float | None:
    found = re.fullmatch(f"{_MULTIPLE}(?:{base})", re.sub(r"[\s_,'-]", "", unit.lower()))
    return _MULTIPLES[found[1] or ""] if found else None


def tonnes_in(unit: str) -> float | None:
    """None for a unit that is unknown or ambiguous, such as `tons` or `Mlb`."""
    for base, tonnes in _WEIGHTS.items():
        if multiple := _multiple_of(base, unit):
            return multiple * tonnes
    return None


def is_named(unit: str) -> bool:
    return unit not in _UNNAMED


def weight_label(outputs: Outputs) -> str:
    unit = outputs.weight_unit
    return unit.replace("_", " ") if is_named(unit) else "unnamed weight unit"


def _bulk(outputs: Outputs) -> float | None:
    """Kilograms in one unit of numbers of the largest males, over the cube of their size."""
    tonnes, weights = tonnes_in(outputs.weight_unit), outputs.weights
    if not (tonnes and len(weights) and outputs.sizes and outputs.sizes[-1] > 0):
        return None
    largest = weights.where(sex=weights["sex"][0], size_class=len(outputs.sizes))["value"]
    bulk = 1e3 * tonnes * largest.max(initial=0.0) / outputs.sizes[-1] ** 3
    return bulk if 0 < bulk < math.inf else None


def seems_pounds(outputs: Outputs) -> bool:
    """Whether a metric unit makes crab too heavy for their size, as weights in pounds would."""
    bulk, tonnes = _bulk(outputs), tonnes_in(outputs.weight_unit)
    if not bulk or tonnes not in (1e-3, 1.0, 1e3, 1e6):
        return False
    bulk /= 1e3 ** round(math.log(bulk / 1e-6, 1e3))  # whatever the unit of numbers
    return _HEAVIEST < bulk < _HEAVIEST * 1e-3 / POUND


def numbers_label(outputs: Outputs) -> str:
    """The named unit, unless weight at size shows that the model counts in another."""
    unit, bulk = outputs.numbers_unit, _bulk(outputs)
    multiple = _multiple_of("crabs?|individuals?|", unit)
    is_belied = multiple and bulk and not _LIGHTEST / 10 < bulk / multiple < _HEAVIEST * 10
    return unit.replace("_", " ") if is_named(unit) and not is_belied else "model's units"

"""What the units named in `gmacs.dat` mean. GMACS only prints them, so they can be wrong."""

import math
import re
from typing import NamedTuple

from gmacspy.errors import InputError

POUND = 0.45359237e-3
"""In tonnes."""
MILLION_LB = 1e6 * POUND
_UNNAMED = ("", "unnamed", "weight_units", "number_units")
_MULTIPLES = {"": 1.0, "1": 1.0, "1000": 1e3, "thousand": 1e3, "1000000": 1e6, "million": 1e6}
_MULTIPLE = r"(?:(1|1000|1000000|thousand|million)s?)?(?:of)?"
_WEIGHTS = {
    r"t|mt|tonnes?|metricton(?:ne)?s?": 1.0,
    r"kt|kilotonnes?": 1e3,
    r"kg|kilograms?": 1e-3,
    r"g|grams?": 1e-6,
    r"lbs?|pounds?": POUND,
}
# Kilograms for a cubic millimetre of size: from Tanner crab by width to king crab by length.
_LIGHTEST, _HEAVIEST = 0.2e-6, 1.3e-6


def _multiple_of(base: str, unit: str) -> float | None:
    match = re.fullmatch(f"{_MULTIPLE}(?:{base})", re.sub(r"[\s_,'-]", "", unit.lower()))
    return _MULTIPLES[match[1] or ""] if match else None


def tonnes_in(unit: str) -> float | None:
    """The tonnes in a unit of weight; None if it is unknown or ambiguous, as `tons` is."""
    for base, tonnes in _WEIGHTS.items():
        if multiple := _multiple_of(base, unit):
            return multiple * tonnes
    return None


def check_weight_unit(unit: str | None) -> None:
    if unit is not None and not tonnes_in(unit):
        raise InputError(
            f"--weight-unit {unit} is not a unit that can be converted: give t, kg or lb, "
            "with 1000_ or million_ before it if need be"
        )


def crab_in(unit: str) -> float | None:
    """The crab in a unit of numbers, such as `1000s` or `million`; None if it is unknown."""
    return _multiple_of("crabs?|individuals?|", unit)


def is_named(unit: str) -> bool:
    return unit not in _UNNAMED


class NamedUnits(NamedTuple):
    """The units that a run names, and the one judgement of whether they are true.

    They are tested by the weight and size of the largest males, since crab of every stock weigh
    much the same for their size. `gmacspy.results.units.units_of` gives a run's.
    """

    weight: str
    numbers: str
    largest_weight: float  # of one unit of numbers
    largest_size: float

    @property
    def _density(self) -> float | None:
        """The kilograms in one unit of numbers of the largest males, over their size in mm cubed.

        For one crab this is near 1e-6, whatever the species.
        """
        if not ((tonnes := tonnes_in(self.weight)) and self.largest_size > 0):
            return None
        density = 1e3 * tonnes * self.largest_weight / self.largest_size**3
        return density if 0 < density < math.inf else None

    @property
    def crab(self) -> float | None:
        """The crab in one unit of numbers: the power of 1,000 that gives crab a real weight."""
        return 1e3 ** round(math.log(self._density / 1e-6, 1e3)) if self._density else None

    @property
    def seems_pounds(self) -> bool:
        """Whether a metric unit makes crab too heavy for their size, as weights in pounds would."""
        is_metric = tonnes_in(self.weight) in (1e-6, 1e-3, 1.0, 1e3, 1e6)
        if not (is_metric and self._density and self.crab):
            return False
        return _HEAVIEST < self._density / self.crab < _HEAVIEST * 1e-3 / POUND

    @property
    def has_sound_numbers(self) -> bool:
        """Whether a unit of numbers is named, and weight at size does not contradict it."""
        multiple = crab_in(self.numbers)
        if multiple and self._density:
            return _LIGHTEST / 10 < self._density / multiple < _HEAVIEST * 10
        return is_named(self.numbers)

    @property
    def numbers_label(self) -> str:
        """The unit of numbers, for an axis or a heading."""
        return self.numbers.replace("_", " ") if self.has_sound_numbers else "model's units"

    @property
    def doubt(self) -> str:
        """Why weights in tonnes or pounds are missing or suspect; empty if they are not."""
        if not tonnes_in(unit := self.weight):
            cause = f"'{unit}' is unknown or ambiguous" if is_named(unit) else "is not named"
            return (
                f"The weight unit {cause}, so nothing is converted to tonnes or pounds. "
                "Name it with --weight-unit."
            )
        if not self.seems_pounds:
            return ""
        return (
            f"Check the weight unit. It is named as '{unit}', and converted as such, but it makes "
            "these crab too heavy for their size. If weight at size is in pounds, every weight "
            "here is 2.2 times too high: name the true unit, such as 1000_lb, with --weight-unit."
        )


def weight_label(unit: str) -> str:
    """A weight unit, for an axis or a heading."""
    return unit.replace("_", " ") if is_named(unit) else "unnamed weight unit"


def amount(value: float, unit: str) -> str:
    """A weight with its unit, as it is written in a sentence."""
    digits = f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
    words = re.sub(r"^1000(?!0)s?[ _]*", "thousand ", unit).replace("_", " ")
    return f"{digits} {words}" if is_named(unit) else digits

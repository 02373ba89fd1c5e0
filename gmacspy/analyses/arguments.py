"""Checks of an analysis's numeric arguments, which may come as NumPy numbers.

Each gives back a plain Python number, since saved runs and `summary.yaml` can hold no other.
"""

import math

from gmacspy.errors import InputError
from gmacspy.runs.analysis import check_option


def number(name: str, value: float, least: float, most: float = math.inf) -> float:
    """The value as a float. One outside its range is refused."""
    check_option(name, value, least, most)
    return float(value)


def whole_number(name: str, value: float, least: int, most: float = math.inf) -> int:
    """The value as an int. A fraction, or a value outside its range, is refused."""
    check_option(name, value, least, most)
    if not (math.isfinite(value) and value == int(value)):
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)

"""Checks of the options that the `prepare` functions share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from gmacspy.errors import InputError
from gmacspy.preparation.prepared import listed

Names = str | Sequence[str]


def several(names: Names) -> list[str]:
    """One name or several, as a list."""
    return [names] if isinstance(names, str) else list(names)


def column_names(names: Names) -> list[str]:
    """Names given one by one, or with commas between them."""
    return [name.strip() for each in several(names) for name in each.split(",") if name.strip()]


def check_range(name: str, value: float | None, least: float, most: float = math.inf) -> None:
    if value is not None and not (least <= value <= most and math.isfinite(value)):
        span = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be {span}, not {value}")


def whole_number(name: str, value: Any, least: int, most: float = 1e15) -> int:
    """A Python or NumPy number as an int, if it is whole and within the limits."""
    if not (least <= value <= most and value % 1 == 0):
        is_open = value < least or most == math.inf
        span = f"of at least {least}" if is_open else f"from {least} to {most:,.0f}"
        raise InputError(f"{name} must be a whole number {span}, not {value}")
    return int(value)


def check_choice(name: str, value: object, choices: Iterable[object]) -> None:
    if value not in (choices := list(choices)):
        raise InputError(f"{name} must be one of {listed(filter(None, choices))}, not {value!r}")

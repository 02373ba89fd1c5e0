"""Named tuples of arrays with a leading axis of draws, and roots found for all draws at once."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from scipy.optimize import elementwise

from gmacspy.model.indexing.arrays import Floats, Integers

Record = TypeVar("Record", bound=tuple)
Residual = Callable[[Floats, Integers], Floats]  # of values, and the draws that they are for


def stacked(records: Sequence[Record]) -> Record:
    fields = zip(*records, strict=True)
    parts = [stacked(each) if isinstance(each[0], tuple) else np.array(each) for each in fields]
    return type(records[0])(*parts)


def joined(records: Sequence[Record]) -> Record:
    fields = zip(*records, strict=True)
    parts = [
        joined(each) if isinstance(each[0], tuple) else np.concatenate(each) for each in fields
    ]
    return type(records[0])(*parts)


def picked(record: Record, draws: Any) -> Record:
    parts = [picked(each, draws) if isinstance(each, tuple) else each[draws] for each in record]
    return type(record)(*parts)


def _flat(residual: Residual) -> Residual:
    return lambda x, draws: residual(x.ravel(), draws.ravel().astype(np.intp)).reshape(x.shape)


def root_between(
    residual: Residual, draws: Integers, low: Any, high: Any, tolerance: float = 1e-13
) -> Floats:
    """The root for each draw, or NaN where the residual has one sign at both ends."""
    tolerances = {"xatol": 0.1 * tolerance, "xrtol": tolerance}
    roots = elementwise.find_root(
        _flat(residual), (low, high), args=(draws,), tolerances=tolerances
    )
    return np.where(roots.success, roots.x, np.nan)


def root_near_zero(residual: Residual, draws: Integers) -> Floats:
    """The first root found on widening out from 0, or NaN if there is none within about 50."""
    search = elementwise.bracket_root(_flat(residual), -0.1, 0.1, args=(draws,), maxiter=8)
    return root_between(residual, draws, *search.bracket)


def slope_at(residual: Residual, x: Floats, draws: Integers) -> Floats:
    step = 1e-5
    return (residual(x + step, draws) - residual(x - step, draws)) / (2.0 * step)

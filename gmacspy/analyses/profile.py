"""Refit with one parameter held at each of a range of values."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import pairwise

import numpy as np

from gmacspy.analyses.batch import Outcome, Work
from gmacspy.analyses.components import by_series
from gmacspy.analyses.jitter import fit_record
from gmacspy.errors import InputError
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.output.labels import admb_names, report_labels
from gmacspy.results.results import Results, run_of

THRESHOLD = 1.920729410347062
"""The rise in the objective at the ends of a 95% interval: half of chi-squared's quantile."""
_STANDARD_ERRORS = 3.0
_SHARE = 0.3
_MARGIN = 1e-6
_MOST_SUGGESTED = 8


def find_parameter(parameters: Parameters, name: str) -> int:
    """By its name in gmacspy's tables, else in `gmacs.par` or `Gmacsall.out`, in any case."""
    own = [entry.name for entry in parameters.entries]
    for names in (own, admb_names(parameters), report_labels(parameters)):
        found = [index for index, each in enumerate(names) if each.lower() == name.lower()]
        if len(found) > 1:
            span = f"{own[found[0]]} to {own[found[-1]]}"
            if own[found[0]] == own[found[-1]]:
                span = ", ".join(admb_names(parameters)[index] for index in found)
            raise InputError(f"{name} stands for {len(found)} parameters. Choose one: {span}")
        if found and parameters.entries[found[0]].kind == Kind.SEX_RATIO:
            raise InputError(f"{name} can't be profiled: sex ratios are centred on their mean")
        if found:
            return found[0]
    lowered = {each.lower(): each for each in own}
    holding = sorted(
        (each for each in lowered if name.lower() in each),
        key=lambda each: not each.startswith(name.lower()),
    )
    near = dict.fromkeys([*holding, *get_close_matches(name.lower(), lowered, 5, cutoff=0.0)])
    nearest = ", ".join(lowered[each] for each in list(near)[:_MOST_SUGGESTED])
    raise InputError(f"no parameter is named {name}. The nearest names are {nearest}")


def check_range(entry: Entry, low: float, high: float) -> None:
    if not (low < high and math.isfinite(high - low)):
        raise InputError(f"the range must run from a number to a larger one, not {low:g} {high:g}")
    if entry.phase > 0 and (low < entry.lower or high > entry.upper):
        scale = ", as it is estimated as a logarithm" if entry.logged else ""
        raise InputError(
            f"the range must lie within the bounds of {entry.name}, which are "
            f"{entry.lower:g} to {entry.upper:g}{scale}",
            entry.where,
        )


def default_range(entry: Entry, value: float, error: float) -> tuple[float, float]:
    """Three standard errors on either side, or without one 30%; and within the bounds."""
    reach = _SHARE * (1.0 if entry.logged or abs(value) < _MARGIN else abs(value))
    reach = _STANDARD_ERRORS * error if error > 0 else reach
    if entry.lower <= value <= entry.upper and entry.lower < entry.upper:
        return max(value - reach, entry.lower), min(value + reach, entry.upper)
    return value - reach, value + reach


def profile_values(
    base: Results, index: int, limits: tuple[float, float] | None, points: int
) -> list[float]:
    """Evenly spaced, and the fit's own value too where the range holds it."""
    entry = run_of(base).model.parameters.entries[index]
    value, error = (float(each[index]) for each in base.parameters)
    low, high = limits or default_range(entry, value, error)
    grid, margin = np.linspace(low, high, points), _MARGIN * (high - low)
    if entry.phase > 0:  # on a bound itself, some priors cost nothing
        grid = np.clip(grid, entry.lower + margin, entry.upper - margin)
    if not low <= value <= high:
        return grid.tolist()
    return sorted([value, *grid[np.abs(grid - value) > 2.0 * margin].tolist()])


def _fit_at(work: Work, value: float) -> Outcome:
    """The runner's own objective, which the results report, keeps the parameter's prior."""
    runner, index = work.runner, work.options["index"]
    parameters, start = runner.model.parameters, np.array(work.options["values"])
    parameters.estimated[index], start[index] = False, value
    results = runner.fit(start, hessian=False, first_phase=parameters.last_phase)
    record = {"terminal_mmb": float(results.ssb.value[-1]), "components": by_series(results)}
    return Outcome(fit_record(results) | record, failure=" ".join(results.problems))


def profile_work(
    base: Results, index: int, values: Sequence[float], engine: str
) -> tuple[Work, dict[str, float]]:
    """Every point starts from the base fit, and is saved under its value for other ranges."""
    options = {"index": index, "values": base.parameters.value.tolist()}
    tasks = {f"at_{value!r}": value for value in values}
    return Work(_fit_at, base.case, options, engine, fits=len(values)), tasks


def interval(values: Sequence[float], rises: Sequence[float]) -> list[float | None]:
    """The outermost crossings of the threshold; None for an end that the range does not reach.

    The root of the rise is interpolated, which is exact for a parabola through its minimum.
    """
    points = list(zip(values, np.sqrt(np.maximum(rises, 0.0) / THRESHOLD).tolist(), strict=True))

    def first_crossing(inward: list[tuple[float, float]]) -> float | None:
        for (outer, above), (inner, below) in pairwise(inward):
            if above <= 1.0:
                break
            if below <= 1.0:
                return inner + (outer - inner) * (1.0 - below) / (above - below)
        return None

    return [first_crossing(points), first_crossing(points[::-1])]

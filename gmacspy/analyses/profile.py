"""Refit with one parameter held at each of a range of values."""

import math
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from gmacspy.analyses import Analysis, check_option
from gmacspy.analyses.batch import BatchOptions, Outcome, Work, run_batch
from gmacspy.analyses.components import by_series
from gmacspy.analyses.jitter import BEST, SAME_OPTIMUM, fit_record
from gmacspy.errors import InputError
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.output.admb_files import par_file
from gmacspy.output.figures import COLOURS, literal, new_figure, png
from gmacspy.results.labels import admb_names, report_labels
from gmacspy.results.results import Results, run_of
from gmacspy.results.table import Table

NAMES = ("profile.csv", "points.csv", "profile.png", BEST)
_HEADLINES = ("objective", "largest_gradient", "terminal_mmb", "mmb", "b_msy", "ofl")
_PANELS = {"catch": "Catch", "index": "Indices", "size": "Size compositions"}
_FLAT = 1e-6
THRESHOLD = 1.920729410347062
"""The rise in the objective at the ends of a 95% interval: half of chi-squared's quantile."""
_STANDARD_ERRORS = 3.0
_SHARE = 0.3
_MARGIN = 1e-6
_MOST_SUGGESTED = 8


def profile(
    results: Results,
    parameter: str,
    *,
    limits: tuple[float, float] | None = None,
    points: int = 11,
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """The likelihood profile over one parameter, estimated or fixed, by data component.

    `limits` are on the scale of `gmacs.par`. Every point starts from the base fit, and is saved
    under its value for other ranges.
    """
    check_option("points", points, 2, 1000)
    index = profiled(run_of(results).model.parameters, parameter, limits)
    values = {f"at_{value!r}": value for value in profile_values(results, index, limits, points)}
    options = {"index": index, "values": results.parameters.value.tolist()}
    outcomes = run_batch(Work(_fit_at, results.case, options, fits=len(values)), values, **batch)
    return _by_component(results, index, values, outcomes)


def profiled(parameters: Parameters, name: str, limits: tuple[float, float] | None) -> int:
    """The parameter's index. It needs no fit, so a command can refuse a bad name before one."""
    index = find_parameter(parameters, name)
    if limits:
        check_range(parameters.entries[index], *limits)
    return index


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


def _by_component(
    base: Results, index: int, values: Mapping[str, float], outcomes: Mapping[str, Outcome]
) -> Analysis:
    """Changes are from the base fit. Points whose fits failed are only in `points.csv`."""
    parameters = run_of(base).model.parameters
    entry = parameters.entries[index]
    points = [
        {"value": values[name], "natural_value": _natural(values[name], entry.logged)}
        | {key: outcome.record.get(key) for key in _HEADLINES}
        | {"reason": outcome.failure}
        for name, outcome in outcomes.items()
    ]
    problems = [f"At {row['value']:g}: {row['reason']}" for row in points if row["reason"]]
    summary = {
        "parameter": entry.name,
        "is_logged": entry.logged,
        "is_estimated": entry.phase > 0,
        "base_value": float(base.parameters.value[index]),
        "base_objective": base.objective,
        "points": points,
    }
    found = Analysis(
        "profile", base, summary=summary, tables={"points": Table(points)}, problems=problems
    )
    good = {values[name]: each.record for name, each in outcomes.items() if not each.failure}
    if not good:
        return found

    def with_total(parts: Any, objective: float) -> list[Any]:
        return [("total", "", objective), *parts]

    at_base = with_total(by_series(base), base.objective)
    rows = [
        {"value": value, "component": component, "series": series}
        | {"objective": own, "change": own - before[2]}
        for value, record in good.items()
        for (component, series, own), before in zip(
            with_total(record["components"], record["objective"]), at_base, strict=True
        )
    ]
    lowest = min(good, key=lambda value: good[value]["objective"])
    best = good[lowest]
    is_better = entry.phase > 0 and best["objective"] < base.objective - SAME_OPTIMUM
    if is_better:
        estimates = np.array(best["values"])
        found.files[BEST] = par_file(
            parameters, estimates, best["objective"], best["largest_gradient"]
        )
    floor = min(best["objective"], base.objective)
    is_falling = lowest in (min(good), max(good)) and floor < base.objective - SAME_OPTIMUM
    rises = [each["objective"] - floor for each in good.values()]
    summary |= {
        "lowest_value": lowest,
        "lowest_objective": best["objective"],
        "best_pin": BEST if is_better else None,
        "interval_95": [None, None] if is_falling else interval(list(good), rises),
        "is_still_falling": is_falling,
    }
    found.tables["profile"] = Table(rows)
    found.figures["profile"] = partial(_figure, base, summary, rows)
    return found


def _natural(value: float, is_logged: bool) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(value)) if is_logged else value


def _curves(rows: list[dict[str, Any]], key: str) -> dict[str, Floats]:
    """Each as its rise above its own lowest point, leaving out those that are flat."""
    sums: dict[str, dict[float, float]] = {}
    for row in rows:
        own = sums.setdefault(row[key], {})
        own[row["value"]] = own.get(row["value"], 0.0) + row["objective"]
    rises = {name: np.array([*own.values()]) - min(own.values()) for name, own in sums.items()}
    return {name: rise for name, rise in rises.items() if rise.max() > _FLAT}


def _figure(base: Results, summary: dict[str, Any], rows: list[dict[str, Any]]) -> bytes:
    figure, panels = new_figure(2, 2, sharex=True, figsize=(12.0, 7.0))
    values = list(dict.fromkeys(row["value"] for row in rows))
    shown = {"All components": _curves(rows, "component")} | {
        title: _curves([row for row in rows if row["component"] == component], "series")
        for component, title in _PANELS.items()
    }
    panels[0].axhline(THRESHOLD, color="grey", linestyle=":", label="95% interval")
    for axes, (title, curves) in zip(panels, shown.items(), strict=True):
        if (total := curves.pop("total", None)) is not None:
            axes.plot(values, total, "o-", color="black", linewidth=2, markersize=4, label="total")
        for number, (name, rise) in enumerate(curves.items()):
            turn, place = divmod(number, len(COLOURS) - 1)
            dashes = ("-", "--", ":", "-.")[turn % 4]
            axes.plot(values, rise, dashes, color=COLOURS[place], label=literal(name))
        axes.axvline(summary["base_value"], color="grey", linewidth=1)
        axes.set_title(title, loc="left")
        if axes.get_legend_handles_labels()[1]:
            axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    name = literal(summary["parameter"])
    figure.supxlabel(
        f"{name}{' (log scale)' * summary['is_logged']}; the base fit is the grey line"
    )
    figure.supylabel("Negative log-likelihood above each curve's lowest")
    figure.suptitle(f"{literal(base.case.settings.stock)}: likelihood profile")
    return png(figure)

"""Refit with one parameter, or one quantity such as the OFL, held at each of a range of values."""

import math
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Unpack

import numpy as np

from gmacspy.analyses.batch import BatchOptions, Outcome, Work, run_batch
from gmacspy.analyses.jitter import BEST, fit_record
from gmacspy.errors import InputError
from gmacspy.estimation.estimate import SAME_OPTIMUM
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.output.admb_files import par_file
from gmacspy.results.labels import admb_names, report_labels
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import Analysis, check_option
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.table import Table

NAMES = ("profile.csv", "points.csv", "profile.png", BEST)
_HEADLINES = ("objective", "largest_gradient", "terminal_mmb", "mmb", "b_msy", "ofl")
_PANELS = {"catch": "Catch", "index": "Indices", "size": "Size compositions"}
QUANTITIES = {"ofl": "OFL", "mmb": "MMB", "b_msy": "B_MSY", "status": "MMB / B_MSY"}
_FLAT = 1e-6
THRESHOLD = 1.920729410347062
"""The rise in the objective at the ends of a 95% interval: half of chi-squared's quantile."""
_STANDARD_ERRORS = 3.0
_SHARE = 0.3
_MARGIN = 1e-6
_MOST_SUGGESTED = 8


def profile(
    results: Results,
    parameter: str | None = None,
    *,
    quantity: str | None = None,
    limits: tuple[float, float] | None = None,
    points: int = 11,
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """The likelihood profile, by data component, over a parameter or over one of `QUANTITIES`.

    The parameter may be estimated or fixed, and its `limits` are on the scale of `gmacs.par`. Every
    point starts from the base fit, and is saved under its value for other ranges.
    """
    check_option("points", points, 2, 1000)
    parameters = run_of(results).model.parameters
    index = profiled(parameters, parameter, quantity, limits)
    options: dict[str, Any] = {"values": results.parameters.value.tolist()}
    if index is None:
        assert quantity
        if quantity not in results.management:
            raise InputError(f"this fit has no reference points, so no {quantity} to profile")
        over = _Profiled(quantity, *results.management[quantity])
        grid = _quantity_values(over, limits, points)
        work = Work(_fit_holding, results.case, options | {"quantity": quantity}, fits=len(grid))
    else:
        entry, (value, error) = parameters.entries[index], results.parameters
        over = _Profiled(entry.name, float(value[index]), float(error[index]), entry)
        grid = profile_values(results, index, limits, points)
        work = Work(_fit_at, results.case, options | {"index": index}, fits=len(grid))
    values = {f"at_{value!r}": value for value in grid}
    return _by_component(results, over, values, run_batch(work, values, **batch))


class _Profiled(NamedTuple):
    name: str
    value: float
    standard_error: float
    entry: Entry | None = None  # of a parameter


def profiled(
    parameters: Parameters,
    name: str | None,
    quantity: str | None,
    limits: tuple[float, float] | None,
) -> int | None:
    """The parameter's index, if it is one. A command can check this before it makes a fit."""
    if (name is None) == (quantity is None):
        raise InputError("give either a parameter or a quantity to profile")
    if name is None:
        if quantity not in QUANTITIES:
            raise InputError(f"the quantity must be one of {', '.join(QUANTITIES)}, not {quantity}")
        if limits and not 0 < limits[0] < limits[1] < math.inf:
            raise InputError("the range must run from a number above 0 to a larger one")
        return None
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


def _quantity_values(
    over: _Profiled, limits: tuple[float, float] | None, points: int
) -> list[float]:
    """By default, three standard errors of the logarithm on either side, evenly on that scale."""
    if not over.value > 0:
        raise InputError(f"the fit's {over.name} is {over.value:g}, so it has no profile")
    if limits:
        grid = np.linspace(*limits, points)
    else:
        error = over.standard_error / over.value
        reach = min(_STANDARD_ERRORS * error, 2.0) if error > 0 else _SHARE
        grid = over.value * np.exp(np.linspace(-reach, reach, points))
    if not grid[0] <= over.value <= grid[-1]:
        return grid.tolist()
    return sorted([over.value, *grid[np.abs(grid / over.value - 1.0) > _MARGIN].tolist()])


def _fit_holding(work: Work, value: float) -> Outcome:
    values = np.array(work.options["values"])
    return _outcome(work.runner.fit_holding(values, work.options["quantity"], value))


def _fit_at(work: Work, value: float) -> Outcome:
    """The runner's own objective, which the results report, keeps the parameter's prior."""
    runner, index = work.runner, work.options["index"]
    parameters, start = runner.model.parameters, np.array(work.options["values"])
    parameters.estimated[index] = False
    known = runner.known(start.copy()) if parameters.estimated.any() else None
    start[index] = value
    return _outcome(runner.refit(start, known, hessian=False))


def _outcome(results: Results) -> Outcome:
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
    base: Results, over: _Profiled, values: Mapping[str, float], outcomes: Mapping[str, Outcome]
) -> Analysis:
    """Changes are from the base fit. Points whose fits failed are only in `points.csv`."""
    parameters = run_of(base).model.parameters
    is_logged = bool(over.entry and over.entry.logged)
    is_estimated = not over.entry or over.entry.phase > 0
    reach = math.sqrt(2.0 * THRESHOLD) * over.standard_error
    points = [
        {"value": values[name], "natural_value": _natural(values[name], is_logged)}
        | {key: outcome.record.get(key) for key in _HEADLINES}
        | {"reason": outcome.failure}
        for name, outcome in outcomes.items()
    ]
    problems = [f"At {row['value']:g}: {row['reason']}" for row in points if row["reason"]]
    summary: dict[str, Any] = {
        "parameter" if over.entry else "quantity": over.name,
        "is_logged": is_logged,
        "is_estimated": is_estimated,
        "base_value": over.value,
        "delta_interval_95": [over.value - reach, over.value + reach] if reach > 0 else None,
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
    is_better = is_estimated and best["objective"] < base.objective - SAME_OPTIMUM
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
    if delta := summary["delta_interval_95"]:
        panels[0].axvspan(*delta, color="grey", alpha=0.15, label="delta method's")
        panels[0].legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    name = literal(summary.get("parameter") or QUANTITIES[summary["quantity"]])
    figure.supxlabel(
        f"{name}{' (log scale)' * summary['is_logged']}; the base fit is the grey line"
    )
    figure.supylabel("Negative log-likelihood above each curve's lowest")
    figure.suptitle(f"{literal(base.case.settings.stock)}: likelihood profile")
    return png(figure)


def by_series(results: Results) -> list[tuple[str, str, float]]:
    """Component, series and value after emphasis. They sum to the objective.

    Any component but catch, index and size is one row, whose series is empty.
    """
    run, rows = run_of(results), []
    for name, values in run.objective.by_component(run.evaluation).items():
        if name in ("catch", "index", "size"):
            pairs = zip(run.objective.components[name].series, values.tolist(), strict=True)
            rows += [(name, *pair) for pair in pairs]
        else:
            rows.append((name, "", float(values.sum())))
    return rows

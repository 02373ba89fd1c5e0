"""Refit with one parameter, or one quantity such as the OFL, held at each of a range of values."""

import math
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Unpack

import numpy as np

from gmacspy.analyses.arguments import whole_number
from gmacspy.analyses.batch import BatchOptions, Outcome, Work, run_batch
from gmacspy.analyses.jitter import BEST, fit_record
from gmacspy.errors import InputError
from gmacspy.estimation.die_offs import die_off_years
from gmacspy.estimation.estimate import SAME_OPTIMUM
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.output.admb_files import par_file
from gmacspy.results.labels import admb_names, report_labels
from gmacspy.results.random_effects import LAPLACE_CORRECTION
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import Analysis
from gmacspy.runs.reopen import AnyRun, open_results, open_run
from gmacspy.spec.random_effects import refuse_random_effects
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.table import Table

NAMES = ("profile.csv", "points.csv", "profile.png", BEST)
_HEADLINES = ("objective", "largest_gradient", "terminal_mmb", "mmb", "b_msy", "ofl")
_PANELS = {"catch": "Catch", "index": "Indices", "size": "Size compositions"}
QUANTITIES = {"ofl": "OFL", "mmb": "MMB", "b_msy": "B_MSY", "status": "MMB / B_MSY"}
THRESHOLD = 1.920729410347062
"""The rise in the objective at the ends of a 95% interval: half of chi-squared's quantile."""
_FLAT = 1e-6  # a component that rises by less is not drawn
_STANDARD_ERRORS = 3.0  # the default range, on either side of the estimate
_SHARE = 0.3  # the same as a share of the estimate, where it has no standard error
_MARGIN = 1e-6
_MOST_SUGGESTED = 8


def profile(
    results: AnyRun,
    parameter: str | None = None,
    *,
    quantity: str | None = None,
    limits: tuple[float, float] | None = None,
    points: int = 11,
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """The likelihood profile over a parameter or over the advice, split by data component.

    The parameter or quantity is held at each of a range of values, and the rest is refitted from
    the fit's estimates.

    Parameters
    ----------
    results
        The fit: `Results`, or the folder or `Gmacsall.out` of a run.
    parameter
        Its name in gmacspy's tables, in `gmacs.par` or in `Gmacsall.out`. It may be estimated or
        fixed.
    quantity
        In place of a parameter: `ofl`, `mmb`, `b_msy` or `status`.
    limits
        The lowest and the highest value, for a parameter on the scale of `gmacs.par`. By default
        they are three standard errors from the estimate, or without a standard error 30%.
    points
        How many values to try. The fit's own is added to them.
    **batch
        How the refits are run: `jobs`, `scheduler`, `engine`, `save_in` and `progress`.

    Returns
    -------
    Analysis
        Its table `points` has the objective and the advice at each value, and `profile` has the
        objective by component and series. Its summary has the 95% interval, as `interval_95`.
    """
    points = whole_number("points", points, 2, 1000)
    if limits is not None:
        if np.shape(limits) != (2,):
            raise InputError(f"limits must be two numbers, a low and a high, not {limits}")
        limits = float(limits[0]), float(limits[1])
    results = open_results(results)
    parameters = run_of(results).model.parameters
    index = profiled(run_of(results).model, parameter, quantity, limits)
    options: dict[str, Any] = {"values": results.parameters.value.tolist()}
    if index is None:
        assert quantity
        derived = run_of(results).derived  # to every digit, which a run's printed advice is not
        if quantity not in derived:
            raise InputError(f"this fit has no reference points, so no {quantity} to profile")
        value, error = derived[quantity]
        target = _Target(quantity, float(value[0]), float(error[0]))
        grid = _quantity_values(target, limits, points)
        work = Work(_fit_holding, results.case, options | {"quantity": quantity})
    else:
        entry, (value, error) = parameters.entries[index], results.parameters
        target = _Target(entry.name, float(value[index]), float(error[index]), entry)
        grid = profile_values(results, index, limits, points)
        work = Work(_fit_at, results.case, options | {"index": index})
    # A point is saved under its value, so that a profile over another range can use it.
    values = {f"at_{value!r}": value for value in grid}
    analysis = _gather_points(results, target, values, run_batch(work, values, **batch))
    analysis.warnings[:0] = open_run(results).departures
    return analysis


class _Target(NamedTuple):
    """The parameter or the quantity that is profiled, as the fit has it."""

    name: str
    value: float
    standard_error: float
    entry: Entry | None = None  # of a parameter


def profiled(
    model: Model,
    name: str | None,
    quantity: str | None,
    limits: tuple[float, float] | None,
) -> int | None:
    """Check what is to be profiled, and give the parameter's index; None for a quantity."""
    if (name is None) == (quantity is None):
        raise InputError("give either a parameter or a quantity to profile")
    if name is None:
        if quantity not in QUANTITIES:
            raise InputError(f"the quantity must be one of {', '.join(QUANTITIES)}, not {quantity}")
        if limits and not 0 < limits[0] < limits[1] < math.inf:
            raise InputError("the range must run from a number above 0 to a larger one")
        refuse_random_effects(model.case.random_effects, f"a profile of the {QUANTITIES[quantity]}")
        return None
    parameters = model.parameters
    index = find_parameter(parameters, name)
    if index in model.random_effects.deviations:
        raise InputError(f"{name} can't be profiled: it is a random effect, and is integrated out")
    if limits:
        check_range(parameters.entries[index], *limits)
    return index


def find_parameter(parameters: Parameters, name: str) -> int:
    """The index of the parameter that has this name, in upper or lower case.

    The name may be that of gmacspy's tables, of `gmacs.par` or of `Gmacsall.out`.
    """
    own = [entry.name for entry in parameters.entries]
    for names in (own, admb_names(parameters), report_labels(parameters)):
        matches = [index for index, each in enumerate(names) if each.lower() == name.lower()]
        if len(matches) > 1:
            choices = f"{own[matches[0]]} to {own[matches[-1]]}"
            if own[matches[0]] == own[matches[-1]]:
                choices = ", ".join(admb_names(parameters)[index] for index in matches)
            raise InputError(f"{name} stands for {len(matches)} parameters. Choose one: {choices}")
        if matches and parameters.entries[matches[0]].kind == Kind.SEX_RATIO:
            raise InputError(f"{name} can't be profiled: sex ratios are centred on their mean")
        if matches:
            return matches[0]
    raise InputError(f"no parameter is named {name}. The nearest names are {_nearest(name, own)}")


def _nearest(name: str, names: list[str]) -> str:
    """The names that begin with this one, then those that contain it, then those most like it."""
    by_lower, name = {each.lower(): each for each in names}, name.lower()
    containing = [each for each in by_lower if name in each]
    containing.sort(key=lambda each: not each.startswith(name))
    nearest = dict.fromkeys([*containing, *get_close_matches(name, by_lower, 5, cutoff=0.0)])
    return ", ".join(by_lower[each] for each in list(nearest)[:_MOST_SUGGESTED])


def check_range(entry: Entry, low: float, high: float) -> None:
    """Refuse a range that is empty, or that passes an estimated parameter's bounds."""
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
    """Three standard errors on either side of the value, or else 30%, but within the bounds."""
    reach = _SHARE * (1.0 if entry.logged or abs(value) < _MARGIN else abs(value))
    reach = _STANDARD_ERRORS * error if error > 0 else reach
    if entry.lower <= value <= entry.upper and entry.lower < entry.upper:
        return max(value - reach, entry.lower), min(value + reach, entry.upper)
    return value - reach, value + reach


def profile_values(
    base: Results, index: int, limits: tuple[float, float] | None, points: int
) -> list[float]:
    """Evenly spaced values of a parameter, and the fit's own too if it lies in their range."""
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
    target: _Target, limits: tuple[float, float] | None, points: int
) -> list[float]:
    """Values of a quantity, and the fit's own too if it lies in their range.

    Without `limits`, they are evenly spaced on the log scale, to three standard errors either side.
    """
    if not target.value > 0:
        raise InputError(f"the fit's {target.name} is {target.value:g}, so it has no profile")
    if limits:
        grid = np.linspace(*limits, points)
    else:
        error = target.standard_error / target.value
        reach = min(_STANDARD_ERRORS * error, 2.0) if error > 0 else _SHARE
        grid = target.value * np.exp(np.linspace(-reach, reach, points))
    if not grid[0] <= target.value <= grid[-1]:
        return grid.tolist()
    return sorted([target.value, *grid[np.abs(grid / target.value - 1.0) > _MARGIN].tolist()])


def _fit_holding(work: Work, value: float) -> Outcome:
    """One task of the batch: the fit with the quantity held at this value."""
    values = np.array(work.options["values"])
    return _outcome(work.runner.fit_holding(values, work.options["quantity"], value))


def _fit_at(work: Work, value: float) -> Outcome:
    """One task of the batch: the fit with the parameter held at this value.

    The runner's objective was built while the parameter was still estimated, so the objective that
    is reported keeps its prior.
    """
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
    """The 95% interval: the outermost values at which the rise crosses `THRESHOLD`.

    An end that the range does not reach is None. The square root of the rise is interpolated,
    which is exact for a parabola.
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


def _gather_points(
    base: Results, target: _Target, values: Mapping[str, float], outcomes: Mapping[str, Outcome]
) -> Analysis:
    """The analysis of all points. One whose fit failed is only in `points.csv`."""
    is_logged = bool(target.entry and target.entry.logged)
    points = [
        {
            "value": values[name],
            "natural_value": _natural(values[name], is_logged),
            **{key: outcome.record.get(key) for key in _HEADLINES},
            "reason": outcome.failure,
        }
        for name, outcome in outcomes.items()
    ]
    reach = math.sqrt(2.0 * THRESHOLD) * target.standard_error
    summary: dict[str, Any] = {
        "parameter" if target.entry else "quantity": target.name,
        "is_logged": is_logged,
        "is_estimated": not target.entry or target.entry.phase > 0,
        "base_value": target.value,
        "delta_interval_95": [target.value - reach, target.value + reach] if reach > 0 else None,
        "base_objective": base.objective,
        "points": points,
    }
    analysis = Analysis(
        "profile",
        base,
        summary=summary,
        tables={"points": Table(points)},
        problems=[f"At {row['value']:g}: {row['reason']}" for row in points if row["reason"]],
    )
    records = {values[name]: each.record for name, each in outcomes.items() if not each.failure}
    if records:
        _add_minimum(analysis, base, records)
        rows = _component_rows(base, records)
        analysis.tables["profile"] = Table(rows)
        analysis.figures["profile"] = partial(_figure, base, summary, rows)
    return analysis


def _component_rows(base: Results, records: Mapping[float, dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows of `profile.csv`: each point's total and components, and changes from the fit."""
    at_base = [base.objective, *(own for _, _, own in by_series(base))]
    rows = []
    for value, record in records.items():
        terms = [("total", "", record["objective"]), *record["components"]]
        for (component, series, own), before in zip(terms, at_base, strict=True):
            rows.append(
                {
                    "value": value,
                    "component": component,
                    "series": series,
                    "objective": own,
                    "change": own - before,
                }
            )
    return rows


def _add_minimum(analysis: Analysis, base: Results, records: dict[float, dict[str, Any]]) -> None:
    """Add the lowest point and the 95% interval, and a pin if that point is below the fit.

    A point with a die-off is implausible. Unless the fit has one too, it counts for neither.
    """
    objective = run_of(base).objective
    if not die_off_years(objective, base.parameters.value):
        plausible = {
            value: record
            for value, record in records.items()
            if not die_off_years(objective, np.array(record["values"]))
        }
        if left_out := [f"{value:.6g}" for value in records if value not in plausible]:
            analysis.warnings.append(
                f"At {', '.join(left_out)}, the fit has a die-off: a catch far above its record. "
                "That is implausible, so such points are left out of the minimum and the interval."
            )
        records = plausible
    if not records:
        return
    lowest = min(records, key=lambda value: records[value]["objective"])
    best = records[lowest]
    is_below_fit = best["objective"] < base.objective - SAME_OPTIMUM
    is_better = is_below_fit and analysis.summary["is_estimated"]
    if is_better and not die_off_years(objective, values := np.array(best["values"])):
        totals = best["objective"], best["largest_gradient"]
        analysis.files[BEST] = par_file(objective.model.parameters, values, *totals)
    is_falling = is_below_fit and lowest in (min(records), max(records))
    floor = min(best["objective"], base.objective)
    rises = [record["objective"] - floor for record in records.values()]
    analysis.summary |= {
        "lowest_value": lowest,
        "lowest_objective": best["objective"],
        "best_pin": BEST if BEST in analysis.files else None,
        "interval_95": [None, None] if is_falling else interval(list(records), rises),
        "is_still_falling": is_falling,
    }


def _natural(value: float, is_logged: bool) -> float:
    """A value of `gmacs.par` on the control file's scale."""
    with np.errstate(over="ignore"):
        return float(np.exp(value)) if is_logged else value


def _curves(rows: list[dict[str, Any]], key: str) -> dict[str, Floats]:
    """By component or by series: the rise above its own lowest point. Flat ones are left out."""
    sums: dict[str, dict[float, float]] = {}
    for row in rows:
        own = sums.setdefault(row[key], {})
        own[row["value"]] = own.get(row["value"], 0.0) + row["objective"]
    rises = {name: np.array([*own.values()]) - min(own.values()) for name, own in sums.items()}
    return {name: rise for name, rise in rises.items() if rise.max() > _FLAT}


def _figure(base: Results, summary: dict[str, Any], rows: list[dict[str, Any]]) -> bytes:
    """The profile of each component, and of each series of catches, indices and compositions."""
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
        for count, (name, rise) in enumerate(curves.items()):
            turn, place = divmod(count, len(COLOURS) - 1)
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
    scale = " (log scale)" if summary["is_logged"] else ""
    figure.supxlabel(f"{name}{scale}; the base fit is the grey line")
    figure.supylabel("Negative log-likelihood above each curve's lowest")
    figure.suptitle(f"{literal(base.case.settings.stock)}: likelihood profile")
    return png(figure)


def by_series(results: Results) -> list[tuple[str, str, float]]:
    """The objective's terms after emphasis, each as its component, its series and its value.

    Any component but catch, index and size is one row, whose series is empty.
    """
    run, rows = run_of(results), []
    for name, values in run.objective.by_component(run.evaluation).items():
        if name in ("catch", "index", "size"):
            pairs = zip(run.objective.components[name].series, values.tolist(), strict=True)
            rows += [(name, *pair) for pair in pairs]
        else:
            rows.append((name, "", float(values.sum())))
    if results.case.random_effects:
        rows.append((LAPLACE_CORRECTION, "", run.estimate.laplace_correction))
    return rows

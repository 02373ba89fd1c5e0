"""What `gmacspy profile` writes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gmacspy.analyses.batch import Outcome
from gmacspy.analyses.components import by_series
from gmacspy.analyses.jitter import BEST, SAME_OPTIMUM
from gmacspy.analyses.profile import THRESHOLD, interval
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.admb_files import par_file
from gmacspy.output.figures import COLOURS, literal, new_figure, png
from gmacspy.results.results import Results, run_of
from gmacspy.results.table import csv_of_records
from gmacspy.workflows import Product

NAMES = ("profile.csv", "points.csv", "profile.png", BEST)
_HEADLINES = ("objective", "largest_gradient", "terminal_mmb", "mmb", "b_msy", "ofl")
_PANELS = {"catch": "Catch", "index": "Indices", "size": "Size compositions"}
_FLAT = 1e-6


def profile_product(
    base: Results, index: int, values: Mapping[str, float], outcomes: Mapping[str, Outcome]
) -> Product:
    """Changes are from the base fit. Points whose fits failed are only in `points.csv`."""
    parameters = run_of(base).model.parameters
    entry = parameters.entries[index]
    points = [
        {"value": values[name], "natural_value": _natural(values[name], entry.logged)}
        | {key: outcome.record.get(key) for key in _HEADLINES}
        | {"reason": outcome.failure}
        for name, outcome in outcomes.items()
    ]
    files: dict[str, str | bytes] = {"points.csv": csv_of_records(points)}
    problems = [f"At {row['value']:g}: {row['reason']}" for row in points if row["reason"]]
    summary = {
        "parameter": entry.name,
        "is_logged": entry.logged,
        "is_estimated": entry.phase > 0,
        "base_value": float(base.parameters.value[index]),
        "base_objective": base.objective,
        "points": points,
    }
    good = {values[name]: each.record for name, each in outcomes.items() if not each.failure}
    if not good:
        return Product(files, summary, problems)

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
        files[BEST] = par_file(parameters, estimates, best["objective"], best["largest_gradient"])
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
    files |= {"profile.csv": csv_of_records(rows), "profile.png": _figure(base, summary, rows)}
    return Product(files, summary, problems)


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

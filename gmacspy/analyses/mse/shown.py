"""How the results are shown: a table to print, and figures with a column for each truth."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gmacspy.analyses.mse.performance import METRICS, Paths, relative_errors
from gmacspy.management.advice import MSST
from gmacspy.runs.analysis import Analysis
from gmacspy.tables.figures import by_year, colours, literal, new_figure, png
from gmacspy.tables.table import Cells

AllPaths = Mapping[str, Mapping[str, Paths]]  # by truth, then by procedure
_RISKS = ("p_below_b_msy", "p_below_msst", "p_overfishing")
_Z = 1.96
_COMPARED = (
    *("p_below_msst", "p_below_b_msy", "p_overfishing", "p_closure", "mean_status"),
    *("mean_retained_catch", "catch_variability", "mmb_error", "ofl_error"),
)


def _with_error(row: Mapping[str, Any]) -> str:
    """As in `0.125 (0.031)`. A catch has about four digits."""
    value, error, decimals = row["value"], row["mc_error"], 3
    if not math.isfinite(value):
        return "-"
    if row["metric"] == "mean_retained_catch":
        decimals = max(3 - math.floor(math.log10(value)), 0) if value > 0 else 0
    return f"{value:z.{decimals}f}" + (f" ({error:.{decimals}f})" if math.isfinite(error) else "")


def comparison(analysis: Analysis) -> Iterator[tuple[str, Cells]]:
    """For each truth, a title and the main metrics over all years, with a column a procedure."""
    rows = analysis.tables["performance"].rows if "performance" in analysis.tables else []
    # The first period is that of all years.
    row_of = {(row["truth"], row["procedure"], row["metric"]): row for row in reversed(rows)}
    for truth in dict.fromkeys(row["truth"] for row in rows):
        counts = [each for each in analysis.summary["assessments"] if each["truth"] == truth]
        names = [each["procedure"] for each in counts]
        cells = [
            [METRICS[metric], *(_with_error(row_of[truth, name, metric]) for name in names)]
            for metric in _COMPARED
        ]
        cells.append(
            ["Failed assessments", *(f"{c['failed']} of {c['assessments']}" for c in counts)]
        )
        period = row_of[truth, names[0], _COMPARED[0]]["period"]
        unit = analysis.summary["truths"][truth]["weight_unit"]
        title = f"Truth {truth}, {period}: catch in {unit}, Monte Carlo errors in brackets"
        yield title, Cells(["", *names], cells)


def _grid(paths: AllPaths, rows: int) -> tuple[Any, dict[str, list[Any]], dict[str, Any]]:
    """The figure, each truth's panels from the top, and each procedure's colour."""
    figure, panels = new_figure(rows, len(paths))
    columns = {truth: panels[place :: len(paths)] for place, truth in enumerate(paths)}
    for truth, column in columns.items():
        column[0].set_title(f"Truth: {literal(truth)}")
    names = list(dict.fromkeys(name for own in paths.values() for name in own))
    return figure, columns, dict(zip(names, colours(len(names)), strict=True))


def _finished(figure: Any) -> bytes:
    """The PNG, with one legend for all panels."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        place = {"loc": "outside lower center", "ncols": min(len(entries), 4), "frameon": False}
        figure.legend(entries.values(), entries.keys(), **place)
    return png(figure)


def _band(axes: Any, years: Any, values: Any, colour: Any, name: str) -> None:
    """The median of the replicates and the range of 90% of them, in the years that have any."""
    known = np.isfinite(values).any(axis=0)
    if known.any():
        low, median, high = np.nanquantile(values[:, known], [0.05, 0.5, 0.95], axis=0)
        axes.fill_between(years[known], low, high, color=colour, alpha=0.15, lw=0)
        marker = "o" if known.sum() == 1 else None
        axes.plot(years[known], median, color=colour, marker=marker, label=literal(name))


def paths_figure(paths: AllPaths, units: Mapping[str, str]) -> bytes:
    """True MMB and retained catch through time."""
    figure, columns, colour_of = _grid(paths, 2)
    for truth, (above, below) in columns.items():
        for name, own in paths[truth].items():
            _band(above, own["year"][0], own["true_mmb"], colour_of[name], name)
            _band(below, own["year"][0], own["retained_catch"], colour_of[name], name)
        b_msy = np.median(own["true_b_msy"])
        above.axhline(b_msy, color="grey", linestyle="--", linewidth=1, label="B_MSY")
        above.axhline(MSST * b_msy, color="grey", linestyle=":", linewidth=1, label="MSST")
        by_year(above, f"True MMB ({literal(units[truth])})")
        by_year(below, f"Retained catch ({literal(units[truth])})")
    return _finished(figure)


def errors_figure(paths: AllPaths) -> bytes:
    """The estimators' relative errors through time. Those that make none are left out."""
    figure, columns, colour_of = _grid(paths, 2)
    for truth, column in columns.items():
        for axes, quantity in zip(column, ("mmb", "ofl"), strict=True):
            for name, own in paths[truth].items():
                errors = 100.0 * relative_errors(own, quantity)
                if np.any(np.abs(errors) > 1e-6):
                    _band(axes, own["year"][0], errors, colour_of[name], name)
            axes.axhline(0.0, color="grey", linestyle="--", linewidth=1)
            limits = axes.get_ylim()
            by_year(axes, f"{quantity.upper()}: estimate above truth (%)")
            axes.set_ylim(limits)
    return _finished(figure)


def trade_off_figure(
    paths: AllPaths, rows: Sequence[Mapping[str, Any]], units: Mapping[str, str]
) -> bytes:
    """Mean catch against each risk, over all years, with 95% Monte Carlo intervals."""
    figure, columns, colour_of = _grid(paths, len(_RISKS))
    figure.set_figheight(8.0)
    # The first period is that of all years.
    row_of = {(row["truth"], row["procedure"], row["metric"]): row for row in reversed(rows)}
    for truth, column in columns.items():
        for axes, metric in zip(column, _RISKS, strict=True):
            for name in paths[truth]:
                catch, risk = (
                    row_of[truth, name, "mean_retained_catch"],
                    row_of[truth, name, metric],
                )
                across, up = (_Z * np.nan_to_num(each["mc_error"]) for each in (catch, risk))
                style = {"fmt": "o", "color": colour_of[name], "label": literal(name)}
                axes.errorbar(catch["value"], risk["value"], up, across, **style)
            top = min(max(axes.get_ylim()[1], 0.1), 1.05)
            axes.set(ylabel=METRICS[metric], ylim=(-0.05 * top, top))
        column[-1].set_xlabel(f"Mean retained catch ({literal(units[truth])})")
    return _finished(figure)

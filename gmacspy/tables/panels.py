"""Figures in panels, of lines and points or of shades.

Runs share a panel of lines where its title and axes agree.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from gmacspy.tables.figures import colours, literal, new_figure, png
from gmacspy.tables.page import Plot
from gmacspy.tables.table import csv_text

WIDTH = 10.0
"""The width of every figure, in inches."""
YEAR, SIZE = "Year", "Size (mm)"
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "oDs^v"
_KEYED = ("line", "path", "points")
_MOST_IN_LEGEND = 8


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str


@dataclass(frozen=True)
class Trace:
    """One line or set of points of one run.

    Points in the style `data` are drawn once for all runs that share them. `notes` holds a text to
    write beside some of the points, by their index.
    """

    run: str
    x: Any
    y: Any
    label: str = ""
    style: Literal["line", "path", "points", "data", "guide"] = "line"
    interval: tuple[Any, Any] | None = None
    notes: Mapping[int, str] = field(default_factory=dict)


Panels = dict[Panel, list[Trace]]


class Grid(NamedTuple):
    """One run's `values` by (x, y), for a heat map."""

    run: str
    panel: Panel
    x: Any
    y: Any
    values: Any


def lognormal_interval(value: Any, sd: Any) -> tuple[Any, Any]:
    return value * np.exp(-1.96 * sd), value * np.exp(1.96 * sd)


def canvas(
    rows: int, columns: int, height: float, *, top: float = 0.0, left: float = 0.95, **options: Any
) -> tuple[Figure, list[Axes]]:
    """An empty figure and its panels. Margins are fixed, as fitting them would draw it twice."""
    gap, total = 0.95, rows * height + top
    figure, panels = new_figure(rows, columns, figsize=(WIDTH, total), **options)
    figure.set_layout_engine(None)
    across = (WIDTH - left - 0.2 - gap * (columns - 1)) / columns
    figure.subplots_adjust(
        left=left / WIDTH,
        right=1.0 - 0.2 / WIDTH,
        bottom=0.55 / total,
        top=1.0 - (top + 0.4) / total,
        wspace=gap / across,
        hspace=gap / (height - gap),
    )
    for axes in panels:
        axes.tick_params(labelsize=9)
    return figure, panels


def legend_height(runs: Sequence[str]) -> float:
    return 0.1 + 0.22 * math.ceil(len(runs) / _legend_columns(runs)) if len(runs) > 1 else 0.0


def _legend_columns(runs: Sequence[str]) -> int:
    return max(1, min(len(runs), 110 // (max(map(len, runs)) + 8)))


def add_run_legend(figure: Figure, runs: Sequence[str]) -> None:
    if len(runs) > 1:
        lines = [Line2D([], [], color=colour, linewidth=2.5) for colour in colours(len(runs))]
        place: dict[str, Any] = {"loc": "upper center", "ncols": _legend_columns(runs)}
        figure.legend(lines, map(literal, runs), frameon=False, **place)


def label_axes(axes: Axes, panel: Panel, characters: int = 100) -> None:
    heading = textwrap.fill(literal(panel.title), characters, max_lines=2)
    axes.set_title(heading, loc="left", fontsize=10, y=1.0, pad=4)
    axes.set(xlabel=literal(panel.x_label), ylabel=literal(panel.y_label))
    whole = panel.x_label == YEAR
    ticks = min(10, max(4, characters // 7))
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=whole, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:.0f}" if whole else _tick(x)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _tick(y)))


def _tick(value: float) -> str:
    return f"{value / 1e6:,.6g}M" if abs(value) >= 5e5 else f"{round(value, 12) + 0.0:,.6g}"


def plot(
    name: str,
    title: str,
    caption: str,
    panels: Panels,
    runs: Sequence[str],
    *,
    floor: Literal["zero", "centre", "free", "log"] = "zero",
) -> list[Plot]:
    """A figure of these panels, in a list that is empty if there are none.

    `floor` says where 0 lies on the vertical axis, or that the axis is logarithmic.
    """
    if not panels:
        return []
    columns = 1 if len(panels) == 1 else 2 if len(panels) <= 8 else 3
    rows, height = math.ceil(len(panels) / columns), (3.7, 2.8, 2.4)[columns - 1]
    figure, places = canvas(rows, columns, height, top=legend_height(runs))
    for axes, (panel, traces) in zip(places, panels.items(), strict=False):
        _draw(axes, traces, runs)
        label_axes(axes, panel, (100, 52, 34)[columns - 1])
        if floor == "zero":
            axes.set_ylim(0, 1.05 * _ceiling(traces))
        elif floor == "log":
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _tick(y)))
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3), numticks=10))
            axes.minorticks_off()
        elif floor == "centre":
            axes.axhline(0, color="0.3", linewidth=0.8)
    for axes in places[len(panels) :]:
        axes.remove()
    add_run_legend(figure, runs)
    return [Plot(name, title, caption, png(figure), _csv(panels))]


def heat_maps(name: str, title: str, caption: str, grids: Sequence[Grid], label: str) -> list[Plot]:
    """A figure with a panel for each grid, in a list that is empty if there are none.

    Shades follow the square root of the value, so that small values show.
    """
    if not grids:
        return []
    columns, has_runs = min(len(grids), 2), len({grid.run for grid in grids}) > 1
    figure, places = canvas(math.ceil(len(grids) / columns), columns, 3.3)
    figure.subplots_adjust(right=0.97 if columns > 1 else 1.0, wspace=0.28)
    for axes, (run, panel, x, y, values) in zip(places, grids, strict=False):
        shades = axes.pcolormesh(x, y, values.T, cmap="Blues", norm=PowerNorm(0.5, vmin=0))
        heading = f"{run}: {panel.title}" if has_runs else panel.title
        label_axes(axes, panel._replace(title=heading), 100 // columns)
        axes.grid(False)
        ticks = MaxNLocator(4), FuncFormatter(lambda value, _: _tick(value))
        figure.colorbar(shades, ax=axes, pad=0.02, ticks=ticks[0], format=ticks[1], label=label)
    for axes in places[len(grids) :]:
        axes.remove()
    rows = (
        [run, *panel, at_x, at_y, value]
        for run, panel, x, y, values in grids
        for (at_x, at_y), value in zip(
            product(x.tolist(), y.tolist()), values.ravel().tolist(), strict=True
        )
    )
    header = ["run", "panel", "x_label", "y_label", "x", "y", "value"]
    return [Plot(name, title, caption, png(figure), csv_text(header, rows))]


def _ceiling(traces: list[Trace]) -> float:
    """The top of a panel. Wide intervals run off it, so that they do not flatten the estimates."""

    def highest(arrays: list[Any]) -> float:
        values = np.concatenate([[0.0], *arrays])
        return float(values[np.isfinite(values)].max())

    values = highest([trace.y for trace in traces])
    limits = highest([trace.interval[1] for trace in traces if trace.interval])
    return max(values, min(limits, 1.8 * values)) or 1.0


def _draw(axes: Axes, traces: list[Trace], runs: Sequence[str]) -> None:
    """Colour tells runs apart, and dashes their curves. In a lone run, colour does both."""
    labels = list(dict.fromkeys(trace.label for trace in traces if trace.style in _KEYED))
    palette = colours(len(runs) if len(runs) > 1 else len(labels))
    keys: dict[str, Line2D] = {}
    drawn: list[Trace] = []
    for trace in traces:
        if trace.style == "guide":
            shade = palette[runs.index(trace.run)] if trace.notes and len(runs) > 1 else "0.3"
            dashes = ":" if trace.label == "MSST" else "--"
            axes.plot(trace.x, trace.y, color=shade, linewidth=0.9, linestyle=dashes)
            _annotate(axes, trace, runs)
            continue
        if trace.style == "data":
            if not any(_is_same(trace, other) for other in drawn):
                is_own = len(runs) > 1 and any(other.label == trace.label for other in drawn)
                _draw_data(axes, trace, palette[runs.index(trace.run)] if is_own else "0.15")
                drawn.append(trace)
            continue
        place = labels.index(trace.label)
        colour = palette[runs.index(trace.run) if len(runs) > 1 else place]
        style: dict[str, Any] = {"linestyle": _DASHES[place % 4 * (len(labels) <= 4)]}
        if trace.style == "points" or len(trace.x) == 1:
            marker = _MARKERS[place % len(_MARKERS)]
            style = {"linestyle": "", "marker": marker, "markersize": 8 if trace.label else 4}
        elif trace.style == "path":
            style |= {"marker": "o", "markersize": 3, "linewidth": 0.8}
        axes.plot(trace.x, trace.y, color=colour, zorder=3, **style)
        keys[trace.label] = Line2D([], [], color=colour if len(runs) == 1 else "0.3", **style)
        if trace.interval and style["linestyle"] == "":
            axes.vlines(trace.x, *trace.interval, color=colour, linewidth=0.9, alpha=0.6)
        elif trace.interval:
            axes.fill_between(trace.x, *trace.interval, color=colour, alpha=0.18, linewidth=0)
        _annotate(axes, trace, runs)
    if len(labels) > _MOST_IN_LEGEND:
        labels = [labels[0], labels[len(labels) // 2], labels[-1]]
    if len(keys) > 1 and (len(runs) == 1 or len(keys) <= 4):
        handles = [keys[label] for label in labels]
        axes.legend(handles, map(literal, labels), fontsize=8, framealpha=0.7, edgecolor="none")


def _annotate(axes: Axes, trace: Trace, runs: Sequence[str]) -> None:
    for point, text in trace.notes.items() if trace.run == runs[0] else ():
        spot = trace.x[point], trace.y[point]
        axes.annotate(text, spot, (4, 4), textcoords="offset points", fontsize=9, zorder=5)


def _is_same(one: Trace, other: Trace) -> bool:
    return np.array_equal(one.x, other.x) and np.allclose(one.y, other.y, 1e-3, equal_nan=True)


def _draw_data(axes: Axes, trace: Trace, colour: Any) -> None:
    if trace.interval:
        axes.vlines(trace.x, *trace.interval, color=colour, linewidth=0.8, alpha=0.5)
    axes.plot(trace.x, trace.y, "o", color=colour, markersize=3, zorder=4)


def _csv(panels: Panels) -> str:
    rows = (
        [trace.run, *panel, trace.label or ("observed" if trace.style == "data" else "model"), *row]
        for panel, traces in panels.items()
        for trace in traces
        for row in zip(
            trace.x, trace.y, *(trace.interval or [[None] * len(trace.x)] * 2), strict=True
        )
    )
    header = ["run", "panel", "x_label", "y_label", "curve", "x", "y", "lower", "upper"]
    return csv_text(header, rows)

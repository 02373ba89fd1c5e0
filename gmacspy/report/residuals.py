"""Residuals: bubbles, Q-Q plots, their spread, and runs tests."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from scipy.special import betaincinv, ndtri

from gmacspy.model.indexing.arrays import Floats
from gmacspy.report.data import Compositions, Indices
from gmacspy.report.sizes import by_series, cells_csv
from gmacspy.runs.observations import Samples
from gmacspy.runs.reliability import SIGNIFICANT
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.statistics import runs_test, spread
from gmacspy.tables.figures import COLOURS, literal, png
from gmacspy.tables.page import Item, PageTable, Plot
from gmacspy.tables.panels import SIZE, YEAR, Panel, Panels, Trace, canvas, label_axes, plot
from gmacspy.tables.table import Cells

_LARGEST = 4.0
"""No bubble is larger than this residual's."""
_RUNS_TEST = (
    "p is the chance of so few runs of one sign if the residuals were independent: under 0.05 "
    "points to a trend that the model misses."
)
_TEST_COLUMNS = ["Runs", "Expected runs", "p", "Runs test"]


def _tested(residuals: Floats) -> list[object]:
    test = runs_test(residuals)
    result = "one sign" if math.isnan(test.p) else "fail" if test.p < SIGNIFICANT else "pass"
    return [*test, result]


def residual_items(
    runs: list[FinishedRun], indices: Indices, compositions: Compositions
) -> list[Item]:
    series = by_series(compositions)
    return [
        *residual_tables(indices, compositions),
        *_index_quantiles(indices),
        *(_bubbles(n, *each, len(runs) > 1) for n, each in enumerate(series.items(), 1)),
    ]


def residual_tables(indices: Indices, compositions: Compositions) -> list[Item]:
    return [_index_table(indices), *_composition_tables(by_series(compositions))]


def _index_table(indices: Indices) -> PageTable:
    rows = [
        [run, name, *spread(index.residuals), *_tested(index.residuals)]
        for run, named in indices.items()
        for name, index in named.items()
    ]
    return PageTable(
        "index_statistics",
        "Indices: spread and runs tests",
        "SDNR is the standard deviation of the standardised residuals, and lies between Low and "
        "High 95% of the time if the weights are right. MAR is their median size, and should be "
        f"near 0.67. {_RUNS_TEST}",
        Cells(["Run", "Series", "N", "SDNR", "Low", "High", "MAR", *_TEST_COLUMNS], rows),
        decimals=2,
    )


def _composition_tables(series: Mapping[str, Mapping[str, Samples]]) -> list[Item]:
    cells, means = [], []
    for name, by_run in series.items():
        for run, samples in by_run.items():
            cells.append([run, name, *spread(samples.one_step), samples.sdnr, samples.mar])
            residuals = samples.mean_size_residuals
            own, weight = spread(residuals), samples.francis_weight
            means.append([run, name, own.number, own.sdnr, own.mar, weight, *_tested(residuals)])
    one_step = ["N", "OSA SDNR", "Low", "High", "OSA MAR"]
    return [
        PageTable(
            "size_statistics",
            "Size compositions: spread of residuals",
            "One-step-ahead (OSA) residuals are independent and standard normal if the model is "
            "right, and Pearson residuals are not. The Pearson SDNR and MAR are the run's own, as "
            "in Gmacsall.out. For the robust likelihood GMACS takes the variance from the observed "
            "proportions, so that empty size classes inflate that SDNR.",
            Cells(["Run", "Series", *one_step, "Pearson SDNR", "Pearson MAR"], cells),
            decimals=2,
        ),
        PageTable(
            "mean_size_statistics",
            "Mean sizes: spread and runs tests",
            f"The Francis weight is GMACS's multiplier of the input sample sizes. {_RUNS_TEST}",
            Cells(["Run", "Series", "N", "SDNR", "MAR", "Francis weight", *_TEST_COLUMNS], means),
            decimals=2,
        ),
    ]


def _quantiles(residuals: Floats) -> tuple[Floats, Floats]:
    ordered = np.sort(residuals[np.isfinite(residuals)])
    return ndtri((np.arange(len(ordered)) + 0.5) / len(ordered)), ordered


def _index_quantiles(indices: Indices) -> list[Plot]:
    panels: Panels = {}
    for run, named in indices.items():
        for name, index in named.items():
            normal, ordered = _quantiles(index.residuals)
            traces = panels.setdefault(Panel(name, "Normal quantile", "Residual (SDs)"), [])
            if not traces:
                traces.append(Trace(run, normal[[0, -1]], normal[[0, -1]], "1:1", "guide"))
            traces.append(Trace(run, normal, ordered, "", "points"))
    caption = "Residuals lie along the line if they are standard normal."
    return plot("index_qq", "Q-Q plots of indices", caption, panels, list(indices), floor="free")


def _bubbles(number: int, name: str, by_run: Mapping[str, Samples], is_overlay: bool) -> Plot:
    height = min(2.6 + 0.06 * max(len(each.sizes) for each in by_run.values()), 5.5)
    figure, places = canvas(len(by_run), 3, height, top=0.25, width_ratios=[5, 5, 3])
    figure.subplots_adjust(wspace=0.3)
    figure.text(0.01, 0.99, literal(name), va="top", fontsize=11)
    for row, (run, samples) in enumerate(by_run.items()):
        pearson, one_step, quantiles = places[3 * row : 3 * row + 3]
        prefix = f"{run}: " if is_overlay else ""
        _draw_bubbles(pearson, f"{prefix}Pearson", samples, samples.pearson, height)
        _draw_bubbles(one_step, f"{prefix}One step ahead", samples, samples.one_step, height)
        one_step.set_ylabel("")
        _draw_quantiles(quantiles, samples.one_step)
    caption = (
        "Filled blue: more observed than predicted. Open orange: fewer. Area is in proportion to "
        f"the residual, up to {_LARGEST:g}; a black edge marks one beyond 3. The Q-Q plot is of "
        "the one-step-ahead residuals, with a pointwise 95% band. Pearson bubbles take their "
        "variance from the predicted proportions, whatever the likelihood."
    )
    title = f"Residuals: {name}"
    return Plot(
        f"size_residuals_{number}", title, caption, png(figure), cells_csv(by_run), number > 1
    )


def _draw_bubbles(axes: Axes, title: str, samples: Samples, values: Floats, height: float) -> None:
    bins = len(samples.sizes)
    years, levels = np.meshgrid(samples.years, np.arange(bins), indexing="ij")
    room = 72 * min(3.0 / (np.ptp(samples.years) + 1), (height - 1.0) / bins)
    areas = np.minimum(np.abs(values), _LARGEST) / _LARGEST * min(1.7 * room, 16.0) ** 2
    for kept, face, edge in ((values > 0, COLOURS[0], "none"), (values < 0, "none", COLOURS[1])):
        for own, rim in ((kept & (abs(values) <= 3), edge), (kept & (abs(values) > 3), "black")):
            style = {"facecolors": face, "edgecolors": rim, "linewidths": 0.6}
            axes.scatter(years[own], levels[own], areas[own], alpha=0.8, **style)  # type: ignore[arg-type]
    label_axes(axes, Panel(title, YEAR, SIZE), 40)
    step = math.ceil(bins / 9)
    ticks = [place for part in samples.parts for place in range(bins)[part.bins][::step]]
    axes.yaxis.set_major_formatter(lambda place, _: f"{samples.sizes[round(place) % bins]:g}")
    axes.set(yticks=ticks, ylim=(-0.7, bins - 0.3))
    axes.grid(False)
    for part in samples.parts if len(samples.parts) > 1 else ():
        if part.bins.start:
            axes.axhline(part.bins.start - 0.5, color="0.3", linewidth=0.8)
        middle = (part.bins.start + part.bins.stop - 1) / 2
        beside = axes.get_yaxis_transform()
        axes.text(1.0, middle, part.label, transform=beside, rotation=270, va="center", fontsize=8)


def _draw_quantiles(axes: Axes, residuals: Floats) -> None:
    normal, ordered = _quantiles(residuals)
    if count := len(ordered):
        ranks = np.unique(np.geomspace(1, (count + 1) / 2, 20).astype(int))
        ranks = np.union1d(ranks, count + 1 - ranks)
        band = (ndtri(betaincinv(ranks, count + 1 - ranks, p)) for p in (0.025, 0.975))
        axes.fill_between(normal[ranks - 1], *band, color="0.85", linewidth=0)
        axes.plot(normal[[0, -1]], normal[[0, -1]], color="0.3", linewidth=0.8)
        axes.plot(normal, ordered, ".", color=COLOURS[0], markersize=3)
    title = f"Q-Q, SDNR {spread(residuals).sdnr:.2f}"
    label_axes(axes, Panel(title, "Normal quantile", "Residual"), 30)

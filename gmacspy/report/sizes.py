"""Fits to size compositions: over all years, by mean size, and year by year."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from gmacspy.model.indexing.arrays import Floats
from gmacspy.report.data import Compositions
from gmacspy.runs.observations import Samples, title
from gmacspy.tables import panels as drawing
from gmacspy.tables.figures import colours, literal, png
from gmacspy.tables.page import Item, Plot
from gmacspy.tables.panels import SIZE, YEAR, Panel, Panels, Trace, plot
from gmacspy.tables.table import csv_text

_FILLED = 0.9
"""The share of its cell that a year's plot takes, across and up."""


def by_series(compositions: Compositions) -> dict[str, dict[str, Samples]]:
    """The same compositions by the title of the series, and then by run."""
    series: dict[str, dict[str, Samples]] = defaultdict(dict)
    for run, named in compositions.items():
        for name, samples in named.items():
            series[name][run] = samples
    return series


def composition_fits(compositions: Compositions) -> list[Item]:
    pooled: Panels = defaultdict(list)
    means: Panels = defaultdict(list)
    sample_sizes: Panels = defaultdict(list)
    runs, series = list(compositions), by_series(compositions)
    for name, by_run in series.items():
        for run, samples in by_run.items():
            weights = samples.effective / samples.effective.sum()
            for part, bins in samples.parts:
                sizes = samples.sizes[bins]
                pooled[Panel(title(name, part), SIZE, "Proportion")] += [
                    Trace(run, sizes, weights @ samples.observed[:, bins], "", "data"),
                    Trace(run, sizes, weights @ samples.predicted[:, bins]),
                ]
            observed, predicted, error = samples.mean_sizes
            interval = observed - 1.96 * error, observed + 1.96 * error
            means[Panel(name, YEAR, "Mean size (mm)")] += [
                Trace(run, samples.years, observed, "", "data", interval),
                Trace(run, samples.years, predicted),
            ]
            sample_sizes[Panel(name, YEAR, "Sample size")] += [
                Trace(run, samples.years, samples.stated, "input"),
                Trace(run, samples.years, samples.effective, "effective"),
                Trace(run, samples.years, samples.implied, "implied", "path"),
            ]
    return [
        *plot(
            "sizes_aggregate",
            "Size compositions over all years",
            "Observed (points) and predicted (lines), with years weighted by their effective "
            "sample sizes. The parts of a joined series sum to 1 together.",
            pooled,
            runs,
        ),
        *plot(
            "sizes_mean",
            "Mean size",
            "Observed (points), with 95% intervals at the effective sample size, and predicted "
            "(lines). A joined series' mean is over all its parts.",
            means,
            runs,
            floor="free",
        ),
        *plot(
            "sample_sizes",
            "Input, effective and implied sample sizes",
            "The effective size is the input after its weight. The implied size is the one that "
            "the residuals suggest: the sum of p (1 - p) over the sum of (o - p) squared.",
            sample_sizes,
            runs,
            floor="log",
        ),
        *(_yearly(number, *each, runs) for number, each in enumerate(_by_data(series), 1)),
    ]


def _by_data(
    series: Mapping[str, Mapping[str, Samples]],
) -> Iterator[tuple[str, dict[str, Samples]]]:
    """Each series' title and runs. Runs with other observations, as areas have, are kept apart."""
    for name, by_run in series.items():
        groups: list[dict[str, Samples]] = []
        for run, samples in by_run.items():
            alike = (g for g in groups if all(_agree(samples, other) for other in g.values()))
            if (group := next(alike, None)) is None:
                groups.append(group := {})
            group[run] = samples
        for group in groups:
            yield (name if len(groups) == 1 else f"{name} ({', '.join(group)})"), group


def _agree(one: Samples, other: Samples) -> bool:
    """Whether they have the same size classes, and nearly the same samples in shared years."""
    if not np.array_equal(one.sizes, other.sizes):
        return False
    rows, others = _samples(one), _samples(other)
    gaps = [one.observed[rows[key]] - other.observed[others[key]] for key in rows.keys() & others]
    return bool(np.all(np.abs(gaps) < 0.01))


def _samples(samples: Samples) -> dict[tuple[int, int], int]:
    """Each sample's row, by its year and its place among that year's."""
    years = samples.years.tolist()
    return {(year, years[:row].count(year)): row for row, year in enumerate(years)}


def _across(samples: Samples) -> tuple[Floats, float]:
    """The middle of each bin within a cell, with a bin's gap between parts; and a bin's width."""
    gaps = np.concatenate([[n] * (p.bins.stop - p.bins.start) for n, p in enumerate(samples.parts)])
    places = np.arange(len(samples.sizes)) + gaps
    width = _FILLED / (places[-1] + 1)
    return (places + 0.5) * width, width


def _yearly(number: int, name: str, by_run: Mapping[str, Samples], runs: Sequence[str]) -> Plot:
    """A series' fit in each year. All are drawn in one pair of axes, which is many times faster."""
    first = next(iter(by_run.values()))
    keys = sorted({key for each in by_run.values() for key in _samples(each)})
    rows = math.ceil(len(keys) / (4 if len(first.parts) > 1 else 6))
    columns = math.ceil(len(keys) / rows)
    corners = {key: (n // rows, rows - 1 - n % rows) for n, key in enumerate(keys)}
    peak = max(max(each.observed.max(), each.predicted.max()) for each in by_run.values())
    height = 1.0 + rows * (0.72 if rows > 3 else 1.2)
    figure, (axes,) = drawing.canvas(1, 1, height, top=drawing.legend_height(runs))
    (middles, width), scale = _across(first), _FILLED / peak
    bars: dict[tuple[int, int], tuple[Floats, float]] = {}
    for run, samples in by_run.items():
        lines = []
        for key, row in _samples(samples).items():
            x, y = corners[key]
            bars.setdefault(key, (samples.observed[row], samples.effective[row]))
            curve = np.column_stack([x + middles, y + scale * samples.predicted[row]])
            lines += [curve[part.bins] for part in samples.parts]
        colour = colours(len(runs))[runs.index(run)]
        axes.add_collection(LineCollection(lines, colors=[colour], linewidths=1.2, zorder=3))
    outlines = []
    edges = np.repeat(middles, 4) + np.tile([-0.5, -0.5, 0.5, 0.5], len(middles)) * width
    for key, (observed, size) in bars.items():
        x, y = corners[key]
        tops = np.outer(scale * observed, [0, 1, 1, 0]).ravel()
        outlines.append(np.column_stack([x + edges, y + tops]))
        axes.text(x + 0.01, y + 0.85, f"{key[0]}  n={size:.0f}", fontsize=7.5, va="top")
    axes.add_collection(PolyCollection(outlines, facecolors="0.78", linewidths=0))
    starts, levels = np.transpose(list(corners.values()))
    axes.hlines(levels, starts, starts + _FILLED, color="0.4", linewidth=0.6)
    _label_cells(axes, first, (rows, columns), scale)
    parts = " | ".join(part.label for part in first.parts)
    heading = f"{name}: {parts}" if parts else name
    axes.set_title(literal(heading), loc="left", fontsize=10, y=1.0)
    drawing.add_run_legend(figure, runs)
    caption = "Observed (bars) and predicted (lines). n is the effective sample size."
    title = f"By year: {name}"
    return Plot(
        f"sizes_yearly_{number}", title, caption, png(figure), cells_csv(by_run), number > 1
    )


def _label_cells(axes: Axes, samples: Samples, shape: tuple[int, int], scale: float) -> None:
    """Write the sizes and proportions along the edges as plain text, since ticks are slow."""
    (rows, columns), (middles, _) = shape, _across(samples)
    axes.set(xlim=(0, columns - 1 + _FILLED), ylim=(-0.01, rows), xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    axes.set_xlabel(SIZE, labelpad=18)
    axes.set_ylabel("Proportion", labelpad=30)
    for part in samples.parts:
        count = part.bins.stop - part.bins.start
        step = math.ceil(count / max(1, 20 // (columns * len(samples.parts))))
        for place in range(part.bins.start + step // 2, part.bins.stop, step):
            for x in range(columns):
                text = f"{samples.sizes[place]:g}"
                axes.text(x + middles[place], -0.06, text, fontsize=7.5, ha="center", va="top")
    ticks = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, _FILLED / scale)
    for tick in (0.0, ticks[1]):
        for y in range(rows):
            text = f"{tick:g} -"
            axes.text(0, y + tick * scale, text, fontsize=7.5, ha="right", va="center")


def cells_csv(by_run: Mapping[str, Samples]) -> str:
    rows = []
    for run, each in by_run.items():
        parts = [p.label for p in each.parts for _ in range(p.bins.start, p.bins.stop)]
        cells = np.dstack([each.observed, each.predicted, each.pearson, each.one_step]).tolist()
        for year, effective, bins in zip(each.years, each.effective, cells, strict=True):
            labelled = zip(parts, each.sizes, bins, strict=True)
            rows += [[run, year, effective, part, size, *cell] for part, size, cell in labelled]
    header = "run year effective_sample_size part size observed predicted pearson one_step_ahead"
    return csv_text(header.split(), rows)

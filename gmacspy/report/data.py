"""What data there are, and the fits to catches and indices."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from gmacspy.formats.results import ReportTable
from gmacspy.model.indexing.arrays import Floats
from gmacspy.runs.observations import IndexSeries, Samples, title
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.side_by_side import told_apart
from gmacspy.tables import panels as drawing
from gmacspy.tables.figures import colours, literal, png
from gmacspy.tables.page import Item, Plot
from gmacspy.tables.panels import YEAR, Panel, Panels, Trace, lognormal_interval, plot
from gmacspy.tables.table import csv_text
from gmacspy.units import weight_label

Indices = Mapping[str, Mapping[str, IndexSeries]]
Compositions = Mapping[str, Mapping[str, Samples]]
"""By run, then by the title of the series."""


def _catches(run: FinishedRun) -> dict[str, ReportTable]:
    groups = run.outputs.catches.groups("series", "fleet", "sex", "type")
    titles = told_apart([(title(*key[1:]), rows["year"]) for key, rows in groups.items()])
    return dict(zip(titles, groups.values(), strict=True))


def observed_catch(rows: ReportTable) -> Floats:
    """The observed catch after its multiplier, and NaN where there was none.

    `Gmacsall.out` shows a catch before its multiplier, but the residual after it.
    """
    shown, implied = rows["observed"], rows["predicted"] * np.exp(rows["residual"])
    is_multiplied = ~np.isclose(shown, implied, rtol=1e-2, atol=1e-3) & (rows["predicted"] > 0)
    return np.where(shown > 0, np.where(is_multiplied, implied, shown), np.nan)


def coverage(runs: list[FinishedRun], indices: Indices, compositions: Compositions) -> list[Item]:
    kinds: dict[str, dict[str, dict[str, np.ndarray]]] = defaultdict(lambda: defaultdict(dict))
    for run in runs:
        for name, rows in _catches(run).items():
            kinds["Catch"][name][run.name] = rows["year"][rows["observed"] > 0]
        for kind, of_kind in (("Index", indices), ("Sizes", compositions)):
            for name, series in of_kind[run.name].items():
                kinds[kind][name][run.name] = series.years
    lines = [(kind, *each) for kind, named in kinds.items() for each in named.items()]
    names = [run.name for run in runs]
    height = 1.1 + len(lines) * max(0.22, 0.08 * len(runs))
    figure, (axes,) = drawing.canvas(1, 1, height, top=drawing.legend_height(names), left=3.9)
    palette = colours(len(runs) if len(runs) > 1 else len(kinds))
    for line, (kind, _, by_run) in enumerate(lines):
        for name, years in by_run.items():
            place = names.index(name)
            level = line + 0.8 * ((place + 0.5) / len(runs) - 0.5)
            colour = palette[place if len(runs) > 1 else list(kinds).index(kind)]
            size = 5 if len(runs) == 1 else 3
            axes.plot(years, np.full(len(years), level), "s", color=colour, markersize=size)
    drawing.label_axes(axes, Panel("", YEAR, ""), 70)
    axes.yaxis.set_major_formatter("{x}")
    axes.set_yticks(range(len(lines)))
    axes.set_yticklabels([literal(f"{kind}: {name}"[:58]) for kind, name, _ in lines])
    axes.set_ylim(len(lines) - 0.4, -0.6)
    drawing.add_run_legend(figure, names)
    table = ([r, k, n, y] for k, n, by_run in lines for r, years in by_run.items() for y in years)
    caption = "The years in which each series has an observation."
    csv = csv_text(["run", "kind", "series", "year"], table)
    return [Plot("data", "Data by year", caption, png(figure), csv)]


def catch_fits(runs: list[FinishedRun]) -> list[Plot]:
    panels: Panels = defaultdict(list)
    for run in runs:
        for name, series in _catches(run).items():
            for (units,), rows in series.groups("units").items():
                unit = (
                    weight_label(run.units.weight) if units == "biomass" else "numbers, as in data"
                )
                observed, sd = observed_catch(rows), np.sqrt(np.log1p(rows["cv"] ** 2))
                interval = lognormal_interval(observed, sd)
                traces = panels[Panel(name, YEAR, f"Catch ({unit})")]
                traces.append(Trace(run.name, rows["year"], observed, "", "data", interval))
                for own in rows.groups("season").values():
                    traces.append(Trace(run.name, *_with_gaps(own["year"], own["predicted"])))
    caption = (
        "Observed catch with 95% intervals (points) and predicted catch (lines). A year with "
        "effort but no observed catch has no point."
    )
    return plot("catch", "Fits to catch", caption, panels, [run.name for run in runs])


def _with_gaps(years: np.ndarray, values: Floats) -> tuple[np.ndarray, Floats]:
    """Every year, with NaN where a fishery was closed, so that no line crosses those years."""
    every = np.arange(years.min(), years.max() + 1)
    filled = np.full(len(every), np.nan)
    filled[years - every[0]] = values
    return every, filled


def index_fits(indices: Indices) -> list[Item]:
    fits: Panels = defaultdict(list)
    residuals: Panels = defaultdict(list)
    for run, named in indices.items():
        for name, index in named.items():
            interval = lognormal_interval(index.observed, index.sd)
            fits[Panel(name, YEAR, f"Index ({index.units}, as in data)")] += [
                Trace(run, index.years, index.observed, "", "data", interval),
                Trace(run, index.years, index.predicted),
            ]
            trace = Trace(run, index.years, index.residuals, "", "path")
            residuals[Panel(name, YEAR, "Residual (SDs)")].append(trace)
    first = f", as {next(iter(indices))} has them" if len(indices) > 1 else ""
    return [
        *plot(
            "indices",
            "Fits to indices",
            "Observed (points) and predicted (lines), in the data file's own units. Bars are 95% "
            f"intervals with the series' weight and any additional CV{first}.",
            fits,
            list(indices),
        ),
        *plot(
            "index_residuals",
            "Residuals of indices",
            "The log of observed over predicted, in the standard deviations of the likelihood.",
            residuals,
            list(indices),
            floor="centre",
        ),
    ]

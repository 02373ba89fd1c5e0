"""Growth: the fits to tags, increments and maturity ogives, and the matrices that come of them."""

from collections import defaultdict

import numpy as np

from gmacspy.report.biology import Traces, gathered, mean_increments, sizes_of
from gmacspy.results.results import run_of
from gmacspy.runs.observations import title
from gmacspy.runs.recaptures import recaptures
from gmacspy.runs.run import FinishedRun
from gmacspy.tables.page import Item
from gmacspy.tables.panels import SIZE, Grid, Panel, Trace, heat_maps, plot

_BEFORE = "Size before the molt (mm)"


def _recapture_sizes(run: FinishedRun) -> Traces:
    sizes, by_group = np.array(run.outputs.sizes), recaptures(run)
    for (sex, years), (observed, expected) in by_group.items():
        heading = f"{sex}, {years} year{'' if years == 1 else 's'} at liberty"
        panel = Panel(heading, "Size at recapture (mm)", "Crab")
        yield panel, Trace(run.name, sizes, observed.sum(axis=0), "", "data")
        yield panel, Trace(run.name, sizes, expected.sum(axis=0))
    for sex in dict.fromkeys(sex for sex, _ in by_group):
        both = np.sum([each for (own, _), each in by_group.items() if own == sex], axis=0)
        released = both[0].sum(axis=1)
        observed, expected = (both @ sizes / released - sizes)[:, released > 0]
        panel = Panel(f"{sex}, all years at liberty", "Size at release (mm)", "Mean growth (mm)")
        yield panel, Trace(run.name, sizes[released > 0], observed, "", "data")
        yield panel, Trace(run.name, sizes[released > 0], expected)


def _increments(run: FinishedRun) -> Traces:
    for (sex,), rows in run.outputs.increments.groups("sex").items():
        panel = Panel(sex, _BEFORE, "Increment (mm)")
        yield panel, Trace(run.name, rows["size"], rows["observed"] - rows["size"], "", "data")
        if run.case and run.case.fits_increments:
            fitted = run.results.tables["increments"]
            own = fitted["sex"] == sex
            sizes, places = np.unique(fitted["size"][own], return_index=True)
            yield panel, Trace(run.name, sizes, fitted["predicted"][own][places])
        elif curve := next((t for own, t in mean_increments(run) if own.title == sex), None):
            is_seen = curve.x <= rows["size"].max()
            yield panel, Trace(run.name, curve.x[is_seen], curve.y[is_seen])


def _ogives(run: FinishedRun) -> Traces:
    if run.refusal or not (rows := run.model.ogives.rows):
        return
    samples = defaultdict(list)
    for row, predicted in zip(rows, run_of(run.results).evaluation.ogives.predicted, strict=True):
        samples[row.fleet, row.year].append((row.size, row.observed, predicted))
    for (fleet, year), sample in samples.items():
        sizes, observed, predicted = np.transpose(sorted(sample))
        panel = Panel(title(run.outputs.fleets[fleet - 1], str(year)), SIZE, "Share mature")
        yield panel, Trace(run.name, sizes, observed, "", "data")
        yield panel, Trace(run.name, sizes, predicted)


def growth_fits(runs: list[FinishedRun]) -> list[Item]:
    """Each figure is there only if a run has such data."""
    drawn = "Observed (points) and predicted (lines)."
    tags = (
        f"{drawn} Recaptures are summed over the sizes at release. Mean growth is from release to "
        "recapture, and counts crab that did not molt."
    )
    increments = f"{drawn} Where none is predicted, the line is the first growth matrix's mean."
    figures = [
        ("tags", "Fit to tag recaptures", tags, _recapture_sizes),
        ("increments", "Fit to molt increments", increments, _increments),
        ("maturity_ogives", "Fit to maturity ogives", drawn, _ogives),
    ]
    names = [run.name for run in runs]
    return [
        figure
        for name, heading, caption, traces in figures
        for figure in plot(name, heading, caption, gathered(runs, traces), names)
    ]


def _recruit_sizes(run: FinishedRun) -> Traces:
    if run.refusal:
        return
    workings = run_of(run.results)
    by_sex = workings.evaluation.state.recruit_sizes
    for sex, shares in zip(workings.labels["sex"], by_sex, strict=True):
        sizes = sizes_of(run, sex)
        trace = Trace(run.name, sizes, shares[: len(sizes)], sex, "path")
        yield Panel("", SIZE, "Share of recruits"), trace


def growth_items(runs: list[FinishedRun]) -> list[Item]:
    """The growth matrices, and the sizes at which recruits enter."""
    grids = []
    for run in runs:
        by_period, classes = run.outputs.growth.groups("sex", "period"), len(run.outputs.sizes)
        for (sex, period), rows in by_period.items():
            sizes = sizes_of(run, sex)
            matrix = rows["value"].reshape(classes, -1)[: len(sizes), : len(sizes)]
            heading = title(sex, f"period {period}" if (sex, 2) in by_period else "")
            panel = Panel(heading, _BEFORE, "Size after (mm)")
            grids.append(Grid(run.name, panel, sizes, sizes, matrix))
    caption = "The chance of each size after a molt, among crab that molt."
    entering = gathered(runs, _recruit_sizes)
    return [
        *heat_maps("growth_matrix", "Growth matrix", caption, grids, "Probability"),
        *plot("recruit_sizes", "Sizes of recruits", "", entering, [run.name for run in runs]),
    ]

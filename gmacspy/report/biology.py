"""Selectivity, growth, molting and natural mortality."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gmacspy.formats.results import ReportTable
from gmacspy.model.indexing.arrays import Floats
from gmacspy.runs.observations import title
from gmacspy.runs.run import FinishedRun
from gmacspy.tables.page import Item
from gmacspy.tables.panels import SIZE, YEAR, Panel, Panels, Trace, plot

Traces = Iterator[tuple[Panel, Trace]]


def _distinct(labels: Sequence[float], curves: Floats) -> Iterator[tuple[str, Floats]]:
    """Each different row of `curves`, named by the spans of `labels` that have it."""
    places = defaultdict(list)
    for place, curve in enumerate(curves):
        places[curve.tobytes()].append(place)
    for own in places.values():
        spans = np.split(own, np.flatnonzero(np.diff(own) > 1) + 1)
        names = ["-".join(dict.fromkeys(f"{labels[n]:g}" for n in each[[0, -1]])) for each in spans]
        name = ", ".join(names) if len(names) < 4 else f"{names[0]}, ..., {names[-1]}"
        yield name, curves[own[0]]


def _by_year_and_size(run: FinishedRun, rows: ReportTable) -> tuple[list[int], Floats, Floats]:
    """The modelled years, the sizes that the sex reaches, and the values for both."""
    first = rows.where(size_class=1)["year"]
    kept, sizes = np.isin(first, run.years), sizes_of(run, rows["sex"][0])
    return first[kept].tolist(), sizes, rows["value"].reshape(len(first), -1)[kept, : len(sizes)]


def sizes_of(run: FinishedRun, sex: str) -> Floats:
    """The midpoints of the size classes that a sex reaches."""
    by_sex = run.case.data.dimensions.classes_by_sex if run.case else (None,)
    return np.array(run.outputs.sizes[: by_sex[-1 if sex == "female" else 0]])


def _curves(run: FinishedRun, table: ReportTable, label: str, *keys: str) -> Traces:
    for key, rows in table.groups(*keys).items():
        years, sizes, values = _by_year_and_size(run, rows)
        for name, curve in _distinct(years, values) if values.max(initial=0) > 1e-6 else ():
            yield Panel(title(*key), SIZE, label), Trace(run.name, sizes, curve, name)


def _selectivity(run: FinishedRun) -> Traces:
    table = run.outputs.selectivity.where(curve="capture")
    return _curves(run, table, "Selectivity", "fleet", "sex")


def _retention(run: FinishedRun) -> Traces:
    table = run.outputs.selectivity.where(curve="retention")
    for fleet in dict.fromkeys(run.outputs.catches.where(type="retained")["fleet"]):
        yield from _curves(run, table.where(fleet=fleet), "Share retained", "fleet", "sex")


def _molting(run: FinishedRun) -> Traces:
    yield from _curves(run, run.outputs.molting, "Probability of molting", "sex")
    yield from _curves(run, run.outputs.maturing, "Probability of maturing", "sex")


def mean_increments(run: FinishedRun) -> Traces:
    """Of crab that molt, from each sex's and period's growth matrix."""
    every = np.array(run.outputs.sizes)
    for (sex, period), rows in run.outputs.growth.groups("sex", "period").items():
        sizes, panel = sizes_of(run, sex), Panel(sex, "Size before the molt (mm)", "Increment (mm)")
        matrix = rows["value"].reshape(len(every), -1)[: len(sizes)]
        increments = matrix @ every / matrix.sum(axis=1) - sizes
        yield panel, Trace(run.name, sizes, increments, f"period {period}")


def _mortality(run: FinishedRun) -> Traces:
    groups = run.outputs.natural_mortality.groups("sex", "maturity")
    has_stages = len({maturity for _, maturity in groups}) > 1
    for (sex, maturity), rows in groups.items():
        years, sizes, values = _by_year_and_size(run, rows)
        panel = Panel(title(sex, maturity if has_stages else ""), YEAR, "M (per year)")
        for name, curve in _distinct(sizes.tolist(), values.T):
            yield panel, Trace(run.name, years, curve, f"{name} mm")


def gathered(runs: list[FinishedRun], traces: Callable[[FinishedRun], Traces]) -> Panels:
    panels: Panels = defaultdict(list)
    for run in runs:
        for panel, trace in traces(run):
            panels[panel].append(trace)
    return panels


def biology_items(runs: list[FinishedRun]) -> list[Item]:
    periods = "A curve for each set of years that differs."
    growth = (
        "The mean increment of crab that molt, from the growth matrix. It falls to 0 at the "
        "largest class, which crab cannot leave."
    )
    figures = [
        ("selectivity", "Selectivity", periods, _selectivity),
        ("retention", "Retention", periods, _retention),
        ("growth", "Growth", growth, mean_increments),
        ("molting", "Molting", periods, _molting),
        ("natural_mortality", "Natural mortality", "A line for sizes that differ.", _mortality),
    ]
    names = [run.name for run in runs]
    return [
        figure
        for name, heading, caption, traces in figures
        for figure in plot(name, heading, caption, gathered(runs, traces), names)
    ]

"""Tables with a column for each of several runs."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from gmacspy.formats.results import Outputs
from gmacspy.management.derived import Quantity
from gmacspy.results.results import quantities_in
from gmacspy.runs.finding import own_results
from gmacspy.runs.quantities import (
    MISSING,
    QUANTITIES,
    WEIGHTS,
    in_order,
    stated_advice,
    terminal_mmb,
)
from gmacspy.tables.table import Cells as Cells

Runs = Mapping[str, Outputs]
_SERIES = {
    "Catches": ("Catch_data", "catches"),
    "Index": ("Index_data", "indices"),
    "Size_composition": ("Size_data", "compositions"),
}


def quantities(outputs: Outputs) -> dict[str, Quantity]:
    """Those of `QUANTITIES` that a run's files hold, without opening its inputs."""
    stored = own_results(outputs.path)
    advice = quantities_in(stored.summary) if stored else stated_advice(outputs, None)
    return in_order(advice | {"terminal_mmb": terminal_mmb(outputs)})


def with_errors(heading: str, runs: Mapping[str, Mapping[str, Quantity]]) -> Cells:
    """A row for each name that any run has, and for each run a value and a standard error."""
    names = dict.fromkeys(name for each in runs.values() for name in each)
    return Cells(
        [heading, *(label for run in runs for label in (run, f"{run} SE"))],
        [[n, *(x for each in runs.values() for x in each.get(n, MISSING))] for n in names],
    )


def management_table(runs: Runs, advice: Mapping[str, dict[str, Quantity]] | None = None) -> Cells:
    """Each run's advice, in its own unit: from `advice` by run if given, else from its files."""

    def labelled(run: str, outputs: Outputs) -> dict[str, Quantity]:
        unit = f" ({outputs.weight_unit})"
        own = advice[run] if advice else quantities(outputs)
        by_label = {QUANTITIES[n] + unit * (n in WEIGHTS): own[n] for n in QUANTITIES if n in own}
        points = outputs.reference_points
        for name, fleet, *pair in points.rows(*points.columns) if len(points) else ():
            if fleet and pair[0] > 0:
                label = f"OFL, {fleet}{unit}" if name == "ofl" else f"{name.upper()}, {fleet}"
                by_label[label] = Quantity(*pair)
        return by_label

    return with_errors("Quantity", {run: labelled(run, outputs) for run, outputs in runs.items()})


def parameter_table(runs: Runs, *, deviations: bool = False) -> Cells:
    """The parameters that any run estimates or that differ; the yearly deviations only if asked."""
    listed: dict[str, dict[str, Quantity]] = {run: {} for run in runs}
    free = set()
    for run, outputs in runs.items():
        rows = outputs.parameters.rows("phase", "value", "standard_error")
        names = _numbered(outputs.parameters["name"].tolist())
        for name, (phase, *pair) in zip(names, rows, strict=True):
            listed[run][name] = Quantity(*pair)
            free |= {name} if phase > 0 else set()
    sheet = with_errors("Parameter", listed)
    kept = [
        row
        for row in sheet.rows
        if row[0] in free or len({x for x in row[1::2] if not math.isnan(x)}) > 1
        if deviations or not is_deviation(row[0])
    ]
    return Cells(sheet.columns, kept)


def is_deviation(name: str) -> bool:
    """Whether a parameter is one of a yearly series in F, recruitment or its sex ratio."""
    return name.lower().startswith(("log_fdev", "log_fdov", "rec_dev", "logit_rec_prop"))


def likelihood_table(runs: Runs) -> Cells:
    """The likelihoods after emphasis. Each component is followed by its data series, indented.

    A marginal fit's total has a row of its own, as it can't be compared with a penalised fit's.
    """
    by_run = {run: _likelihoods(outputs) for run, outputs in runs.items()}
    keys = dict.fromkeys(key for each in by_run.values() for key in each)
    order = list(dict.fromkeys(component for component, _ in keys))
    if any(outputs.random_effects for outputs in runs.values()):
        order.sort(key=lambda component: component == "Total")
    rows = [
        [key[1], *(each.get(key, math.nan) for each in by_run.values())]
        for key in sorted(keys, key=lambda key: order.index(key[0]))
    ]
    counts = [int((outputs.parameters["phase"] > 0).sum()) for outputs in runs.values()]
    return Cells(["Component", *runs], [*rows, ["Estimated parameters", *counts]])


def told_apart(series: Sequence[tuple[str, np.ndarray]]) -> list[str]:
    """A distinct name for each series, from its title and, where titles repeat, its first year.

    The series' own numbers would pair the wrong ones once a run has dropped a series.
    """
    totals = Counter(title for title, _ in series)
    return _numbered([f"{t}, from {years.min()}" if totals[t] > 1 else t for t, years in series])


def _numbered(names: list[str]) -> list[str]:
    """A name that comes again gets a number."""
    seen, numbered = Counter[str](), []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered


def _likelihoods(outputs: Outputs) -> dict[tuple[str, str], float]:
    likelihoods = {
        (n, n.replace("_", " ")): v for n, v in outputs.likelihoods.rows("component", "value")
    }
    if outputs.random_effects:
        likelihoods["Total", "Total, marginal"] = likelihoods.pop(("Total", "Total"))
    for block, (component, table) in _SERIES.items():
        by_series = outputs.series_likelihoods.where(component=block)
        values, labelled = [], []
        for series, value in by_series.rows("series", "value"):
            if len(rows := getattr(outputs, table).where(series=series)):
                kinds = (" and ".join(dict.fromkeys(rows[n])) for n in ("fleet", "sex"))
                words = [*kinds, *(rows["type"][:1] if table != "indices" else ())]
                labelled.append((", ".join(w for w in words if w != "undetermined"), rows["year"]))
                values.append(value)
        for label, value in zip(told_apart(labelled), values, strict=True):
            likelihoods[component, f"  {label}"] = value
    return likelihoods

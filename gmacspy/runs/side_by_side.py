"""Tables with a column for each of several runs."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmacspy.formats.results import Outputs
from gmacspy.management.derived import Quantity
from gmacspy.runs.stored import open_stored
from gmacspy.tables.folder import checksum
from gmacspy.tables.table import csv_text

Runs = Mapping[str, Outputs]
MISSING = Quantity(math.nan, math.nan)
QUANTITIES = {
    "terminal_mmb": "MMB in the last year",
    "mmb": "Projected MMB",
    "b_msy": "B_MSY",
    "status": "MMB / B_MSY",
    "f_msy": "Directed F_MSY",
    "f_ofl": "Directed F_OFL",
    "ofl": "OFL",
    "retained_ofl": "Retained OFL",
    "abc": "ABC by the buffer",
    "abc_p_star": "ABC by P*",
}
WEIGHTS = frozenset(QUANTITIES) - {"status", "f_msy", "f_ofl"}
_SERIES = {
    "Catches": ("Catch_data", "catches"),
    "Index": ("Index_data", "indices"),
    "Size_composition": ("Size_data", "compositions"),
}


@dataclass(frozen=True)
class Cells:
    """Cells are text, numbers, or NaN for none."""

    columns: list[str]
    rows: list[list[Any]]

    def csv(self) -> str:
        return csv_text(self.columns, self.rows)


def own_summary(outputs: Outputs) -> dict[str, Any]:
    """The `summary.yaml` that was written with these very files; empty for ADMB's."""
    stored = open_stored(outputs.path)
    listed = stored.summary["files"] if stored else {}
    is_same = all(listed.get(f.name) == checksum(f.read_bytes()) for f in outputs.files)
    return stored.summary if stored and is_same else {}


def quantities(outputs: Outputs) -> dict[str, Quantity]:
    """Those of `QUANTITIES` that the run's files hold. ADMB's have no ABC and no directed F."""
    found = {}
    if len(outputs.series):
        *_, (mmb, cv) = outputs.series.where(name="ssb").rows("value", "log_standard_error")
        found["terminal_mmb"] = Quantity(mmb, mmb * cv)
    if stated := own_summary(outputs).get("management"):
        for name, pair in stated.items():
            both = pair["value"], pair["standard_error"]
            found[name] = Quantity(*(math.nan if each is None else each for each in both))
    elif len(points := outputs.reference_points):
        for name, *pair in points.where(fleet="").rows("name", "value", "standard_error"):
            found[name] = Quantity(*pair)
        if math.isnan(found["ofl"].value):  # without a Hessian there are only the fleets' parts
            found["ofl"] = Quantity(float(points.where(name="ofl")["value"][1:].sum()), math.nan)
        mmb = found["status"].value * found["b_msy"].value
        found["mmb"] = Quantity(mmb, _projected_error(outputs, mmb))
        for (retained,) in outputs.forecast.where(name="retained_ofl").rows("value"):
            found["retained_ofl"] = Quantity(retained, math.nan)
    return {name: found[name] for name in QUANTITIES if math.isfinite(found.get(name, MISSING)[0])}


def _projected_error(outputs: Outputs, mmb: float) -> float:
    listing = outputs.std_file
    rows = listing.rows("admb_name", "value", "standard_error") if len(listing) else ()
    matches = (
        error
        for name, value, error in rows
        if name == "sd_last_ssb" and math.isclose(value, mmb, rel_tol=1e-3)
    )
    return next(matches, math.nan)


def with_errors(heading: str, runs: Mapping[str, Mapping[str, Quantity]]) -> Cells:
    """A row for each name that any run has, and for each run a value and a standard error."""
    names = dict.fromkeys(name for each in runs.values() for name in each)
    return Cells(
        [heading, *(label for run in runs for label in (run, f"{run} SE"))],
        [[n, *(x for each in runs.values() for x in each.get(n, MISSING))] for n in names],
    )


def management_table(runs: Runs, advice: Mapping[str, dict[str, Quantity]] | None = None) -> Cells:
    """Weights are in each run's own unit. `advice`, by run, stands in for `quantities`."""

    def labelled(run: str, outputs: Outputs) -> dict[str, Quantity]:
        unit = f" ({outputs.weight_unit})"
        own = advice[run] if advice else quantities(outputs)
        found = {QUANTITIES[n] + unit * (n in WEIGHTS): own[n] for n in QUANTITIES if n in own}
        points = outputs.reference_points
        for name, fleet, *pair in points.rows(*points.columns) if len(points) else ():
            if fleet and pair[0] > 0:
                label = f"OFL, {fleet}{unit}" if name == "ofl" else f"{name.upper()}, {fleet}"
                found[label] = Quantity(*pair)
        return found

    return with_errors("Quantity", {run: labelled(run, outputs) for run, outputs in runs.items()})


def parameter_table(runs: Runs, *, deviations: bool = False) -> Cells:
    """Those that any run estimates or that differ between runs; yearly deviations if asked."""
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
    """After emphasis. Each component is followed by its data series, whose names are indented."""
    found = {run: _likelihoods(outputs) for run, outputs in runs.items()}
    keys = dict.fromkeys(key for each in found.values() for key in each)
    order = list(dict.fromkeys(component for component, _ in keys))
    rows = [
        [key[1], *(each.get(key, math.nan) for each in found.values())]
        for key in sorted(keys, key=lambda key: order.index(key[0]))
    ]
    counts = [int((outputs.parameters["phase"] > 0).sum()) for outputs in runs.values()]
    return Cells(["Component", *runs], [*rows, ["Estimated parameters", *counts]])


def told_apart(series: Sequence[tuple[str, np.ndarray]]) -> list[str]:
    """From titles and years. A number would pair the wrong series once a run has dropped one."""
    totals = Counter(title for title, _ in series)
    return _numbered([f"{t}, from {years.min()}" if totals[t] > 1 else t for t, years in series])


def _numbered(names: list[str]) -> list[str]:
    """A name that comes again gets a number."""
    seen, found = Counter[str](), []
    for name in names:
        seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return found


def _likelihoods(outputs: Outputs) -> dict[tuple[str, str], float]:
    found = {(n, n.replace("_", " ")): v for n, v in outputs.likelihoods.rows("component", "value")}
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
            found[component, f"  {label}"] = value
    return found

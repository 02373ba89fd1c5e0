"""What `gmacspy retro` writes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from gmacspy.analyses.batch import Outcome
from gmacspy.analyses.retro import mohns_rho, series_record, terminal_change
from gmacspy.output.figures import by_year, colours, literal, new_figure, png
from gmacspy.output.summary import plain
from gmacspy.results.folder import SUMMARY, ResultsFolder
from gmacspy.results.results import Results
from gmacspy.results.table import csv_of_records
from gmacspy.spec.settings import Settings
from gmacspy.workflows import Product

NAMES = ("retro.csv", "peels.csv", "retro.png")
_SERIES = {"mmb": "mmb_by_year", "recruitment": "recruits"}


def place_peels(folder: ResultsFolder, outcomes: Mapping[str, Outcome]) -> None:
    """Set aside the results in every `peel_N/`, then write those of these outcomes."""
    for path in folder.path.glob("peel_*"):
        folder.inner(path.name).retire()
    for name, outcome in outcomes.items():
        place_results(folder.inner(name), outcome)


def place_results(folder: ResultsFolder, outcome: Outcome) -> None:
    """Write the results folder that the outcome carries, if it has one."""
    if files := dict(outcome.files):
        summary = yaml.safe_load(files.pop(SUMMARY))
        folder.write(files, summary)


def retro_product(base: Results, outcomes: Mapping[str, Outcome]) -> Product:
    """Peel 0 is the base fit. Mohn's rho is over the peels whose fits did not fail."""
    full = series_record(base)
    numbered = dict(enumerate([Outcome(full), *outcomes.values()]))
    good = {peel: each.record for peel, each in numbered.items() if not each.failure}
    rho = {
        name: mohns_rho(full[key], (record[key] for peel, record in good.items() if peel))
        for name, key in _SERIES.items()
    }
    peels = [_peel_row(peel, outcome, full) for peel, outcome in numbered.items()]
    columns = "years", "mmb_by_year", "mmb_standard_errors", "recruits"
    rows = [
        {"peel": peel, "year": year, "mmb": mmb, "mmb_standard_error": error, "recruits": recruits}
        for peel, record in good.items()
        for year, mmb, error, recruits in zip(*(record[name] for name in columns), strict=True)
    ]
    files: dict[str, str | bytes] = {
        "retro.csv": csv_of_records(rows),
        "peels.csv": csv_of_records(peels),
        "retro.png": _figure(base.case.settings, good, rho),
    }
    summary = {"mohns_rho": {name: plain(value) for name, value in rho.items()}, "peels": peels}
    problems = [f"Peel {row['peel']}: {row['reason']}" for row in peels if row["reason"]]
    return Product(files, summary, problems)


def _peel_row(peel: int, outcome: Outcome, full: dict[str, Any]) -> dict[str, Any]:
    record = outcome.record
    return {
        "peel": peel,
        "last_year": full["years"][-1] - peel,
        "objective": record.get("objective"),
        "largest_gradient": record.get("largest_gradient"),
        "terminal_mmb": record["mmb_by_year"][-1] if record else None,
        **{
            f"{name}_change": terminal_change(full[key], record[key]) if record else None
            for name, key in _SERIES.items()
        },
        "b_msy": record.get("b_msy"),
        "ofl": record.get("ofl"),
        "reason": outcome.failure,
    }


def _figure(settings: Settings, records: dict[int, dict[str, Any]], rho: dict[str, float]) -> bytes:
    figure, panels = new_figure(2, 2, sharex="col", width_ratios=[3, 2])
    labels = (
        f"MMB ({literal(settings.weight_unit)})",
        f"Recruits ({literal(settings.numbers_unit)})",
    )
    shades, full = colours(len(records), ordered=True), records[0]
    recent = max(records) + 6
    for row, ((name, key), label) in enumerate(zip(_SERIES.items(), labels, strict=True)):
        level, change = panels[2 * row : 2 * row + 2]
        for record, shade in zip(records.values(), shades, strict=True):
            years, values = record["years"], np.array(record[key])
            style: dict[str, Any] = {
                "color": shade,
                "marker": "o",
                "markevery": [-1],
                "markersize": 4,
            }
            level.plot(years, values, label=str(years[-1]), **style)
            shown = slice(max(len(full["years"]) - recent, 0), None)
            percent = 100.0 * (values / full[key][: len(values)] - 1.0)
            change.plot(years[shown], percent[shown], **style)
        by_year(level, label)
        change.set(xlabel="Year", ylabel="Change from the base fit (%)")
        change.set_title(f"Mohn's rho {rho[name]:.3f}", loc="left")
        change.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.legend(
        *panels[0].get_legend_handles_labels(), title="Last year", loc="outside right center"
    )
    figure.suptitle(f"{literal(settings.stock)}: retrospective fits")
    return png(figure)

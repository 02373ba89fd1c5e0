"""Abundance, numbers at size, and recruitment's deviations."""

import re

import numpy as np

from gmacspy.advice.basis import doubts_about_legal
from gmacspy.advice.safe.estimates import population_rows
from gmacspy.advice.safe.printed import population_tables
from gmacspy.advice.status import Assessment
from gmacspy.report.biology import Traces, gathered, sizes_of
from gmacspy.report.specifications import page_table
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.yearly import RATES
from gmacspy.tables.page import Item
from gmacspy.tables.panels import (
    SIZE,
    YEAR,
    Grid,
    Panel,
    Panels,
    Trace,
    heat_maps,
    lognormal_interval,
    plot,
)
from gmacspy.tables.table import Table

_ABUNDANCES = {
    "mature_males": "Mature males",
    "legal_males": "Legal males",
    "mature_females": "Mature females",
    "harvest_rate": "Harvest rate",
    "legal_exploitation_rate": "Retained crab / legal males",
}


def abundance_items(runs: list[FinishedRun], legal_size: float | None) -> list[Item]:
    """The figure of abundance, and each run's tables of the stock by year, as `safe` has them."""
    panels: Panels = {}
    tables: list[Item] = []
    doubts: list[str] = []
    for number, run in enumerate(runs, 1):
        rows = population_rows(Assessment([run], run.outputs.weight_unit), legal_size)
        for name, heading in _ABUNDANCES.items():
            if own := Table(row for row in rows if row["quantity"] == name):
                label = "Share" if name in RATES else f"Crab ({own['unit'][0]})"
                cv = np.where(own["standard_error"] == 0, 0.0, own["cv"])
                interval = lognormal_interval(own["value"], cv)
                trace = Trace(run.name, own["year"], own["value"], interval=interval)
                panels.setdefault(Panel(heading, YEAR, label), []).append(trace)
        ending = f"_{number}" if len(runs) > 1 else ""
        named = ("abundance", "Abundance and recruits by year"), ("biomass", "Biomass by year")
        for (name, heading), table in zip(named, population_tables(run.name, rows), strict=False):
            own_heading = f"{heading}: {run.name}" if ending else heading
            tables.append(page_table(name + ending, table, own_heading, is_folded=True))
        if run.case:
            doubts += doubts_about_legal(run.case, legal_size, "--legal-size to `gmacspy safe`")
    legal = "the control file's" if legal_size is None else f"those from {legal_size:g} mm"
    caption = (
        f"At the start of the year, with 95% lognormal bands. Legal males are {legal}. The harvest "
        "rate is the directed fleets' retained and dead discarded crab over all crab."
    )
    caption = " ".join([caption, *dict.fromkeys(doubts)])
    names = [run.name for run in runs]
    return [*plot("abundance", "Mature and legal abundance", caption, panels, names), *tables]


def numbers_at_size(runs: list[FinishedRun]) -> list[Item]:
    grids = []
    for run in runs:
        table = run.outputs.numbers
        for sex in ("male", "female") if len(table) else ():
            if (rows := table.where(group=f"{sex}s"))["value"].any():
                years, sizes = rows.where(size_class=1)["year"], sizes_of(run, sex)
                numbers = rows["value"].reshape(len(years), -1)[:, : len(sizes)]
                panel = Panel(f"{sex}s ({run.units.numbers_label})", YEAR, SIZE)
                grids.append(Grid(run.name, panel, years, sizes, numbers))
    caption = "In the season that the data file names. The shades are on a square-root scale."
    return [*heat_maps("numbers_at_size", "Numbers at size", caption, grids, "Crab")]


def _deviations(run: FinishedRun) -> Traces:
    rows = [
        (int(match[1]), value, error)
        for name, value, error, phase in run.outputs.parameters.rows(
            "name", "value", "standard_error", "phase"
        )
        if phase > 0 and (match := re.fullmatch(r"Rec_dev_est_(\d{4})", name))
    ]
    if not rows:
        return
    years, values, errors = map(np.array, zip(*rows, strict=True))
    interval = values - 1.96 * errors, values + 1.96 * errors
    panel = Panel("Deviations", YEAR, "Log deviation")
    yield panel, Trace(run.name, years, values, "", "points", interval)
    if np.isfinite(errors).any():
        yield (
            Panel("Their errors", YEAR, "Standard error"),
            Trace(run.name, years, errors, "", "path"),
        )


def recruitment_deviations(runs: list[FinishedRun]) -> list[Item]:
    caption = (
        "Bars are 95% intervals. Errors that rise in the last years show recruits that the data "
        "have yet to see, which are best left out of the reference years."
    )
    panels, names = gathered(runs, _deviations), [run.name for run in runs]
    heading = "Recruitment deviations"
    return [*plot("recruitment_deviations", heading, caption, panels, names, floor="centre")]

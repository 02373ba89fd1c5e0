"""What `check` prints of a case: its dimensions, its data and its parameters."""

from collections import Counter, defaultdict

from rich.console import Console
from rich.table import Table

from gmacspy.cli.display import new_table
from gmacspy.formats.cursor import describe
from gmacspy.formats.limits import observations
from gmacspy.model.parameters.table import Kind, Parameters
from gmacspy.spec.case import Case
from gmacspy.spec.data import Catch, Composition
from gmacspy.years import year_ranges

_KINDS = {
    Kind.GEAR: "selectivity and retention",
    Kind.DISPERSION: "effective sample size",
    Kind.WALK: "random walk",
}


def show_case(console: Console, case: Case) -> None:
    dimensions = case.data.dimensions
    breaks = dimensions.size_breaks
    peel = f", less a peel of {case.settings.peel}" if case.settings.peel else ""
    console.print(f"\n{case.settings.stock}", style="bold")
    for label, value in {
        "Years": f"{dimensions.first_year}-{dimensions.last_year}{peel}",
        "Seasons": dimensions.seasons,
        "Fleets": f"{len(dimensions.fleets)} ({', '.join(dimensions.fleets)})",
        "Sexes": dimensions.sexes,
        "Shell conditions": dimensions.shells,
        "Maturity states": dimensions.maturities,
        "Size classes": f"{dimensions.classes} ({breaks[0]:g} to {breaks[-1]:g})",
    }.items():
        console.print(f"{label:18}{value}")
    console.print()
    console.print(_data_table(case))


def _data_table(case: Case) -> Table:
    data = case.data
    years: dict[tuple[int, str], list[int]] = defaultdict(list)
    for name, row in observations(data):
        kind = [describe(row.type)] if isinstance(row, Catch | Composition) else []
        sex = [describe(row.sex)] if row.sex and data.dimensions.sexes > 1 else []
        years[row.fleet, ", ".join([name, *kind, *sex])].append(row.year)
    for tag in data.tags:
        years[tag.fleet, "tag recaptures"].append(tag.year)
    for point in data.ogives.points if data.ogives else ():
        years[point.fleet, "maturity ogives"].append(point.year)
    table = new_table("Data", "Fleet and series", "Rows", "Years")
    table.columns[2].justify = "left"
    for number, fleet in enumerate(data.dimensions.fleets, 1):
        table.add_row(fleet)
        for (own, name), held in years.items():
            if own == number:
                table.add_row(f"  {name}", str(len(held)), year_ranges(held))
    if data.increments:
        table.add_row("Molt increments", str(len(data.increments)))
    for each in data.covariates:
        held = list(range(each.first_year, each.first_year + len(each.values)))
        table.add_row(f"Covariate {each.name}", str(len(held)), year_ranges(held))
    return table


def show_parameters(console: Console, parameters: Parameters) -> None:
    by_phase: dict[int, Counter[str]] = defaultdict(Counter)
    for entry in parameters.entries:
        words = (w if w in ("F", "CV") else w.lower() for w in entry.kind.name.split("_"))
        kind = _KINDS.get(entry.kind) or " ".join(words)
        by_phase[max(entry.phase, 0)][kind] += 1
    title = f"Parameters: {parameters.estimated.sum()} estimated"
    table = new_table(title, "Phase", "Count", "Of which")
    table.columns[2].justify = "left"
    for phase, kinds in sorted(by_phase.items(), key=lambda pair: (not pair[0], pair[0])):
        listed = ", ".join(f"{kind} {count}" for kind, count in kinds.items())
        table.add_row(str(phase or "fixed"), str(kinds.total()), listed)
    console.print(table)

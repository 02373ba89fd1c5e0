"""What `check` prints of a case: its dimensions, its data and its parameters."""

from collections import Counter, defaultdict

from gmacspy.cli.terminal import Cell, say, table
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


def show_case(case: Case) -> None:
    dimensions = case.data.dimensions
    breaks = dimensions.size_breaks
    peel = f", less a peel of {case.settings.peel}" if case.settings.peel else ""
    say(f"\n{case.settings.stock}", style="bold")
    for label, value in {
        "Years": f"{dimensions.first_year}-{dimensions.last_year}{peel}",
        "Seasons": dimensions.seasons,
        "Fleets": f"{len(dimensions.fleets)} ({', '.join(dimensions.fleets)})",
        "Sexes": dimensions.sexes,
        "Shell conditions": dimensions.shells,
        "Maturity states": dimensions.maturities,
        "Size classes": f"{dimensions.classes} ({breaks[0]:g} to {breaks[-1]:g})",
    }.items():
        say(f"{label:18}{value}")
    table("Data", ("Fleet and series", "Rows", "Years"), _data_rows(case))


def _data_rows(case: Case) -> list[tuple[Cell, ...]]:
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
    rows: list[tuple[Cell, ...]] = []
    for number, fleet in enumerate(data.dimensions.fleets, 1):
        rows.append((fleet,))
        for (own, name), held in years.items():
            if own == number:
                rows.append((f"  {name}", len(held), year_ranges(held)))
    if data.increments:
        rows.append(("Molt increments", len(data.increments)))
    for each in data.covariates:
        held = list(range(each.first_year, each.first_year + len(each.values)))
        rows.append((f"Covariate {each.name}", len(held), year_ranges(held)))
    return rows


def show_parameters(parameters: Parameters) -> None:
    by_phase: dict[int, Counter[str]] = defaultdict(Counter)
    for entry in parameters.entries:
        words = (w if w in ("F", "CV") else w.lower() for w in entry.kind.name.split("_"))
        kind = _KINDS.get(entry.kind) or " ".join(words)
        by_phase[max(entry.phase, 0)][kind] += 1
    title = f"Parameters: {parameters.estimated.sum()} estimated"
    rows = []
    for phase, kinds in sorted(by_phase.items(), key=lambda pair: (not pair[0], pair[0])):
        listed = ", ".join(f"{kind} {count}" for kind, count in kinds.items())
        rows.append((str(phase or "fixed"), str(kinds.total()), listed))
    table(title, ("Phase", "Count", "Of which"), rows)

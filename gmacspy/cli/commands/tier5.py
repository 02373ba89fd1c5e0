"""`gmacspy tier5`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli import advising, tiers
from gmacspy.cli.options import PATH, folder_options


@click.command("tier5")
@click.argument("catches", type=PATH)
@tiers.reference_years_option("The years to average", "all")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="NAME",
    help="The column of catch; repeat it to add several sources up. [default: catch]",
)
@click.option(
    "--source-years",
    type=(str, int, int),
    multiple=True,
    metavar="NAME FIRST LAST",
    help="Average this source of catch over years of its own; may be repeated.",
)
@click.option(
    "--discard-ratio",
    type=float,
    metavar="RATIO",
    help="Add this much dead discard for each unit of retained catch.",
)
@click.option(
    "--retained", metavar="NAME", help="The source that is retained catch. [default: retained]"
)
@tiers.sheet_option
@advising.buffer_option
@advising.weight_unit_option
@folder_options("tier5/ in a results folder, or results/tier5 by the file")
def command(
    catches: Path,
    source_years: tuple[tuple[str, int, int], ...],
    out: Path | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Tier 5 advice: the mean catch of named years as the OFL.

    CATCHES is a CSV file or workbook of year,catch, or a run, whose retained catch and dead
    discards are used. A table may have a column for each source of catch, or a row for each.
    """
    from gmacspy.advice.tier5 import NAMES, tier5
    from gmacspy.cli.display import figure, new_console, new_table

    periods: dict[str, list[tuple[int, int]]] = {}
    for source, first, last in source_years:
        periods.setdefault(source, []).append((first, last))
    advice = tier5(catches, source_years=periods, **options)

    console = new_console()
    for sentence in advice.summary["columns"]:
        console.print(sentence)
    table = new_table("Catch", "Source", "Years", "Mean")
    for row in advice.tables["sources"].rows:
        table.add_row(row["source"], row["years"], figure(row["mean"]))
        if ratio := row["discard_ratio"]:
            table.add_row(f"dead discards, at {ratio:g}", "", figure(ratio * row["mean"]))
    console.print(table)
    console.print()
    tiers.show_advice(advice, "Tier 5 advice")
    out = out or advising.usual_folder(catches, "tier5")
    advising.finish(advice, out, NAMES, overwrite=overwrite)

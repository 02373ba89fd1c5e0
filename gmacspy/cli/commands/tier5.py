"""`gmacspy tier5`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli import advising
from gmacspy.cli.options import PATH, folder_options


@click.command("tier5")
@click.argument("catches", type=PATH)
@advising.reference_years_option("The years to average. [default: all]")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="NAME",
    help="The column of catch; repeat it to add several up. [default: catch]",
)
@advising.buffer_option
@advising.weight_unit_option
@folder_options("tier5/ in a results folder, or results/tier5 by the file")
def command(catches: Path, out: Path | None, overwrite: bool, **options: Any) -> None:
    """Tier 5 advice: the mean catch of named years as the OFL.

    CATCHES is a CSV file of year,catch, or a results folder, whose retained catch and dead
    discards are used.
    """
    from gmacspy.advice.tier5 import NAMES, tier5

    found = tier5(catches, **options)
    first, last = found.summary["reference_years"]
    advising.show_advice(found, f"Tier 5: {first} to {last}")
    advising.finish(
        found, out or advising.usual_folder(catches, "tier5"), NAMES, overwrite=overwrite
    )

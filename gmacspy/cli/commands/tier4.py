"""`gmacspy tier4`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli import advising
from gmacspy.cli.options import PATH, folder_options, p_star_option


@click.command("tier4", context_settings={"show_default": True})
@click.argument("survey", type=PATH)
@click.option("--m", type=float, required=True, metavar="M", help="Natural mortality, per year.")
@advising.reference_years_option("The years of B_MSY. [default: the first survey to the last]")
@click.option(
    "--index", metavar="N", help="Which index of a case: its number or fleet; 3,4 joins two."
)
@click.option("--fit", type=PATH, metavar="RESULTS", help="Set this run's advice side by side.")
@click.option(
    "--form",
    type=click.Choice(["linear", "baranov", "exponential"]),
    default="linear",
    help="The OFL is F B, B F / (F + M) (1 - exp(-F - M)), or B (1 - exp(-F)).",
)
@click.option("--flat", is_flag=True, help="Keep F at F_MSY, whatever the status.")
@click.option(
    "--time-to-fishery",
    default=0.0,
    metavar="YEARS",
    help="Take this much of a year's M off the last biomass first.",
)
@click.option("--gamma", default=1.0, help="F_MSY over M.")
@click.option("--alpha", default=0.1, help="The status at which the rule's slope would reach 0.")
@click.option("--beta", default=0.25, help="The status at which directed fishing stops.")
@advising.buffer_option
@p_star_option
@advising.weight_unit_option
@folder_options("tier4/ in the fit's folder, or results/tier4 by SURVEY")
def command(survey: Path, out: Path | None, overwrite: bool, **options: Any) -> None:
    """Tier 4 advice from a survey smoothed by a random walk.

    SURVEY is a CSV file of year,biomass,cv, an re.dat, a case, or a results folder. A year may be
    missing. A biomass of 0 counts as a missing year, with a warning.
    """
    from gmacspy.advice.tier4 import NAMES, tier4

    found = tier4(survey, **options)
    summary = found.summary
    first, last = summary["reference_years"]
    click.echo(
        f"Smoothed {summary['survey']}, with a sigma of {summary['sigma']:.4g}. "
        f"B_MSY is the mean from {first} to {last}.\n"
    )
    advising.show_advice(found, f"Tier 4{summary['level']} advice for {summary['year']}")
    out = out or advising.usual_folder(options["fit"] or survey, "tier4")
    advising.finish(found, out, NAMES, overwrite=overwrite)

"""`gmacspy tier4`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli import advising, tiers
from gmacspy.cli.options import PATH, folder_options, p_star_option


@click.command("tier4", context_settings={"show_default": True})
@click.argument("survey", type=PATH)
@click.option("--m", type=float, required=True, metavar="M", help="Natural mortality, per year.")
@tiers.reference_years_option("The years of B_MSY", "the first survey to the last")
@click.option(
    "--index",
    multiple=True,
    metavar="N",
    help="Which index of a case: its number or fleet; 3,4 joins two.",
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
    help="From the survey to the fishery; M for that long is taken off the biomass.",
)
@click.option(
    "--catch",
    type=PATH,
    metavar="TABLE",
    help="Dead catch by year. With it, the biomass and B_MSY are taken at mating.",
)
@click.option(
    "--time-to-mating", type=float, metavar="YEARS", help="From the fishery to mating, for --catch."
)
@click.option(
    "--catch-column",
    "catch_columns",
    multiple=True,
    metavar="NAME",
    help="The column of catch; repeat it to add several up.",
)
@click.option(
    "--male-share",
    "male_shares",
    type=(str, float),
    multiple=True,
    metavar="SOURCE SHARE",
    help="The share of a source's catch that is mature males, if not 1; may be repeated.",
)
@click.option(
    "--sigma-prior",
    type=(float, float),
    metavar="MEAN SD",
    help="A normal prior on log sigma, such as -2.3 1, which keeps sigma from going to 0.",
)
@click.option("--column", metavar="NAME", help="The survey's column of biomass.")
@click.option("--cv-column", metavar="NAME", help="The survey's column of CVs.")
@click.option(
    "--stratum-column", metavar="NAME", help="Its column of strata, each smoothed and then added."
)
@tiers.sheet_option
@click.option("--gamma", default=1.0, help="F_MSY over M.")
@click.option("--alpha", default=0.1, help="The status at which the rule's slope would reach 0.")
@click.option("--beta", default=0.25, help="The status at which directed fishing stops.")
@advising.buffer_option
@p_star_option
@advising.weight_unit_option
@folder_options("tier4/ in the fit's folder, or results/tier4 by SURVEY")
def command(
    survey: Path,
    male_shares: tuple[tuple[str, float], ...],
    out: Path | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Tier 4 advice from a survey smoothed by a random walk.

    SURVEY is a CSV file or workbook of year,biomass,cv, an re.dat, a case, or a run. A year may be
    missing. A biomass of 0 counts as a missing year, with a warning.
    """
    from gmacspy.advice.tier4 import NAMES, tier4
    from gmacspy.advice.tiers import Periods
    from gmacspy.cli.display import new_console

    if len(dict(male_shares)) < len(male_shares):
        raise click.BadParameter("a source is given twice", param_hint="--male-share")
    advice = tier4(survey, male_shares=dict(male_shares), **options)

    summary, console = advice.summary, new_console()
    for sentence in summary["columns"]:
        console.print(sentence)
    sigmas = [f"{each['sigma']:.4g} in {name}" for name, each in summary["strata"].items()]
    sigma = ", ".join(sigmas) or f"{summary['sigma']:.4g}"
    console.print(f"Smoothed {summary['survey']}, with a sigma of {sigma}.")
    when = "" if summary["time_to_mating"] is None else " at mating"
    console.print(f"B_MSY is the mean{when} of {Periods(summary['reference_periods'])}.\n")
    tiers.show_advice(advice, f"Tier 4{summary['level']} advice for {summary['year']}")
    out = out or advising.usual_folder(options["fit"] or survey, "tier4")
    advising.finish(advice, out, NAMES, overwrite=overwrite)

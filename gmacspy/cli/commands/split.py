"""`gmacspy split`"""

from typing import Any

import click

from gmacspy.cli.advising import weight_unit_option
from gmacspy.cli.options import analysis_options


@click.command("split")
@analysis_options
@click.option(
    "--winter-share",
    type=click.FloatRange(0, 1),
    required=True,
    metavar="P",
    help="The winter fishery's share of the retained catch, from 0 to 1.",
)
@click.option(
    "--winter",
    multiple=True,
    metavar="FLEET",
    help="A fleet of the winter fishery; may be repeated. [default: those that fish first]",
)
@weight_unit_option
def command(winter_share: float, winter: tuple[str, ...], **options: Any) -> None:
    """Split the OFL of CASE between a winter and a summer fishery.

    CASE is as for fit, or a results folder. It needs two directed fleets or more.
    """
    import math

    from gmacspy.analyses.split import NAMES, split
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table
    from gmacspy.management.reference_points import ReferencePoints
    from gmacspy.management.split import winter_fleets

    if math.isnan(winter_share):
        raise click.BadParameter("it must be from 0 to 1", param_hint="--winter-share")
    job = AnalysisJob("split", NAMES, **options)
    winter_fleets(ReferencePoints(job.runner.model), winter)  # refuses before any fit
    analysis = split(job.base, winter_share=winter_share, winter=winter, **job.asked)

    case, console, summary = job.case, job.console, analysis.summary
    unit = options["weight_unit"] or case.settings.weight_unit
    formula = summary["retained_ofl_by_formula"]
    title = f"OFL for {case.end_year + 1} ({unit}), at a winter share of {winter_share:g}"
    table = new_table(title, "Fishery", "F_OFL", "Retained OFL", "OFL", "SE of OFL", "ABC")
    weights = "retained_ofl", "ofl", "ofl_standard_error", "abc"
    for fishery, total in summary["fisheries"].items():
        if own := [row for row in summary["fleets"] if row["fishery"] == fishery]:
            for row in [total, *own]:
                label = f"  {row['fleet']}" if "fleet" in row else fishery.capitalize()
                table.add_row(label, *(figure(row[name]) for name in ("f_ofl", *weights)))
    table.add_row("All", "", *(figure(summary[name]) for name in weights))
    console.print()
    console.print(table)
    mmb, b_msy = figure(summary["mmb"]), figure(summary["b_msy"])
    console.print(f"\nMMB is {mmb} {unit}, and B_MSY {b_msy} {unit}.")
    if summary["is_closed"]:
        console.print("The control rule closes both fisheries.")
    elif unsplit := job.base.management.get("ofl"):
        console.print(f"The fit's own OFL, without the split, is {figure(unsplit.value)} {unit}.")
    if formula is not None and not summary["is_closed"]:
        console.print(
            "The Norton Sound formula, in which both fisheries take the same legal crab, gives a "
            f"retained OFL of {figure(formula)} {unit}, with {figure(winter_share * formula)} "
            "in winter."
        )
    job.finish(analysis)

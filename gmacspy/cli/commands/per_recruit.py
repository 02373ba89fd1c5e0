"""`gmacspy per-recruit`"""

from typing import Any

import click

from gmacspy.cli.advising import weight_unit_option
from gmacspy.cli.options import analysis_options


@click.command("per-recruit")
@analysis_options
@click.option(
    "--percent",
    type=click.FloatRange(1, 99.9),
    multiple=True,
    default=(35, 40),
    show_default=True,
    metavar="X",
    help="Find the F that leaves X% of unfished spawning biomass; may be repeated.",
)
@click.option(
    "--size",
    type=click.FloatRange(0),
    metavar="MM",
    help="Follow the biomass of males from this size. [default: of legal males]",
)
@click.option("--max-f", type=click.FloatRange(1e-3, 1e3), metavar="F", help="End the curves here.")
@weight_unit_option
def command(**options: Any) -> None:
    """Yield and biomass per recruit, with F0.1, Fmax and their OFLs.

    CASE is as for fit, or a results folder.
    """
    from gmacspy.analyses.per_recruit import NAMES, per_recruit
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table

    job = AnalysisJob("per-recruit", NAMES, **options)
    analysis = per_recruit(job.base, **job.asked)

    summary, unit = analysis.summary, options["weight_unit"] or job.case.settings.weight_unit
    title = f"Yield per recruit in {summary['per_recruit_unit']}; B_MSY and the OFL in {unit}"
    table = new_table(title, "Proxy", "F", "SPR %", "Yield", "B_MSY", "Status", "F_OFL", "OFL")
    columns = "f", "spr_percent", "yield_per_recruit", "b_msy", "status", "f_ofl", "ofl"
    for name, row in summary["reference_points"].items():
        label = "The fit's" if name == "F_MSY" else name
        table.add_row(label, *(figure(row.get(column)) for column in columns))
    job.console.print(table)
    job.finish(analysis)

"""`gmacspy project`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.analysis_options import analysis_options, seed_option
from gmacspy.cli.shared import PATH


@click.command("project")
@analysis_options
@click.option(
    "--draws",
    type=click.IntRange(0, 100_000),
    metavar="N",
    help="Draws of the parameters; 0 for the estimate alone.  [default: 1000, or those of MCMC]",
)
@click.option("--psv", type=PATH, metavar="FILE", help="Use the MCMC draws in this file.")
@seed_option
def command(draws: int | None, psv: Path | None, seed: int, **options: Any) -> None:
    """Project CASE as its .prj file asks.

    CASE is as for fit, or the results folder of fit or mcmc.
    """
    from gmacspy.analyses.project import NAMES, PSV, project
    from gmacspy.cli.analysis import AnalysisJob

    job = AnalysisJob("project", NAMES, **options)
    if not psv and draws != 0 and job.stored and job.stored.has(PSV):
        psv = job.stored.folder
    base = job.case if psv else job.base
    found = project(base, draws=draws, psv=psv, seed=seed, pin=job.pin, progress=job)
    if not found.problems:
        _show(job.console, job.case.settings.weight_unit, found.summary)
    job.finish(found)


def _show(console: Any, unit: str, summary: dict[str, Any]) -> None:
    from gmacspy.cli.display import figure, new_table

    title = f"Reference points over {summary['draws']} draws, in {unit}"
    table = new_table(title, "Quantity", "5%", "Median", "95%")
    labels = {"mmb": "MMB", "b_msy": "B_MSY", "f_msy": "F_MSY", "ofl": "OFL", "msy": "MSY"}
    for name, label in labels.items():
        if found := summary["reference_points"].get(name):
            values = (found[key] for key in ("q05", "median", "q95"))
            table.add_row(label, *map(figure, values))
    console.print(table)
    if not (rows := summary["last_projected_year"]):
        console.print(
            "The .prj file asks for no projection: its last year must be after the data's, with "
            "at least one strategy and one replicate."
        )
        return
    level = summary["strategies_are"].replace("values of ", "").replace("multiples of", "x")
    columns = level, "MMB", "5%", "95%", "Catch", "P(> B_MSY)", "P(< MSST)"
    table = new_table(f"\nIn {rows[0]['year']}: medians, in {unit}", *columns)
    for row in rows:
        keys = "mmb_median", "mmb_q05", "mmb_q95", "catch_median"
        sizes = (figure(round(row[key], 5)) for key in keys)
        chances = (f"{row[key]:.2f}" for key in ("p_above_b_msy", "p_below_msst"))
        table.add_row(f"{row['level']:g}", *sizes, *chances)
    console.print(table)

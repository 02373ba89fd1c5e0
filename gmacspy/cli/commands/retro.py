"""`gmacspy retro`"""

from typing import Any

import click

from gmacspy.cli.options import analysis_options, batch_options, count_option


@click.command("retro")
@analysis_options
@count_option("--peels", 1, None, 5, "The most years to peel.")
@click.option("--no-hessian", is_flag=True, help="Skip the peels' standard errors.")
@click.option("--hindcast", is_flag=True, help="Also score each index's predictions by MASE.")
@click.option(
    "--drop-last-survey",
    is_flag=True,
    help="Also leave out the survey at the start of the year after a peel's last.",
)
@batch_options
def command(no_hessian: bool, **options: Any) -> None:
    """Refit CASE without its last years, and give Mohn's rho.

    CASE is as for fit, or a results folder. Exits with 3 if a peel's fit fails.
    """
    from gmacspy.analyses.retro import NAMES, is_peel, peeled, retro
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table

    job = AnalysisJob("retro", NAMES, is_peel, **options)
    peeled(job.case, options["peels"])  # refuses too many, before any fit
    found = retro(job.base, hessian=not no_hessian, **job.asked, **job.batch)

    def shown(value: float | None, layout: str = "") -> str:
        return "-" if value is None else format(value, layout) if layout else figure(value)

    title = f"Retrospective fits, in {job.case.settings.weight_unit}"
    table = new_table(title, "Last year", "Objective", "MMB", "Change", "Recruits", "B_MSY", "OFL")
    for row in found.summary["peels"]:
        table.add_row(
            *(str(row["last_year"]), shown(row["objective"], ".4f"), shown(row["terminal_mmb"])),
            *(shown(row[f"{name}_change"], "+.1%") for name in ("mmb", "recruitment")),
            *(shown(row["b_msy"]), shown(row["ofl"])),
        )
    job.console.print(table)
    rho = {name: shown(value, ".3f") for name, value in found.summary["mohns_rho"].items()}
    job.console.print(f"Mohn's rho: MMB {rho['mmb']}, recruitment {rho['recruitment']}")
    if options["hindcast"]:
        title = "Predictions a year ahead; a MASE under 1 beats the last observation"
        table = new_table(title, "Index", "Predictions", "Mean log error", "Naive", "MASE")
        for row in found.summary["hindcast"]:
            errors = (shown(row[name], ".3f") for name in ("mean_error", "naive_error", "mase"))
            table.add_row(row["index"], str(row["predictions"]), *errors)
        job.console.print(table)
    job.finish(found)

"""`gmacspy reweight`"""

from typing import Any

import click

from gmacspy.cli.options import analysis_options, batch_options, count_option


@click.command("reweight")
@analysis_options
@click.option(
    "--series",
    type=int,
    multiple=True,
    metavar="N",
    help="Only this spliced series; may be repeated [default: all]",
)
@click.option(
    "--method",
    type=click.Choice(["gmacs", "francis"]),
    default="gmacs",
    show_default=True,
    help="TA1.8 as Gmacsall.out has it, or with the sample variance as published.",
)
@click.option(
    "--tolerance",
    type=click.FloatRange(1e-4, 1),
    default=0.001,
    show_default=True,
    metavar="X",
    help="Stop when no weight would change by more than this share.",
)
@count_option("--rounds", 1, 1000, 50, "The most refits.")
@click.option(
    "--max-weight",
    type=click.FloatRange(1e-3, 1e6),
    metavar="X",
    help="Stop each weight here. At 1, no sample counts for more than its input sample size.",
)
@batch_options
def command(**options: Any) -> None:
    """Iterate Francis weights for the size compositions of CASE, into a new control file.

    CASE is as for fit, or a results folder. Rounds run in turn, so on one worker. Exits with 3 if
    the weights do not settle or the last fit fails.
    """
    from gmacspy.analyses.reweight import CASE, NAMES, choose_series, is_last_fit, reweight
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table

    job = AnalysisJob("reweight", NAMES, is_last_fit, **options)
    choose_series(job.runner.model, options["series"])  # refuses a bad choice, before any fit
    analysis = reweight(job.base, **job.asked, **job.batch)
    summary = analysis.summary

    def shown(*values: float | None) -> list[str]:
        return [figure(value) for value in values]

    done, unit = summary["rounds"], job.case.settings.weight_unit
    title = f"Lambdas after {len(done) - 1} rounds, by --method {summary['method']}"
    table = new_table(title, "Series", "Before", "After", "Francis")
    for row in summary["series"]:
        table.add_row(row["name"], *shown(row["before"], row["after"], row["francis"]))
    table.add_section()
    for name, label in (("terminal_mmb", "Terminal MMB"), ("b_msy", "B_MSY"), ("ofl", "OFL")):
        table.add_row(f"{label} ({unit})", *shown(done[0][name], done[-1][name]))
    job.console.print(table)
    if summary["settled"]:
        folder, version = job.folder.path, job.case.version.name
        job.console.print(f"The new control file is {folder / summary['control_file']}")
        job.console.print(f"To fit it: gmacspy fit {folder / CASE} --gmacs-version {version}")
    job.finish(analysis)

"""`gmacspy jitter`"""

from typing import Any

import click

from gmacspy.cli.analysis_options import analysis_options, batch_options, count_option, seed_option


@click.command("jitter")
@analysis_options
@count_option("--runs", 1, 100_000, 100, "Fits to make.")
@click.option(
    "--sd",
    type=click.FloatRange(0, 10),
    default=0.1,
    show_default=True,
    metavar="X",
    help="The jitter's size.",
)
@seed_option
@click.option(
    "--from",
    "centre",
    type=click.Choice(["estimate", "control"]),
    default="estimate",
    show_default=True,
    help="Jitter the fit's estimates, or the control file's initial values.",
)
@batch_options
def command(runs: int, sd: float, seed: int, centre: str, **options: Any) -> None:
    """Refit CASE from random starts, and list its optima.

    CASE is as for fit, or a results folder.
    """
    from gmacspy.analyses.jitter import BEST, NAMES, jitter
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table

    job = AnalysisJob("jitter", NAMES, **options)
    found = jitter(job.base, runs=runs, sd=sd, seed=seed, centre=centre, **job.batch)

    console, unit, optima = job.console, job.case.settings.weight_unit, found.summary["optima"]
    title = f"{found.summary['converged_runs']} of {runs} runs converged"
    table = new_table(
        title, "Optimum", "Objective", "Runs", "Share", f"MMB ({unit})", f"OFL ({unit})"
    )
    for number, each in enumerate(optima, 1):
        label = f"{number}{' (base fit)' * each['is_base']}"
        counts = str(len(each["runs"])), f"{each['share']:.0%}"
        sizes = (figure(each[name]) for name in ("mmb", "ofl"))
        table.add_row(label, f"{each['objective']:.4f}", *counts, *sizes)
    console.print(table)
    for number, each in enumerate(optima, 1):
        if names := [parameter["name"] for parameter in each["separating_parameters"][:3]]:
            console.print(f"Optimum {number} differs from the base fit most in {', '.join(names)}")
    if found.summary["best_pin"]:
        console.print(
            f"The best run beats the base fit. To adopt it: --pin {job.folder.path / BEST}"
        )
    job.finish(found)

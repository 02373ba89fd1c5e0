"""`gmacspy jitter`"""

from typing import Any

import click

from gmacspy.cli.options import analysis_options, batch_options, count_option, option, seed_option


@click.command("jitter")
@analysis_options
@count_option("--runs", 1, 100_000, 100, "Fits to make.")
@option("--sd", "X", "The jitter's size.", 0.1, type=click.FloatRange(0, 10))
@seed_option
@option(
    "--from centre",
    None,
    "Jitter the fit's estimates, or the control file's initial values.",
    "estimate",
    type=click.Choice(["estimate", "control"]),
)
@batch_options
def command(**options: Any) -> None:
    """Refit CASE from random starts, and list its optima.

    CASE is as for fit, or a results folder.
    """
    from gmacspy.analyses.jitter import BEST, NAMES, jitter
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table

    job = AnalysisJob("jitter", NAMES, **options)
    found = jitter(job.base, **job.asked, **job.batch)

    console, unit, optima = job.console, job.case.settings.weight_unit, found.summary["optima"]
    title = f"{found.summary['converged_runs']} of {options['runs']} runs converged"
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

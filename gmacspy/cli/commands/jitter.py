"""`gmacspy jitter`"""

from typing import Any

import click

from gmacspy.cli.analysis_options import analysis_options, batch_options, seed_option


@click.command("jitter")
@analysis_options
@click.option(
    "--runs",
    type=click.IntRange(1, 100_000),
    default=100,
    show_default=True,
    metavar="N",
    help="Fits to make.",
)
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
def command(
    runs: int,
    sd: float,
    seed: int,
    centre: str,
    jobs: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Refit CASE from random starts, and list its optima.

    CASE is as for fit, or a results folder.
    """
    import numpy as np

    from gmacspy.analyses.jitter import jitter_work
    from gmacspy.cli.analysis import Analysis
    from gmacspy.cli.display import figure, new_table
    from gmacspy.workflows.jitter import BEST, NAMES, jitter_product

    analysis = Analysis("jitter", NAMES, **options)
    base, console = analysis.base, analysis.console
    values = base.parameters.value
    if centre == "control":
        values = np.where(base.estimated, analysis.runner.model.parameters.start, values)
    work, seeds = jitter_work(analysis.case, values, sd, seed, runs, analysis.engine)
    outcomes = analysis.run(
        work,
        seeds,
        jobs=jobs,
        scheduler=scheduler,
        describe=lambda run: f"objective {run.record['objective']:.4f}",
    )
    product = jitter_product(base, seeds, outcomes)

    unit, optima = analysis.case.settings.weight_unit, product.summary["optima"]
    title = f"{product.summary['converged_runs']} of {runs} runs converged"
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
    if product.summary["best_pin"]:
        console.print(
            f"The best run beats the base fit. To adopt it: --pin {analysis.folder.path / BEST}"
        )
    analysis.finish(product, sd=sd, seed=seed, jittered=centre)

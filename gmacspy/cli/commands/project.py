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
    from gmacspy.analyses.project import project
    from gmacspy.cli.analysis import Analysis
    from gmacspy.cli.counting import counting
    from gmacspy.cli.projecting import chosen_draws, doubts_about_normal_draws, show_projection
    from gmacspy.workflows.project import NAMES, project_product

    analysis = Analysis("project", NAMES, **options)
    source, centre, drawn = chosen_draws(analysis, draws, psv, seed)
    with counting(analysis.console, "Draws projected", len(drawn)) as advance:
        projection = project(analysis.runner.objective, drawn, seed, progress=advance)
    warnings = projection.warnings
    if source == "covariance":
        warnings = warnings + doubts_about_normal_draws(analysis, projection.projected.ofl)
    for warning in warnings:
        analysis.warn(warning)
    product = project_product(projection, centre)
    show_projection(analysis, product.summary)
    analysis.finish(product, draws_from=source, seed=seed, warnings=warnings)

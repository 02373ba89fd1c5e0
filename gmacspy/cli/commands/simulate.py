"""`gmacspy simulate`"""

from typing import Any

import click

from gmacspy.cli.options import analysis_options, batch_options, count_option, seed_option


@click.command("simulate")
@analysis_options
@count_option("--replicates", 1, 100_000, 100, "Data sets to draw and fit.")
@seed_option
@click.option("--write-cases", is_flag=True, help="Also write each replicate's input files.")
@batch_options
def command(**options: Any) -> None:
    """Refit CASE to data drawn from its fit, and give bias and coverage.

    CASE is as for fit, or a results folder. Exits with 3 if no replicate's fit converges.
    """
    from gmacspy.analyses.simulate import LEVEL, NAMES, QUANTITIES, simulate
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, formatted, new_table

    job = AnalysisJob("simulate", NAMES, **options)
    analysis = simulate(job.base, **job.asked, **job.batch)

    converged, replicates = analysis.summary["converged_replicates"], options["replicates"]
    title = f"{converged} of {replicates} replicates converged; in {job.case.settings.weight_unit}"
    columns = "Truth", "Bias", "MC error", "SD", "Mean SE", f"{LEVEL:.0%} coverage"
    layouts = {"bias": "+.1%", "bias_error": ".1%", "spread": ".1%", "mean_standard_error": ".1%"}
    table = new_table(title, "Quantity", *columns)
    for name, row in analysis.summary["quantities"].items():
        shares = (formatted(row[key], layout) for key, layout in layouts.items())
        table.add_row(QUANTITIES[name], figure(row["truth"]), *shares, f"{row['coverage']:.0%}")
    if converged:
        job.console.print(table)
    job.finish(analysis)

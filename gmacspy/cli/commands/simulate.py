"""`gmacspy simulate`"""

from typing import Any

import click

from gmacspy.cli.analysis_options import analysis_options, batch_options, seed_option


@click.command("simulate")
@analysis_options
@click.option(
    "--replicates",
    type=click.IntRange(1, 100_000),
    default=100,
    show_default=True,
    metavar="N",
    help="Data sets to draw and fit.",
)
@seed_option
@click.option("--write-cases", is_flag=True, help="Also write each replicate's input files.")
@batch_options
def command(
    replicates: int,
    seed: int,
    write_cases: bool,
    jobs: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Refit CASE to data drawn from its fit, and give bias and coverage.

    CASE is as for fit, or a results folder. Exits with 3 if no replicate's fit converges.
    """
    from gmacspy.analyses.simulate import LEVEL, QUANTITIES, simulate_work
    from gmacspy.analyses.simulator import Simulator
    from gmacspy.cli.analysis import Analysis
    from gmacspy.cli.display import figure, new_table
    from gmacspy.workflows.simulate import NAMES, simulate_product, simulated_cases

    analysis = Analysis("simulate", NAMES, **options)
    base, console = analysis.base, analysis.console
    simulator = Simulator(analysis.case, base.parameters.value)
    for data in (kept := simulator.kept()):
        console.print(f"Not drawn, but kept: {data}")
    work, seeds = simulate_work(base, seed, replicates, analysis.engine)
    outcomes = analysis.run(
        work,
        seeds,
        jobs=jobs,
        scheduler=scheduler,
        describe=lambda run: f"terminal MMB {figure(run.record['mmb_by_year'][-1])}",
    )
    product = simulate_product(base, outcomes)
    if write_cases:
        product.files.update(simulated_cases(simulator, seeds, analysis.pin))

    converged = product.summary["converged_replicates"]
    title = f"{converged} of {replicates} replicates converged; in {base.case.settings.weight_unit}"
    columns = "Truth", "Bias", "MC error", "SD", "Mean SE", f"{LEVEL:.0%} coverage"
    layouts = {"bias": "+.1%", "bias_error": ".1%", "spread": ".1%", "mean_standard_error": ".1%"}
    table = new_table(title, "Quantity", *columns)
    for name, row in product.summary["quantities"].items():
        shares = ("-" if row[n] is None else format(row[n], form) for n, form in layouts.items())
        table.add_row(QUANTITIES[name], figure(row["truth"]), *shares, f"{row['coverage']:.0%}")
    if converged:
        console.print(table)
    if 0 < converged < replicates:
        analysis.warn("The replicates that failed are left out; replicates.csv says why.")
    analysis.finish(product, seed=seed, not_drawn=kept)

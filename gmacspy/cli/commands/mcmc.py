"""`gmacspy mcmc`"""

import time
from collections.abc import Callable
from typing import Any

import click

from gmacspy.cli.analysis_options import analysis_options, seed_option
from gmacspy.cli.shared import INTERRUPTED, Command


def _count(
    name: str, least: int, most: int, default: int, meaning: str
) -> Callable[[Command], Command]:
    kind = click.IntRange(least, most)
    return click.option(
        name, type=kind, default=default, show_default=True, metavar="N", help=meaning
    )


@click.command("mcmc")
@analysis_options
@_count("--chains", 1, 64, 4, "Chains, which run side by side.")
@_count("--draws", 1, 100_000, 1000, "Draws kept from each chain.")
@_count("--warmup", 50, 100_000, 500, "Iterations that tune each chain first.")
@seed_option
@click.option(
    "--acceptance",
    type=click.FloatRange(0.5, 0.999),
    default=0.85,
    show_default=True,
    metavar="P",
    help="Higher takes smaller steps, with fewer divergences.",
)
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Workers [default: all cores]")
def command(
    chains: int,
    draws: int,
    warmup: int,
    seed: int,
    acceptance: float,
    jobs: int | None,
    **options: Any,
) -> None:
    """Sample the posterior of CASE by NUTS.

    CASE is as for fit, or a fit's results folder. This needs the mcmc extra. The chains always run
    compiled; --engine is for the fit that they start from.
    """
    from gmacspy.analyses.mcmc import require_sampler

    require_sampler()
    from gmacspy.cli import sampling
    from gmacspy.cli.analysis import Analysis
    from gmacspy.cli.counting import counting
    from gmacspy.estimation.sampling.sampler import Plan
    from gmacspy.workflows.mcmc import NAMES, mcmc_product

    started, analysis = time.monotonic(), Analysis("mcmc", NAMES, **options)
    base, console = analysis.base, analysis.console
    plan = Plan(
        chains=chains, draws=draws, warmup=warmup, seed=seed, acceptance=acceptance, workers=jobs
    )
    journal, objective = sampling.unused_journal(analysis.folder.path), analysis.runner.objective
    try:
        posterior = sampling.run_chains(console, objective, base.parameters.value, plan, journal)
        with counting(console, "Reference points", posterior.draws.steps.size) as advance:
            product = mcmc_product(base, posterior, advance)
    except BaseException:
        if journal.exists():
            console.print(f"The draws so far are in {journal}, which gmacspy project --psv reads.")
        raise
    for warning in product.summary["warnings"]:
        if warning not in posterior.verdict.notes:
            analysis.warn(warning)
    sampling.show_intervals(console, product.summary["management"], base.case.settings.weight_unit)
    sampling.show_verdict(console, posterior)
    analysis.finish(product, seconds=round(time.monotonic() - started, 1))
    journal.unlink(missing_ok=True)
    if posterior.was_interrupted:
        raise SystemExit(INTERRUPTED)

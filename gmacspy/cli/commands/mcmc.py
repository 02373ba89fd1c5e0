"""`gmacspy mcmc`"""

from contextlib import suppress
from typing import Any

import click

from gmacspy.cli.options import analysis_options, count_option, jobs_option, option, seed_option
from gmacspy.cli.shared import INTERRUPTED


@click.command("mcmc")
@analysis_options
@count_option("--chains", 1, 64, 4, "Chains, which run side by side.")
@count_option(
    "--draws", 1, 100_000, None, "Kept from each chain [default: 1000 to 6000, until checks pass]"
)
@count_option("--warmup", 50, 100_000, 500, "Iterations that tune each chain first.")
@seed_option
@option(
    "--acceptance",
    "P",
    "Higher takes smaller steps, with fewer divergences.",
    0.92,
    type=click.FloatRange(0.5, 0.999),
)
@jobs_option
def command(jobs: int | None, **options: Any) -> None:
    """Sample the posterior of CASE by NUTS.

    CASE is as for fit, or a fit's results folder. This needs the mcmc extra. The chains never run
    on JAX, so --engine jax is only for the fit that they start from.
    """
    from gmacspy.analyses.mcmc import NAMES, mcmc, require_sampler, unused_journal
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.sampling import show_intervals, show_verdict

    require_sampler()
    job = AnalysisJob("mcmc", NAMES, **options)
    journal = unused_journal(job.folder.path)
    try:
        analysis = mcmc(
            job.base, **job.asked, jobs=jobs, engine=job.engine, journal=journal, progress=job
        )
    except BaseException:
        if journal.exists():
            job.say(f"The draws so far are in {journal}, which gmacspy project --psv reads.")
        raise
    show_intervals(job.console, analysis.summary["management"], job.case.settings.weight_unit)
    show_verdict(job.console, analysis.posterior)
    job.finish(analysis)
    with suppress(OSError):  # another program may hold it, but the results are safely written
        journal.unlink(missing_ok=True)
    if analysis.posterior.was_interrupted:
        raise SystemExit(INTERRUPTED)

"""`gmacspy fit`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.shared import (
    FIT_FAILED,
    PATH,
    case_options,
    engine_option,
    layout_option,
    output_options,
    p_star_option,
)


@click.command("fit")
@case_options
@output_options
@layout_option
@click.option("--pin", type=PATH, metavar="FILE", help="Start from these values (a pin or a par).")
@click.option("--no-hessian", is_flag=True, help="Skip the standard errors.")
@click.option(
    "--starts",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="Routes to search from; 1 is one descent [default: 4, or 1 from a pin or a jitter]",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    metavar="S",
    help="For the search [default: 1], or the jitter that gmacs.dat can ask for.",
)
@click.option(
    "--jobs", type=click.IntRange(1), metavar="N", help="Cores to search on [default: all]"
)
@p_star_option
@engine_option
def command(
    pin: Path | None,
    no_hessian: bool,
    p_star: float,
    engine: str,
    seed: int | None,
    starts: int | None,
    jobs: int | None,
    **options: Any,
) -> None:
    """Fit CASE: a .ctl file, a gmacs.dat or a folder.

    From the control file's values it searches for the best optimum, and says how sure that is.
    Exits with 2 on bad input, and with 3 when the fit did not converge or its Hessian is not
    positive definite.
    """
    from gmacspy.api import fit, new_seed
    from gmacspy.cli.job import Job
    from gmacspy.cli.progress import phase_progress, show_engine
    from gmacspy.results.runner import SINGLE_CALL

    job = Job(pin=pin, **options)
    show_engine(job.console, engine)
    if job.case.settings.call_limit == 1:
        job.console.print(SINGLE_CALL)
    if job.case.settings.jitter:
        seed = new_seed() if seed is None else seed
        job.console.print(f"The start is jittered, as gmacs.dat asks; --seed {seed} repeats it.")
    elif seed is not None and (starts == 1 or (job.pin and not starts)):
        job.console.print("--seed has no effect, as there is neither a search nor a jitter.")
    with phase_progress(job.console) as observer:
        results = fit(
            job.model,
            pin=job.pin,
            hessian=not no_hessian,
            p_star=p_star,
            engine=engine,
            seed=seed,
            starts=starts,
            jobs=jobs,
            progress=observer,
        )
    job.finish(results)
    if results.problems:
        raise SystemExit(FIT_FAILED)

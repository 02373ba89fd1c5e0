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
    "--seed", type=click.IntRange(0), metavar="S", help="For the jitter that gmacs.dat can ask for."
)
@p_star_option
@engine_option
def command(
    pin: Path | None, no_hessian: bool, p_star: float, engine: str, seed: int | None, **options: Any
) -> None:
    """Fit CASE: a .ctl file, a gmacs.dat or a folder.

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
    elif seed is not None:
        job.console.print("--seed has no effect, as gmacs.dat asks for no jitter.")
    with phase_progress(job.console) as observer:
        results = fit(
            job.model,
            pin=job.pin,
            hessian=not no_hessian,
            p_star=p_star,
            engine=engine,
            seed=seed,
            progress=observer,
        )
    job.finish(results)
    if results.problems:
        raise SystemExit(FIT_FAILED)

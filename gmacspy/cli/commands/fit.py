"""`gmacspy fit`"""

from typing import Any

import click

from gmacspy.cli.options import (
    PATH,
    count_option,
    engine_option,
    jobs_option,
    option,
    p_star_option,
    run_options,
)
from gmacspy.cli.shared import FIT_FAILED


@click.command("fit")
@run_options
@option("--pin", "FILE", "Start from these values (a pin or a par).", type=PATH)
@click.option("--no-hessian", is_flag=True, help="Skip the standard errors.")
@count_option(
    "--starts",
    1,
    10_000,
    None,
    "Starts to search from; 1 is one descent [default: 4, or 1 from a pin or a jitter]",
)
@option(
    "--seed",
    "S",
    "For the search [default: 1], or the jitter that gmacs.dat can ask for.",
    type=click.IntRange(0),
)
@jobs_option
@p_star_option
@engine_option
def command(no_hessian: bool, seed: int | None, **options: Any) -> None:
    """Fit CASE: a .ctl file, a gmacs.dat or a folder.

    From the control file's values it searches for the lowest plausible optimum, and says how sure
    that is. If a finished run lies beside the inputs, it says whether the fit agrees with that.
    Exits with 2 on bad input, and with 3 when the fit did not converge or its Hessian is not
    positive definite.
    """
    from gmacspy.api import fit, new_seed
    from gmacspy.cli.job import Job
    from gmacspy.cli.progress import phase_progress, show_engine
    from gmacspy.results.runner import SINGLE_CALL
    from gmacspy.runs.compare.beside import agreement, run_beside

    asked = {name: options.pop(name) for name in ("p_star", "engine", "starts", "jobs")}
    job, starts = Job(**options), asked["starts"]
    show_engine(job.console, asked["engine"])
    if job.case.settings.call_limit == 1:
        job.console.print(SINGLE_CALL)
    if job.case.settings.jitter:
        seed = new_seed() if seed is None else seed
        job.console.print(f"The start is jittered, as gmacs.dat asks; --seed {seed} repeats it.")
    elif seed is not None and (starts == 1 or (job.pin and not starts)):
        job.console.print("--seed has no effect, as there is neither a search nor a jitter.")
    with phase_progress(job.console) as observer:
        results = fit(
            job.model, pin=job.pin, hessian=not no_hessian, seed=seed, progress=observer, **asked
        )
    folder = run_beside(job.files.folder)  # before it is replaced, if the results are to go there
    compared = agreement(results, folder) if folder and not results.random_effects else None
    job.finish(results)
    if compared:
        job.console.print(
            "\n".join(compared.sentences), style=None if compared.agrees else "yellow"
        )
    if results.problems:
        raise SystemExit(FIT_FAILED)

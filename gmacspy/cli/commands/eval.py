"""`gmacspy eval`"""

from typing import Any

import click

from gmacspy.cli.options import PATH, engine_option, p_star_option, run_options


@click.command("eval")
@run_options
@click.option("--pin", type=PATH, metavar="FILE", help="Evaluate at these values (a pin or a par).")
@p_star_option
@engine_option
def command(p_star: float, engine: str, **options: Any) -> None:
    """Evaluate CASE once, with reference points and reports.

    Without --pin, the values are those that a fit would start from.
    """
    from gmacspy.api import evaluate
    from gmacspy.cli.job import Job
    from gmacspy.cli.progress import show_engine

    job = Job(**options)
    show_engine(job.console, engine)
    job.finish(evaluate(job.model, pin=job.pin, p_star=p_star, engine=engine))

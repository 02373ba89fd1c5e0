"""`gmacspy eval`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.shared import (
    PATH,
    case_options,
    engine_option,
    layout_option,
    output_options,
    p_star_option,
)


@click.command("eval")
@case_options
@output_options
@layout_option
@click.option("--pin", type=PATH, metavar="FILE", help="Evaluate at these values (a pin or a par).")
@p_star_option
@engine_option
def command(pin: Path | None, p_star: float, engine: str, **options: Any) -> None:
    """Evaluate CASE once, with reference points and reports.

    Without --pin, the values are those that a fit would start from.
    """
    from gmacspy.api import evaluate
    from gmacspy.cli.job import Job
    from gmacspy.cli.progress import show_engine

    job = Job(pin=pin, **options)
    show_engine(job.console, engine)
    job.finish(evaluate(job.model, pin=job.pin, p_star=p_star, engine=engine))

"""`gmacspy diff`"""

import math
from pathlib import Path

import click

from gmacspy.cli.options import PATH

DIFFERENT = 1


def _tolerance(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise click.BadParameter("it must be a number of 0 or more")
    return value


@click.command("diff")
@click.argument("a", type=PATH)
@click.argument("b", type=PATH)
@click.option(
    "--rtol",
    type=float,
    callback=_tolerance,
    help="Relative tolerance. [default: 0.001; 0.005 for standard errors; and likelihoods must "
    "also be within 0.02]",
)
@click.option("--atol", type=float, default=0.0, callback=_tolerance, help="Absolute tolerance.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON for a script to read.")
def command(a: Path, b: Path, rtol: float | None, atol: float, as_json: bool) -> None:
    """Compare two runs, from ADMB GMACS or from gmacspy.

    A and B are results folders, or single files: Gmacsall.out, gmacs.par, gmacs.std or gmacs.cor.
    Exits with 0 if they agree, 1 if they differ, and 2 if one can't be read.
    """
    from gmacspy.cli.comparison import comparison_json, show_comparison
    from gmacspy.formats.results import read_outputs
    from gmacspy.runs.compare import compare

    comparison = compare(read_outputs(a), read_outputs(b), rtol=rtol, atol=atol)
    if as_json:
        click.echo(comparison_json(comparison))
    else:
        show_comparison(comparison)
    if not comparison.agree:
        raise SystemExit(DIFFERENT)

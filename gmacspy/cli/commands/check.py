"""`gmacspy check`"""

from typing import Any

import click

from gmacspy.cli.options import PATH, case_options


@click.command("check")
@case_options
@click.option("--pin", type=PATH, metavar="FILE", help="Check these starting values too.")
def command(**options: Any) -> None:
    """Show what CASE holds and every problem in it, without fitting.

    Exits with 2 if there is a problem that would stop a fit. Warnings alone exit with 0.
    """
    from gmacspy.cli.contents import show_case, show_parameters
    from gmacspy.cli.job import Inputs
    from gmacspy.model.defects import defects_met, failures_met

    inputs = Inputs(**options)
    console, case = inputs.console, inputs.read()
    show_case(console, case)
    console.print()
    checked = inputs.check(case)
    show_parameters(console, checked.model.parameters)
    console.print(f"\nObjective at the starting values: {checked.objective:.8f}\n")
    inputs.warn(failures_met(checked.model))
    if defects := defects_met(checked.model):
        inputs.warn(["\n  ".join(defects)])
    count = inputs.warnings
    console.print(f"No errors, {count} warning{'s' * (count != 1)}.", style="bold")

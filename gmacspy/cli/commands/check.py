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
    from gmacspy.model.defects import Changes, failures_met
    from gmacspy.model.defects.registry import matched_defects

    inputs = Inputs(**options)
    console, case = inputs.console, inputs.read()
    show_case(console, case)
    console.print()
    checked = inputs.check(case)
    show_parameters(console, checked.model.parameters)
    console.print(f"\nObjective at the starting values: {checked.objective:.8f}\n")
    inputs.warn(failures_met(checked.model))
    of_results = []
    for defect, where in matched_defects(checked.model):
        if defect.changes == Changes.REPORT:  # a label or a table, which calls for no action
            console.print(f"{defect.warning(where)}.")
        else:
            of_results.append(f"{defect.warning(where)}.")
    if of_results:
        inputs.warn(["\n  ".join([*of_results, "`gmacspy defects` shows how much this matters."])])
    count = inputs.warnings
    warnings = "1 warning" if count == 1 else f"{count} warnings"
    console.print(f"No errors, {warnings}.", style="bold")

"""`gmacspy convert`"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmacspy.cli.options import PATH, case_options

if TYPE_CHECKING:
    from gmacspy.cases.conversion import Change
    from gmacspy.cli.job import Inputs


@click.command("convert")
@case_options
@click.option("--to", required=True, metavar="VERSION|yaml", help="Such as 2.20.34 or 3.00.02.")
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write to.")
@click.option("--pin", type=PATH, metavar="FILE", help="CASE's estimates, to convert as well.")
@click.option("--overwrite", is_flag=True, help="Replace files there, other than CASE's own.")
def command(to: str, out: Path, overwrite: bool, **options: Any) -> None:
    """Write CASE as commented files for another GMACS version, or as one YAML file.

    Inputs that the target reads differently are rewritten, so that the model stays the same. Where
    that can't be done, both models are fitted, and their objectives and OFLs are shown. If the
    target lacks an option of the model, nothing is written and the exit code is 2. Any version from
    2.20.32 on can be the target.
    """
    from gmacspy.cases.conversion import to_version, to_yaml
    from gmacspy.cli.job import Inputs
    from gmacspy.cli.progress import Printer
    from gmacspy.results.inputs import write_case

    inputs = Inputs(**options)
    console, case, pin = inputs.console, inputs.read(), inputs.read_pin()
    progress = Printer(console)
    is_yaml = to.lower() in ("yaml", "yml")
    conversion = to_yaml(case, pin) if is_yaml else to_version(case, pin, to, progress)
    write_case(conversion.files, out, inputs=inputs.paths, overwrite=overwrite)
    console.print(f"\nWrote {', '.join(conversion.files)} to {out}")
    if conversion.notes:
        console.print("\n  ".join(["Rewritten for that version:", *conversion.notes]))
    inputs.warn(conversion.warnings)
    if conversion.constant is None:
        console.print("The two models may differ, so both are fitted. Ctrl-C keeps the files.")
        _show_change(inputs, conversion.change(progress), case.version.name, to)
    elif conversion.constant:
        console.print(
            "The model is unchanged. Its objective differs by a constant, "
            f"{conversion.constant:+.6g}."
        )
    else:
        console.print("The model is unchanged.")
    if conversion.in_output:
        console.print(f"The report will differ in {'; '.join(conversion.in_output)}.")


def _show_change(inputs: "Inputs", change: "Change", old: str, new: str) -> None:
    from gmacspy.cli.display import new_table

    columns = old, f"{new},\nsame estimates", f"{new},\nrefitted", "Change"
    table = new_table("At the fitted estimates", "Quantity", *columns)
    for label, before in change.original.items():
        after = change.at_its_estimates, change.refitted
        values = before, *(column.get(label, math.nan) for column in after)
        if label == "Objective":
            table.add_row(label, *(f"{v:.4f}" for v in values), f"{values[-1] - before:+z.4f}")
        else:
            share = f"{values[-1] / before - 1:+z.2%}" if before else ""
            table.add_row(label, *(f"{v:.6g}" for v in values), share)
    inputs.console.print("", table, "")
    inputs.warn(change.problems)
    if change.is_negligible:
        inputs.console.print("The model is unchanged, to within 0.01% in these reference points.")
        return
    through = "".join(f"\n  {cause}" for cause in change.causes)
    warning = f"GMACS {new} would change the result" + (f" through:{through}" if through else ".")
    inputs.warn([warning])

"""`gmacspy convert`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.options import PATH, case_options


@click.command("convert")
@case_options
@click.option("--to", required=True, metavar="VERSION|yaml", help="Such as 2.20.34 or 3.00.02.")
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write to.")
@click.option("--overwrite", is_flag=True, help="Replace files there, other than CASE's own.")
def command(to: str, out: Path, overwrite: bool, **options: Any) -> None:
    """Write CASE as commented files for another GMACS version, or as one YAML file.

    Says what the target would compute differently, and exits with 2, writing nothing, if it can't
    express the model. Any version from 2.20.32 on can be the target.
    """
    from gmacspy.cases.conversion import to_version, to_yaml
    from gmacspy.cli.display import new_table
    from gmacspy.cli.job import Inputs
    from gmacspy.results.inputs import write_case

    inputs = Inputs(**options)
    console, case, pin = inputs.console, inputs.read(), inputs.read_pin()
    is_yaml = to.lower() in ("yaml", "yml")
    converted = to_yaml(case, pin) if is_yaml else to_version(case, pin, to)
    write_case(converted.files, out, inputs=inputs.paths, overwrite=overwrite)
    console.print(f"\nWrote {', '.join(converted.files)} to {out}")
    inputs.warn(list(converted.warnings))
    if converted.causes or converted.changes:
        causes = f" through: {'; '.join(converted.causes)}" if converted.causes else ""
        inputs.warn([f"GMACS {to} would change the result{causes}."])
    else:
        console.print("The model is unchanged.")
    if converted.changes:
        table = new_table("At the starting values", "Quantity", case.version.name, to)
        for label, pair in converted.changes.items():
            table.add_row(label, *(f"{value:.10g}" for value in pair))
        console.print(table)
    if not is_yaml:
        console.print(f"Files don't name their version: run these with --gmacs-version {to}.")

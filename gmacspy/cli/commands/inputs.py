"""The commands that make and check a case's files."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmacspy.about import shipped
from gmacspy.cli.commands import prepare
from gmacspy.cli.options import PATH, case_options, count_option, engine_option
from gmacspy.cli.shared import FIT_FAILED, copy_files, hold

if TYPE_CHECKING:
    from gmacspy.cases.conversion import Change
    from gmacspy.cli.job import Inputs

group = click.Group("Prepare the inputs")


@group.command("example")
@click.argument("folder", metavar="DIR", type=PATH)
def example_command(folder: Path) -> None:
    """Write the eastern Aleutian golden king crab case into DIR."""
    files = sorted(path for path in shipped("cases", "aigkc_eag").iterdir() if path.is_file())
    copy_files(files, folder)
    click.echo(f'Wrote {", ".join(file.name for file in files)}. Next: gmacspy fit "{folder}"')


group.add_command(prepare.command)


@group.command("advance")
@case_options
@click.argument("more_data", nargs=-1, type=PATH, metavar="")
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write to.")
@click.option("--data", multiple=True, type=PATH, metavar="FILE...", help="Tables of new rows.")
@count_option(
    "--move-windows",
    0,
    None,
    0,
    "Move a range of up to N years in the projection file on whole. Otherwise only its end moves.",
)
@click.option("--keep-lags", is_flag=True, help="Also move on what ended shortly before the end.")
@click.option("--bridge", is_flag=True, help="Fit last year's case, then add each new series.")
@click.option("--pin", type=PATH, metavar="FILE", help="Start the bridge's first fit here.")
@click.option("--overwrite", is_flag=True, help="Replace files there, other than CASE's own.")
@engine_option
def advance_command(
    out: Path,
    data: tuple[Path, ...],
    more_data: tuple[Path, ...],
    move_windows: int,
    keep_lags: bool,
    bridge: bool,
    overwrite: bool,
    engine: str,
    **options: Any,
) -> None:
    """Write next year's files for CASE, with its comments and layout kept.

    Extends all that ran to the last year, and adds the catch, index and size rows of the CSV files
    or workbooks. These need the columns kind, year and fleet, then observed and cv, or sample_size
    and size_1, size_2 and so on. Other codes come from the series' latest row. Season shares need
    year, season_1, season_2 and so on. Lists each change, each choice that is yours, and each
    series without new data.
    """
    from gmacspy.cases.advance import BRIDGE, CHANGES, advance
    from gmacspy.cli.display import new_table
    from gmacspy.cli.job import Inputs
    from gmacspy.cli.progress import Printer
    from gmacspy.tables.table import rounded

    if more_data and not data:
        raise click.UsageError(f"Give --data before {more_data[0]}.")
    hold(out)
    inputs = Inputs(**options)
    console, case = inputs.console, inputs.read()
    advanced = advance(
        case,
        out,
        data=data + more_data,
        bridge=bridge,
        pin=options["pin"],
        overwrite=overwrite,
        engine=engine,
        progress=Printer(console),
        move_windows=move_windows,
        keep_lags=keep_lags,
    )
    if advanced.bridge:
        title = f"Bridge, in {case.settings.weight_unit} ({out / BRIDGE})"
        table = new_table(title, "Step", "For", "MMB", "B_MSY", "OFL", "Change")
        for number, row in enumerate(advanced.bridge.rows, 1):
            figures = (rounded(row[key]) for key in ("mmb", "b_msy", "ofl", "ofl_change"))
            table.add_row(f"{number}. {row['step']}", str(row["year"]), *figures)
        console.print("", table, "")
    for problem in advanced.problems:
        console.print(f"FAILED: {problem}", style="bold red")
    year = advanced.case.data.dimensions.last_year
    console.print(f"The case to {year} is in {out}, with this list in {CHANGES}.")
    if advanced.problems:
        raise SystemExit(FIT_FAILED)


@group.command("convert")
@case_options
@click.option("--to", required=True, metavar="VERSION|yaml", help="Such as 2.20.34 or 3.00.02.")
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write to.")
@click.option("--pin", type=PATH, metavar="FILE", help="CASE's estimates, to convert as well.")
@click.option("--overwrite", is_flag=True, help="Replace files there, other than CASE's own.")
def convert_command(to: str, out: Path, overwrite: bool, **options: Any) -> None:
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


@group.command("check")
@case_options
@click.option("--pin", type=PATH, metavar="FILE", help="Check these starting values too.")
def check_command(**options: Any) -> None:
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

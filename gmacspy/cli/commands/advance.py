"""`gmacspy advance`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.options import PATH, case_options, count_option, engine_option
from gmacspy.cli.shared import FIT_FAILED, hold


@click.command("advance")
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
def command(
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

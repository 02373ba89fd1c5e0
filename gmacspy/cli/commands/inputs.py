"""The commands that make and check a case's files."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmacspy.about import shipped
from gmacspy.cli.commands import prepare
from gmacspy.cli.options import PATH, case_options, count_option, engine_option
from gmacspy.cli.shared import FIT_FAILED, copy_files, hold
from gmacspy.cli.terminal import detail, fail, say, suggest, table, warn, warning_count

if TYPE_CHECKING:
    from gmacspy.cases.conversion import Change

group = click.Group("Prepare the inputs")


@group.command("example")
@click.argument("folder", metavar="DIR", type=PATH)
def example_command(folder: Path) -> None:
    """Write the eastern Aleutian golden king crab case into DIR."""
    files = sorted(path for path in shipped("cases", "aigkc_eag").iterdir() if path.is_file())
    copy_files(files, folder)
    suggest(f"Wrote {', '.join(file.name for file in files)}. Next:", f'gmacspy fit "{folder}"')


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
    from gmacspy.cli.job import PRINTER, Inputs

    if more_data and not data:
        raise click.UsageError(f"Give --data before {more_data[0]}.")
    hold(out)
    case = Inputs(**options).read()
    advanced = advance(
        case,
        out,
        data=data + more_data,
        bridge=bridge,
        pin=options["pin"],
        overwrite=overwrite,
        engine=engine,
        progress=PRINTER,
        move_windows=move_windows,
        keep_lags=keep_lags,
    )
    if advanced.bridge:
        title = f"Bridge, in {case.settings.weight_unit} ({out / BRIDGE})"
        keys = "year", "mmb", "b_msy", "ofl", "ofl_change"
        rows = [
            (f"{number}. {row['step']}", *(row[key] for key in keys))
            for number, row in enumerate(advanced.bridge.rows, 1)
        ]
        table(title, ("Step", "For", "MMB", "B_MSY", "OFL", "Change in OFL"), rows)
    fail(*advanced.problems)
    year = advanced.case.data.dimensions.last_year
    say(f"The case to {year} is in {out}, with this list in {CHANGES}.")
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
    from gmacspy.cli.job import PRINTER, Inputs
    from gmacspy.results.inputs import write_case

    inputs = Inputs(**options)
    case, pin = inputs.read(), inputs.read_pin()
    is_yaml = to.lower() in ("yaml", "yml")
    conversion = to_yaml(case, pin) if is_yaml else to_version(case, pin, to, PRINTER)
    write_case(conversion.files, out, inputs=inputs.paths, overwrite=overwrite)
    say(f"\nWrote {', '.join(conversion.files)} to {out}")
    if conversion.notes:
        say("\n  ".join(["Rewritten for that version:", *conversion.notes]))
    warn(*conversion.warnings)
    if conversion.constant is None:
        say("The two models may differ, so both are fitted. Ctrl-C keeps the files.")
        _show_change(conversion.change(PRINTER), case.version.name, to)
    elif conversion.constant:
        say(
            "The model is unchanged. Its objective differs by a constant, "
            f"{conversion.constant:+.6g}."
        )
    else:
        say("The model is unchanged.")
    if conversion.in_output:
        say(f"The report will differ in {'; '.join(conversion.in_output)}.")


def _show_change(change: "Change", old: str, new: str) -> None:

    rows = []
    for label, before in change.original.items():
        after = change.at_its_estimates, change.refitted
        values = before, *(column.get(label, math.nan) for column in after)
        if label == "Objective":
            rows.append((label, *(f"{v:.4f}" for v in values), f"{values[-1] - before:+z.4f}"))
        else:
            share = f"{values[-1] / before - 1:+z.2%}" if before else ""
            rows.append((label, *(f"{v:.6g}" for v in values), share))
    header = "Quantity", old, f"{new}, same estimates", f"{new}, refitted", "Change"
    table("At the fitted estimates", header, rows)
    warn(*change.problems)
    if change.is_negligible:
        say("The model is unchanged, to within 0.01% in these reference points.")
        return
    through = "".join(f"\n  {cause}" for cause in change.causes)
    warn(f"GMACS {new} would change the result" + (f" through:{through}" if through else "."))


@group.command("check")
@case_options
@click.option("--pin", type=PATH, metavar="FILE", help="Check these starting values too.")
def check_command(**options: Any) -> None:
    """Show what CASE holds and every problem in it, without fitting.

    Exits with 2 if there is a problem that would stop a fit. Warnings alone exit with 0.
    """
    from gmacspy.cli.contents import show_case, show_parameters
    from gmacspy.cli.fits import warn_of_pounds
    from gmacspy.cli.job import Inputs
    from gmacspy.model.defects import Changes, failures_met
    from gmacspy.model.defects.registry import matched_defects
    from gmacspy.plausibility import erasure_warnings
    from gmacspy.results.units import units_of

    inputs = Inputs(**options, is_listed=True)
    show_case(inputs.read())
    checked = inputs.check()
    show_parameters(checked.model.parameters)
    say(f"Objective at the starting values: {checked.objective:.8f}\n")
    warn_of_pounds(units_of(checked.model))
    warn(*failures_met(checked.model))
    of_results = []
    for defect, where in matched_defects(checked.model):
        if defect.changes == Changes.REPORT:  # a label or a table, which calls for no action
            detail(f"{defect.warning(where)}.")
        else:
            of_results.append(f"{defect.warning(where)}.")
    if of_results:
        warn("\n".join([*of_results, "`gmacspy defects` shows how much this matters."]))
    count = warning_count()
    warnings = "1 warning" if count == 1 else f"{count} warnings"
    if erased := erasure_warnings(inputs.case):
        places = " and ".join(warning.partition(": ")[0] for warning in erased)
        verdict = f"The case reads, with {warnings}, but some of its observations are erased"
        say(f"{verdict}: see {places}.", style="bold")
    else:
        say(f"No errors, {warnings}.", style="bold")

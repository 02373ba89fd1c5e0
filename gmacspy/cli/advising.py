"""What the commands that give advice share: their options and their folder."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gmacspy.cli.options import option_group
from gmacspy.cli.shared import open_folder

if TYPE_CHECKING:
    from gmacspy.runs.analysis import Analysis
    from gmacspy.tables.folder import ResultsFolder

weight_unit_option = click.option(
    "--weight-unit",
    metavar="UNIT",
    help="The unit that the weights are truly in, such as t, 1000_t or 1000_lb. "
    "[default: as gmacs.dat names it]",
)
buffer_option = click.option(
    "--buffer",
    type=click.FloatRange(0, 1),
    metavar="SHARE",
    help="The ABC's share of the OFL: 0.75 for a 25% buffer. [default: the .prj file's, or 0.75]",
)
strategy_options = option_group(
    click.option(
        "--set",
        "figures",
        multiple=True,
        metavar="NAME=VALUE",
        help="Change a figure of the state strategy; may be repeated. `tac --list` has them.",
    ),
    weight_unit_option,
    click.option(
        "--numbers-unit",
        metavar="UNIT",
        help="What the numbers count: 1, 1000 or million. [default: told from weight at size]",
    ),
)


def settings(figures: Iterable[str]) -> dict[str, str]:
    """What `--set` was given."""
    pairs = [each.partition("=") for each in figures]
    names = [name.strip() for name, _, _ in pairs]
    for name, sign, _ in pairs:
        if not sign:
            raise click.BadParameter(f"{name} is not NAME=VALUE", param_hint="--set")
        if names.count(name.strip()) > 1:
            raise click.BadParameter(f"{name.strip()} is given twice", param_hint="--set")
    return {name.strip(): value for name, _, value in pairs}


def usual_folder(path: Path, command: str) -> Path:
    """In a run's folder, or else in `results` beside the input."""

    from gmacspy.runs.finding import holds_run

    folder = path if path.is_dir() else path.parent
    return folder / command if path.is_dir() and holds_run(path) else folder / "results" / command


def advice_folder(
    out: Path, command: str, names: Iterable[str], *, inputs: Iterable[Path], overwrite: bool
) -> ResultsFolder:
    """Hold the folder of a command that makes no fit. It is never a run's own folder."""
    from gmacspy.errors import InputError
    from gmacspy.runs.finding import holds_run

    if out.is_dir() and holds_run(out):
        raise InputError(
            f"{out} holds other results. Choose a folder of its own with --out, such as "
            f"{out / command}."
        )
    return open_folder(out, command, names, inputs=inputs, overwrite=overwrite)


def finish(analysis: Analysis, out: Path, names: Iterable[str], *, overwrite: bool) -> None:
    """Print the warnings and write the folder, of an analysis that needed no fit of its own."""
    from gmacspy.cli.display import new_console
    from gmacspy.runs.analysis import write_analysis

    console = new_console()
    for warning in analysis.warnings:
        console.print(f"Warning: {warning}", style="yellow")
    folder = advice_folder(out, analysis.command, names, inputs=analysis.read, overwrite=overwrite)
    write_analysis(analysis, folder, names)
    console.print(f"Results are in {out}")

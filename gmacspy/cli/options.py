"""The options that several commands share, and short ways to state one."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import click

from gmacspy.cli.terminal import be_verbose
from gmacspy.errors import InputError
from gmacspy.spec.random_effects import with_stated
from gmacspy.spec.repairs import repairs_named

PATH = click.Path(path_type=Path)
Command = TypeVar("Command", bound=Callable[..., Any])


def option(
    name: str, metavar: str | None, text: str, default: Any = None, **more: Any
) -> Callable[[Command], Command]:
    """One that takes a value. `name` may end with the keyword under which the command gets it."""
    shown = {"default": default, "show_default": True} if default is not None else {}
    return click.option(*name.split(), metavar=metavar, help=text, **shown, **more)


def count_option(
    name: str, least: int, most: int | None, default: int | None, text: str
) -> Callable[[Command], Command]:
    return option(name, "N", text, default, type=click.IntRange(least, most))


def folder_options(usual: str) -> Callable[[Command], Command]:
    return option_group(
        option("--out", "DIR", f"[default: {usual}]", type=PATH),
        click.option("--overwrite", is_flag=True, help="Replace files there of another origin."),
    )


def option_group(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _set_verbose(_context: click.Context, _option: click.Parameter, is_asked: bool) -> None:
    if is_asked:
        be_verbose()


def add_verbose(command: click.Command) -> None:
    """Give `--verbose` to a command, and to any commands under it."""
    click.option(
        "--verbose",
        is_flag=True,
        expose_value=False,
        callback=_set_verbose,
        help="Also print the files read, each step, and every note.",
    )(command)
    for inner in command.commands.values() if isinstance(command, click.Group) else ():
        add_verbose(inner)


def _known(_context: click.Context, _option: click.Parameter, names: Any) -> tuple[str, ...]:
    """A misspelt name is refused before any earlier results are set aside."""
    try:
        return repairs_named(names)
    except InputError as error:
        raise click.BadParameter(str(error)) from None


repair_option = click.option(
    "--repair",
    "repairs",
    multiple=True,
    metavar="NAME",
    callback=_known,
    help="Compute what was meant, where GMACS has this defect. Repeat it, or give all.",
)


def _well_formed(_context: click.Context, _option: click.Parameter, stated: Any) -> tuple[str, ...]:
    try:
        with_stated((), stated)
    except InputError as error:
        raise click.BadParameter(str(error)) from None
    return tuple(stated)


random_option = click.option(
    "--random",
    multiple=True,
    metavar="PROCESS",
    callback=_well_formed,
    help="Estimate how much this varies, as a random effect: recruitment, or the walks on M, "
    "selectivity or catchability. Add :iid, :ar1 or :walk, and :sigma=X to hold the SD. It can be "
    "repeated.",
)


def _set_layout(context: click.Context, _option: click.Parameter, asked: str | None) -> None:
    """The variable carries the choice to every report that this command or its workers write."""
    from gmacspy.output.layouts import VARIABLE, layout_name

    try:
        name, before = layout_name(asked), os.environ.get(VARIABLE, "")
    except InputError as error:
        raise click.UsageError(str(error)) from None
    if asked:
        os.environ[VARIABLE] = name
        context.call_on_close(lambda: os.environ.update({VARIABLE: before}))


layout_option = click.option(
    "--report-layout",
    metavar="input|VERSION",
    expose_value=False,
    callback=_set_layout,
    help="Write reports as this GMACS version does [default: GMACS_REPORT_LAYOUT, else 2.20.34]",
)


def _installed(_context: click.Context, _option: click.Parameter, engine: str) -> str:
    """An engine that is missing is refused before any earlier results are set aside."""
    if engine in ("native", "jax"):
        import_module("gmacspy.engines.choice").engine_name(engine)
    return engine


engine_option = option(
    "--engine",
    None,
    "What takes the derivatives. auto is native, the fastest, or numpy where that is not built.",
    "auto",
    type=click.Choice(["auto", "native", "numpy", "jax"]),
    callback=_installed,
)
CHANCE = click.FloatRange(0, 1, min_open=True, max_open=True)
p_star_option = option(
    "--p-star", None, "The chance of overfishing that the P* ABC accepts.", 0.49, type=CHANCE
)
seed_option = option("--seed", "S", "Random seed.", 1, type=click.IntRange(0))
jobs_option = count_option("--jobs", 1, None, None, "Workers [default: all cores]")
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

case_options = option_group(
    click.argument("case", type=PATH),
    option("--dat", "FILE", "Use this data file.", type=PATH),
    option("--prj", "FILE", "Use this projection file.", type=PATH),
    option("--gmacs-version", "V", "The GMACS version that the files are for."),
    repair_option,
    random_option,
)
run_options = option_group(
    case_options, folder_options("results/<ctl stem> by the case"), layout_option
)
analysis_options = option_group(
    case_options,
    option("--pin", "FILE", "Start the base fit from these values.", type=PATH),
    folder_options("in the fit's results folder"),
    layout_option,
    engine_option,
)
batch_options = option_group(
    jobs_option, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")
)

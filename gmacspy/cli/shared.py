"""What the commands have in common: exit codes, error handling and options."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import click

from gmacspy.errors import InputError
from gmacspy.spec.repairs import repairs_named
from gmacspy.workers import own_process

BAD_INPUT = 2
FIT_FAILED = 3
INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Python's 700 has it search the imported libraries for garbage again and again, and at exit."""

PATH = click.Path(path_type=Path)
Command = TypeVar("Command", bound=Callable[..., Any])


class CommandGroup(click.Group):
    """Turns errors that the user can mend into a message and an exit code."""

    def main(self, args: Any = None, *rest: Any, **options: Any) -> Any:
        if args is None:  # the process is this command's own
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
            atexit.register(gc.freeze)
            own_process()
        return super().main(args, *rest, **options)

    def invoke(self, context: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")  # a name may not fit a Windows code page
        try:
            return super().invoke(context)
        except InputError as error:
            message, code = f"Error: {error}", BAD_INPUT
        except BrokenPipeError:
            raise
        except OSError as error:
            file = f"can't use {error.filename}: " if error.filename else ""
            message, code = f"Error: {file}{error.strerror or error}", BAD_INPUT
        except KeyboardInterrupt:
            message, code = "Interrupted.", INTERRUPTED
        click.echo(message, err=True)
        context.exit(code)


def hold(folder: Path) -> None:
    """Keep other runs out of a folder until this command ends, and find now if it is unwritable."""
    from gmacspy.results.folder import claimed

    click.get_current_context().with_resource(claimed(folder))


def mark_failure(reason: str) -> None:
    """Leave a mark beside this folder's `gmacs.dat`, for scripts that ignore exit codes."""
    from gmacspy.formats.locate import find_named
    from gmacspy.results.folder import FAILURE_MARK, write_whole

    notice = f"The last run wrote no results. Any that are here are older.\n{reason}\n"
    if find_named(Path(), "gmacs.dat").is_file():
        with suppress(InputError, OSError):  # the folder is another run's, or is full
            write_whole(Path(), {Path(FAILURE_MARK): notice.encode()})


def option_group(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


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
case_options = option_group(
    click.argument("case", type=PATH),
    click.option("--dat", type=PATH, metavar="FILE", help="Use this data file."),
    click.option("--prj", type=PATH, metavar="FILE", help="Use this projection file."),
    click.option("--gmacs-version", metavar="V", help="The GMACS version that the files are for."),
    repair_option,
)
output_options = option_group(
    click.option(
        "--out", type=PATH, metavar="DIR", help="[default: results/<ctl stem> by the case]"
    ),
    click.option("--overwrite", is_flag=True, help="Replace files there that are not gmacspy's."),
)


def _installed(_context: click.Context, _option: click.Parameter, engine: str) -> str:
    """An engine that is missing is refused before any earlier results are set aside."""
    if engine == "jax":
        import_module("gmacspy.engines.choice").engine_name(engine)
    return engine


engine_option = click.option(
    "--engine",
    type=click.Choice(["auto", "numpy", "jax"]),
    default="auto",
    show_default=True,
    callback=_installed,
    help="What takes the derivatives. jax is compiled, which pays over many fits.",
)
p_star_option = click.option(
    "--p-star",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.49,
    show_default=True,
    help="The chance of overfishing that the P* ABC accepts.",
)

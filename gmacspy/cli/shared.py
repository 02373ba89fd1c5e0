"""What the commands have in common: exit codes, errors, and holding a folder."""

import atexit
import gc
import io
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmacspy.cli import terminal
from gmacspy.cli.repeats import RefusingRepeats
from gmacspy.errors import InputError
from gmacspy.workers import own_process

if TYPE_CHECKING:
    from gmacspy.tables.folder import ResultsFolder

BAD_INPUT = 2
FIT_FAILED = 3
INTERRUPTED = 130


class CommandGroup(RefusingRepeats):
    """Turns errors that the user can mend into a message and an exit code."""

    def main(self, args: Any = None, *rest: Any, **options: Any) -> Any:
        if args is None:  # the process is this command's own
            atexit.register(gc.freeze)  # which spares a last search for garbage
            own_process()
        terminal.begin()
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
        terminal.error(message)
        context.exit(code)


def hold(folder: Path) -> None:
    """Keep other runs out of a folder until this command ends, and find now if it is unwritable."""
    from gmacspy.tables.writing import claimed

    click.get_current_context().with_resource(claimed(folder))


def open_folder(out: Path, command: str, names: Iterable[str], **options: Any) -> "ResultsFolder":
    """Hold a command's folder, and refuse now if files of these `names` could not be written.

    `options` are those of `ResultsFolder`: `inputs`, `overwrite` and `is_own_folder`.
    """
    from gmacspy.tables.folder import ResultsFolder

    hold(out)
    folder = ResultsFolder(out, command, **options)
    folder.check(names)
    return folder


def set_aside(folder: "ResultsFolder") -> None:
    """Before long work, move the last results away, so that a failure leaves none that look new."""
    from gmacspy.tables.folder import PREVIOUS

    if folder.retire():
        terminal.say(f"Moved the earlier results to {folder.path / PREVIOUS}")


def mark_failure(reason: str) -> None:
    """Leave a mark beside this folder's `gmacs.dat`, for scripts that ignore exit codes."""
    from gmacspy.formats.locate import find_named
    from gmacspy.tables.folder import FAILURE_MARK
    from gmacspy.tables.writing import Changes

    notice = f"The last run wrote no results. Any that are here are older.\n{reason}\n"
    if find_named(Path(), "gmacs.dat").is_file():
        changes = Changes(Path())
        changes.write(Path(FAILURE_MARK), notice)
        with suppress(InputError, OSError):  # the folder is another run's, or is full
            changes.apply()


def copy_files(files: list[Path], folder: Path) -> None:
    """Copy shipped files, but never over a file that differs."""
    from gmacspy.tables.folder import Folder

    contents = {file.name: file.read_bytes() for file in files}
    for name, content in contents.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise InputError(f"{folder / name} exists already; choose an empty folder")
    Folder(folder).write_files(contents)

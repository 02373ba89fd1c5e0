"""The command that puts gmacspy in the place of ADMB's executable."""

from pathlib import Path

import click

from gmacspy.cli.options import PATH
from gmacspy.cli.shared import hold
from gmacspy.cli.terminal import say

group = click.Group("Keep your R scripts")


@group.command("link")
@click.argument("folders", nargs=-1, required=True, type=PATH, metavar="DIR...")
@click.option(
    "--undo", is_flag=True, help="Remove the launchers, and bring ADMB's executable back."
)
def link_command(folders: tuple[Path, ...], undo: bool) -> None:
    """Make scripts that run gmacs.exe in each DIR run gmacspy.

    An executable that is there is kept as gmacs_admb.exe, or gmacs_admb.
    """
    from gmacspy.output.launcher import check_folder, linking, unlinking

    plans = {}
    for folder in folders:
        check_folder(folder)
        hold(folder)
        changes, said = unlinking(folder) if undo else linking(folder)
        changes.check()
        plans[folder.resolve()] = changes, said
    for changes, said in plans.values():
        changes.apply()
        say(*said)
    if not undo:
        say("A run there replaces the last one's results. ADMB's are kept in previous/.")
        say("To go back: gmacspy link --undo DIR...")

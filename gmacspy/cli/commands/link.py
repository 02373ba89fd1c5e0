"""`gmacspy link`"""

from pathlib import Path

import click

from gmacspy.cli.options import PATH


@click.command("link")
@click.argument("folders", nargs=-1, required=True, type=PATH, metavar="DIR...")
@click.option(
    "--undo", is_flag=True, help="Remove the launchers, and bring ADMB's executable back."
)
def command(folders: tuple[Path, ...], undo: bool) -> None:
    """Make scripts that run gmacs.exe in each DIR run gmacspy.

    An executable that is there is kept as gmacs_admb.exe, or gmacs_admb.
    """
    from gmacspy.output.launcher import check_folder, link, unlink

    for folder in folders:
        check_folder(folder)
    for folder in folders:
        click.echo("\n".join(unlink(folder) if undo else link(folder)))
    if not undo:
        click.echo("A run there replaces the results of the last one, as ADMB's does.")
        click.echo("To go back: gmacspy link --undo DIR...")

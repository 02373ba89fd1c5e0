"""`gmacspy example`"""

from pathlib import Path

import click

from gmacspy.about import shipped
from gmacspy.cli.options import PATH
from gmacspy.errors import InputError


@click.command("example")
@click.argument("folder", metavar="DIR", type=PATH)
def command(folder: Path) -> None:
    """Write the eastern Aleutian golden king crab case into DIR."""
    files = sorted(path for path in shipped("cases", "aigkc_eag").iterdir() if path.is_file())
    copy_files(files, folder)
    click.echo(f'Wrote {", ".join(file.name for file in files)}. Next: gmacspy fit "{folder}"')


def copy_files(files: list[Path], folder: Path) -> None:
    """Copy shipped files, but never over a file that differs."""
    from gmacspy.tables.folder import Folder

    contents = {file.name: file.read_bytes() for file in files}
    for name, content in contents.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise InputError(f"{folder / name} exists already; choose an empty folder")
    Folder(folder).write_files(contents)

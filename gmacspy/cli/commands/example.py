"""`gmacspy example`"""

import shutil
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
    for file in files:
        target = folder / file.name
        if target.exists() and target.read_bytes() != file.read_bytes():
            raise InputError(f"{target} exists already; choose an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        if not (folder / file.name).exists():
            shutil.copyfile(file, folder / file.name)

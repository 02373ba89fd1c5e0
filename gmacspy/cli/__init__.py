"""The command line."""

from importlib import import_module
from pkgutil import iter_modules

import click

from gmacspy.about import __version__
from gmacspy.cli import commands
from gmacspy.cli.shared import CommandGroup


@click.group(
    cls=CommandGroup,
    commands=[
        import_module(f"{commands.__name__}.{module.name}").command
        for module in iter_modules(commands.__path__)
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gmacspy")
def main() -> None:
    """Crab stock assessments from GMACS input files."""

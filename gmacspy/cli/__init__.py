"""The command line: a module for each command.

Command modules import only click at the top, so that `--help` need not load NumPy and SciPy.
"""

import click

from gmacspy.about import __version__
from gmacspy.cli.eval import eval_command
from gmacspy.cli.example import example_command
from gmacspy.cli.fit import fit_command
from gmacspy.cli.shared import CommandGroup


@click.group(
    cls=CommandGroup,
    commands=[fit_command, eval_command, example_command],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gmacspy")
def main() -> None:
    """Crab stock assessments from GMACS input files."""

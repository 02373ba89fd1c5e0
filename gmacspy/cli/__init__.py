"""The command line."""

import click

from gmacspy.about import __version__
from gmacspy.cli.commands import advice, diagnostics, fitting, inputs, reports, scripts
from gmacspy.cli.options import add_verbose
from gmacspy.cli.shared import CommandGroup

_STEPS = [module.group for module in (inputs, fitting, diagnostics, advice, reports, scripts)]


class _ByStep(CommandGroup):
    """Lists the commands in the order of the work, with a heading for each step."""

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for step in _STEPS:
            with formatter.section(str(step.name)):
                formatter.write_dl(
                    [
                        (name.ljust(width), command.get_short_help_str(limit=200))
                        for name, command in step.commands.items()
                    ]
                )


@click.group(
    cls=_ByStep,
    commands=[command for step in _STEPS for command in step.commands.values()],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gmacspy")
def main() -> None:
    """Crab stock assessments from GMACS input files."""


add_verbose(main)

"""The command line."""

from importlib import import_module
from pkgutil import iter_modules

import click

from gmacspy.about import __version__
from gmacspy.cli import commands
from gmacspy.cli.shared import CommandGroup

_STEPS = {
    "Prepare the inputs": "example prepare advance convert check",
    "Fit": "fit eval scenarios reweight diff",
    "Test the fit": "diagnose jitter retro profile simulate mcmc defects",
    "Give advice": "project split per-recruit tier4 tier5 tac",
    "Write it up": "report safe",
    "Keep your R scripts": "link",
}


class _ByStep(CommandGroup):
    """Lists the commands in the order of the work. One that no step names comes last."""

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        left, width = dict(self.commands), max(map(len, self.commands))
        for step, names in {**_STEPS, "Other": " ".join(left)}.items():
            shown = {name: left.pop(name) for name in names.split() if name in left}
            if shown:
                room = formatter.width - width - 6
                with formatter.section(step):
                    formatter.write_dl(
                        [
                            (n.ljust(width), each.get_short_help_str(room))
                            for n, each in shown.items()
                        ]
                    )


@click.group(
    cls=_ByStep,
    commands=[
        import_module(f"{commands.__name__}.{module.name}").command
        for module in iter_modules(commands.__path__)
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gmacspy")
def main() -> None:
    """Crab stock assessments from GMACS input files."""

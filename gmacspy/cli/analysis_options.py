"""The options of every command that starts from a fit, and of those that run a batch."""

import click

from gmacspy.cli.shared import PATH, Command, case_options, engine_option


def analysis_options(command: Command) -> Command:
    for decorator in (
        engine_option,
        click.option("--overwrite", is_flag=True, help="Replace files there of another origin."),
        click.option(
            "--out", type=PATH, metavar="DIR", help="[default: in the fit's results folder]"
        ),
        click.option(
            "--pin", type=PATH, metavar="FILE", help="Start the base fit from these values."
        ),
        case_options,
    ):
        command = decorator(command)
    return command


def batch_options(command: Command) -> Command:
    for decorator in (
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
        click.option(
            "--jobs", type=click.IntRange(1), metavar="N", help="Workers [default: all cores]"
        ),
    ):
        command = decorator(command)
    return command


seed_option = click.option(
    "--seed", type=click.IntRange(0), default=1, show_default=True, metavar="S", help="Random seed."
)

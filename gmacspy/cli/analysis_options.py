"""The options of every command that starts from a fit, and of those that run a batch."""

from collections.abc import Callable

import click

from gmacspy.cli.shared import (
    PATH,
    Command,
    case_options,
    engine_option,
    layout_option,
    option_group,
)

analysis_options = option_group(
    case_options,
    click.option("--pin", type=PATH, metavar="FILE", help="Start the base fit from these values."),
    click.option("--out", type=PATH, metavar="DIR", help="[default: in the fit's results folder]"),
    click.option("--overwrite", is_flag=True, help="Replace files there of another origin."),
    layout_option,
    engine_option,
)
batch_options = option_group(
    click.option(
        "--jobs", type=click.IntRange(1), metavar="N", help="Workers [default: all cores]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=1, show_default=True, metavar="S", help="Random seed."
)


def count_option(
    name: str, least: int, most: int | None, default: int, meaning: str
) -> Callable[[Command], Command]:
    kind = click.IntRange(least, most)
    return click.option(
        name, type=kind, default=default, show_default=True, metavar="N", help=meaning
    )

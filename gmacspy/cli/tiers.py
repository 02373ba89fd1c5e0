"""What `tier4`, `tier5` and `tac` share: options for tables and years, and the table of advice."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from gmacspy.cli.options import Command, option_group

if TYPE_CHECKING:
    from gmacspy.runs.analysis import Analysis

sheet_option = click.option("--sheet", metavar="NAME", help="The sheet of a workbook to read.")
scale_options = option_group(
    click.option(
        "--scale",
        type=click.Choice(["survey", "population"]),
        help="Apply the state strategy to the model's numbers times the survey's q and "
        "selectivity, or to all of them. [default: survey for bristol-bay, snow and tanner]",
    ),
    click.option(
        "--survey",
        multiple=True,
        metavar="FLEET",
        help="That survey's fleet; repeat it for fleets that follow one another. "
        "[default: the longest survey]",
    ),
)


def reference_years_option(use: str, default: str) -> Callable[[Command], Command]:
    return click.option(
        "--reference-years",
        type=(int, int),
        multiple=True,
        metavar="FIRST LAST",
        help=f"{use}; repeat it for several periods. [default: {default}]",
    )


def show_advice(analysis: Analysis, title: str) -> None:
    """The analysis's `management` table, with the fit's advice beside it if there is one."""
    from gmacspy.cli.display import figure, new_console, new_table
    from gmacspy.units import is_named, weight_label

    beside, unit = analysis.tables.get("beside_fit"), analysis.summary["weight_unit"]
    if is_named(unit):
        title += f", in {weight_label(unit)}"
    table = new_table(title, "Quantity", "Estimate", "Std. error", *(["The fit"] if beside else []))
    for place, row in enumerate(analysis.tables["management"].rows):
        values = [row["value"], row["standard_error"]]
        if beside:
            values.append(beside["fit"][place])
        table.add_row(row["label"], *map(figure, values))
    new_console().print(table)

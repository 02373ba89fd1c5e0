"""`gmacspy split`"""

from typing import Any

import click

from gmacspy.cli.analysis_options import analysis_options


@click.command("split")
@analysis_options
@click.option(
    "--winter-share",
    type=click.FloatRange(0, 1),
    required=True,
    metavar="P",
    help="The winter fishery's share of the retained catch, from 0 to 1.",
)
@click.option(
    "--winter",
    multiple=True,
    metavar="FLEET",
    help="A fleet of the winter fishery; may be repeated. [default: those that fish first]",
)
def command(winter_share: float, winter: tuple[str, ...], **options: Any) -> None:
    """Split the OFL of CASE between a winter and a summer fishery.

    CASE is as for fit, or a results folder. It needs two directed fleets or more.
    """
    import math

    from gmacspy.cli.analysis import Analysis
    from gmacspy.cli.display import figure, new_table
    from gmacspy.engines.plain import PLAIN
    from gmacspy.management.reference_points import ReferencePoints
    from gmacspy.management.split import by_formula, split_ofl, winter_fleets
    from gmacspy.results.results import run_of
    from gmacspy.workflows.split import NAMES, split_product

    if math.isnan(winter_share):
        raise click.BadParameter("it must be from 0 to 1", param_hint="--winter-share")
    analysis = Analysis("split", NAMES, **options)
    case, console = analysis.case, analysis.console
    points = ReferencePoints(analysis.runner.model)
    of_winter = winter_fleets(points, winter)
    stock = points.stock(PLAIN, run_of(analysis.base).evaluation.state)
    split = split_ofl(points, stock, of_winter, winter_share)
    formula = by_formula(points, stock, of_winter, split.f_ofl @ points.is_directed, winter_share)
    product = split_product(case, of_winter, split, formula)

    unit, found = case.settings.weight_unit, product.summary
    title = f"OFL for {case.end_year + 1} ({unit}), at a winter share of {winter_share:g}"
    table = new_table(title, "Fishery", "F_OFL", "Retained OFL", "OFL", "ABC")
    weights = "retained_ofl", "ofl", "abc"
    for fishery, total in found["fisheries"].items():
        if own := [row for row in found["fleets"] if row["fishery"] == fishery]:
            for row in [total, *own]:
                label = f"  {row['fleet']}" if "fleet" in row else fishery.capitalize()
                table.add_row(label, *(figure(row[name]) for name in ("f_ofl", *weights)))
    table.add_row("All", "", *(figure(found[name]) for name in weights))
    console.print()
    console.print(table)
    console.print(f"\nMMB is {figure(split.mmb)} {unit}, and B_MSY {figure(split.b_msy)} {unit}.")
    if split.is_closed:
        console.print("The control rule closes both fisheries.")
    elif unsplit := analysis.base.management.get("ofl"):
        console.print(f"The fit's own OFL, without the split, is {figure(unsplit.value)} {unit}.")
    if math.isfinite(formula) and not split.is_closed:
        console.print(
            "The Norton Sound formula, in which both fisheries take the same legal crab, gives a "
            f"retained OFL of {figure(formula)} {unit}, with {figure(winter_share * formula)} "
            "in winter."
        )
    analysis.finish(product, winter_share=winter_share)

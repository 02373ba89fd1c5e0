"""`gmacspy retro`"""

from typing import Any

import click

from gmacspy.cli.analysis_options import analysis_options, batch_options


@click.command("retro")
@analysis_options
@click.option(
    "--peels",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    metavar="N",
    help="The most years to peel.",
)
@click.option("--no-hessian", is_flag=True, help="Skip the peels' standard errors.")
@click.option("--hindcast", is_flag=True, help="Also score each index's predictions by MASE.")
@batch_options
def command(
    peels: int,
    no_hessian: bool,
    hindcast: bool,
    jobs: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Refit CASE without its last years, and give Mohn's rho.

    CASE is as for fit, or a results folder. Exits with 3 if a peel's fit fails.
    """
    from gmacspy.analyses.retro import peeled, retro_work
    from gmacspy.cli.analysis import Analysis
    from gmacspy.cli.display import figure, new_table
    from gmacspy.workflows import hindcast as hindcasting
    from gmacspy.workflows.retro import NAMES, place_peels, retro_product

    analysis = Analysis("retro", (*NAMES, *hindcasting.NAMES), **options)
    peeled(analysis.case, peels)  # refuses too many, before any fit
    place_peels(analysis.folder, {})
    work, tasks = retro_work(analysis.base, peels, not no_hessian, analysis.engine)
    outcomes = analysis.run(
        work,
        tasks,
        jobs=jobs,
        scheduler=scheduler,
        describe=lambda run: f"objective {run.record['objective']:.4f}",
    )
    place_peels(analysis.folder, outcomes)
    product = retro_product(analysis.base, outcomes)

    def shown(value: float | None, layout: str = "") -> str:
        return "-" if value is None else format(value, layout) if layout else figure(value)

    title = f"Retrospective fits, in {analysis.case.settings.weight_unit}"
    table = new_table(title, "Last year", "Objective", "MMB", "Change", "Recruits", "B_MSY", "OFL")
    for row in product.summary["peels"]:
        table.add_row(
            *(str(row["last_year"]), shown(row["objective"], ".4f"), shown(row["terminal_mmb"])),
            *(shown(row[f"{name}_change"], "+.1%") for name in ("mmb", "recruitment")),
            *(shown(row["b_msy"]), shown(row["ofl"])),
        )
    analysis.console.print(table)
    rho = {name: shown(value, ".3f") for name, value in product.summary["mohns_rho"].items()}
    analysis.console.print(f"Mohn's rho: MMB {rho['mmb']}, recruitment {rho['recruitment']}")
    if hindcast:
        skill = hindcasting.hindcast_product(analysis.base, outcomes)
        product.files.update(skill.files)
        product.summary.update(skill.summary)
        title = "Predictions a year ahead; a MASE under 1 beats the last observation"
        table = new_table(title, "Index", "Predictions", "Mean log error", "Naive", "MASE")
        for row in skill.summary["hindcast"]:
            errors = (shown(row[name], ".3f") for name in ("mean_error", "naive_error", "mase"))
            table.add_row(row["index"], str(row["predictions"]), *errors)
            if row["unpredictable"]:
                analysis.warn(
                    f"{row['unpredictable']} of the predictions of index {row['index']} are left "
                    "out: they need a parameter that the peel has no data for."
                )
        analysis.console.print(table)
    analysis.finish(product)

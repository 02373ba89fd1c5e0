"""`gmacspy reweight`"""

from typing import Any

import click

from gmacspy.cli.analysis_options import analysis_options, batch_options


@click.command("reweight")
@analysis_options
@click.option(
    "--series",
    "asked",
    type=int,
    multiple=True,
    metavar="N",
    help="Only this spliced series; may be repeated [default: all]",
)
@click.option(
    "--method",
    type=click.Choice(["gmacs", "francis"]),
    default="gmacs",
    show_default=True,
    help="TA1.8 as Gmacsall.out has it, or with the sample variance as published.",
)
@click.option(
    "--tolerance",
    type=click.FloatRange(1e-4, 1),
    default=0.001,
    show_default=True,
    metavar="X",
    help="Stop when no weight would change by more than this share.",
)
@click.option(
    "--rounds",
    "most",
    type=click.IntRange(1, 1000),
    default=50,
    show_default=True,
    metavar="N",
    help="The most refits.",
)
@batch_options
def command(
    asked: tuple[int, ...],
    method: str,
    tolerance: float,
    most: int,
    jobs: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Iterate Francis weights for the size compositions of CASE, into a new control file.

    CASE is as for fit, or a results folder. Rounds run in turn, so on one worker. Exits with 3 if
    the weights do not settle or the last fit fails.
    """
    from gmacspy.analyses import reweight
    from gmacspy.analyses.batch import Outcome
    from gmacspy.cli.analysis import Analysis
    from gmacspy.workflows.retro import place_results
    from gmacspy.workflows.reweight import FIT, NAMES, reweight_product

    analysis = Analysis("reweight", NAMES, **options)
    model, console = analysis.runner.model, analysis.console
    numbers, left = reweight.choose_series(model, asked)
    for number, reason in left.items():
        console.print(f"Series {number} keeps its weight: {reason}.")
    for number in numbers:
        if (emphasis := model.compositions.controls[number - 1].emphasis) != 1:
            analysis.warn(
                f"series {number}'s emphasis of {emphasis:g} applies on top of its weight."
            )
    if method == "gmacs":
        console.print(
            "Weights are as in Gmacsall.out: for n years, (n / (n - 1))^2 times those of "
            "--method francis."
        )
    analysis.folder.inner(FIT).retire()
    work = reweight.reweight_work(analysis.base, numbers, method, analysis.engine)

    def fit(number: int, task: reweight.Round) -> Outcome:
        name = f"{'errors_of_' * task.is_last}round_{number}"
        return analysis.run(
            work,
            {name: task},
            jobs=jobs,
            scheduler=scheduler,
            describe=lambda run: f"weights are within {reweight.largest_change(run.record):.2%}",
        )[name]

    first = reweight.weights_record(analysis.base, numbers, method)
    rounds = [Outcome(first), *reweight.iterate(first, fit, tolerance, most)]
    if (last := rounds[-1].record) and reweight.largest_change(last) <= tolerance:
        task = reweight.Round(last["lambdas"], last["values"], analysis.pin, is_last=True)
        final = fit(len(rounds) - 1, task)
        rounds[-1] = Outcome(final.record or last, failure=final.failure)
        place_results(analysis.folder.inner(FIT), final)
    product = reweight_product(analysis.case, analysis.pin, numbers, rounds, tolerance)
    _show(analysis, product.summary)
    analysis.finish(product, method=method, tolerance=tolerance, not_reweighted=left)


def _show(analysis: Any, summary: dict[str, Any]) -> None:
    from gmacspy.cli.display import figure, new_table
    from gmacspy.workflows.reweight import CASE

    def shown(*values: float | None) -> list[str]:
        return [figure(value) for value in values]

    rounds, unit = summary["rounds"], analysis.case.settings.weight_unit
    title = f"Lambdas after {len(rounds) - 1} rounds"
    table = new_table(title, "Series", "Before", "After", "Next")
    for row in summary["series"]:
        table.add_row(row["name"], *shown(row["before"], row["after"], row["francis"]))
    table.add_section()
    for name, label in (("terminal_mmb", "Terminal MMB"), ("b_msy", "B_MSY"), ("ofl", "OFL")):
        table.add_row(f"{label} ({unit})", *shown(rounds[0][name], rounds[-1][name]))
    analysis.console.print(table)
    if summary["settled"]:
        folder, version = analysis.folder.path, analysis.case.version.name
        analysis.console.print(f"The new control file is {folder / summary['control_file']}")
        analysis.console.print(f"To fit it: gmacspy fit {folder / CASE} --gmacs-version {version}")

"""`gmacspy retro`"""

from typing import TYPE_CHECKING, Any

import click

from gmacspy.cli.options import analysis_options, batch_options, count_option

if TYPE_CHECKING:
    from rich.console import Console

_WINDOWS = {
    "recruitment_years": "B_MSY",
    "sex_ratio_years": "Sex ratio",
    "fishing_years": "Bycatch F",
    "mortality_years": "M",
    "season_shares_years": "Seasons",
    "selectivity_years": "Selectivity",
}


@click.command("retro")
@analysis_options
@count_option("--peels", 1, None, 5, "The most years to peel.")
@click.option("--no-hessian", is_flag=True, help="Skip the peels' standard errors.")
@click.option("--hindcast", is_flag=True, help="Also score each index's predictions by MASE.")
@click.option(
    "--drop-last-survey",
    is_flag=True,
    help="Also leave out the survey at the start of the year after a peel's last.",
)
@count_option(
    "--move-windows",
    0,
    None,
    0,
    "Move a range of up to N years, over which the reference points average, back whole with each "
    "peel. Otherwise only its end moves, as in GMACS.",
)
@batch_options
def command(no_hessian: bool, **options: Any) -> None:
    """Refit CASE without its last years, and give Mohn's rho.

    CASE is as for fit, or a results folder. Exits with 3 if a peel's fit fails.
    """
    from gmacspy.analyses.retro import NAMES, is_peel, peeled, retro
    from gmacspy.cli.analysis import AnalysisJob

    job = AnalysisJob("retro", NAMES, is_peel, **options)
    peeled(job.case, options["peels"])  # refuses too many, before any fit
    analysis = retro(job.base, hessian=not no_hessian, **job.asked, **job.batch)

    _show_peels(job.console, analysis.summary, job.case.settings.weight_unit)
    if job.base.management:
        _show_windows(job.console, analysis.summary["peels"])
    if options["hindcast"]:
        _show_hindcast(job.console, analysis.summary["hindcast"])
    job.finish(analysis)


def _show_peels(console: "Console", summary: dict[str, Any], unit: str) -> None:
    from gmacspy.cli.display import figure, formatted, new_table

    title = f"Retrospective fits, in {unit}, with changes from the base fit"
    table = new_table(title, "Last year", "Objective", "MMB", "Change", "Recruits", "B_MSY", "OFL")
    for row in summary["peels"]:
        table.add_row(
            str(row["last_year"]),
            formatted(row["objective"], ".4f"),
            figure(row["terminal_mmb"]),
            formatted(row["mmb_change"], "+.1%"),
            formatted(row["recruitment_change"], "+.1%"),
            figure(row["b_msy"]),
            figure(row["ofl"]),
        )
    console.print(table)
    rho = {name: formatted(value, ".3f") for name, value in summary["mohns_rho"].items()}
    console.print(f"Mohn's rho: MMB {rho['mmb']}, recruitment {rho['recruitment']}")


def _show_windows(console: "Console", peels: list[dict[str, Any]]) -> None:
    """The ranges that are over a year long in the base fit. `peels.csv` has the others too."""
    from gmacspy.cli.display import print_rows

    shown = {key: head for key, head in _WINDOWS.items() if "-" in peels[0].get(key, "")}
    if shown:
        console.print("\nThe years that each peel averages for its reference points")
        rows = [(str(row["peel"]), *(row[key] for key in shown)) for row in peels]
        print_rows(console, ("Peel", *shown.values()), rows)


def _show_hindcast(console: "Console", scores: list[dict[str, Any]]) -> None:
    from gmacspy.cli.display import formatted, print_rows

    console.print("Predictions a year ahead; a MASE under 1 beats the last observation")
    rows = []
    for row in scores:
        errors = (formatted(row[name], ".3f") for name in ("mean_error", "naive_error", "mase"))
        rows.append((str(row["predictions"]), *errors, row["index"]))
    print_rows(console, ("Predictions", "Mean log error", "Naive", "MASE", "Index"), rows)

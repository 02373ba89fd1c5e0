"""`gmacspy project`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli import advising, tiers
from gmacspy.cli.options import PATH, analysis_options, option, seed_option


@click.command("project")
@analysis_options
@click.option(
    "--draws",
    type=click.IntRange(0, 100_000),
    metavar="N",
    help="Draws of the parameters; 0 for the estimate alone.  [default: 1000, or those of MCMC]",
)
@click.option("--psv", type=PATH, metavar="FILE", help="Use the MCMC draws in this file.")
@seed_option
@click.option(
    "--state-strategy",
    "state_strategies",
    multiple=True,
    metavar="NAME",
    help="Also project this state strategy's TAC, within the ABC; may be repeated.",
)
@advising.strategy_options
@tiers.scale_options
@click.option("--last-year", type=int, metavar="YEAR", help="[default: the .prj file's]")
@option(
    "--generation",
    "YEARS",
    "The generation time, for T_max. [default: the mean age of unfished spawners]",
    type=float,
)
def command(draws: int | None, psv: Path | None, **options: Any) -> None:
    """Project CASE as its .prj file asks, and give the times to rebuild.

    CASE is as for fit, or the results folder of fit or mcmc.
    """
    from gmacspy.advice.tac_strategies import chosen_strategies
    from gmacspy.analyses.project import NAMES, PSV, project
    from gmacspy.cli.analysis import AnalysisJob

    options["figures"] = advising.settings(options["figures"])
    chosen_strategies(options["state_strategies"], options["figures"])  # refuses before any fit
    job = AnalysisJob("project", NAMES, reads=[psv] if psv else [], **options)
    if not psv and draws != 0 and job.stored and job.stored.has(PSV):
        psv = job.stored.folder
    base = job.case if psv else job.base
    analysis = project(base, draws=draws, psv=psv, pin=job.pin, progress=job, **job.asked)
    if not analysis.problems:
        _show(job.console, job.case.settings.weight_unit, analysis.summary)
    job.finish(analysis)


def _show(console: Any, unit: str, summary: dict[str, Any]) -> None:
    from gmacspy.cli.display import figure, new_table

    title = f"Reference points over {summary['draws']} draws, in {unit}"
    table = new_table(title, "Quantity", "5%", "Median", "95%")
    labels = {"mmb": "MMB", "b_msy": "B_MSY", "f_msy": "F_MSY", "ofl": "OFL", "msy": "MSY"}
    for name, label in labels.items():
        if quantiles := summary["reference_points"].get(name):
            values = (quantiles[key] for key in ("q05", "median", "q95"))
            table.add_row(label, *map(figure, values))
    console.print(table)
    if not summary["projected_years"]:
        console.print(
            "The .prj file asks for no projection: its last year must be after the data's, with "
            "at least one strategy and one replicate."
        )
        return
    if rows := summary["last_projected_year"]:
        _show_last_year(console, unit, summary, rows)
    console.print("", *summary["findings"], sep="\n")
    _show_rebuilding(console, summary["rebuilding"], summary["projected_years"][-1])


def _show_last_year(console: Any, unit: str, summary: dict[str, Any], rows: list[Any]) -> None:
    from gmacspy.cli.display import figure, new_table

    level = summary["strategies_are"].replace("values of ", "").replace("multiples of", "x")
    columns = level, "MMB", "5%", "95%", "Catch", "P(> B_MSY)", "P(< MSST)"
    table = new_table(f"\nIn {rows[0]['year']}: medians, in {unit}", *columns)
    for row in rows:
        keys = "mmb_median", "mmb_q05", "mmb_q95", "catch_median"
        sizes = (figure(round(row[key], 5)) for key in keys)
        chances = (f"{row[key]:.2f}" for key in ("p_above_b_msy", "p_below_msst"))
        table.add_row(
            row["name"] if row["level"] is None else f"{row['level']:g}", *sizes, *chances
        )
    console.print(table)


def _show_rebuilding(console: Any, rebuilding: dict[str, Any], last_year: int) -> None:
    from gmacspy.cli.display import new_table

    if rebuilding["t_min"] is None:
        return
    table = new_table("", "Strategy", "Rebuilt in", "By T_max", "Chance at T_max")
    for name, each in rebuilding["strategies"].items():
        chance, meets = each["p_rebuilt_at_t_max"], each["rebuilds_by_t_max"]
        year = str(each["year_rebuilt"] or f"not by {last_year}")
        verdict = {True: "yes", False: "no", None: "-"}[meets]
        table.add_row(name, year, verdict, "-" if chance is None else f"{chance:.2f}")
    console.print(table)
    if rebuilding["t_max_year"] > last_year:
        console.print(f"The projection ends in {last_year}; --last-year makes it longer.")

"""The commands that write up finished runs."""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.options import (
    CHANCE,
    PATH,
    buffer_option,
    folder_options,
    option,
    weight_unit_option,
)
from gmacspy.cli.terminal import detail, gap, say, table, warn

group = click.Group("Write it up")


@group.command("report")
@click.argument("results", type=PATH, nargs=-1, required=True)
@folder_options("report/ in the first folder")
@click.option("--name", "names", multiple=True, help="A run's name in the report; one for each.")
@weight_unit_option
@option("--seed", "S", "For the one-step-ahead residuals.", 1, type=click.IntRange(0))
def report_command(
    results: tuple[Path, ...],
    out: Path | None,
    overwrite: bool,
    names: tuple[str, ...],
    weight_unit: str | None,
    seed: int,
) -> None:
    """Write an assessment report as one web page, with its figures and tables.

    RESULTS are folders from gmacspy or from ADMB GMACS. Several runs are overlaid, and any
    analyses in or under the folders are shown too.
    """
    from gmacspy.cli.fits import show_other_warnings
    from gmacspy.cli.job import advice_folder
    from gmacspy.report.page import INDEX, write_report
    from gmacspy.report.verdict import verdicts
    from gmacspy.runs.finding import find_analyses
    from gmacspy.runs.reopen import open_runs
    from gmacspy.tables.page import PageNote

    first = results[0]
    runs, analyses = open_runs(results, names, weight_unit, needed=False), find_analyses(results)
    out = out or (first if first.is_dir() else first.parent) / "report"
    folder = advice_folder(out, "report", [INDEX], inputs=results, overwrite=overwrite)

    def print_notes(notes: list[PageNote], prefix: str = "") -> None:
        for note in notes:
            (warn if note.level else say)(f"{prefix}{note.text}")

    by_run, notes = verdicts(runs, analyses)
    for verdict in by_run:
        run = verdict.run
        say(f"\n{run.name}: {run.outputs.path}", style="bold")
        say(*(f"  {tile.label}: {tile.value} ({tile.detail})" for tile in verdict.tiles))
        print_notes(verdict.notes, f"{run.name}: " if len(runs) > 1 else "")
    gap()
    print_notes(notes)
    for run in runs:
        in_verdict = *run.stale, *run.departures, *run.convergence.doubts, run.units.doubt
        warn(*(each for each in run.cautions if each not in in_verdict))
        show_other_warnings(run, run.name if len(runs) > 1 else "The fit")
    if commands := dict.fromkeys(analysis.command for analysis in analyses):
        say(f"It includes these analyses: {', '.join(commands)}.")
    detail(*(f"With `gmacspy {each.command}` from {each.folder}" for each in analyses))
    write_report(runs, analyses, folder, seed)
    say(f"The report is {out / INDEX}")


@group.command("safe")
@click.argument("results", type=PATH, nargs=-1, required=True)
@click.option(
    "--history",
    type=PATH,
    metavar="FILE",
    help="A CSV file of past years: year, tac, ofl and abc, and if you wish msst, mmb, "
    "retained_catch, total_catch and unit.",
)
@click.option("--add-areas", is_flag=True, help="Add up the runs that end in the same year.")
@click.option(
    "--pooled-status",
    is_flag=True,
    help="With --add-areas, also give the OFL if the whole stock's status sets each F_OFL.",
)
@click.option("--name", "names", multiple=True, help="A run's name in the tables; one for each.")
@buffer_option
@click.option(
    "--buffer-on",
    type=click.Choice(["ofl", "p-star"]),
    default="ofl",
    show_default=True,
    help="The ABC is the buffer times the OFL, or times the P* ABC.",
)
@click.option(
    "--p-star",
    type=CHANCE,
    help="The chance of overfishing that the P* ABC accepts. [default: the fit's, or 0.49]",
)
@click.option(
    "--legal-size",
    type=click.FloatRange(0),
    metavar="MM",
    help="Count males from this size as legal. [default: as the control file does]",
)
@weight_unit_option
@folder_options("safe/ in the first folder")
def safe_command(
    results: tuple[Path, ...], out: Path | None, overwrite: bool, **options: Any
) -> None:
    """Write a SAFE chapter's tables, as CSV, Markdown, LaTeX and Word.

    RESULTS are folders from gmacspy or from ADMB GMACS. Those that end in the latest year are the
    current assessment, and any others are past years', which are plotted with it. RESULTS may
    instead be one folder from tier4 or tier5.
    """
    from gmacspy.advice.safe import NAMES, safe
    from gmacspy.advice.status_tables import recent, status_tables
    from gmacspy.cli.job import PRINTER, advice_folder, finish

    out = out or (results[0] if results[0].is_dir() else results[0].parent) / "safe"
    if out.is_dir():  # a tables.docx that is open in Word is found before the work
        advice_folder(out, "safe", NAMES, inputs=results, overwrite=overwrite)
    analysis = safe(*results, progress=PRINTER, **options)
    folder = advice_folder(out, "safe", NAMES, inputs=analysis.read, overwrite=overwrite)
    if columns := analysis.summary["history_columns"]:
        say(columns)
    printed = status_tables(recent(analysis.tables["status"].rows))[0]
    table(printed.caption.partition(".")[0], printed.columns, printed.rows)
    say(*analysis.summary["findings"])
    warn(*analysis.warnings)
    _show_fits_warnings(results, options["names"])
    finish(analysis, folder, NAMES)


def _show_fits_warnings(results: tuple[Path, ...], names: tuple[str, ...]) -> None:
    """Those of the current assessment's runs. A folder from tier4 or tier5 is of no run."""
    from gmacspy.advice.safe.from_tiers import open_tier_results
    from gmacspy.cli.fits import show_other_warnings
    from gmacspy.runs.reopen import open_runs

    if open_tier_results(results[0]):
        return
    runs = open_runs(results, names)
    for run in runs:
        if run.years[-1] == max(each.years[-1] for each in runs):
            show_other_warnings(run, run.name if len(runs) > 1 else "The fit")

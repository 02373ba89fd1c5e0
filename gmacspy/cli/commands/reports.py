"""The commands that write up finished runs."""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli import advising
from gmacspy.cli.advising import advice_folder, weight_unit_option
from gmacspy.cli.options import CHANCE, PATH, folder_options, option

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
    from gmacspy.cli.display import new_console
    from gmacspy.report.page import INDEX, write_report
    from gmacspy.report.verdict import verdicts
    from gmacspy.runs.finding import find_analyses
    from gmacspy.runs.reopen import open_runs
    from gmacspy.tables.page import PageNote

    console, first = new_console(), results[0]
    runs, analyses = open_runs(results, names, weight_unit, needed=False), find_analyses(results)
    out = out or (first if first.is_dir() else first.parent) / "report"
    folder = advice_folder(out, "report", [INDEX], inputs=results, overwrite=overwrite)

    def print_notes(notes: list[PageNote], indent: str = "") -> None:
        for note in notes:
            label, style = ("Warning: ", "yellow") if note.level else ("", None)
            console.print(f"{indent}{label}{note.text}", style=style)

    by_run, notes = verdicts(runs, analyses)
    for verdict in by_run:
        console.print(f"{verdict.run.name}: {verdict.run.outputs.path}", style="bold")
        for tile in verdict.tiles:
            console.print(f"  {tile.label}: {tile.value} ({tile.detail})")
        print_notes(verdict.notes, "  ")
    print_notes(notes)
    for analysis in analyses:
        console.print(f"With `gmacspy {analysis.command}` from {analysis.folder}")
    write_report(runs, analyses, folder, seed)
    console.print(f"The report is {out / INDEX}")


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
@click.option("--name", "names", multiple=True, help="A run's name in the tables; one for each.")
@advising.buffer_option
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
@advising.weight_unit_option
@folder_options("safe/ in the first folder")
def safe_command(
    results: tuple[Path, ...], out: Path | None, overwrite: bool, **options: Any
) -> None:
    """Write a SAFE chapter's tables, as CSV, Markdown, LaTeX and Word.

    RESULTS are folders from gmacspy or from ADMB GMACS. Those that end in the latest year are the
    current assessment, and any others are past years', which are plotted with it.
    """
    from gmacspy.advice.safe import NAMES, safe
    from gmacspy.advice.status_tables import recent, status_tables
    from gmacspy.cli.display import new_console, new_table
    from gmacspy.cli.progress import Printer

    console = new_console()
    out = out or (results[0] if results[0].is_dir() else results[0].parent) / "safe"
    if out.is_dir():  # a tables.docx that is open in Word is found before the work
        advising.advice_folder(out, "safe", NAMES, inputs=results, overwrite=overwrite)
    analysis = safe(*results, progress=Printer(console), **options)
    if columns := analysis.summary["history_columns"]:
        console.print(columns)
    printed = status_tables(recent(analysis.tables["status"].rows))[0]
    table = new_table(printed.caption.partition(".")[0], *printed.columns)
    for row in printed.rows:
        table.add_row(*row)
    console.print(table)
    console.print("", *analysis.summary["findings"], sep="\n")
    advising.finish(analysis, out, NAMES, overwrite=overwrite)

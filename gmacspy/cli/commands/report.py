"""`gmacspy report`"""

from pathlib import Path

import click

from gmacspy.cli.advising import advice_folder, weight_unit_option
from gmacspy.cli.options import PATH, folder_options, option


@click.command("report")
@click.argument("results", type=PATH, nargs=-1, required=True)
@folder_options("report/ in the first folder")
@click.option("--name", "names", multiple=True, help="A run's name in the report; one for each.")
@weight_unit_option
@option("--seed", "S", "For the one-step-ahead residuals.", 1, type=click.IntRange(0))
def command(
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

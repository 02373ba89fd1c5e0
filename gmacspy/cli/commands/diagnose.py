"""`gmacspy diagnose`"""

from typing import Any

import click

from gmacspy.cli.options import analysis_options, count_option, jobs_option, seed_option

_SHOWN = {
    "flattest": "The flattest directions",
    "correlations": "The strongest correlations",
    "separating": "What separates the optima",
    "pulls": "What 10% more weight on a series would do",
    "conflicts": "Series that pull against each other",
    "remedies": "What to try",
}
_MOST_ROWS = 8


@click.command("diagnose")
@analysis_options
@count_option(
    "--starts", 1, 10_000, None, "Search anew; 1 for no search [default: the fit's own, else 4]"
)
@seed_option
@jobs_option
def command(**options: Any) -> None:
    """Say what the data of CASE leave open, and what to try.

    It lists the flattest directions, the strongest correlations, what separates the optima and
    which series pull against each other. CASE is as for fit, or a results folder.
    """
    from gmacspy.analyses.diagnose import NAMES, SCENARIOS, diagnose
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table

    job = AnalysisJob("diagnose", NAMES, **options)
    found = diagnose(job.base, **job.asked, jobs=options["jobs"], progress=job)

    for name, title in _SHOWN.items():
        if rows := found.tables[name].rows if name in found.tables else []:
            more = f" (all {len(rows)} rows are in {name}.csv)" * (len(rows) > _MOST_ROWS)
            table = new_table(title + more, *(key.replace("_", " ") for key in rows[0]))
            for row in rows[:_MOST_ROWS]:
                table.add_row(
                    *(str(x) if isinstance(x, str | int) else figure(x) for x in row.values())
                )
            job.console.print(table)
            job.console.print()
    for line in found.summary["findings"]:
        job.console.print(line)
    if found.summary["scenarios_file"]:
        job.console.print(f"To try that: gmacspy scenarios {job.folder.path / SCENARIOS}")
    job.finish(found)

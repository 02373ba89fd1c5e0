"""`gmacspy defects`"""

from typing import Any

import click

from gmacspy.cli.options import analysis_options, batch_options


@click.command("defects")
@analysis_options
@batch_options
def command(**options: Any) -> None:
    """List the defects of GMACS that CASE meets, and what repairing each would change.

    CASE is as for fit, or a results folder. A repair that moves the estimates is refitted.
    """
    from gmacspy.analyses.defects import NAMES, defects
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, print_rows
    from gmacspy.results.defects import ADVICE

    job = AnalysisJob("defects", NAMES, **options)
    analysis = defects(job.base, **job.batch)

    def change(value: float | None, unit: str) -> str:
        return "-" if value is None else f"{value:+.2f}{unit}" if abs(value) >= 0.005 else "0"

    base, *repaired = analysis.summary["defects"]
    values = figure(base["objective"]), *(figure(base[name]) for name in ADVICE)
    rows = [(*values, base["from"])]
    for row in repaired:
        changes = (change(row[f"{name}_change_percent"], "%") for name in ADVICE)
        label = f"{row['repair']} ({row['from']})"
        rows.append((change(row["objective_change"], ""), *changes, label))
    job.console.print(f"\nThe change from each repair; weights in {job.case.settings.weight_unit}")
    print_rows(job.console, ("Objective", *ADVICE.values(), "Repair"), rows)
    for finding in analysis.summary["findings"]:
        job.console.print(finding)
    job.finish(analysis)

"""`gmacspy profile`"""

from pathlib import Path
from typing import Any

import click

from gmacspy.cli.options import analysis_options, batch_options, count_option


@click.command("profile")
@analysis_options
@click.option("--parameter", metavar="NAME", help="Estimated or fixed.")
@click.option(
    "--quantity",
    type=click.Choice(["ofl", "mmb", "b_msy", "status"], case_sensitive=False),
    help="In place of a parameter.",
)
@click.option(
    "--range",
    "limits",
    type=(float, float),
    metavar="LOW HIGH",
    help="As in gmacs.par, for a parameter [default: 3 standard errors, else 30%, either side]",
)
@count_option("--points", 2, 1000, 11, "Values in the range, to which the fit's own is added.")
@batch_options
def command(parameter: str | None, quantity: str | None, **options: Any) -> None:
    """Profile the likelihood of CASE over a parameter or the advice.

    It is split by data component. CASE is as for fit, or a results folder.
    Exits with 3 if a point's fit fails.
    """
    from gmacspy.analyses.profile import NAMES, profile, profiled
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table

    job = AnalysisJob("profile", NAMES, **options)
    profiled(job.runner.model, parameter, quantity, options["limits"])
    analysis = profile(job.base, parameter, quantity=quantity, **job.asked, **job.batch)

    summary = analysis.summary
    scale = " (log scale)" if summary["is_logged"] else ""
    title = (
        f"{summary.get('parameter', quantity)}{scale}; weights in {job.case.settings.weight_unit}"
    )
    table = new_table("", "Value", "Objective", "Change", "Terminal MMB", "B_MSY", "OFL")
    for row in summary["points"]:
        if not row["reason"]:
            mark = " (fit)" if row["value"] == summary["base_value"] else ""
            change = round(row["objective"] - summary["base_objective"], 4) + 0.0  # never -0.0
            advice = (figure(row[name]) for name in ("terminal_mmb", "b_msy", "ofl"))
            table.add_row(
                f"{row['value']:.6g}{mark}", f"{row['objective']:.4f}", f"{change:+.4f}", *advice
            )
    if table.rows:
        job.console.print(title)
        job.console.print(table)
    if "lowest_value" in summary:
        for line in _verdict(summary, job.folder.path):
            job.console.print(line)
    job.finish(analysis)


def _verdict(summary: dict[str, Any], folder: Path) -> list[str]:
    """Where the minimum is, and the intervals."""
    gain, lowest = summary["base_objective"] - summary["lowest_objective"], summary["lowest_value"]
    own = f"{summary['base_value']:.6g}"
    if summary["best_pin"]:
        verdict = (
            f"The fit is NOT at the minimum: the objective is {gain:.4f} lower at {lowest:.6g}. "
            f"To refit from there: --pin {folder / summary['best_pin']}"
        )
    elif not summary["is_estimated"]:
        verdict = f"The fit has it fixed at {own}. The profile is lowest at {lowest:.6g}."
    elif gain >= 0.001:
        verdict = f"The objective is {gain:.4f} lower at {lowest:.6g}, but that has a die-off too."
    else:
        verdict = f"The minimum is the fit's, at {own}: no plausible point is lower."
    if summary["is_still_falling"]:
        return [verdict, "That is an end of the range, so there is no interval. Widen --range."]
    low, high = ("outside the range" if x is None else f"{x:.6g}" for x in summary["interval_95"])
    lines = [verdict, f"95% interval: lower end {low}, upper end {high}"]
    if delta := summary["delta_interval_95"]:
        lines.append(f"By the delta method: lower end {delta[0]:.6g}, upper end {delta[1]:.6g}")
    return lines

"""`gmacspy jitter`"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmacspy.cli.options import analysis_options, batch_options, count_option, option, seed_option

if TYPE_CHECKING:
    from rich.console import Console

    from gmacspy.runs.analysis import Analysis

_MOST_OPTIMA, _MOST_COMPARED = 12, 4


@click.command("jitter")
@analysis_options
@count_option("--runs", 1, 100_000, 100, "Fits to make.")
@option("--sd", "X", "The jitter's size.", 0.1, type=click.FloatRange(0, 10))
@seed_option
@option(
    "--from centre",
    None,
    "Jitter the fit's estimates, or the control file's initial values.",
    "estimate",
    type=click.Choice(["estimate", "control"]),
)
@batch_options
def command(**options: Any) -> None:
    """Refit CASE from random starts, and list its optima.

    CASE is as for fit, or a finished run. Each refit is one plain descent, as in ADMB.
    """
    from gmacspy.analyses.jitter import NAMES, jitter
    from gmacspy.cli.analysis import AnalysisJob

    job = AnalysisJob("jitter", NAMES, **options)
    jitters = jitter(job.base, **job.asked, **job.batch)
    _show_optima(job.console, jitters)
    _show_differences(job.console, jitters)
    _show_verdict(job.console, jitters, job.folder.path)
    job.finish(jitters)


def _show_optima(console: "Console", jitters: "Analysis") -> None:
    """The lowest optima, and the base fit's wherever it stands."""
    from gmacspy.cli.display import figure, new_table

    summary, unit = jitters.summary, jitters.case.settings.weight_unit
    title = f"{summary['converged_runs']} of {summary['runs']} runs converged"
    columns = "Optimum", "Objective", "Runs", "Share", f"MMB ({unit})", f"OFL ({unit})"
    table, left_out = new_table(title, *columns), 0
    for number, optimum in enumerate(summary["optima"], 1):
        if number > _MOST_OPTIMA and not optimum["is_base"]:
            left_out += 1
            continue
        label = str(number)
        if optimum["is_base"]:
            label += ", base fit"
        if optimum["die_offs"]:
            label += ", die-off"
        counts = str(len(optimum["runs"])), f"{optimum['share']:.0%}"
        advice = figure(optimum["mmb"]), figure(optimum["ofl"])
        table.add_row(label, f"{optimum['objective']:.4f}", *counts, *advice)
    console.print(table)
    if left_out:
        console.print(f"optima.csv has {left_out} higher optima too.")


def _show_differences(console: "Console", jitters: "Analysis") -> None:
    """How the lowest other optima differ from the base fit: in likelihoods, and in parameters."""
    from gmacspy.cli.display import new_table

    optima = dict(enumerate(jitters.summary["optima"], 1))
    (base,) = (optimum for optimum in optima.values() if optimum["is_base"])
    others = dict([(n, each) for n, each in optima.items() if each is not base][:_MOST_COMPARED])
    if not others:
        return
    title = "Likelihoods, less the base fit's"
    table = new_table(title, "Component", *(f"Optimum {number}" for number in others))
    for name, of_base in base["likelihoods"].items():
        gaps = [optimum["likelihoods"][name] - of_base for optimum in others.values()]
        if any(abs(gap) >= 0.005 for gap in gaps):
            table.add_row(name.replace("_", " "), *(f"{gap:+.2f}" for gap in gaps))
    console.print()
    console.print(table)
    console.print()
    for number, optimum in others.items():
        for parameter in optimum["separating_parameters"][:1]:
            console.print(f"Optimum {number} differs most in {parameter['name']}")


def _show_verdict(console: "Console", jitters: "Analysis", folder: Path) -> None:
    for number, optimum in enumerate(jitters.summary["optima"][:_MOST_OPTIMA], 1):
        if optimum["die_offs"]:
            years = ", ".join(map(str, optimum["die_offs"]))
            console.print(
                f"Optimum {number} is implausible. In {years} it has a die-off: a catch of many "
                "times the record, which stands in for deaths that nobody saw."
            )
    if pin := jitters.summary["best_pin"]:
        gain = jitters.summary["base_objective"] - jitters.summary["best_objective"]
        console.print(
            f"A plausible optimum is {gain:.3g} below the base fit. "
            f"To fit at it, use --pin {folder / pin}"
        )

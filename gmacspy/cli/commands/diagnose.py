"""`gmacspy diagnose`"""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from gmacspy.cli.options import analysis_options, batch_options, count_option, option, seed_option

if TYPE_CHECKING:
    from rich.console import Console

_MOST_IN_GROUP = 2
_MOST_ROWS = 5
_Rows = list[dict[str, Any]]


@click.command("diagnose")
@analysis_options
@count_option(
    "--starts", 1, 10_000, None, "Search anew; 1 for no search [default: the fit's own, else 4]"
)
@click.option(
    "--stepwise",
    is_flag=True,
    help="Also free one group of parameters at a time, to show where trouble begins.",
)
@count_option("--jitters", 0, 10_000, None, "Jittered fits of each step [default: 10]")
@option("--sd", "X", "The size of those jitters [default: 0.1]", type=click.FloatRange(0, 10))
@option(
    "--fix-at",
    None,
    "The values of the parameters that a step has not yet freed [default: control]",
    type=click.Choice(["control", "estimate"]),
)
@seed_option
@batch_options
def command(**options: Any) -> None:
    """Say what the data of CASE leave open, and what to try.

    It shows how well q, R0, M, growth and selectivity are determined, which other optima and
    die-offs there are, and which data pull against each other. CASE is as for fit, or a results
    folder.
    """
    from gmacspy.analyses.diagnose import NAMES, SCENARIOS, check_stepwise, diagnose
    from gmacspy.cli.analysis import AnalysisJob

    for_steps = {name: options[name] for name in ("jitters", "sd", "fix_at", "scheduler")}
    check_stepwise(options["stepwise"], **for_steps)  # refuses before any fit
    job = AnalysisJob("diagnose", NAMES, **options)
    analysis = diagnose(job.base, **job.asked, **job.batch)

    console, tables = job.console, {name: table.rows for name, table in analysis.tables.items()}
    console.print()
    for finding in analysis.summary["findings"]:
        _print_wrapped(console, finding, "- ")
    console.print()
    unit = job.case.settings.weight_unit
    _show_steps(console, tables.get("stepwise", []), unit)
    _show_optima(console, tables["optima"], unit)
    _show_uncertainty(console, tables)
    _show_pulls(console, tables.get("pulls", []))
    _show_remedies(console, tables.get("remedies", []))
    if analysis.summary["scenarios_file"]:
        console.print(f"To try that: gmacspy scenarios {job.folder.path / SCENARIOS}")
    job.finish(analysis)


def _print_wrapped(console: "Console", text: str, first: str) -> None:
    """A paragraph whose first line begins with `first`. No name is broken."""
    wrapper = textwrap.TextWrapper(
        min(console.width, 100),
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )
    console.print(wrapper.fill(text))


def _show_steps(console: "Console", steps: _Rows, unit: str) -> None:
    from gmacspy.cli.display import figure, print_rows

    if not steps:
        return
    jitters = steps[0]["fits"] - 1
    console.print(f"Each step has a first fit and {jitters} jittered. Free counts its parameters.")
    console.print(f"The last year's MMB and the OFL, in {unit}, are at its best optimum.")
    rows = [
        (
            str(row["parameters"]),
            "FAILED" if row["reason"] else "ok",
            *(str(row[name]) for name in ("converged_fits", "optima", "fits_at_best")),
            figure(row["terminal_mmb"]),
            figure(row["ofl"]),
            f"{row['step']} {row['freed'] if row['step'] else 'base'}",
        )
        for row in steps
    ]
    print_rows(
        console, ("Free", "First", "Converged", "Optima", "At best", "MMB", "OFL", "Step"), rows
    )


def _show_optima(console: "Console", optima: _Rows, unit: str) -> None:
    from gmacspy.cli.display import figure, print_rows

    if len(optima) == 1:
        return
    rows = []
    for row in optima:
        notes = [] if row["pin"] else ["the fit"]
        if row["die_offs"]:
            notes.append(f"implausible: a die-off in {row['die_offs']}")
        advice = figure(row["terminal_mmb"]), figure(row["ofl"])
        rows.append((str(row["optimum"]), f"{row['above_fit']:+.3f}", *advice, "; ".join(notes)))
    console.print(f"The optima, with the last year's MMB and the OFL in {unit}")
    print_rows(console, ("Optimum", "Above the fit", "MMB", "OFL", ""), rows)


def _show_uncertainty(console: "Console", tables: Mapping[str, _Rows]) -> None:
    from gmacspy.cli.display import formatted, print_rows

    if groups := tables.get("groups"):
        console.print("The share of the variance that would go if a group of parameters were known")
        rows = [
            (
                formatted(row["share_of_terminal_mmb_variance"], ".0%"),
                formatted(row["share_of_ofl_variance"], ".0%"),
                str(row["parameters"]),
                str(row["on_bounds"]),
                row["group"],
            )
            for row in groups
        ]
        print_rows(console, ("MMB", "OFL", "Parameters", "On bounds", "Group"), rows)
    by_group: dict[str, _Rows] = {}
    for row in tables.get("uncertainty", []):
        by_group.setdefault(row["group"], []).append(row)
    if by_group:
        console.print("The least determined of each group, on the control file's scale")
        least = [
            (
                formatted(row["estimate"], ".4g"),
                formatted(row["standard_error"], ".2g"),
                row["parameter"],
            )
            for own in by_group.values()
            for row in own[:_MOST_IN_GROUP]
        ]
        print_rows(console, ("Estimate", "SE", "Parameter"), least)


def _show_pulls(console: "Console", pulls: _Rows) -> None:
    from gmacspy.analyses.diagnose.findings import series_in_words
    from gmacspy.cli.display import formatted, print_rows

    if not pulls:
        return
    console.print("The change (%) that 10% more weight on a series would make")
    rows = [
        (
            formatted(row["terminal_mmb_change_percent"], "+.2f"),
            formatted(row["ofl_change_percent"], "+.2f"),
            series_in_words(row["series"]),
        )
        for row in pulls[:_MOST_ROWS]
    ]
    print_rows(console, ("MMB", "OFL", "Series"), rows)


def _show_remedies(console: "Console", remedies: _Rows) -> None:
    if not remedies:
        return
    more = f"; remedies.csv has all {len(remedies)}" if len(remedies) > _MOST_ROWS else ""
    console.print(f"What to try{more}")
    for row in remedies[:_MOST_ROWS]:
        _print_wrapped(console, f"{row['parameter']} {row['reason']}: {row['action']}.", "- ")
    console.print()

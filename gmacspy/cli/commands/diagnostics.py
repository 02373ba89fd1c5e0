"""The commands that test a fit."""

import textwrap
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmacspy.cli.options import (
    analysis_options,
    batch_options,
    count_option,
    jobs_option,
    option,
    seed_option,
)
from gmacspy.cli.shared import INTERRUPTED

if TYPE_CHECKING:
    from rich.console import Console

    from gmacspy.runs.analysis import Analysis

group = click.Group("Test the fit")

_MOST_IN_GROUP = 2
_MOST_ROWS = 5
_Rows = list[dict[str, Any]]
_MOST_OPTIMA, _MOST_COMPARED = 12, 4
_WINDOWS = {
    "recruitment_years": "B_MSY",
    "sex_ratio_years": "Sex ratio",
    "fishing_years": "Bycatch F",
    "mortality_years": "M",
    "season_shares_years": "Seasons",
    "selectivity_years": "Selectivity",
}


@group.command("diagnose")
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
def diagnose_command(**options: Any) -> None:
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
    _show_searched_optima(console, tables["optima"], unit)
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


def _show_searched_optima(console: "Console", optima: _Rows, unit: str) -> None:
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


@group.command("jitter")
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
def jitter_command(**options: Any) -> None:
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


@group.command("retro")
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
def retro_command(no_hessian: bool, **options: Any) -> None:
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


@group.command("profile")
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
def profile_command(parameter: str | None, quantity: str | None, **options: Any) -> None:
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


@group.command("simulate")
@analysis_options
@count_option("--replicates", 1, 100_000, 100, "Data sets to draw and fit.")
@seed_option
@click.option("--write-cases", is_flag=True, help="Also write each replicate's input files.")
@batch_options
def simulate_command(**options: Any) -> None:
    """Refit CASE to data drawn from its fit, and give bias and coverage.

    CASE is as for fit, or a results folder. Exits with 3 if no replicate's fit converges.
    """
    from gmacspy.analyses.simulate import LEVEL, NAMES, QUANTITIES, simulate
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, formatted, new_table

    job = AnalysisJob("simulate", NAMES, **options)
    analysis = simulate(job.base, **job.asked, **job.batch)

    converged, replicates = analysis.summary["converged_replicates"], options["replicates"]
    title = f"{converged} of {replicates} replicates converged; in {job.case.settings.weight_unit}"
    columns = "Truth", "Bias", "MC error", "SD", "Mean SE", f"{LEVEL:.0%} coverage"
    layouts = {"bias": "+.1%", "bias_error": ".1%", "spread": ".1%", "mean_standard_error": ".1%"}
    table = new_table(title, "Quantity", *columns)
    for name, row in analysis.summary["quantities"].items():
        shares = (formatted(row[key], layout) for key, layout in layouts.items())
        table.add_row(QUANTITIES[name], figure(row["truth"]), *shares, f"{row['coverage']:.0%}")
    if converged:
        job.console.print(table)
    job.finish(analysis)


@group.command("mcmc")
@analysis_options
@count_option("--chains", 1, 64, 4, "Chains, which run side by side.")
@count_option(
    "--draws", 1, 100_000, None, "Kept from each chain [default: 1000 to 6000, until checks pass]"
)
@count_option("--warmup", 50, 100_000, 500, "Iterations that tune each chain first.")
@seed_option
@option(
    "--acceptance",
    "P",
    "Higher takes smaller steps, with fewer divergences.",
    0.92,
    type=click.FloatRange(0.5, 0.999),
)
@jobs_option
def mcmc_command(jobs: int | None, **options: Any) -> None:
    """Sample the posterior of CASE by NUTS.

    CASE is as for fit, or a fit's results folder. This needs the mcmc extra. The chains never run
    on JAX, so --engine jax is only for the fit that they start from.
    """
    from gmacspy.analyses.mcmc import NAMES, mcmc, require_sampler, unused_journal
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.sampling import show_intervals, show_verdict

    require_sampler()
    job = AnalysisJob("mcmc", NAMES, **options)
    journal = unused_journal(job.folder.path)
    try:
        analysis = mcmc(
            job.base, **job.asked, jobs=jobs, engine=job.engine, journal=journal, progress=job
        )
    except BaseException:
        if journal.exists():
            job.say(f"The draws so far are in {journal}, which gmacspy project --psv reads.")
        raise
    show_intervals(job.console, analysis.summary["management"], job.case.settings.weight_unit)
    show_verdict(job.console, analysis.posterior)
    job.finish(analysis)
    with suppress(OSError):  # another program may hold it, but the results are safely written
        journal.unlink(missing_ok=True)
    if analysis.posterior.was_interrupted:
        raise SystemExit(INTERRUPTED)


@group.command("defects")
@analysis_options
@batch_options
def defects_command(**options: Any) -> None:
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

"""The commands that test a fit."""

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
from gmacspy.cli.terminal import figure, formatted, gap, say, suggest, table

if TYPE_CHECKING:
    from gmacspy.runs.analysis import Analysis

group = click.Group("Test the fit")

_MOST_IN_GROUP = 2
_MOST_ROWS = 5
_PROFILED = {"ofl": "the OFL", "mmb": "MMB", "b_msy": "B_MSY", "status": "status"}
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
    from gmacspy.cli.job import AnalysisJob

    for_steps = {name: options[name] for name in ("jitters", "sd", "fix_at", "scheduler")}
    check_stepwise(options["stepwise"], **for_steps)  # refuses before any fit
    job = AnalysisJob("diagnose", NAMES, **options)
    analysis = diagnose(job.base, **job.asked, **job.batch)

    tables, unit = {name: each.rows for name, each in analysis.tables.items()}, job.unit
    gap()
    say(*(f"- {finding}" for finding in analysis.summary["findings"]))
    _show_steps(tables.get("stepwise", []), unit)
    _show_searched_optima(tables["optima"], unit)
    _show_uncertainty(tables)
    _show_pulls(tables.get("pulls", []))
    _show_remedies(tables.get("remedies", []))
    if analysis.summary["scenarios_file"]:
        suggest("To try that:", f"gmacspy scenarios {job.folder.path / SCENARIOS}")
    job.finish(analysis)


def _show_steps(steps: _Rows, unit: str) -> None:

    if not steps:
        return
    jitters = steps[0]["fits"] - 1
    title = (
        f"Each step has a first fit and {jitters} jittered. Free counts its parameters. The last "
        f"year's MMB and the OFL, in {unit}, are at its best optimum."
    )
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
    table(title, ("Free", "First", "Converged", "Optima", "At best", "MMB", "OFL", "Step"), rows)


def _show_searched_optima(optima: _Rows, unit: str) -> None:

    if len(optima) == 1:
        return
    rows = []
    for row in optima:
        notes = [] if row["pin"] else ["the fit"]
        if row["die_offs"]:
            notes.append(f"implausible: a die-off in {row['die_offs']}")
        advice = figure(row["terminal_mmb"]), figure(row["ofl"])
        rows.append((str(row["optimum"]), f"{row['above_fit']:+.3f}", *advice, "; ".join(notes)))
    title = f"The optima, with the last year's MMB and the OFL in {unit}"
    table(title, ("Optimum", "Above the fit", "MMB", "OFL", ""), rows)


def _show_uncertainty(tables: Mapping[str, _Rows]) -> None:

    if groups := tables.get("groups"):
        title = "The share of the variance that would go if a group of parameters were known"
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
        table(title, ("MMB", "OFL", "Parameters", "On bounds", "Group"), rows)
    by_group: dict[str, _Rows] = {}
    for row in tables.get("uncertainty", []):
        by_group.setdefault(row["group"], []).append(row)
    if by_group:
        title = "The least determined of each group, on the control file's scale"
        least = [
            (
                formatted(row["estimate"], ".4g"),
                formatted(row["standard_error"], ".2g"),
                row["parameter"],
            )
            for own in by_group.values()
            for row in own[:_MOST_IN_GROUP]
        ]
        table(title, ("Estimate", "SE", "Parameter"), least)


def _show_pulls(pulls: _Rows) -> None:
    from gmacspy.analyses.diagnose.findings import series_in_words

    title = "The change (%) that 10% more weight on a series would make"
    rows = [
        (
            formatted(row["terminal_mmb_change_percent"], "+.2f"),
            formatted(row["ofl_change_percent"], "+.2f"),
            series_in_words(row["series"]),
        )
        for row in pulls[:_MOST_ROWS]
    ]
    table(title, ("MMB", "OFL", "Series"), rows)


def _show_remedies(remedies: _Rows) -> None:
    if not remedies:
        return
    more = f"; remedies.csv has all {len(remedies)}" if len(remedies) > _MOST_ROWS else ""
    say(f"\nWhat to try{more}")
    for row in remedies[:_MOST_ROWS]:
        say(f"- {row['parameter']} {row['reason']}: {row['action']}.")
    gap()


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
    from gmacspy.cli.job import AnalysisJob

    job = AnalysisJob("jitter", NAMES, **options)
    jitters = jitter(job.base, **job.asked, **job.batch)
    _show_optima(jitters)
    _show_differences(jitters)
    _show_jitter_verdict(jitters, job.folder.path)
    job.finish(jitters)


def _show_optima(jitters: "Analysis") -> None:
    """The lowest optima, and the base fit's wherever it stands."""

    summary, unit = jitters.summary, jitters.case.settings.weight_unit
    title = f"{summary['converged_runs']} of {summary['runs']} runs converged; weights in {unit}"
    columns = "Optimum", "Objective", "Runs", "Share", "Projected MMB", "OFL"
    rows, left_out = [], 0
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
        rows.append((label, f"{optimum['objective']:.4f}", *counts, *advice))
    table(title, columns, rows)
    if left_out:
        say(f"optima.csv has {left_out} higher optima too.")


def _show_differences(jitters: "Analysis") -> None:
    """How the lowest other optima differ from the base fit: in likelihoods, and in parameters."""

    optima = dict(enumerate(jitters.summary["optima"], 1))
    (base,) = (optimum for optimum in optima.values() if optimum["is_base"])
    others = dict([(n, each) for n, each in optima.items() if each is not base][:_MOST_COMPARED])
    if not others:
        return
    rows = []
    for name, of_base in base["likelihoods"].items():
        changes = [optimum["likelihoods"][name] - of_base for optimum in others.values()]
        if any(abs(change) >= 0.005 for change in changes):
            rows.append((name.replace("_", " "), *(f"{change:+.2f}" for change in changes)))
    header = "Component", *(f"Optimum {number}" for number in others)
    table("Likelihoods, less the base fit's", header, rows)
    for number, optimum in others.items():
        for parameter in optimum["separating_parameters"][:1]:
            say(f"Optimum {number} differs most in {parameter['name']}")


def _show_jitter_verdict(jitters: "Analysis", folder: Path) -> None:
    for number, optimum in enumerate(jitters.summary["optima"][:_MOST_OPTIMA], 1):
        if optimum["die_offs"]:
            years = ", ".join(map(str, optimum["die_offs"]))
            say(
                f"Optimum {number} is implausible. In {years} it has a die-off: a catch of many "
                "times the record, which stands in for deaths that nobody saw."
            )
    if pin := jitters.summary["best_pin"]:
        gain = jitters.summary["base_objective"] - jitters.summary["best_objective"]
        say(f"An optimum without a die-off is {gain:.3g} below the base fit.")
        suggest("If what differs is plausible, fit at it with", f"--pin {folder / pin}")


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
    from gmacspy.cli.job import AnalysisJob

    job = AnalysisJob("retro", NAMES, is_peel, **options)
    peeled(job.case, options["peels"])  # refuses too many, before any fit
    analysis = retro(job.base, hessian=not no_hessian, **job.asked, **job.batch)

    _show_peels(analysis.summary, job.unit)
    if job.base.management:
        _show_windows(analysis.summary["peels"])
    if options["hindcast"]:
        _show_hindcast(analysis.summary["hindcast"])
    job.finish(analysis)


def _show_peels(summary: dict[str, Any], unit: str) -> None:

    title = f"Each peel's last year, in {unit}, with changes from the base fit in that year"
    rows = [
        (
            row["last_year"],
            formatted(row["objective"], ".4f"),
            row["terminal_mmb"],
            formatted(row["mmb_change"], "+.1%"),
            formatted(row["recruitment_change"], "+.1%"),
            row["b_msy"],
            row["ofl"],
        )
        for row in summary["peels"]
    ]
    header = "Last year", "Objective", "MMB", "MMB change", "Recruit change", "B_MSY", "OFL"
    table(title, header, rows)
    rho = {name: formatted(value, ".3f") for name, value in summary["mohns_rho"].items()}
    say(f"Mohn's rho: MMB {rho['mmb']}, recruitment {rho['recruitment']}")


def _show_windows(peels: list[dict[str, Any]]) -> None:
    """The ranges that are over a year long in the base fit. `peels.csv` has the others too."""

    shown = {key: head for key, head in _WINDOWS.items() if "-" in peels[0].get(key, "")}
    if shown:
        title = "The years that each peel averages for its reference points"
        rows = [(str(row["peel"]), *(row[key] for key in shown)) for row in peels]
        table(title, ("Peel", *shown.values()), rows)


def _show_hindcast(scores: list[dict[str, Any]]) -> None:

    title = "Predictions a year ahead; a MASE under 1 beats the last observation"
    rows = []
    for row in scores:
        errors = (formatted(row[name], ".3f") for name in ("mean_error", "naive_error", "mase"))
        rows.append((str(row["predictions"]), *errors, row["index"]))
    table(title, ("Predictions", "Mean log error", "Naive", "MASE", "Index"), rows)


@group.command("profile")
@analysis_options
@click.option("--parameter", metavar="NAME", help="Estimated or fixed.")
@click.option(
    "--quantity",
    type=click.Choice(list(_PROFILED), case_sensitive=False),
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
    from gmacspy.cli.job import AnalysisJob

    job = AnalysisJob("profile", NAMES, **options)
    profiled(job.runner.model, parameter, quantity, options["limits"])
    analysis = profile(job.base, parameter, quantity=quantity, **job.asked, **job.batch)

    summary = analysis.summary
    scale = " (log scale)" if summary["is_logged"] else ""
    profiled_name = summary.get("parameter") or _PROFILED[str(quantity)]
    title = f"The profile over {profiled_name}{scale}, with weights in {job.unit}"
    rows = []
    for row in summary["points"]:
        if not row["reason"]:
            mark = "(fit)" if row["value"] == summary["base_value"] else ""
            change = round(row["objective"] - summary["base_objective"], 4) + 0.0  # never -0.0
            fit = f"{row['value']:.6g}", f"{row['objective']:.4f}", f"{change:+.4f}"
            rows.append((*fit, row["terminal_mmb"], row["b_msy"], row["ofl"], mark))
    table(title, ("Value", "Objective", "Change", "Terminal MMB", "B_MSY", "OFL", ""), rows)
    if "lowest_value" in summary:
        say(*_profile_verdict(summary, job.folder.path))
    job.finish(analysis)


def _profile_verdict(summary: dict[str, Any], folder: Path) -> list[str]:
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
    from gmacspy.cli.job import AnalysisJob

    job = AnalysisJob("simulate", NAMES, **options)
    analysis = simulate(job.base, **job.asked, **job.batch)

    converged, replicates = analysis.summary["converged_replicates"], options["replicates"]
    title = f"{converged} of {replicates} replicates converged; in {job.unit}"
    columns = "Truth", "Bias", "MC error", "SD", "Mean SE", f"{LEVEL:.0%} coverage"
    layouts = {"bias": "+.1%", "bias_error": ".1%", "spread": ".1%", "mean_standard_error": ".1%"}
    rows = []
    for name, row in analysis.summary["quantities"].items():
        shares = (formatted(row[key], layout) for key, layout in layouts.items())
        rows.append((QUANTITIES[name], row["truth"], *shares, f"{row['coverage']:.0%}"))
    if converged:
        table(title, ("Quantity", *columns), rows)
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
    from gmacspy.cli.job import PRINTER, AnalysisJob
    from gmacspy.cli.sampling import show_intervals, show_verdict

    require_sampler()
    job = AnalysisJob("mcmc", NAMES, **options)
    journal = unused_journal(job.folder.path)
    try:
        analysis = mcmc(
            job.base, **job.asked, jobs=jobs, engine=job.engine, journal=journal, progress=PRINTER
        )
    except BaseException:
        if journal.exists():
            say(f"The draws so far are in {journal}, which gmacspy project --psv reads.")
        raise
    show_intervals(analysis.summary["management"], job.unit)
    show_verdict(analysis.posterior)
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
    from gmacspy.cli.job import AnalysisJob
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
    title = f"The change from each repair; weights in {job.unit}"
    table(title, ("Objective", *ADVICE.values(), "Repair"), rows)
    say(*analysis.summary["findings"])
    job.finish(analysis)

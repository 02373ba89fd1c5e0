"""What is printed of a fit: its verdict, its advice and its warnings."""

from collections.abc import Iterable, Mapping
from typing import Any

from gmacspy.cli.terminal import detail, fail, gap, has_warned, is_verbose, say, table, warn
from gmacspy.management.derived import Quantity
from gmacspy.model.defects.unmatched import NOT_MATCHED
from gmacspy.results.defects import WITHOUT_EFFECT
from gmacspy.results.departures import departures_of
from gmacspy.results.optima import near_in_words, reached_in_words
from gmacspy.results.results import Results, quantities_in, run_of
from gmacspy.results.units import units_of
from gmacspy.runs.run import FinishedRun
from gmacspy.units import NamedUnits

_COMPARED = {"mmb": "MMB", "b_msy": "B_MSY", "f_ofl": "F_OFL", "ofl": "OFL", "abc": "ABC"}


def show_results(results: Results) -> None:
    """Of a fit or an evaluation that this command made."""
    run, names = run_of(results), results.parameter_names
    say(f"\n{results.case.settings.stock}: {results.status}", style="bold")
    kind = " (marginal)" if results.random_effects else ""
    say(f"Objective         {results.objective:.8f}{kind}")
    gradient = f"{abs(results.largest_gradient):.2e} ({names[run.estimate.steepest]})"
    say(f"Largest gradient  {gradient if results.estimated.any() else 'none'}")
    if (search := results.search) and not results.random_effects:
        say(f"Optimum           {reached_in_words(search)}")
        if near := near_in_words(search):
            say(f"Other optima      {near}")
    bound = ", ".join(names[index] for index in run.estimate.on_bounds)
    held = " (held out of the Hessian)" if bound and run.estimate.curvature else ""
    say(f"On bounds         {bound or 'none'}{held}")
    if results.random_effects:
        _show_variances(results.random_effects)
    gap()
    if results.management:
        _show_advice(results)
        _show_penalised_advice(results)
    say(*departures_of(results.case), style="yellow")
    warn_of_pounds(units_of(run.model))
    were_printed = any(map(has_warned, results.input_warnings))
    show_warnings(results.warnings)
    if were_printed:
        say("Read the warnings about the inputs above, too.", style="yellow")
    fail(*results.problems)
    gap()


def _show_advice(results: Results) -> None:
    case, advice = results.case, results.management
    rule, weight = case.projection.rule, case.settings.weight_unit
    by_fleet = zip(case.data.dimensions.fleets, *results.management_by_fleet["ofl"], strict=True)
    rows = [
        ("MMB", advice["mmb"], weight),
        ("B_MSY", advice["b_msy"], weight),
        ("Status (MMB / B_MSY)", advice["status"], "ratio"),
        ("F_MSY", advice["f_msy"], "per year"),
        ("F_OFL", advice["f_ofl"], "per year"),
        ("OFL", advice["ofl"], weight),
        *((f"  {fleet}", Quantity(ofl, error), weight) for fleet, ofl, error in by_fleet if ofl),
        (f"ABC ({rule.buffer:g} x OFL)", advice["abc"], weight),
        (f"ABC (P* = {run_of(results).p_star:g})", advice["abc_p_star"], weight),
    ]
    if "mey" in advice:
        rows += [
            ("F_MEY", advice["f_mey"], "per year"),
            ("B_MEY", advice["b_mey"], weight),
            ("Profit at F_MEY", advice["mey"], "per year"),
        ]
    table(
        f"Management quantities for {case.end_year + 1}, Tier {rule.tier}",
        ("Quantity", "Estimate", "Std. error", "Unit"),
        [(label, *quantity, unit) for label, quantity, unit in rows],
    )


def _show_variances(summary: Mapping[str, Any]) -> None:
    """`summary` is `Results.random_effects`."""
    counts = f"{summary['fixed']} fixed effects, {summary['random']} random"
    say(f"AIC               {summary['aic']:.2f} ({counts})")
    if penalised := summary["penalised"]:
        say(f"Started from      the penalised fit, {penalised['status']}")
        say(f"Its optimum       {reached_in_words(penalised['search'])}")
        if near := near_in_words(penalised["search"], with_pins=False):
            say(f"Its other optima  {near}")
    gap()
    for row in summary["variances"]:
        if row["parameter"] == "sigma":
            say(f"{row['process']} ({row['form']})")
        interval = "" if row["estimated"] else ", held"
        if row["lower_95"] is not None and row["upper_95"] is not None:
            interval = f", 95% interval {row['lower_95']:.3g} to {row['upper_95']:.3g}"
        say(f"  {row['parameter']:6}{row['value']:.4g}{interval}")
    if years := summary["reference_point_m_years"]:
        span = f"M of {years[0]}" if years[0] == years[1] else "mean M of {} to {}".format(*years)
        say(f"Reference points take the {span}, as the projection file asks.")


def _show_penalised_advice(results: Results) -> None:
    """Beside that of a fit with random effects."""
    penalised = results.random_effects and results.random_effects["penalised"]
    if not (penalised and penalised["management"]):
        return
    rows = []
    for name, label in _COMPARED.items():
        ours, theirs = results.management[name].value, quantities_in(penalised)[name].value
        rows.append((label, ours, theirs, f"{ours / theirs - 1.0:+.1%}" if theirs > 1e-8 else ""))
    title = "Beside the penalised fit, as ADMB makes it"
    table(title, ("Quantity", "Marginal", "Penalised", "Change"), rows)


def warn_of_pounds(units: NamedUnits) -> None:
    """For a command that converts no weights, and so has no `--weight-unit`."""
    if units.seems_pounds:
        warn(
            f"Check the weight unit. It is named as '{units.weight}', but that makes these crab "
            "too heavy for their size. If weight at size is in pounds, the weights here are in "
            "another unit, such as 1000_lb."
        )


def show_warnings(warnings: Iterable[str]) -> None:
    """Defects of GMACS without effect call for no action, so they are left to `--verbose`."""
    for warning in warnings:
        if WITHOUT_EFFECT in warning:
            detail(warning)
        else:
            warn(warning)


def show_other_warnings(run: FinishedRun, subject: str) -> None:
    """One line for the warnings of a run that an earlier command made, or all with `--verbose`.

    A die-off is always shown, and so is a defect that is not matched, as ADMB will then differ.
    """
    warn(*(each for each in run.warnings if each.startswith(NOT_MATCHED)))
    if not any("die-off" in each for each in run.cautions):  # as with a fit that failed
        warn(*(each for each in run.warnings if "die-off" in each))
    others = [each for each in run.warnings if not has_warned(each) and each not in run.cautions]
    count = sum(not each.startswith(WITHOUT_EFFECT) for each in others)
    if is_verbose():
        show_warnings(others)
    elif count == 1:
        say(f"{subject} has 1 warning of its own, which --verbose shows.")
    elif count:
        say(f"{subject} has {count} warnings of its own, which --verbose shows.")

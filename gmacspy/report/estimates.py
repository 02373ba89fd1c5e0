"""Parameters, their correlations, and likelihoods."""

from dataclasses import replace

from gmacspy.runs import side_by_side
from gmacspy.runs.parameters import natural_parameters, scale_in_words, strong_correlations
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.side_by_side import is_deviation
from gmacspy.tables.page import Item, PageNote, PageTable
from gmacspy.tables.table import Cells

_STRONG = 0.9
_NEAR = 0.01
_COLUMNS = ["Run", "Parameter", "Estimate", "SE", "Lower", "Upper", "Phase", "Gradient", "Bound"]


def _parameter_rows(run: FinishedRun) -> list[list]:
    rows = []
    columns = "name", "value", "standard_error", "lower", "upper", "phase", "gradient"
    as_estimated = run.outputs.parameters.rows("value", "lower", "upper", "phase")
    for row, estimated in zip(natural_parameters(run).rows(*columns), as_estimated, strict=True):
        value, lower, upper, phase = estimated
        near = _NEAR * (upper - lower)
        flag = (
            "near lower" if value < lower + near else "near upper" if value > upper - near else ""
        )
        if phase > 0:
            rows.append([run.name, *row, flag])
    return rows


def parameter_items(runs: list[FinishedRun]) -> list[Item]:
    rows = [row for run in runs for row in _parameter_rows(run)]
    items: list[Item] = []
    scale = scale_in_words(runs)
    if near := [row for row in rows if row[-1]]:
        caption = (
            f"Within {_NEAR:.0%} of their range from a bound, on the scale of estimation, which is "
            "when GMACS flags them. On a bound, a standard error means little."
        )
        items.append(
            PageTable("near_bounds", "Parameters near bounds", caption, Cells(_COLUMNS, near))
        )
    else:
        items.append(PageNote(f"No parameter is within {_NEAR:.0%} of its range from a bound."))
    if len(runs) > 1:
        natural = {r.name: replace(r.outputs, parameters=natural_parameters(r)) for r in runs}
        sheet = side_by_side.parameter_table(natural)
        caption = f"Those that any run estimates or that differ, but for yearly deviations. {scale}"
        items.append(PageTable("parameters_by_run", "Parameters side by side", caption, sheet))
    for name, heading, wanted in (
        ("parameters", "Estimated parameters", False),
        ("deviations", "Yearly deviations in F and recruitment", True),
    ):
        sheet = Cells(_COLUMNS, [row for row in rows if is_deviation(row[1]) == wanted])
        caption = "On the log or logit scale." if wanted else f"{scale} Gradients are GMACS's."
        items.append(PageTable(name, heading, caption, sheet, is_folded=wanted or len(runs) > 1))
    return items + _correlation_items(runs)


def _correlation_items(runs: list[FinishedRun]) -> list[Item]:
    items: list[Item] = []
    pairs = []
    for run in runs:
        if (own := strong_correlations(run, _STRONG)) is None:
            items.append(PageNote(f"{run.name} has no covariance, and so no correlations."))
        elif own:
            pairs += [[run.name, *pair] for pair in own]
        else:
            items.append(
                PageNote(f"No two parameters of {run.name} correlate by {_STRONG} or more.")
            )
    if pairs:
        sheet = Cells(["Run", "Parameter", "Other parameter", "Correlation"], pairs)
        caption = f"Pairs with a correlation of {_STRONG} or more in size, strongest first."
        items.append(
            PageTable(
                "correlations", "Strong correlations", caption, sheet, len(pairs) > 15, decimals=3
            )
        )
    return items


def likelihood_items(runs: list[FinishedRun]) -> list[Item]:
    caption = "Negative log-likelihoods after emphasis."
    if len(runs) > 1:
        caption += " Runs can be compared only where their data and weights are the same."
    sheet = side_by_side.likelihood_table({run.name: run.outputs for run in runs})
    penalties = [
        [run.name, *row]
        for run in runs
        for row in run.outputs.penalties.rows("name", "raw", "emphasis", "value")
    ]
    listed = Cells(["Run", "Penalty", "Raw", "Emphasis", "Value"], penalties)
    return [
        PageTable("likelihoods", "Likelihoods", caption, sheet, decimals=2),
        PageTable("penalties", "Penalties", "Before and after emphasis.", listed, is_folded=True),
    ]


def management_by_run(runs: list[FinishedRun]) -> PageTable:
    named = {run.name: run.outputs for run in runs}
    sheet = side_by_side.management_table(named, {run.name: run.advice for run in runs})
    title = "Management quantities side by side" if len(runs) > 1 else "F and OFL by fleet"
    return PageTable("management", title, "", sheet, is_folded=len(runs) == 1)

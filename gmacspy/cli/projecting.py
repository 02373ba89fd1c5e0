"""Which draws `gmacspy project` uses, and what it prints."""

from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.analyses.project import normal_draws, with_fixed
from gmacspy.cli.analysis import Analysis
from gmacspy.cli.display import figure, new_table
from gmacspy.cli.shared import FIT_FAILED
from gmacspy.errors import InputError
from gmacspy.formats.psv import read_psv
from gmacspy.model.indexing.arrays import Floats

_USUAL_DRAWS = 1000
_ENOUGH_DRAWS = 100
_PSV = "gmacs.psv"


def chosen_draws(
    analysis: Analysis, count: int | None, psv: Path | None, seed: int
) -> tuple[str, Floats, Floats]:
    """Where the draws are from, their centre, and the draws (draw, parameter)."""
    parameters, stored = analysis.runner.model.parameters, analysis.stored
    if psv and count == 0:
        raise InputError("--draws 0 asks for the estimate, and --psv for draws: give one of them")
    if psv or (stored and stored.has(_PSV) and count != 0):
        draws = _sampled(analysis, count, psv)
        return "mcmc", draws.mean(axis=0), draws
    values, covariance = analysis.base.parameters.value, analysis.base.covariance
    if count == 0:
        return "estimate", values, values[None]
    if covariance is None and not analysis.stored_fit.summary.get("problems"):
        analysis.console.print("The fit has no covariance stored, so its Hessian is computed now.")
        refit = analysis.runner.fit(values, first_phase=parameters.last_phase)
        values, covariance = refit.parameters.value, None if refit.problems else refit.covariance
    if covariance is None:
        analysis.console.print(
            "FAILED: the fit has no covariance to draw from. Mend the fit, or project its "
            "estimate alone with --draws 0.",
            style="bold red",
        )
        raise SystemExit(FIT_FAILED)
    return (
        "covariance",
        values,
        normal_draws(parameters, values, covariance, count or _USUAL_DRAWS, seed),
    )


def _sampled(analysis: Analysis, count: int | None, psv: Path | None) -> Floats:
    runner, stored, limit = analysis.runner, analysis.stored, analysis.case.projection.draw_limit
    parameters = runner.model.parameters
    if psv is None:
        assert stored
        psv, limit = stored.folder / _PSV, 0
    draws = read_psv(psv, int(parameters.estimated.sum()))
    if count and count > len(draws):
        raise InputError(f"--draws asks for {count}, but {psv} holds {len(draws)}")
    if count:
        draws = draws[np.arange(count) * len(draws) // count]
    elif 0 < limit < len(draws):
        analysis.console.print(
            f"Using the first {limit} of {len(draws)} draws, as the .prj file asks; --draws "
            "takes more."
        )
        draws = draws[:limit]
    return with_fixed(parameters, runner.start(analysis.pin), draws)


def doubts_about_normal_draws(analysis: Analysis, ofl: Floats) -> list[str]:
    """`ofl` is by draw. A median far from the estimate shows that the draws are too wild."""
    estimate, median = analysis.base.management.get("ofl"), float(np.median(ofl))
    if not estimate or len(ofl) < _ENOUGH_DRAWS or abs(median - estimate.value) <= 0.25 * median:
        return []
    return [
        f"The draws' median OFL is {figure(median)}, but the estimate is {figure(estimate.value)}: "
        "the normal approximation is poor for this fit. Project draws from `gmacspy mcmc` instead."
    ]


def show_projection(analysis: Analysis, summary: dict[str, Any]) -> None:
    unit, console = analysis.case.settings.weight_unit, analysis.console
    title = f"Reference points over {summary['draws']} draws, in {unit}"
    table = new_table(title, "Quantity", "5%", "Median", "95%")
    labels = {"mmb": "MMB", "b_msy": "B_MSY", "f_msy": "F_MSY", "ofl": "OFL", "msy": "MSY"}
    for name, label in labels.items():
        if found := summary["reference_points"].get(name):
            values = (found[key] for key in ("q05", "median", "q95"))
            table.add_row(label, *map(figure, values))
    console.print(table)
    if not (rows := summary["last_projected_year"]):
        console.print(
            "The .prj file asks for no projection: its last year must be after the data's, with "
            "at least one strategy and one replicate."
        )
        return
    level = summary["strategies_are"].replace("values of ", "").replace("multiples of", "x")
    columns = level, "MMB", "5%", "95%", "Catch", "P(> B_MSY)", "P(< MSST)"
    table = new_table(f"\nIn {rows[0]['year']}: medians, in {unit}", *columns)
    for row in rows:
        keys = "mmb_median", "mmb_q05", "mmb_q95", "catch_median"
        sizes = (figure(round(row[key], 5)) for key in keys)
        chances = (f"{row[key]:.2f}" for key in ("p_above_b_msy", "p_below_msst"))
        table.add_row(f"{row['level']:g}", *sizes, *chances)
    console.print(table)

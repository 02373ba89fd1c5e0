"""What `gmacspy jitter` writes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gmacspy.analyses.batch import Outcome
from gmacspy.analyses.jitter import SAME_OPTIMUM, Optimum, distinct_optima, fit_record
from gmacspy.output.admb_files import par_file
from gmacspy.output.figures import COLOURS, literal, new_figure, png
from gmacspy.output.tidy import csv_of_records
from gmacspy.results.results import Results, run_of
from gmacspy.workflows import Product

BEST = "best.pin"
NAMES = ("jitter.csv", "jitter.png", BEST)
_HEADLINES = ("objective", "largest_gradient", "mmb", "b_msy", "ofl")


def jitter_product(
    base: Results, seeds: Mapping[str, int], outcomes: Mapping[str, Outcome]
) -> Product:
    """Optima are compared in the base fit's standard errors, or else in parameters' ranges."""
    errors = base.parameters.standard_error
    parameters, runs = run_of(base).model.parameters, dict(enumerate(outcomes.values(), 1))
    converged = {run: outcome.record for run, outcome in runs.items() if not outcome.failure}
    optima = distinct_optima({0: fit_record(base)} | converged)
    optimum_of = {run: number for number, each in enumerate(optima, 1) for run in each.runs}
    rows = [
        {"run": run, "rseed": rseed}
        | {name: outcome.record.get(name) for name in _HEADLINES}
        | {"optimum": optimum_of.get(run), "reason": outcome.failure}
        for (run, outcome), rseed in zip(runs.items(), seeds.values(), strict=True)
    ]
    scales = np.where(errors > 0, errors, parameters.upper - parameters.lower)
    scales[~parameters.estimated] = np.inf
    of_base = optima[optimum_of[0] - 1]

    def described(optimum: Optimum) -> dict[str, Any]:
        own = [run for run in optimum.runs if run]
        return {
            **{name: optimum.record[name] for name in ("objective", "mmb", "b_msy", "ofl")},
            "runs": own,
            "share": len(own) / len(runs),
            "is_base": optimum is of_base,
            "separating_parameters": [
                {
                    "name": base.parameter_names[index],
                    "value": optimum.record["values"][index],
                    "base": of_base.record["values"][index],
                }
                for index in optimum.separating(of_base, scales)
            ],
        }

    files: dict[str, str | bytes] = {
        "jitter.csv": csv_of_records(rows),
        "jitter.png": _figure(base, rows),
    }
    best = optima[0].record
    if best["objective"] < base.objective - SAME_OPTIMUM:
        values = np.array(best["values"])
        files[BEST] = par_file(parameters, values, best["objective"], best["largest_gradient"])
    summary = {
        "runs": len(runs),
        "converged_runs": len(converged),
        "base_objective": base.objective,
        "best_objective": best["objective"],
        "best_pin": BEST if BEST in files else None,
        "optima": [described(each) for each in optima],
    }
    return Product(files, summary, [] if converged else ["No run converged; see jitter.csv."])


def _figure(base: Results, rows: list[dict[str, Any]]) -> bytes:
    figure, (by_run, by_ofl) = new_figure(1, 2)
    for has_failed, label, marker, colour in (
        (False, "Converged", "o", COLOURS[0]),
        (True, "Not converged", "x", COLOURS[1]),
    ):
        shown = [r for r in rows if bool(r["reason"]) == has_failed and r["objective"] is not None]
        if shown:
            gaps = [row["objective"] - base.objective for row in shown]
            style: dict[str, Any] = {
                "marker": marker,
                "color": colour,
                "alpha": 0.7,
                "label": label,
            }
            by_run.scatter([row["run"] for row in shown], gaps, **style)
            by_ofl.scatter(gaps, np.array([row["ofl"] for row in shown], dtype=float), **style)
    by_run.axhline(0, color="black", linewidth=1, label="Base fit")
    by_run.set(xlabel="Run", ylabel="Objective above the base fit's")
    by_run.set_yscale("symlog", linthresh=1.0)
    by_run.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    by_run.legend()
    if base.management:
        by_ofl.scatter(
            0, base.management["ofl"].value, marker="*", s=160, color="black", label="Base fit"
        )
        by_ofl.set_ylim(0, 1.15 * by_ofl.get_ylim()[1])
    by_ofl.set_xscale("symlog", linthresh=1.0)
    unit = literal(base.case.settings.weight_unit)
    by_ofl.set(xlabel="Objective above the base fit's", ylabel=f"OFL ({unit})")
    for limits, place in (
        (by_run.get_ylim(), by_run.set_ylim),
        (by_ofl.get_xlim(), by_ofl.set_xlim),
    ):
        place(min(1.3 * limits[0], -1.0), max(1.3 * limits[1], 1.0))
    figure.suptitle(f"{literal(base.case.settings.stock)}: fits from jittered starts")
    return png(figure)

"""Refit from many random starts, and sort the fits into distinct optima."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from gmacspy.analyses.batch import BatchOptions, Outcome, Work, run_batch
from gmacspy.errors import InputError
from gmacspy.estimation.estimate import SAME_OPTIMUM
from gmacspy.estimation.starts import jittered
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.admb_files import par_file
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import Analysis, check_option
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.table import Table

BEST = "best.pin"
NAMES = ("jitter.csv", "jitter.png", BEST)
_HEADLINES = ("objective", "largest_gradient", "mmb", "b_msy", "ofl")
_MOST_SEPARATING = 5


def jitter(
    results: Results,
    *,
    runs: int = 100,
    sd: float = 0.1,
    seed: int = 1,
    centre: str = "estimate",
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """Refit from `runs` random starts, about the `estimate` or the `control` file's values.

    A longer batch of the same seed begins with the runs of a shorter one.
    """
    check_option("runs", runs, 1, 100_000)
    check_option("sd", sd, 0, 10)
    check_option("seed", seed, 0)
    values = results.parameters.value
    if centre == "control":
        values = np.where(results.estimated, run_of(results).model.parameters.start, values)
    elif centre != "estimate":
        raise InputError(f"centre must be estimate or control, not {centre}")
    options = {"centre": values.tolist(), "sd": float(sd), "seed": seed}
    seeds = {f"run_{run}": run_seed(seed, run) for run in range(1, runs + 1)}
    outcomes = run_batch(Work(_fit_from_jitter, results.case, options, fits=runs), seeds, **batch)
    return _sorted_out(results, seeds, outcomes, {"sd": sd, "seed": seed, "jittered": centre})


def run_seed(seed: int, run: int) -> int:
    return int(np.random.SeedSequence([seed, run]).generate_state(1)[0] >> 1)


def fit_record(results: Results) -> dict[str, Any]:
    """A fit's headline numbers and estimates, with None for missing reference points."""
    management, estimate = results.management, run_of(results).estimate
    return {
        "objective": results.objective,
        "largest_gradient": abs(results.largest_gradient),
        **{n: management[n].value if management else None for n in ("mmb", "b_msy", "ofl")},
        "values": estimate.values.tolist(),
        "without_effect": estimate.without_effect.tolist(),
    }


def _fit_from_jitter(work: Work, rseed: int) -> Outcome:
    runner = work.runner
    parameters, centre = runner.model.parameters, np.array(work.options["centre"])
    start = jittered(parameters, centre, work.options["sd"], rseed)
    is_fit = np.any((centre != parameters.start) & parameters.estimated)
    known = runner.known(centre) if is_fit else None
    results = runner.fit(start, hessian=False, is_cold=True, known=known)
    freed = {"freed": parameters.named(run_of(results).estimate.freed)}
    return Outcome(fit_record(results) | freed, failure=" ".join(results.problems))


@dataclass(frozen=True)
class Optimum:
    record: dict[str, Any]  # of its best run
    runs: list[int]  # 0 is the base fit

    def separating(self, other: "Optimum", scales: Floats) -> list[int]:
        """The parameters that differ most from the other's, in units of `scales`."""
        gaps = np.abs(np.subtract(self.record["values"], other.record["values"])) / scales
        gaps[self.record["without_effect"] + other.record["without_effect"]] = 0.0
        order = np.argsort(-np.nan_to_num(gaps), kind="stable")[:_MOST_SEPARATING]
        return [int(index) for index in order if gaps[index] > 0]


def distinct_optima(records: dict[int, dict[str, Any]]) -> list[Optimum]:
    """From converged fits by run number; the best first."""
    optima: list[Optimum] = []
    for run, record in sorted(records.items(), key=lambda item: (item[1]["objective"], item[0])):
        if not optima or record["objective"] - optima[-1].record["objective"] >= SAME_OPTIMUM:
            optima.append(Optimum(record, []))
        optima[-1].runs.append(run)
    return [Optimum(each.record, sorted(each.runs)) for each in optima]


def _sorted_out(
    base: Results,
    seeds: Mapping[str, int],
    outcomes: Mapping[str, Outcome],
    options: dict[str, Any],
) -> Analysis:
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
        | {"freed": " ".join(outcome.record.get("freed", ()))}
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

    files: dict[str, str | bytes] = {}
    best = optima[0].record
    if best["objective"] < base.objective - SAME_OPTIMUM:
        values = np.array(best["values"])
        files[BEST] = par_file(parameters, values, best["objective"], best["largest_gradient"])
    summary = options | {
        "runs": len(runs),
        "converged_runs": len(converged),
        "freed_runs": sum(bool(row["freed"]) for row in rows),
        "base_objective": base.objective,
        "best_objective": best["objective"],
        "best_pin": BEST if BEST in files else None,
        "optima": [described(each) for each in optima],
    }
    return Analysis(
        "jitter",
        base,
        summary=summary,
        tables={"jitter": Table(rows)},
        figures={"jitter": partial(_figure, base, rows)},
        files=files,
        problems=[] if converged else ["No run converged; see jitter.csv."],
    )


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

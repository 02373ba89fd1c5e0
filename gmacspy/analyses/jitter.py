"""Refit from many random starts, and sort the fits into distinct optima.

Each run is one plain descent through the control file's phases, as each of ADMB's is. Nothing is
restarted or steered, so the share of runs that return is a property of the model.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from gmacspy.analyses.batch import BatchOptions, Outcome, Work, run_batch
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.estimation.die_offs import die_off_years
from gmacspy.estimation.estimate import SAME_OPTIMUM
from gmacspy.estimation.starts import jittered
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.objective import Objective
from gmacspy.output.admb_files import par_file
from gmacspy.results.random_effects import LAPLACE_CORRECTION
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import Analysis, check_option
from gmacspy.runs.reopen import AnyRun, open_results
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.table import Table

BEST = "best.pin"
NAMES = ("jitter.csv", "optima.csv", "jitter.png", BEST)
_ADVICE = ("mmb", "b_msy", "ofl")
_MOST_SEPARATING = 5


def jitter(
    results: AnyRun,
    *,
    runs: int = 100,
    sd: float = 0.1,
    seed: int = 1,
    centre: str = "estimate",
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """Refit from random starts, and list the optima at which those descents end.

    Parameters
    ----------
    results
        The base fit: `Results`, or the folder or `Gmacsall.out` of a run.
    runs
        How many fits to make. A longer batch of the same seed begins with the runs of a shorter.
    sd
        The size of the jitter. With p a parameter's place between its bounds and z standard
        normal, logit(new p) = logit(p) + 2 sd z.
    seed
        Of the random starts.
    centre
        `estimate` to jitter the base fit's estimates, or `control` for the control file's values.
    **batch
        `jobs`, `scheduler`, `engine`, `save_in` and `progress`: where and how the fits are run.

    Returns
    -------
    Analysis
        The table `jitter` has a row for each run. The table `optima` has one for each optimum,
        with its share of the runs, its advice, any die-off, and its likelihood components. If a
        plausible optimum is below the base fit's, the file `best.pin` holds it.
    """
    check_option("runs", runs, 1, 100_000)
    check_option("sd", sd, 0, 10)
    check_option("seed", seed, 0)
    runs, sd, seed = int(runs), float(sd), int(seed)
    results = open_results(results)
    values = results.parameters.value
    if centre == "control":
        values = np.where(results.estimated, run_of(results).model.parameters.start, values)
    elif centre != "estimate":
        raise InputError(f"centre must be estimate or control, not {centre}")
    options = {"centre": values.tolist(), "sd": sd, "seed": seed}
    work = Work(_fit_from_jitter, results.case, options)
    seeds = {run: run_seed(seed, run) for run in range(1, runs + 1)}
    outcomes = _plain_descents(work, seeds, batch)
    return _as_analysis(results, seeds, outcomes, {"sd": sd, "seed": seed, "jittered": centre})


def run_seed(seed: int, run: int) -> int:
    """The seed of one run of a batch."""
    return int(np.random.SeedSequence([seed, run]).generate_state(1)[0] >> 1)


def fit_record(results: Results) -> dict[str, Any]:
    """A fit's headline numbers and estimates, with None for missing reference points."""
    management, estimate = results.management, run_of(results).estimate
    return {
        "objective": results.objective,
        "largest_gradient": abs(results.largest_gradient),
        **{name: management[name].value if management else None for name in _ADVICE},
        "values": estimate.values.tolist(),
        "without_effect": estimate.without_effect.tolist(),
    }


def _fit_from_jitter(work: Work, rseed: int) -> Outcome:
    runner = work.runner
    parameters, centre = runner.model.parameters, np.array(work.options["centre"])
    start = jittered(parameters, centre, work.options["sd"], rseed)
    is_about_a_fit = np.any((centre != parameters.start) & parameters.estimated)
    known = runner.known(centre) if is_about_a_fit else None
    results = runner.fit(start, hessian=False, known=known)
    return Outcome(fit_record(results), failure=" ".join(results.problems))


def _plain_descents(work: Work, seeds: dict[int, int], batch: BatchOptions) -> dict[int, Outcome]:
    """Each run's outcome. A saved run that an earlier release restarted or moved is made again."""

    def outcomes_of(runs: list[int], name: str) -> dict[int, Outcome]:
        outcomes = run_batch(work, {name.format(run): seeds[run] for run in runs}, **batch)
        return {run: outcomes[name.format(run)] for run in runs}

    outcomes = outcomes_of(list(seeds), "run_{}")
    if moved := [run for run, outcome in outcomes.items() if outcome.record.get("freed")]:
        outcomes |= outcomes_of(moved, "plain_run_{}")
    return outcomes


@dataclass(frozen=True)
class Optimum:
    """The runs that ended at one objective."""

    record: dict[str, Any]  # of the lowest of them
    runs: list[int]  # 0 is the base fit

    @property
    def values(self) -> Floats:
        return np.array(self.record["values"])

    def separating(self, other: "Optimum", scales: Floats) -> list[int]:
        """The parameters that differ most from the other's, in units of `scales`."""
        gaps = np.abs(self.values - other.values) / scales
        gaps[self.record["without_effect"] + other.record["without_effect"]] = 0.0
        order = np.argsort(-np.nan_to_num(gaps), kind="stable")[:_MOST_SEPARATING]
        return [int(index) for index in order if gaps[index] > 0]


def distinct_optima(records: dict[int, dict[str, Any]]) -> list[Optimum]:
    """Group converged fits, given by run number, by their objectives. The lowest comes first."""
    optima: list[Optimum] = []
    for run, record in sorted(records.items(), key=lambda item: (item[1]["objective"], item[0])):
        if not optima or record["objective"] - optima[-1].record["objective"] >= SAME_OPTIMUM:
            optima.append(Optimum(record, []))
        optima[-1].runs.append(run)
    return [Optimum(each.record, sorted(each.runs)) for each in optima]


def _as_analysis(
    base: Results,
    seeds: Mapping[int, int],
    outcomes: Mapping[int, Outcome],
    options: dict[str, Any],
) -> Analysis:
    converged = {run: outcome.record for run, outcome in outcomes.items() if not outcome.failure}
    optima = distinct_optima({0: fit_record(base)} | converged)
    described = [_described(each, optima, base, len(outcomes)) for each in optima]
    number_of = {run: number for number, each in enumerate(optima, 1) for run in each.runs}
    years_of = {run: _spaced(each["die_offs"]) for each in described for run in each["runs"]}
    rows = [
        {"run": run, "rseed": seeds[run]}
        | {name: outcome.record.get(name) for name in ("objective", "largest_gradient", *_ADVICE)}
        | {"optimum": number_of.get(run), "reason": outcome.failure}
        | {"freed": "", "die_offs": years_of.get(run, "")}  # `freed` stays for scripts that read it
        for run, outcome in outcomes.items()
    ]

    plausible = [each for each, it in zip(optima, described, strict=True) if not it["die_offs"]]
    best = plausible[0] if plausible else optima[number_of[0] - 1]
    files: dict[str, str | bytes] = {}
    if plausible and best.record["objective"] < base.objective - SAME_OPTIMUM:
        totals = best.record["objective"], best.record["largest_gradient"]
        files[BEST] = par_file(run_of(base).model.parameters, best.values, *totals)
    summary = options | {
        "runs": len(outcomes),
        "converged_runs": len(converged),
        "freed_runs": 0,
        "base_objective": base.objective,
        "best_objective": best.record["objective"],
        "best_pin": BEST if files else None,
        "optima": described,
    }
    return Analysis(
        "jitter",
        base,
        summary=summary,
        tables={"jitter": Table(rows), "optima": _optima_table(described)},
        figures={"jitter": partial(_figure, base, rows)},
        files=files,
        problems=[] if converged else ["No run converged. jitter.csv gives the reason for each."],
    )


def _described(optimum: Optimum, optima: list[Optimum], base: Results, runs: int) -> dict[str, Any]:
    """An optimum's entry in `summary.yaml`.

    Its parameters are compared with the base fit's in that fit's standard errors, or where it has
    none, in the widths of their bounds.
    """
    objective, errors = run_of(base).objective, base.parameters.standard_error
    parameters, of_base = objective.model.parameters, next(o for o in optima if 0 in o.runs)
    scales = np.where(errors > 0, errors, parameters.upper - parameters.lower)
    scales[~parameters.estimated] = np.inf
    own_runs = [run for run in optimum.runs if run]
    return {
        **{name: optimum.record[name] for name in ("objective", *_ADVICE)},
        "runs": own_runs,
        "share": len(own_runs) / runs,
        "is_base": optimum is of_base,
        "die_offs": die_off_years(objective, optimum.values),
        "likelihoods": _likelihoods(objective, optimum),
        "separating_parameters": [
            {
                "name": base.parameter_names[index],
                "value": optimum.record["values"][index],
                "base": of_base.record["values"][index],
            }
            for index in optimum.separating(of_base, scales)
        ],
    }


def _likelihoods(objective: Objective, optimum: Optimum) -> dict[str, float]:
    """The objective's components, after emphasis."""
    components = objective.by_component(objective.evaluate(PLAIN, optimum.values))
    sums = {name: float(by_series.sum()) for name, by_series in components.items()}
    if objective.model.random_effects:
        sums[LAPLACE_CORRECTION] = optimum.record["objective"] - sum(sums.values())
    return sums


def _optima_table(described: list[dict[str, Any]]) -> Table:
    """A row for each optimum. Components that the model lacks are left out."""
    components = [
        name
        for name in described[0]["likelihoods"]
        if any(each["likelihoods"][name] for each in described)
    ]
    return Table(
        {"optimum": number, "is_base": each["is_base"], "runs": len(each["runs"])}
        | {name: each[name] for name in ("share", "objective", *_ADVICE)}
        | {"die_offs": _spaced(each["die_offs"])}
        | {name: each["likelihoods"][name] for name in components}
        for number, each in enumerate(described, 1)
    )


def _spaced(years: list[int]) -> str:
    return " ".join(map(str, years))


def _figure(base: Results, rows: list[dict[str, Any]]) -> bytes:
    """Each run's objective, and its OFL against its objective."""
    figure, (by_run, by_ofl) = new_figure(1, 2)
    ended = [row for row in rows if row["objective"] is not None]
    for label, marker, colour, shown in (
        ("Converged", "o", COLOURS[0], [r for r in ended if not (r["reason"] or r["die_offs"])]),
        ("Die-off (implausible)", "^", COLOURS[3], [r for r in ended if r["die_offs"]]),
        ("Not converged", "x", COLOURS[1], [r for r in ended if r["reason"]]),
    ):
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

"""Refit to data drawn from a fit, to measure bias and the coverage of intervals."""

from collections.abc import Mapping
from functools import partial
from statistics import NormalDist
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from gmacspy.analyses.arguments import whole_number
from gmacspy.analyses.batch import BatchOptions, Outcome, Work, run_batch
from gmacspy.analyses.jitter import run_seed
from gmacspy.analyses.simulator import Simulator
from gmacspy.output.summary import plain
from gmacspy.results.inputs import case_files, restated
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import SILENT, Analysis
from gmacspy.runs.reopen import AnyRun, open_results, open_run
from gmacspy.spec.case import Source
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.table import Table, rounded

NAMES = ("simulate.csv", "replicates.csv", "mmb_by_year.csv", "simulate.png")
LEVEL = 0.95
_Z = NormalDist().inv_cdf(0.5 + LEVEL / 2)  # an interval's half width, in standard errors
QUANTITIES = {
    "terminal_mmb": "Terminal MMB",
    "mmb": "Projected MMB",
    "b_msy": "B_MSY",
    "status": "Status",
    "f_msy": "F_MSY",
    "f_ofl": "F_OFL",
    "ofl": "OFL",
    "retained_ofl": "Retained OFL",
}


def simulate(
    results: AnyRun,
    *,
    replicates: int = 100,
    seed: int = 1,
    write_cases: bool = False,
    **batch: Unpack[BatchOptions],
) -> Analysis:
    """Take a fit as the truth, refit to data sets drawn from it, and give bias and coverage.

    Parameters
    ----------
    results
        The fit: `Results`, or the folder or `Gmacsall.out` of a run.
    replicates
        How many data sets to draw. A longer batch of the same seed begins with those of a shorter.
    seed
        Of the random draws.
    write_cases
        Whether each replicate's input files are among the files that are written.
    **batch
        How the refits are run: `jobs`, `scheduler`, `engine`, `save_in` and `progress`.

    Returns
    -------
    Analysis
        Its table `simulate` has the bias of each management quantity and the coverage of its 95%
        interval, `mmb_by_year` has the same for MMB, and `replicates` has each fit's estimates.
    """
    replicates = whole_number("replicates", replicates, 1, 100_000)
    seed = whole_number("seed", seed, 0)
    results = open_results(results)
    simulator = Simulator(results.case, results.parameters.value)
    kept = simulator.kept()
    for data in kept:
        batch.get("progress", SILENT).say(f"Not simulated, but kept as observed: {data}")
    options = {"values": results.parameters.value.tolist(), "seed": seed}
    seeds = {f"replicate_{n}": run_seed(seed, n) for n in range(1, replicates + 1)}
    outcomes = run_batch(
        Work(_fit_replicate, results.case, options),
        seeds,
        lambda outcome: f"terminal MMB {rounded(outcome.record['mmb_by_year'][-1])}",
        **batch,
    )
    analysis = _bias_and_coverage(results, outcomes, {"seed": seed, "not_drawn": kept})
    analysis.warnings[:0] = open_run(results).departures
    if write_cases:
        analysis.files |= _simulated_cases(simulator, seeds, run_of(results).pin)
    return analysis


def estimates_record(results: Results) -> dict[str, Any]:
    """A fit's objective, its MMB by year, and its `QUANTITIES` as estimate and standard error."""
    value, error = results.ssb
    pairs = {"terminal_mmb": (value[-1], error[-1])} | dict(results.management)
    return {
        "objective": results.objective,
        "quantities": {name: list(map(float, pairs[name])) for name in QUANTITIES if name in pairs},
        "mmb_by_year": value.tolist(),
        "mmb_standard_errors": error.tolist(),
    }


def _fit_replicate(work: Work, seed: int) -> Outcome:
    """One task of the batch: draw a data set, and fit it from the true values."""
    truth = np.array(work.options["values"])
    runner = Runner(Simulator(work.case, truth).draw(seed), engine=work.engine)
    results = runner.refit(truth, work.runner.known(truth))
    return Outcome(estimates_record(results), failure=" ".join(results.problems))


def is_covered(truth: float, estimates: ArrayLike, errors: ArrayLike) -> Any:
    """Whether each normal interval holds the truth."""
    return np.abs(np.subtract(estimates, truth)) <= _Z * np.asarray(errors)


def performance(truth: float, estimates: ArrayLike, errors: ArrayLike) -> dict[str, float]:
    """The bias, spread and coverage of the replicates' estimates of one quantity.

    All but the coverage are relative to the truth, and so NaN if that is 0. `bias_error` and
    `coverage_error` are Monte Carlo standard errors. `spread` is the SD of the estimates, to set
    beside the mean of their own standard errors.
    """
    per_truth = 1.0 / truth if truth else np.nan
    misses = np.subtract(estimates, truth) * per_truth
    count, coverage = len(misses), float(np.mean(is_covered(truth, estimates, errors)))
    spread = float(np.std(misses, ddof=1)) if count > 1 else np.nan
    return {
        "bias": float(np.mean(misses)),
        "bias_error": spread / count**0.5,
        "median_bias": float(np.median(misses)),
        "spread": spread,
        "mean_standard_error": float(np.mean(np.multiply(errors, abs(per_truth)))),
        "coverage": coverage,
        "coverage_error": (coverage * (1.0 - coverage) / count) ** 0.5,
    }


def _simulated_cases(
    simulator: Simulator, seeds: Mapping[str, int], pin: Source | None
) -> dict[str, bytes]:
    """Each replicate's case, in `cases/replicate_N/`."""
    files: dict[str, bytes] = {}
    for name, seed in seeds.items():
        case = simulator.draw(seed)
        files |= case_files(restated(case), pin, f"cases/{name}")
    return files


def _bias_and_coverage(
    base: Results, outcomes: Mapping[str, Outcome], options: dict[str, Any]
) -> Analysis:
    """The analysis of all replicates. Bias and coverage leave out those whose fits failed."""
    truths = {name: pair[0] for name, pair in estimates_record(base)["quantities"].items()}
    rows = [
        _replicate_row(replicate, outcome, name, truth)
        for replicate, outcome in enumerate(outcomes.values(), 1)
        for name, truth in truths.items()
    ]
    converged = [outcome.record for outcome in outcomes.values() if not outcome.failure]
    quantities = {
        name: _measured(truth, pairs)
        for name, truth in truths.items()
        if (pairs := [each["quantities"][name] for each in converged if name in each["quantities"]])
    }
    summary = options | {
        "replicates": len(outcomes),
        "converged_replicates": len(converged),
        "interval": LEVEL,
        "quantities": quantities,
    }
    analysis = Analysis("simulate", base, summary=summary, tables={"replicates": Table(rows)})
    if not converged:
        analysis.problems.append("No replicate converged; see replicates.csv.")
        return analysis
    if len(converged) < len(outcomes):
        analysis.warnings.append(
            f"{len(outcomes) - len(converged)} of {len(outcomes)} replicates failed, and are left "
            "out of the bias and coverage. replicates.csv says why."
        )
    pairs_by_year = np.transpose(
        [(r["mmb_by_year"], r["mmb_standard_errors"]) for r in converged], (2, 0, 1)
    )
    by_year = [
        {"year": int(year)} | _measured(float(truth), pairs)
        for year, truth, pairs in zip(base.years, base.ssb.value, pairs_by_year, strict=True)
    ]
    analysis.tables["simulate"] = Table([{"quantity": n} | q for n, q in quantities.items()])
    analysis.tables["mmb_by_year"] = Table(by_year)
    analysis.figures["simulate"] = partial(_figure, base, converged, quantities, by_year)
    return analysis


def _measured(truth: float, pairs: Any) -> dict[str, Any]:
    """`performance` as a row of a table, from each replicate's estimate and standard error."""
    measures = performance(truth, *np.transpose(pairs))
    return {"truth": truth, "replicates": len(pairs)} | {n: plain(v) for n, v in measures.items()}


def _replicate_row(replicate: int, outcome: Outcome, name: str, truth: float) -> dict[str, Any]:
    """A row of `replicates.csv`: one replicate's estimate of one quantity."""
    estimate, error = outcome.record.get("quantities", {}).get(name, (np.nan, np.nan))
    return {
        "replicate": replicate,
        "quantity": name,
        "truth": truth,
        "estimate": estimate,
        "standard_error": error,
        "covered": bool(is_covered(truth, estimate, error)) if np.isfinite(error) else None,
        "objective": outcome.record.get("objective"),
        "reason": outcome.failure,
    }


def _figure(
    base: Results,
    records: list[dict[str, Any]],
    quantities: dict[str, dict[str, Any]],
    by_year: list[dict[str, Any]],
) -> bytes:
    """Relative errors and coverage, of MMB by year and of each management quantity."""
    figure, (misses, boxes, covered, covered_now) = new_figure(
        2, 2, sharex="col", sharey="row", height_ratios=[3, 2]
    )
    colour = COLOURS[0]
    percents = 100.0 * (np.array([r["mmb_by_year"] for r in records]) / base.ssb.value - 1.0)
    for share, opacity in ((0.9, 0.2), (0.5, 0.4)):
        band = np.quantile(percents, [0.5 - share / 2, 0.5 + share / 2], axis=0)
        label = f"{share:.0%} of replicates"
        misses.fill_between(base.years, *band, color=colour, alpha=opacity, lw=0, label=label)
    misses.plot(base.years, np.median(percents, axis=0), color=colour, label="Median")
    misses.set(title="MMB", ylabel="Estimate above the truth (%)")
    misses.legend(fontsize="small")
    covered.plot(base.years, [100.0 * row["coverage"] for row in by_year], color=colour)
    covered.set(xlabel="Year", ylabel=f"Coverage of {LEVEL:.0%} intervals (%)", ylim=(0, 104))
    covered.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]

    for place, (name, measured) in enumerate(quantities.items()):
        if truth := measured["truth"]:
            own = np.array([r["quantities"][name][0] for r in records if name in r["quantities"]])
            boxes.boxplot(
                100.0 * (own / truth - 1.0),
                positions=[place],
                widths=0.6,
                whis=(5, 95),
                showfliers=False,
                medianprops={"color": colour, "linewidth": 2},
            )
        covered_now.plot(place, 100.0 * measured["coverage"], "o", color=colour)
    boxes.set_title("Management quantities (50% and 90% of replicates)")
    labels = [QUANTITIES[name] for name in quantities]
    covered_now.set_xticks(range(len(labels)), labels, rotation=30, ha="right")
    for axes, level in ((misses, 0), (boxes, 0), (covered, LEVEL), (covered_now, LEVEL)):
        axes.axhline(100.0 * level, color="black", linewidth=1, linestyle="--")
    stock = literal(base.case.settings.stock)
    figure.suptitle(f"{stock}: {len(records)} fits to simulated data")
    return png(figure)

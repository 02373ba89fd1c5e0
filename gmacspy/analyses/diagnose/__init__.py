"""What a review panel asks of a troubled model, and what to try."""

from functools import partial
from typing import Any

import numpy as np

from gmacspy.analyses.diagnose.curvature import Curvatures, Rows, series_names
from gmacspy.analyses.diagnose.remedies import remedies, scenarios_file
from gmacspy.analyses.jitter import BEST
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.estimate import SAME_OPTIMUM
from gmacspy.estimation.search import SEED, STARTS
from gmacspy.formats.text import read_source
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.admb_files import par_file
from gmacspy.results.optima import near_in_words, optima_of, reached_in_words
from gmacspy.results.results import Results, run_of
from gmacspy.results.run import Run
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import SILENT, Analysis, Listener, check_option
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.table import Table

SCENARIOS = "scenarios.yaml"
_TABLES = ("flattest", "correlations", "separating", "pulls", "conflicts", "remedies")
NAMES = (*(f"{name}.csv" for name in _TABLES), "diagnose.png", SCENARIOS, BEST)
_MOST_OPTIMA, _MOST_SEPARATING, _MOST_DRAWN = 12, 4, 12


def diagnose(
    results: Results,
    *,
    starts: int | None = None,
    seed: int = SEED,
    jobs: int | None = None,
    progress: Listener = SILENT,
) -> Analysis:
    """The fit's flattest directions and correlations, what separates its optima, which data pull
    against each other, and which parameters to fix or give a prior.

    The optima are those of the fit's own search. If it made none, or `starts` is given, a search
    is made now; `starts=1` makes none.
    """
    check_option("starts", 1 if starts is None else starts, 1, 10_000)
    check_option("seed", seed, 0)
    runner, values = Runner(run_of(results).model, fits=0), results.parameters.value
    run = run_of(results)
    if not run.estimate.curvature:
        progress.say("Taking the Hessian")
        run = run_of(runner.evaluate(values, hessian=True))
    search = results.search
    if starts is None and search and search["starts"] > 1:
        others = _own_optima(results, runner)
    elif starts == 1:
        others = []
    else:
        progress.say(f"Searching for other optima, from {starts or STARTS} starts")
        again = runner.refit(
            values, None, hessian=False, starts=starts or STARTS, seed=seed, jobs=jobs
        )
        search, others = again.search, [each.values for each in optima_of(run_of(again).estimate)]

    curvatures = Curvatures(run, runner.engine) if run.derived.covariance is not None else None
    separating = _separating(run, others[:_MOST_OPTIMA], curvatures)
    suggested = remedies(run, curvatures, separating)
    rows: dict[str, Rows] = {"separating": separating, "remedies": [each.row for each in suggested]}
    if curvatures:
        rows |= {"flattest": curvatures.flattest(), "correlations": curvatures.correlations()}
        rows["pulls"], rows["conflicts"] = curvatures.pulls()
    found = Analysis(
        "diagnose",
        results,
        summary={"findings": _findings(rows, search), "search": search},
        tables={name: Table(rows[name]) for name in _TABLES if rows.get(name)},
    )
    if curvatures:
        found.figures["diagnose"] = partial(_figure, results, rows)
    else:
        found.warnings.append(
            "The objective bends downwards in some direction, so the fit is not at an optimum, and "
            "has no correlations or pulls. Refit it from its gmacs.par."
        )
    if text := scenarios_file(suggested):
        found.files[SCENARIOS] = text
    if separating and (gain := -separating[0]["above_fit"]) > 0:
        lowest = results.objective - gain
        found.files[BEST] = par_file(run.model.parameters, others[0], lowest, 0.0)
        found.warnings.append(
            f"The fit is NOT at the best optimum: one is {gain:.4f} lower. Refit from {BEST}."
        )
    found.summary |= {
        "scenarios_file": SCENARIOS if text else None,
        "best_pin": BEST if BEST in found.files else None,
    }
    return found


def _own_optima(results: Results, runner: Runner) -> list[Floats]:
    """The values at each optimum of the fit's search, the lowest first."""
    run = run_of(results)
    if not run.folder:
        return [each.values for each in optima_of(run.estimate)]
    names = (
        [name for name in run.stored["files"] if name.startswith("optima/")] if run.stored else []
    )
    return [runner.start(read_source(run.folder / name, "pin file")) for name in names]


def _separating(run: Run, others: list[Floats], curvatures: Curvatures | None) -> Rows:
    """For each other optimum, the series and the parameters that differ most from the fit's."""
    own, names, parameters = run.evaluation, series_names(run), run.model.parameters
    errors = np.zeros(len(parameters))
    errors[parameters.estimated] = curvatures.errors if curvatures else 0.0
    units = np.where(errors > 0, errors, 0.1 * (parameters.upper - parameters.lower))
    counts = parameters.estimated & ~np.isin(range(len(parameters)), run.estimate.without_effect)
    rows = []
    for number, values in enumerate(others, 1):
        other = run.objective.evaluate(PLAIN, values)
        head: dict[str, Any] = {"optimum": number, "above_fit": float(other.total - own.total)}
        if abs(head["above_fit"]) < SAME_OPTIMUM:
            continue
        gaps = np.divide(values - run.estimate.values, units, np.zeros_like(units), where=counts)
        for kind, labels, first, second, sizes in (
            ("series", names, own.terms, other.terms, other.terms - own.terms),
            ("parameter", parameters.named(range(len(gaps))), run.estimate.values, values, gaps),
        ):
            for place in np.argsort(-np.abs(sizes), kind="stable")[:_MOST_SEPARATING]:
                pair = {"in_fit": float(first[place]), "in_optimum": float(second[place])}
                apart = float(sizes[place]) if kind == "parameter" and errors[place] else None
                rows += [
                    head | {"kind": kind, "name": labels[place]} | pair | {"standard_errors": apart}
                ]
    return rows


def _findings(rows: dict[str, Rows], search: dict[str, Any] | None) -> list[str]:
    found = []
    if search:
        near = near_in_words(search)
        found.append(
            f"The best optimum is {reached_in_words(search)}."
            + f" Other optima: {near}." * bool(near)
        )
    if nearest := [
        r for r in rows["separating"] if r["optimum"] == rows["separating"][0]["optimum"]
    ]:
        series = [r for r in nearest if r["kind"] == "series"][:2]
        fits = (f"{r['name']} ({r['in_optimum'] - r['in_fit']:+.2f})" for r in series)
        moved = [r["name"] for r in nearest if r["kind"] == "parameter"][:2]
        found.append(
            f"Optimum {nearest[0]['optimum']} ({nearest[0]['above_fit']:+.2f}) differs "
            f"most in {' and '.join(moved)}, and in how well it fits {' and '.join(fits)}."
        )
    if flattest := [row for row in rows.get("flattest", []) if row["direction"] == 1]:
        error = flattest[0]["standard_error"]
        size = f"has a standard error of {error:.3g}" if np.isfinite(error) else "is quite flat"
        names = ", ".join(row["parameter"] for row in flattest[:3])
        found.append(f"The flattest direction {size}, and lies along {names}.")
    for row in rows.get("correlations", [])[:1]:
        pair = f"{row['parameter']} and {row['other']}"
        found.append(f"The strongest correlation is {row['correlation']:.3f}, of {pair}.")
    for row in rows.get("conflicts", [])[:1]:
        found.append(f"{row['series']} and {row['other']} pull hardest against each other.")
    count = len(rows["remedies"])
    found.append(
        f"{count} parameter{'s' * (count > 1)} could be fixed or given a prior."
        if count
        else "No parameter calls for fixing or for a prior."
    )
    return found


def _figure(base: Results, rows: dict[str, Rows]) -> bytes:
    figure, (pulls, conflicts) = new_figure(2, 1, figsize=(10.0, 8.0))
    shown = rows["pulls"][:_MOST_DRAWN][::-1]
    places = np.arange(len(shown))
    for shift, key, label, colour in (
        (0.2, "terminal_mmb", "Last year's MMB", 0),
        (-0.2, "ofl", "OFL", 1),
    ):
        changes = np.array([row[f"{key}_change_percent"] for row in shown], dtype=float)
        if np.isfinite(changes).any():
            pulls.barh(places + shift, changes, 0.4, label=label, color=COLOURS[colour])
            pulls.legend(frameon=False)
    pulls.set_yticks(places, [literal(row["series"]) for row in shown], fontsize="small")
    pulls.set_xlabel("Change (%) if the series had 10% more weight, to first order")
    pairs = rows["conflicts"][: _MOST_DRAWN // 2][::-1]
    conflicts.barh(range(len(pairs)), [row["loss"] for row in pairs], color=COLOURS[2])
    labels = [literal(f"{row['series']}\n{row['other']}") for row in pairs]
    conflicts.set_yticks(range(len(pairs)), labels, fontsize="small")
    conflicts.set_xlabel("How much worse one would fit if the other had 10% more weight")
    figure.suptitle(f"{literal(base.case.settings.stock)}: how the data pull")
    return png(figure)

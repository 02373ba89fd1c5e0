"""What a review panel asks of a troubled model, and what to try."""

from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from gmacspy.analyses.arguments import number, whole_number
from gmacspy.analyses.batch import BatchOptions
from gmacspy.analyses.diagnose import findings
from gmacspy.analyses.diagnose import stepwise as steps
from gmacspy.analyses.diagnose.curvature import Curvatures, Rows
from gmacspy.analyses.diagnose.optima import Listed, list_optima, met_by_search, separating
from gmacspy.analyses.diagnose.remedies import remedies, scenarios_file
from gmacspy.analyses.jitter import BEST
from gmacspy.errors import InputError
from gmacspy.estimation.search import SEED, STARTS
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.admb_files import par_file
from gmacspy.results.optima import optima_of
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import SILENT, Analysis, Listener
from gmacspy.runs.reopen import AnyRun, open_results, open_run
from gmacspy.spec.random_effects import refuse_random_effects
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.table import Table

SCENARIOS = "scenarios.yaml"
_TABLES = (
    *("groups", "uncertainty", "flattest", "correlations", "optima", "separating"),
    *("pulls", "conflicts", "remedies"),
)
NAMES = (*(f"{name}.csv" for name in _TABLES), "diagnose.png", SCENARIOS, BEST, *steps.NAMES)
_JITTERS, _SD = 10, 0.1
_MOST_DRAWN = 12


def diagnose(
    results: AnyRun,
    *,
    starts: int | None = None,
    seed: int = SEED,
    stepwise: bool = False,
    jitters: int | None = None,
    sd: float | None = None,
    fix_at: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str = "auto",
    save_in: str | PathLike[str] | None = None,
    progress: Listener = SILENT,
) -> Analysis:
    """Say what the data leave open, which other optima there are, and what to try.

    Parameters
    ----------
    results
        The fit: `Results`, or the folder or `Gmacsall.out` of a run.
    starts
        Search for other optima from this many starts; 1 for no search. By default the optima are
        those of the fit's own search, and if it made none, one is made now. Die-offs are always
        looked for.
    seed
        Of the search's starts and of the jitters.
    stepwise
        Also fit a small base model, and free one group of parameters after another, to show where
        trouble begins. Each step is fitted once, and then from jitters.
    jitters
        With `stepwise`: how many jittered fits each step gets. The default is 10.
    sd
        With `stepwise`: the size of the jitters, as for `jitter`. The default is 0.1.
    fix_at
        With `stepwise`: the values of the parameters that a step has not yet freed. `control`, the
        default, is the control file's values, and `estimate` the fit's.
    jobs
        How many of this machine's cores to use. By default, all.
    scheduler
        With `stepwise`: the address of a Dask cluster on which to fit the steps.
    engine
        What takes the derivatives, as for `fit`.
    save_in
        With `stepwise`: a folder in which finished fits are kept, and from which they resume.
    progress
        A `Listener` that hears how the work is getting on.

    Returns
    -------
    Analysis
        Its summary's `findings` say what matters most. docs/diagnostics.md describes its tables:
        `groups`, `uncertainty`, `flattest`, `correlations`, `optima`, `separating`, `pulls`,
        `conflicts` and `remedies`, and with `stepwise`, `stepwise` and `stepwise_fits`.
    """
    check_stepwise(stepwise, jitters=jitters, sd=sd, fix_at=fix_at, scheduler=scheduler)
    starts = None if starts is None else whole_number("starts", starts, 1, 10_000)
    seed = whole_number("seed", seed, 0)
    jobs = None if jobs is None else whole_number("jobs", jobs, 1)
    jitters = _JITTERS if jitters is None else whole_number("jitters", jitters, 0, 10_000)
    sd = _SD if sd is None else number("sd", sd, 0, 10)
    if fix_at not in (None, "control", "estimate"):
        raise InputError(f"fix_at must be control or estimate, not {fix_at}")

    results = open_results(results)
    refuse_random_effects(results.case.random_effects, "diagnose")
    by_step, met_by_steps = None, list[Floats]()
    if stepwise:
        batch = BatchOptions(
            jobs=jobs, scheduler=scheduler, engine=engine, save_in=save_in, progress=progress
        )
        by_step, met_by_steps = steps.stepwise(
            results, jitters, sd, seed, fix_at or "control", **batch
        )
    runner = Runner(run_of(results).model, engine=engine)
    search, searched = _other_optima(results, runner, starts, seed, jobs, progress)
    analysis = _diagnosis(results, runner, search, searched + met_by_steps)
    analysis.warnings[:0] = open_run(results).departures
    if by_step:
        analysis.summary["findings"][:0] = by_step.summary["findings"]
        analysis.summary["stepwise"] = by_step.summary["stepwise"]
        analysis.tables |= by_step.tables
        analysis.figures |= by_step.figures
    return analysis


def check_stepwise(stepwise: bool, **options: object) -> None:
    """Refuse those of these options that are given without `stepwise`."""
    for name, value in options.items():
        if value is not None and not stepwise:
            raise InputError(f"--{name.replace('_', '-')} is only for --stepwise")


def _diagnosis(
    results: Results, runner: Runner, search: dict[str, Any] | None, candidates: list[Floats]
) -> Analysis:
    """All but the steps. The `candidates` are the values at the other optima that were met."""
    run = run_of(results)
    if not run.estimate.curvature:
        run = run_of(runner.evaluate(results.parameters.value, hessian=True))
    curvatures = Curvatures(run, runner.engine) if run.derived.covariance is not None else None
    if curvatures:
        candidates += [each.values for each in runner.die_off_optima(run.estimate.values)]
    optima = list_optima(run, runner, candidates)

    tables: dict[str, Rows] = {
        "optima": [each.row for each in optima],
        "separating": separating(run, optima[1:], curvatures),
    }
    sentences = list(findings.of_optima(optima, tables["separating"], search))
    if curvatures:
        tables["groups"], tables["uncertainty"] = curvatures.groups(), curvatures.uncertainty()
        tables["flattest"], tables["correlations"] = (
            curvatures.flattest(),
            curvatures.correlations(),
        )
        tables["pulls"], tables["conflicts"] = curvatures.pulls()
        sentences += findings.of_covariance(run.model, tables)
        if curvatures.f_trade_offs:
            sentences.append(findings.F_TRADE_OFF)
    plausible = {each.number for each in optima if not each.die_offs}
    to_plausible = [row for row in tables["separating"] if row["optimum"] in plausible]
    suggested = remedies(run, curvatures, to_plausible)
    tables["remedies"] = [each.row for each in suggested]
    if not suggested:
        sentences.append("No parameter calls for fixing or for a prior.")

    analysis = Analysis(
        "diagnose",
        results,
        summary={"findings": sentences, "search": search},
        tables={name: Table(tables[name]) for name in _TABLES if tables.get(name)},
    )
    if curvatures:
        analysis.figures["diagnose"] = partial(_figure, results, tables)
    else:
        analysis.warnings.append(
            "The objective bends downwards in some direction, so the fit is not at an optimum, and "
            "has no standard errors or correlations. Refit it from its gmacs.par."
        )
    if text := scenarios_file(suggested):
        analysis.files[SCENARIOS] = text
    _add_pins(analysis, results, optima)
    analysis.summary |= {
        "scenarios_file": SCENARIOS if text else None,
        "best_pin": BEST if BEST in analysis.files else None,
    }
    return analysis


def _other_optima(
    results: Results,
    runner: Runner,
    starts: int | None,
    seed: int,
    jobs: int | None,
    progress: Listener,
) -> tuple[dict[str, Any] | None, list[Floats]]:
    """The summary of the fit's own search or of a new one, and the optima that it met."""
    own = results.search
    if starts == 1 or (starts is None and own and own["starts"] > 1):
        return own, met_by_search(run_of(results), runner)
    starts = starts or STARTS
    progress.say(f"Searching for other optima, from {starts} starts")
    values = results.parameters.value
    again = runner.refit(values, None, hessian=False, starts=starts, seed=seed, jobs=jobs)
    met = [] if again.problems else optima_of(run_of(again).estimate)
    return again.search, [each.values for each in met]


def _add_pins(analysis: Analysis, results: Results, optima: list[Listed]) -> None:
    """A pin for each other optimum. `best.pin` is only ever of one without a die-off."""
    (fit, *others), parameters = optima, run_of(results).model.parameters
    for each in others:
        analysis.files[each.pin] = par_file(parameters, each.values, each.objective, 0.0)
    best = next((each for each in others if not each.die_offs), None)
    if best and fit.die_offs:
        analysis.files[BEST] = analysis.files[best.pin]
        analysis.warnings.append(
            f"The fit rests on a die-off, which is implausible. Optimum {best.number} has none. "
            f"To fit that, start from {BEST} with --pin."
        )
    elif fit.die_offs:
        analysis.warnings.append(
            "The fit rests on a die-off, which is implausible, and no optimum without one was "
            "found. Check that year's data, and try smaller CVs for that catch."
        )
    elif best and best.above_fit < 0:
        analysis.files[BEST] = analysis.files[best.pin]
        analysis.warnings.append(
            f"The fit is NOT at the best optimum: a plausible one is {-best.above_fit:.4f} lower. "
            f"To fit that, start from {BEST} with --pin."
        )


def _figure(base: Results, tables: dict[str, Rows]) -> bytes:
    """How more weight on each series would move the advice, and the pairs that conflict most."""
    figure, (pulls, conflicts) = new_figure(2, 1, figsize=(10.0, 8.0))
    shown = tables["pulls"][:_MOST_DRAWN][::-1]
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
    pairs = tables["conflicts"][: _MOST_DRAWN // 2][::-1]
    conflicts.barh(range(len(pairs)), [row["loss"] for row in pairs], color=COLOURS[2])
    labels = [literal(f"{row['series']}\n{row['other']}") for row in pairs]
    conflicts.set_yticks(range(len(pairs)), labels, fontsize="small")
    conflicts.set_xlabel("How much worse one would fit if the other had 10% more weight")
    figure.suptitle(f"{literal(base.case.settings.stock)}: how the data pull")
    return png(figure)

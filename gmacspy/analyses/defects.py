"""Measure the effect of each defect of GMACS that a case meets, by repairing it."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, Unpack

import numpy as np

from gmacspy.analyses.batch import BatchOptions, Outcome, Work, run_batch
from gmacspy.engines.numpy_engine import NumpyEngine
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.estimation.fit import GRADIENT_LIMIT
from gmacspy.management.derived import derive
from gmacspy.management.projection_defects import EFFECTS, matched_in_projections
from gmacspy.model.defects import Changes
from gmacspy.model.objective import Objective
from gmacspy.output.summary import plain
from gmacspy.results.defects import (
    ADVICE,
    NO_EFFECT,
    Headlines,
    Price,
    headlines,
    in_words,
    prices,
    relative_change,
    with_repairs,
)
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import Analysis
from gmacspy.runs.reopen import AnyRun, open_results, open_run
from gmacspy.spec.repairs import ALL
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.table import Table

NAMES = ("defects.csv", "defects.png")
NONE = "none"  # the name of the row without any repair
_REFIT, _SAME = "refit", "same estimates"

Row = dict[str, Any]


def defects(results: AnyRun, **batch: Unpack[BatchOptions]) -> Analysis:
    """The change in the objective and the advice from repairing each defect, and all of them.

    Where the estimates depend on a defect, the repaired model is refitted from the fit's estimates.
    If those are not at an optimum, the unrepaired model is then refitted too, so that each change
    is the repair's alone.

    Parameters
    ----------
    results
        The fit: `Results`, or the folder or `Gmacsall.out` of a run.
    **batch
        How the refits are run: `jobs`, `scheduler`, `engine`, `save_in` and `progress`.

    Returns
    -------
    Analysis
        Its table `defects` has a row for the model as GMACS computes it, one for each repair, and
        one for all repairs together.
    """
    results = open_results(results)
    run, values = run_of(results), results.parameters.value
    warnings = [*open_run(results).departures]
    priced = prices(run.objective, values, run.derived)
    repairable = [each for each in priced if not each.obstacle]
    together = _together(results, repairable)

    refits = {each.defect.name: [each.defect.name] for each in repairable if each.needs_refit}
    if refits and abs(results.largest_gradient) > GRADIENT_LIMIT:
        warnings.append(
            f"The run's largest gradient is over {GRADIENT_LIMIT:g}, so every row is from a refit, "
            "even the one without repairs."
        )
        refits = {NONE: []} | {each.defect.name: [each.defect.name] for each in repairable}
    outcomes = {}
    if refits:
        refits[ALL] = together
        work = Work(_refit, results.case, {"values": values.tolist(), "all": together})
        outcomes = run_batch(work, refits, **batch)
    base = headlines(results.objective, run.derived)
    if NONE in outcomes:
        base = _recorded(outcomes[NONE])

    def row(name: str, at_estimates: Headlines, how: str, effect: str, where: object = "") -> Row:
        """The row of a repair: from its refit if it has one, and else at the fit's estimates."""
        repaired = at_estimates
        if repaired is not base:  # a repair that moves no estimate leaves the correction as it is
            repaired = repaired | {
                "objective": repaired["objective"] + run.estimate.laplace_correction
            }
        if outcome := outcomes.get(name):
            repaired, how = _recorded(outcome), "refit failed" if outcome.failure else _REFIT
        return _row(name, how, base, repaired) | {"effect": effect, "where": str(where or "")}

    rows = [row(NONE, base, "as GMACS", "")]
    singly = [row(p.defect.name, p.repaired, _how(p), p.defect.effect, p.where) for p in priced]
    rows += sorted(singly, key=lambda each: -abs(each["ofl_change_percent"] or 0.0))
    for name in matched_in_projections(results.case):
        rows.append(row(name, base, "projections only", EFFECTS[name]))
    rows.append(row(ALL, base if refits else _at_estimates(results, together), _SAME, ""))
    warnings += [each.warning() for each in priced if each.obstacle]
    return Analysis(
        "defects",
        results,
        summary={"findings": list(_findings(rows)), "defects": rows},
        tables={"defects": Table(rows)},
        figures={"defects": partial(_figure, results.case.settings.stock, rows)},
        problems=[f"Repairing {name}: {o.failure}" for name, o in outcomes.items() if o.failure],
        warnings=warnings,
    )


def _together(results: Results, repairable: list[Price]) -> list[str]:
    """The repairs of the last row: `all`, or if the case can't be run so, each that it can."""
    try:
        with_repairs(run_of(results).model, results.parameters.value, [ALL])
    except InputError:
        return [each.defect.name for each in repairable]
    return [ALL]


def _at_estimates(results: Results, names: list[str]) -> Headlines:
    """The objective and the advice with these repairs, at the fit's own estimates."""
    model, values = with_repairs(run_of(results).model, results.parameters.value, names)
    objective = Objective(model)
    derived = derive(objective, NumpyEngine(), values, None)
    return headlines(float(objective(PLAIN, values, {})), derived)


def _refit(work: Work, names: list[str]) -> Outcome:
    """One task of the batch: the fit with these repairs."""
    model, start = with_repairs(work.runner.model, np.array(work.options["values"]), names)
    runner = Runner(model.case, engine=work.engine)
    results = runner.fit(start, hessian=False, first_phase=model.parameters.last_phase)
    repaired = headlines(results.objective, run_of(results).derived)
    record = {name: plain(value) for name, value in repaired.items()}
    return Outcome(record, failure=" ".join(results.problems))


def _recorded(outcome: Outcome) -> Headlines:
    """A refit's objective and advice, with NaN for what it lacks."""
    values = {name: outcome.record.get(name) for name in ("objective", *ADVICE)}
    return {name: math.nan if value is None else value for name, value in values.items()}


def _how(price: Price) -> str:
    """The column `from` of a repair that was not refitted."""
    if price.obstacle:
        return "not repairable"
    return "tables only" if price.defect.changes == Changes.REPORT else _SAME


def _row(name: str, how: str, base: Headlines, repaired: Headlines) -> Row:
    """A repair's changes from the base, and then its values. A missing value has no change."""
    changes = {"objective_change": plain(repaired["objective"] - base["objective"])}
    for each in ADVICE:
        is_known = math.isfinite(base[each] + repaired[each])
        change = 100 * relative_change(base[each], repaired[each]) if is_known else math.nan
        changes[f"{each}_change_percent"] = plain(change)
    values = {each: plain(value) for each, value in repaired.items()}
    return {"repair": name, "from": how} | changes | values


def _findings(rows: list[Row]) -> Iterator[str]:
    """What all repairs together would do to the OFL, and which of them does most."""
    base, *singly, together = rows
    if not singly:
        yield "This case meets no defect of GMACS that is not already repaired."
        return
    change = together["ofl_change_percent"]
    if together["from"] == "refit failed" or change is None:
        return
    if abs(change) < 100 * NO_EFFECT:
        yield "With all defects repaired, the OFL would be the same."
        return
    yield (
        f"With all defects repaired, the OFL would be {in_words(change / 100)}: "
        f"{together['ofl']:.5g} against {base['ofl']:.5g}."
    )
    if len(singly) > 1 and (largest := singly[0]["ofl_change_percent"]):
        yield f"Repairing {singly[0]['repair']} alone makes it {in_words(largest / 100)}."


def _figure(stock: str, rows: list[Row]) -> bytes:
    """A bar for each repair's change in each part of the advice."""
    shown = [row for row in rows[1:] if row["from"] in (_REFIT, _SAME)][::-1]
    size = 11.0, 1.6 + 0.4 * len(shown)
    figure, panels = new_figure(1, len(ADVICE), sharey=True, sharex=True, figsize=size)
    changes = {
        name: [row[f"{name}_change_percent"] or 0.0 for row in shown] for name in reversed(ADVICE)
    }
    for axes, (name, values) in zip(panels, changes.items(), strict=True):
        colours = [COLOURS[row["repair"] == ALL] for row in shown]
        bars = axes.barh([row["repair"] for row in shown], values, color=colours)
        labels = [f"{value:+.1f}%" if abs(value) >= 100 * NO_EFFECT else "0" for value in values]
        is_known = [row[f"{name}_change_percent"] is not None for row in shown]
        axes.bar_label(bars, np.where(is_known, labels, "none").tolist(), padding=3, fontsize=9)
        axes.axvline(0, color="black", linewidth=1)
        axes.set(title=ADVICE[name], xlabel="Change (%)")
        axes.grid(False, axis="y")
    every = [0.0, *(value for values in changes.values() for value in values)]
    room = 0.45 * max(max(every) - min(every), 1.0)
    panels[0].set_xlim(min(every) - room, max(every) + room)
    figure.suptitle(f"{literal(stock)}: what repairing each defect of GMACS would change")
    return png(figure)

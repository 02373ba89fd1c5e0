"""Free one group of parameters at a time, to show at which one a model's trouble begins.

Each step is the model with the later groups fixed, as a negative phase would fix them. It is
fitted once from its starting values, and then from jitters about that fit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from gmacspy.analyses.batch import BatchOptions, Outcome, Work, run_batch
from gmacspy.analyses.diagnose.curvature import Rows
from gmacspy.analyses.diagnose.groups import Group, estimated_groups
from gmacspy.analyses.jitter import distinct_optima, fit_record, run_seed
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.estimation.die_offs import die_off_years
from gmacspy.estimation.estimate import NEAR, SAME_OPTIMUM
from gmacspy.estimation.starts import jittered
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import Analysis
from gmacspy.tables.figures import COLOURS, literal, new_figure, png
from gmacspy.tables.table import Table, rounded

NAMES = ("stepwise.csv", "stepwise_fits.csv", "stepwise.png")
_BASE = (Group.FISHING, Group.MEAN_RECRUITMENT, Group.RECRUITMENT_DEVIATIONS)
_OFLS_DIFFER = 1.05  # the ratio of the highest to the lowest
_ADVICE = ("terminal_mmb", "mmb", "b_msy", "ofl")


@dataclass(frozen=True)
class Step:
    """One model of the sequence."""

    number: int  # 0 is the base
    freed: str  # the groups that it adds
    fixed: list[int]  # the parameters that the whole model estimates, and this step does not


def steps_of(model: Model) -> list[Step]:
    """The base, and then a step for each further group that the model estimates."""
    groups = estimated_groups(model)
    if not groups:
        raise InputError("this model estimates no parameter, so there is none to free")
    base = [group for group in groups if group in _BASE]
    added = [[group] for group in groups if group not in _BASE]
    if base:
        added.insert(0, base)
    steps = []
    for number, own in enumerate(added):
        fixed = [index for later in added[number + 1 :] for g in later for index in groups[g]]
        steps.append(Step(number, ", ".join(own), fixed))
    return steps


def stepwise(
    base: Results, jitters: int, sd: float, seed: int, fix_at: str, **batch: Unpack[BatchOptions]
) -> tuple[Analysis, list[Floats]]:
    """Fit and jitter every step. The arguments are those of `diagnose`.

    Besides the analysis, it gives the optima of the last step, which is the whole model.
    """
    run = run_of(base)
    start = base.parameters.value
    if fix_at == "control":
        start = np.where(base.estimated, run.model.parameters.start, start)
    start = run.objective.centre(PLAIN, start)
    steps = steps_of(run.model)
    work = Work(_fit_step, base.case, {"start": start.tolist(), "sd": sd, "seed": seed})

    first_tasks = {_task_name(step, 0): _Task(step, start.tolist(), None) for step in steps}
    outcomes = run_batch(work, first_tasks, **batch)
    jitter_tasks = {}
    for step in steps:
        centre = outcomes[_task_name(step, 0)].record.get("values", start.tolist())
        for number in range(1, jitters + 1):
            jitter_tasks[_task_name(step, number)] = _Task(step, centre, run_seed(seed, number))
    if jitter_tasks:
        outcomes |= run_batch(work, jitter_tasks, **batch)

    by_step = [[outcomes[_task_name(step, n)] for n in range(jitters + 1)] for step in steps]
    rows, fits = [], []
    for step, own in zip(steps, by_step, strict=True):
        row, own_fits = _summarise(base, step, own)
        rows.append(row)
        fits += own_fits
    settings = {"jitters": jitters, "sd": sd, "seed": seed, "fix_at": fix_at}
    analysis = Analysis(
        "stepwise",
        base,
        summary={"findings": _findings(rows), "stepwise": settings | {"steps": rows}},
        tables={"stepwise": Table(rows), "stepwise_fits": Table(fits)},
        figures={"stepwise": partial(_figure, base, rows, fits)},
    )
    at_optima = [each.record for each in by_step[-1] if each.record.get("is_at_optimum")]
    return analysis, [np.array(record["values"]) for record in at_optima]


@dataclass(frozen=True)
class _Task:
    step: Step
    centre: list[float]
    seed: int | None  # of a jitter about the centre; None for a fit from the centre itself


def _task_name(step: Step, jitter: int) -> str:
    return f"step_{step.number}_jitter_{jitter}" if jitter else f"step_{step.number}"


def _fit_step(work: Work, task: _Task) -> Outcome:
    """One task of the batch: one descent. Only a step's first fit takes the Hessian.

    The objective that is recorded is the whole model's at the step's estimates. It has the priors
    of the fixed parameters too, so that steps can be compared.
    """
    model = Model(work.case)
    model.parameters.estimated[task.step.fixed] = False
    model.parameters.phases[task.step.fixed] = -1
    start = np.array(task.centre)
    if task.seed is not None:
        start = jittered(model.parameters, start, work.options["sd"], task.seed)
    results = Runner(model, engine=work.engine).fit(start, hessian=task.seed is None)
    whole, values = work.runner.objective, results.parameters.value
    record = fit_record(results) | {
        "objective": float(whole.evaluate(PLAIN, values).total),
        "status": results.status,
        "is_at_optimum": _is_at_optimum(results),
        "terminal_mmb": float(results.ssb.value[-1]),
        "on_bounds": model.parameters.named(run_of(results).estimate.on_bounds),
        "die_offs": die_off_years(whole, values),
    }
    return Outcome(record, failure=" ".join(results.problems))


def _is_at_optimum(results: Results) -> bool:
    """Whether a fit converged, even if its Hessian has a flat direction."""
    curvature = run_of(results).estimate.curvature
    is_flat = results.status == "hessian not positive definite"
    return not results.problems or bool(is_flat and curvature and curvature.covariance is not None)


def _summarise(
    base: Results, step: Step, outcomes: Sequence[Outcome]
) -> tuple[dict[str, Any], Rows]:
    """A step's row of `stepwise.csv`, and its rows of `stepwise_fits.csv`.

    The first outcome is its first fit's, and the others its jitters'. The step's advice is that of
    the lowest optimum without a die-off, if there is one.
    """
    converged = {
        n: each.record for n, each in enumerate(outcomes) if each.record.get("is_at_optimum")
    }
    optima = distinct_optima(converged)
    plausible = [each for each in optima if not each.record["die_offs"]] or optima
    best = plausible[0].record if plausible else {}
    near = [
        each.record for each in plausible if each.record["objective"] <= best["objective"] + NEAR
    ]
    ofls = [each.record["ofl"] for each in plausible if each.record["ofl"] is not None]
    row = {
        "step": step.number,
        "freed": step.freed,
        "parameters": int(base.estimated.sum()) - len(step.fixed),
        "status": outcomes[0].record.get("status", "failed"),
        "fits": len(outcomes),
        "converged_fits": len(converged),
        "optima": len(optima),
        "near_optima": len(near),
        "fits_at_best": len(plausible[0].runs) if plausible else 0,
        "objective": best.get("objective"),
        "above_fit": best["objective"] - base.objective if best else None,
        **{name: best.get(name) for name in _ADVICE},
        "lowest_ofl": min(ofls, default=None),
        "highest_ofl": max(ofls, default=None),
        "die_offs": " ".join(map(str, best.get("die_offs", ()))),
        "parameters_on_bounds": " ".join(best.get("on_bounds", ())),
        "reason": outcomes[0].failure,
    }
    optimum_of = {run: number for number, each in enumerate(optima, 1) for run in each.runs}
    fits = [
        {
            "step": step.number,
            "jitter": number,
            "optimum": optimum_of.get(number),
            **{name: each.record.get(name) for name in ("objective", "largest_gradient", *_ADVICE)},
            "die_offs": " ".join(map(str, each.record.get("die_offs", ()))),
            "reason": each.failure,
        }
        for number, each in enumerate(outcomes)
    ]
    return row, fits


def _findings(rows: Rows) -> list[str]:
    """Where each kind of trouble is first met, and which step moves the advice most."""

    def named(row: Mapping[str, Any]) -> str:
        return f"step {row['step']} ({row['freed']})"

    findings = []
    if failed := [row for row in rows if row["reason"]]:
        findings.append(
            f"The first fit to fail is that of {named(failed[0])}. {failed[0]['reason']}"
        )
    if several := [row for row in rows if row["optima"] > 1]:
        row = several[0]
        findings.append(
            f"Several optima first appear at {named(row)}: {row['optima']} of them, with "
            f"{row['fits_at_best']} of {row['fits']} fits at the best."
        )
    if rivals := [row for row in rows if row["near_optima"] > 1]:
        findings.append(
            f"Optima that fit about equally well, within {NEAR:g} units, first appear at "
            f"{named(rivals[0])}."
        )
    with_ofls = [row for row in rows if row["lowest_ofl"] is not None]
    if apart := [r for r in with_ofls if r["highest_ofl"] > _OFLS_DIFFER * r["lowest_ofl"]]:
        row = apart[0]
        findings.append(
            f"The optima's OFLs first differ by over {_OFLS_DIFFER - 1:.0%} at {named(row)}: from "
            f"{rounded(row['lowest_ofl'])} to {rounded(row['highest_ofl'])}."
        )
    if astray := [row for row in rows if not row["reason"] and row["converged_fits"] < row["fits"]]:
        row = astray[0]
        findings.append(
            f"Jitters first fail to converge at {named(row)}: "
            f"{row['fits'] - row['converged_fits']} of {row['fits'] - 1}."
        )
    if not findings:
        jitters = rows[0]["fits"] - 1
        returned = f", and its {jitters} jitters return to its optimum" if jitters else ""
        findings.append(f"Every step converges{returned}.")
    name, label = ("ofl", "the OFL") if rows[-1]["ofl"] is not None else ("terminal_mmb", "MMB")
    changes = [pair for pair in pairwise(rows) if None not in (pair[0][name], pair[1][name])]
    if changes:
        before, after = max(changes, key=lambda pair: abs(pair[1][name] - pair[0][name]))
        if not np.isclose(before[name], after[name], rtol=1e-3):
            findings.append(
                f"The largest change in {label}, from {rounded(before[name])} to "
                f"{rounded(after[name])}, comes at {named(after)}."
            )
    if (above := rows[-1]["above_fit"]) is not None and above > SAME_OPTIMUM:
        findings.append(
            f"The last step is the whole model, but none of its fits reaches the base fit's "
            f"optimum: the best is {above:.3g} higher."
        )
    return findings


def _figure(base: Results, rows: Rows, fits: Rows) -> bytes:
    """By step: each converged fit's objective above the step's best, its MMB and its OFL."""
    figure, panels = new_figure(1, 3, sharey=True, figsize=(11.0, 2.0 + 0.35 * len(rows)))
    unit = literal(base.case.settings.weight_unit)
    converged, best = Table(fit for fit in fits if fit["optimum"]), Table(rows)
    if converged:
        steps = converged["step"]
        above_best: Floats = converged["objective"] - best["objective"][steps]
        style: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.5, "label": "Each converged fit"}
        panels[0].scatter(above_best, steps, **style)
        panels[0].set_xlim(min(2 * above_best.min(), -0.2), max(2 * above_best.max(), 1.0))
        for axes, name in zip(panels[1:], ("terminal_mmb", "ofl"), strict=True):
            axes.scatter(converged[name], steps, **style)
            axes.plot(best[name], best["step"], ".-", color="black", label="The step's best")
        figure.legend(*panels[1].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    panels[0].set_xscale("symlog", linthresh=1.0)
    labels = ["Base", *(f"+ {row['freed']}" for row in rows[1:])]
    panels[0].set_yticks(best["step"], labels)
    panels[0].invert_yaxis()
    titles = "Objective above the step's best", f"Last year's MMB ({unit})", f"OFL ({unit})"
    for axes, title in zip(panels, titles, strict=True):
        axes.set_xlabel(title)
    figure.suptitle(f"{literal(base.case.settings.stock)}: parameters freed a group at a time")
    return png(figure)

"""Management strategy evaluation: harvest rules tested in a closed loop with their assessment.

`plan` reads the plan file and `study` checks it against its runs. `loop` runs one replicate, in
which the `truth` is fished, `observing` draws its data, and one of the `estimators` gives advice.
"""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from gmacspy.analyses.batch import BatchOptions, Outcome, run_batch
from gmacspy.analyses.mse import shown
from gmacspy.analyses.mse.loop import NOT_ASSESSED
from gmacspy.analyses.mse.performance import Paths, performance_rows, relative_errors
from gmacspy.analyses.mse.refitting import FAILED, RETRIED
from gmacspy.analyses.mse.study import Study, open_study
from gmacspy.runs.analysis import SILENT, Analysis
from gmacspy.tables.table import Table, rounded

NAMES = (
    *("performance.csv", "paths.csv", "assessments.csv", "sampling.csv", "plan_as_run.yaml"),
    *("paths.png", "trade_off.png", "errors.png"),
)


def mse(
    plan: str | PathLike[str], *, write_cases: bool = False, **batch: Unpack[BatchOptions]
) -> Analysis:
    """Test harvest strategies in a closed loop: assess, set a TAC, fish, sample, and assess again.

    A bad plan raises `InputError`, with its line, before any replicate is run.

    Parameters
    ----------
    plan
        The YAML file that names the truths and the procedures; see docs/mse.md.
    write_cases
        Whether the first replicate's case of each refit, with its starting values, is among the
        files that are written.
    **batch
        How the replicates are run: `jobs`, `scheduler`, `engine`, `save_in` and `progress`.

    Returns
    -------
    Analysis
        Its table `performance` has each metric with its Monte Carlo error, `paths` has every
        simulated year, `assessments` counts failed refits and capped F, and `sampling` lists the
        data that were drawn.
    """
    return run_study(open_study(Path(plan)), write_cases=write_cases, **batch)


def run_study(
    study: Study, *, write_cases: bool = False, **batch: Unpack[BatchOptions]
) -> Analysis:
    """`mse`, for a plan that is already open."""
    plan, tasks = study.plan, study.tasks()
    for warning in study.warnings:
        batch.get("progress", SILENT).warn(warning)
    outcomes = run_batch(study.work(bool(write_cases)), tasks, _described, **batch)

    analysis = Analysis(
        "mse",
        next(iter(study.runs.values())),
        summary=_summary(study),
        files={"plan_as_run.yaml": plan.source.content},
        warnings=list(study.warnings),
        read=study.inputs,
    )
    by_trial: dict[tuple[str, str], list[Outcome]] = {}
    for name, task in tasks.items():
        names = plan.truths[task.truth].name, plan.procedures[task.procedure].name
        by_trial.setdefault(names, []).append(outcomes[name])
        analysis.files |= outcomes[name].files
    _add_results(analysis, study, by_trial)
    return analysis


def _described(outcome: Outcome) -> str:
    years = outcome.record["years"]
    line = f"MMB {rounded(years[-1]['true_mmb'])} in {years[-1]['year']}"
    failed = sum(row["fit_status"] == FAILED for row in years)
    return f"{line}; failed assessments: {failed}" if failed else line


def _summary(study: Study) -> dict[str, Any]:
    plan, truths = study.plan, {}
    for name, truth in study.truths.items():
        asked, years = truth.shared.plan, truth.shared.recruitment_years
        truths[name] = {
            "run": asked.run.as_posix(),
            "parameters": "MCMC draws" if asked.draws else "estimates",
            "recruitment": asked.recruitment.kind,
            "recruitment_years": f"{years.first}-{years.last}",
            "conditions": asked.conditions,
            "b_msy": float(truth.target.ssb),
            "max_f": truth.max_f,
            "weight_unit": asked.weight_unit or truth.shared.case.settings.weight_unit,
        }
    return {"years": plan.years, "replicates": plan.replicates, "seed": plan.seed, "truths": truths}


def _add_results(
    analysis: Analysis, study: Study, by_trial: Mapping[tuple[str, str], list[Outcome]]
) -> None:
    """Add the tables and figures. A procedure with an unfinished replicate gets no metrics."""
    rows, metrics, counts = [], list[dict[str, Any]](), []
    paths: dict[str, dict[str, Paths]] = {}
    for (truth, procedure), outcomes in by_trial.items():
        names = {"truth": truth, "procedure": procedure}
        own = [
            names | {"replicate": replicate} | row
            for replicate, outcome in enumerate(outcomes, 1)
            for row in outcome.record.get("years", ())
        ]
        rows += own
        if failures := [outcome.failure for outcome in outcomes if outcome.failure]:
            analysis.problems.append(
                f"{len(failures)} of {len(outcomes)} replicates of {procedure} on truth {truth} "
                f"did not finish, so it has no metrics. The first: {failures[0]}"
            )
            continue
        columns = {n: np.reshape([row[n] for row in own], (len(outcomes), -1)) for n in own[0]}
        paths.setdefault(truth, {})[procedure] = columns
        metrics += [names | row for row in performance_rows(columns, study.plan.periods)]
        counts.append(names | {"buffer": study.buffers[truth, procedure]} | _counts(own))
        analysis.warnings += _warnings(counts[-1], own)
    if rows:
        analysis.tables["paths"] = Table(rows)
    if not paths:
        return
    analysis.tables |= {"performance": Table(metrics), "assessments": Table(counts)}
    analysis.summary["assessments"] = counts
    if any(each.estimator != "truth" for each in study.plan.procedures):
        analysis.tables["sampling"] = _sampling_table(study)
    units = {name: each["weight_unit"] for name, each in analysis.summary["truths"].items()}
    analysis.figures["paths"] = partial(shown.paths_figure, paths, units)
    analysis.figures["trade_off"] = partial(shown.trade_off_figure, paths, metrics, units)
    errors = (relative_errors(each, "ofl") for own in paths.values() for each in own.values())
    if any(np.any(np.abs(each) > 1e-8) for each in errors):
        analysis.figures["errors"] = partial(shown.errors_figure, paths)


def _counts(rows: list[dict[str, Any]]) -> dict[str, int]:
    statuses = Counter(row["fit_status"] for row in rows)
    return {
        "years": len(rows),
        "assessments": len(rows) - statuses[NOT_ASSESSED],
        "converged_on_retry": statuses[RETRIED],
        "failed": statuses[FAILED],
        "years_with_f_capped": sum(row["f_capped"] for row in rows),
    }


def _warnings(counts: Mapping[str, Any], rows: list[dict[str, Any]]) -> list[str]:
    name, warnings = f"Procedure {counts['procedure']} on truth {counts['truth']}", []
    if counts["failed"]:
        reasons = Counter(row["failure"] for row in rows if row["failure"])
        warnings.append(
            f"{name}: {counts['failed']} of {counts['assessments']} assessments failed, and last "
            f"year's TAC stood. The commonest reason: {reasons.most_common(1)[0][0].rstrip('.')}."
        )
    if capped := counts["years_with_f_capped"]:
        warnings.append(
            f"{name}: in {capped} of {counts['years']} years F reached the truth's max_f, and the "
            "catch fell short."
        )
    return warnings


def _sampling_table(study: Study) -> Table:
    return Table(
        {
            "truth": name,
            "series": series.name(truth.shared.case.data),
            "every": series.every,
            "cv": series.cv,
            "sample_size": series.sample_size,
            "stops_in_a_closure": series.is_directed,
        }
        for name, truth in study.truths.items()
        for series in truth.shared.series
    )

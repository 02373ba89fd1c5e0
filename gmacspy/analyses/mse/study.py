"""A plan with its runs opened and checked, ready to be run as a batch."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.analyses.mse.chance import Chance, Stream
from gmacspy.analyses.mse.plan import Plan, Procedure, TruthPlan, read_plan
from gmacspy.analyses.mse.trial import Fitted, Trial
from gmacspy.analyses.mse.truth import TrueModel, Truth
from gmacspy.analyses.mse.work import LoopWork, Task, run_replicate
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.formats.load import load
from gmacspy.formats.locate import locate
from gmacspy.formats.psv import read_psv
from gmacspy.management.draws import with_fixed
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.results.inputs import input_copies, paths_read
from gmacspy.results.pins import pin_of, start_from
from gmacspy.results.results import Results
from gmacspy.runs.reopen import is_run, open_run

_OPTIONS = {
    r"--set (\w+)=(\S+?)(?=\.?( |$))": r"figures: {\1: \2}",
    r"--scale (\w+)": r"scale: \1",
    r"--(index|survey|weight-unit|numbers-unit)": lambda match: match[1].replace("-", "_"),
}
"""How a plan spells the options that the messages of `tac` and `tier4` name."""


@dataclass
class Study:
    """A plan that is ready to run. `open_study` makes one."""

    plan: Plan
    runs: dict[str, Results] = field(default_factory=dict)  # by truth
    truths: dict[str, Truth] = field(default_factory=dict)  # each at its estimates
    draws: dict[str, Floats] = field(default_factory=dict)  # (draw, parameter)
    cases: dict[str, Fitted] = field(default_factory=dict)  # by procedure
    buffers: dict[tuple[str, str], float] = field(default_factory=dict)  # by truth and procedure
    inputs: list[Path] = field(default_factory=list)  # which the results must never replace
    warnings: list[str] = field(default_factory=list)

    def tasks(self) -> dict[str, Task]:
        """By name. Replicates come outermost, and each takes the next of the shuffled draws."""
        plan, tasks = self.plan, {}
        order = {
            name: Chance(plan.seed, 0)(0, Stream.DRAW).permutation(draws)
            for name, draws in self.draws.items()
        }
        for replicate in range(1, plan.replicates + 1):
            for t, truth in enumerate(plan.truths):
                draws = order.get(truth.name)
                draw = None if draws is None else draws[(replicate - 1) % len(draws)]
                for p, procedure in enumerate(plan.procedures):
                    name = f"{truth.name}, {procedure.name}, replicate {replicate}"
                    tasks[name] = Task(t, p, replicate, draw)
        return tasks

    def work(self, write_cases: bool) -> LoopWork:
        truths = {name: Fitted(run.case, run.parameters.value) for name, run in self.runs.items()}
        plan = self.plan
        digest = hashlib.sha256()
        for case, values, is_fitted in (*truths.values(), *self.cases.values()):
            stated = case.version.name, case.repairs, is_fitted, input_copies(case, None)
            digest.update(repr(stated).encode() + values.tobytes())
        for draws in self.draws.values():
            digest.update(draws.tobytes())
        for procedure in plan.procedures:
            digest.update(procedure.function[0].content if procedure.function else b"")
        # More replicates, or other periods, leave the finished replicates as they are.
        parts = {n: x for n, x in plan.fields.nodes.items() if n not in ("replicates", "periods")}
        options = {"plan": _stated(parts), "inputs": digest.hexdigest(), "cases": write_cases}
        first = next(iter(truths.values())).case
        fields: dict[str, Any] = {"plan": plan, "truths": truths, "cases": self.cases}
        return LoopWork(run_replicate, first, options, **fields, write_cases=write_cases)


def _stated(content: Any) -> Any:
    """A part of the plan's text as lists, in its order and without its comments."""
    if isinstance(content, dict):
        return [[name, _stated(node.content)] for name, node in content.items()]
    return [_stated(node.content) for node in content] if isinstance(content, list) else content


def _in_plans_words(text: str) -> str:
    for option, spelling in _OPTIONS.items():
        text = re.sub(option, spelling, text)  # type: ignore[call-overload]
    return text


def open_study(path: Path) -> Study:
    """Read a plan and open what it names. Whatever is wrong with it is refused at its line."""
    study = Study(read_plan(path), inputs=[path])
    try:
        with np.errstate(all="ignore"):
            for procedure in study.plan.procedures:
                _open_procedure(study, procedure)
            for truth in study.plan.truths:
                _open_truth(study, truth)
    except InputError as error:
        error.message = _in_plans_words(error.message)
        raise
    study.warnings = list(dict.fromkeys(map(_in_plans_words, study.warnings)))
    return study


def _open_procedure(study: Study, procedure: Procedure) -> None:
    if procedure.function:
        study.inputs.append(procedure.function[0].path)
    if not procedure.case:
        return
    with procedure.fields.blaming("case"):
        if is_run(procedure.case):
            run = open_run(procedure.case)
            fitted = Fitted(run.results.case, run.results.parameters.value)
            study.warnings += [f"Procedure {procedure.name}: {each}" for each in run.cautions]
            study.inputs.append(procedure.case)
        else:
            case = load(locate(procedure.case), None)
            pin = pin_of(case, None)
            fitted = Fitted(case, start_from(Model(case), pin).values, is_fitted=pin is not None)
    study.cases[procedure.name] = fitted
    study.inputs += paths_read(fitted.case, None)


def _open_truth(study: Study, asked: TruthPlan) -> None:
    plan, name = study.plan, asked.name
    with asked.fields.blaming("run"):
        if not is_run(asked.run):
            raise InputError(
                f"{asked.run} is not a fitted run. Fit the case with `gmacspy fit`, and name the "
                "folder of its results"
            )
        run = open_run(asked.run, weight_unit=asked.weight_unit)
        study.runs[name] = results = run.results
        fitted = Fitted(results.case, results.parameters.value)
        shared = TrueModel(asked, fitted.case, plan.sampling, plan.years)
        study.truths[name] = truth = Truth(shared, fitted.values, Chance(plan.seed, 0))
    study.inputs += [asked.run, *paths_read(fitted.case, None)]
    study.warnings += [f"Truth {name}: {each}" for each in run.cautions]
    if asked.draws:
        psv = asked.draws / "gmacs.psv" if asked.draws.is_dir() else asked.draws
        parameters = shared.model.parameters
        with asked.fields.blaming("draws"):
            drawn = read_psv(psv, int(parameters.estimated.sum()))
        objective = Objective(shared.model)
        draws = with_fixed(parameters, fitted.values, drawn)
        study.draws[name] = np.array([objective.centre(PLAIN, each) for each in draws])
        study.inputs.append(psv)
        if len(drawn) < plan.replicates:
            study.warnings.append(
                f"Truth {name} has {len(drawn)} draws for {plan.replicates} replicates, so some "
                "are used again, and the Monte Carlo errors leave out that of so few draws."
            )
    for procedure in plan.procedures:
        trial = Trial(shared, procedure, study.cases.get(procedure.name, fitted))
        trial.check(truth)
        study.buffers[name, procedure.name] = trial.buffer
        study.warnings += [f"Procedure {procedure.name}: {each}" for each in trial.warnings]

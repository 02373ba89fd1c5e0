"""A plan with its runs opened and checked, and the work that it sends to each worker."""

import hashlib
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gmacspy.advice.basis import checked_buffer
from gmacspy.advice.tac_strategies import chosen_strategies
from gmacspy.advice.tier4.index import survey_of_case
from gmacspy.analyses.batch import Outcome, Work
from gmacspy.analyses.mse.chance import Chance, Stream
from gmacspy.analyses.mse.estimators import (
    AssessmentFailed,
    Estimator,
    Refit,
    Smoother,
    TruthKnown,
    UsersFunction,
    state_limit,
)
from gmacspy.analyses.mse.fishery import Fishery
from gmacspy.analyses.mse.loop import run_loop
from gmacspy.analyses.mse.plan import Plan, Procedure, TruthPlan, read_plan
from gmacspy.analyses.mse.refitting import Fit, cold_fit, warm_fit
from gmacspy.analyses.mse.sampling import RECENT, Sample, counterparts, fitted_rows_only
from gmacspy.analyses.mse.truth import TrueModel, Truth
from gmacspy.engines.choice import choose_engine
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError, unsupported
from gmacspy.formats.load import load
from gmacspy.formats.locate import locate
from gmacspy.formats.psv import read_psv
from gmacspy.management.draws import with_fixed
from gmacspy.management.state_strategy import StateLimit
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.output.admb_files import par_file
from gmacspy.results.inputs import case_files, input_copies, paths_read, restated
from gmacspy.results.pins import pin_of, start_from
from gmacspy.results.results import Results
from gmacspy.runs.reopen import is_run, open_run
from gmacspy.spec.case import Case, Source
from gmacspy.spec.random_effects import refuse_random_effects

_OPTIONS = {
    r"--set (\w+)=(\S+?)(?=\.?( |$))": r"figures: {\1: \2}",
    r"--scale (\w+)": r"scale: \1",
    r"--(index|survey|weight-unit|numbers-unit)": lambda match: match[1].replace("-", "_"),
}
"""How a plan spells the options that the messages of `tac` and `tier4` name."""
_UNLIKE = 0.05


class Fitted(NamedTuple):
    """A case at some values of its parameters."""

    case: Case
    values: Floats
    is_fitted: bool = True


@dataclass(frozen=True, kw_only=True)
class LoopWork(Work):
    """All that a replicate needs. Its `options` hold a checksum of it, to resume by."""

    plan: Plan
    truths: dict[str, Fitted]
    cases: dict[str, Fitted]  # by procedure, for those that refit another case than the truth's
    write_cases: bool = False


class Task(NamedTuple):
    truth: int  # its place in the plan
    procedure: int
    replicate: int  # from 1
    draw: Floats | None  # the true parameters, if they are not the estimates


class Trial:
    """One procedure on one truth. Making one checks that the two can go together."""

    def __init__(self, shared: TrueModel, procedure: Procedure, assessed: Fitted) -> None:
        self.shared, self.procedure, self._assessed = shared, procedure, assessed
        self.warnings: list[str] = []
        self._model = Model(assessed.case) if procedure.case else shared.model
        self._first_fit: Fit | None = None
        usual = assessed.case.projection.rule.buffer
        self.buffer = checked_buffer(procedure.buffer, usual, self.warnings)
        if procedure.strategy:
            with procedure.fields.blaming("strategy"):
                chosen_strategies([procedure.strategy], {})
            with procedure.fields.blaming("figures"):
                chosen_strategies([procedure.strategy], procedure.figures)
        with procedure.fields.blaming("strategy"):
            self._limit: StateLimit | None = state_limit(
                self._model, procedure, shared.plan, self.warnings
            )

    def estimator(self, truth: Truth, chance: Chance, engine: str | None) -> Estimator:
        """A new one for a replicate. Without an engine, nothing is fitted on the way."""
        procedure = self.procedure
        if procedure.estimator == "truth":
            return TruthKnown(procedure, truth, self._limit, chance)
        if procedure.estimator != "refit":
            return (Smoother if procedure.estimator == "tier4" else UsersFunction)(procedure, truth)
        first = self._fitted(engine) if engine else self._as_given()
        case, derivatives = fitted_rows_only(self._model), choose_engine(engine or "auto")
        return Refit(procedure, case, truth, first, self._limit, derivatives)

    def _as_given(self) -> Fit:
        return Fit(self._model.parameters, self._assessed.values)

    def _fitted(self, engine: str) -> Fit:
        """The fit to the real data with its Hessian, which is the same in every replicate."""
        if not self._first_fit:
            given, on = self._as_given(), (self._model, choose_engine(engine))
            if self._assessed.is_fitted:
                self._first_fit = warm_fit(*on, given.values, given) or given
            else:
                self._first_fit = cold_fit(*on, given.values) or given
        return self._first_fit

    def check(self, truth: Truth) -> None:
        """Try all that a replicate does but the fitting, so that none fails for a bad plan."""
        procedure, shared, year = self.procedure, self.shared, self.shared.years[0]
        field_of = {"refit": "case", "tier4": "index", "function": "function"}
        with procedure.fields.blaming(field_of.get(procedure.estimator, "estimator")):
            if procedure.estimator == "refit":
                refuse_random_effects(self._assessed.case.random_effects, "a yearly refit")
            if procedure.case:
                self._check_other_case()
            if procedure.estimator == "tier4":
                self._check_survey()
            estimator = self.estimator(truth, Chance(0, 0), None)
            if isinstance(estimator, Smoother | UsersFunction):
                try:
                    estimator.estimates()
                except AssessmentFailed as error:
                    raise InputError(f"on the data so far, {error}") from None
            if isinstance(estimator, Refit):
                estimator.add_year(Sample(each, each.blank_rows(year)) for each in shared.series)
                Objective(Model(estimator.case))
                self._compare_conditions(truth)
                if (end := estimator.case.control.general.last_deviation_year) < year:
                    self.warnings.append(
                        f"Its recruitment deviations end in {end}, before the new data."
                        + ("" if procedure.keep_lags else " keep_lags: true moves them on.")
                    )

    def _check_other_case(self) -> None:
        own, true, name = self._assessed.case, self.shared.case, self.shared.plan.name
        if own.settings.peel:
            raise unsupported("refitting a peeled case", None)
        for part in ("last_year", "seasons", "fleets", "sexes", "size_breaks"):
            if getattr(own.data.dimensions, part) != getattr(true.data.dimensions, part):
                raise InputError(
                    f"this case can't take the data of truth {name}, as the two differ in their "
                    f"{part.replace('_', ' ')}"
                )
        paired = counterparts(self.shared.series, fitted_rows_only(self._model))
        if unused := [each.name(true.data) for each in self.shared.series if each not in paired]:
            self.warnings.append(
                f"Its case has no series like these of truth {name}, so it does not get them: "
                f"{'; '.join(unused)}."
            )

    def _check_survey(self) -> None:
        shared, procedure = self.shared, self.procedure
        survey = survey_of_case(shared.case, procedure.indices, shared.plan.weight_unit)
        if not survey.measure.is_weight:
            raise InputError(f"{survey.name} is not a survey of biomass, so it can give no OFL")
        sampled = [f"index {s.numbers[0]} " for s in shared.series if s.kind == "index"]
        if not any(name in survey.name for name in sampled):
            raise InputError(
                f"{survey.name} is not sampled in the years to come, as it was stopped or has no "
                f"row in the last {RECENT} years"
            )
        first, last = procedure.reference_years or (survey.years[0], survey.years[-1])
        if not survey.years[0] <= first <= last <= survey.years[-1]:
            raise InputError(
                f"reference_years must lie within {survey.years[0]} to {survey.years[-1]}",
                procedure.fields.where("reference_years"),
            )
        self.warnings += survey.warnings

    def _compare_conditions(self, truth: Truth) -> None:
        """A refit carries its last year on, so it is biased if the truth lives otherwise."""
        shared = self.shared
        true = shared.fishery.averages.conditions(PLAIN, truth.ahead)
        last = Fishery(shared.ahead, shared.carried_on).averages.conditions(PLAIN, truth.ahead)
        fishing = shared.fishery.averages.future_seasons.any(axis=0)
        pairs = {
            "natural mortality": (true.natural.sum(axis=0), last.natural.sum(axis=0)),
            "growth": (true.transition, last.transition),
            "weight at size": (shared.ahead.axes.weights[-1], shared.model.axes.weights[-1]),
            "selectivity": (true.captured[fishing], last.captured[fishing]),
            "retention": (true.retained[fishing], last.retained[fishing]),
        }
        if unlike := [n for n, (a, b) in pairs.items() if np.abs(a - b).max() > _UNLIKE * b.max()]:
            self.warnings.append(
                f"Truth {shared.plan.name} has the projection file's {' and '.join(unlike)}, "
                f"and the refit carries on other values from its last year. "
                "That will bias it. To avoid this, give the truth conditions: last_year."
            )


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


_TRIALS: dict[str, dict[tuple[int, int], Trial]] = {}
"""What a worker has built for the batch that it is on, by the batch's fingerprint."""


def _trial(work: LoopWork, task: Task) -> Trial:
    if work.fingerprint not in _TRIALS:
        _TRIALS.clear()
    built, plan = _TRIALS.setdefault(work.fingerprint, {}), work.plan
    if task[:2] not in built:
        asked, procedure = plan.truths[task.truth], plan.procedures[task.procedure]
        fitted = work.truths[asked.name]
        others = [each.shared for (truth, _), each in built.items() if truth == task.truth]
        shared = others[0] if others else TrueModel(asked, fitted.case, plan.sampling, plan.years)
        built[task[:2]] = Trial(shared, procedure, work.cases.get(procedure.name, fitted))
    return built[task[:2]]


def run_replicate(work: Work, task: Task) -> Outcome:
    """One task of the batch: all the years of one replicate."""
    assert isinstance(work, LoopWork)
    trial, chance = _trial(work, task), Chance(work.plan.seed, task.replicate)
    name, procedure = trial.shared.plan.name, trial.procedure
    truth = Truth(
        trial.shared, work.truths[name].values if task.draw is None else task.draw, chance
    )
    estimator = trial.estimator(truth, chance, work.engine)
    files: dict[str, bytes] = {}

    def save_case(year: int) -> None:
        if isinstance(estimator, Refit) and work.write_cases and task.replicate == 1:
            start = par_file(estimator.start.parameters, estimator.start.values, 0.0, 0.0)
            pin = Source(Path("gmacs.pin"), start.encode())
            folder = f"cases/{name}/{procedure.name}/{year}"
            settings = replace(estimator.case.settings, jitter=0)
            case = restated(replace(estimator.case, settings=settings))
            files.update(case_files(case, pin, folder))

    rows = run_loop(truth, procedure, estimator, trial.buffer, chance, save_case)
    return Outcome({"years": rows}, files)

"""The checks of a case that need its model to be built and evaluated."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError, Location, Problems
from gmacspy.formats.load import Unread
from gmacspy.formats.trees import rewritten
from gmacspy.model.breakdown import breakdown
from gmacspy.model.model import Model
from gmacspy.results.misfits import off_scale
from gmacspy.results.pins import start_from
from gmacspy.results.runner import Runner
from gmacspy.spec.case import Case, Source
from gmacspy.spec.parameters import Parameter, Prior

_MOST_REBUILDS = 10


@dataclass(frozen=True)
class Checked:
    """A case that can be fitted."""

    model: Model
    objective: float  # at the starting values
    warnings: tuple[str, ...] = ()  # of the pin, and of the starting values' scale


def check_model(case: Case, pin: Source | None) -> Checked:
    """Build the model and evaluate it once. Raises every problem that stands in the way."""
    with np.errstate(all="ignore"):
        runner = _build(case)
        start = start_from(runner.model, pin)
        evaluation = runner.objective.evaluate(PLAIN, start.values)
    if not np.isfinite(total := float(evaluation.total)):
        raise breakdown(runner.objective, PLAIN, start.values)
    return Checked(runner.model, total, (*start.notes, *off_scale(runner.model, evaluation)))


def further_problems(unread: Unread) -> list[InputError]:
    """The errors in parameter lines of a case that also has errors elsewhere.

    The reader puts a guess in place of each bad value, so the model can still be built, and the
    user gets all the errors in one run.
    """
    if not unread.is_consistent or not (case := unread.case):
        return []
    lines = {line.where for line in case.control.lines} - unread.places
    try:
        with np.errstate(all="ignore"):
            _build(case)
    except Problems as error:
        return [problem for problem in error.problems if problem.where in lines]
    return []


def _build(case: Case) -> Runner:
    """Build the model, or raise the errors of all its parameter lines together.

    Building stops at the first bad line, so that line is replaced by a valid one and it is tried
    again.
    """
    refusals: list[InputError] = []
    while len(refusals) < _MOST_REBUILDS:
        try:
            runner = Runner(case)
        except InputError as error:
            refusals.append(error)
            control = rewritten(case.control, Parameter, partial(_harmless, error.where))
            if control == case.control:
                break
            case = replace(case, control=control)
        else:
            if not refusals:
                return runner
            break
    raise Problems(list({str(problem): problem for problem in refusals}.values()))


def _harmless(where: Location | None, line: Parameter) -> Parameter:
    if not where or line.where != where:
        return line
    return replace(line, initial=1.0, lower=0.5, upper=2.0, prior=Prior.UNIFORM, phase=-1)

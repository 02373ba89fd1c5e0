"""The checks that need the model itself, and warnings about input that GMACS lets pass."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gmacspy.analyses.years import year_ranges
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError, Location
from gmacspy.formats.limits import observations
from gmacspy.formats.load import Unread
from gmacspy.formats.trees import rewritten
from gmacspy.model.breakdown import breakdown
from gmacspy.model.model import Model
from gmacspy.problems import Problems
from gmacspy.results.runner import Runner
from gmacspy.spec.case import Case, Source
from gmacspy.spec.data import Catch, Observation
from gmacspy.spec.parameters import Parameter, Prior

_MOST_REBUILDS = 10


@dataclass(frozen=True)
class Checked:
    model: Model
    objective: float  # at the starting values


def check_model(case: Case, pin: Source | None) -> Checked:
    """Build the model and evaluate it once. Raises every problem that stands in the way."""
    with np.errstate(all="ignore"):
        runner = _build(case)
        start = runner.start(pin)
        total = float(runner.objective.evaluate(PLAIN, start).total)
    if not np.isfinite(total):
        raise breakdown(runner.objective, PLAIN, start)
    return Checked(runner.model, total)


def further_problems(unread: Unread) -> list[InputError]:
    """Those of parameter lines, in a case that has guesses in place of other bad values."""
    if not unread.is_consistent or not (case := unread.case):
        return []
    lines = {line.where for line in case.control.lines} - unread.places
    try:
        with np.errstate(all="ignore"):
            _build(case)
    except Problems as error:
        return [problem for problem in error.problems if problem.where in lines]
    return []


def doubts(case: Case) -> list[InputError]:
    """What GMACS lets pass, but is seldom meant."""
    return [*_unmodelled_rows(case), *_repeated_rows(case), *_outside_bounds(case)]


def _build(case: Case) -> Runner:
    """A parameter line that is refused gives way to a harmless one, so that the next is found."""
    found: list[InputError] = []
    while len(found) < _MOST_REBUILDS:
        try:
            runner = Runner(case, engine="numpy", fits=0)
        except InputError as error:
            found.append(error)
            control = rewritten(case.control, Parameter, partial(_harmless, error.where))
            if control == case.control:
                break
            case = replace(case, control=control)
        else:
            if not found:
                return runner
            break
    raise Problems(list({str(problem): problem for problem in found}.values()))


def _harmless(where: Location | None, line: Parameter) -> Parameter:
    if not where or line.where != where:
        return line
    return replace(line, initial=1.0, lower=0.5, upper=2.0, prior=Prior.UNIFORM, phase=-1)


def _unmodelled_rows(case: Case) -> Iterator[InputError]:
    """Surveys may lie at the very start of the year after the last."""
    years = case.data.dimensions.years
    outside: dict[str, list[Observation]] = defaultdict(list)
    for name, row in observations(case.data):
        is_next = (row.year, row.season) == (years[-1] + 1, 1) and not isinstance(row, Catch)
        if row.year not in years and not is_next:
            outside[name].append(row)
    for name, rows in outside.items():
        listed = year_ranges([row.year for row in rows])
        message = f"{name} has rows for {listed}, outside the model's years; they are not fitted"
        yield InputError(message, rows[0].where)


def _repeated_rows(case: Case) -> Iterator[InputError]:
    seen = set()
    for name, row in observations(case.data):
        if (name, row) in seen:
            yield InputError(f"this row of {name} repeats an earlier one", row.where)
        seen.add((name, row))


def _outside_bounds(case: Case) -> Iterator[InputError]:
    """Fixed parameters are left to the list of defects."""
    for line in case.control.lines:
        is_estimated = 0 < line.phase <= case.settings.last_phase
        if is_estimated and not line.lower <= line.initial <= line.upper:
            yield InputError(
                f"the initial value {line.initial:g} is outside its bounds of {line.lower:g} to "
                f"{line.upper:g}; as in ADMB, the parameter starts midway between them",
                line.where,
            )

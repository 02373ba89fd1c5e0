"""The checks that need the model itself, and warnings about input that GMACS lets pass."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gmacspy.analyses.runs import Runner
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError, Location
from gmacspy.formats.limits import observations
from gmacspy.formats.trees import rewritten
from gmacspy.model.breakdown import breakdown
from gmacspy.model.model import Model
from gmacspy.problems import Problems
from gmacspy.spec.case import Case, Source
from gmacspy.spec.data import Catch, Observation
from gmacspy.spec.parameters import Parameter, Prior

_MOST_REBUILDS = 10


@dataclass(frozen=True)
class Checked:
    model: Model
    objective: float  # at the starting values
    warnings: list[str]


def check_model(case: Case, pin: Source | None) -> Checked:
    """Build the model and evaluate it once. Raises every problem that stands in the way."""
    runner = _build(case)
    start = runner.start(pin)
    with np.errstate(all="ignore"):
        total = float(runner.objective.evaluate(PLAIN, start).total)
    if not np.isfinite(total):
        raise breakdown(runner.objective, PLAIN, start)
    doubts = (*_unmodelled_rows(case), *_repeated_rows(case), *_outside_bounds(runner.model))
    return Checked(runner.model, total, [str(doubt) for doubt in doubts])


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


def _outside_bounds(model: Model) -> Iterator[InputError]:
    """Fixed parameters are left to the list of defects."""
    for entry in model.parameters.entries:
        if (
            entry.phase > 0
            and (line := entry.line)
            and not line.lower <= line.initial <= line.upper
        ):
            yield InputError(
                f"the initial value of {entry.name}, {line.initial:g}, is outside its bounds of "
                f"{line.lower:g} to {line.upper:g}; as in ADMB, it starts midway between them",
                entry.where,
            )


def year_ranges(years: list[int]) -> str:
    """As in `1981-1985, 1990`."""
    held = set(years)
    firsts = sorted(year for year in held if year - 1 not in held)
    lasts = sorted(year for year in held if year + 1 not in held)
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))

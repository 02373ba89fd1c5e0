"""Whether a converted case is the same model as its original, and if not, how far it is off."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.formats.locate import find_named
from gmacspy.formats.text import read_source
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.table import Kind, Parameters
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import SILENT, Listener
from gmacspy.spec.case import Case, Source

Values = dict[str, float]
"""Parameters by name."""

SAME = 1e-9
"""The relative difference that rounding can explain."""
REFERENCE_POINTS = {
    "mmb": "MMB",
    "b_msy": "B_MSY",
    "f_msy": "F_MSY",
    "f_ofl": "F_OFL",
    "ofl": "OFL",
}
_TRIALS, _TRIAL_SD, _SEED = 2, 0.05, 1


class Original:
    """The case that is being converted. It is fitted only if that turns out to be needed."""

    def __init__(self, case: Case, pin: Source | None, progress: Listener = SILENT) -> None:
        self.case, self.pin, self._progress = case, pin, progress
        self.runner = Runner(case)
        self.model = self.runner.model
        self.start = self.runner.start(pin)

    @cached_property
    def fit(self) -> Results:
        """From the pin, or from the estimates of a run beside the inputs; else the default fit."""
        runner, name = self.runner, self.case.version.name
        for par in [] if self.pin else self._runs_beside():
            with suppress(InputError):  # it is of another model
                start = runner.start(par)
                self._progress.say(f"Fitting the model as GMACS {name}, from {par.path} ...")
                return runner.refit(start, None, hessian=False)
        self._progress.say(f"Fitting the model as GMACS {name} ...")
        return runner.fit(self.start, pin=self.pin, hessian=False, starts=None, jobs=None)

    def is_finite_at(self, values: Floats) -> bool:
        with np.errstate(all="ignore"):
            return bool(np.isfinite(self.runner.objective.evaluate(PLAIN, values).total))

    def _runs_beside(self) -> Iterator[Source]:
        if control := self.case.sources.get("control"):
            for place in ("", "admb/", f"results/{control.path.stem}/"):
                if (par := find_named(control.path.parent, f"{place}gmacs.par")).is_file():
                    yield read_source(par, "par file")


@dataclass(frozen=True)
class Converted:
    """The converted model, and how the original's parameters become its own."""

    original: Original
    runner: Runner
    moves: Sequence[Callable[[Values], Values]] = ()

    def carried(self, values: Floats) -> Floats:
        """The original's values in this model's order. One that it adds starts as its files say."""
        old, new = self.original.model.parameters, self.runner.model.parameters
        by_name = dict(zip(_names(old), values, strict=True))
        for move in self.moves:
            by_name |= move(by_name)
        was_logged = dict(zip(_names(old), (entry.logged for entry in old.entries), strict=True))
        carried = new.start.copy()
        for index, (name, entry) in enumerate(zip(_names(new), new.entries, strict=True)):
            if name not in by_name:
                continue
            carried[index] = by_name[name]
            if entry.kind == Kind.GEAR and entry.logged != was_logged[name]:
                carried[index] = (np.log if entry.logged else np.exp)(carried[index])
        return carried

    def trials(self, values: Floats) -> list[Floats]:
        """These values of the original, and others at which every shared estimate is moved."""
        old = self.original.model.parameters
        moves = old.estimated & np.isin(_names(old), _names(self.runner.model.parameters))
        room = np.where(moves, np.minimum(values - old.lower, old.upper - values), 0.0)
        sd = _TRIAL_SD * np.clip(room, 0.0, 1.0)
        trials = [values]
        for step in sd * np.random.default_rng(_SEED).normal(size=(_TRIALS, len(values))):
            shorter = (values + step * share for share in (1.0, 0.1, 0.01))
            trials.append(next(filter(self.original.is_finite_at, shorter), values + step))
        return trials

    def constant_from_original(self, values: Floats) -> float | None:
        """What this model adds to the objective, if that is all it changes at and near `values`."""
        trials = self.trials(values)
        carried = [self.carried(each) for each in trials]
        return _constant_between(self.original.runner, trials, self.runner, carried)

    def is_changed_by(self, switch: str, values: Floats) -> bool:
        """Whether more than a constant would change, were this switch set as in the original."""
        case, old = self.runner.model.case, self.original.case.version.behaviour
        behaviour = replace(case.version.behaviour, **{switch: getattr(old, switch)})
        as_before = replace(case, version=replace(case.version, behaviour=behaviour))
        try:
            other = replace(self, runner=Runner(as_before))
        except InputError:
            return True
        trials = self.trials(values)
        own, others = ([model.carried(each) for each in trials] for model in (self, other))
        return _constant_between(self.runner, own, other.runner, others) is None


def _names(parameters: Parameters) -> list[str]:
    """A name that several parameters share is numbered from its second use."""
    names, uses = [], Counter[str]()
    for entry in parameters.entries:
        uses[entry.name] += 1
        names.append(entry.name if uses[entry.name] == 1 else f"{entry.name} {uses[entry.name]}")
    return names


def figures_of(results: Results) -> dict[str, float]:
    """The objective and the reference points, or the last SSB where a case asks for none."""
    if not results.management:
        return {"Objective": results.objective, "Last SSB": float(results.ssb.value[-1])}
    points = {label: results.management[key].value for key, label in REFERENCE_POINTS.items()}
    return {"Objective": results.objective, **points}


def _constant_between(
    one: Runner, own_trials: list[Floats], other: Runner, other_trials: list[Floats]
) -> float | None:
    """The other's objective less the one's, if it is the same at all trials and nothing else
    differs at the first. It is 0 if within rounding."""
    with np.errstate(all="ignore"):
        before, after = (
            np.array([runner.objective.evaluate(PLAIN, values).total for values in trials])
            for runner, trials in ((one, own_trials), (other, other_trials))
        )
        gaps, rounding = after - before, SAME * max(np.abs(before).min(), 1.0)
        if not np.ptp(gaps) <= rounding:
            return None
        _, *own = figures_of(one.evaluate(own_trials[0])).values()
        _, *others = figures_of(other.evaluate(other_trials[0])).values()
    if len(own) != len(others) or not np.allclose(own, others, SAME, 0, equal_nan=True):
        return None
    return float(gaps[0]) if abs(gaps[0]) > rounding else 0.0

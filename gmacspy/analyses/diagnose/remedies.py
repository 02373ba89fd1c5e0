"""Which parameters to fix or to give a prior, and a scenarios file that tries it."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import yaml

from gmacspy.analyses.diagnose.curvature import Curvatures, Rows
from gmacspy.cases.changes import PHASES
from gmacspy.model.parameters.table import Entry, Kind
from gmacspy.results.run import Run
from gmacspy.spec.parameters import Prior

# These two are in units of `Curvatures.steps`, a large but sensible change in a parameter.
_LOOSE = 0.7  # a standard error above this calls for a prior
_PRIOR_SD = 0.25
_CORRELATED = 0.95
_APART = 2.0  # standard errors between two optima
_FAR = 4.0  # SDs between an estimate and a prior's centre, beyond which the data contradict it
_MOST_PRIORS = 8
_PENALTIES = {
    Kind.RECRUITMENT_DEVIATION: "a penalty on the recruitment deviations",
    Kind.SEX_RATIO: "a sex ratio of recruits that is the same in all years",
    Kind.F_DEVIATION: "a penalty on the fleet's F deviations",
    Kind.FEMALE_F_DEVIATION: "a penalty on the fleet's female F deviations",
    Kind.MEAN_F: "a penalty on the mean of the fleet's F deviations",
    Kind.FEMALE_F: "a penalty on the mean of the fleet's female F deviations",
}


@dataclass(frozen=True)
class Remedy:
    """Something to try for one parameter."""

    parameter: str
    reason: str
    action: str
    scenario: str  # the name of the scenario that tries it
    change: dict[str, Any]  # its part of that scenario; empty if only the author can choose it

    @property
    def row(self) -> dict[str, Any]:
        return {
            "parameter": self.parameter,
            "reason": self.reason,
            "action": self.action,
            "scenario": self.scenario if self.change else "",
        }


def remedies(run: Run, curvatures: Curvatures | None, separating: Rows) -> list[Remedy]:
    """At most one remedy for each parameter, the most pressing first."""
    chosen: dict[str, Remedy] = {}
    candidates = list(_to_fix(run))
    if curvatures:
        candidates += _to_constrain(run, curvatures, separating)
    for each in candidates:
        priors = sum(other.scenario == "priors" for other in chosen.values())
        if each.scenario != "priors" or priors < _MOST_PRIORS:
            chosen.setdefault(each.parameter, each)
    return list(chosen.values())


def _to_fix(run: Run) -> Iterator[Remedy]:
    """Fix one parameter of each flat direction, and any that has no effect or is on a bound."""
    estimate, entries = run.estimate, run.model.parameters.entries
    undetermined = []
    if curvature := estimate.curvature:
        fixable_first = sorted(curvature.blamed, key=lambda index: not entries[index].line)
        undetermined = fixable_first[: max(len(curvature.flat), 1)]
    for indices, reason, scenario in (
        (undetermined, "lies in a direction that the data leave open", "fix_undetermined"),
        (estimate.without_effect, "has no effect on the objective", "fix_undetermined"),
        (estimate.on_bounds, "is on a bound", "fix_on_bounds"),
    ):
        for index in indices:
            yield _fixed(entries[index], float(estimate.values[index]), reason, scenario)


def _to_constrain(run: Run, curvatures: Curvatures, separating: Rows) -> Iterator[Remedy]:
    """Give a prior to a parameter that differs between optima, is loose, or is confounded."""
    place_of = {name: place for place, name in enumerate(curvatures.names)}
    looseness = curvatures.errors / curvatures.steps
    reasons = [
        (place_of[row["name"]], f"differs in optimum {row['optimum']}")
        for row in separating
        if row["kind"] == "parameter" and abs(row["standard_errors"] or 0.0) > _APART
    ]
    for place in (-looseness).argsort(kind="stable"):
        if looseness[place] > _LOOSE:
            is_logged = run.model.parameters.entries[curvatures.indices[place]].logged
            scale = " on the log scale" if is_logged else ""
            reasons.append(
                (place, f"has a standard error of {curvatures.errors[place]:.3g}{scale}")
            )
    for row in curvatures.correlations():
        pair = row["parameter"], row["other"]
        looser, other = sorted(pair, key=lambda name: -looseness[place_of[name]])
        is_confounded = abs(row["correlation"]) > _CORRELATED and not row["same_group"]
        if is_confounded and looseness[place_of[looser]] > _PRIOR_SD:
            reason = f"has a correlation of {row['correlation']:.3f} with {other}"
            reasons.append((place_of[looser], reason))

    has_sex_ratio = False
    for place, reason in reasons:
        entry = run.model.parameters.entries[curvatures.indices[place]]
        if entry.line and entry.kind != Kind.ADDITIONAL_CV:  # GMACS ignores that one's prior
            estimate = run.estimate.values[curvatures.indices[place]]
            step, error = float(curvatures.steps[place]), curvatures.errors[place]
            if abs(estimate - entry.start) < _FAR * math.hypot(error, _PRIOR_SD * step):
                yield _with_prior(entry, step, reason)
            else:
                action = "give it a prior of your own, as its initial value is too far off for one"
                yield Remedy(entry.name, reason, action, "priors", {})
        elif entry.kind == Kind.SEX_RATIO and reason.startswith("differs") and not has_sex_ratio:
            has_sex_ratio = True
            change = {"set": {f"control.{PHASES[entry.kind]}": -1}}
            action = f"try {_PENALTIES[entry.kind]}"
            yield Remedy(entry.name, reason, action, "one_sex_ratio", change)


def _natural(entry: Entry, value: float) -> float:
    """A value of `gmacs.par` on the control file's scale."""
    return float(f"{math.exp(value) if entry.logged else value:.8g}")


def _fixed(entry: Entry, value: float, reason: str, scenario: str) -> Remedy:
    if not entry.line:
        instead = _PENALTIES.get(entry.kind, "fixing all parameters of its kind")
        return Remedy(
            entry.name, reason, f"it can't be fixed alone, so try {instead}", scenario, {}
        )
    value = _natural(entry, value)
    change = {"fix": {entry.name: value}}
    return Remedy(entry.name, reason, f"fix it at {value:.6g}", scenario, change)


def _with_prior(entry: Entry, step: float, reason: str) -> Remedy:
    """A prior about the control file's value, as the estimate came from these same data."""
    assert entry.line
    centre, sd = _natural(entry, entry.start), float(f"{_PRIOR_SD * step:.3g}")
    if entry.logged and entry.kind != Kind.GEAR:  # GMACS takes the logs of such a prior's values
        return Remedy(
            entry.name, reason, f"fix it at {centre:.6g}", "priors", {"fix": {entry.name: centre}}
        )
    kind = (Prior.LOGNORMAL if entry.logged else Prior.NORMAL).name.lower()
    change = {"free": {entry.name: {"prior": kind, "prior_1": centre, "prior_2": sd}}}
    action = f"give it a {kind} prior, such as about {centre:.6g} with SD {sd:g}"
    return Remedy(entry.name, reason, action, "priors", change)


def scenarios_file(suggested: list[Remedy]) -> str | None:
    """A file with a scenario for each kind of remedy, and one for all. None if there is none."""
    names = sorted({each.scenario for each in suggested if each.change})
    if len(names) > 1:
        names.append("all")
    scenarios: dict[str, dict[str, Any]] = {name: {} for name in names}
    for name, scenario in scenarios.items():
        for remedy in suggested:
            if name in (remedy.scenario, "all"):
                # A copy, since YAML would write an object that is used twice as an alias.
                for action, targets in deepcopy(remedy.change).items():
                    scenario.setdefault(action, {}).update(targets)
    if not scenarios:
        return None
    head = "# Trials that gmacspy diagnose suggests. Put in figures that you can defend.\n"
    content = {"format_version": 1, "case": "inputs", "scenarios": scenarios}
    return head + yaml.safe_dump(content, sort_keys=False, width=100)

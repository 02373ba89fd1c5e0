"""Which parameters to fix or to give a prior, and a scenarios file that tries it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from gmacspy.analyses.diagnose.curvature import Curvatures, Rows
from gmacspy.cases.changes import PHASES
from gmacspy.model.parameters.table import Entry, Kind
from gmacspy.results.run import Run
from gmacspy.spec.parameters import Prior

_LOOSE, _PRIOR_SD = 0.7, 0.25  # in a parameter's large but sane steps
_CORRELATED, _APART, _MOST_PRIORS = 0.95, 2.0, 8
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
    """`change` is its part of a scenario; empty where only the author can choose the figure."""

    parameter: str
    reason: str
    action: str
    group: str
    change: dict[str, Any]

    @property
    def row(self) -> dict[str, Any]:
        scenario = self.group if self.change else ""
        return {name: getattr(self, name) for name in ("parameter", "reason", "action")} | {
            "scenario": scenario
        }


def remedies(run: Run, curvatures: Curvatures | None, separating: Rows) -> list[Remedy]:
    """At most one for each parameter, the most pressing first."""
    found: dict[str, Remedy] = {}
    for each in _candidates(run, curvatures, separating):
        is_full = sum(other.group == "priors" for other in found.values()) >= _MOST_PRIORS
        if not (each.group == "priors" and is_full):
            found.setdefault(each.parameter, each)
    return list(found.values())


def _candidates(run: Run, curvatures: Curvatures | None, separating: Rows) -> Iterator[Remedy]:
    estimate, entries = run.estimate, run.model.parameters.entries
    blamed = list(estimate.curvature.blamed) if estimate.curvature else []
    blamed.sort(key=lambda index: not entries[index].line)
    directions = max(len(estimate.curvature.flat), 1) if estimate.curvature else 0
    for indices, reason, group in (
        (blamed[:directions], "lies in a direction that the data leave open", "fix_undetermined"),
        (estimate.without_effect, "has no effect on the objective", "fix_undetermined"),
        (estimate.on_bounds, "is on a bound", "fix_on_bounds"),
    ):
        for index in indices:
            yield _fixed(entries[index], float(estimate.values[index]), reason, group)
    if not curvatures:
        return
    place = {name: number for number, name in enumerate(curvatures.names)}
    looseness = curvatures.errors / curvatures.steps
    wanted = [
        (place[row["name"]], f"differs in optimum {row['optimum']}")
        for row in separating
        if row["kind"] == "parameter" and abs(row["standard_errors"] or 0.0) > _APART
    ]
    wanted += [
        (number, f"has a standard error of {curvatures.errors[number]:.3g}")
        for number in (-looseness).argsort(kind="stable")
        if looseness[number] > _LOOSE
    ]
    for row in curvatures.correlations():
        pair = sorted((row["parameter"], row["other"]), key=lambda name: -looseness[place[name]])
        if abs(row["correlation"]) > _CORRELATED and looseness[place[pair[0]]] > _PRIOR_SD:
            reason = f"has a correlation of {row['correlation']:.3f} with {pair[1]}"
            wanted.append((place[pair[0]], reason))
    sex_ratios = False
    for number, reason in wanted:
        entry = entries[curvatures.indices[number]]
        if entry.line and entry.kind != Kind.ADDITIONAL_CV:  # GMACS ignores that one's prior
            yield _with_prior(entry, float(curvatures.steps[number]), reason)
        elif entry.kind == Kind.SEX_RATIO and reason.startswith("differs") and not sex_ratios:
            sex_ratios, change = True, {"set": {f"control.{PHASES[entry.kind]}": -1}}
            yield Remedy(
                entry.name, reason, f"try {_PENALTIES[entry.kind]}", "one_sex_ratio", change
            )


def _natural(entry: Entry, value: float) -> float:
    """On the control file's scale."""
    return float(f"{math.exp(value) if entry.logged else value:.8g}")


def _fixed(entry: Entry, value: float, reason: str, group: str) -> Remedy:
    if not entry.line:
        action = f"it has no line of its own: try {_PENALTIES.get(entry.kind, 'fixing its kind')}"
        return Remedy(entry.name, reason, action, group, {})
    value = _natural(entry, value)
    return Remedy(entry.name, reason, f"fix it at {value:.6g}", group, {"fix": {entry.name: value}})


def _with_prior(entry: Entry, step: float, reason: str) -> Remedy:
    """About the control file's value, which unlike the estimate did not come from these data."""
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


def scenarios_file(found: list[Remedy]) -> str | None:
    """A scenario for each kind of remedy, and one for all together. None if there is none."""
    scenarios: dict[str, dict[str, Any]] = {}
    groups = {each.group for each in found if each.change}
    for name in (*sorted(groups), *["all"] * (len(groups) > 1)):
        for each in (each for each in found if name in (each.group, "all")):
            for action, targets in each.change.items():
                own = {key: dict(x) if isinstance(x, dict) else x for key, x in targets.items()}
                scenarios.setdefault(name, {}).setdefault(action, {}).update(own)
    if not scenarios:
        return None
    head = "# Trials that gmacspy diagnose suggests. Put in figures that you can defend.\n"
    content = {"format_version": 1, "case": "inputs", "scenarios": scenarios}
    return head + yaml.safe_dump(content, sort_keys=False, width=100)

"""What each kind of change does: the fields of the case that it sets, and their values."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_type_hints

from gmacspy.errors import InputError
from gmacspy.formats.field_paths import FieldPath, assignments, built, paths_to, unknown
from gmacspy.formats.scenarios import Change, named_fields
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.spec.case import Case
from gmacspy.spec.data import GrowthDataType
from gmacspy.spec.parameters import Parameter

Edits = list[tuple[FieldPath, Any]]
_OF_LINE = ("initial", "lower", "upper", "phase", "prior", "prior_1", "prior_2")
_OF_THE_RUN = re.compile(r".*_file|jitter.*|use_pin")
PHASES = {
    Kind.MEAN_F: "fishing[fleet].phase",
    Kind.F_DEVIATION: "fishing[fleet].phase",
    Kind.FEMALE_F: "fishing[fleet].female_phase",
    Kind.FEMALE_F_DEVIATION: "fishing[fleet].female_phase",
    Kind.RECRUITMENT_DEVIATION: "general.deviation_phase",
    Kind.SEX_RATIO: "general.sex_ratio_phase",
    Kind.WALK: "general.random_walk_phase",
}


def set_field(case: Case, change: Change) -> Edits:
    assert change.value
    edits = assignments(case, change.target, change.value)
    root, *rest = edits[0][0]
    if root == "settings" and (not rest or _OF_THE_RUN.fullmatch(str(rest[0]))):
        raise InputError(f"{change.target} is not for a scenario to change", change.where)
    return edits


def _weights(case: Case) -> dict[str, list[FieldPath]]:
    """By data set: the fields that hold its emphasis."""
    control = case.control
    found: dict[str, list[FieldPath]] = {}
    for index in range(len(control.emphasis.catches)):
        found[f"catch {index + 1}"] = [("control", "emphasis", "catches", index)]
    for index in range(len(control.indices)):
        found[f"index {index + 1}"] = [("control", "indices", index, "emphasis")]
    for index, part in enumerate(control.compositions):
        path = "control", "compositions", index, "emphasis"
        found.setdefault(f"size {part.joined_series}", []).append(path)
    if case.data.tags:
        found["tags"] = [("control", "emphasis", "tags")]
    if case.data.ogives:
        found["ogives"] = [("data", "ogives", "emphasis")]
    return found


def reweigh(case: Case, change: Change) -> Edits:
    """A data set is dropped by an emphasis of 0, so that it is still predicted and shown."""
    name, weights = " ".join(change.target.lower().split()), _weights(case)
    if name == "increments" and case.data.increments:
        if change.value:
            raise InputError("molt increments can be dropped, but have no weight", change.where)
        return [(("data", "growth_type"), GrowthDataType.NONE), (("data", "increments"), ())]
    if name not in weights:
        error = InputError(f"this case has no data set {change.target[:40]}", change.where)
        error.cause = (
            f"It has {', '.join([*weights, *['increments'] * bool(case.data.increments)])}."
        )
        raise error
    weight = built(float, change.value, f"the weight of {name}") if change.value else 0.0
    if weight < 0:
        raise InputError(f"the weight of {name} must be at least 0", change.where)
    return [(path, weight) for path in weights[name]]


def named_entries(parameters: Parameters, change: Change) -> list[Entry]:
    """A * in the name stands for any text."""
    pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", change.target))))
    if not (found := [each for each in parameters.entries if pattern.fullmatch(each.name)]):
        message = f"this model has no parameter {change.target[:100]}"
        names = (each.name for each in parameters.entries if each.line)
        raise unknown(message, change.target, names, change.where)
    return found


def fix_or_free(case: Case, entries: list[Entry], last_phase: int, change: Change) -> Edits:
    return [edit for entry in entries for edit in _line_edits(case, entry, last_phase, change)]


def _line_edits(
    case: Case, entry: Entry, last_phase: int, change: Change
) -> Iterator[tuple[FieldPath, Parameter]]:
    if not entry.line:
        raise InputError(
            f"{entry.name} has no line of its own in the control file, so it is fixed or freed "
            f"with the rest of its kind: set control.{PHASES[entry.kind]}",
            change.where,
        )
    if not (paths := list(paths_to(case.control, entry.line, ("control",)))):
        raise InputError(f"{entry.name} is analytic: set that to false first", change.where)
    if change.action == "fix":
        line = _fixed(entry.line, change)
    else:
        line = _freed(entry.line, last_phase, change)
        if not 0 < line.phase <= case.settings.last_phase:
            message = f"the phase must be from 1 to the last, {case.settings.last_phase}"
            raise InputError(message, change.where)
        if not line.lower < line.initial < line.upper:
            raise InputError(
                f"{entry.name} would start at {line.initial:g}, which is not inside its bounds of "
                f"{line.lower:g} to {line.upper:g}: give it an initial, a lower or an upper",
                change.where,
            )
    yield from ((path, line) for path in paths)


def _fixed(line: Parameter, change: Change) -> Parameter:
    """The bounds make room for the value, since GMACS would else fix it midway between them."""
    line = replace(line, phase=-abs(line.phase) or -1)
    if not change.value:
        return line
    value = built(float, change.value, change.target)
    room = abs(value) / 2 or 1.0
    return replace(
        line,
        initial=value,
        lower=line.lower if line.lower < value else value - room,
        upper=line.upper if line.upper > value else value + room,
    )


def _freed(line: Parameter, last_phase: int, change: Change) -> Parameter:
    given = named_fields(change.value, change.target, _OF_LINE) if change.value else {}
    kinds = get_type_hints(Parameter)
    phase = min(abs(line.phase) or last_phase, last_phase)
    stated = {name: built(kinds[name], node, name) for name, node in given.items()}
    return replace(replace(line, phase=phase), **stated)


def states_value(change: Change) -> bool:
    """Whether a fix or a free says where the parameter starts."""
    if not change.value:
        return False
    return change.action == "fix" or "initial" in change.value.content

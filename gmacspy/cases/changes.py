"""What each kind of change does: the fields of the case that it sets, and their values."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, get_type_hints

from gmacspy.cases.later_start import LaterStart
from gmacspy.errors import InputError
from gmacspy.formats.case import ROLES
from gmacspy.formats.field_paths import FieldPath, assignments, built, paths_to, unknown
from gmacspy.formats.scenarios import Change, named_fields
from gmacspy.formats.trees import value_at
from gmacspy.model.model import Model
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.spec.case import Case
from gmacspy.spec.data import Catch, GrowthDataType
from gmacspy.spec.parameters import Parameter
from gmacspy.years import year_ranges

Edits = list[tuple[FieldPath, Any]]
FIRST_YEAR = "data.dimensions.first_year"
_SOME_YEARS = re.compile(
    r"((?:catch|index|size) \d+|tags|ogives) (?:(?:in|for|year) )?(\d{4})(?: ?- ?(\d{4}))?"
)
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
    """The edits of a `set`. It can't change file names, the jitter or the use of a pin."""
    assert change.value
    edits = assignments(case, change.target, change.value)
    root, *rest = edits[0][0]
    if root == "settings" and (not rest or _OF_THE_RUN.fullmatch(str(rest[0]))):
        raise InputError(f"{change.target} is not for a scenario to change", change.where)
    return edits


def start_later(case: Case, change: Change) -> tuple[Edits, list[str]]:
    """The edits that start the model in the change's year, and what to tell the user of them."""
    assert change.value
    later = LaterStart(case, built(int, change.value, "the first year"), change.where)
    return [((role,), getattr(later.case, role)) for role in ROLES], later.notes


def _data_set(change: Change) -> str:
    return " ".join(change.target.lower().split())


def names_years(change: Change) -> bool:
    """Whether it is of some years of a data set, as in `index 2 in 2010`."""
    return bool(_SOME_YEARS.fullmatch(_data_set(change)))


def drop_years(case: Case, change: Change) -> tuple[Edits, list[str]]:
    """The edits that remove a data set's rows of some years, and what to tell the user of them."""
    match = _SOME_YEARS.fullmatch(_data_set(change))
    assert match
    name, years = match[1], range(int(match[2]), int(match[3] or match[2]) + 1)
    if name not in _weights(case):
        raise _no_such_data(case, name, change)
    edits: Edits = []
    dropped = []
    for path, own_rows in _rows_of(case, name):
        unwanted = [row for row in own_rows if row.year in years]
        if not unwanted:
            asked = year_ranges(years) or f"{match[2]}-{match[3]}"
            error = InputError(f"{name} has no row for {asked}", change.where)
            error.cause = f"Its years are {year_ranges(row.year for row in own_rows)}."
            raise error
        if len(unwanted) == len(own_rows):
            raise InputError(f"these are all the years of {name}: drop it whole", change.where)
        edits.append((path, tuple(row for row in value_at(case, path) if row not in unwanted)))
        dropped += unwanted
    return edits, _closures(case, dropped) if name.startswith("catch") else []


def _rows_of(case: Case, name: str) -> Iterator[tuple[FieldPath, Sequence[Any]]]:
    """Each table that holds rows of the named data set, with those rows."""
    data, (kind, _, number) = case.data, name.partition(" ")
    if kind == "catch":
        yield ("data", "catches", int(number) - 1), data.catches[int(number) - 1]
    elif kind == "index":
        yield ("data", "indices"), [row for row in data.indices if row.series == int(number)]
    elif kind == "size":
        for index, part in enumerate(case.control.compositions):
            if part.joined_series == int(number):
                yield ("data", "compositions", index), data.compositions[index]
    elif kind == "tags":
        yield ("data", "tags"), data.tags
    elif data.ogives:
        yield ("data", "ogives", "points"), data.ogives.points


def _closures(case: Case, dropped: list[Catch]) -> list[str]:
    """A fleet fishes only where it has a catch row, so dropping its last one closes the fishery."""
    rows = [row for series in case.data.catches for row in series if row not in dropped]
    fished = {(row.fleet, row.year, row.season) for row in rows}
    closed = [row for row in dropped if (row.fleet, row.year, row.season) not in fished]
    if not closed:
        return []
    fleet, years = case.data.dimensions.fleets[closed[0].fleet - 1], [row.year for row in closed]
    return [
        f"{fleet} has no other catch row in {year_ranges(years)}, so it now takes no crab then. "
        "To keep the removals but fit them loosely, set that row's cv instead"
    ]


def _no_such_data(case: Case, name: str, change: Change) -> InputError:
    names = list(_weights(case))
    if case.data.increments:
        names.append("increments")
    error = InputError(f"this case has no data set {name[:40]}", change.where)
    error.cause = f"It has {', '.join(names)}."
    if change.action == "drop":
        error.cause += " Some years of one are named as in: index 1 in 2010."
    return error


def _weights(case: Case) -> dict[str, list[FieldPath]]:
    """By data set: the fields that hold its emphasis."""
    control = case.control
    fields: dict[str, list[FieldPath]] = {}
    for index in range(len(control.emphasis.catches)):
        fields[f"catch {index + 1}"] = [("control", "emphasis", "catches", index)]
    for index in range(len(control.indices)):
        fields[f"index {index + 1}"] = [("control", "indices", index, "emphasis")]
    for index, part in enumerate(control.compositions):
        path = "control", "compositions", index, "emphasis"
        fields.setdefault(f"size {part.joined_series}", []).append(path)
    if case.data.tags:
        fields["tags"] = [("control", "emphasis", "tags")]
    if case.data.ogives:
        fields["ogives"] = [("data", "ogives", "emphasis")]
    return fields


def reweigh(case: Case, change: Change) -> Edits:
    """The edits of a `weight` or a `drop`.

    A data set is dropped by an emphasis of 0, so that it is still predicted and shown.
    """
    name, weights = _data_set(change), _weights(case)
    if name == "increments" and case.data.increments:
        if change.value:
            raise InputError("molt increments can be dropped, but have no weight", change.where)
        return [(("data", "growth_type"), GrowthDataType.NONE), (("data", "increments"), ())]
    if name not in weights:
        raise _no_such_data(case, change.target, change)
    weight = built(float, change.value, f"the weight of {name}") if change.value else 0.0
    if weight < 0:
        raise InputError(f"the weight of {name} must be at least 0", change.where)
    return [(path, weight) for path in weights[name]]


def named_entries(parameters: Parameters, change: Change) -> list[Entry]:
    """The parameters that a change names. A * in the name stands for any text."""
    pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", change.target))))
    if not (entries := [each for each in parameters.entries if pattern.fullmatch(each.name)]):
        message = f"this model has no parameter {change.target[:100]}"
        names = (each.name for each in parameters.entries if each.line)
        raise unknown(message, change.target, names, change.where)
    return entries


def refuse_variances(model: Model, entries: list[Entry], change: Change) -> None:
    """The sigma and rho of a random effect do not follow the control file."""
    variances = model.parameters.named(model.random_effects.variances)
    if name := next((entry.name for entry in entries if entry.name in variances), None):
        raise InputError(
            f"{name} belongs to a random effect, so it is estimated or held under random, as in "
            "recruitment:sigma=0.5",
            change.where,
        )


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
    """The line with a negative phase, and any new value.

    The bounds are widened to hold that value, or GMACS would fix it midway between them.
    """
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
    """The line with a positive phase, and any start, bounds or prior that the change gives."""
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

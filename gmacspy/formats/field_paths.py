"""Change one field of a case, named by its path in a YAML case, as in `control.gears[2].within`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import is_dataclass
from difflib import get_close_matches
from types import NoneType, UnionType
from typing import Any, get_args, get_type_hints

from gmacspy.errors import InputError, Location, Problems
from gmacspy.formats.case import ROLES
from gmacspy.formats.trees import path_name, stored_fields
from gmacspy.formats.yaml.nodes import Node
from gmacspy.formats.yaml.schema import Builder
from gmacspy.spec.case import Case

FieldPath = tuple[str | int, ...]  # entries of lists count from 0
EVERY, NEW = "[*]", "[+]"
_STEP = re.compile(r"\.(\w+)|\[([0-9]{1,9})\]|(\[[*+]\])")


def unknown(message: str, word: str, known: Iterable[str], where: Location) -> InputError:
    """The refusal of a word, with the nearest known one or else a short list of them all."""
    error, known = InputError(message, where), list(known)
    folded = {each.lower(): each for each in known}
    if meant := get_close_matches(word.lower()[:100], folded, 1):
        error.cause = f"Likely cause: a misspelling of {folded[meant[0]]}."
    elif known:
        more = " ..." if len(known) > 30 else ""
        error.cause = f"Choose from {', '.join(known[:30])}{more}."
    return error


def paths_to(spec: Any, record: object, path: FieldPath = ()) -> Iterator[FieldPath]:
    """Where this very record is held."""
    if spec is record:
        yield path
    elif isinstance(spec, tuple):
        for index, each in enumerate(spec):
            yield from paths_to(each, record, (*path, index))
    elif is_dataclass(spec):
        for field in stored_fields(spec):
            yield from paths_to(getattr(spec, field.name), record, (*path, field.name))


def built(kind: Any, node: Node, name: str) -> Any:
    """The node as a value of that type."""
    builder = Builder()
    value = builder.build(kind, node, name)
    if builder.problems:
        raise Problems(builder.problems)
    return value


def assignments(case: Case, text: str, node: Node) -> list[tuple[FieldPath, Any]]:
    """Each field that the path names, with the node as its value."""
    if _STEP.sub("", f".{text}"):
        error = InputError(f"{text[:80]} is not the path of a field", node.where)
        error.cause = "A path reads like control.indices[2].emphasis."
        raise error
    steps = [name or mark or int(number) - 1 for name, number, mark in _STEP.findall(f".{text}")]
    if steps[0] not in (roots := ("settings", *ROLES)):
        raise unknown(f"a path can't start with {steps[0]}", str(steps[0]), roots, node.where)
    named = list(_fields(case, Case, steps, (), node.where))
    if not named:
        raise InputError(f"{text} names nothing: the list is empty", node.where)
    return [(path, built(kind, node, text)) for path, kind in named]


def _fields(
    value: Any, kind: Any, steps: list[str | int], path: FieldPath, where: Location
) -> Iterator[tuple[FieldPath, Any]]:
    if not steps:
        yield path, kind
        return
    (step, *rest), name = steps, path_name(path)
    if value is None:
        raise InputError(f"{name} is absent from this case, so it must be given whole", where)
    if isinstance(kind, UnionType):
        (kind,) = (each for each in get_args(kind) if each is not NoneType)
    if isinstance(value, tuple):
        inner = get_args(kind)[0]
        if step == NEW and not rest:
            yield (*path, len(value)), inner
        elif step == EVERY or (isinstance(step, int) and 0 <= step < len(value)):
            for index in [step] if isinstance(step, int) else range(len(value)):
                yield from _fields(value[index], inner, rest, (*path, index), where)
        else:
            raise InputError(
                f"{name} is a list of {len(value)}: follow it with a number from 1 in brackets, "
                f"with {EVERY} for every entry, or end the path with {NEW} for a new one",
                where,
            )
    elif not is_dataclass(value):
        raise InputError(f"{name} is one value, so the path must end there", where)
    elif isinstance(step, int) or step in (EVERY, NEW):
        raise InputError(f"{name} is not a list", where)
    elif step not in (names := [field.name for field in stored_fields(value)]):
        raise unknown(f"{name} has no field {step}", step, names, where)
    else:
        inner = get_type_hints(kind)[step]
        yield from _fields(getattr(value, step), inner, rest, (*path, step), where)

"""The spec's dataclasses are the schema: their fields' names and types give the YAML's."""

import re
from dataclasses import MISSING, Field, is_dataclass
from difflib import get_close_matches
from enum import IntEnum
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from gmacspy.errors import InputError, Location
from gmacspy.formats.slips import number_wanted
from gmacspy.formats.trees import stored_fields
from gmacspy.formats.yaml.nodes import Node
from gmacspy.spec.located import Located

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_MOST_PROBLEMS = 100


class TracedInt(int):
    """Stands in for an integer, a flag or a code, and remembers its line through the writers."""

    where: Location
    name: str


class TracedFloat(float):
    where: Location


@cache
def _field_types(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in stored_fields(kind)}


def default_of(field: Field) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()


class Builder:
    """Makes spec objects from nodes, checking types only. `problems` lists what did not fit."""

    def __init__(self, *, traced: bool = False) -> None:
        self._traced = traced
        self.problems: list[InputError] = []

    def build(self, kind: Any, node: Node, name: str) -> Any:
        if len(self.problems) >= _MOST_PROBLEMS:
            return None
        if isinstance(kind, UnionType):
            if node.content in ("", "~", "null"):
                return None
            (kind,) = (each for each in get_args(kind) if each is not NoneType)
        if get_origin(kind) is tuple:
            return self._tuple(get_args(kind), node, name)
        if is_dataclass(kind):
            return self._record(kind, node, name)
        try:
            value = _scalar(kind, node.content if isinstance(node.content, str) else "\n")
        except ValueError as expected:
            return self._refuse(node, name, str(expected))
        if not self._traced or kind is str:
            return value
        traced: Any = TracedFloat(value) if kind is float else TracedInt(value)
        traced.where = node.where
        if isinstance(value, IntEnum):
            traced.name = value.name
        return traced

    def _refuse(self, node: Node, name: str, expected: str) -> Any:
        shapes = {list: "a list", dict: "a set of named fields"}
        given = shapes.get(type(node.content)) or str(node.content)[:40] or "empty"
        self.problems.append(InputError(f"{name} must be {expected}, not {given}", node.where))

    def _tuple(self, kinds: tuple[Any, ...], node: Node, name: str) -> Any:
        if not isinstance(node.content, list):
            return self._refuse(node, name, "a list")
        if kinds[-1] is ...:
            kinds = kinds[:1] * len(node.content)
        if len(kinds) != len(node.content):
            return self._refuse(node, name, f"a list of {len(kinds)}")
        pairs = zip(kinds, node.content, strict=True)
        return tuple(self.build(kind, each, f"each of {name}") for kind, each in pairs)

    def _record(self, kind: Any, node: Node, name: str) -> Any:
        if not isinstance(node.content, dict):
            return self._refuse(node, name, "a set of named fields")
        types, before = _field_types(kind), len(self.problems)
        values: dict[str, Any] = {"where": node.where} if issubclass(kind, Located) else {}
        missing = [
            field.name
            for field in stored_fields(kind)
            if field.name not in node.content and default_of(field) is MISSING
        ]
        for key, child in node.content.items():
            if len(self.problems) >= _MOST_PROBLEMS:
                break
            if key in types:
                values[key] = self.build(types[key], child, key)
                continue
            error = InputError(f"{name} has no field {key[:40]}", child.where)
            error.cause = f"Its fields are {', '.join(types)}."
            if meant := get_close_matches(key[:40], [n for n in types if n not in node.content], 1):
                error.cause = f"Likely cause: a misspelling of {meant[0]}."
                missing = [each for each in missing if each != meant[0]]
            elif key.isdigit():
                error.cause = "Likely cause: a decimal comma or a thousands separator."
            self.problems.append(error)
        if missing:
            self.problems.append(InputError(f"{name} lacks {', '.join(missing)}", node.where))
        return kind(**values) if len(self.problems) == before < _MOST_PROBLEMS else None


def _scalar(kind: Any, text: str) -> Any:
    """Raises ValueError with what was expected."""
    if kind is str:
        if not re.fullmatch(r'[^\s#"“”]+', text):
            raise ValueError("one word without # or quotes")
        return text
    if kind is bool:
        if text.lower() not in _TRUTH:
            raise ValueError("true or false")
        return _TRUTH[text.lower()]
    if issubclass(kind, IntEnum):
        for code in kind:
            if text.lower() in (code.name.lower(), str(code.value)):
                return code
        raise ValueError(f"one of {', '.join(code.name.lower() for code in kind)}")
    if not _NUMBER.fullmatch(text) or abs(value := float(text)) == float("inf"):
        raise ValueError(number_wanted(text))
    if kind is int and value != int(value):
        raise ValueError("a whole number")
    return kind(value)

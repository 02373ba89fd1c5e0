"""YAML text to a tree of strings, lists and mappings, each with its line.

The tree is built from the parser's events, so no tag is ever acted on and no alias expanded.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import yaml

from gmacspy.errors import InputError, Location
from gmacspy.formats.text import MOST_VALUES, input_text
from gmacspy.spec.case import Source

DEEPEST = 20
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Node:
    content: "str | list[Node] | dict[str, Node]"
    where: Location


def parse(source: Source) -> Node:
    text = input_text(source).replace("\N{NO-BREAK SPACE}", " ")
    lines, file = text.split("\n"), str(source.path)
    places = [Location(file, number, line) for number, line in enumerate(lines, 1)]
    if match := _CONTROL_CHARACTER.search(text):
        where = places[text.count("\n", 0, match.start())]
        raise InputError("this line holds a control character", where)
    try:
        return _Builder(yaml.parse(text, _LOADER), places).document()
    except yaml.MarkedYAMLError as error:
        marks = [mark for mark in (error.problem_mark, error.context_mark) if mark]
        at = [places[min(mark.line, len(places) - 1)] for mark in marks] or places
        problem = InputError(f"this is not valid YAML: {error.problem}", at[0])
        if "\t" in at[0].text:
            problem.cause = "Likely cause: YAML is indented with spaces, not tabs."
        elif error.context_mark and at[-1] != at[0]:
            problem.cause = f"It was found {error.context} on line {at[-1].line}."
        raise problem from None


def check_format_version(root: Node, version: int, this_file: str, such_files: str) -> None:
    """Refuse a file of fields that states no `format_version`, or another than this one."""
    assert isinstance(root.content, dict)
    stated = root.content.get("format_version")
    if not stated:
        raise InputError(f"{this_file} needs the line format_version: {version}", root.where)
    if stated.content != str(version):
        message = f"this gmacspy reads {such_files} of format_version {version} only"
        raise InputError(message, stated.where)


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], places: list[Location]) -> None:
        self._events, self._places, self._count = events, places, 0

    def document(self) -> Node:
        roots = [
            self._node(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)
        ]
        if len(roots) != 1:
            where = roots[1].where if roots else self._places[0]
            raise InputError("a case must be one YAML document", where)
        return roots[0]

    def _node(self, event: yaml.Event, depth: int) -> Node:
        line = event.start_mark.line if event.start_mark else 0
        where = self._places[min(line, len(self._places) - 1)]
        self._count += 1
        if self._count > MOST_VALUES:
            raise InputError(f"this file has over {MOST_VALUES:,} values", where)
        if isinstance(event, yaml.AliasEvent) or getattr(event, "tag", None):
            raise InputError(
                "YAML aliases (*) and tags (!) are not allowed; write the value", where
            )
        if isinstance(event, yaml.ScalarEvent):
            return Node(event.value, where)
        if depth > DEEPEST:
            raise InputError(f"this is nested over {DEEPEST} deep", where)
        children = []
        while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
            children.append(self._node(inner, depth + 1))
        if isinstance(event, yaml.SequenceStartEvent):
            return Node(children, where)
        mapping: dict[str, Node] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.content, str):
                raise InputError("a field's name must be a word", key.where)
            if key.content in mapping:
                raise InputError(f"the field {key.content[:40]} is given twice", key.where)
            mapping[key.content] = Node(value.content, key.where)
        return Node(mapping, where)

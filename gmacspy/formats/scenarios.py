"""Read a scenario file: a base case, and named changes to it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from gmacspy.errors import InputError, Location
from gmacspy.formats.field_paths import unknown
from gmacspy.formats.locate import find_named
from gmacspy.formats.yaml.nodes import Node, check_format_version, parse
from gmacspy.spec.case import Source

FORMAT_VERSION = 1
BASE = "base"
ACTIONS = ("set", "fix", "free", "weight", "drop", "repair", "start", "random")
_LISTED = ("fix", "free", "drop", "repair", "random")  # which need no values
_FOLDER_NAME = re.compile(r"[A-Za-z0-9]([\w.+-]{0,38}\w)?", re.ASCII)
_TAKEN = re.compile(
    r"base|inputs|previous|runs|.*\.(csv|yaml)|(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE
)


@dataclass(frozen=True)
class Change:
    action: str
    target: str  # a field's path, a parameter, a data set, a defect, a year or a random effect
    value: Node | None
    where: Location


@dataclass(frozen=True)
class Scenario:
    name: str
    parent: str
    description: str
    changes: tuple[Change, ...]  # in the order written
    where: Location


@dataclass(frozen=True)
class ScenarioFile:
    case: Node | None
    scenarios: tuple[Scenario, ...]
    source: Source

    def base_path(self) -> Path:
        """The case that the file names, from the file's own folder."""
        if not self.case:
            raise InputError(f"{self.source.path} names no case: give one with --case")
        path = find_named(self.source.path.parent, _text(self.case, "case"))
        if not path.exists():
            raise InputError(f"there is no file or folder {path}", self.case.where)
        return path


def read_scenarios(source: Source) -> ScenarioFile:
    root = parse(source)
    if not isinstance(root.content, dict) or not {"case", "scenarios"} & root.content.keys():
        raise InputError("this is not a scenario file: it has no field scenarios", root.where)
    check_format_version(root, FORMAT_VERSION, "the file", "scenario files")
    top = named_fields(root, "a scenario file", ("format_version", "case", "scenarios"))
    listed = top.get("scenarios", root)
    if listed is root or not isinstance(listed.content, dict) or not listed.content:
        raise InputError("scenarios must hold at least one name with its changes", listed.where)
    scenarios: list[Scenario] = []
    for name, node in listed.content.items():
        scenarios.append(_scenario(name, node, [BASE, *(each.name for each in scenarios)]))
    return ScenarioFile(top.get("case"), tuple(scenarios), source)


def named_fields(node: Node, name: str, known: Iterable[str]) -> dict[str, Node]:
    known = list(known)
    if not isinstance(node.content, dict):
        raise InputError(f"{name} must be a set of fields from {', '.join(known)}", node.where)
    for key, child in node.content.items():
        if key not in known:
            raise unknown(f"{name} has no field {key[:40]}", key, known, child.where)
    return node.content


def _text(node: Node, name: str) -> str:
    if not isinstance(node.content, str) or not node.content.strip():
        raise InputError(f"{name} must be one piece of text", node.where)
    return node.content.strip()


def _scenario(name: str, node: Node, earlier: list[str]) -> Scenario:
    if not _FOLDER_NAME.fullmatch(name):
        raise InputError(
            "a scenario's name is also its folder's, so it must be up to 40 letters and digits, "
            "with _ . + or - between them",
            node.where,
        )
    if name.lower() == BASE:
        raise InputError("base is the case as it stands, and is always fitted", node.where)
    if _TAKEN.fullmatch(name) or name.lower() in map(str.lower, earlier):
        raise InputError(f"the name {name} is taken by another file or folder", node.where)
    given = named_fields(node, f"scenario {name}", ("description", "from", *ACTIONS))
    parent = _text(given["from"], "from") if "from" in given else BASE
    if parent not in earlier:
        message = f"there is no scenario {parent[:40]} above this one"
        raise unknown(message, parent, earlier, given["from"].where)
    changes = [c for key, each in given.items() if key in ACTIONS for c in _changes(key, each)]
    if not changes:
        raise InputError(f"scenario {name} needs one of {', '.join(ACTIONS)}", node.where)
    words = _text(given["description"], "description").split() if "description" in given else []
    return Scenario(name, parent, " ".join(words), tuple(changes), node.where)


def _changes(action: str, node: Node) -> Iterator[Change]:
    if action == "start":
        yield Change(action, _text(node, "start"), node, node.where)
    elif isinstance(node.content, dict) and action not in ("drop", "repair", "random"):
        for target, value in node.content.items():
            is_bare = action in _LISTED and value.content in ("", "null")
            yield Change(action, target, None if is_bare else value, value.where)
    elif action in _LISTED:
        for each in node.content if isinstance(node.content, list) else [node]:
            yield Change(action, _text(each, f"each name under {action}"), None, each.where)
    else:
        raise InputError(f"{action} must be followed by lines of the form name: value", node.where)

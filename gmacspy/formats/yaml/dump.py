"""Write a case as one YAML file."""

import json
import re
from collections.abc import Iterator
from dataclasses import is_dataclass, replace
from enum import IntEnum
from typing import Any

from gmacspy.formats.sheet import spell
from gmacspy.formats.trees import stored_fields
from gmacspy.formats.yaml.document import FORMAT_VERSION, Document
from gmacspy.formats.yaml.schema import default_of
from gmacspy.spec.case import Case
from gmacspy.spec.data import Observation

_HEAD = (
    "# A GMACS assessment. Every gmacspy command takes this file as CASE.\n"
    "# Fleets, seasons, size classes and series count from 1. A field left out has its default.\n"
)
_SHORT_RECORD = 8  # fields


def yaml_text(case: Case) -> str:
    document = Document(
        format_version=FORMAT_VERSION,
        gmacs_version=case.version.name,
        repairs=case.repairs,
        random=tuple(map(str, case.random_effects)),
        settings=replace(case.settings, data_file="", control_file="", projection_file=""),
        data=case.data,
        control=case.control,
        projection=case.projection,
    )
    return _HEAD + "".join(f"{line}\n" for line in _block(document))


def _given(record: Any) -> list[tuple[str, Any]]:
    values = ((field, getattr(record, field.name)) for field in stored_fields(record))
    return [(field.name, value) for field, value in values if value != default_of(field)]


def _is_nested(value: Any) -> bool:
    return isinstance(value, tuple) or is_dataclass(value)


def _is_one_line(value: Any) -> bool:
    """Vectors, rows of data and small records."""
    if isinstance(value, tuple):
        return not any(map(_is_nested, value))
    if not is_dataclass(value) or isinstance(value, Observation):
        return True
    given = _given(value)
    return len(given) <= _SHORT_RECORD and not any(_is_nested(each) for _, each in given)


def _inline(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if is_dataclass(value):
        return "{" + ", ".join(f"{name}: {_inline(each)}" for name, each in _given(value)) + "}"
    if isinstance(value, IntEnum):
        return value.name.lower()
    if isinstance(value, str):
        is_plain = re.fullmatch(r"(?!(y|n|yes|no|on|off|true|false|null)$)[a-z]\w*", value.lower())
        return value if is_plain else json.dumps(value, ensure_ascii=False)
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return re.sub(r"^(-?\d+)e", r"\1.0e", spell(value))  # other YAML readers need the point


def _block(value: Any) -> Iterator[str]:
    if isinstance(value, tuple):
        for item in value:
            lines = [_inline(item)] if _is_one_line(item) else _block(item)
            yield from (("  " if index else "- ") + line for index, line in enumerate(lines))
        return
    for name, item in _given(value):
        if _is_one_line(item):
            yield f"{name}: {_inline(item)}"
        else:
            yield f"{name}:"
            yield from (f"  {line}" for line in _block(item))

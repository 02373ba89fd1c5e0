"""The reference page of every field, `docs/layouts.md`: `python -m gmacspy.formats.layout_page`."""

import inspect
import re
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path

from gmacspy.formats import sections  # noqa: F401  (its functions describe their own values)
from gmacspy.formats.layout import CLASSES, LAYOUTS, READERS, RECORDS, LayoutEntry, LayoutRecord
from gmacspy.formats.sheet import legend
from gmacspy.spec.versions import VERSIONS, Version

_HEAD = """# The fields of the input files

Each file starts with the first table under its heading, and lists the values in the order of the
rows. Line breaks and comments (from `#`) carry no meaning. A field's name is that of a
[YAML case](inputs.md), where it has one. This page is made from `grammars/*.layout`, by which
gmacspy reads and writes the files: `python -m gmacspy.formats.layout_page` renews it.
"""
_KINDS = {"flag": "0 or 1", "positive": "number above 0"}


def _switch(name: str, wanted: bool) -> str:
    """A version's switch as the versions that have it, and a value by its name."""

    def state(version: Version) -> bool | None:
        layout = version.layout
        parts = vars(layout) | vars(layout.data) | vars(layout.control) | vars(layout.projection)
        return parts.get(name.removeprefix("layout."))

    names, states = list(VERSIONS), [state(version) for version in VERSIONS.values()]
    if wanted not in states:
        return f"{'if' if wanted else 'unless'} `{name}`"
    changes = [k for k in range(1, len(names)) if states[k] != states[k - 1]]
    return ", ".join(f"{'from' if states[k] == wanted else 'before'} {names[k]}" for k in changes)


def _linked(text: str) -> str:
    compound = "|".join(name for name in RECORDS if re.search("[a-z][A-Z]", name))
    plain = "Catch|Index|Composition|Increment|Tag|Block|Term|Parameter|Probability|Joins"
    pattern = rf"\b({compound}|{plain}|Likelihoods)\b"
    return re.sub(pattern, lambda match: _link(match[0]), " ".join(text.split()))


def _link(name: str) -> str:
    return f"[{name}](#{name.lower()})"


def _values(entry: LayoutEntry) -> str:
    kind, limits = entry.kind, [f"`{x}`" if x[0].isalpha() else x for x in entry.limits]
    if kind in RECORDS:
        return _link(kind)
    if kind in READERS:
        return _linked(inspect.getdoc(READERS[kind]) or "")
    if kind in CLASSES and issubclass(CLASSES[kind], IntEnum):
        kind = legend(CLASSES[kind]) + (";" if limits else "")
    ranges = ("", " from {}", " from {} to {}")
    return _KINDS.get(kind, kind) + ranges[len(limits)].format(*limits)


def _table(record: LayoutRecord) -> Iterator[str]:
    yield f"\n### {record.name}\n"
    yield from (f"{_linked(entry.label)}\n" for entry in record.entries if entry.role == "prose")
    yield "| Field | Is | Values | When |\n|---|---|---|---|"
    for entry in record.entries:
        values = entry.kind if entry.role == "end" else _values(entry)
        if entry.role in ("remark", "prose") or not values:
            continue

        name = entry.name and f"`{entry.name}{''.join(f'[{size}]' for size in entry.lengths)}`"
        meaning = "the end mark" if entry.role == "end" else entry.label.replace("{}", "a fleet")
        if entry.role == "field" and (codes := re.search(r": (\d .*)", entry.comment or "")):
            meaning += f" ({codes[1]})"
        when = "; ".join(_switch(*switch) for switch in entry.switches)
        yield f"| {name} | {meaning} | {values} | {when} |"


def layout_page() -> str:
    lines = [_HEAD.rstrip()]
    for title, records in LAYOUTS.items():
        lines += [f"\n## {title}", *(line for record in records for line in _table(record))]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path("docs", "layouts.md").write_text(layout_page(), encoding="utf-8", newline="\n")

"""Read and write GMACS's files by the layouts in `grammars/`, whose language `layout.lark` gives.

What a layout can't state is a function in `formats/sections`, marked with `@reads(NAME)` or
`@writes(NAME)`. NAME is a field's kind, a `python` entry, or a record, whose reader runs after its
fields and whose writer before them. The last two may return values by name. A function is given
what its parameters name: `cursor` or `sheet`, `scope`, the `field` and its `label` and `value`,
or any value in the scope.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import fields
from functools import cache, partial
from itertools import chain, repeat
from typing import Any, NamedTuple

from lark import Lark, Transformer, v_args

from gmacspy.about import shipped
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.sheet import Sheet, Value, legend
from gmacspy.spec import control, data, parameters, projection, settings

FILES = ("settings", "data", "control", "projection")
PLAIN_KINDS = ("word", "flag", "integer", "count", "number", "positive")
CLASSES: dict[str, Any] = {
    name: each
    for module in (control, data, parameters, projection, settings)
    for name, each in vars(module).items()
    if isinstance(each, type)
}
READERS: dict[str, Callable[..., Any]] = {}
WRITERS: dict[str, Callable[..., Any]] = {}


def _marking(marked: dict[str, Any], name: str) -> Callable[[Callable], Callable]:
    return lambda function: marked.setdefault(name, function)


reads, writes = partial(_marking, READERS), partial(_marking, WRITERS)


class LayoutEntry(NamedTuple):
    """A line of a layout. `role` is its alternative in the grammar."""

    role: str
    kind: str
    name: str = ""
    lengths: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    each: bool = False
    label: str = ""
    switches: tuple[tuple[str, bool], ...] = ()  # and what each must be
    otherwise: str = ""
    comment: str | None = None


class LayoutRecord(NamedTuple):
    name: str
    is_line: bool
    spec: Any  # the class that it is read into, or None for a dict
    label: str
    entries: tuple[LayoutEntry, ...]


@v_args(inline=True)
class _Builder(Transformer):
    def start(self, title: str, *records: LayoutRecord) -> tuple[str, tuple[LayoutRecord, ...]]:
        return title[2:], records

    def record(
        self, shape: str, name: str, spec: str, label: str, *entries: LayoutEntry
    ) -> LayoutRecord:
        kind = CLASSES[spec] if spec else CLASSES.get(name)
        return LayoutRecord(str(name), shape == "line", kind, (label or "")[1:-1], entries)

    def field(self, *parts: Any) -> LayoutEntry:
        name, lengths, kind, limits, label = (part or "" for part in parts[:-1])
        return parts[-1]._replace(
            role="field",
            kind=str(kind),
            name=str(name),
            lengths=tuple(size or f"len({name})" for size in re.findall(r"\[(.*?)\]", lengths)),
            limits=tuple(filter(None, limits.split(".."))),
            each=label.startswith("each"),
            label=label.partition('"')[2][:-1],
        )

    def include(self, name: str, tail: LayoutEntry) -> LayoutEntry:
        return tail._replace(role="include", kind=str(name))

    def python(self, name: str, tail: LayoutEntry) -> LayoutEntry:
        return tail._replace(role="python", kind=str(name))

    def end(self, mark: str, tail: LayoutEntry) -> LayoutEntry:
        return tail._replace(role="end", kind=str(mark))

    def remark(self, kind: str, label: str, tail: LayoutEntry) -> LayoutEntry:
        return tail._replace(role="remark", kind=str(kind), label=label[1:-1])

    def prose(self, text: str) -> LayoutEntry:
        return LayoutEntry("prose", "", label=" ".join(text.replace("|", "").split()))

    def tail(self, when: str | None, comment: str | None) -> LayoutEntry:
        conditions, _, otherwise = (when or "").partition("else ")
        words = conditions.split()
        switches = tuple((words[k + 1], words[k] == "if") for k in range(0, len(words), 2))
        note = comment and comment[2:]
        return LayoutEntry("", "", switches=switches, otherwise=otherwise, comment=note)


def _parsed() -> dict[str, tuple[LayoutRecord, ...]]:
    def text(name: str) -> str:
        return shipped("grammars", name).read_text(encoding="utf-8")

    parser: Any = Lark(text("layout.lark"), parser="lalr", lexer="basic", transformer=_Builder())
    return dict(parser.parse(text(f"{name}.layout")) for name in FILES)


LAYOUTS = _parsed()
"""Each file's records, under its title."""
RECORDS = {record.name: record for records in LAYOUTS.values() for record in records}


class Scope(dict[str, Any]):
    """The values that a layout can name: those so far, and the fields of the ones in `HOLDERS`."""

    __slots__ = ()
    HOLDERS = ("dimensions", "calendar", "data", "layout")

    def __missing__(self, name: str) -> Any:
        for holder in map(self.get, self.HOLDERS):
            if hasattr(holder, name):
                return getattr(holder, name)
        if name.startswith("len("):
            return len(self[name[4:-1]])
        if name.startswith("layout."):  # a switch that has the name of a value
            return getattr(self["layout"], name.removeprefix("layout."))
        raise KeyError(name)

    def including(self, **values: Any) -> "Scope":
        return Scope(self, **values)

    def amount(self, text: str) -> Any:
        """A number, or a name with a number to add."""
        name, offset = _term(text)
        if not name:
            return offset
        return self[name] + offset if offset else self[name]

    def items_of(self, length: str) -> Sequence[Any]:
        """The names of a list's entries: those of the list that gives its length, or 1, 2, ..."""
        amount = self.amount(length)
        return amount if isinstance(amount, Sequence) else range(1, amount + 1)

    def has(self, entry: LayoutEntry) -> bool:
        for switch, wanted in entry.switches:  # noqa: SIM110  (all() is slower, on every value)
            if bool(self[switch]) != wanted:
                return False
        return True

    def text(self, template: str, item: Any = "") -> str:
        def filled(match: re.Match[str]) -> str:
            if match[1] in CLASSES:
                return legend(CLASSES[match[1]])
            return " ".join(self[match[1]]) if match[1] else str(item)

        return re.sub(r"\{(\w*)\}", filled, template) if "{" in template else template

    def call(self, function: Callable[..., Any] | None, **given: Any) -> Any:
        if not function:
            return None
        code, given["scope"] = function.__code__, self
        names = code.co_varnames[: code.co_argcount]
        return function(*(given[name] if name in given else self[name] for name in names))


@cache
def _term(text: str) -> tuple[str, float]:
    name, number = re.findall(r"^([a-z][\w()]*)?(.*)", text)[0]
    return name, float(number) if "." in number else int(number or 0)


@cache
def _outside(name: str) -> set[str]:
    """The switches and limits that a line takes from outside itself."""
    names: set[str] = set()
    for entry in reversed(RECORDS[name].entries):
        names.discard(entry.name)
        names.update(dict(entry.switches), (_term(limit)[0] for limit in entry.limits))
        names |= _outside(entry.kind) if entry.kind in RECORDS else set()
    return names - {""}


@cache
def _field_names(spec: type) -> frozenset[str]:
    return frozenset(field.name for field in fields(spec))


def read(name: str, cursor: Cursor, scope: Scope, label: str = "", **given: Any) -> Any:
    """One record, as its class in the spec or else a dict. `given` are values known already."""
    return built(name, read_values(name, cursor, scope, label, **given))


def built(name: str, values: dict[str, Any]) -> Any:
    if not (spec := RECORDS[name].spec):
        return values
    return spec(**{key: values[key] for key in _field_names(spec) & values.keys()})


def read_values(
    name: str, cursor: Cursor, scope: Scope, label: str = "", **given: Any
) -> dict[str, Any]:
    """All that a record holds, with what its class has no field for."""
    record = RECORDS[name]
    label = label or record.label
    values = {"where": cursor.ahead, **given}
    if record.is_line:  # the scope outside serves every row of a table, so it keeps what they need
        for needed in _outside(name).difference(scope):
            with suppress(KeyError):
                scope[needed] = scope[needed]
    scope = Scope(scope, purpose=label, **values)
    with cursor.row(label) if label and record.is_line else nullcontext():
        _read_entries(record, cursor, scope, values)
    return values


def _read_entries(
    record: LayoutRecord, cursor: Cursor, scope: Scope, values: dict[str, Any]
) -> None:
    for entry in record.entries:
        if entry.switches and entry.role != "remark" and not scope.has(entry):
            if entry.otherwise:
                scope[entry.name] = values[entry.name] = _default(entry, scope)
        elif entry.role == "field":
            reader = _read_list if entry.lengths else _read_value
            scope[entry.name] = values[entry.name] = reader(entry, entry.label, cursor, scope)
        elif entry.role == "include":
            _read_entries(RECORDS[entry.kind], cursor, scope, values)
        elif entry.role == "python":
            outcome = scope.call(READERS[entry.kind], cursor=cursor) or {}
            scope.update(outcome)
            values.update(outcome)
        elif entry.role == "end":
            cursor.end_mark(int(entry.kind))
    if record.name in READERS:
        values.update(outcome := scope.call(READERS[record.name], cursor=cursor))
        scope.update(outcome)


def _default(entry: LayoutEntry, scope: Scope) -> Any:
    value = scope.amount(entry.otherwise)
    value = bool(value) if entry.kind == "flag" else value
    return (value,) * len(scope.items_of(entry.lengths[0])) if entry.lengths else value


def _read_list(entry: LayoutEntry, label: str, cursor: Cursor, scope: Scope) -> Any:
    items = scope.items_of(entry.lengths[0])
    if len(entry.lengths) > 1:
        row = entry._replace(lengths=entry.lengths[1:])
        return tuple(_read_list(row, label, cursor, scope) for _ in items)
    if entry.kind in RECORDS:
        return tuple(read(entry.kind, cursor, scope, scope.text(label, n)) for n in items)
    with nullcontext() if entry.each else cursor.row(label):
        label = label if entry.each else "each value"
        if entry.kind == "number":
            return cursor.numbers(label, len(items), *map(scope.amount, entry.limits))
        return tuple(_read_value(entry, label, cursor, scope) for _ in items)


def _read_value(entry: LayoutEntry, label: str, cursor: Cursor, scope: Scope) -> Any:
    kind = entry.kind
    if kind in PLAIN_KINDS:
        return getattr(cursor, kind)(label, *map(scope.amount, entry.limits))
    if kind in RECORDS:
        return read(kind, cursor, scope, label)
    if kind not in CLASSES:
        return scope.call(READERS[kind], cursor=cursor, field=entry.name, label=label)
    if entry.limits:
        return CLASSES[kind](cursor.integer(label, *map(scope.amount, entry.limits)))
    return cursor.code(label, CLASSES[kind])


def _opened(name: str, scope: Scope, spec: Any) -> Iterator[tuple[LayoutEntry, Scope]]:
    """The entries that the record has in this file, with its values."""
    scope = Scope(scope, **(spec if isinstance(spec, dict) else vars(spec)))
    scope.update(scope.call(WRITERS.get(name)) or {})
    return ((entry, scope) for entry in RECORDS[name].entries if scope.has(entry))


def write(name: str, sheet: Sheet, scope: Scope, spec: Any, comment: str = "") -> None:
    """One record, from its class in the spec or a dict. Its values are written unchecked."""
    if RECORDS[name].is_line:
        return sheet.row(cells(name, scope, spec), comment)
    for entry, own in _opened(name, scope, spec):
        if entry.role == "field":
            _write_field(entry, sheet, own, own[entry.name])
        elif entry.role == "include":
            write(entry.kind, sheet, own, {}, entry.comment or "")
        elif entry.role == "python":
            own.call(WRITERS.get(entry.kind), sheet=sheet)
        elif entry.role == "remark":
            getattr(sheet, entry.kind)(own.text(entry.label))
        elif entry.role == "end":
            sheet.value(int(entry.kind), entry.comment or "")


def _write_field(entry: LayoutEntry, sheet: Sheet, scope: Scope, value: Any) -> None:
    kind = entry.kind
    comment = entry.label.removeprefix("the ") if entry.comment is None else entry.comment
    names = scope.items_of(entry.lengths[0]) if "{}" in comment else ()
    comments = (scope.text(comment, name) for name in chain(names, repeat("")))
    if kind in RECORDS and not entry.lengths:
        write(kind, sheet, scope, value)
    elif kind in RECORDS:
        is_table = bool(entry.label or RECORDS[kind].label)
        write_rows(kind, sheet, scope, value, comments, headed=is_table)
    elif kind in WRITERS:
        scope.call(WRITERS[kind], sheet=sheet, label=entry.label, value=value)
    elif len(entry.lengths) > 1 or names:
        sheet.rows(value if len(entry.lengths) > 1 else zip(value), comments)
    else:
        sheet.row(value if entry.lengths else [value], next(comments))


def write_rows(
    name: str,
    sheet: Sheet,
    scope: Scope,
    rows: Iterable[Any],
    comments: Iterable[object] = (),
    *,
    headed: bool = True,
) -> None:
    """A table of lines, under the names of their columns."""
    if headed:
        sheet.columns(headings(name, scope))
    sheet.rows((cells(name, scope, row) for row in rows), comments)


def cells(name: str, scope: Scope, spec: Any) -> Iterator[Value]:
    """The values of one line."""
    for entry, own in _opened(name, scope, spec):
        if entry.kind in RECORDS:
            yield from cells(entry.kind, own, own[entry.name] if entry.name else {})
        elif entry.role == "field":
            value = own[entry.name]
            yield from value if isinstance(value, tuple) else [value]


def headings(name: str, scope: Scope) -> Iterator[str]:
    for entry in filter(scope.has, RECORDS[name].entries):
        if entry.kind in RECORDS:
            yield from headings(entry.kind, scope)
        elif entry.role == "field":
            yield from scope.text(entry.comment or entry.name).split()

"""Walk any spec as a tree of dataclasses and tuples."""

from collections.abc import Callable, Iterator
from dataclasses import Field, fields, is_dataclass, replace
from enum import IntEnum
from typing import Any, TypeVar

from gmacspy.spec.located import COPIED

Spec = TypeVar("Spec")
Part = TypeVar("Part")


def stored_fields(kind: Any) -> list[Field]:
    """Those that say something of the model, unlike the line that a record was read from."""
    return [field for field in fields(kind) if field.compare and field.metadata != COPIED]


def rewritten(spec: Spec, kind: type[Part], change: Callable[[Part], Part]) -> Spec:
    """A copy with every record of one kind changed."""
    tree: Any = spec
    if isinstance(tree, tuple):
        tree = tuple(rewritten(each, kind, change) for each in tree)
    elif is_dataclass(tree) and not isinstance(tree, type):
        names = (field.name for field in stored_fields(tree))
        tree = replace(tree, **{n: rewritten(getattr(tree, n), kind, change) for n in names})
    if isinstance(tree, kind):
        tree = change(tree)
    return tree


def value_at(spec: Any, path: tuple[str | int, ...]) -> Any:
    """The part that a path of field names and positions leads to."""
    for step in path:
        spec = spec[step] if isinstance(step, int) else getattr(spec, step)
    return spec


def with_value(spec: Spec, path: tuple[str | int, ...], value: Any) -> Spec:
    """A copy with one field replaced. One past the end of a list adds an entry."""
    if not path:
        return value
    tree: Any = spec
    step, rest = path[0], path[1:]
    if isinstance(step, str):
        return replace(tree, **{step: with_value(getattr(tree, step), rest, value)})
    inner = with_value(tree[step], rest, value) if rest else value
    return (*tree[:step], inner, *tree[step + 1 :])  # type: ignore[return-value]


def mismatches(one: Any, other: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple]:
    """The path to each place where two specs differ, with their values there."""
    if one == other:
        return
    if is_dataclass(one) and type(one) is type(other):
        for field in stored_fields(one):
            name = field.name
            yield from mismatches(getattr(one, name), getattr(other, name), (*path, name))
    elif isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        for index, pair in enumerate(zip(one, other, strict=True)):
            yield from mismatches(*pair, (*path, index))
    else:
        yield path, one, other


def path_name(path: tuple[str | int, ...]) -> str:
    """As in `control.gears[2].within`, counting from 1."""
    parts = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path)
    return "".join(parts).removeprefix(".")


def shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"a list of {len(value)}"
    if isinstance(value, IntEnum):
        return value.name.lower()
    if value is None or is_dataclass(value):
        return "absent" if value is None else "present"
    return str(value).lower() if isinstance(value, bool) else str(value)

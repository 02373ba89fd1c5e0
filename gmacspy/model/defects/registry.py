"""A defect is a name, its effect, and a function that finds the lines which meet it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from gmacspy.errors import Location
from gmacspy.model.model import Model

Places = Iterable[Location | None]
Finder = Callable[[Model], Places]


@dataclass(frozen=True)
class Defect:
    name: str
    effect: str
    find: Finder


DEFECTS: list[Defect] = []


def defect(name: str, effect: str) -> Callable[[Finder], Finder]:
    def register(find: Finder) -> Finder:
        DEFECTS.append(Defect(name, effect, find))
        return find

    return register


def defects_met(model: Model) -> list[str]:
    """One message for each defect, with the first line that meets it."""
    messages = []
    for each in DEFECTS:
        if places := list(each.find(model)):
            at = f" ({places[0]})" if places[0] else ""
            messages.append(f"GMACS defect matched, {each.name}{at}: {each.effect}.")
    return messages

"""A defect is a name, its effect, and a function that finds the lines which meet it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum

from gmacspy.errors import Location
from gmacspy.model.model import Model

Places = Iterable[Location | None]
Finder = Callable[[Model], Places]


class Changes(Enum):
    """How far the effect of a defect reaches."""

    ESTIMATES = "estimates"  # the objective, so that a repair needs a new fit
    ADVICE = "advice"  # reference points or projections, from the same estimates
    REPORT = "report"  # a label or a table of Gmacsall.out


@dataclass(frozen=True)
class Defect:
    """`find` gives the lines that meet the defect, in a model that does not repair it."""

    name: str
    effect: str
    find: Finder
    changes: Changes


DEFECTS: list[Defect] = []


def defect(
    name: str, effect: str, changes: Changes = Changes.ESTIMATES
) -> Callable[[Finder], Finder]:
    def register(find: Finder) -> Finder:
        DEFECTS.append(Defect(name, effect, find, changes))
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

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

    def warning(self, where: Location | None) -> str:
        return f"GMACS defect matched, {self.name}{f' ({where})' if where else ''}: {self.effect}"


DEFECTS: list[Defect] = []


def defect(
    name: str, effect: str, changes: Changes = Changes.ESTIMATES
) -> Callable[[Finder], Finder]:
    def register(find: Finder) -> Finder:
        DEFECTS.append(Defect(name, effect, find, changes))
        return find

    return register


def matched_defects(model: Model) -> list[tuple[Defect, Location | None]]:
    """Those that the case meets and does not repair, each with the first line that meets it."""
    unrepaired = (each for each in DEFECTS if each.name not in model.case.repairs)
    return [(each, places[0]) for each in unrepaired if (places := list(each.find(model)))]


def defects_met(model: Model) -> list[str]:
    """One message for each defect that is matched."""
    return [f"{each.warning(where)}." for each, where in matched_defects(model)]

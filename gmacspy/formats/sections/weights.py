"""Weights at size, in the control file.

From 2.20.39, GMACS reads a row of weights by year for each projected year too, and none for the
peeled ones, so their number depends on two other files. A case holds the rows of the data's years
and the next, as no later one is used. The reader takes as many as the file has, and the writer
repeats the last for as many as GMACS reads.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.layout import Scope, read, reads, writes
from gmacspy.formats.sheet import Sheet
from gmacspy.spec.control import GrowthType
from gmacspy.spec.data import Dimensions
from gmacspy.spec.located import Matrix

_SLIPS = 3  # words or negative values that the search for the table's end looks past


def resized(table: Matrix, states: int, years: int) -> Matrix:
    """Each state's rows, cut to `years` or with its last repeated."""
    had = len(table) // states
    return tuple(table[s * had + min(y, had - 1)] for s in range(states) for y in range(years))


def _possible_years(ahead: list[Any], dimensions: Dimensions, states: int) -> Iterator[int]:
    """Counts of rows after which, past maturity and legal status, stand the codes that follow."""
    sexes, classes = dimensions.sexes, dimensions.classes
    odd = (place for place, value in enumerate(ahead) if value is None or value < 0)
    end = next(islice(odd, _SLIPS, None), len(ahead))
    codes = [range(1, classes + 1)] * sexes + [range(2), range(1, max(GrowthType) + 1)]
    starts = range((2 * states + 2 * sexes) * classes, end - len(codes) + 1, states * classes)
    for years, start in enumerate(starts, 2):
        if all(ahead[start + place] in allowed for place, allowed in enumerate(codes)):
            yield years


def _stated_years(cursor: Cursor, scope: Scope, usual: int) -> int:
    """The rows that the file has for each state: of several counts, that with which it reads."""
    counts = list(_possible_years(cursor.upcoming(), scope["dimensions"], len(scope["states"])))
    for count in counts if len(counts) > 1 else ():
        with suppress(InputError):
            read("Control", cursor.restarted(), scope.including(trial_years=count))
            return count
    return usual if usual in counts else min(counts, default=usual)


@reads("weights")
def _read_weights(cursor: Cursor, scope: Scope, weight_type: int) -> dict[str, Any]:
    """For each sex and maturity state: a and b of weight = a size^b (type 1), a row of weights by
    size class (2), or such a row for each year and the year after the last (3). From 2.20.39 that
    is the year after the last projected one, less any peel."""
    states, classes = len(scope["states"]), scope["classes"]
    if weight_type == 1:
        allometry = tuple(cursor.numbers("a length-weight parameter", 2) for _ in range(states))
        return {"allometry": allometry, "weights": ()}
    stated = years = len(scope["years"]) + 1 if weight_type == 3 else 1
    if weight_type == 3 and scope["projected_weights"]:
        stated = scope.get("trial_years") or _stated_years(cursor, scope, years)
    table = cursor.matrix("weights at size", states * stated, classes, 0)
    return {"allometry": (), "weights": resized(table, states, years), "stated_years": stated}


@writes("AtSize")
def _weight_type(allometry: Matrix, weights: Matrix, states: list[str]) -> dict[str, Any]:
    return {"weight_type": 1 if allometry else 2 if len(weights) <= len(states) else 3}


@writes("weights")
def _write_weights(sheet: Sheet, scope: Scope, weight_type: int, states: list[str]) -> None:
    """Rows that GMACS has no place for are left out only if they say nothing new."""
    table = scope["allometry"] or scope["weights"]
    if weight_type == 3:
        as_read = resized(table, len(states), scope["weight_years"])
        if resized(as_read, len(states), len(scope["years"]) + 1) == table:
            table = as_read
    sheet.rows(table, states if weight_type < 3 else ())

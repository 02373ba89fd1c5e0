"""Limits on a whole case. Readers limit each dimension, and `text` limits each file."""

from collections.abc import Iterator

from gmacspy.errors import InputError
from gmacspy.spec.case import Case
from gmacspy.spec.data import Data, Observation

MOST_CELLS = 20_000_000
LONGEST_GAP = 15  # years


def oversize(case: Case) -> Iterator[InputError]:
    """Refuse a case whose arrays would fill the memory, before any of them is made."""
    dimensions = case.data.dimensions
    years, fleets = len(dimensions.years), len(dimensions.fleets)
    states = dimensions.sexes * dimensions.maturities * dimensions.shells * dimensions.classes
    cells = years * states * max(dimensions.seasons * fleets, states)
    if cells > MOST_CELLS:
        yield InputError(
            f"the data describe too large a model: {years} years, "
            f"{dimensions.seasons} seasons, {fleets} fleets and {states} kinds of crab by sex, "
            f"state and size make {cells:,} cells, and the limit is {MOST_CELLS:,}"
        )


def stray_years(case: Case) -> Iterator[InputError]:
    """Data may run on past the model's years, but a year far from all others is a slip."""
    dimensions = case.data.dimensions
    first, last = dimensions.first_year, dimensions.last_year
    rows = [row for _, row in observations(case.data)]
    years = sorted({row.year for row in rows})
    for year in years:
        last = year if 0 < year - last <= LONGEST_GAP else last
    for year in reversed(years):
        first = year if 0 < first - year <= LONGEST_GAP else first
    for row in rows:
        if not first <= row.year <= last:
            modelled = f"{dimensions.first_year} to {dimensions.last_year}"
            error = InputError(f"the year {row.year} is far outside {modelled}", row.where)
            error.cause = "Likely cause: a mistyped year."
            yield error


def observations(data: Data) -> Iterator[tuple[str, Observation]]:
    """Each row, with the name of its series."""
    for number, catches in enumerate(data.catches, 1):
        yield from ((f"catch {number}", row) for row in catches)
    yield from ((f"index {row.series}", row) for row in data.indices)
    for number, compositions in enumerate(data.compositions, 1):
        yield from ((f"composition {number}", row) for row in compositions)

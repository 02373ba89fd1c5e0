"""Natural mortality by sex, constant or times the exponential of a deviation in time blocks."""

from dataclasses import replace
from itertools import pairwise

from gmacspy.errors import unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.periods.listing import Listing
from gmacspy.spec.control import NaturalMortality
from gmacspy.spec.data import Dimensions
from gmacspy.spec.parameters import Block, Parameter, Variation, Varying

_CONSTANT, _BLOCKS = 0, 6


def read_mortality(
    cursor: Cursor, dimensions: Dimensions, listing: Listing, rates: list[Parameter]
) -> tuple[tuple[NaturalMortality, ...], float]:
    """Each sex's M, from its line among the leading parameters, and the deviations' SD."""
    where, kind = cursor.ahead, cursor.integer("the type of natural mortality", 0, 6)
    if kind not in (_CONSTANT, _BLOCKS):
        raise unsupported(f"natural mortality of type {kind} in this layout", where)
    relative = dimensions.sexes == 2 and cursor.flag("the flag for relative female M")
    phase = cursor.integer("the phase of M's deviations", -9999, 9999)
    sd = cursor.number("the SD of M's deviations", 0)
    counts = cursor.integers("the number of M's nodes", dimensions.sexes, 0, 1000)
    nodes = [cursor.integers("the years of M's nodes", count, 0, 9999) for count in counts]
    if cursor.integer("the number of size breaks in M", 0):
        raise unsupported("a size break in M in this layout", cursor.last)
    listed = cursor.integer("the flag for initial values of M's deviations") == 1

    def deviation() -> tuple[Parameter, int]:
        """And the number of the one whose value it takes, if any."""
        if not listed:
            default = Parameter(where=where, initial=0.0, lower=-3.0, upper=3.0, phase=phase)
            return listing.place("m_dev_est", default), 0
        with cursor.row("a deviation of M"):
            parameter, copies = listing.bounded("m_dev_est"), -min(cursor.integer("the mirror"), 0)
        return replace(parameter, phase=-1) if copies else parameter, copies

    states = []
    for sex, (rate, years) in enumerate(zip(rates, nodes, strict=True)):
        state = NaturalMortality(
            where=where,
            relative_to=sex * relative,
            mirror=0,
            mirror_variation=0,
            rate=Varying(base=rate),
        )
        rows = [deviation() for _ in years] if kind == _BLOCKS else []
        used, copied = [p for p, _ in rows[:-1]], [number for _, number in rows[:-1]]
        if any(copied):
            if not sex or years != nodes[0] or copied != list(range(1, len(years))):
                option = "mirroring deviations of M other than all the males' by the females"
                raise unsupported(option, used[0].where)
            state, used = replace(state, mirror_variation=1), []
        elif used:
            group = listing.group(
                [Block(first_year=a, last_year=b - 1) for a, b in pairwise(years)]
            )
            variation = Variation(block_group=group, blocks_multiply=True)
            state = replace(state, rate=Varying(base=rate, variation=variation, blocks=tuple(used)))
        listing.unused += [parameter for parameter, _ in rows[len(used) :]]
        states.append(state)
    return tuple(states), sd if kind == _BLOCKS else 0.0

"""Natural mortality by sex, constant or times the exponential of a deviation in time blocks."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from gmacspy.errors import Location, unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.gmacs_2_01.listing import PrintedListing
from gmacspy.spec.control import NaturalMortality
from gmacspy.spec.data import Dimensions
from gmacspy.spec.parameters import Block, Parameter, Variation, Varying
from gmacspy.spec.versions import ControlLayout

_CONSTANT, _BLOCKS = 0, 6


class Deviations(NamedTuple):
    """Each line comes with the number of the one whose value it takes, if any."""

    where: Location
    relative: bool  # female M is a multiple of male M
    sd: float
    nodes: list[tuple[int, ...]]  # by sex
    lines: list[list[tuple[Parameter, int]]]  # by sex and maturity state
    break_classes: tuple[int, ...]
    breaks: tuple[Parameter, ...]  # each multiplies M from its class on


def read_deviations(cursor: Cursor, dimensions: Dimensions, listing: PrintedListing) -> Deviations:
    where, kind = cursor.ahead, cursor.integer("the type of natural mortality", 0, 6)
    if kind not in (_CONSTANT, _BLOCKS):
        raise unsupported(f"natural mortality of type {kind} in this layout", where)
    relative = dimensions.sexes == 2 and cursor.flag("the flag for relative female M")
    phase = cursor.integer("the phase of M's deviations", -9999, 9999)
    sd = cursor.number("the SD of M's deviations", 0)
    counts = cursor.integers("the number of M's nodes", dimensions.sexes, 0, 1000)
    nodes = [cursor.integers("the years of M's nodes", count, 0, 9999) for count in counts]
    count = cursor.count("the number of size breaks in M")
    classes = cursor.integers("the classes of M's size breaks", count, 1, dimensions.classes)
    if count and dimensions.sexes == 2 and not relative:
        raise unsupported("a size break in M with a separate female M in this layout", cursor.last)
    phase = phase if kind == _BLOCKS else -1
    listed = cursor.integer("the flag for initial values of M's deviations") == 1

    def deviation() -> tuple[Parameter, int]:
        if not listed:
            default = Parameter(where=where, initial=0.0, lower=-3.0, upper=3.0, phase=phase)
            return listing.place("m_dev_est", default), 0
        with cursor.row("a deviation of M"):
            parameter, copies = listing.bounded("m_dev_est"), -min(cursor.integer("the mirror"), 0)
        return replace(parameter, phase=-1) if copies else parameter, copies

    states = [
        years if kind == _BLOCKS else () for years in nodes for _ in range(dimensions.maturities)
    ]
    lines = [[deviation() for _ in years] for years in states]
    breaks = tuple(deviation()[0] for _ in classes)
    return Deviations(
        where, relative, sd * bool(any(lines) or breaks), nodes, lines, classes, breaks
    )


def read_mortality(
    cursor: Cursor,
    dimensions: Dimensions,
    listing: PrintedListing,
    rates: list[Parameter],
    given: Deviations,
    layout: ControlLayout,
) -> tuple[NaturalMortality, ...]:
    """`rates` are the leading parameters for M. The multipliers for immature crab are read here."""
    by_maturity, multipliers = False, []
    if layout.maturity_options:
        by_maturity = cursor.flag("the flag for M by maturity") and dimensions.maturities == 2
        multipliers = [listing.line("m_mat_mult", "M's multiplier by maturity") for _ in rates]
    listing.unused += [] if by_maturity else multipliers
    states: list[NaturalMortality] = []
    for number, lines in enumerate(given.lines):
        sex, immature = divmod(number, dimensions.maturities)
        state = NaturalMortality(
            where=given.where,
            relative_to=number if immature else sex * given.relative,
            mirror=0,
            mirror_variation=0,
            rate=Varying(base=multipliers[sex] if immature else rates[sex]),
            break_classes=() if number else given.break_classes,
            breaks=() if number else given.breaks,
        )
        if immature and not by_maturity:
            if lines:
                option = "deviations of M by maturity without its multiplier"
                raise unsupported(option, given.where)
            state = replace(state, relative_to=0, mirror=number, rate=None)
        states.append(_varied(state, number, given, listing, sex))
    return tuple(states)


def _varied(
    state: NaturalMortality, number: int, given: Deviations, listing: PrintedListing, sex: int
) -> NaturalMortality:
    """The last node only ends a block, so its deviation is not used."""
    lines, years = given.lines[number], given.nodes[sex]
    used, copied = [line for line, _ in lines[:-1]], [source for _, source in lines[:-1]]
    if any(copied):
        if not number or years != given.nodes[0] or copied != list(range(1, len(years))):
            option = "mirroring deviations of M other than all those of the first state"
            raise unsupported(option, used[0].where)
        state, used = replace(state, mirror_variation=1), []
    elif used and state.rate:
        group = listing.group([Block(first_year=a, last_year=b - 1) for a, b in pairwise(years)])
        variation = Variation(block_group=group, blocks_multiply=True)
        state = replace(state, rate=replace(state.rate, variation=variation, blocks=tuple(used)))
    listing.unused += [line for line, _ in lines[len(used) :]]
    return state

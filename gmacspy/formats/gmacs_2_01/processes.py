"""Weight, maturity, growth and natural mortality.

Before 2.01.M.05, a sex has one weight at size. Growth and molting have one form for both sexes, and
a full set of parameters for each period. M is constant, or times exp(deviation) in time blocks.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from gmacspy.errors import Location, unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.gmacs_2_01.listing import PrintedListing
from gmacspy.formats.layout import Scope
from gmacspy.formats.sections.processes import (
    GIVEN,
    check_molting,
    growth_parameters,
    probability_parameters,
    read_form,
    read_matrices,
)
from gmacspy.spec.control import (
    Biology,
    Growth,
    IncrementType,
    NaturalMortality,
    Probability,
    ProbabilityType,
)
from gmacspy.spec.data import Dimensions
from gmacspy.spec.located import Matrix
from gmacspy.spec.parameters import Block, Parameter, Variation, Varying
from gmacspy.spec.versions import ControlLayout

_ALLOMETRY, _BY_YEAR = 1, 3
_CONSTANT, _BLOCKS = 0, 6


def read_biology(cursor: Cursor, dimensions: Dimensions, layout: ControlLayout) -> Biology:
    """Without the classes of recruits, which stand with growth."""
    sexes, classes = dimensions.sexes, dimensions.classes
    kind = cursor.integer("the weight-at-size input type", 1, 3)
    _check_states(cursor, dimensions, layout)
    is_given = kind != _ALLOMETRY
    return Biology(
        allometry=() if is_given else _read_allometry(cursor, dimensions, layout),
        weights=_read_weights(cursor, dimensions, layout, kind) if is_given else (),
        mature=cursor.matrix("the proportion mature", sexes, classes, 0),
        legal=cursor.matrix("the proportion legal", sexes, classes, 0),
        recruit_classes=(),
        functional_maturity=layout.functional_maturity_flag
        and cursor.flag("the functional maturity flag"),
    )


def _check_states(cursor: Cursor, dimensions: Dimensions, layout: ControlLayout) -> None:
    if dimensions.maturities == 1:
        if layout.snow_crab_only:
            reason = "it has no likelihood for recruitment"
            raise unsupported("one maturity state in a build for snow crab", cursor.last, reason)
    elif dimensions.shells == 2 or not (layout.snow_crab_only or layout.terminal_molt_flag):
        option = "two maturity states"
        if dimensions.shells == 2:
            option += " with two shell conditions"
        raise unsupported(f"{option} in this layout", cursor.last, "GMACS's molt was unfinished")


def _read_allometry(cursor: Cursor, dimensions: Dimensions, layout: ControlLayout) -> Matrix:
    """By sex and maturity state: a and b of weight = a * size ** b."""
    name, sexes, states = "a length-weight parameter", dimensions.sexes, dimensions.maturities
    if layout.weights_by_maturity:
        return tuple(cursor.numbers(name, 2) for _ in range(sexes * states))
    by_sex = zip(cursor.numbers(name, sexes), cursor.numbers(name, sexes), strict=True)
    return tuple(pair for pair in by_sex for _ in range(states))


def _read_weights(
    cursor: Cursor, dimensions: Dimensions, layout: ControlLayout, kind: int
) -> Matrix:
    """By sex, maturity state and, if they vary, year."""
    years = len(dimensions.years) + 1 if kind == _BY_YEAR else 1
    where, states = cursor.ahead, dimensions.maturities
    listed, copies = (states, 1) if layout.weights_by_maturity else (1, states)
    tables = [
        cursor.matrix("weights at size", years, dimensions.classes, 0)
        for _ in range(dimensions.sexes * listed)
    ]
    if kind == _BY_YEAR and not layout.functional_maturity_flag and tables[0] != tables[-1]:
        option = "weights by year that differ between the sexes before GMACS 2.01.M.03"
        raise unsupported(option, where, "GMACS gives the females the males'")
    return tuple(row for table in tables for row in table * copies)


def _read_changes(cursor: Cursor, dimensions: Dimensions, name: str) -> list[list[Block]]:
    """By sex: the periods after the first."""
    first, last = dimensions.first_year, dimensions.last_year
    counts = cursor.integers(f"the number of {name} periods", dimensions.sexes, 1, last - first + 2)
    by_sex = []
    for count in counts:
        years = cursor.integers(
            f"the years in which {name} changes", count - 1, first + 1, last + 1
        )
        ends = (*(year - 1 for year in years[1:]), last + 1)
        by_sex.append([Block(first_year=a, last_year=b) for a, b in zip(years, ends, strict=False)])
    return by_sex


def read_growth(
    cursor: Cursor,
    dimensions: Dimensions,
    listing: PrintedListing,
    layout: ControlLayout,
    maturing: bool,
) -> tuple[tuple[Growth, ...], tuple[int, ...]]:
    """Each sex's growth, and its largest class of recruits."""
    form = read_form(cursor, Scope(), "GrowthTypes")
    molt = Probability(
        where=cursor.ahead, type=cursor.code("the molt type", ProbabilityType), block_group=0
    )
    check_molting(form, molt)
    recruit_classes = cursor.integers(
        "the largest class of recruits by sex", dimensions.sexes, 1, dimensions.classes
    )
    growth_blocks = _read_changes(cursor, dimensions, "growth")
    is_linear = form.increment == IncrementType.LINEAR and form.type not in GIVEN
    if is_linear and any(growth_blocks) and not layout.linear_growth_periods:
        option = "linear growth in several periods before GMACS 2.01.M.08"
        raise unsupported(option, cursor.last, "GMACS gives the later ones no increments")
    molt_blocks = _read_changes(cursor, dimensions, "molting")
    relative = cursor.flag("the flag for a relative growth scale")
    is_maturing_given = maturing and cursor.integer("the type of maturing") == ProbabilityType.GIVEN
    maturing_periods = cursor.integers("maturing's periods", dimensions.sexes * maturing, 1, 1000)
    cursor.numbers("a year in which maturing changes", sum(n - 1 for n in maturing_periods))

    def sets(name: str, count: int, blocks: list[Block]) -> list[list[Parameter]]:
        lines = range(count)
        return [[listing.line("Grwth", name) for _ in lines] for _ in range(len(blocks) + 1)]

    growth, molting = [], []
    for blocks in growth_blocks:
        periods = sets("a parameter of growth", growth_parameters(form, dimensions), blocks)
        if relative and form.increment == IncrementType.BY_CLASS:
            for later in periods[1:]:
                later[-1] = replace(later[-1], relative=True)
        group = listing.group(blocks)
        growth.append(replace(form, block_group=group, parameters=listing.table(periods, group)))
    for blocks in molt_blocks:
        periods = sets("a parameter of molting", probability_parameters(molt, dimensions), blocks)
        group = listing.group(blocks)
        molting.append(replace(molt, block_group=group, parameters=listing.table(periods, group)))
    sizes = dimensions.classes_by_sex
    for sex, blocks in enumerate(growth_blocks if form.type in GIVEN else ()):
        growth[sex] = replace(growth[sex], given=read_matrices(cursor, sizes[sex], len(blocks) + 1))
    for sex, blocks in enumerate(molt_blocks if molt.type == ProbabilityType.GIVEN else ()):
        given = cursor.matrix("a given molt probability", len(blocks) + 1, sizes[sex])
        molting[sex] = replace(molting[sex], given=given)
    for sex, count in enumerate(maturing_periods if is_maturing_given else ()):
        cursor.matrix("a given probability of maturing", count, sizes[sex])
    pairs = zip(growth, molting, strict=True)
    if dimensions.maturities == 1:
        return tuple(replace(each, molting=own) for each, own in pairs), recruit_classes
    # Every immature crab molts, and the molt probability is that of the terminal molt.
    always = replace(molt, type=ProbabilityType.CONSTANT)
    return tuple(replace(g, molting=always, maturing=own) for g, own in pairs), recruit_classes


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
        where, relative, sd if any(lines) or breaks else 0.0, nodes, lines, classes, breaks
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

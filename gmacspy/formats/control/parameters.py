"""Parameter lines, in their three widths, and the columns that make a parameter vary by year."""

from collections.abc import Mapping
from dataclasses import replace

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.parameters import Calendar, Link, Parameter, Prior, Variation, Varying

Walks = Mapping[int, Link]
"""What each code for a random walk means. Codes above 10 accumulate."""
WALKS: Walks = {code + tens: Link(code) for code in (1, 2, 3) for tens in (0, 10)}
GROWTH_WALKS: Walks = dict.fromkeys((1, 2, 3), Link.EXPONENTIAL)
CURVE_WALKS: Walks = {1: Link.EXPONENTIAL, 2: Link.ADDITIVE}


def read_fields(cursor: Cursor) -> Parameter:
    return Parameter(
        where=cursor.ahead,
        initial=cursor.number("the initial value"),
        lower=(lower := cursor.number("the lower bound")),
        upper=cursor.number("the upper bound", lower),
        prior=cursor.code("the prior type", Prior),
        prior_1=cursor.number("the prior's first value"),
        prior_2=cursor.number("the prior's second value"),
        phase=cursor.integer("the phase", -9999, 9999),
    )


def read_parameter(cursor: Cursor, name: str) -> Parameter:
    """Seven columns: the value, its bounds, its prior and its phase."""
    with cursor.row(name):
        return read_fields(cursor)


def read_phase_first(cursor: Cursor) -> Parameter:
    """The older order of the seven columns: the value, its bounds, its phase and its prior."""
    return Parameter(
        where=cursor.ahead,
        initial=cursor.number("the initial value"),
        lower=(lower := cursor.number("the lower bound")),
        upper=cursor.number("the upper bound", lower),
        phase=cursor.integer("the phase", -9999, 9999),
        prior=cursor.code("the prior type", Prior),
        prior_1=cursor.number("the prior's first value"),
        prior_2=cursor.number("the prior's second value"),
    )


def _read_extra(cursor: Cursor, name: str) -> Parameter:
    with cursor.row(f"a block or link parameter of {name}"):
        return replace(read_fields(cursor), relative=cursor.flag("the relative flag"))


def read_variation(
    cursor: Cursor, calendar: Calendar, walks: Walks = WALKS, *, of_index: bool = False
) -> Variation:
    """The columns for blocks, an environmental link and a random walk."""
    groups = len(calendar.block_groups)
    block_group = cursor.integer("the block group", 0, groups)
    multiply = not of_index and cursor.flag("the block function")
    link = cursor.code("the environmental link", Link)
    treatment = cursor.integer("the environmental treatment")
    if link and not 1 <= treatment <= len(calendar.treatments):
        raise cursor.wrong("the environmental treatment", "one that is defined above")
    code = cursor.integer("the random walk type")
    if code and code not in walks:
        raise cursor.wrong(
            "the random walk type", f"0 or one of {', '.join(map(str, sorted(walks)))}"
        )
    years = "the block group of the link's or the walk's years"
    link_group = cursor.integer(years)
    if (link or code) and not 1 <= link_group <= groups:
        raise cursor.wrong(years, "one that is defined above")
    sd = "the random walk's standard deviation"
    walk_sd = cursor.positive(sd) if code else of_index * abs(cursor.number(sd))
    return Variation(
        where=cursor.last,
        block_group=block_group,
        blocks_multiply=multiply,
        link=link,
        treatment=treatment,
        link_group=link_group,
        walk=walks.get(code, Link.NONE),
        walk_accumulates=code > 10,
        walk_sd=walk_sd,
    )


def read_table(
    cursor: Cursor, calendar: Calendar, name: str, count: int, walks: Walks
) -> tuple[Varying, ...]:
    """`count` lines of 14 columns, then for each the 8-column lines of its blocks or its link."""
    heads = []
    for _ in range(count):
        with cursor.row(f"a parameter of {name}") as where:
            base, variation = read_fields(cursor), read_variation(cursor, calendar, walks)
        if sum(map(bool, (variation.block_group, variation.link, variation.walk))) > 1:
            raise InputError("this parameter can have only one of blocks, a link and a walk", where)
        heads.append((base, variation))
    return tuple(
        Varying(
            base=base,
            variation=variation,
            blocks=tuple(_read_extra(cursor, name) for _ in range(calendar.block_count(variation))),
            coefficients=tuple(
                _read_extra(cursor, name) for _ in range(calendar.coefficient_count(variation))
            ),
        )
        for base, variation in heads
    )


def read_extras(
    cursor: Cursor, calendar: Calendar, name: str, base: Parameter, variation: Variation
) -> Varying:
    """The 7-column lines of blocks and link terms, for a variation that was stated earlier."""
    blocks, terms = calendar.block_count(variation), calendar.coefficient_count(variation)
    return Varying(
        base=base,
        variation=variation,
        blocks=tuple(read_parameter(cursor, f"a block of {name}") for _ in range(blocks)),
        coefficients=tuple(read_parameter(cursor, f"a link term of {name}") for _ in range(terms)),
    )

"""Parameter lines, in their three widths, and the columns that make a parameter vary by year."""

from dataclasses import replace

from gmacspy.errors import InputError, unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.parameters import Calendar, Link, Parameter, Prior, Variation, Varying


def _read_fields(cursor: Cursor) -> Parameter:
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
        return _read_fields(cursor)


def _read_extra(cursor: Cursor, name: str) -> Parameter:
    with cursor.row(f"a block or link parameter of {name}"):
        return replace(_read_fields(cursor), relative=cursor.flag("the relative flag"))


def read_variation(cursor: Cursor, calendar: Calendar, *, block_form: bool = True) -> Variation:
    """The columns for blocks, an environmental link and a random walk."""
    groups = len(calendar.block_groups)
    block_group = cursor.integer("the block group", 0, groups)
    multiply = block_form and cursor.flag("the block function")
    link = cursor.code("the environmental link", Link)
    treatment = cursor.integer("the environmental treatment")
    if link and not 1 <= treatment <= len(calendar.treatments):
        raise cursor.wrong("the environmental treatment", "one that is defined above")
    if cursor.integer("the random walk type", 0, 13):
        raise unsupported("a random walk", cursor.last)
    link_group = cursor.integer("the block group of the link's years")
    if link and not 1 <= link_group <= groups:
        raise cursor.wrong("the block group of the link's years", "one that is defined above")
    cursor.number("the random walk's standard deviation")
    return Variation(
        where=cursor.last,
        block_group=block_group,
        blocks_multiply=multiply,
        link=link,
        treatment=treatment,
        link_group=link_group,
    )


def read_table(cursor: Cursor, calendar: Calendar, name: str, count: int) -> tuple[Varying, ...]:
    """`count` lines of 14 columns, then for each the 8-column lines of its blocks or its link."""
    heads = []
    for _ in range(count):
        with cursor.row(f"a parameter of {name}") as where:
            base, variation = _read_fields(cursor), read_variation(cursor, calendar)
        if variation.block_group and variation.link:
            raise InputError("this parameter can have time blocks or a link, not both", where)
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

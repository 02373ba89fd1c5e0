"""Block groups and environmental treatments."""

from gmacspy.formats.cursor import Cursor
from gmacspy.spec.data import Data
from gmacspy.spec.parameters import Block, Calendar, Term
from gmacspy.spec.versions import ControlLayout

HIGHEST_DEGREE = 10


def read_calendar(cursor: Cursor, data: Data, layout: ControlLayout) -> Calendar:
    groups = cursor.count("the number of block groups")
    sizes = [cursor.count("the number of blocks in a group") for _ in range(groups)]
    block_groups = tuple(tuple(_read_block(cursor) for _ in range(size)) for size in sizes)
    if not layout.treatments:  # a link then names a covariate, and takes it as it stands
        year, numbers = data.dimensions.first_year, range(1, len(data.covariates) + 1)
        terms = ((Term(covariate=n, degree=1, first_year=year, last_year=year),) for n in numbers)
        return Calendar(block_groups=block_groups, treatments=tuple(terms))
    count = cursor.count("the number of environmental treatments")
    sizes = [cursor.count("the number of links in a treatment", 1) for _ in range(count)]
    treatments = tuple(tuple(_read_term(cursor, data) for _ in range(size)) for size in sizes)
    return Calendar(block_groups=block_groups, treatments=treatments)


def _read_block(cursor: Cursor) -> Block:
    first = cursor.integer("a block's first year", 1, 9999)
    last = cursor.integer("a block's last year", 0, 9999)
    if 0 < last < first:
        cursor.refuse(cursor.wrong("a block's last year", f"0, or {first} or later"))
    return Block(first_year=first, last_year=last)


def _read_term(cursor: Cursor, data: Data) -> Term:
    with cursor.row("an environmental link") as where:
        return Term(
            where=where,
            covariate=cursor.integer("the covariate", 1, len(data.covariates)),
            degree=cursor.integer("the power", 1, HIGHEST_DEGREE),
            first_year=(first := cursor.integer("the first year to standardise over", 1, 9999)),
            last_year=cursor.integer("the last year to standardise over", first, 9999),
        )

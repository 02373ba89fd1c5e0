"""Parameter lines, in their three widths, and the columns that make a parameter vary by year."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count
from typing import Any

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.layout import Scope, read, reads, write, write_rows, writes
from gmacspy.formats.sheet import Sheet
from gmacspy.spec.parameters import Calendar, Link, Parameter, Variation, Varying

Walks = Mapping[int, Link]
"""What each code for a random walk means. Codes above 10 accumulate."""
WALKS: Walks = {code + tens: Link(code) for code in (1, 2, 3) for tens in (0, 10)}
GROWTH_WALKS: Walks = dict.fromkeys((1, 2, 3), Link.EXPONENTIAL)
CURVE_WALKS: Walks = {1: Link.EXPONENTIAL, 2: Link.ADDITIVE}


def read_fields(cursor: Cursor, name: str = "") -> Parameter:
    """Seven columns: the value, its bounds, its prior and its phase. With a name, as a row."""
    return read("Parameter", cursor, Scope(), name)


def read_phase_first(cursor: Cursor, name: str = "") -> Parameter:
    """The older order of the seven columns: the value, its bounds, its phase and its prior."""
    return read("PhaseFirst", cursor, Scope(), name)


@reads("treatment")
def _read_treatment(cursor: Cursor, label: str, link: Link, calendar: Calendar) -> int:
    """With a link, a treatment's number; before 2.20.32, a covariate's."""
    treatment = cursor.integer(label)
    if link and not 1 <= treatment <= len(calendar.treatments):
        raise cursor.wrong(label, "one that is defined above")
    return treatment


@reads("walk")
def _read_walk(cursor: Cursor, label: str, walks: Walks) -> int:
    """0 for none, or 1 to 3 as for a link, plus 10 to accumulate. Growth's 1 to 3 are all
    exponential; a curve has 1 (exponential) and 2 (additive)."""
    if (code := cursor.integer(label)) and code not in walks:
        raise cursor.wrong(label, f"0 or one of {', '.join(map(str, sorted(walks)))}")
    return code


@reads("link_group")
def _read_link_group(cursor: Cursor, label: str, link: Link, walk: int, calendar: Calendar) -> int:
    """With a link or a walk, a block group's number."""
    group = cursor.integer(label)
    if (link or walk) and not 1 <= group <= len(calendar.block_groups):
        raise cursor.wrong(label, "one that is defined above")
    return group


@reads("walk_sd")
def _read_walk_sd(cursor: Cursor, label: str, walk: int, of_index: bool) -> float:
    """With a walk, a number above 0."""
    return cursor.positive(label) if walk else of_index * abs(cursor.number(label))


@reads("Variation")
def _from_walk_code(cursor: Cursor, walk: int, walks: Walks) -> dict[str, Any]:
    return {"where": cursor.last, "walk": walks.get(walk, Link.NONE), "walk_accumulates": walk > 10}


@writes("Variation")
def _as_walk_code(walk: Link, walk_accumulates: bool, walks: Walks) -> dict[str, Any]:
    code = next((code for code in sorted(walks) if walks[code] == walk), walk)
    return {"walk": code + 10 * walk_accumulates}


def numbered(lines: Iterable[Parameter], name: str) -> list[tuple[Parameter, str]]:
    return [(line, f"{name} {number}") for number, line in enumerate(lines, 1)]


def _extras(parameter: Varying, name: str) -> list[tuple[Parameter, str]]:
    blocks = numbered(parameter.blocks, f"{name}, block")
    return blocks + numbered(parameter.coefficients, f"{name}, link term")


def read_table(cursor: Cursor, scope: Scope, name: str, count: int) -> tuple[Varying, ...]:
    """`count` lines of 14 columns, then for each the 8-column lines of its blocks or its link."""
    heads, calendar = [], scope["calendar"]
    for _ in range(count):
        line = read("VaryingLine", cursor, scope, f"a parameter of {name}")
        base, variation = line["base"], line["variation"]
        if sum(map(bool, (variation.block_group, variation.link, variation.walk))) > 1:
            message = "this parameter can have only one of blocks, a link and a walk"
            raise InputError(message, base.where)
        heads.append((base, variation))

    def extras(lines: int) -> tuple[Parameter, ...]:
        label = f"a block or link parameter of {name}"
        return tuple(read("ExtraLine", cursor, scope, label) for _ in range(lines))

    return tuple(
        Varying(
            base=base,
            variation=variation,
            blocks=extras(calendar.block_count(variation)),
            coefficients=extras(calendar.coefficient_count(variation)),
        )
        for base, variation in heads
    )


def write_table(
    sheet: Sheet, scope: Scope, table: Sequence[Varying], names: Iterable[str] = ()
) -> None:
    labels = chain(names, (f"parameter {number}" for number in count(1)))
    named = list(zip(table, labels, strict=False))
    extras = [extra for parameter, name in named for extra in _extras(parameter, name)]
    for record, lines in (("VaryingLine", named), ("ExtraLine", extras)):
        if lines:
            write_rows(record, sheet, scope, *zip(*lines, strict=True))


def read_lines(
    cursor: Cursor, calendar: Calendar, name: str, base: Parameter, variation: Variation
) -> Varying:
    """The 7-column lines of blocks and link terms, for a variation that was stated earlier."""
    blocks, terms = calendar.block_count(variation), calendar.coefficient_count(variation)
    return Varying(
        base=base,
        variation=variation,
        blocks=tuple(read_fields(cursor, f"a block of {name}") for _ in range(blocks)),
        coefficients=tuple(read_fields(cursor, f"a link term of {name}") for _ in range(terms)),
    )


def write_lines(
    sheet: Sheet, parameter: Varying, name: str, between: Iterable[tuple[Parameter, str]] = ()
) -> None:
    for line, label in ((parameter.base, name), *between, *_extras(parameter, name)):
        write("Parameter", sheet, Scope(), line, label)

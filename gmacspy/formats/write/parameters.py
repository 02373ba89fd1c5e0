"""Write parameter lines, in their three widths."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count

from gmacspy.formats.control.parameters import WALKS, Walks
from gmacspy.formats.write.sheet import Sheet, Value
from gmacspy.spec.parameters import Parameter, Variation, Varying

FIELDS = "initial lower upper prior prior_1 prior_2 phase"
VARIATION = "blocks block_fn link treatment walk walk_blocks walk_sd"


def fields(parameter: Parameter) -> tuple[Value, ...]:
    prior = parameter.prior, parameter.prior_1, parameter.prior_2
    return parameter.initial, parameter.lower, parameter.upper, *prior, parameter.phase


def variation_columns(
    variation: Variation, walks: Walks = WALKS, *, block_form: bool = True
) -> tuple[Value, ...]:
    blocks = variation.block_group, *[variation.blocks_multiply] * block_form
    code = next((code for code in sorted(walks) if walks[code] == variation.walk), variation.walk)
    walk = code + 10 * variation.walk_accumulates, variation.link_group, variation.walk_sd
    return *blocks, variation.link, variation.treatment, *walk


def numbered(lines: Iterable[Parameter], name: str) -> list[tuple[Parameter, str]]:
    return [(line, f"{name} {number}") for number, line in enumerate(lines, 1)]


def _extras(parameter: Varying, name: str) -> Iterator[tuple[Parameter, str]]:
    yield from numbered(parameter.blocks, f"{name}, block")
    yield from numbered(parameter.coefficients, f"{name}, link term")


def write_table(
    sheet: Sheet, table: Sequence[Varying], walks: Walks, names: Iterable[str] = ()
) -> None:
    """Lines of 14 columns, then the 8-column lines of their blocks and links."""
    labels = chain(names, (f"parameter {number}" for number in count(1)))
    named = list(zip(table, labels, strict=False))
    if named:
        sheet.columns(f"{FIELDS} {VARIATION}")
    for parameter, name in named:
        sheet.row((*fields(parameter.base), *variation_columns(parameter.variation, walks)), name)
    if extras := [extra for parameter, name in named for extra in _extras(parameter, name)]:
        sheet.columns(f"{FIELDS} relative")
    for line, name in extras:
        sheet.row((*fields(line), line.relative), name)


def write_lines(
    sheet: Sheet, parameter: Varying, name: str, between: Iterable[tuple[Parameter, str]] = ()
) -> None:
    """The 7-column lines of a parameter whose variation was stated earlier."""
    sheet.row(fields(parameter.base), name)
    for line, label in chain(between, _extras(parameter, name)):
        sheet.row(fields(line), label)

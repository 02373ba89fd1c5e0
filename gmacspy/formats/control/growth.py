"""Growth, molting and maturation: their forms, then their parameters, then any given values."""

from dataclasses import replace

from gmacspy.errors import InputError, unsupported
from gmacspy.formats.control.parameters import GROWTH_WALKS, read_table
from gmacspy.formats.cursor import Cursor
from gmacspy.spec.control import (
    VON_BERTALANFFY,
    Growth,
    GrowthType,
    IncrementType,
    Probability,
    ProbabilityType,
)
from gmacspy.spec.data import Dimensions
from gmacspy.spec.located import Matrix
from gmacspy.spec.parameters import Calendar
from gmacspy.spec.versions import ControlLayout

GIVEN = (GrowthType.GIVEN_GROWTH_MATRIX, GrowthType.GIVEN_SIZE_MATRIX)


def read_growth(
    cursor: Cursor, dimensions: Dimensions, calendar: Calendar, layout: ControlLayout
) -> tuple[Growth, ...]:
    sexes = range(dimensions.sexes)
    growth = [_read_form(cursor, calendar) for _ in sexes]
    molting = [_read_probability(cursor, calendar, "molt") for _ in sexes]
    maturing = [
        _read_probability(cursor, calendar, "maturity") for _ in sexes if dimensions.maturities == 2
    ]
    for form, molt in zip(growth, molting, strict=True):
        check_molting(form, molt)
    for probability in maturing:
        if probability.type == ProbabilityType.CONSTANT:
            reason = "no crab would mature in GMACS"
            raise unsupported("maturity probability type 1", probability.where, reason)

    for sex, form in enumerate(growth):
        count = growth_parameters(form, dimensions)
        table = read_table(cursor, calendar, "growth", count, GROWTH_WALKS)
        growth[sex] = replace(form, parameters=table)
    named = (("molt", molting), ("maturity", maturing))
    for name, probabilities in named:
        for sex, each in enumerate(probabilities):
            count = probability_parameters(each, dimensions)
            table = read_table(cursor, calendar, f"the {name} probability", count, GROWTH_WALKS)
            probabilities[sex] = replace(each, parameters=table)

    def periods(block_group: int) -> int:
        years = range(dimensions.first_year, dimensions.last_year + 2)
        open_end = dimensions.last_year + layout.open_blocks_continue
        return len({calendar.block_of(block_group, year, open_end) for year in years})

    for sex, form in enumerate(growth):
        if form.type in GIVEN:
            size, count = dimensions.classes_by_sex[sex], periods(form.block_group)
            growth[sex] = replace(form, given=read_matrices(cursor, size, count))
    for name, probabilities in named:
        for sex, probability in enumerate(probabilities):
            if probability.type == ProbabilityType.GIVEN:
                shape = periods(probability.block_group), dimensions.classes_by_sex[sex]
                given = cursor.matrix(f"a given {name} probability", *shape)
                probabilities[sex] = replace(probability, given=given)
    return tuple(
        replace(growth[sex], molting=molting[sex], maturing=maturing[sex] if maturing else None)
        for sex in sexes
    )


def check_molting(form: Growth, molting: Probability) -> None:
    if form.type == GrowthType.GIVEN_SIZE_MATRIX and molting.type != ProbabilityType.CONSTANT:
        raise InputError("a given size transition matrix needs molt type 1", molting.where)


def growth_parameters(form: Growth, dimensions: Dimensions) -> int:
    counts = {
        IncrementType.NONE: VON_BERTALANFFY.get(form.type, 0),
        IncrementType.BY_CLASS: dimensions.classes + 1,
        IncrementType.TWO_POINT_POWER_LAW: 5,
    }
    return counts.get(form.increment, 3)


def probability_parameters(form: Probability, dimensions: Dimensions) -> int:
    counts = {ProbabilityType.LOGISTIC: 2, ProbabilityType.BY_CLASS: dimensions.classes}
    return counts.get(form.type, 0)


def read_matrices(cursor: Cursor, size: int, count: int) -> tuple[Matrix, ...]:
    """The file has a column for each class before the molt."""
    matrices = [cursor.matrix("a given growth matrix", size, size) for _ in range(count)]
    return tuple(tuple(zip(*matrix, strict=True)) for matrix in matrices)


def read_types(cursor: Cursor) -> Growth:
    where, kind = cursor.ahead, cursor.code("the growth matrix type", GrowthType)
    unused = kind in VON_BERTALANFFY
    code = cursor.integer(
        "the increment type", -9 if kind in GIVEN or unused else 1, 5 + 2 * unused
    )
    code = 0 if unused else max(code, 0)
    return Growth(
        where=where,
        type=kind,
        increment=IncrementType.BY_CLASS if code == 3 else IncrementType(code),
        block_group=0,
        molting=Probability(type=ProbabilityType.CONSTANT, block_group=0),
        maturing=None,
    )


def _read_form(cursor: Cursor, calendar: Calendar) -> Growth:
    with cursor.row("the form of growth"):
        form, groups = read_types(cursor), len(calendar.block_groups)
        return replace(form, block_group=cursor.integer("the block group", 0, groups))


def _read_probability(cursor: Cursor, calendar: Calendar, name: str) -> Probability:
    with cursor.row(f"the form of the {name} probability") as where:
        kind = cursor.code("the type", ProbabilityType)
        group = cursor.integer("the block group", 0, len(calendar.block_groups))
    return Probability(where=where, type=kind, block_group=group)

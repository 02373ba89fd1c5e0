"""Growth, molting and maturation: their forms, then their parameters, then any given values."""

from dataclasses import replace

from gmacspy.errors import InputError, unsupported
from gmacspy.formats.control.parameters import read_table
from gmacspy.formats.cursor import Cursor, describe
from gmacspy.spec.control import Growth, GrowthType, IncrementType, Probability, ProbabilityType
from gmacspy.spec.data import Dimensions
from gmacspy.spec.parameters import Calendar

_GIVEN = (GrowthType.GIVEN_GROWTH_MATRIX, GrowthType.GIVEN_SIZE_MATRIX)
_MOLTING = (ProbabilityType.GIVEN, ProbabilityType.CONSTANT, ProbabilityType.LOGISTIC)


def read_growth(cursor: Cursor, dimensions: Dimensions, calendar: Calendar) -> tuple[Growth, ...]:
    sexes = range(dimensions.sexes)
    growth = [_read_form(cursor, calendar) for _ in sexes]
    molting = [_read_probability(cursor, calendar, "molt", _MOLTING) for _ in sexes]
    maturing = [
        _read_probability(cursor, calendar, "maturity", (ProbabilityType.GIVEN,))
        for _ in sexes
        if dimensions.maturities == 2
    ]
    for form, molt in zip(growth, molting, strict=True):
        if form.type == GrowthType.GIVEN_SIZE_MATRIX and molt.type != ProbabilityType.CONSTANT:
            raise InputError("a given size transition matrix needs molt type 1", molt.where)

    counts = {
        IncrementType.NONE: 0,
        IncrementType.BY_CLASS: dimensions.classes + 1,
        IncrementType.TWO_POINT_POWER_LAW: 5,
    }
    for sex, form in enumerate(growth):
        table = read_table(cursor, calendar, "growth", counts.get(form.increment, 3))
        growth[sex] = replace(form, parameters=table)
    for sex, molt in enumerate(molting):
        if molt.type == ProbabilityType.LOGISTIC:
            molting[sex] = replace(molt, parameters=read_table(cursor, calendar, "molting", 2))

    def periods(block_group: int) -> int:
        years = range(dimensions.first_year, dimensions.last_year + 2)
        return len({calendar.block_of(block_group, year, dimensions.last_year) for year in years})

    for sex, form in enumerate(growth):
        if form.type in _GIVEN:
            size = dimensions.classes_by_sex[sex]
            matrices = [
                cursor.matrix("a given growth matrix", size, size)
                for _ in range(periods(form.block_group))
            ]
            # The file has a column for each class before the molt.
            growth[sex] = replace(form, given=tuple(tuple(zip(*m, strict=True)) for m in matrices))
    for name, probabilities in (("molt", molting), ("maturity", maturing)):
        for sex, probability in enumerate(probabilities):
            if probability.type == ProbabilityType.GIVEN:
                shape = periods(probability.block_group), dimensions.classes_by_sex[sex]
                given = cursor.matrix(f"a given {name} probability", *shape)
                probabilities[sex] = replace(probability, given=given)
    return tuple(
        replace(growth[sex], molting=molting[sex], maturing=maturing[sex] if maturing else None)
        for sex in sexes
    )


def _read_form(cursor: Cursor, calendar: Calendar) -> Growth:
    with cursor.row("the form of growth") as where:
        kind = cursor.code("the growth matrix type", GrowthType)
        if kind.name.startswith("VARYING"):
            option = f"growth matrix type {kind.value} (von Bertalanffy, {describe(kind)})"
            raise unsupported(option, where)
        code = cursor.integer("the increment type", -9 if kind in _GIVEN else 1, 5)
        return Growth(
            where=where,
            type=kind,
            increment=IncrementType.BY_CLASS if code == 3 else IncrementType(max(code, 0)),
            block_group=cursor.integer("the block group", 0, len(calendar.block_groups)),
            molting=Probability(type=ProbabilityType.CONSTANT, block_group=0),
            maturing=None,
        )


def _read_probability(
    cursor: Cursor, calendar: Calendar, name: str, supported: tuple[ProbabilityType, ...]
) -> Probability:
    with cursor.row(f"the form of the {name} probability") as where:
        kind = cursor.code("the type", ProbabilityType)
        if kind not in supported:
            raise unsupported(f"{name} probability type {kind.value} ({describe(kind)})", where)
        group = cursor.integer("the block group", 0, len(calendar.block_groups))
    return Probability(where=where, type=kind, block_group=group)

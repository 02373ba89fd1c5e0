"""The control file's sections on growth, molting, maturation and natural mortality."""

from dataclasses import replace
from typing import Any

from gmacspy.errors import InputError, unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.layout import Scope, headings, read, reads, write_rows, writes
from gmacspy.formats.sections.parameters import (
    GROWTH_WALKS,
    numbered,
    read_fields,
    read_lines,
    read_table,
    write_lines,
    write_table,
)
from gmacspy.formats.sheet import Sheet, legend
from gmacspy.spec.control import (
    VON_BERTALANFFY,
    Growth,
    GrowthType,
    IncrementType,
    NaturalMortality,
    Probability,
    ProbabilityType,
)
from gmacspy.spec.data import Dimensions
from gmacspy.spec.located import Matrix
from gmacspy.spec.parameters import Calendar, Variation

GIVEN = (GrowthType.GIVEN_GROWTH_MATRIX, GrowthType.GIVEN_SIZE_MATRIX)


@reads("increment_type")
def _read_increment_type(cursor: Cursor, label: str, type: GrowthType) -> IncrementType:
    """1 linear, 2 or 3 by class, 4 power law, 5 two-point power law; 0 for a given matrix."""
    unused = type in VON_BERTALANFFY
    code = cursor.integer(label, -9 if type in GIVEN or unused else 1, 5 + 2 * unused)
    code = 0 if unused else max(code, 0)
    return IncrementType.BY_CLASS if code == 3 else IncrementType(code)


def read_form(cursor: Cursor, scope: Scope, record: str) -> Growth:
    """The types of one sex's growth, as yet without parameters or molting."""
    always = Probability(type=ProbabilityType.CONSTANT, block_group=0)
    return read(record, cursor, scope, block_group=0, molting=always, maturing=None)


@reads("growth")
def _read_growth(
    cursor: Cursor, scope: Scope, dimensions: Dimensions, calendar: Calendar
) -> tuple[Growth, ...]:
    """For each sex: a GrowthForm; a Probability of molting; and with two maturity states, one of
    maturing. Then, in the same order, their tables of parameters, and then any given values: a
    matrix for each period of growth, with a column for each class before the molt, and a row for
    each period of a probability."""

    def forms(name: str) -> list[Probability]:
        label = f"the form of the {name} probability"
        return [read("Probability", cursor, scope, label) for _ in sexes]

    sexes, scope = range(dimensions.sexes), scope.including(walks=GROWTH_WALKS)
    growth = [read_form(cursor, scope, "GrowthForm") for _ in sexes]
    molting = forms("molt")
    maturing = forms("maturity") if dimensions.maturities == 2 else []
    for form, molt in zip(growth, molting, strict=True):
        check_molting(form, molt)
    for probability in maturing:
        if probability.type == ProbabilityType.CONSTANT:
            reason = "no crab would mature in GMACS"
            raise unsupported("maturity probability type 1", probability.where, reason)

    for sex, form in enumerate(growth):
        count = growth_parameters(form, dimensions)
        table = read_table(cursor, scope, "growth", count)
        growth[sex] = replace(form, parameters=table)
    named = (("molt", molting), ("maturity", maturing))
    for name, probabilities in named:
        for sex, each in enumerate(probabilities):
            count = probability_parameters(each, dimensions)
            table = read_table(cursor, scope, f"the {name} probability", count)
            probabilities[sex] = replace(each, parameters=table)

    def periods(block_group: int) -> int:
        years = range(dimensions.first_year, dimensions.last_year + 2)
        open_end = dimensions.last_year + scope["open_blocks_continue"]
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


@writes("growth")
def _write_growth(sheet: Sheet, scope: Scope, value: tuple[Growth, ...]) -> None:
    growth = dict(zip(("males", "females"), value, strict=False))
    sheet.note(f"matrix: {legend(GrowthType)}")
    sheet.note(f"increment: {legend(IncrementType)}")
    write_rows("GrowthForm", sheet, scope, growth.values(), growth)
    probabilities = {f"molting of {sex}": form.molting for sex, form in growth.items()}
    probabilities |= {f"maturing of {sex}": f.maturing for sex, f in growth.items() if f.maturing}
    sheet.note(f"type: {legend(ProbabilityType)}")
    write_rows("Probability", sheet, scope, probabilities.values(), probabilities)
    forms = {f"growth of {sex}": form for sex, form in growth.items()} | probabilities
    for name, each in forms.items():
        if each.parameters:
            sheet.note(f"Parameters for the {name}")
            write_table(sheet, scope.including(walks=GROWTH_WALKS), each.parameters)
    for sex, form in growth.items():
        for matrix in form.given:
            sheet.note(f"Growth of {sex}: a column for each class before the molt")
            sheet.rows(zip(*matrix, strict=False))
    for name, probability in probabilities.items():
        if probability.given:
            sheet.note(f"Probability of {name}: a row for each period")
            sheet.rows(probability.given)


@reads("knots")
def _read_knots(cursor: Cursor, label: str, is_spline: bool) -> int:
    """For a spline (type 1), at least 2."""
    return cursor.count(label, 2 * is_spline) * is_spline


@reads("mortality")
def _read_mortality(cursor: Cursor, scope: Scope, classes: int) -> tuple[NaturalMortality, ...]:
    """A MortalityForm for each sex and maturity state, then for each the classes of its size
    breaks. Then, for each that is no mirror, a Parameter line for M, for each size break, each
    knot's year, each knot's value, each block and each link term."""
    name, forms = "natural mortality", []
    for earlier in range(len(scope["states"])):
        forms.append(form := read("MortalityForm", cursor, scope, earlier=earlier))
        own = form["variation"]
        if form["mirror_variation"] and (own.block_group or own.link or own.walk or form["knots"]):
            message = "a state that mirrors another's variation can't have its own"
            raise InputError(message, form["where"])
    break_classes = [
        cursor.integers(f"the size breaks of {name}", form["break_count"], 1, classes)
        for form in forms
    ]
    states = []
    for form, breaks in zip(forms, break_classes, strict=True):
        state = {key: form[key] for key in ("where", "relative_to", "mirror", "mirror_variation")}
        state["rate"], knots = None, range(form["knots"])
        if not form["mirror"]:
            base = read_fields(cursor, name)
            state |= {
                "break_classes": breaks,
                "breaks": tuple(read_fields(cursor, f"{name} at a size break") for _ in breaks),
                "knot_years": tuple(read_fields(cursor, "a knot's year") for _ in knots),
                "knot_values": tuple(read_fields(cursor, "a knot's value") for _ in knots),
                "rate": read_lines(cursor, scope["calendar"], name, base, form["variation"]),
            }
        states.append(NaturalMortality(**state))
    return tuple(states)


@writes("MortalityForm")
def _mortality_counts(scope: Scope, knot_years: Any, rate: Any) -> dict[str, Any]:
    return {
        "is_spline": bool(knot_years),
        "knots": len(knot_years),
        "break_count": len(scope["break_classes"]),
        "variation": rate.variation if rate else Variation(),
    }


@writes("mortality")
def _write_mortality(sheet: Sheet, scope: Scope, value: tuple[NaturalMortality, ...]) -> None:
    states = dict(zip(scope["states"], value, strict=False))
    write_rows("MortalityForm", sheet, scope, states.values(), states)
    for name, state in states.items():
        sheet.row(state.break_classes, f"size breaks of {name}")
    sheet.columns(headings("Parameter", scope))
    for name, state in states.items():
        if state.rate:
            between = (
                *numbered(state.breaks, f"{name}, size break"),
                *numbered(state.knot_years, f"{name}, year of knot"),
                *numbered(state.knot_values, f"{name}, value at knot"),
            )
            write_lines(sheet, state.rate, name, between)

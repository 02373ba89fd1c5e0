"""Write the control file's sections on biology, growth and natural mortality."""

from gmacspy.formats.control.parameters import GROWTH_WALKS
from gmacspy.formats.write.parameters import (
    FIELDS,
    VARIATION,
    numbered,
    variation_columns,
    write_lines,
    write_table,
)
from gmacspy.formats.write.sheet import Sheet, legend
from gmacspy.spec.case import Case
from gmacspy.spec.control import GrowthType, IncrementType, ProbabilityType
from gmacspy.spec.data import Dimensions
from gmacspy.spec.parameters import Variation

SEXES = ("males", "females")


def _states(dimensions: Dimensions) -> list[str]:
    stages = ("mature ", "immature ") if dimensions.maturities == 2 else ("",)
    return [stage + sex for sex in SEXES[: dimensions.sexes] for stage in stages]


def write_biology(sheet: Sheet, case: Case) -> None:
    biology, states = case.control.biology, _states(case.data.dimensions)
    sheet.section("Weight, maturity and legal status at size")
    kind = 1 if biology.allometry else 2 if len(biology.weights) <= len(states) else 3
    sheet.value(kind, "weights: 1 allometry, 2 a row for each state, 3 by state and year")
    sheet.rows(biology.allometry or biology.weights, states if kind < 3 else ())
    sheet.note("Proportion mature")
    sheet.rows(biology.mature, SEXES)
    sheet.note("Proportion legal")
    sheet.rows(biology.legal, SEXES)
    sheet.row(biology.recruit_classes, "largest class of recruits by sex")
    sheet.value(biology.functional_maturity, "use functional maturity")


def write_growth(sheet: Sheet, case: Case) -> None:
    growth = list(zip(SEXES, case.control.growth, strict=False))
    sheet.section("Growth, molting and maturation")
    sheet.note(f"matrix: {legend(GrowthType)}")
    sheet.note(f"increment: {legend(IncrementType)}")
    sheet.columns("matrix increment blocks")
    for sex, form in growth:
        sheet.row((form.type, form.increment, form.block_group), sex)
    probabilities = [(f"molting of {sex}", form.molting) for sex, form in growth]
    probabilities += [(f"maturing of {sex}", f.maturing) for sex, f in growth if f.maturing]
    sheet.note(f"type: {legend(ProbabilityType)}")
    sheet.columns("type blocks")
    for name, probability in probabilities:
        sheet.row((probability.type, probability.block_group), name)
    tables = [(f"growth of {sex}", form.parameters) for sex, form in growth]
    for name, table in tables + [(name, each.parameters) for name, each in probabilities]:
        if table:
            sheet.note(f"Parameters for the {name}")
            write_table(sheet, table, GROWTH_WALKS)
    for sex, form in growth:
        for matrix in form.given:
            sheet.note(f"Growth of {sex}: a column for each class before the molt")
            sheet.rows(zip(*matrix, strict=False))
    for name, probability in probabilities:
        if probability.given:
            sheet.note(f"Probability of {name}: a row for each period")
            sheet.rows(probability.given)


def write_mortality(sheet: Sheet, case: Case) -> None:
    states = list(zip(_states(case.data.dimensions), case.control.mortality, strict=False))
    sheet.section("Natural mortality")
    sheet.columns(f"relative_to type knots breaks mirror {VARIATION} mirror_variation")
    for name, state in states:
        knots = len(state.knot_years)
        form = state.relative_to, bool(knots), knots, len(state.break_classes), state.mirror
        variation = variation_columns(state.rate.variation if state.rate else Variation())
        sheet.row((*form, *variation, state.mirror_variation), name)
    for name, state in states:
        sheet.row(state.break_classes, f"size breaks of {name}")
    sheet.columns(FIELDS)
    for name, state in states:
        if state.rate:
            between = (
                *numbered(state.breaks, f"{name}, size break"),
                *numbered(state.knot_years, f"{name}, year of knot"),
                *numbered(state.knot_values, f"{name}, value at knot"),
            )
            write_lines(sheet, state.rate, name, between)

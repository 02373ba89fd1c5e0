"""Write the control file's sections on how observations are fitted."""

from gmacspy.formats.write.parameters import (
    FIELDS,
    VARIATION,
    fields,
    variation_columns,
    write_lines,
)
from gmacspy.formats.write.sheet import Sheet, Value, legend
from gmacspy.spec.case import Case
from gmacspy.spec.control import CompositionLikelihood, Mirrored
from gmacspy.spec.parameters import Variation

_PENALTIES = (
    "F deviations",
    "mean F",
    "unused",
    "unused",
    "unused",
    "smoothness of recruitment",
    "mean sex ratio",
    "smoothness of molting",
    "smoothness of selectivity by class",
    "smoothness of the initial numbers",
    "annual F deviations",
    "annual female F deviations",
    "deviation parameters",
)


def write_index_controls(sheet: Sheet, case: Case) -> None:
    controls = case.control.indices
    columns = "mirror " + VARIATION.replace(" block_fn", "")
    names = [f"series {number}" for number in range(1, len(controls) + 1)]

    def form(each: Mirrored) -> tuple[Value, ...]:
        variation = each.parameter.variation if each.parameter else Variation()
        return each.mirror, *variation_columns(variation, block_form=False)

    def parameters(series: list[Mirrored]) -> None:
        sheet.columns(FIELDS)
        for name, each in zip(names, series, strict=True):
            if each.parameter:
                write_lines(sheet, each.parameter, name)

    sheet.section("Catchability")
    sheet.columns(f"analytic lambda emphasis {columns}")
    sheet.rows(
        ((c.analytic, c.precision, c.emphasis, *form(c.catchability)) for c in controls), names
    )
    parameters([control.catchability for control in controls])
    sheet.section("Additional CV")
    sheet.columns(columns)
    sheet.rows((form(control.additional_cv) for control in controls), names)
    parameters([control.additional_cv for control in controls])


def write_fishing(sheet: Sheet, case: Case) -> None:
    sheet.section("Fishing mortality")
    sheet.columns(
        "mean_F female_F early_sd final_sd phase female_phase "
        "mean_low mean_high dev_low dev_high female_low female_high"
    )
    for fleet, each in zip(case.data.dimensions.fleets, case.control.fishing, strict=False):
        start = each.mean, each.female_ratio, each.early_sd, each.final_sd
        bounds = *each.mean_bounds, *each.deviation_bounds, *each.female_bounds
        sheet.row((*start, each.phase, each.female_phase, *bounds), fleet)


def write_composition_controls(sheet: Sheet, case: Case) -> None:
    series, extras = case.control.compositions, case.version.layout.control.composition_extras
    sheet.section("Size compositions: a column for each series")
    sheet.row((each.likelihood for each in series), legend(CompositionLikelihood))
    sheet.row((each.compress_tails for each in series), "compress the tails")
    if extras:
        sheet.row((each.tail_share for each in series), "share below which tails are compressed")
    sheet.row((each.joined_series for each in series), "series of one number are spliced")
    kinds = ((2 - each.of_catch) * (-1 if each.unscaled else 1) for each in series)
    sheet.row(kinds, "1 of a catch, 2 of a survey; negative if not scaled by the sample size")
    sheet.row((each.sample_multiplier for each in series), "Lambda for effective sample size")
    sheet.row((each.emphasis for each in series), "emphasis")
    if extras:
        sheet.row((each.catchability_series for each in series), "index series whose q applies")
    sheet.columns(FIELDS)
    for number, parameter in enumerate(case.control.dispersions, 1):
        sheet.row(fields(parameter), f"sample size parameter of spliced series {number}")


def write_emphasis(sheet: Sheet, case: Case) -> None:
    emphasis = case.control.emphasis
    sheet.section("Emphasis")
    sheet.value(emphasis.tags, "tags")
    sheet.row(emphasis.catches, "catch series")
    sheet.note("F deviations")
    sheet.columns("mean female_mean squares female_squares")
    sheet.rows(emphasis.fishing_deviations, case.data.dimensions.fleets)
    sheet.note("Penalties")
    sheet.rows(([weight] for weight in emphasis.penalties), _PENALTIES)

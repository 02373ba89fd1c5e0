"""Write the control file."""

from gmacspy.formats.control.parameters import WALKS
from gmacspy.formats.write.gears import write_gears
from gmacspy.formats.write.observations import (
    write_composition_controls,
    write_emphasis,
    write_fishing,
    write_index_controls,
)
from gmacspy.formats.write.parameters import fields, write_table
from gmacspy.formats.write.processes import write_biology, write_growth, write_mortality
from gmacspy.formats.write.sheet import Sheet, legend
from gmacspy.spec.case import Case
from gmacspy.spec.control import InitialState
from gmacspy.spec.parameters import Link, Prior


def control_sheet(case: Case) -> Sheet:
    sheet = Sheet(f"{case.settings.stock}: control file for GMACS {case.version.name}")
    sheet.note(f"prior: {legend(Prior)}")
    sheet.note(f"link: {legend(Link)}")
    for section in (
        _calendar,
        _general,
        _recruitment,
        write_biology,
        write_growth,
        write_mortality,
        write_gears,
        write_index_controls,
        write_fishing,
        write_composition_controls,
        write_emphasis,
    ):
        section(sheet, case)
    sheet.section("End")
    sheet.row([9999])
    return sheet


def _calendar(sheet: Sheet, case: Case) -> None:
    calendar = case.control.calendar
    sheet.section("Time blocks")
    sheet.value(len(calendar.block_groups), "block groups")
    sheet.row(map(len, calendar.block_groups), "blocks in each group")
    for number, group in enumerate(calendar.block_groups, 1):
        for block in group:
            sheet.row((block.first_year, block.last_year), f"group {number}")
    if not case.version.layout.control.treatments:
        return
    sheet.section("Environmental treatments")
    sheet.value(len(calendar.treatments), "treatments")
    sheet.row(map(len, calendar.treatments), "links in each treatment")
    for number, treatment in enumerate(calendar.treatments, 1):
        sheet.columns("covariate power first_year last_year")
        for term in treatment:
            values = term.covariate, term.degree, term.first_year, term.last_year
            sheet.row(values, f"treatment {number}")


def _general(sheet: Sheet, case: Case) -> None:
    general, layout = case.control.general, case.version.layout.control
    sheet.section("General controls")
    sheet.value(general.first_deviation_year, "first year of recruitment deviations")
    sheet.value(general.last_deviation_year, "last year of recruitment deviations")
    molt = 2 if general.maturity_before_molt else general.terminal_molt
    sheet.value(molt, "terminal molt: 0 none, 1 by the size after it, 2 by the size before it")
    sheet.value(general.deviation_phase, "phase of recruitment deviations")
    sheet.value(general.sex_ratio_phase, "phase of the sex ratio")
    sheet.value(general.sex_ratio, "initial sex ratio")
    sheet.value(general.initial_state, f"initial conditions: {legend(InitialState)}")
    sheet.value(general.reference_class, "reference size class")
    sheet.value(general.male_ssb_share, "lambda, the males' share of SSB")
    sheet.value(general.beverton_holt, "stock-recruit relationship: 0 none, 1 Beverton-Holt")
    sheet.value(general.average_sex_ratio, "use the average sex ratio for reference points")
    sheet.value(general.equilibrium_years, "years to reach equilibrium")
    sheet.value(general.random_walk_phase, "phase of deviation parameters")
    sheet.row(general.bias_ramp, "years of the bias ramp")
    if layout.recruit_size_flag:
        sheet.value(general.tanner_recruit_sizes, "recruits' sizes: 0 standard, 1 as Tanner crab")
    if layout.shared_growth_flag:
        sheet.value(general.shared_growth, "females have the males' growth")


def _recruitment(sheet: Sheet, case: Case) -> None:
    recruitment = case.control.recruitment
    sheet.section("Recruitment and initial numbers")
    sizes = (
        "mean size of recruits",
        "scale of recruits' sizes",
        "females' log offset of the mean size",
        "females' log offset of the scale",
    )
    named = [
        (recruitment.log_r0, "log R0"),
        (recruitment.log_initial, "log initial recruitment"),
        (recruitment.log_mean, "log mean recruitment"),
        *zip(recruitment.sizes, sizes, strict=False),
        (recruitment.log_sigma, "log sigma R"),
        (recruitment.steepness, "steepness"),
        (recruitment.autocorrelation, "autocorrelation"),
        *((each, f"initial numbers {k}") for k, each in enumerate(recruitment.initial_numbers, 1)),
        *((each, f"initial F of fleet {k}") for k, each in enumerate(recruitment.initial_f, 1)),
    ]
    if case.version.layout.control.treatments:
        write_table(sheet, [each for each, _ in named], WALKS, [name for _, name in named])
        return
    sheet.columns("initial lower upper phase prior prior_1 prior_2")
    for parameter, name in named:
        *values, phase = fields(parameter.base)
        sheet.row((*values[:3], phase, *values[3:]), name)

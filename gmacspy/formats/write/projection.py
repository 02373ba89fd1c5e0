"""Write the projection file."""

from gmacspy.formats.write.sheet import Sheet, legend
from gmacspy.spec.case import Case
from gmacspy.spec.projection import Averaging, Economics, FutureRecruitment, Span


def projection_sheet(case: Case) -> Sheet:
    projection, layout = case.projection, case.version.layout.projection
    rule, recruitment = projection.rule, projection.recruitment
    sheet = Sheet(f"{case.settings.stock}: projection file for GMACS {case.version.name}")
    sheet.section("Reference points")
    sheet.value(projection.compute_msy, "compute MSY")
    if layout.economics_flag:
        sheet.value(projection.economics is not None, "compute MEY")
    fleets = " ".join(case.data.dimensions.fleets)
    sheet.row(projection.is_bycatch, f"F stays at its recent mean: {fleets}")
    _averaging(sheet, projection.reference)

    sheet.section("Control rule")
    sheet.value(rule.target_spr, "target SPR")
    sheet.value(rule.tier, "tier")
    sheet.value(rule.alpha, "alpha")
    sheet.value(rule.beta, "beta")
    sheet.value(rule.gamma, "gamma")
    sheet.value(rule.buffer, "ABC as a share of the OFL")
    sheet.value(projection.yield_curve, "produce a yield curve")

    sheet.section("Projections")
    sheet.value(projection.last_year, "last year")
    kind = 3 if projection.shares_of_f_msy else 1 + projection.relative_f
    sheet.value(kind, "strategies: 1 values of F, 2 multiples of recent F, 3 multiples of F_MSY")
    sheet.value(len(projection.strategies), "strategies")
    sheet.row(projection.strategies)
    sheet.value(projection.bycatch, "bycatch fleets keep fishing")
    sheet.value(projection.replicates, "replicates for each draw")
    sheet.value(projection.fixed_bmsy, "fixed B_MSY (negative: computed)")
    yearly = projection.yearly_mortality, projection.yearly_growth, projection.yearly_selectivity
    if any(yearly):
        sheet.note("A negative year gives each projected year its own values")
    _averaging(sheet, projection.future, *yearly)

    sheet.section("Future recruitment")
    sheet.value(recruitment.type, legend(FutureRecruitment))
    sheet.value(recruitment.lag, "age at recruitment")
    _span(sheet, recruitment.years, "resampled recruitment")
    sheet.value(recruitment.mean, "mean recruitment")
    sheet.value(recruitment.sigma, "sigma R")
    sheet.value(recruitment.autocorrelation, "autocorrelation")
    sheet.value(recruitment.first_deviation, "first deviation (below -998: random)")

    sheet.section("Harvest strategy")
    sheet.value(projection.apply_rule, "apply the control rule")
    sheet.value(projection.apply_state_strategy, "apply the state strategy")
    sheet.value(len(projection.state_parameters), "state strategy parameters")
    sheet.row(projection.state_parameters)
    if layout.economics_flag and (projection.economics or layout.economics_always):
        _economics(sheet, case)
    sheet.section("Run")
    sheet.value(projection.draw_limit, "draws to stop after")
    sheet.value(projection.full_diagnostics, "full diagnostics")
    sheet.section("End")
    sheet.row([9999])
    return sheet


def _economics(sheet: Sheet, case: Case) -> None:
    dimensions = case.data.dimensions
    by_fleet = (0.0,) * len(dimensions.fleets)
    economics = case.projection.economics or Economics(
        prices=(0.0,) * dimensions.classes,
        days_per_f=by_fleet,
        cost_per_day=by_fleet,
        recruitment=FutureRecruitment.MEAN,
    )
    sheet.section("Economics")
    sheet.row(economics.prices, "price by size class")
    sheet.row(economics.days_per_f, "days for a unit of F by fleet")
    sheet.row(economics.cost_per_day, "cost of a day by fleet")
    sheet.value(economics.recruitment, f"recruitment for MEY: {legend(FutureRecruitment)}")


def _span(sheet: Sheet, span: Span, name: str, yearly: bool = False) -> None:
    sheet.row((-span.first if yearly else span.first, span.last), f"first and last year of {name}")


def _averaging(
    sheet: Sheet,
    averaging: Averaging,
    mortality: bool = False,
    growth: bool = False,
    selectivity: bool = False,
) -> None:
    _span(sheet, averaging.recruitment, "mean recruitment")
    _span(sheet, averaging.sex_ratio, "the sex ratio")
    _span(sheet, averaging.fishing, "mean F")
    _span(sheet, averaging.mortality, "natural mortality", mortality)
    _span(sheet, averaging.season_shares, "season shares")
    year = averaging.growth.first
    sheet.value(-year if growth else year, "year of growth")
    _span(sheet, averaging.selectivity, "selectivity", selectivity)

"""The report's heading, its summary by year, and the basis of the forecast."""

from collections.abc import Iterator

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.management.conditions import AverageYears
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.blocks import RULE, Block, DataFrame, Matrix, Vector, joined, spaced, trailing
from gmacspy.output.report import Report


def general_information(report: Report) -> Iterator[Block]:
    settings, dimensions, axes = report.case.settings, report.case.data.dimensions, report.axes
    years = f"{axes.first_year} {axes.end_year}"
    yield from (f"Stock being assessed: {settings.stock}", "", "#--General information")
    for label, value in {
        "Weight unit": settings.weight_unit,
        "Numbers unit": settings.numbers_unit,
        "Year_range": f"{years} # actual data file end year is {dimensions.last_year}",
        "Number of seasons": axes.seasons,
        "Number_of_fleets": axes.fleets,
        "Fleets": trailing(report.fleets),
        "Number of sexes": axes.sexes,
        "Number of shell conditions": axes.shells,
        "Number of maturity states": axes.maturities,
        "Number of size classes": axes.classes,
        "Max size classes": spaced(dimensions.classes_by_sex, 0),
        "size_breaks": spaced(axes.breaks),
        "size_midpoints": spaced(axes.sizes),
    }.items():
        yield f"{label + ':':28}\t {value}"


def heading(report: Report) -> Iterator[Block]:
    run = report.run
    minutes, seconds = divmod(int((run.finished - run.started).total_seconds()), 60)
    yield from (report.title, "")
    yield from (f"#--Start time: {run.started.ctime()}", "")
    yield from (f"#--Finish time: {run.finished.ctime()}", "")
    yield f"#--Runtime: {minutes // 60} hours, {minutes % 60} minutes, {seconds} seconds"
    yield f"#--Number of function evaluations: {run.estimate.calls}"
    yield from ("#" + "*" * 43, "")
    yield from general_information(report)


def summary_rows(report: Report) -> list[str]:
    axes, reported, state = report.axes, report.reported, report.evaluation.state

    def with_errors(name: str) -> Floats:
        """(series, 2, year): a log and its standard error, where gmacs.dat asks for them."""
        rows, asked = reported.series[name], getattr(report.case.settings.variances, name)
        pairs = np.reshape([rows.values, reported.errors(rows)], (2, -1, axes.years))
        return pairs.swapaxes(0, 1) if asked else np.zeros_like(pairs).swapaxes(0, 1)

    spawning = report.run.numbers[axes.ssb_season : axes.times : axes.seasons]
    columns = [report.results.ssb.value, *with_errors("ssb")[0]]
    columns += [(spawning * axes.spawners).sum(axis=(1, 2))]
    columns += [report.results.dynamic_b0.value, *with_errors("dynamic_b0")[0]]
    for recruits, logs in zip(state.recruits.by_sex.T, with_errors("recruits"), strict=True):
        columns += [recruits, *logs]
    retained, dead = report.mortality.summary_catches
    columns += [*with_errors("mean_f")[0], retained.sum(0), dead.sum(0), *dead]
    columns += [PLAIN.apply(report.model.recruitment.deviations, state.parameters)]
    columns += [state.recruits.sex_logit, report.evaluation.recruitment_residuals]
    return [f"{y}{spaced(row)}" for y, row in zip(report.years, np.transpose(columns), strict=True)]


def by_year(report: Report) -> Iterator[Block]:
    sigma = report.sigma_r
    yield from (joined("SigmaR :", sigma), joined(" Weight :", 0.5 / sigma**2))
    yield from ("", RULE, "#Overall_summary")
    header = (
        "Year SSB log(SSB) SD(log(SSB)) SSA Dynamic_B0 log(DynB0) SD(log(DynB0)) "
        + trailing(f"Recruit_{sex} log(Recruits) SD(log(Recruits))" for sex in report.sexes)
        + f"log(f)  SD(log(f)) Retained_mortality  Total_mortality {trailing(report.fleets)}"
        + "Rec_dev logit_rec_prop res_recruit "
    )
    yield DataFrame("Summary", header, summary_rows(report))


def forecast_basis(report: Report) -> dict[str, int | float | Floats]:
    """By GMACS's names, with 0 for what was not computed."""
    model, projection, state = report.model, report.case.projection, report.evaluation.state
    reference, future = (
        AverageYears(model, projection.reference),
        AverageYears(model, projection.future),
    )
    values, computed = report.run.derived.values, bool(report.results.management)

    def mean_recruits(averages: AverageYears) -> Floats:
        by_sex = state.recruits.by_sex[averages.years_of(averages.averaging.recruitment)].mean(
            axis=0
        )
        return np.pad(by_sex, (0, 2 - len(by_sex))) * computed

    by_sex = state.recruits.by_sex[reference.years_of(reference.averaging.sex_ratio)]
    return {
        "spr_syr": reference.averaging.recruitment.first,
        "spr_nyr": reference.averaging.recruitment.last,
        "spr_rbar": mean_recruits(reference),
        "proj_rbar": mean_recruits(future),
        "spr_sexr": float(np.mean(by_sex[:, 0] / by_sex.sum(axis=1))),
        "spr_fofl": float(values["rule_share"][0]) if computed else 0.0,
        "spr_cofl_ret": float(values["retained_ofl"][0]) if computed else 0.0,
    }


def forecast_blocks(report: Report) -> list[Vector | Matrix]:
    projection = report.case.projection
    blocks: list[Vector | Matrix] = [
        Vector(name, values, is_precise=name == "spr_fofl")
        for name, values in forecast_basis(report).items()
    ]
    points = {name: each.value for name, each in report.results.management.items()}
    if report.layout.ofl_repeated:
        blocks.insert(-1, Vector("spr_cofl", float(points.get("ofl", 0.0))))
        blocks.append(Vector("Bmsy", float(points.get("b_msy", 0.0))))
    if report.layout.economics:
        blocks += [Vector(f"{x}mey_out", float(points.get(f"{x.lower()}_mey", 0.0))) for x in "FB"]
    if projection.compute_msy and projection.yield_curve:
        blocks.append(Matrix.of("spr_yield", np.zeros((101, 4))))
    return blocks


def forecast(report: Report) -> Iterator[Block]:
    fished, blocks = report.model.fishing.seasons_fished.any(axis=0), forecast_blocks(report)
    yield from ("", RULE, "# Reference points")
    yield "# Which combinations of season (rows) and fleet (column) have F>0 in the forecast?"
    yield Matrix("fhitfut", [f" {n}{spaced(row)} " for n, row in enumerate(fished, 1)])
    yield from ("#" + "-" * 28, "#- Reference points and OFL -", "#" + "-" * 28)
    yield from (*blocks[:5], f"SR_alpha_prj: {0:15.8f}", f"SR_beta_prj: {0:15.8f}", *blocks[5:])

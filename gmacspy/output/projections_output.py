"""`projections_output.dat`: the projection of the estimate that GMACS 3 writes after a fit."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gmacspy.errors import InputError
from gmacspy.management.batch import picked
from gmacspy.output.blocks import DataFrame, brief, render
from gmacspy.output.report import Report
from gmacspy.spec.projection import Projection

if TYPE_CHECKING:  # projections are imported only when one is made, as every run passes here
    from gmacspy.management.projection import Outlook

NAME = "projections_output.dat"


def projections_output(report: Report, seed: int = 1) -> dict[str, str]:
    """Nothing for an earlier version, for no years to project, or without reference points."""
    case = report.case
    if not (case.version.layout.outlined and case.projected_years and report.results.management):
        return {}
    from gmacspy.management.projection import project_draws

    try:
        outlook = project_draws(report.run.objective, report.run.estimate.values[None], seed)
    except InputError as error:
        return {NAME: f"# Nothing was projected: {error.message}\n"}
    warnings = [f"# {each}" for each in outlook.warnings]
    return {NAME: render([*_settings(outlook), *_estimates(outlook), _paths(outlook), *warnings])}


def future_years(spec: Projection) -> tuple[str, str]:
    """The names and the values of the years whose conditions a projection takes."""
    years = spec.future
    spans = years.mortality, years.season_shares, years.sex_ratio, years.selectivity
    return (
        "Year_for_growth M_yr_1 M_yr_2 Mprop_yr_1 Mprop_yr_2 Sexr_yr_1 Sexr_yr_2 Sel_yr_1 Sel_y2",
        f"{years.growth.first}{brief([(span.first, span.last) for span in spans])}",
    )


def _settings(outlook: "Outlook") -> Iterator[str]:
    spec = outlook.projector.spec
    yield f"Projection_type: {spec.strategy_type}"
    yield f"SR_relationship: {spec.recruitment.type.value}"
    yield f"HCR_type:        {outlook.projector.applies_rule:d}"
    yield f"State_HCR_type:  {outlook.projector.applies_rule:d}"  # as GMACS has it
    names, values = future_years(spec)
    yield from DataFrame("settings", names, [values])


def _estimates(outlook: "Outlook") -> Iterator[str]:
    from gmacspy.management.future import MeanRecruitment

    model, projected = outlook.projector.model, picked(outlook.projected, 0)
    conditions, first = projected.past.stock.conditions, model.axes.first_year
    points = {
        "avgR: ": np.pad(conditions.mean_recruits, (0, 2 - model.axes.sexes)),
        "B_100:": projected.target.unfished_ssb,
        "B_MSY:": projected.target.ssb,
        "Depl: ": projected.status,
        "C_OFL:": projected.ofl,
        "F_MSY:": projected.target.f,
        "F_OFL:": projected.f_ofl,
    }
    yield from (name + brief(values) for name, values in points.items())
    series = {
        "calc_ssb": projected.past.ssb,
        "logRbar": MeanRecruitment(model, model.case.projected_years + 1)(outlook.draws[0]),
        "recruits": projected.past.recruits.sum(axis=-1),
    }
    for name, values in series.items():
        rows = (f"{year} {value:g}" for year, value in enumerate(values.tolist(), first))
        yield from DataFrame(name, "year  value", rows)
    yield f"Fave: {brief(conditions.mean_f)}"


def _paths(outlook: "Outlook") -> DataFrame:
    projector, projected = outlook.projector, picked(outlook.projected, 0)
    years, fleets = projector.years.tolist(), projector.model.case.data.dimensions.fleets
    catches = "Retained_catch", "Total_catch", *(f"{fleet}_catch" for fleet in fleets)
    sexes = ("fut_recruits(MALES)", "fut_recruits(FEMALES)")[: projector.model.axes.sexes]
    rows: list[str] = []

    def add(head: str, names: Iterable[str], series: ArrayLike) -> None:
        """`series` has a row for each name, and is written year by year."""
        cells = zip(product(years, names), np.ravel(series, "F").tolist(), strict=True)
        rows.extend(f"{head} {name} {year} {value:g}" for (year, name), value in cells)

    for replicate, strategy in np.ndindex(projector.replicates, projector.strategies):
        path, head = (
            picked(projected.paths, (replicate, strategy)),
            f"{replicate + 1} {strategy + 1}",
        )
        if not strategy:
            by_sex = np.array([path.male_recruits, path.recruits - path.male_recruits])
            add(f"{replicate + 1} 0", sexes, by_sex[: len(sexes)])
        for fleet, f in zip(fleets, projected.strategy_f[strategy], strict=True):
            add(head, [f"{fleet}_F"], np.full(len(years), f))
        add(head, ["proj_B"], path.ssb)
        limits = path.ofl, projector.spec.rule.buffer * path.ofl, path.state_limit
        series = np.array([path.retained, path.dead.sum(axis=-1), *path.dead.T, *limits])
        add(head, (*catches, "OFL", "ABC", "State_TAC"), series)
    return DataFrame("projections", "replicate  strategy  type  year  value", rows)

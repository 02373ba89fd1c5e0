"""The OFL split between a winter and a summer fishery."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gmacspy.analyses.arguments import number
from gmacspy.engines.plain import PLAIN
from gmacspy.management.reference_points import ReferencePoints
from gmacspy.management.split import by_formula, differentiable_split, split_ofl, winter_fleets
from gmacspy.model.indexing.arrays import Array, Namespace
from gmacspy.model.model import State
from gmacspy.output.summary import plain
from gmacspy.results.results import run_of
from gmacspy.runs.analysis import Analysis
from gmacspy.runs.reopen import AnyRun, open_run
from gmacspy.runs.yearly import with_errors
from gmacspy.tables.table import Table

NAMES = ("split.csv",)
_FISHERIES = ["winter", "summer", "bycatch"]
_COLUMNS = ("f_msy", "f_ofl", "retained_ofl", "ofl", "abc")


def split(
    results: AnyRun,
    *,
    winter_share: float,
    winter: Sequence[str] = (),
    weight_unit: str | None = None,
) -> Analysis:
    """The OFL by fleet and fishery, when the winter fishery takes a given share of the catch.

    Parameters
    ----------
    results
        The fit: `Results`, or the folder or `Gmacsall.out` of a run.
    winter_share
        The winter fishery's share of the retained catch, from 0 to 1.
    winter
        The names of the winter fishery's fleets. By default they are the directed fleets that fish
        first in the year.
    weight_unit
        The model's unit of weight, if `gmacs.dat` does not name it rightly.

    Returns
    -------
    Analysis
        Its table `split` has each fleet's F, OFL and ABC, and its summary the totals by fishery.
        Standard errors are by the delta method, with the share taken as known. Its warnings state
        any peel or repair.
    """
    winter_share = number("winter_share", winter_share, 0, 1)
    opened = open_run(results, weight_unit=weight_unit)
    results = opened.results
    case, run = results.case, run_of(results)
    points = ReferencePoints(run.model)
    is_winter = winter_fleets(points, [winter] if isinstance(winter, str) else winter)
    stock = points.stock(PLAIN, run.evaluation.state)
    solved = split_ofl(points, stock, is_winter, winter_share)
    formula = by_formula(points, stock, is_winter, solved.f_ofl @ points.is_directed, winter_share)
    split_at = differentiable_split(points, stock, is_winter, winter_share, solved)
    others = np.where(case.projection.is_bycatch, "bycatch", "summer")
    fisheries = np.where(is_winter, "winter", others)
    # A matrix whose rows sum over fleets: one row for each fleet, each fishery, and all together.
    sums = np.vstack([np.eye(len(fisheries)), fisheries == np.c_[_FISHERIES], [1] * len(fisheries)])

    def series(xp: Namespace, state: State) -> dict[str, Array]:
        at = split_at(xp, points.stock(xp, state))
        by_fleet = at.f_msy, at.f_ofl, at.retained, at.dead, case.projection.rule.buffer * at.dead
        summed = {n: xp.matmul(sums, each) for n, each in zip(_COLUMNS, by_fleet, strict=True)}
        return summed | {"mmb": at.mmb, "b_msy": at.b_msy}

    derived = with_errors(results, series)

    def values(place: int, names: Sequence[str] = _COLUMNS) -> dict[str, float | None]:
        """The estimates and standard errors for one row of `sums`."""
        pairs = {name: [plain(each[place]) for each in derived[name]] for name in names}
        errors = {f"{name}_standard_error": error for name, (_, error) in pairs.items()}
        return {name: value for name, (value, _) in pairs.items()} | errors

    fished = {row.fleet - 1 for series in case.data.catches for row in series}
    rows = [
        {"fleet": fleet, "fishery": str(fisheries[index]), **values(index)}
        for index, fleet in enumerate(case.data.dimensions.fleets)
        if index in fished
    ]
    summary: dict[str, Any] = {
        "winter_share": winter_share,
        "winter_share_of_f": solved.winter_f_share,
        "is_closed": solved.is_closed,
        **values(-1, ("mmb", "b_msy", "retained_ofl", "ofl", "abc")),
        "retained_ofl_by_formula": plain(formula),
        "fisheries": {name: values(n) for n, name in enumerate(_FISHERIES, len(fisheries))},
        "fleets": rows,
    }
    if weight_unit:
        summary["weight_unit"] = weight_unit
    return Analysis(
        "split",
        results,
        summary=summary,
        tables={"split": Table(rows)},
        warnings=[*opened.cautions],
    )

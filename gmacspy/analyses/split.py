"""The OFL split between a winter and a summer fishery."""

from collections.abc import Sequence

import numpy as np

from gmacspy.advice.basis import with_errors
from gmacspy.engines.plain import PLAIN
from gmacspy.management.reference_points import ReferencePoints
from gmacspy.management.split import by_formula, differentiable_split, split_ofl, winter_fleets
from gmacspy.model.indexing.arrays import Array, Namespace
from gmacspy.model.model import State
from gmacspy.output.summary import plain
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import Analysis, check_option
from gmacspy.tables.table import Table

NAMES = ("split.csv",)
_FISHERIES = ["winter", "summer", "bycatch"]
_COLUMNS = ("f_msy", "f_ofl", "retained_ofl", "ofl", "abc")


def split(results: Results, *, winter_share: float, winter: Sequence[str] = ()) -> Analysis:
    """The OFL by fleet and fishery, when the winter takes `winter_share` of the retained catch.

    `winter` names its fleets, which by default are the directed ones that fish first in the year.
    Standard errors are by the delta method, with the share taken as known.
    """
    check_option("winter_share", winter_share, 0, 1)
    case, run = results.case, run_of(results)
    points = ReferencePoints(run.model)
    of_winter = winter_fleets(points, winter)
    stock = points.stock(PLAIN, run.evaluation.state)
    found = split_ofl(points, stock, of_winter, winter_share)
    formula = by_formula(points, stock, of_winter, found.f_ofl @ points.is_directed, winter_share)
    fisheries = np.where(
        of_winter, "winter", np.where(case.projection.is_bycatch, "bycatch", "summer")
    )
    moved = differentiable_split(points, stock, of_winter, winter_share, found)
    # Rows of sums: each fleet, each fishery, and all.
    sums = np.vstack([np.eye(len(fisheries)), fisheries == np.c_[_FISHERIES], [1] * len(fisheries)])

    def series(xp: Namespace, state: State) -> dict[str, Array]:
        at = moved(xp, points.stock(xp, state))
        by_fleet = at.f_msy, at.f_ofl, at.retained, at.dead, case.projection.rule.buffer * at.dead
        summed = {n: xp.matmul(sums, each) for n, each in zip(_COLUMNS, by_fleet, strict=True)}
        return summed | {"mmb": at.mmb, "b_msy": at.b_msy}

    derived = with_errors(results, series)

    def values(place: int, names: Sequence[str] = _COLUMNS) -> dict[str, float | None]:
        pairs = {name: [plain(each[place]) for each in derived[name]] for name in names}
        errors = {f"{name}_standard_error": error for name, (_, error) in pairs.items()}
        return {name: value for name, (value, _) in pairs.items()} | errors

    fished = {row.fleet - 1 for series in case.data.catches for row in series}
    rows = [
        {"fleet": fleet, "fishery": str(fisheries[index]), **values(index)}
        for index, fleet in enumerate(case.data.dimensions.fleets)
        if index in fished
    ]
    summary = {
        "winter_share": winter_share,
        "winter_share_of_f": found.winter_f_share,
        "is_closed": found.is_closed,
        **values(-1, ("mmb", "b_msy", "retained_ofl", "ofl", "abc")),
        "retained_ofl_by_formula": plain(formula),
        "fisheries": {name: values(n) for n, name in enumerate(_FISHERIES, len(fisheries))},
        "fleets": rows,
    }
    return Analysis("split", results, summary=summary, tables={"split": Table(rows)})

"""The OFL split between a winter and a summer fishery."""

from collections.abc import Sequence

import numpy as np

from gmacspy.analyses import Analysis, check_option
from gmacspy.engines.plain import PLAIN
from gmacspy.management.reference_points import ReferencePoints
from gmacspy.management.split import by_formula, split_ofl, winter_fleets
from gmacspy.output.summary import plain
from gmacspy.results.results import Results, run_of
from gmacspy.results.table import Table

NAMES = ("split.csv",)


def split(results: Results, *, winter_share: float, winter: Sequence[str] = ()) -> Analysis:
    """The OFL by fleet and fishery, when the winter takes `winter_share` of the retained catch.

    `winter` names its fleets, which by default are the directed ones that fish first in the year.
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
    columns = {
        "f_msy": found.f_msy,
        "f_ofl": found.f_ofl,
        "retained_ofl": found.retained,
        "ofl": found.dead,
        "abc": case.projection.rule.buffer * found.dead,
    }
    fished = {row.fleet - 1 for series in case.data.catches for row in series}
    rows = [
        {"fleet": fleet, "fishery": str(fisheries[index])}
        | {name: float(values[index]) for name, values in columns.items()}
        for index, fleet in enumerate(case.data.dimensions.fleets)
        if index in fished
    ]
    totals = {
        fishery: {
            name: float(values[fisheries == fishery].sum()) for name, values in columns.items()
        }
        for fishery in ("winter", "summer", "bycatch")
    }
    summary = {
        "winter_share": winter_share,
        "winter_share_of_f": found.winter_f_share,
        "is_closed": found.is_closed,
        "mmb": found.mmb,
        "b_msy": found.b_msy,
        **{name: float(columns[name].sum()) for name in ("retained_ofl", "ofl", "abc")},
        "retained_ofl_by_formula": plain(formula),
        "fisheries": totals,
        "fleets": rows,
    }
    return Analysis("split", results, summary=summary, tables={"split": Table(rows)})

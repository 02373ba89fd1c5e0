"""What `gmacspy split` writes."""

import numpy as np

from gmacspy.management.split import Split
from gmacspy.model.indexing.arrays import Mask
from gmacspy.output.summary import plain
from gmacspy.output.tidy import csv_of_records
from gmacspy.spec.case import Case
from gmacspy.workflows import Product

NAMES = ("split.csv",)


def split_product(case: Case, winter: Mask, split: Split, formula: float) -> Product:
    """A row for each fleet that fishes, and the sums for each fishery."""
    fisheries = np.where(
        winter, "winter", np.where(case.projection.is_bycatch, "bycatch", "summer")
    )
    columns = {
        "f_msy": split.f_msy,
        "f_ofl": split.f_ofl,
        "retained_ofl": split.retained,
        "ofl": split.dead,
        "abc": case.projection.rule.buffer * split.dead,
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
        "winter_share_of_f": split.winter_f_share,
        "is_closed": split.is_closed,
        "mmb": split.mmb,
        "b_msy": split.b_msy,
        **{name: float(columns[name].sum()) for name in ("retained_ofl", "ofl", "abc")},
        "retained_ofl_by_formula": plain(formula),
        "fisheries": totals,
        "fleets": rows,
    }
    return Product({"split.csv": csv_of_records(rows)}, summary)

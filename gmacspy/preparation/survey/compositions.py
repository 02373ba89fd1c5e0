"""A survey's numbers at size: each tow's catch is spread over the classes as its sample is."""

from typing import NamedTuple

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.classes import class_of, rows_by_class, warn_of_odd_sizes
from gmacspy.preparation.records import Records, row_numbers, rows_in_words
from gmacspy.preparation.survey.catches import Catches
from gmacspy.preparation.survey.design import SurveyDesign
from gmacspy.tables.table import Table


class Compositions(NamedTuple):
    """By year, for the years that have crab in the classes; and the tables of all years."""

    years: np.ndarray
    proportions: np.ndarray  # by year and class
    crab_measured: np.ndarray
    tables: dict[str, Table]


def compositions(
    records: Records, design: SurveyDesign, catches: Catches, breaks: np.ndarray, below: str
) -> Compositions:
    at_size, measured = _at_size(records, design, catches, breaks, below)
    numbers, cv = np.transpose([design.by_year(catch) for catch in at_size.T], (1, 2, 0))
    by_stratum = np.transpose([design.by_stratum(catch)[0] for catch in at_size.T])
    proportions = _proportions(numbers)
    year_rows = rows_by_class(
        design.years, breaks, abundance=numbers, cv=cv, proportion=proportions
    )
    stratum_rows = rows_by_class(
        design.stratum_years,
        breaks,
        stratum=np.repeat(design.stratum_names, len(breaks) - 1),
        abundance=by_stratum,
        proportion=_proportions(by_stratum),
    )
    tables = {"sizes": Table(year_rows), "sizes_by_stratum": Table(stratum_rows)}
    has_crab = numbers.sum(axis=1) > 0
    return Compositions(design.years[has_crab], proportions[has_crab], measured[has_crab], tables)


def _proportions(numbers: np.ndarray) -> np.ndarray:
    totals = numbers.sum(axis=1, keepdims=True)
    return numbers / np.where(totals > 0, totals, np.nan)


def _at_size(
    records: Records, design: SurveyDesign, catches: Catches, breaks: np.ndarray, below: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each tow's catch by class, and the crab that were measured in the classes by year."""
    sample, warn = catches.sample, records.warnings.append
    assert sample.columns.size
    sizes = sample.table.numbers(sample.columns.size, above=0, missing=True)
    has_size = ~np.isnan(sizes)
    warn_of_odd_sizes(
        sample.table, sample.columns.size, np.where(sample.sampled > 0, sizes, np.nan), breaks
    )
    classes = np.where(has_size, class_of(sizes, breaks, below), -1)
    is_in_class = classes >= 0
    counts = np.zeros((len(design.tows), len(breaks) - 1))
    np.add.at(counts, (sample.tow[is_in_class], classes[is_in_class]), sample.raised[is_in_class])
    with_sizes = sample.by_tow(sample.raised * has_size, design)

    tow_rows = row_numbers(records.table)[design.tows.first]
    if len(rows := tow_rows[(catches.crab > 0) & (with_sizes == 0)]):
        warn(f"The compositions lack the tows with crab and no sizes, in {rows_in_words(rows)}.")
    if len(rows := tow_rows[sample.by_tow(sample.sampled, design) > catches.crab * (1 + 1e-9)]):
        warn(f"More crab were measured than caught in the tows of {rows_in_words(rows)}.")
    if small := sample.sampled[has_size & ~is_in_class].sum():
        warn(
            f"{small:,.0f} measured crab under {breaks[0]:g} are in the totals and not in the "
            "compositions. To leave them out of both, count only larger ones: see --count-if."
        )
    at_size = counts * (catches.crab / np.where(with_sizes > 0, with_sizes, 1))[:, None]
    if not at_size.any():
        raise InputError(f"no crab is in the size classes, which start at {breaks[0]:g}")
    strata = design.stratum_of_tow[sample.tow]
    measured = np.bincount(strata, sample.sampled * is_in_class, len(design.areas))
    return at_size, design.in_year @ measured

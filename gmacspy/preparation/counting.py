"""How many crab each row of a table holds, and which of them count."""

from collections.abc import Sequence

import numpy as np

from gmacspy.preparation.conditions import Condition, blanks_in
from gmacspy.preparation.records import row_numbers, rows_in_words
from gmacspy.tables.csv_table import CsvTable
from gmacspy.tables.slips import warn_of_outliers

EACH_ROW = "1"
"""Stands in place of a column of counts, where a row is one crab."""
COUNT_GAP = 30
"""A count so many times above all others is probably a slip. Crab are patchy, so less is not."""


def counts_in(table: CsvTable, count: str, *, missing: bool = False) -> np.ndarray:
    """The numbers in the column `count`, or 1 for each row."""
    if is_each_row(table, count):
        return np.ones(len(table))
    counts = table.numbers(count, least=0, missing=missing, divides=True)
    warn_of_outliers(table, count, counts, COUNT_GAP, low=False)
    return counts


def is_each_row(table: CsvTable, count: str) -> bool:
    return count == EACH_ROW and not table.has(count)


def crab_in_rows(
    table: CsvTable, count: str, traits: Sequence[str | None], may_be_empty: np.ndarray
) -> np.ndarray:
    """The crab of each row, with NaN for a blank count.

    Where a row is one crab, an empty pot or tow still has a row. It is known by having none of the
    `traits` of a crab, which are columns such as size and sex. A row without them that is not
    marked in `may_be_empty` could be a crab that was not measured, and so draws a warning.
    """
    crab = counts_in(table, count, missing=True)
    columns = [name for name in dict.fromkeys(traits) if name and table.has(name)]
    if is_each_row(table, count) and columns:
        has_trait = np.array([_has_value(table, name) for name in columns]).any(axis=0)
        crab[~has_trait] = 0
        message = "this is blank, so the row was not counted as a crab"
        table.warn(~has_trait & ~may_be_empty, columns[0], message)
    return crab


def meeting(table: CsvTable, conditions: Sequence[Condition], crab: np.ndarray) -> np.ndarray:
    """Which rows meet every condition, with a warning of crab that fail only for a blank."""
    meets, could_meet = np.ones(len(table), bool), np.ones(len(table), bool)
    is_undecided = {}
    for condition in conditions:
        is_met = condition.met_by(table)
        is_undecided[condition] = ~is_met & blanks_in(table, condition.column)
        meets &= is_met
        could_meet &= is_met | is_undecided[condition]
    for condition, is_blank in is_undecided.items():
        is_lost = is_blank & could_meet & (crab > 0)
        if is_lost.any():
            rows = row_numbers(table)[is_lost]
            table.note(
                f"{crab[is_lost].sum():,.0f} of the {np.nansum(crab):,.0f} crab in {table.file} "
                f"have no {condition.column}, so they do not meet {condition.text} and were not "
                f"counted. The result is too low if any belongs. See {rows_in_words(rows)}."
            )
    return meets


def counted(table: CsvTable, column: str, values: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
    """The values in the rows that count, where none may be blank, and 0 in the others."""
    values = np.where(is_counted, values, 0.0)
    table.refuse(np.isnan(values), column, "a value is needed here; write 0 for no crab")
    return values


def sampling_factors(table: CsvTable, column: str | None, crab: np.ndarray) -> np.ndarray:
    """The crab caught for each one that was sampled, which every row with `crab` must give."""
    if column is None:
        return np.ones(len(table))
    factors = table.numbers(column, least=0, missing=True)
    table.refuse((crab > 0) & ~(factors > 0), column, "a rate over 0 is needed here")
    table.warn(
        (crab > 0) & (factors < 1 - 1e-6),
        column,
        "{} is under 1. Counts are multiplied by it, so it must be crab caught over crab sampled",
    )
    warn_of_outliers(table, column, factors, COUNT_GAP, low=False)
    return np.where(crab > 0, factors, 1.0)


def _has_value(table: CsvTable, column: str) -> np.ndarray:
    """Neither a blank nor 0."""
    return ~np.isin(table.labels(column, missing=True, alike=True), ("", "0"))

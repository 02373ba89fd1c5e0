"""Tidy tables as CSV: a header, then a row for each observation."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

MISSING = "NA"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        if math.isfinite(value):
            return repr(float(value))
        return MISSING if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    return MISSING if value is None else value


def csv_text(columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """Numbers in full, and NA for None and NaN, as R reads them.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def csv_of_records(records: Sequence[Mapping[str, Any]]) -> str:
    """Each key is a column, in the order met. A record that lacks one has NA there."""
    columns = list(dict.fromkeys(key for record in records for key in record))
    return csv_text(columns, ([record.get(key) for key in columns] for record in records))

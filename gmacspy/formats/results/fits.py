"""The observations and predictions of `Gmacsall.out`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gmacspy.formats.results.blocks import number, numbers
from gmacspy.formats.results.estimates import Blocks
from gmacspy.formats.results.record import ReportTable

_WORDS = {
    "all": "undetermined",
    "both": "undetermined",
    "male+female": "undetermined",
    "biommass": "biomass",
    "mass": "biomass",
    "discard": "discarded",
}


def _word(text: str) -> str:
    """Versions differ in their words for the same thing."""
    return _WORDS.get(text.lower(), text.lower())


def _type(text: str) -> str:
    return "total" if text == "All" else _word(text)


def _rows(blocks: Blocks, name: str) -> Iterator[list[str]]:
    return (line.split() for line in blocks.get(name, [])[1:])


def catches(blocks: Blocks) -> ReportTable:
    rows = [
        (
            *(int(series), fleet, int(year), int(season), _word(sex), _type(kind), _word(units)),
            *numbers([observed, cv, *rest[-2:]]),
        )
        for series, year, fleet, season, sex, observed, cv, kind, units, *rest in _rows(
            blocks, "Catch_fit_summary"
        )
    ]
    others = "type units observed cv predicted residual"
    return ReportTable.of("series fleet year season sex", others, rows, decimals=4)


def indices(blocks: Blocks) -> ReportTable:
    rows = []
    for row in _rows(blocks, "Index_fit_summary"):
        year, fleet, season, sex, maturity, *observed, units, q, _, predicted = row[-12:]
        labels = int(row[0]), fleet, int(year), int(season), _word(sex), _word(maturity)
        rows.append((*labels, _word(units), *numbers([*observed, q, predicted])))
    others = "maturity units observed cv actual_cv q predicted"
    return ReportTable.of("series fleet year season sex", others, rows, decimals=4)


def compositions(blocks: Blocks) -> ReportTable:
    rows: list[tuple[Any, ...]] = []
    for _, series, year, fleet, season, sex, kind, *rest in _rows(blocks, "Size_fit_summary"):
        words = next(place for place, field in enumerate([*rest, "0"]) if not field[0].isalpha())
        size, *shares = numbers(rest[words:])
        keys, labels = (int(series), fleet, int(year), int(season)), (_word(sex), _type(kind), size)
        pairs = zip(shares[: len(shares) // 2], shares[len(shares) // 2 :], strict=True)
        rows += [(*keys, place, *labels, *pair) for place, pair in enumerate(pairs, 1)]
    others = "sex type sample_size observed predicted"
    return ReportTable.of("series fleet year season bin", others, rows, decimals=4)


def composition_statistics(blocks: Blocks) -> ReportTable:
    """Where a residual is not a number, ADMB's median depends on the order of the rows."""
    spreads = [numbers(line.split()) for line in blocks.get("sdnr_MAR_lf", [])]
    weights = numbers("".join(blocks.get("Francis_weights", [])[:1]).split())
    optional = "mar" if weights else "mar francis_weight"
    weights = weights or [np.nan] * len(spreads)
    rows = [
        (series, sdnr, mar if np.isfinite(sdnr) else np.nan, weight)
        for series, ((sdnr, mar), weight) in enumerate(zip(spreads, weights, strict=True), 1)
    ]
    return ReportTable.of("series", "sdnr mar francis_weight", rows, optional, decimals=4)


def sample_sizes(blocks: Blocks) -> ReportTable:
    rows = [
        (int(series), int(row), *numbers(rest))
        for series, row, *rest in _rows(blocks, "Sample_size_multipliers")
    ]
    return ReportTable.of("series row", "multiplier effective input", rows, decimals=4)


def increments(blocks: Blocks) -> ReportTable:
    sexes = ("undetermined", "male", "female")
    rows = [
        (place, sexes[int(row[0])], *numbers(row[1:3]), number(row[3]) or np.nan)
        for place, row in enumerate(_rows(blocks, "growth_data"), 1)
    ]
    return ReportTable.of("row", "sex size observed predicted", rows, "predicted", decimals=4)

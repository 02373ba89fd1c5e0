"""Tier 5 advice: the OFL is the mean catch of named years."""

import math
from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from gmacspy.advice.basis import (
    BUFFER,
    checked_buffer,
    checked_years,
    management_rows,
    one_run,
)
from gmacspy.advice.history import crab_years
from gmacspy.errors import InputError
from gmacspy.management.derived import Quantity
from gmacspy.output.summary import management_summary
from gmacspy.runs.analysis import Analysis
from gmacspy.runs.catches import reported_catches
from gmacspy.tables.csv_table import read_table
from gmacspy.tables.figures import COLOURS, by_year, literal, new_figure, png
from gmacspy.tables.table import Table
from gmacspy.units import amount, check_weight_unit, is_named

NAMES = ("catch.csv", "management.csv", "catch.png")
_CATCH = ("catch", "total_catch", "observed")


def tier5(
    catches: str | PathLike[str],
    *,
    reference_years: tuple[int, int] | None = None,
    columns: Sequence[str] = (),
    buffer: float | None = None,
    weight_unit: str | None = None,
) -> Analysis:
    """The mean catch of the `reference_years`, by default all years, as the OFL.

    `catches` is a CSV file of `year,catch`, or of other `columns` that are added up; or a results
    folder, whose retained catch and dead discards are used. `buffer` is the ABC's share of the OFL.
    """
    check_weight_unit(weight_unit)
    path, warnings = Path(catches), list[str]()
    run = one_run(path, weight_unit) if path.is_dir() else None
    if run and columns:
        raise InputError(f"--column is for a CSV file, and {path} is a results folder")
    if run:
        by_years = {year: each.total for year, each in reported_catches(run).items()}
    else:
        by_years = _read(path, [columns] if isinstance(columns, str) else columns, warnings)
    years = np.array(sorted(by_years))
    first, last = checked_years(reference_years or years[[0, -1]].tolist(), years)
    named = {year: by_years.get(year, math.nan) for year in range(first, last + 1)}
    counted = [catch for catch in named.values() if not math.isnan(catch)]
    if not counted:
        raise InputError(f"{path} has no catch from {first} to {last}")
    if missing := [year for year, catch in named.items() if math.isnan(catch)]:
        warnings.append(
            f"There is no catch for {', '.join(map(str, missing))}, so the mean is of the other "
            f"{len(counted)} years. If the fishery was closed and that should count, give 0."
        )
    buffer = checked_buffer(buffer, run.rule.buffer if run and run.rule else BUFFER, warnings)
    ofl = float(np.mean(counted))
    error = float(np.std(counted, ddof=1) / len(counted) ** 0.5) if counted[1:] else math.nan
    advice = {"ofl": Quantity(ofl, error), "abc": Quantity(buffer * ofl, buffer * error)}
    unit = run.outputs.weight_unit if run else weight_unit or ""
    table = Table(
        {"year": year, "catch": by_years[year], "is_reference_year": first <= year <= last}
        for year in years.tolist()
    )
    summary = {
        "stock": run.outputs.stock if run else path.name,
        "weight_unit": unit,
        "base_fit": run.signature if run else None,
        "warnings": warnings,
        "findings": [
            f"The OFL is {amount(ofl, unit)}, the mean catch from {first} to {last}, and the ABC "
            f"{amount(buffer * ofl, unit)}."
        ],
        "reference_years": [first, last],
        "years_averaged": len(counted),
        "abc_buffer": buffer,
        "tier": 5,
        "management": management_summary(advice),
    }
    return Analysis(
        "tier5",
        None,
        summary=summary,
        tables={"catch": table, "management": Table(management_rows(advice, unit))},
        figures={"catch": partial(_figure, table, advice, unit)},
        warnings=warnings,
        read=[path],
    )


def _read(path: Path, columns: Sequence[str], warnings: list[str]) -> dict[int, float]:
    """By year; NaN where any of the columns is blank."""
    table = read_table(path, expect=["year", *_CATCH, *columns])
    years = crab_years(table)
    names = dict.fromkeys(columns or [table.find(*_CATCH) or "catch"])
    catches = np.sum([table.numbers(name, missing=True, least=0) for name in names], axis=0)
    table.refuse([year in years[:n] for n, year in enumerate(years)], "year", "{} comes twice")
    warnings += table.notes
    return dict(zip(years, catches.tolist(), strict=True))


def _figure(table: Table, advice: dict[str, Quantity], unit: str) -> bytes:
    figure, (axes,) = new_figure(figsize=(10.0, 4.2))
    named = table["is_reference_year"]
    for own, colour, label in ((named, COLOURS[0], "Reference years"), (~named, "0.75", "Others")):
        if own.any():
            axes.bar(table["year"][own], table["catch"][own], color=colour, label=label)
    for name, style in (("ofl", "-"), ("abc", "--")):
        axes.axhline(advice[name].value, color=COLOURS[1], linestyle=style, label=name.upper())
    by_year(axes, f"Catch ({literal(unit) if is_named(unit) else 'unit of the file'})")
    figure.legend(loc="outside right center", frameon=False)
    return png(figure)

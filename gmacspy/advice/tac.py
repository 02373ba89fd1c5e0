"""The total allowable catch by one of the State of Alaska's harvest strategies."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gmacspy.advice.catch_table import is_total
from gmacspy.advice.tac_strategies import (
    Request,
    check_base_years,
    crab_in_unit,
    requested,
    state_limits,
)
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.management.history import PastYears
from gmacspy.management.state_strategy import Classes, GoldenKing, Strategy
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.output.summary import plain
from gmacspy.results.results import run_of
from gmacspy.runs.analysis import Analysis
from gmacspy.runs.reopen import AnyRun, is_run, open_run
from gmacspy.runs.run import FinishedRun
from gmacspy.tables.csv_cells import number
from gmacspy.tables.csv_table import CsvTable, read_table
from gmacspy.tables.figures import COLOURS, by_year, new_figure, png
from gmacspy.tables.slips import out_of_scale, times, warn_of_far_values, warn_of_far_years
from gmacspy.tables.table import Table
from gmacspy.units import MILLION_LB, amount, tonnes_in

NAMES = ("tac.csv", "tac.png")
_NOT_THE_STATE_S = (
    "The State applies its rule to its own estimates, and may set a much lower TAC or close the "
    "fishery."
)
_MOST_GOLDEN_KING_CRAB = 500.0
"""In millions. Either Aleutian area has about ten."""


class _Stock(NamedTuple):
    """What the strategy is applied to."""

    years: Integers
    measures: dict[str, Any]  # by year; and the strategy's bases, which are single numbers
    basis: str  # a sentence on where they come from
    details: dict[str, Any]  # the same, for summary.yaml


def tac(
    stock: AnyRun | None = None,
    *,
    strategy: str,
    figures: Mapping[str, Any] | None = None,
    weight_unit: str | None = None,
    numbers_unit: str | int | None = None,
    scale: str | None = None,
    survey: Sequence[str] = (),
    sheet: str | None = None,
) -> Analysis:
    """What a State harvest strategy allows in each year, from the numbers at its start.

    The State works from its own estimates, so this is not the TAC that it will set.

    Parameters
    ----------
    stock
        A run in any form; or, for golden king crab, a CSV file or workbook of males in millions,
        with a `year` and a column for each size class. None if `figures` give every measure.
    strategy
        `st-matthew`, `golden-king-east`, `golden-king-west`, `bristol-bay`, `snow` or `tanner`.
    figures
        By name, new values for the strategy's own figures, or measures of the stock in the last
        year, such as a survey's `legal_males`. `gmacspy tac --list` has the names.
    weight_unit
        The unit that the run's weights are truly in, if not the one that it names.
    numbers_unit
        What the stock's numbers count: `1`, `1000` or `million`.
    scale
        `survey` multiplies a run's numbers by the survey's q and selectivity, and `population`
        does not. The default is `survey` for Bristol Bay, snow and Tanner crab.
    survey
        The fleet of that survey, or its fleets one after another. By default, the longest survey.
    sheet
        The sheet of a workbook that holds the numbers.

    Returns
    -------
    Analysis
        With the table `tac`, which has each year's measures, rate and TAC. `summary["tac"]` is its
        last row.
    """
    request, warnings, run = requested(strategy, figures or {}), list[str](), None
    numbers_unit = None if numbers_unit is None else str(numbers_unit)
    is_table = isinstance(stock, str | PathLike) and not (is_run(stock) or Path(stock).is_dir())
    if sheet is not None and not is_table:
        raise InputError("--sheet is for a workbook of males at size")
    if stock is not None and not is_table:
        run = open_run(stock, weight_unit=weight_unit)
        warnings += run.cautions
        given = _stock_of_run(run, request, numbers_unit, scale, survey, warnings)
    elif scale or survey:
        raise InputError("--scale and --survey are for a run: other numbers are used as they are")
    elif weight_unit or (numbers_unit and stock is None):
        raise InputError("that unit has nothing to apply to: figures are in millions and lb")
    elif isinstance(stock, str | PathLike):
        given = _stock_of_table(Path(stock), request, numbers_unit, sheet, warnings)
    else:
        given = _Stock(np.zeros(1, dtype=int), {}, "The stock is as given by --set.", {})

    measures = _with_settings(given.measures, request, warnings)
    table = _table(request.strategy, measures, given.years if stock is not None else None)
    last = {
        name: plain(value) if isinstance(value, float) else value
        for name, value in table.rows[-1].items()
    }
    if run and (retained_abc := _retained_abc(run)) is not None:
        last["retained_abc_tonnes"] = retained_abc
        if table["tac_tonnes"][-1] > retained_abc:
            warnings.append(
                f"The TAC is over the retained part of the fit's ABC, {retained_abc:,.0f} t, which "
                "then limits the catch."
            )
    basis = given.basis
    if request.measures and stock is not None:
        basis += f" In the last year, --set gives {', '.join(request.measures)}."
    warnings = list(dict.fromkeys(warnings))
    summary = {
        "warnings": warnings,
        "findings": [_finding(request.name, last), f"{basis} {_NOT_THE_STATE_S}"],
        "strategy": request.name,
        **given.details,
        "figures": request.strategy.figures() | request.measures,
        "tac": last,
    }
    return Analysis(
        "tac",
        run.results if run else None,
        summary=summary,
        tables={"tac": table},
        figures={"tac": partial(_figure, table)} if stock is not None else {},
        warnings=warnings,
        read=[Path(stock)] if is_table and isinstance(stock, str | PathLike) else [],
    )


def _stock_of_run(
    run: FinishedRun,
    request: Request,
    numbers_unit: str | None,
    scale: str | None,
    survey: Sequence[str],
    warnings: list[str],
) -> _Stock:
    """At the start of each modelled year, and of the next."""
    workings = run_of(run.results)
    model, state, axes = workings.model, workings.evaluation.state, workings.model.axes
    units = run.units.weight if tonnes_in(run.units.weight) else None, numbers_unit
    (limit,) = state_limits(
        model, [request.name], request.figures, *units, warnings, scale=scale, survey=survey
    )
    numbers = PastYears(model).numbers(PLAIN, state).reshape(-1, axes.sexes, axes.states)
    measures = limit.measures(numbers, limit.counted(state))
    modelled = {name: by_year[:-1] for name, by_year in measures.items()}
    measures |= request.strategy.bases(modelled, axes.year_labels)
    years = np.append(axes.year_labels, axes.end_year + 1)
    if limit.survey:
        basis = (
            "The stock is on the survey's scale: the model's numbers times the q and selectivity "
            f"of {' and then '.join(limit.survey.names)}."
        )
        return _Stock(years, measures, basis, {"scale": "survey", "survey": limit.survey.names})
    basis = "The stock is the model's whole population."
    if request.strategy.IS_FOR_SURVEY:
        basis += " The rule's figures are meant for the survey's scale."
    return _Stock(years, measures, basis, {"scale": "population"})


def _stock_of_table(
    path: Path, request: Request, numbers_unit: str | None, sheet: str | None, warnings: list[str]
) -> _Stock:
    strategy = request.strategy
    if not isinstance(strategy, GoldenKing):
        raise InputError("a table of males at size serves only golden king crab's strategies")
    millions = 1.0 if numbers_unit is None else crab_in_unit(numbers_unit) / 1e6
    table = read_table(path, ["year", "season"], sheet=sheet, offers=["--sheet"])
    years_at = table.year_column()
    years = table.years(years_at)
    table.refuse_repeats(years_at, years, "year")
    places = _size_columns(table)
    if max(places, default=0) < max(strategy.legal_size, strategy.mature_size):
        raise InputError(f"{path} has no column of legal males, from {strategy.legal_size:g} mm")
    by_size = [table.amounts(place, numbers_unit or "million")[0] for place in places.values()]
    numbers = millions * np.stack(by_size, axis=1)
    warn_of_far_years(table, years_at, years)
    _warn_of_far_numbers(table, years_at, list(places.values()), years, numbers)
    warnings += table.notes

    order = np.argsort(years)
    unknown, is_male = np.array(math.nan), np.ones((1, 1), dtype=bool)
    classes = Classes(np.array(list(places)), is_male, ~is_male, unknown, unknown, unknown)
    measures = strategy.measures(numbers[order, None], classes)
    if (typical := np.median(measures["mature_males"])) > _MOST_GOLDEN_KING_CRAB:
        warnings.append(
            f"The table has about {typical:,.0f} million mature males a year, which is far too "
            "many for golden king crab. If it does not count millions, give --numbers-unit."
        )
    check_base_years(request.name, strategy, years, warnings)
    measures |= strategy.bases(measures, years[order])
    if any(
        np.all(measures[base] == 0) and getattr(strategy, base) is None for base in strategy.BASES
    ):
        raise InputError(f"{path} has no mature males in the base years")
    basis = f"The stock is as given in {path.name}."
    return _Stock(years[order], measures, basis, {"columns": [table.account()]})


def _size_columns(table: CsvTable) -> dict[float, int]:
    """By a size class's midpoint, the position of its column. R heads that of 138 mm `X138`."""
    places: dict[float, int] = {}
    unheaded = [place for place, heading in enumerate(table.columns) if place and not heading]
    for place in table.unused() + unheaded:
        heading = table.columns[place]
        has_numbers = any(number(row.cells[place], mark) for row in table.rows for mark in ".,")
        if match := re.fullmatch(r"[Xx]?(\d+([.,]\d+)?)( ?mm)?", heading):
            size = float(match[1].replace(",", "."))
            # R's read.csv tells a second 138 from the first by calling it X138.1.
            if other := next((each for each in places if abs(each - size) < 0.35), None):
                raise InputError(
                    f"{table.file}: the columns {table.columns[places[other]]!r} and {heading!r} "
                    "are for the same size; correct one"
                )
            places[size] = place
        elif has_numbers and not is_total(heading):
            raise InputError(
                f"{table.file}: column {place + 1} holds numbers, but its heading {heading!r} is "
                "not a class's mid-size, such as 138. Correct it, or delete the column."
            )
    return places


def _warn_of_far_numbers(
    table: CsvTable, years_at: int | str, places: Sequence[int], years: Integers, numbers: Floats
) -> None:
    """A whole row in another unit is named once, and otherwise each cell that is far off."""
    totals, numbers = numbers.sum(axis=1), numbers.copy()
    rows = [row for row in np.argsort(years) if totals[row] > 0]
    for place, usual in out_of_scale(totals[rows].tolist(), 5.5):
        row = rows[place]
        table.warn(
            np.arange(len(table)) == row,
            years_at,
            f"the males of {{}} add up to {times(totals[row], usual)} those of nearby years. Check "
            "them for a slip or another unit",
        )
        numbers[row] = math.nan
    for place, by_row in zip(places, numbers.T, strict=True):
        warn_of_far_values(table, place, by_row, years, least=8.0)


def _with_settings(
    given: Mapping[str, Any], request: Request, warnings: list[str]
) -> dict[str, Any]:
    """Every measure and base that the strategy needs, with what `--set` gave in place."""
    strategy, measures = request.strategy, dict(given)
    for name, value in request.measures.items():
        measures[name] = np.append(measures.get(name, [0.0])[:-1], value)
    measures = strategy.with_figures(measures)
    if isinstance(strategy, GoldenKing) and np.isnan(measures.get("mean_weight", math.nan)).any():
        measures["mean_weight"] = math.nan
        warnings.append("The harvest is in crab alone. For a weight, --set mean_weight=LB.")
    needed = (*strategy.MEASURES, *strategy.BASES)
    if missing := [name for name in needed if name not in measures]:
        raise InputError(
            f"without a fit, {request.name} needs these from --set: {', '.join(missing)}"
        )
    return {name: measures[name] for name in needed}


def _table(strategy: Strategy, measures: Mapping[str, Any], years: Integers | None) -> Table:
    harvest = strategy.harvest(measures)
    columns = {
        "year": years,
        **measures,
        "harvest_rate": harvest.rate,
        "is_closed": harvest.rate == 0,
        "is_capped": harvest.is_capped,
        "harvest_millions": harvest.crab,
        "tac_million_lb": harvest.tac,
        "tac_tonnes": harvest.tac * MILLION_LB,
    }
    rows = 1 if years is None else len(years)
    return Table(**{name: np.broadcast_to(each, rows).tolist() for name, each in columns.items()})


def _finding(name: str, last: Mapping[str, Any]) -> str:
    subject = f"By the {name} strategy" + (f", in {last['year']}" if last["year"] else "")
    if last["is_closed"]:
        return f"{subject}, the fishery is closed."
    sentence = f"{subject}, the harvest is {last['harvest_millions']:.4g} million crab"
    if last["tac_tonnes"] is not None:
        tonnes = amount(last["tac_tonnes"], "t")
        sentence += f", a TAC of {amount(last['tac_million_lb'], 'million_lb')} ({tonnes})"
    return sentence + (", which the cap sets." if last["is_capped"] else ".")


def _retained_abc(run: FinishedRun) -> float | None:
    """In tonnes; None for a run without reference points."""
    retained_ofl, tonnes = run.advice.get("retained_ofl"), tonnes_in(run.units.weight)
    return float(run.buffer * retained_ofl.value * tonnes) if retained_ofl and tonnes else None


def _figure(table: Table) -> bytes:
    figure, (catch, rate) = new_figure(1, 2, figsize=(10.0, 3.8))
    is_weighed, capped = np.isfinite(table["tac_million_lb"]).all(), table["is_capped"]
    amounts = table["tac_million_lb" if is_weighed else "harvest_millions"]
    for own, colour, label in (
        (~capped, COLOURS[0], "By the rate"),
        (capped, COLOURS[1], "Capped"),
    ):
        if own.any():
            catch.bar(table["year"][own], amounts[own], color=colour, label=label)
    catch.legend(frameon=False)
    by_year(catch, "TAC (million lb)" if is_weighed else "Harvest (million crab)")
    rate.plot(table["year"], table["harvest_rate"], color=COLOURS[0], marker="o", markersize=3)
    by_year(rate, "Harvest rate on mature males, before the cap")
    return png(figure)

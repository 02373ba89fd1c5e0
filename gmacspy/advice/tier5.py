"""Tier 5 advice: the OFL is the mean catch of named years.

    OFL = (1 + discard ratio) x mean retained catch + the mean of each other source of catch

A source's mean is over the reference years, unless it is given years of its own.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmacspy.advice.basis import BUFFER, checked_buffer
from gmacspy.advice.catch_table import Catches, is_retained, is_total, read_catches
from gmacspy.advice.tiers import Periods, Years, listed_years, management_table
from gmacspy.errors import InputError
from gmacspy.management.derived import Quantity
from gmacspy.model.indexing.arrays import Floats, Mask
from gmacspy.output.summary import management_summary
from gmacspy.runs.analysis import Analysis, check_option
from gmacspy.runs.catches import reported_catches
from gmacspy.runs.reopen import AnyRun, is_run, open_run
from gmacspy.runs.run import FinishedRun
from gmacspy.tables.figures import COLOURS, by_year, literal, new_figure, png
from gmacspy.tables.table import Table
from gmacspy.units import amount, check_weight_unit, is_named

NAMES = ("catch.csv", "sources.csv", "management.csv", "catch.png")


class _Term(NamedTuple):
    """One source's part of the OFL."""

    source: str
    catch: Floats  # by year
    is_averaged: Mask  # by year
    discard_ratio: float

    @property
    def mean(self) -> float:
        return float(self.catch[self.is_averaged].mean())

    @property
    def ofl(self) -> float:
        return (1.0 + self.discard_ratio) * self.mean


def tier5(
    catches: AnyRun,
    *,
    reference_years: Years | None = None,
    columns: Sequence[str] = (),
    buffer: float | None = None,
    weight_unit: str | None = None,
    source_years: Mapping[str, Years] | None = None,
    discard_ratio: float | None = None,
    retained: str | None = None,
    sheet: str | None = None,
) -> Analysis:
    """The mean catch of named years, as the OFL.

    Parameters
    ----------
    catches
        A CSV file or workbook of `year,catch`; or a run in any form, whose retained catch and dead
        discards are used. A table may have a column for each source of catch, or a row for each.
    reference_years
        The years to average: a first and a last, or several such pairs. By default, all.
    columns
        The table's columns of catch, which are added up.
    buffer
        The ABC's share of the OFL. By default the projection file's, or else 0.75.
    weight_unit
        The unit of the catch, such as `t`. A table that names its own is converted.
    source_years
        By source of catch, the years of its mean, in place of `reference_years`.
    discard_ratio
        The directed fishery's dead discards for each unit of its retained catch.
    retained
        The source that `discard_ratio` applies to, if its name does not tell.
    sheet
        The sheet of a workbook that holds the catch.

    Returns
    -------
    Analysis
        With the tables `catch`, by year; `sources`, which has each one's part of the OFL; and
        `management`. `summary["management"]` has the OFL and the ABC, with their errors.
    """
    check_weight_unit(weight_unit)
    run = None
    if isinstance(catches, str | PathLike) and not (is_run(catches) or Path(catches).is_dir()):
        data = read_catches(
            Path(catches),
            columns,
            "--column",
            weight_unit,
            sources=[*(source_years or ()), *filter(None, [retained])],
            sheet=sheet,
            offers=["--sheet"],
        )
    elif columns or source_years or discard_ratio is not None or retained or sheet:
        raise InputError(
            "--column, --source-years, --discard-ratio, --retained and --sheet are for a table of "
            "catches. A run's catch already has its dead discards."
        )
    else:
        run = open_run(catches, weight_unit=weight_unit)
        data = _catches_of_run(run)

    warnings = list(data.warnings)
    discards = _discard_ratios(data, discard_ratio, retained)
    averaged = _years_averaged(data, reference_years, source_years or {}, warnings)
    terms = [
        _Term(source, catch, averaged[source], discards.get(source, 0.0))
        for source, catch in data.by_source.items()
    ]
    is_averaged = np.any(list(averaged.values()), axis=0)
    if run:
        warnings += _modelled_catch_warnings(run, data.years[is_averaged].tolist())
    usual_buffer = run.buffer if run and not math.isnan(run.buffer) else BUFFER
    buffer = float(checked_buffer(buffer, usual_buffer, warnings))
    ofl, error = sum(term.ofl for term in terms), _standard_error(terms)
    advice = {"ofl": Quantity(ofl, error), "abc": Quantity(buffer * ofl, buffer * error)}

    periods = Periods.of(data.years[is_averaged].tolist())
    if reference_years is not None and len(reference_years) and not source_years:
        periods = Periods.checked(reference_years, data.years[0], data.years[-1])
    tables = {
        "catch": _catch_table(data, is_averaged),
        "sources": _sources_table(data, terms),
        "management": management_table(advice, data.unit),
    }
    summary = {
        "stock": run.outputs.stock if run else data.name,
        "weight_unit": data.unit,
        "base_fit": run.signature if run else None,
        "warnings": warnings,
        "findings": [_finding(data, terms, advice)],
        "columns": data.columns,
        **periods.summary(),
        "years_averaged": int(is_averaged.sum()),
        "discard_ratio": None if discard_ratio is None else float(discard_ratio),
        "abc_buffer": buffer,
        "tier": 5,
        "management": management_summary(advice),
    }
    return Analysis(
        "tier5",
        None,
        summary=summary,
        tables=tables,
        figures={"catch": partial(_figure, data, terms, advice)},
        warnings=warnings,
        read=[Path(catches)] if isinstance(catches, str | PathLike) else [],
    )


def _catches_of_run(run: FinishedRun) -> Catches:
    totals = np.array([each.total for each in reported_catches(run).values()])
    return Catches(run.name, run.years, {"catch": totals}, run.units.weight, warnings=run.cautions)


def _modelled_catch_warnings(run: FinishedRun, years: Sequence[int]) -> list[str]:
    by_year = reported_catches(run)
    fleets = dict.fromkeys(fleet for year in years for fleet in by_year[year].estimated)
    if not fleets:
        return []
    return [
        f"In some years the catch of {', '.join(fleets)} is the model's estimate of dead catch, "
        "as the data file is missing, or gives that catch in numbers or without its discards."
    ]


def _discard_ratios(data: Catches, ratio: float | None, retained: str | None) -> dict[str, float]:
    """The ratio, under the name of the source that it applies to."""
    if ratio is None:
        if retained:
            raise InputError("--retained names the source for --discard-ratio, which is not given")
        return {}
    check_option("the discard ratio", ratio, 0, 10)
    if retained:
        return {data.source(retained, "--retained"): float(ratio)}
    sources = list(data.by_source)
    candidates = list(filter(is_retained, sources))
    if len(sources) == 1 and not is_total(sources[0]):
        candidates = sources
    if len(candidates) != 1:
        raise InputError(
            "--discard-ratio applies to the retained catch alone. Say which that is with "
            f"--retained: {', '.join(sources)}"
        )
    return {candidates[0]: float(ratio)}


def _years_averaged(
    data: Catches,
    reference_years: Years | None,
    source_years: Mapping[str, Years],
    warnings: list[str],
) -> dict[str, Mask]:
    """By source and year. Sources without years of their own share those in which all have data."""
    first, last = data.years[0], data.years[-1]
    groups: list[tuple[list[str], Periods]] = []
    for name, years in source_years.items():
        source = data.source(name, "--source-years")
        if any(source in sources for sources, _ in groups):
            raise InputError(f"--source-years names {source} in two ways")
        groups.append(([source], Periods.checked(years, first, last, f"the years of {source}")))
    others = [each for each in data.by_source if not any(each in own for own, _ in groups)]
    if reference_years is None or len(reference_years) == 0:
        reference_years = first, last
    elif not others:
        raise InputError("--reference-years has nothing to apply to: each source has its own years")
    if others:
        groups.append((others, Periods.checked(reference_years, first, last)))

    averaged = {}
    for sources, periods in groups:
        is_named_year = periods.holds(data.years)
        is_blank = np.isnan([data.by_source[source] for source in sources])
        is_averaged = is_named_year & ~is_blank.any(axis=0)
        what = "catch" if len(sources) == len(data.by_source) else " or ".join(sources)
        if not is_averaged.any():
            raise InputError(
                f"{data.name} has no {what} in {periods}, other than in years with a blank"
            )
        if (is_empty := is_named_year & is_blank.all(axis=0)).any():
            warnings.append(
                f"There is no {what} for {listed_years(data.years[is_empty])}, so the mean is of "
                f"the other {is_averaged.sum()} years. If the fishery was closed and that should "
                "count, give 0."
            )
        if (is_partial := is_named_year & ~is_averaged & ~is_empty).any():
            blank = [
                each for each, own in zip(sources, is_blank, strict=True) if own[is_partial].any()
            ]
            warnings.append(
                f"There is no catch for {listed_years(data.years[is_partial])} under "
                f"{' or '.join(blank)}, so the other sources' catch then is left out too. To "
                "average a source over its own years, give --source-years NAME FIRST LAST."
            )
        for source in sources:
            averaged[source] = is_averaged
            warnings += data.zeros_taken(source, data.years[is_averaged].tolist())
    return averaged


def _standard_error(terms: Sequence[_Term]) -> float:
    """Of a sum of means, with independent years. Sources may vary together within a year.

    variance = sum over years of (sum over sources of (C - mean C) / sqrt(n (n - 1)))^2
    """
    by_year = np.zeros(len(terms[0].catch))
    for term in terms:
        if (n := term.is_averaged.sum()) < 2:
            return math.nan
        deviations = np.where(term.is_averaged, term.catch - term.mean, 0.0)
        by_year += (1.0 + term.discard_ratio) * deviations / math.sqrt(n * (n - 1))
    return float(np.linalg.norm(by_year))


def _finding(data: Catches, terms: Sequence[_Term], advice: Mapping[str, Quantity]) -> str:
    ofl, abc = (amount(advice[name].value, data.unit) for name in ("ofl", "abc"))
    years = {listed_years(data.years[term.is_averaged]) for term in terms}
    basis = (
        f"the mean catch of {years.pop()}" if len(years) == 1 else "the sum of each source's mean"
    )
    if any(term.discard_ratio for term in terms):
        basis += " with the dead discards"
    return f"The OFL is {ofl}, {basis}, and the ABC {abc}."


def _catch_table(data: Catches, is_averaged: Mask) -> Table:
    """By year. The catch is NA in a year in which any source's is."""
    totals = np.sum(list(data.by_source.values()), axis=0)
    has_any = ~np.isnan(list(data.by_source.values())).all(axis=0)
    unit = {"unit": data.unit} if is_named(data.unit) else {}
    return Table(
        {"year": year, "catch": total, "is_reference_year": is_reference, **unit}
        for year, total, is_reference in zip(
            data.years[has_any].tolist(), totals[has_any], is_averaged[has_any], strict=True
        )
    )


def _sources_table(data: Catches, terms: Sequence[_Term]) -> Table:
    return Table(
        {
            "source": term.source,
            "years": listed_years(data.years[term.is_averaged]),
            "mean": term.mean,
            "discard_ratio": term.discard_ratio,
            "ofl": term.ofl,
        }
        for term in terms
    )


def _figure(data: Catches, terms: Sequence[_Term], advice: Mapping[str, Quantity]) -> bytes:
    figure, (axes,) = new_figure(figsize=(10.0, 4.2))
    bottom, unused = np.zeros(len(data.years)), np.zeros(len(data.years))
    for number, term in enumerate(terms):
        averaged = np.where(term.is_averaged, term.catch, 0.0)
        label = literal(term.source) if len(terms) > 1 else "Reference years"
        colour = COLOURS[number % len(COLOURS)]
        axes.bar(data.years, averaged, bottom=bottom, color=colour, label=label)
        bottom += averaged
        unused += np.nan_to_num(term.catch) - averaged
    if unused.any():
        axes.bar(data.years, unused, bottom=bottom, color="0.75", label="Not averaged")
    for name, style in (("ofl", "-"), ("abc", "--")):
        axes.axhline(advice[name].value, color="0.15", linestyle=style, label=name.upper())
    by_year(axes, f"Catch ({literal(data.unit) if is_named(data.unit) else 'unit of the file'})")
    figure.legend(loc="outside right center", frameon=False)
    return png(figure)

"""The total allowable catch by one of the State of Alaska's harvest strategies."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.advice.history import crab_years
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.management.history import PastYears
from gmacspy.management.state_strategy import (
    STRATEGIES,
    Classes,
    GoldenKing,
    StateLimit,
    Strategy,
)
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.model.model import Model
from gmacspy.output.summary import plain
from gmacspy.results.results import Results, run_of
from gmacspy.runs.analysis import Analysis
from gmacspy.tables.csv_table import read_table
from gmacspy.tables.figures import COLOURS, by_year, new_figure, png
from gmacspy.tables.table import Table
from gmacspy.units import (
    MILLION_LB,
    NamedUnits,
    amount,
    check_weight_unit,
    crab_in,
    tonnes_in,
)

NAMES = ("tac.csv", "tac.png")
_SHARES = r"(least_)?rates?|cap|\w*threshold|old_shell_\w+"
_DIVISORS = r"base_(?!years)\w+|b_msy|capacity_step|\w+_weight"


def tac(
    stock: Results | str | PathLike[str] | None = None,
    *,
    strategy: str,
    figures: Mapping[str, Any] | None = None,
    weight_unit: str | None = None,
    numbers_unit: str | None = None,
) -> Analysis:
    """The TAC of each year by the named `strategy`, from the numbers at the start of that year.

    `stock` is a fit, or a CSV file of males in millions, with a `year` and a column for each size.
    `figures` change the strategy's own, or give a measure of the stock in the last year, such as a
    survey's `legal_males`. If they give every measure, no `stock` is needed.
    """
    name, warnings = _name(strategy), list[str]()
    rule, own, measured = split_figures(name, figures or {})
    years, measures = np.zeros(1, dtype=int), dict[str, Any]()
    if isinstance(stock, Results):
        run, axes = run_of(stock), run_of(stock).model.axes
        (limit,) = state_limits(run.model, [name], own, weight_unit, numbers_unit, warnings)
        numbers = PastYears(run.model).numbers(PLAIN, run.evaluation.state)
        years = np.append(axes.year_labels, axes.end_year + 1)
        measures = limit.measures(numbers.reshape(-1, axes.sexes, axes.states))
        measures |= rule.bases({n: x[:-1] for n, x in measures.items()}, years[:-1])
    elif weight_unit or (numbers_unit and stock is None):
        raise InputError("that unit has nothing to apply to: figures are in millions and lb")
    elif stock is not None:
        years, measures = _from_table(Path(stock), rule, numbers_unit, warnings)
        measures |= rule.bases(measures, years)
        warnings += _uncovered(name, rule, years)
    for each, value in measured.items():
        measures[each] = np.append(measures.get(each, [0.0])[:-1], value)
    measures = rule.with_figures(measures)
    if isinstance(rule, GoldenKing) and not np.isfinite(measures.get("mean_weight", np.nan)).all():
        measures["mean_weight"] = math.nan
        warnings.append("The harvest is in crab alone. For a weight, --set mean_weight=LB.")
    if missing := [each for each in (*rule.MEASURES, *rule.BASES) if each not in measures]:
        raise InputError(f"without a fit, {name} needs these from --set: {', '.join(missing)}")

    harvest = rule.harvest(measures)
    columns = {each: measures[each] for each in (*rule.MEASURES, *rule.BASES)} | {
        "harvest_rate": harvest.rate,
        "is_closed": harvest.rate == 0,
        "is_capped": harvest.is_capped,
        "harvest_millions": harvest.crab,
        "tac_million_lb": harvest.tac,
        "tac_tonnes": harvest.tac * MILLION_LB,
    }
    columns = {"year": years if stock is not None else None} | columns
    listed = (np.broadcast_to(each, years.shape).tolist() for each in columns.values())
    table = Table(dict(zip(columns, row, strict=True)) for row in zip(*listed, strict=True))
    last = {n: plain(x) if isinstance(x, float) else x for n, x in table.rows[-1].items()}
    fit = stock if isinstance(stock, Results) else None
    if fit and (most := _retained_abc(fit, weight_unit)) is not None:
        last["retained_abc_tonnes"] = most
        if table["tac_tonnes"][-1] > most:
            warnings.append(
                f"The TAC is over the retained part of the fit's ABC, {most:,.0f} t, which then "
                "limits the catch."
            )
    summary: dict[str, Any] = {
        "warnings": warnings,
        "findings": [_finding(name, last)],
        "strategy": name,
    }
    summary |= {"figures": rule.figures() | measured}
    return Analysis(
        "tac",
        fit,
        summary=summary | {"tac": last},
        tables={"tac": table},
        figures={"tac": partial(_figure, table)} if stock is not None else {},
        warnings=warnings,
        read=[] if stock is None or isinstance(stock, Results) else [Path(stock)],
    )


def _finding(name: str, last: Mapping[str, Any]) -> str:
    subject = f"By the {name} strategy" + f", in {last['year']}" * bool(last["year"])
    if last["is_closed"]:
        return f"{subject}, the fishery is closed."
    found = f"{subject}, the harvest is {last['harvest_millions']:.4g} million crab"
    if last["tac_tonnes"] is not None:
        tonnes = amount(last["tac_tonnes"], "t")
        found += f", a TAC of {amount(last['tac_million_lb'], 'million_lb')} ({tonnes})"
    return found + (", which the cap sets." if last["is_capped"] else ".")


def split_figures(
    strategy: str, figures: Mapping[str, Any]
) -> tuple[Strategy, dict[str, Any], dict[str, float]]:
    """The strategy with its figures, those figures, and the rest, which are measures."""
    name, figures = _name(strategy), _named(figures)
    measures = STRATEGIES[name].MEASURES.keys() - STRATEGIES[name].figures()
    own = {each: value for each, value in figures.items() if each not in measures}
    measured = {each: _value(each, value) for each, value in figures.items() if each in measures}
    return chosen_strategies([name], own, measures=True)[name], own, measured


def _name(strategy: str) -> str:
    if (name := re.sub(r"[\s_.-]+", "-", strategy.strip().lower())) not in STRATEGIES:
        raise InputError(f"{strategy} is not a state strategy: choose {', '.join(STRATEGIES)}")
    return name


def _named(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {name.lower().replace("-", "_"): value for name, value in figures.items()}


def _value(name: str, given: Any, usual: Any = None) -> Any:
    """A figure, from text or from Python, of the same kind as the `usual` one."""
    separators = r"[\s,-]+" if name == "base_years" else r"[\s,]+"
    parts = re.split(separators, given.strip()) if isinstance(given, str) else np.ravel(given)
    try:
        values = [float(part) for part in parts]
    except (TypeError, ValueError):
        values = [math.nan]
    most = 1.0 if re.fullmatch(_SHARES, name) else math.inf
    least = 1e-12 if re.fullmatch(_DIVISORS, name) else 0.0
    is_sound = bool(values) and all(least <= x <= most and math.isfinite(x) for x in values)
    if name == "base_years":
        if not (is_sound and len(values) == 2 and values[0] <= values[1]):
            raise InputError(f"base_years must be a first and a last, as 1985,2017, not {given}")
        return tuple(map(int, values))
    if not is_sound or (len(values) > 1 and not isinstance(usual, list)):
        kind = "numbers" if isinstance(usual, list) else "a number"
        span = "from 0 to 1" if most == 1 else "above 0" if least else "of at least 0"
        raise InputError(f"{name} must be {kind} {span}, not {given}")
    return tuple(values) if isinstance(usual, list) else values[0]


def chosen_strategies(
    names: Sequence[str], figures: Mapping[str, Any], *, measures: bool = False
) -> dict[str, Strategy]:
    """By name, each with those of the `figures` that it has. Errors may list its `measures` too."""
    usual, figures = {name: STRATEGIES[name] for name in map(_name, names)}, _named(figures)
    known = {name: x for each in usual.values() for name, x in each.figures().items()}
    for name in figures.keys() - known:
        if not usual:
            raise InputError("--set is for a state strategy: name one with --state-strategy")
        listed = {**known, **{n: 0 for each in usual.values() for n in each.MEASURES if measures}}
        raise InputError(f"{name} is not a figure of {' or '.join(usual)}: {', '.join(listed)}")
    values = {name: _value(name, given, known[name]) for name, given in figures.items()}
    return {
        name: replace(each, **{n: x for n, x in values.items() if n in each.figures()})
        for name, each in usual.items()
    }


def state_limits(
    model: Model,
    names: Sequence[str],
    figures: Mapping[str, Any],
    weight_unit: str | None,
    numbers_unit: str | None,
    warnings: list[str],
) -> tuple[StateLimit, ...]:
    """The named strategies, applied to a model. What is doubtful is added to the `warnings`."""
    if not (chosen := chosen_strategies(names, figures)):
        if weight_unit or numbers_unit:
            raise InputError("units are for a state strategy: name one with --state-strategy")
        return ()
    check_weight_unit(weight_unit)
    units = NamedUnits.of(model, weight_unit)
    tonnes, crab = tonnes_in(units.weight), _crab(numbers_unit) or units.crab
    if not (tonnes and crab):
        raise InputError(f"a state strategy is in pounds. {units.doubt or 'Give --numbers-unit.'}")
    warnings += [units.doubt] * bool(units.doubt)
    if not numbers_unit and crab_in(units.numbers) != crab:
        warnings.append(
            f"By weight at size, the model's unit of numbers is {crab:,.0f} crab, whatever "
            f"gmacs.dat says ('{units.numbers}'). --numbers-unit names another."
        )
    millions, million_lb = crab / 1e6, tonnes / MILLION_LB
    classes = Classes.of(model, million_lb / millions)
    for name, rule in chosen.items():
        if model.axes.sexes == 1 and any("female" in each for each in rule.MEASURES):
            raise InputError(f"{name} needs females, and this model has one sex")
        if model.axes.shells == 1 and getattr(rule, "old_shell_share", 0) is None:
            warnings.append(
                f"The model has no shell conditions, so {name} takes all preferred males as "
                "new-shell, which makes its cap too high. Give --set old_shell_share=SHARE."
            )
        for figure, size in rule.figures().items():
            if figure.endswith("_size") and size > classes.sizes[-1]:
                raise InputError(f"no size class reaches {name}'s {figure} of {size:g} mm")
        warnings += _uncovered(name, rule, model.axes.year_labels)
    return tuple(StateLimit(n, rule, classes, millions, million_lb) for n, rule in chosen.items())


def _crab(unit: str | None) -> float | None:
    if unit is not None and not crab_in(unit):
        raise InputError(f"--numbers-unit {unit} is not 1, 1000 or million")
    return crab_in(unit) if unit is not None else None


def _uncovered(name: str, rule: Strategy, years: Integers) -> list[str]:
    """A warning if only some of the base years are there, and a refusal if none is."""
    first, last = rule.base_span()
    if all(getattr(rule, base) is not None for base in rule.BASES):
        return []
    if not (within := years[(years >= first) & (years <= last)]).size:
        raise InputError(f"none of {name}'s base years is here: --set base_years=FIRST,LAST")
    if len(within) > (years.max() if last == 9999 else last) - first:
        return []
    return [f"Of {name}'s base years, only {len(within)} are here, from {within.min()} on."]


def _from_table(
    path: Path, rule: Strategy, numbers_unit: str | None, warnings: list[str]
) -> tuple[Integers, dict[str, Floats]]:
    if not isinstance(rule, GoldenKing):
        raise InputError("a table of males at size serves only golden king crab's strategies")
    table = read_table(path, expect=["year"])
    years, named = np.array(crab_years(table)), {}
    table.refuse(np.diff(years, prepend=0) <= 0, "year", "{} does not follow the year before it")
    for place, column in enumerate(table.columns):
        if size := re.fullmatch(r"[Xx]?(\d+(\.\d+)?)", column.strip()):
            named[float(size[1])] = table.numbers(place, least=0)
        elif place != table.position("year"):
            raise InputError(f"{path}: the column {column!r} is not named for a class's mid-size")
    if max(named, default=0) < max(rule.legal_size, rule.mature_size):
        raise InputError(f"{path} has no column of legal males, from {rule.legal_size:g} mm")
    warnings += table.notes
    numbers = np.stack(list(named.values()), axis=1)[:, None] * (_crab(numbers_unit) or 1e6) / 1e6
    unknown, male = np.array(math.nan), np.ones((1, 1), dtype=bool)
    classes = Classes(np.array(list(named)), male, ~male, unknown, unknown, unknown)
    return years, rule.measures(numbers, classes)


def _retained_abc(fit: Results, weight_unit: str | None) -> float | None:
    """In tonnes."""
    retained = fit.management.get("retained_ofl")
    tonnes = tonnes_in(weight_unit or fit.case.settings.weight_unit) or math.nan
    return float(fit.case.projection.rule.buffer * retained.value * tonnes) if retained else None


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

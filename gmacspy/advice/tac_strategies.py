"""The State's harvest strategies as a user asks for them: by name, with figures, for a model."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gmacspy.errors import InputError
from gmacspy.management.state_strategy import STRATEGIES, Classes, StateLimit, Strategy
from gmacspy.management.survey_scale import SurveyScale
from gmacspy.model.indexing.arrays import Integers
from gmacspy.model.model import Model
from gmacspy.results.units import units_of
from gmacspy.units import MILLION_LB, check_weight_unit, crab_in, tonnes_in

SCALES = ("survey", "population")
_SHARES = r"(least_)?rates?|cap|\w*threshold|old_shell_\w+|(least|added|full)_share|f_msy"
_DIVISORS = r"base_(?!years)\w+|b_msy|capacity_step|\w+_weight"
_LARGEST_FIGURE = 1e5
"""Figures are in millions of crab or of pounds, so one over this is in some other unit."""


class Request(NamedTuple):
    """One strategy, with what `--set` gave sorted into figures of the rule and measures."""

    name: str
    strategy: Strategy
    figures: dict[str, Any]
    measures: dict[str, float]


def requested(strategy: str, settings: Mapping[str, Any]) -> Request:
    name, settings = _strategy_name(strategy), _by_name(settings)
    usual = STRATEGIES[name]
    measure_names = [each for each in usual.MEASURES if each not in usual.figures()]
    figures = {each: value for each, value in settings.items() if each not in measure_names}
    measures = {each: _value(each, settings[each]) for each in measure_names if each in settings}
    return Request(name, chosen_strategies([name], figures, measure_names)[name], figures, measures)


def chosen_strategies(
    names: Sequence[str], figures: Mapping[str, Any], also_known: Sequence[str] = ()
) -> dict[str, Strategy]:
    """The named strategies, each with those of the `figures` that it has.

    `also_known` are other names that `--set` takes, for the message about an unknown one.
    """
    usual = {name: STRATEGIES[name] for name in map(_strategy_name, names)}
    known = {name: value for each in usual.values() for name, value in each.figures().items()}
    values = {}
    for name, given in _by_name(figures).items():
        if not usual:
            raise InputError("--set is for a state strategy: name one with --state-strategy")
        if name not in known:
            listed = ", ".join([*known, *also_known])
            raise InputError(f"{name} is not a figure of {' or '.join(usual)}: {listed}")
        values[name] = _value(name, given, is_list=isinstance(known[name], list))
    return {
        name: replace(each, **{key: values[key] for key in values.keys() & each.figures()})
        for name, each in usual.items()
    }


def _strategy_name(strategy: str) -> str:
    name = re.sub(r"[\s_.-]+", "-", strategy.strip().lower())
    if name not in STRATEGIES:
        raise InputError(f"{strategy} is not a state strategy: choose {', '.join(STRATEGIES)}")
    return name


def _by_name(figures: Mapping[str, Any]) -> dict[str, Any]:
    by_name = {}
    for spelling, value in figures.items():
        name = spelling.lower().replace("-", "_")
        if name in by_name:
            raise InputError(f"{name} is set twice")
        by_name[name] = value
    return by_name


def _value(name: str, given: Any, *, is_list: bool = False) -> Any:
    """A figure, from text or from Python: a number, a tuple of them, or a first and last year."""
    separators = r"[\s,-]+" if name == "base_years" else r"[\s,]+"
    parts = re.split(separators, given.strip()) if isinstance(given, str) else np.ravel(given)
    try:
        values = [float(part) for part in parts]
    except (TypeError, ValueError):
        values = []
    if name == "base_years":
        if not (len(values) == 2 and 1000 <= values[0] <= values[1] <= 9999):
            raise InputError(f"base_years must be a first and a last, as 1985,2017, not {given}")
        return tuple(map(int, values))

    if re.fullmatch(_SHARES, name):
        least, most, span = 0.0, 1.0, "from 0 to 1"
    elif re.fullmatch(_DIVISORS, name):
        least, most, span = 1e-12, math.inf, "above 0"
    else:
        least, most, span = 0.0, math.inf, "of at least 0"
    is_right_count = len(values) == 1 or (is_list and len(values) > 1)
    if not (is_right_count and all(least <= value <= most for value in values)):
        raise InputError(
            f"{name} must be {'numbers' if is_list else 'a number'} {span}, not {given}"
        )
    if max(values) > _LARGEST_FIGURE:
        raise InputError(
            f"{name} can't be {given}: figures are in millions of crab, million lb, lb for one "
            "crab, and mm"
        )
    return tuple(values) if is_list else values[0]


def state_limits(
    model: Model,
    names: Sequence[str],
    figures: Mapping[str, Any],
    weight_unit: str | None,
    numbers_unit: str | None,
    warnings: list[str],
    *,
    scale: str | None = None,
    survey: Sequence[str] = (),
) -> tuple[StateLimit, ...]:
    """The named strategies, applied to a model. What is doubtful is added to the `warnings`.

    `scale` is one of `SCALES`, or None for each strategy's own. `survey` names the survey's fleets.
    """
    survey = [survey] if isinstance(survey, str) else survey
    chosen = chosen_strategies(names, figures)
    if not chosen:
        if weight_unit or numbers_unit or scale or survey:
            raise InputError(
                "units, --scale and --survey are for a state strategy: name one with "
                "--state-strategy"
            )
        return ()
    if scale not in (None, *SCALES):
        raise InputError(f"the scale must be survey or population, not {scale}")
    if survey and scale == "population":
        raise InputError("--survey names the survey for --scale survey, not for the population")

    millions, million_lb = _state_units(model, weight_unit, numbers_unit, warnings)
    classes = Classes.of(model, million_lb / millions)
    limits = []
    for name, strategy in chosen.items():
        _check_fits_model(name, strategy, model, warnings)
        is_on_survey = scale == "survey" or survey or (scale is None and strategy.IS_FOR_SURVEY)
        own_survey = SurveyScale(model, survey) if is_on_survey else None
        limits.append(StateLimit(name, strategy, classes, millions, million_lb, own_survey))
    return tuple(limits)


def _state_units(
    model: Model, weight_unit: str | None, numbers_unit: str | None, warnings: list[str]
) -> tuple[float, float]:
    """The millions of crab in the model's unit of numbers, and the million lb in that of weight."""
    check_weight_unit(weight_unit)
    units = units_of(model, weight_unit)
    tonnes = tonnes_in(units.weight)
    crab = units.crab if numbers_unit is None else crab_in_unit(numbers_unit)
    if not (tonnes and crab):
        raise InputError(f"a state strategy is in pounds. {units.doubt or 'Give --numbers-unit.'}")
    if units.doubt:
        warnings.append(units.doubt)
    if not numbers_unit and crab_in(units.numbers) != crab:
        warnings.append(
            f"gmacs.dat names the unit of numbers as '{units.numbers}', but weight at size shows "
            f"that it is {crab:,.0f} crab, which is used. Correct it, or give --numbers-unit."
        )
    return crab / 1e6, tonnes / MILLION_LB


def crab_in_unit(numbers_unit: str) -> float:
    crab = crab_in(numbers_unit)
    if not crab:
        raise InputError(f"--numbers-unit {numbers_unit} is not 1, 1000 or million")
    return crab


def _check_fits_model(name: str, strategy: Strategy, model: Model, warnings: list[str]) -> None:
    axes = model.axes
    if axes.sexes == 1 and any("female" in measure for measure in strategy.MEASURES):
        raise InputError(f"{name} needs females, and this model has one sex")
    if axes.shells == 1 and getattr(strategy, "old_shell_share", 0) is None:
        warnings.append(
            f"The model has no shell conditions, so {name} takes all preferred males as "
            "new-shell, which makes its cap too high. Give --set old_shell_share=SHARE."
        )
    for figure, size in strategy.figures().items():
        if figure.endswith("_size") and size > axes.sizes[-1]:
            raise InputError(f"no size class reaches {name}'s {figure} of {size:g} mm")
    check_base_years(name, strategy, axes.year_labels, warnings)


def check_base_years(name: str, strategy: Strategy, years: Integers, warnings: list[str]) -> None:
    """Warn if only some of the strategy's base years are among `years`, and refuse if none is."""
    if all(getattr(strategy, base) is not None for base in strategy.BASES):
        return
    first, last = strategy.base_span()
    if last == 9999:
        last = years.max()
    present = years[(years >= first) & (years <= last)]
    if not present.size:
        raise InputError(f"none of {name}'s base years is here: --set base_years=FIRST,LAST")
    if len(present) < last - first + 1:
        warnings.append(
            f"The {name} strategy compares the stock with its mean from {first} to {last}, but "
            f"only {len(present)} of those years are here, from {present.min()} to {present.max()}."
        )

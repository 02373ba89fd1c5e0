"""A diagnosis in sentences, the most important first."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gmacspy.analyses.diagnose.curvature import Rows
from gmacspy.analyses.diagnose.groups import BY_YEAR, Group, estimated_groups
from gmacspy.analyses.diagnose.optima import Listed
from gmacspy.model.model import Model
from gmacspy.results.optima import near_in_words, reached_in_words
from gmacspy.tables.table import rounded

_MOSTLY_PRIOR = 0.5
_STRONG_CORRELATION = 0.7
_SERIES = {
    "size": "size composition {}",
    "stock_recruitment": "the penalty on recruitment {}",
    "tagging": "the {} tags",
    "growth": "the {} growth data",
    "penalties": "the penalty on {}",
    "priors": "the prior on {}",
}


def series_in_words(name: str) -> str:
    """A term of the objective, such as `index: 2 Pot`, for a sentence: `index 2 (Pot)`."""
    kind, _, series = name.partition(": ")
    number, _, rest = series.partition(" ")
    if number.isdigit() and rest:
        series = f"{number} ({rest})"
    return _SERIES.get(kind, kind.replace("_", " ") + " {}").format(series).strip()


def _and(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


def of_optima(
    optima: list[Listed], separating: Rows, search: Mapping[str, Any] | None
) -> Iterator[str]:
    """How sure the optimum is, the nearest plausible rival, and each die-off below the fit."""
    if search and search["starts"] > 1:
        yield (
            f"The search's best optimum is {reached_in_words(search)}. "
            f"Other optima: {near_in_words(search)}."
        )
    else:
        yield "There was no search for other optima. --starts 4 makes one."
    rival = next((each for each in optima[1:] if not each.die_offs), None)
    if rival:
        rows = [row for row in separating if row["optimum"] == rival.number]
        parameters = [row["name"] for row in rows if row["kind"] == "parameter"][:2]
        fits = [
            f"{series_in_words(row['name'])} {_better_or_worse(row['in_optimum'] - row['in_fit'])}"
            for row in rows
            if row["kind"] == "series"
        ]
        yield (
            f"Optimum {rival.number} fits {_better_or_worse(rival.above_fit)} overall. It differs "
            f"most in {_and(parameters)}, and fits {_and(fits[:2])}."
        )
    for each in optima[1:]:
        if each.die_offs and each.above_fit < 0:
            advice = "" if each.ofl is None else f" Its OFL would be {rounded(each.ofl)}."
            yield (
                f"Optimum {each.number} is {-each.above_fit:.3g} lower than the fit, but "
                f"implausible: in {_and(list(map(str, each.die_offs)))} it has a die-off, a catch "
                f"far above the record.{advice} Its pin is {each.pin}. Smaller CVs for that catch "
                "would rule it out."
            )


def _better_or_worse(rise: float) -> str:
    """From a rise in the objective."""
    return f"{abs(rise):.3g} {'worse' if rise > 0 else 'better'}"


def of_covariance(model: Model, tables: Mapping[str, Rows]) -> Iterator[str]:
    """What the data leave open, from the tables of `Curvatures`."""
    flat = [row for row in tables["flattest"] if not np.isfinite(row["standard_error"])]
    for direction in sorted({row["direction"] for row in flat})[:3]:
        names = [row["parameter"] for row in flat if row["direction"] == direction]
        yield f"The data say nothing about one combination of {_and(names[:3])}."

    for key, label in (("ofl", "the OFL"), ("terminal_mmb", "the last year's MMB")):
        column = f"share_of_{key}_variance"
        groups = [
            r for r in tables["groups"] if r[column] is not None and r["group"] not in BY_YEAR
        ]
        if groups:
            groups.sort(key=lambda row: -row[column])
            shares = [f"{row['group']} ({row[column]:.0%} of its variance)" for row in groups[:1]]
            shares += [f"{row['group']} ({row[column]:.0%})" for row in groups[1:3]]
            yield (
                f"Apart from yearly deviations, the uncertainty in {label} goes most with "
                f"{_and(shares)}."
            )
            break
    if fixed := _fixed_groups(model):
        yield f"The standard errors leave out what is fixed: {_and(fixed)}."

    from_priors = [
        f"{row['parameter']} ({row['share_from_prior']:.0%})"
        for row in sorted(tables["uncertainty"], key=lambda row: -(row["share_from_prior"] or 0.0))
        if (row["share_from_prior"] or 0.0) > _MOSTLY_PRIOR
    ]
    if len(from_priors) > 3:
        from_priors[3:] = [f"{len(from_priors) - 3} more"]
    if from_priors:
        yield f"A prior, not the data, gives most of the precision of {_and(from_priors)}."

    for row in [row for row in tables["correlations"] if not row["same_group"]][:2]:
        if abs(row["correlation"]) > _STRONG_CORRELATION:
            yield (
                f"{row['parameter']} trades off against {row['other']}: their correlation is "
                f"{row['correlation']:.2f}."
            )
    for row in tables["conflicts"][:1]:
        pair = _and([series_in_words(row["series"]), series_in_words(row["other"])])
        yield f"The strongest conflict is between {pair}."


def _fixed_groups(model: Model) -> list[str]:
    """Those of q, M, growth and selectivity of which the model estimates nothing."""
    estimated = set(estimated_groups(model))
    if any(index.analytic for index in model.case.control.indices):
        estimated.add(Group.CATCHABILITY)
    fixed = [
        group.value
        for group in (Group.CATCHABILITY, Group.MORTALITY, Group.GROWTH)
        if group not in estimated
    ]
    if not estimated & {Group.FISHERY_SELECTIVITY, Group.SURVEY_SELECTIVITY}:
        fixed.append("selectivity")
    return fixed


F_TRADE_OFF = (
    "A fleet's mean F trades off against its yearly deviations, as in any GMACS model. The data "
    "determine their sum, so this known trade-off is left out of the lists."
)

"""Tier 4's tables and its figure."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from gmacspy.advice.tier4.rule import FORMS, Rule
from gmacspy.advice.tier4.survey import Stratum, Survey
from gmacspy.advice.tiers import NOT_WEIGHTS, Periods
from gmacspy.management.advice import MSST
from gmacspy.management.derived import Quantity
from gmacspy.management.smoothing import Smooth
from gmacspy.model.indexing.arrays import Floats, Integers
from gmacspy.tables.figures import COLOURS, by_year, literal, new_figure, png
from gmacspy.tables.table import Table

_Z = NormalDist().inv_cdf(0.975)


def _smooth_rows(observed: Stratum, smooth: Smooth) -> list[dict[str, Any]]:
    """By year: the survey if there was one, and the prediction with its 95% limits."""
    biomass = dict(zip(observed.years.tolist(), observed.biomass, strict=True))
    cv = dict(zip(observed.years.tolist(), observed.cv, strict=True))
    return [
        {
            "year": year,
            "biomass": biomass.get(year),
            "cv": cv.get(year),
            "predicted": predicted,
            "lower": predicted * math.exp(-_Z * error),
            "upper": predicted * math.exp(_Z * error),
            "log_standard_error": error,
        }
        for year, predicted, error in zip(
            smooth.years.tolist(), smooth.biomass, smooth.log_error, strict=True
        )
    ]


def smooth_table(survey: Survey, total: Smooth, unit: str) -> Table:
    rows = _smooth_rows(survey.total(), total)
    return Table([row | {"unit": unit} for row in rows] if unit else rows)


def strata_table(survey: Survey, smooths: Mapping[str, Smooth]) -> Table:
    return Table(
        {"stratum": name} | row
        for name, smooth in smooths.items()
        for row in _smooth_rows(survey.strata[name], smooth)
    )


def mating_table(rule: Rule, smooth: Smooth) -> Table:
    """Each step from the survey to mating."""
    assert rule.mating
    return Table(
        year=smooth.years.tolist(),
        at_survey=smooth.biomass.tolist(),
        at_fishery=rule.at_fishery(smooth.biomass).tolist(),
        catch=rule.mating.catch.tolist(),
        at_mating=rule.at_mating(smooth.biomass).tolist(),
        is_reference_year=rule.is_reference_year.tolist(),
    )


def forms_table(rule: Rule, smooth: Smooth) -> Table:
    """The OFL by each catch equation, with the sloping rule and the flat one."""
    rows = []
    for control_rule in ("sloping", "flat"):
        for form in FORMS:
            advice = replace(rule, form=form, is_flat=control_rule == "flat").advice(smooth.biomass)
            row = {"form": form, "control_rule": control_rule}
            rows.append(row | {"f_ofl": advice["f_ofl"], "ofl": advice["ofl"]})
    return Table(rows)


def beside_table(
    advice: Mapping[str, Quantity], of_fit: Mapping[str, Quantity], scale: float | None
) -> Table:
    """`scale` takes the fit's weights to the survey's unit. It is None if that is no weight."""
    rows = []
    for name, (value, error) in advice.items():
        factor = 1.0 if name in NOT_WEIGHTS else scale or math.nan
        fit_value, fit_error = of_fit.get(name, (math.nan, math.nan))
        rows.append(
            {
                "quantity": name,
                "tier4": value,
                "tier4_standard_error": error,
                "fit": factor * fit_value,
                "fit_standard_error": factor * fit_error,
                "tier4_over_fit": value / (factor * fit_value) if fit_value > 0 else math.nan,
            }
        )
    return Table(rows)


def smooth_figure(
    tables: Mapping[str, Table],
    b_msy: float,
    periods: Periods,
    label: str,
    fit_mmb: tuple[Integers, Floats] | None,
) -> bytes:
    figure, (axes,) = new_figure(figsize=(10.0, 4.2))
    table = tables["smooth"]
    years = table["year"]
    spread = np.exp(_Z * np.sqrt(np.log1p(table["cv"] ** 2)))
    limits = table["biomass"] / spread, table["biomass"] * spread
    axes.vlines(years, *limits, color="0.15", linewidth=0.8, alpha=0.5)
    axes.plot(years, table["biomass"], "o", color="0.15", markersize=3, label="Survey", zorder=4)
    axes.plot(years, table["predicted"], color=COLOURS[0], label="Smooth")
    axes.fill_between(years, table["lower"], table["upper"], color=COLOURS[0], alpha=0.18, lw=0)
    if "mating" in tables:
        axes.plot(years, tables["mating"]["at_mating"], color=COLOURS[2], label="At mating")
    if fit_mmb:
        axes.plot(*fit_mmb, color=COLOURS[1], label="The fit's MMB")
    starts, ends = np.transpose(periods.spans)
    levels = [b_msy] * len(starts)
    axes.hlines(levels, starts - 0.3, ends + 0.3, color="0.3", linestyle="--", label="$B_{MSY}$")
    axes.axhline(MSST * b_msy, color="0.3", linestyle=":", label="MSST")
    by_year(axes, literal(label))
    figure.legend(loc="outside right center", frameon=False)
    return png(figure)

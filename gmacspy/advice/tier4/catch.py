"""The catch that is taken off a survey's biomass on the way to mating."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmacspy.advice.catch_table import read_catches
from gmacspy.advice.tier4.rule import Rule
from gmacspy.advice.tier4.survey import Survey
from gmacspy.advice.tiers import Periods, listed_years
from gmacspy.errors import InputError
from gmacspy.management.smoothing import Smooth
from gmacspy.model.indexing.arrays import Floats
from gmacspy.runs.analysis import check_option
from gmacspy.units import is_named


class MaleCatch(NamedTuple):
    by_year: Floats  # of the smooth; NaN where it is not known
    warnings: list[str]
    columns: list[str]


def male_catch(
    path: Path,
    columns: Sequence[str],
    male_shares: Mapping[str, float],
    survey: Survey,
    unit: str,
    periods: Periods,
) -> MaleCatch:
    """The dead catch of mature males, in the survey's unit. Each reference year must have one."""
    if not survey.measure.is_weight:
        raise InputError(f"a catch can't be taken off {survey.name}, which is not in weight")
    catches = read_catches(path, columns, "--catch-column", unit if is_named(unit) else None)
    if catches.unit and not is_named(unit):
        raise InputError(
            f"the catch is in {catches.unit}, and the survey names no unit: give --weight-unit"
        )
    shares = dict.fromkeys(catches.by_source, 1.0)
    for name, share in male_shares.items():
        check_option(f"the male share of {name}", share, 0, 1)
        shares[catches.source(name, "--male-share")] = float(share)

    by_year, warnings = np.zeros(len(catches.years)), list(catches.warnings)
    for source, share in shares.items():
        if share > 0:
            by_year += share * catches.by_source[source]
            warnings += catches.zeros_taken(source, periods.years)
    known = dict(zip(catches.years.tolist(), by_year, strict=True))
    if missing := [year for year in periods.years if math.isnan(known.get(year, math.nan))]:
        raise InputError(
            f"{path} has no catch, or a blank, in {listed_years(missing)}, and each reference year "
            "needs one. If nothing was caught, give 0."
        )
    by_year = np.array([known.get(year, math.nan) for year in survey.years.tolist()])
    return MaleCatch(by_year, warnings, catches.columns)


def check_catch_leaves_crab(rule: Rule, total: Smooth) -> None:
    is_emptied = rule.is_reference_year & (rule.at_mating(total.biomass) <= 0)
    if is_emptied.any():
        raise InputError(
            f"the catch is over the whole biomass in {listed_years(total.years[is_emptied])}. "
            "Check that it is in the survey's unit, or name its own in a column `unit`."
        )

"""Tier 4 advice from a survey alone: a random-walk smooth, B_MSY, status, the OFL and the ABC."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

from gmacspy.advice.basis import (
    BUFFER,
    Fit,
    checked_buffer,
    checked_years,
    management_rows,
    one_run,
)
from gmacspy.advice.tier4.survey import Survey, survey_of_case, survey_of_csv, survey_of_re_dat
from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.formats.load import load
from gmacspy.formats.locate import locate
from gmacspy.management.advice import MSST, P_STAR, check_p_star, level, share_of_f_msy
from gmacspy.management.derived import Quantity, abcs
from gmacspy.management.smoothing import Smooth, smooth
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.processes.mortality import baranov_fraction
from gmacspy.output.summary import management_summary, plain
from gmacspy.report.verdict import doubts
from gmacspy.runs.analysis import Analysis, check_option
from gmacspy.runs.finding import holds_run
from gmacspy.runs.run import ShownRun
from gmacspy.runs.side_by_side import WEIGHTS
from gmacspy.spec.case import Case
from gmacspy.tables.figures import COLOURS, by_year, literal, new_figure, png
from gmacspy.tables.table import Table
from gmacspy.units import amount, check_weight_unit, is_named, tonnes_in, weight_label

NAMES = ("smooth.csv", "management.csv", "ofl_forms.csv", "beside_fit.csv", "smooth.png")
FORMS: dict[str, Callable[[float, float], float]] = {
    "linear": lambda f, m: f,
    "baranov": lambda f, m: f * float(baranov_fraction(PLAIN, f + m)),
    "exponential": lambda f, m: -math.expm1(-f),
}
"""The OFL as a share of the biomass, at F_OFL and M."""
_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class _Rule:
    m: float
    gamma: float
    alpha: float
    beta: float
    form: str
    is_flat: bool
    time_to_fishery: float
    reference: slice  # of the smooth's years

    def advice(self, log_biomass: Floats) -> dict[str, float]:
        """B is the last prediction, less M until the fishery; B_MSY is the predictions' mean."""
        biomass = np.exp(log_biomass)
        mmb = float(biomass[-1]) * math.exp(-self.m * self.time_to_fishery)
        b_msy, f_msy = float(biomass[self.reference].mean()), self.gamma * self.m
        status = mmb / b_msy
        f_ofl = f_msy * (1.0 if self.is_flat else share_of_f_msy(status, self.alpha, self.beta))
        ofl = mmb * FORMS[self.form](f_ofl, self.m)
        found = {"mmb": mmb, "b_msy": b_msy, "status": status}
        return found | {"f_msy": f_msy, "f_ofl": f_ofl, "ofl": ofl}

    def with_errors(self, smoothed: Smooth) -> dict[str, Quantity]:
        """By the delta method, with M taken as known."""
        centre, step = smoothed.log_biomass, 1e-7
        values = self.advice(centre)
        moved = [list(self.advice(each).values()) for each in centre + step * np.eye(len(centre))]
        slopes = (np.array(moved) - list(values.values())) / step
        variances = np.sum(slopes * (smoothed.covariance @ slopes), axis=0)
        errors = np.sqrt(np.maximum(variances, 0.0)).tolist()
        return {n: Quantity(values[n], error) for n, error in zip(values, errors, strict=True)}


def tier4(
    survey: str | PathLike[str] | Case,
    *,
    m: float,
    reference_years: tuple[int, int] | None = None,
    index: int | str | None = None,
    fit: Fit | None = None,
    form: str = "linear",
    flat: bool = False,
    time_to_fishery: float = 0.0,
    gamma: float = 1.0,
    alpha: float = 0.1,
    beta: float = 0.25,
    buffer: float | None = None,
    p_star: float = P_STAR,
    weight_unit: str | None = None,
) -> Analysis:
    """Smooth a survey, and apply the Tier 4 control rule with F_MSY = `gamma` x `m`.

    `survey` is a CSV file of `year,biomass,cv`, an `re.dat`, or a case or results folder, of which
    `index` picks a series by its number or fleet. B_MSY is the smooth's mean over the
    `reference_years`, by default from the first survey to the last. The OFL's `form` is `linear`
    (F B), `baranov` or `exponential`; `flat` keeps F at F_MSY whatever the status. `fit` is a
    fit, or its folder, whose advice is set beside this. `buffer` is the ABC's share of the OFL.
    """
    check_option("m", m, 1e-6, 5)
    check_option("time_to_fishery", time_to_fishery, 0, 2)
    for name, value, most in (("gamma", gamma, 10), ("alpha", alpha, 0.999), ("beta", beta, 1)):
        check_option(name, value, 0, most)
    if form not in FORMS:
        raise InputError(f"the form must be one of {', '.join(FORMS)}, not {form}")
    check_weight_unit(weight_unit)
    given, case, run = _opened(survey, None if index is None else str(index), fit, weight_unit)
    seen = given.usable()
    years = np.arange(seen.span[0], seen.span[1] + 1)
    first, last = checked_years(reference_years or seen.years[[0, -1]].tolist(), years)
    reference = slice(first - years[0], last + 1 - years[0])
    rule = _Rule(m, gamma, alpha, beta, form, flat, time_to_fishery, reference)

    warnings = list(seen.warnings)
    own_rule = case.projection.rule if case else run.rule if run else None
    buffer = checked_buffer(buffer, own_rule.buffer if own_rule else BUFFER, warnings)
    smoothed = smooth(seen.years, seen.biomass, seen.cv, years)
    advice = rule.with_errors(smoothed)
    advice |= abcs(advice["ofl"], buffer, check_p_star(p_star))
    status = advice["status"].value
    warnings += _cautions(seen, smoothed, status <= beta and not flat)
    unit = weight_unit or (case.settings.weight_unit if case else "")
    tables = {"smooth": _smooth_table(seen, smoothed)}
    scale = 1.0
    if run:
        unit, scale = _shared_unit(unit, run, advice["b_msy"].value, warnings)
        tables["beside_fit"] = _beside(advice, run, scale)
        if (year := run.years[-1] + 1) != years[-1]:
            warnings.append(f"The fit's advice is for {year}, and the survey's for {years[-1]}.")
        warnings += [f"{run.name}: {each}" for each in doubts(run)]
    tables["management"] = Table(management_rows(advice, unit))
    tables["ofl_forms"] = Table(
        {"form": name, "control_rule": "flat" if is_flat else "sloping"}
        | {key: other[key] for key in ("f_ofl", "ofl")}
        for is_flat in (False, True)
        for name in FORMS
        for other in [replace(rule, form=name, is_flat=is_flat).advice(smoothed.log_biomass)]
    )
    summary = {
        "stock": case.settings.stock if case else run.outputs.stock if run else seen.name,
        "weight_unit": unit,
        "base_fit": run.signature if run else None,
        "warnings": warnings,
        "findings": [_finding(advice, level(status, beta), unit)],
        "survey": seen.name,
        "year": int(years[-1]),
        "last_survey_year": int(seen.years[-1]),
        "zero_years": given.years[given.biomass == 0].tolist(),
        "reference_years": [first, last],
        **{"m": m, "gamma": gamma, "alpha": alpha, "beta": beta, "form": form, "flat": flat},
        **{"time_to_fishery": time_to_fishery, "abc_buffer": buffer, "p_star": p_star},
        "sigma": float(smoothed.sigma),
        "log_sigma_error": plain(smoothed.log_sigma_error),
        "negative_log_likelihood": smoothed.negative_log_likelihood,
        "tier": 4,
        "level": level(status, beta),
        "is_below_msst": status < MSST,
        "management": management_summary(advice),
    }
    figure = partial(_figure, tables["smooth"], summary, run, scale)
    read = [] if isinstance(survey, Case) else [Path(survey)]
    return Analysis(
        "tier4",
        None,
        summary=summary,
        tables=tables,
        figures={"smooth": figure},
        warnings=warnings,
        read=read,
    )


def _opened(
    survey: str | PathLike[str] | Case,
    index: str | None,
    fit: Fit | None,
    weight_unit: str | None,
) -> tuple[Survey, Case | None, ShownRun | None]:
    """The survey, its case if it has one, and the fit. A run's folder gives all three."""
    run = one_run(fit) if fit is not None else None
    if isinstance(survey, Case):
        return survey_of_case(survey, index), survey, run
    path = Path(survey)
    if path.is_dir() and holds_run(path):
        own = one_run(path, weight_unit)
        if not own.case:
            raise InputError(f"no inputs that match the run in {path} are in or above its folder")
        return survey_of_case(own.case, index), own.case, run or own
    is_case = path.suffix.lower() in (".ctl", ".yaml", ".yml") or path.name.lower() == "gmacs.dat"
    if is_case or path.is_dir():
        case = load(locate(path), None)
        return survey_of_case(case, index), case, run
    if index is not None:
        raise InputError(f"--index picks an index of a case, and {path} is a single survey")
    return (survey_of_re_dat if path.suffix.lower() == ".dat" else survey_of_csv)(path), None, run


def _finding(advice: dict[str, Quantity], letter: str, unit: str) -> str:
    mmb, b_msy, ofl, abc = (amount(advice[n].value, unit) for n in ("mmb", "b_msy", "ofl", "abc"))
    return (
        f"The biomass is {mmb}, {advice['status'].value:.0%} of a B_MSY of {b_msy}, which is Tier "
        f"4{letter}. The OFL is {ofl}, and the ABC {abc}."
    )


def _cautions(survey: Survey, smoothed: Smooth, is_closed: bool) -> list[str]:
    last, year = survey.years[-1], smoothed.years[-1]
    cautions = {
        "Sigma is 0: the surveys differ no more than their CVs explain. The smooth is their "
        "weighted mean, so status says nothing of a trend, and the limits are too narrow.": (
            not smoothed.sigma
        ),
        f"The last survey is of {last}, so the biomass of {year} is that of {last}.": last < year,
        "The control rule closes the directed fishery. The OFL of 0 is for that fishery; one for "
        "bycatch must be set by other means.": is_closed,
    }
    return [text for text, holds in cautions.items() if holds]


def _smooth_table(survey: Survey, smoothed: Smooth) -> Table:
    """With 95% limits."""
    seen = dict(
        zip(survey.years.tolist(), zip(survey.biomass, survey.cv, strict=True), strict=True)
    )
    return Table(
        {
            "year": year,
            **dict(zip(("biomass", "cv"), seen.get(year, (None, None)), strict=True)),
            "predicted": predicted,
            "lower": predicted * math.exp(-_Z * error),
            "upper": predicted * math.exp(_Z * error),
            "log_standard_error": error,
        }
        for year, predicted, error in zip(
            smoothed.years.tolist(), smoothed.biomass, smoothed.log_error, strict=True
        )
    )


def _shared_unit(unit: str, run: ShownRun, b_msy: float, warnings: list[str]) -> tuple[str, float]:
    """The survey's unit, and what takes the fit's weights to it."""
    own = run.outputs.weight_unit
    if not is_named(unit):
        unit = own
        warnings.append(
            f"The survey is taken to be in the fit's unit, {weight_label(own)}; --weight-unit "
            "names another."
        )
    ours, theirs = tonnes_in(unit), tonnes_in(own)
    scale = theirs / ours if ours and theirs else 1.0
    ratio = scale * run.outputs.series.where(name="ssb")["value"].mean() / b_msy
    if not 1 / 30 < ratio < 30:
        warnings.append(f"The fit's mean MMB is {ratio:.3g} times this B_MSY. Check the units.")
    return unit, scale


def _beside(advice: dict[str, Quantity], run: ShownRun, scale: float) -> Table:
    rows = []
    for name, (value, error) in advice.items():
        other = np.multiply(run.advice.get(name, math.nan), scale if name in WEIGHTS else 1.0)
        theirs, their_error = np.broadcast_to(other, 2).tolist()
        rows.append(
            {"quantity": name, "tier4": value, "tier4_standard_error": error}
            | {"fit": theirs, "fit_standard_error": their_error}
            | {"tier4_over_fit": value / theirs if theirs > 0 else math.nan}
        )
    return Table(rows)


def _figure(table: Table, summary: dict[str, Any], run: ShownRun | None, scale: float) -> bytes:
    figure, (axes,) = new_figure(figsize=(10.0, 4.2))
    years, b_msy = table["year"], summary["management"]["b_msy"]["value"]
    spread = np.exp(_Z * np.sqrt(np.log1p(table["cv"] ** 2)))
    limits = table["biomass"] / spread, table["biomass"] * spread
    axes.vlines(years, *limits, color="0.15", linewidth=0.8, alpha=0.5)
    axes.plot(years, table["biomass"], "o", color="0.15", markersize=3, label="Survey", zorder=4)
    axes.plot(years, table["predicted"], color=COLOURS[0], label="Smooth")
    axes.fill_between(years, table["lower"], table["upper"], color=COLOURS[0], alpha=0.18, lw=0)
    if run:
        mmb = scale * run.outputs.series.where(name="ssb")["value"]
        axes.plot(run.years, mmb, color=COLOURS[1], label="The fit's MMB")
    axes.plot(summary["reference_years"], [b_msy] * 2, "--", color="0.3", label="$B_{MSY}$")
    axes.axhline(MSST * b_msy, color="0.3", linestyle=":", label="MSST")
    unit = summary["weight_unit"]
    by_year(axes, f"Biomass ({literal(unit) if is_named(unit) else 'unit of the survey'})")
    figure.legend(loc="outside right center", frameon=False)
    return png(figure)

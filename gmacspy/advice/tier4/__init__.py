"""Tier 4 advice from a survey alone: a random-walk smooth, B_MSY, status, the OFL and the ABC."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.advice.basis import BUFFER, checked_buffer
from gmacspy.advice.tier4 import shown
from gmacspy.advice.tier4.catch import check_catch_leaves_crab, male_catch
from gmacspy.advice.tier4.index import survey_of_case, survey_of_run
from gmacspy.advice.tier4.rule import FORMS, Mating, Rule
from gmacspy.advice.tier4.survey import Survey, survey_of_re_dat, survey_of_table
from gmacspy.advice.tiers import Periods, Years, management_table
from gmacspy.errors import InputError
from gmacspy.formats.load import load
from gmacspy.formats.locate import locate
from gmacspy.management.advice import MSST, P_STAR, check_p_star
from gmacspy.management.derived import Quantity, abcs
from gmacspy.management.smoothing import SigmaPrior, Smooth, smooth, sum_of_strata
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.summary import management_summary, plain
from gmacspy.runs.analysis import Analysis, check_option
from gmacspy.runs.reopen import AnyRun, is_run, open_run
from gmacspy.runs.run import FinishedRun
from gmacspy.spec.case import Case
from gmacspy.units import amount, check_weight_unit, is_named, tonnes_in, weight_label

NAMES = (
    *("smooth.csv", "strata.csv", "mating.csv", "management.csv", "ofl_forms.csv"),
    *("beside_fit.csv", "smooth.png"),
)
_HIGH_M = 0.7
"""Above the M of any assessed crab stock, outside a die-off."""
_LARGEST_LOG_ERROR = 100.0


def tier4(
    survey: AnyRun | Case,
    *,
    m: float,
    reference_years: Years | None = None,
    index: int | str | Sequence[int | str] | None = None,
    fit: AnyRun | None = None,
    form: str = "linear",
    flat: bool = False,
    time_to_fishery: float = 0.0,
    gamma: float = 1.0,
    alpha: float = 0.1,
    beta: float = 0.25,
    buffer: float | None = None,
    p_star: float = P_STAR,
    weight_unit: str | None = None,
    catch: str | PathLike[str] | None = None,
    time_to_mating: float | None = None,
    catch_columns: Sequence[str] = (),
    male_shares: Mapping[str, float] | None = None,
    sigma_prior: tuple[float, float] | None = None,
    column: str | None = None,
    cv_column: str | None = None,
    stratum_column: str | None = None,
    sheet: str | None = None,
) -> Analysis:
    """Smooth a survey by a random walk, and apply the Tier 4 control rule to it.

    Parameters
    ----------
    survey
        A CSV file or workbook of `year,biomass,cv`, perhaps with a `stratum`; an `re.dat`; or a
        case or a run in any form, one of whose indices is used.
    m
        Natural mortality, per year.
    reference_years
        The years whose mean is B_MSY: a first and a last, or several such pairs. By default, from
        the first survey to the last, or with a `catch` to the year before the advice.
    index
        Which index of a case or run: its number or its fleet. Several are joined end to end.
    fit
        A run, in any form, whose advice is set beside this. By default, `survey` if that is a run.
    form
        The OFL is F B (`linear`), B F / (F + M) (1 - exp(-F - M)) (`baranov`), or B (1 - exp(-F))
        (`exponential`), where B is the biomass at the fishery.
    flat
        Keep F at F_MSY, whatever the status.
    time_to_fishery
        Years from the survey to the fishery, over which M is taken off the biomass.
    gamma
        F_MSY / M.
    alpha
        The status at which the control rule's slope would reach 0.
    beta
        The status at which directed fishing stops.
    buffer
        The ABC's share of the OFL. By default the projection file's, or else 0.75.
    p_star
        The chance that the ABC by P* exceeds the true OFL.
    weight_unit
        The unit of the survey's weights, such as `t`. A table that names its own is converted.
    catch
        A table of dead catch by year. With it, the biomass and B_MSY are taken at mating.
    time_to_mating
        Years from the fishery to mating. It goes with `catch`.
    catch_columns
        The columns of `catch` to add up, if it has no single column of catch.
    male_shares
        By source of catch, the share that is mature males, where that is not 1.
    sigma_prior
        The mean and SD of a normal prior on log sigma, the random walk's SD.
    column, cv_column, stratum_column
        The table's columns of biomass, of CVs and of strata, if their headings do not tell.
    sheet
        The sheet of a workbook that holds the survey.

    Returns
    -------
    Analysis
        With the tables `smooth`, `management` and `ofl_forms`, and where they apply `strata`,
        `mating` and `beside_fit`. `summary["management"]` has each quantity and its error.
    """
    rule = _checked_rule(m, gamma, alpha, beta, form, flat, time_to_fishery)
    prior = _checked_prior(sigma_prior)
    check_p_star(p_star)
    check_weight_unit(weight_unit)
    of_table = {
        "column": column,
        "cv_column": cv_column,
        "stratum_column": stratum_column,
        "sheet": sheet,
    }
    data, case, own_run = _open_survey(survey, index, weight_unit, of_table)
    run = own_run if fit is None else open_run(fit)
    warnings, columns, unit = list(data.warnings), list(data.columns), data.unit
    if own_run:
        warnings += own_run.cautions
    if run and run is not own_run:
        warnings += [f"{run.name}: {caution}" for caution in run.cautions]
    if run and data.measure.is_weight and not is_named(unit) and is_named(run.units.weight):
        unit = run.units.weight
        warnings.append(
            f"The survey is taken to be in the fit's unit, {weight_label(unit)}; --weight-unit "
            "names another."
        )

    smooths = {name: smooth(*stratum, data.years, prior) for name, stratum in data.strata.items()}
    total = sum_of_strata(list(smooths.values()))
    if max(each.log_error.max() for each in smooths.values()) > _LARGEST_LOG_ERROR:
        raise InputError(
            f"{data.name} leaves the biomass of some years wholly unknown. {' '.join(warnings)}"
        )
    periods = _reference_periods(reference_years, data, has_catch=catch is not None)
    rule = replace(rule, is_reference_year=periods.holds(data.years))
    if catch is not None and time_to_mating is not None:
        check_option("time_to_mating", time_to_mating, 0, 2)
        taken = male_catch(Path(catch), catch_columns, male_shares or {}, data, unit, periods)
        rule = replace(rule, mating=Mating(taken.by_year, float(time_to_mating)))
        warnings, columns = warnings + taken.warnings, columns + taken.columns
        check_catch_leaves_crab(rule, total)
    elif catch is not None or time_to_mating is not None or catch_columns or male_shares:
        raise InputError("for the biomass at mating, give both --catch and --time-to-mating")

    advice, level = rule.with_errors(total), rule.level(total.biomass)
    if advice["ofl"].value >= rule.at_fishery(total.biomass)[-1]:
        raise InputError(
            f"an M of {m:g} gives an F_OFL of {advice['f_ofl'].value:.3g}, and so an OFL that is "
            "over the whole biomass. M is a rate per year, such as 0.18."
        )
    own_rule = case.projection.rule if case else run.rule if run else None
    buffer = float(checked_buffer(buffer, own_rule.buffer if own_rule else BUFFER, warnings))
    advice |= abcs(advice["ofl"], buffer, float(p_star))
    warnings += _cautions(data, smooths, rule, level, advice["status"].value)

    biomass_name = data.measure.value + (" at mating" if rule.mating else "")
    labels = {"mmb": biomass_name, "status": f"{data.measure.value} / B_MSY"}
    tables = {
        "smooth": shown.smooth_table(data, total, unit),
        "management": management_table(advice, unit, **labels),
        "ofl_forms": shown.forms_table(rule, total),
    }
    if len(smooths) > 1:
        tables["strata"] = shown.strata_table(data, smooths)
    if rule.mating:
        tables["mating"] = shown.mating_table(rule, total)
    fit_mmb = None
    if run:
        scale = _scale_of_fit(run, data, unit, advice["b_msy"].value, warnings)
        tables["beside_fit"] = shown.beside_table(advice, run.advice, scale)
        fit_mmb = (run.years, scale * _mmb_of(run)) if scale else None

    summary: dict[str, Any] = {
        "stock": case.settings.stock if case else run.outputs.stock if run else data.name,
        "weight_unit": unit,
        "base_fit": run.signature if run else None,
        "warnings": warnings,
        "findings": [_finding(advice, biomass_name, level, unit)],
        "survey": data.name,
        "measure": data.measure.value,
        "columns": columns,
        "year": int(data.years[-1]),
        "last_survey_year": int(data.surveyed[-1]),
        "zero_years": data.zero_years,
        **periods.summary(),
        **rule.summary(),
        "male_shares": {name: float(share) for name, share in (male_shares or {}).items()},
        "abc_buffer": buffer,
        "p_star": float(p_star),
        "sigma_prior": prior._asdict() if prior else None,
        **_sigma_summary(total),
        "strata": {name: _sigma_summary(each) for name, each in smooths.items() if name},
        "tier": 4,
        "level": level,
        "is_below_msst": advice["status"].value < MSST,
        "management": management_summary(advice),
    }
    axis = f"{data.measure.value} ({unit if is_named(unit) else 'unit of the survey'})"
    figure = partial(shown.smooth_figure, tables, advice["b_msy"].value, periods, axis, fit_mmb)
    return Analysis(
        "tier4",
        None,
        summary=summary,
        tables=tables,
        figures={"smooth": figure},
        warnings=warnings,
        read=[Path(each) for each in (survey, catch) if isinstance(each, str | PathLike)],
    )


def _checked_rule(
    m: float, gamma: float, alpha: float, beta: float, form: str, flat: bool, time_to_fishery: float
) -> Rule:
    check_option("m", m, 1e-6, 5)
    check_option("gamma", gamma, 0, 10)
    check_option("alpha", alpha, 0, 0.999)
    check_option("beta", beta, 0, 1)
    check_option("time_to_fishery", time_to_fishery, 0, 2)
    if form not in FORMS:
        raise InputError(f"the form must be one of {', '.join(FORMS)}, not {form}")
    return Rule(
        m=float(m),
        gamma=float(gamma),
        alpha=float(alpha),
        beta=float(beta),
        form=form,
        is_flat=bool(flat),
        time_to_fishery=float(time_to_fishery),
    )


def _checked_prior(sigma_prior: tuple[float, float] | None) -> SigmaPrior | None:
    if sigma_prior is None:
        return None
    if np.shape(sigma_prior) != (2,):
        raise InputError(f"the prior on log sigma must be a mean and an SD, not {sigma_prior}")
    prior = SigmaPrior(*map(float, sigma_prior))
    check_option("the prior's mean of log sigma", prior.mean, -7, 2)
    check_option("the prior's SD of log sigma", prior.sd, 0.001, 100)
    return prior


def _open_survey(
    source: AnyRun | Case,
    index: int | str | Sequence[int | str] | None,
    weight_unit: str | None,
    of_table: dict[str, str | None],
) -> tuple[Survey, Case | None, FinishedRun | None]:
    """The survey, with the case and the run that it is from, if it is from any."""
    listed = [] if index is None else np.ravel(np.array(index, dtype=object)).tolist()
    indices = [word.strip() for each in listed for word in str(each).split(",")]
    case, run = None, None
    if isinstance(source, Case):
        case = source
    elif is_run(source) or not isinstance(source, str | PathLike):
        run = open_run(source, weight_unit=weight_unit)
    elif _is_case(path := Path(source)):
        case = load(locate(path), None)
    elif indices:
        raise InputError(f"--index picks an index of a case, and {path} is a single survey")
    elif path.suffix.lower() != ".dat":
        survey = survey_of_table(path, weight_unit, **of_table)
        if weight_unit and not survey.measure.is_weight:
            raise InputError(f"--weight-unit can't apply: the values of {path} are not weights")
        return survey, None, None

    for name, value in of_table.items():
        if value is not None:
            raise InputError(
                f"--{name.replace('_', '-')} is for a survey in a CSV file or workbook"
            )
    if run:
        return survey_of_run(run, indices), run.case, run
    if case:
        return survey_of_case(case, indices, weight_unit), case, None
    return survey_of_re_dat(path, weight_unit), None, None


def _is_case(path: Path) -> bool:
    is_file_of_case = path.suffix.lower() in (".ctl", ".yaml", ".yml")
    return path.is_dir() or is_file_of_case or path.name.lower() == "gmacs.dat"


def _reference_periods(given: Years | None, survey: Survey, *, has_catch: bool) -> Periods:
    """By default the surveyed years, less that of the advice if its catch would be needed."""
    if given is None or len(given) == 0:
        first, last = survey.surveyed[[0, -1]]
        given = first, min(last, survey.years[-2]) if has_catch else last
    return Periods.checked(given, survey.years[0], survey.years[-1])


def _mmb_of(run: FinishedRun) -> Floats:
    return run.outputs.series.where(name="ssb")["value"]


def _scale_of_fit(
    run: FinishedRun, survey: Survey, unit: str, b_msy: float, warnings: list[str]
) -> float | None:
    """What takes the fit's weights to the survey's unit; None if the survey is not in weight."""
    if (year := run.years[-1] + 1) != survey.years[-1]:
        warnings.append(f"The fit's advice is for {year}, and the survey's for {survey.years[-1]}.")
    if not survey.measure.is_weight:
        return None
    of_survey, of_fit = tonnes_in(unit), tonnes_in(run.units.weight)
    scale = of_fit / of_survey if of_survey and of_fit else 1.0
    ratio = scale * _mmb_of(run).mean() / b_msy
    if not 1 / 30 < ratio < 30:
        warnings.append(f"The fit's mean MMB is {ratio:.3g} times this B_MSY. Check the units.")
    return scale


def _sigma_summary(smoothed: Smooth) -> dict[str, float | None]:
    return {
        "sigma": plain(smoothed.sigma),
        "log_sigma_error": plain(smoothed.log_sigma_error),
        "negative_log_likelihood": smoothed.negative_log_likelihood,
    }


def _finding(advice: Mapping[str, Quantity], biomass_name: str, level: str, unit: str) -> str:
    biomass, b_msy, ofl, abc = (
        amount(advice[name].value, unit) for name in ("mmb", "b_msy", "ofl", "abc")
    )
    name = biomass_name.replace("Biomass", "biomass").replace("Abundance", "abundance")
    return (
        f"The {name} is {biomass}, {advice['status'].value:.0%} of a B_MSY of {b_msy}, which is "
        f"Tier 4{level}. The OFL is {ofl}, and the ABC {abc}."
    )


def _cautions(
    survey: Survey, smooths: Mapping[str, Smooth], rule: Rule, level: str, status: float
) -> list[str]:
    cautions, year = [], survey.years[-1]
    for name, stratum in survey.strata.items():
        place = f" in {name}" if name else ""
        if smooths[name].sigma == 0:
            cautions.append(
                f"Sigma is 0{place}: the surveys differ no more than their CVs explain. The smooth "
                "is their weighted mean, so it shows no trend, and its limits are too narrow. "
                "--sigma-prior keeps sigma above 0."
            )
        if (last := stratum.years[-1]) < year:
            cautions.append(
                f"The last survey above 0{place} is of {last}, so the smooth for {year} is the "
                f"same as for {last}."
            )
    if rule.m > _HIGH_M:
        cautions.append(f"An M of {rule.m:g} a year is very high for crab. Check it for a slip.")
    if level == "c" and not rule.is_flat:
        cautions.append(
            "The control rule closes the directed fishery. The OFL of 0 is for that fishery; one "
            "for bycatch must be set by other means."
        )
    if level == "b" and status <= rule.beta:
        cautions.append(
            "The stock is at the edge of a closure: its status is over beta without fishing, and "
            "under it after a catch of the OFL. As in GMACS, the fishery is taken as open."
        )
    return cautions

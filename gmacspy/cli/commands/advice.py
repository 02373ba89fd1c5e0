"""The commands that give advice, from a fit, a survey or catches."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmacspy.cli.options import (
    PATH,
    Command,
    analysis_options,
    batch_options,
    buffer_option,
    engine_option,
    folder_options,
    option,
    option_group,
    p_star_option,
    seed_option,
    weight_unit_option,
)
from gmacspy.cli.shared import open_folder, set_aside
from gmacspy.cli.terminal import Cell, figure, formatted, say, sheet, table

if TYPE_CHECKING:
    from gmacspy.runs.analysis import Analysis

group = click.Group("Give advice")

_OF_CASES_AND_RUNS = (".ctl", ".dat", ".prj", ".yaml", ".yml", ".out", ".par", ".std", ".cor")
_strategy_options = option_group(
    click.option(
        "--set",
        "figures",
        multiple=True,
        metavar="NAME=VALUE",
        help="Change a figure of the state strategy; may be repeated. `tac --list` has them.",
    ),
    weight_unit_option,
    click.option(
        "--numbers-unit",
        metavar="UNIT",
        help="What the numbers count: 1, 1000 or million. [default: told from weight at size]",
    ),
)
_sheet_option = click.option("--sheet", metavar="NAME", help="The sheet of a workbook to read.")
_scale_options = option_group(
    click.option(
        "--scale",
        type=click.Choice(["survey", "population"]),
        help="Apply the state strategy to the model's numbers times the survey's q and "
        "selectivity, or to all of them. [default: survey for bristol-bay, snow and tanner]",
    ),
    click.option(
        "--survey",
        multiple=True,
        metavar="FLEET",
        help="That survey's fleet; repeat it for fleets that follow one another. "
        "[default: the longest survey]",
    ),
)


def _reference_years_option(use: str, default: str) -> Callable[[Command], Command]:
    return click.option(
        "--reference-years",
        type=(int, int),
        multiple=True,
        metavar="FIRST LAST",
        help=f"{use}; repeat it for several periods. [default: {default}]",
    )


def _settings(figures: Iterable[str]) -> dict[str, str]:
    """What `--set` was given."""
    pairs = [each.partition("=") for each in figures]
    names = [name.strip() for name, _, _ in pairs]
    for name, sign, _ in pairs:
        if not sign:
            raise click.BadParameter(f"{name} is not NAME=VALUE", param_hint="--set")
        if names.count(name.strip()) > 1:
            raise click.BadParameter(f"{name.strip()} is given twice", param_hint="--set")
    return {name.strip(): value for name, _, value in pairs}


@group.command("project")
@analysis_options
@click.option(
    "--draws",
    type=click.IntRange(0, 100_000),
    metavar="N",
    help="Draws of the parameters; 0 for the estimate alone.  [default: 1000, or those of MCMC]",
)
@click.option("--psv", type=PATH, metavar="FILE", help="Use the MCMC draws in this file.")
@seed_option
@click.option(
    "--state-strategy",
    "state_strategies",
    multiple=True,
    metavar="NAME",
    help="Also project this state strategy's TAC, within the ABC; may be repeated.",
)
@_strategy_options
@_scale_options
@click.option("--last-year", type=int, metavar="YEAR", help="[default: the .prj file's]")
@option(
    "--generation",
    "YEARS",
    "The generation time, for T_max. [default: the mean age of unfished spawners]",
    type=float,
)
def project_command(draws: int | None, psv: Path | None, **options: Any) -> None:
    """Project CASE as its .prj file asks, and give the times to rebuild.

    CASE is as for fit, or the results folder of fit or mcmc.
    """
    from gmacspy.advice.tac_strategies import chosen_strategies
    from gmacspy.analyses.project import NAMES, PSV, project
    from gmacspy.cli.job import PRINTER, AnalysisJob

    options["figures"] = _settings(options["figures"])
    chosen_strategies(options["state_strategies"], options["figures"])  # refuses before any fit
    job = AnalysisJob("project", NAMES, reads=[psv] if psv else [], **options)
    if not psv and draws != 0 and job.stored and job.stored.has(PSV):
        psv = job.stored.folder
    base = job.case if psv else job.base
    analysis = project(base, draws=draws, psv=psv, pin=job.pin, progress=PRINTER, **job.asked)
    if not analysis.problems:
        _show_projection(job.unit, analysis.summary)
    job.finish(analysis)


def _show_projection(unit: str, summary: dict[str, Any]) -> None:

    draws = "from 1 draw" if summary["draws"] == 1 else f"over {summary['draws']} draws"
    title = f"Reference points {draws}, in {unit}"
    labels = {"mmb": "MMB", "b_msy": "B_MSY", "f_msy": "F_MSY", "ofl": "OFL", "msy": "MSY"}
    points = [
        (label, quantiles["q05"], quantiles["median"], quantiles["q95"])
        for name, label in labels.items()
        if (quantiles := summary["reference_points"].get(name))
    ]
    table(title, ("Quantity", "5%", "Median", "95%"), points)
    if not summary["projected_years"]:
        say(
            "The .prj file asks for no projection: its last year must be after the data's, with "
            "at least one strategy and one replicate."
        )
        return
    if rows := summary["last_projected_year"]:
        _show_last_year(unit, summary, rows)
    say(*summary["findings"])
    _show_rebuilding(summary["rebuilding"], summary["projected_years"][-1])


def _show_last_year(unit: str, summary: dict[str, Any], rows: list[Any]) -> None:

    level = summary["strategies_are"].replace("values of ", "").replace("multiples of", "x")
    columns = level, "MMB", "5%", "95%", "Catch", "P(> B_MSY)", "P(< MSST)"
    keys, lines = ("mmb_median", "mmb_q05", "mmb_q95", "catch_median"), []
    for row in rows:
        strategy = row["name"] if row["level"] is None else f"{row['level']:g}"
        chances = (f"{row[key]:.2f}" for key in ("p_above_b_msy", "p_below_msst"))
        lines.append((strategy, *(round(row[key], 5) for key in keys), *chances))
    table(f"In {rows[0]['year']}: medians, in {unit}", columns, lines)


def _show_rebuilding(rebuilding: dict[str, Any], last_year: int) -> None:

    if rebuilding["t_min"] is None:
        return
    rows = []
    for name, each in rebuilding["strategies"].items():
        chance, meets = each["p_rebuilt_at_t_max"], each["rebuilds_by_t_max"]
        year = str(each["year_rebuilt"] or f"not by {last_year}")
        verdict = {True: "yes", False: "no", None: "-"}[meets]
        rows.append((name, year, verdict, formatted(chance, ".2f")))
    table("", ("Strategy", "Rebuilt in", "By T_max", "Chance at T_max"), rows)
    if rebuilding["t_max_year"] > last_year:
        say(f"The projection ends in {last_year}; --last-year makes it longer.")


@group.command("split")
@analysis_options
@click.option(
    "--winter-share",
    type=click.FloatRange(0, 1),
    required=True,
    metavar="P",
    help="The winter fishery's share of the retained catch, from 0 to 1.",
)
@click.option(
    "--winter",
    multiple=True,
    metavar="FLEET",
    help="A fleet of the winter fishery; may be repeated. [default: those that fish first]",
)
@weight_unit_option
def split_command(winter_share: float, winter: tuple[str, ...], **options: Any) -> None:
    """Split the OFL of CASE between a winter and a summer fishery.

    CASE is as for fit, or a results folder. It needs two directed fleets or more.
    """
    import math

    from gmacspy.analyses.split import NAMES, split
    from gmacspy.cli.job import AnalysisJob
    from gmacspy.management.reference_points import ReferencePoints
    from gmacspy.management.split import winter_fleets

    if math.isnan(winter_share):
        raise click.BadParameter("it must be from 0 to 1", param_hint="--winter-share")
    job = AnalysisJob("split", NAMES, **options)
    winter_fleets(ReferencePoints(job.runner.model), winter)  # refuses before any fit
    analysis = split(job.base, winter_share=winter_share, winter=winter, **job.asked)

    case, unit, summary = job.case, job.unit, analysis.summary
    formula = summary["retained_ofl_by_formula"]
    title = f"OFL for {case.end_year + 1} ({unit}), at a winter share of {winter_share:g}"
    rows = []
    weights = "retained_ofl", "ofl", "ofl_standard_error", "abc"
    for fishery, total in summary["fisheries"].items():
        if own := [row for row in summary["fleets"] if row["fishery"] == fishery]:
            for row in [total, *own]:
                label = f"  {row['fleet']}" if "fleet" in row else fishery.capitalize()
                rows.append((label, *(row[name] for name in ("f_ofl", *weights))))
    rows.append(("All", "", *(summary[name] for name in weights)))
    table(title, ("Fishery", "F_OFL", "Retained OFL", "OFL", "SE of OFL", "ABC"), rows)
    mmb, b_msy = figure(summary["mmb"]), figure(summary["b_msy"])
    say(f"MMB is {mmb} {unit}, and B_MSY {b_msy} {unit}.")
    if summary["is_closed"]:
        say("The control rule closes both fisheries.")
    elif unsplit := job.base.management.get("ofl"):
        say(f"The fit's own OFL, without the split, is {figure(unsplit.value)} {unit}.")
    if formula is not None and not summary["is_closed"]:
        say(
            "The Norton Sound formula, in which both fisheries take the same legal crab, gives a "
            f"retained OFL of {figure(formula)} {unit}, with {figure(winter_share * formula)} "
            "in winter."
        )
    job.finish(analysis)


@group.command("per-recruit")
@analysis_options
@click.option(
    "--percent",
    type=click.FloatRange(1, 99.9),
    multiple=True,
    default=(35, 40),
    show_default=True,
    metavar="X",
    help="Find the F that leaves X% of unfished spawning biomass; may be repeated.",
)
@click.option(
    "--size",
    type=click.FloatRange(0),
    metavar="MM",
    help="Follow the biomass of males from this size. [default: of legal males]",
)
@click.option("--max-f", type=click.FloatRange(1e-3, 1e3), metavar="F", help="End the curves here.")
@weight_unit_option
def per_recruit_command(**options: Any) -> None:
    """Yield and biomass per recruit, with F0.1, Fmax and their OFLs.

    CASE is as for fit, or a results folder.
    """
    from gmacspy.analyses.per_recruit import NAMES, per_recruit
    from gmacspy.cli.job import AnalysisJob

    job = AnalysisJob("per-recruit", NAMES, **options)
    analysis = per_recruit(job.base, **job.asked)

    summary, unit = analysis.summary, job.unit
    title = f"Yield per recruit in {summary['per_recruit_unit']}; B_MSY and the OFL in {unit}"
    keys = "f", "spr_percent", "yield_per_recruit", "b_msy", "status", "f_ofl", "ofl"
    rows = [
        ("The fit's" if name == "F_MSY" else name, *(row.get(key) for key in keys))
        for name, row in summary["reference_points"].items()
    ]
    table(title, ("Proxy", "F", "SPR %", "Yield", "B_MSY", "Status", "F_OFL", "OFL"), rows)
    job.finish(analysis)


@group.command("tier4", context_settings={"show_default": True})
@click.argument("survey", type=PATH)
@click.option("--m", type=float, required=True, metavar="M", help="Natural mortality, per year.")
@_reference_years_option("The years of B_MSY", "the first survey to the last")
@click.option(
    "--index",
    multiple=True,
    metavar="N",
    help="Which index of a case: its number or fleet; 3,4 joins two.",
)
@click.option("--fit", type=PATH, metavar="RESULTS", help="Set this run's advice side by side.")
@click.option(
    "--form",
    type=click.Choice(["linear", "baranov", "exponential"]),
    default="linear",
    help="The OFL is F B, B F / (F + M) (1 - exp(-F - M)), or B (1 - exp(-F)).",
)
@click.option("--flat", is_flag=True, help="Keep F at F_MSY, whatever the status.")
@click.option(
    "--time-to-fishery",
    default=0.0,
    metavar="YEARS",
    help="From the survey to the fishery; M for that long is taken off the biomass.",
)
@click.option(
    "--catch",
    type=PATH,
    metavar="TABLE",
    help="Dead catch by year. With it, the biomass and B_MSY are taken at mating.",
)
@click.option(
    "--time-to-mating", type=float, metavar="YEARS", help="From the fishery to mating, for --catch."
)
@click.option(
    "--catch-column",
    "catch_columns",
    multiple=True,
    metavar="NAME",
    help="The column of catch; repeat it to add several up.",
)
@click.option(
    "--male-share",
    "male_shares",
    type=(str, float),
    multiple=True,
    metavar="SOURCE SHARE",
    help="The share of a source's catch that is mature males, if not 1; may be repeated.",
)
@click.option(
    "--sigma-prior",
    type=(float, float),
    metavar="MEAN SD",
    help="A normal prior on log sigma, such as -2.3 1, which keeps sigma from going to 0.",
)
@click.option("--column", metavar="NAME", help="The survey's column of biomass.")
@click.option("--cv-column", metavar="NAME", help="The survey's column of CVs.")
@click.option(
    "--stratum-column", metavar="NAME", help="Its column of strata, each smoothed and then added."
)
@_sheet_option
@click.option("--gamma", default=1.0, help="F_MSY over M.")
@click.option("--alpha", default=0.1, help="The status at which the rule's slope would reach 0.")
@click.option("--beta", default=0.25, help="The status at which directed fishing stops.")
@buffer_option
@p_star_option
@weight_unit_option
@folder_options("tier4/ in the fit's folder, or results/tier4 by SURVEY")
def tier4_command(
    survey: Path,
    male_shares: tuple[tuple[str, float], ...],
    out: Path | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Tier 4 advice from a survey smoothed by a random walk.

    SURVEY is a CSV file or workbook of year,biomass,cv, an re.dat, a case, or a run. A year may be
    missing. A biomass of 0 counts as a missing year, with a warning.
    """
    from gmacspy.advice.tier4 import NAMES, tier4
    from gmacspy.advice.tiers import Periods
    from gmacspy.cli.job import finish, folder_beside

    if len(dict(male_shares)) < len(male_shares):
        raise click.BadParameter("a source is given twice", param_hint="--male-share")
    advice = tier4(survey, male_shares=dict(male_shares), **options)
    folder = folder_beside(options["fit"] or survey, advice, NAMES, out, overwrite=overwrite)

    summary = advice.summary
    say(*summary["columns"])
    sigmas = [f"{each['sigma']:.4g} in {name}" for name, each in summary["strata"].items()]
    sigma = ", ".join(sigmas) or f"{summary['sigma']:.4g}"
    say(f"Smoothed {summary['survey']}, with a sigma of {sigma}.")
    when = "" if summary["time_to_mating"] is None else " at mating"
    say(f"B_MSY is the mean{when} of {Periods(summary['reference_periods'])}.")
    _show_advice(advice, f"Tier 4{summary['level']} advice for {summary['year']}")
    finish(advice, folder, NAMES)


def _show_advice(analysis: "Analysis", title: str) -> None:
    """The analysis's `management` table, with the fit's advice beside it if there is one."""
    from gmacspy.units import is_named, weight_label

    if is_named(unit := analysis.summary["weight_unit"]):
        title += f", in {weight_label(unit)}"
    advice = analysis.tables["management"]
    columns = {
        "Quantity": advice["label"],
        "Estimate": advice["value"],
        "Std. error": advice["standard_error"],
    }
    if beside := analysis.tables.get("beside_fit"):
        columns["The fit"] = beside["fit"]
    table(title, list(columns), zip(*columns.values(), strict=True))


@group.command("tier5")
@click.argument("catches", type=PATH)
@_reference_years_option("The years to average", "all")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="NAME",
    help="The column of catch; repeat it to add several sources up. [default: catch]",
)
@click.option(
    "--source-years",
    type=(str, int, int),
    multiple=True,
    metavar="NAME FIRST LAST",
    help="Average this source of catch over years of its own; may be repeated.",
)
@click.option(
    "--discard-ratio",
    type=float,
    metavar="RATIO",
    help="Add this much dead discard for each unit of retained catch.",
)
@click.option(
    "--retained", metavar="NAME", help="The source that is retained catch. [default: retained]"
)
@_sheet_option
@buffer_option
@weight_unit_option
@folder_options("tier5/ in a results folder, or results/tier5 by the file")
def tier5_command(
    catches: Path,
    source_years: tuple[tuple[str, int, int], ...],
    out: Path | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Tier 5 advice: the mean catch of named years as the OFL.

    CATCHES is a CSV file or workbook of year,catch, or a run, whose retained catch and dead
    discards are used. A table may have a column for each source of catch, or a row for each.
    """
    from gmacspy.advice.tier5 import NAMES, tier5
    from gmacspy.cli.job import finish, folder_beside

    periods: dict[str, list[tuple[int, int]]] = {}
    for source, first, last in source_years:
        periods.setdefault(source, []).append((first, last))
    advice = tier5(catches, source_years=periods, **options)
    folder = folder_beside(catches, advice, NAMES, out, overwrite=overwrite)

    say(*advice.summary["columns"])
    rows = []
    for row in advice.tables["sources"].rows:
        rows.append((row["source"], row["years"], row["mean"]))
        if ratio := row["discard_ratio"]:
            rows.append((f"dead discards, at {ratio:g}", "", ratio * row["mean"]))
    table("Catch", ("Source", "Years", "Mean"), rows)
    _show_advice(advice, "Tier 5 advice")
    finish(advice, folder, NAMES)


def _list(context: click.Context, _option: click.Parameter, is_asked: bool) -> None:
    if not is_asked:
        return
    from dataclasses import fields

    from gmacspy.management.state_strategy import STRATEGIES

    page = click.HelpFormatter()
    for name, strategy in STRATEGIES.items():
        figures, rows = strategy.figures(), []
        for field in fields(strategy):
            value = figures[field.name]
            values = value if isinstance(value, list) else [value]
            setting = ",".join(f"{each:g}" for each in values if each is not None)
            rows.append((f"{field.name}={setting}", field.metadata["meaning"]))
        for measure, unit in strategy.MEASURES.items():
            if measure not in figures:
                rows.append((f"{measure}=", f"{unit}, in the last year"))
        with page.section(name):
            page.write_text(inspect.getdoc(strategy) or "")
            page.write_paragraph()
            page.write_dl(rows)
    click.echo(page.getvalue())
    click.echo("One without a value comes from the fit, unless it is set.")
    context.exit()


@group.command("tac")
@click.argument("stock", type=PATH, required=False)
@click.option(
    "--strategy",
    required=True,
    metavar="NAME",
    help="st-matthew, golden-king-east, golden-king-west, bristol-bay, snow or tanner.",
)
@_strategy_options
@_scale_options
@_sheet_option
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list,
    help="List the strategies' figures, and stop.",
)
@folder_options("tac/ in the fit's results folder, or results/tac")
def tac_command(
    stock: Path | None, out: Path | None, overwrite: bool, figures: tuple[str, ...], **options: Any
) -> None:
    """The TAC by one of the State of Alaska's harvest strategies.

    STOCK is a run, a case as for fit, or a CSV file or workbook of males at size in millions. Leave
    it out to give the stock's measures with --set, as from a survey.

    The State works from its own estimates, so this is not the TAC that it will set.
    """
    from gmacspy.advice.tac import NAMES, tac
    from gmacspy.advice.tac_strategies import requested
    from gmacspy.cli.job import AnalysisJob, finish, folder_beside

    options["figures"] = _settings(figures)
    if stock is None or not (stock.is_dir() or stock.suffix.lower() in _OF_CASES_AND_RUNS):
        advice = tac(stock, **options)
        folder = folder_beside(stock or Path("none"), advice, NAMES, out, overwrite=overwrite)
        _show_tac(advice.summary)
        finish(advice, folder, NAMES)
        return
    requested(options["strategy"], options["figures"])  # refuses before any fit
    job = AnalysisJob("tac", NAMES, case=stock, out=out, overwrite=overwrite, **options)
    advice = tac(job.base, **job.asked)
    _show_tac(advice.summary)
    job.finish(advice)


def _show_tac(summary: dict[str, Any]) -> None:
    from gmacspy.management.state_strategy import STRATEGIES

    last, strategy = summary["tac"], STRATEGIES[summary["strategy"]]
    title = summary["strategy"] + (f" in {last['year']}" if last["year"] else "")
    rows: list[tuple[Cell, ...]] = []
    units = {
        base: strategy.MEASURES.get(name, "million lb") for base, name in strategy.BASES.items()
    }
    for name, unit in (strategy.MEASURES | units | {"harvest_rate": "share"}).items():
        label = "B_MSY" if name == "b_msy" else name.replace("_", " ").capitalize()
        rows.append((label, last[name], unit))
    rows += [
        ("Harvest", last["harvest_millions"], "millions"),
        ("TAC", last["tac_million_lb"], "million lb"),
        ("", last["tac_tonnes"], "t"),
    ]
    say(*summary.get("columns", ()))
    table(title, ("Quantity", "Value", "Unit"), rows)
    say(*summary["findings"])


@group.command("mse")
@click.argument("plan", type=PATH)
@folder_options("results/<PLAN's stem> by PLAN")
@click.option("--write-cases", is_flag=True, help="Also write the first replicate's yearly cases.")
@engine_option
@batch_options
def mse_command(plan: Path, out: Path | None, overwrite: bool, **options: Any) -> None:
    """Test harvest strategies in a closed loop with the assessment.

    PLAN names fitted runs as truths, and the procedures to try on them:

    \b
    format_version: 1
    years: 30
    replicates: 100
    truths:
      base: {run: results/eag, recruitment: resample}
    procedures:
      closed:   {estimator: truth, catch: none}
      assessed: {estimator: refit, catch: abc, buffer: 0.75}

    The same command resumes. Exits with 3 if a replicate could not be finished.
    """
    from gmacspy.analyses.mse import NAMES, run_study
    from gmacspy.analyses.mse.shown import comparison
    from gmacspy.analyses.mse.study import open_study
    from gmacspy.cli.job import PRINTER, finish

    study = open_study(plan)  # refuses a bad plan before any results are set aside
    out = out or plan.parent / "results" / plan.stem
    folder = open_folder(out, "mse", NAMES, inputs=study.inputs, overwrite=overwrite)
    set_aside(folder)
    analysis = run_study(study, save_in=folder.path, progress=PRINTER, **options)
    for title, cells in comparison(analysis):
        sheet(title, cells)
    finish(analysis, folder, NAMES)

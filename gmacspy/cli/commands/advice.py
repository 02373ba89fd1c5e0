"""The commands that give advice, from a fit, a survey or catches."""

import inspect
from pathlib import Path
from typing import Any

import click

from gmacspy.cli import advising, tiers
from gmacspy.cli.advising import weight_unit_option
from gmacspy.cli.options import (
    PATH,
    analysis_options,
    folder_options,
    option,
    p_star_option,
    seed_option,
)

group = click.Group("Give advice")

_OF_CASES_AND_RUNS = (".ctl", ".dat", ".prj", ".yaml", ".yml", ".out", ".par", ".std", ".cor")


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
@advising.strategy_options
@tiers.scale_options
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
    from gmacspy.cli.analysis import AnalysisJob

    options["figures"] = advising.settings(options["figures"])
    chosen_strategies(options["state_strategies"], options["figures"])  # refuses before any fit
    job = AnalysisJob("project", NAMES, reads=[psv] if psv else [], **options)
    if not psv and draws != 0 and job.stored and job.stored.has(PSV):
        psv = job.stored.folder
    base = job.case if psv else job.base
    analysis = project(base, draws=draws, psv=psv, pin=job.pin, progress=job, **job.asked)
    if not analysis.problems:
        _show_projection(job.console, job.case.settings.weight_unit, analysis.summary)
    job.finish(analysis)


def _show_projection(console: Any, unit: str, summary: dict[str, Any]) -> None:
    from gmacspy.cli.display import figure, new_table

    title = f"Reference points over {summary['draws']} draws, in {unit}"
    table = new_table(title, "Quantity", "5%", "Median", "95%")
    labels = {"mmb": "MMB", "b_msy": "B_MSY", "f_msy": "F_MSY", "ofl": "OFL", "msy": "MSY"}
    for name, label in labels.items():
        if quantiles := summary["reference_points"].get(name):
            values = (quantiles[key] for key in ("q05", "median", "q95"))
            table.add_row(label, *map(figure, values))
    console.print(table)
    if not summary["projected_years"]:
        console.print(
            "The .prj file asks for no projection: its last year must be after the data's, with "
            "at least one strategy and one replicate."
        )
        return
    if rows := summary["last_projected_year"]:
        _show_last_year(console, unit, summary, rows)
    console.print("", *summary["findings"], sep="\n")
    _show_rebuilding(console, summary["rebuilding"], summary["projected_years"][-1])


def _show_last_year(console: Any, unit: str, summary: dict[str, Any], rows: list[Any]) -> None:
    from gmacspy.cli.display import figure, new_table

    level = summary["strategies_are"].replace("values of ", "").replace("multiples of", "x")
    columns = level, "MMB", "5%", "95%", "Catch", "P(> B_MSY)", "P(< MSST)"
    table = new_table(f"\nIn {rows[0]['year']}: medians, in {unit}", *columns)
    for row in rows:
        keys = "mmb_median", "mmb_q05", "mmb_q95", "catch_median"
        sizes = (figure(round(row[key], 5)) for key in keys)
        chances = (f"{row[key]:.2f}" for key in ("p_above_b_msy", "p_below_msst"))
        table.add_row(
            row["name"] if row["level"] is None else f"{row['level']:g}", *sizes, *chances
        )
    console.print(table)


def _show_rebuilding(console: Any, rebuilding: dict[str, Any], last_year: int) -> None:
    from gmacspy.cli.display import new_table

    if rebuilding["t_min"] is None:
        return
    table = new_table("", "Strategy", "Rebuilt in", "By T_max", "Chance at T_max")
    for name, each in rebuilding["strategies"].items():
        chance, meets = each["p_rebuilt_at_t_max"], each["rebuilds_by_t_max"]
        year = str(each["year_rebuilt"] or f"not by {last_year}")
        verdict = {True: "yes", False: "no", None: "-"}[meets]
        table.add_row(name, year, verdict, "-" if chance is None else f"{chance:.2f}")
    console.print(table)
    if rebuilding["t_max_year"] > last_year:
        console.print(f"The projection ends in {last_year}; --last-year makes it longer.")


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
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table
    from gmacspy.management.reference_points import ReferencePoints
    from gmacspy.management.split import winter_fleets

    if math.isnan(winter_share):
        raise click.BadParameter("it must be from 0 to 1", param_hint="--winter-share")
    job = AnalysisJob("split", NAMES, **options)
    winter_fleets(ReferencePoints(job.runner.model), winter)  # refuses before any fit
    analysis = split(job.base, winter_share=winter_share, winter=winter, **job.asked)

    case, console, summary = job.case, job.console, analysis.summary
    unit = options["weight_unit"] or case.settings.weight_unit
    formula = summary["retained_ofl_by_formula"]
    title = f"OFL for {case.end_year + 1} ({unit}), at a winter share of {winter_share:g}"
    table = new_table(title, "Fishery", "F_OFL", "Retained OFL", "OFL", "SE of OFL", "ABC")
    weights = "retained_ofl", "ofl", "ofl_standard_error", "abc"
    for fishery, total in summary["fisheries"].items():
        if own := [row for row in summary["fleets"] if row["fishery"] == fishery]:
            for row in [total, *own]:
                label = f"  {row['fleet']}" if "fleet" in row else fishery.capitalize()
                table.add_row(label, *(figure(row[name]) for name in ("f_ofl", *weights)))
    table.add_row("All", "", *(figure(summary[name]) for name in weights))
    console.print()
    console.print(table)
    mmb, b_msy = figure(summary["mmb"]), figure(summary["b_msy"])
    console.print(f"\nMMB is {mmb} {unit}, and B_MSY {b_msy} {unit}.")
    if summary["is_closed"]:
        console.print("The control rule closes both fisheries.")
    elif unsplit := job.base.management.get("ofl"):
        console.print(f"The fit's own OFL, without the split, is {figure(unsplit.value)} {unit}.")
    if formula is not None and not summary["is_closed"]:
        console.print(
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
    from gmacspy.cli.analysis import AnalysisJob
    from gmacspy.cli.display import figure, new_table

    job = AnalysisJob("per-recruit", NAMES, **options)
    analysis = per_recruit(job.base, **job.asked)

    summary, unit = analysis.summary, options["weight_unit"] or job.case.settings.weight_unit
    title = f"Yield per recruit in {summary['per_recruit_unit']}; B_MSY and the OFL in {unit}"
    table = new_table(title, "Proxy", "F", "SPR %", "Yield", "B_MSY", "Status", "F_OFL", "OFL")
    columns = "f", "spr_percent", "yield_per_recruit", "b_msy", "status", "f_ofl", "ofl"
    for name, row in summary["reference_points"].items():
        label = "The fit's" if name == "F_MSY" else name
        table.add_row(label, *(figure(row.get(column)) for column in columns))
    job.console.print(table)
    job.finish(analysis)


@group.command("tier4", context_settings={"show_default": True})
@click.argument("survey", type=PATH)
@click.option("--m", type=float, required=True, metavar="M", help="Natural mortality, per year.")
@tiers.reference_years_option("The years of B_MSY", "the first survey to the last")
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
@tiers.sheet_option
@click.option("--gamma", default=1.0, help="F_MSY over M.")
@click.option("--alpha", default=0.1, help="The status at which the rule's slope would reach 0.")
@click.option("--beta", default=0.25, help="The status at which directed fishing stops.")
@advising.buffer_option
@p_star_option
@advising.weight_unit_option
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
    from gmacspy.cli.display import new_console

    if len(dict(male_shares)) < len(male_shares):
        raise click.BadParameter("a source is given twice", param_hint="--male-share")
    advice = tier4(survey, male_shares=dict(male_shares), **options)

    summary, console = advice.summary, new_console()
    for sentence in summary["columns"]:
        console.print(sentence)
    sigmas = [f"{each['sigma']:.4g} in {name}" for name, each in summary["strata"].items()]
    sigma = ", ".join(sigmas) or f"{summary['sigma']:.4g}"
    console.print(f"Smoothed {summary['survey']}, with a sigma of {sigma}.")
    when = "" if summary["time_to_mating"] is None else " at mating"
    console.print(f"B_MSY is the mean{when} of {Periods(summary['reference_periods'])}.\n")
    tiers.show_advice(advice, f"Tier 4{summary['level']} advice for {summary['year']}")
    out = out or advising.usual_folder(options["fit"] or survey, "tier4")
    advising.finish(advice, out, NAMES, overwrite=overwrite)


@group.command("tier5")
@click.argument("catches", type=PATH)
@tiers.reference_years_option("The years to average", "all")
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
@tiers.sheet_option
@advising.buffer_option
@advising.weight_unit_option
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
    from gmacspy.cli.display import figure, new_console, new_table

    periods: dict[str, list[tuple[int, int]]] = {}
    for source, first, last in source_years:
        periods.setdefault(source, []).append((first, last))
    advice = tier5(catches, source_years=periods, **options)

    console = new_console()
    for sentence in advice.summary["columns"]:
        console.print(sentence)
    table = new_table("Catch", "Source", "Years", "Mean")
    for row in advice.tables["sources"].rows:
        table.add_row(row["source"], row["years"], figure(row["mean"]))
        if ratio := row["discard_ratio"]:
            table.add_row(f"dead discards, at {ratio:g}", "", figure(ratio * row["mean"]))
    console.print(table)
    console.print()
    tiers.show_advice(advice, "Tier 5 advice")
    out = out or advising.usual_folder(catches, "tier5")
    advising.finish(advice, out, NAMES, overwrite=overwrite)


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
@advising.strategy_options
@tiers.scale_options
@tiers.sheet_option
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
    from gmacspy.cli.analysis import AnalysisJob

    options["figures"] = advising.settings(figures)
    if stock is None or not (stock.is_dir() or stock.suffix.lower() in _OF_CASES_AND_RUNS):
        advice = tac(stock, **options)
        _show_tac(advice.summary)
        out = out or advising.usual_folder(stock or Path("none"), "tac")
        advising.finish(advice, out, NAMES, overwrite=overwrite)
        return
    requested(options["strategy"], options["figures"])  # refuses before any fit
    job = AnalysisJob("tac", NAMES, case=stock, out=out, overwrite=overwrite)
    advice = tac(job.base, **options)
    _show_tac(advice.summary)
    job.finish(advice)


def _show_tac(summary: dict[str, Any]) -> None:
    from gmacspy.cli.display import figure, new_console, new_table
    from gmacspy.management.state_strategy import STRATEGIES

    last, strategy = summary["tac"], STRATEGIES[summary["strategy"]]
    title = summary["strategy"] + (f" in {last['year']}" if last["year"] else "")
    table = new_table(title, "Quantity", "Value", "Unit")
    units = {
        base: strategy.MEASURES.get(name, "million lb") for base, name in strategy.BASES.items()
    }
    for name, unit in (strategy.MEASURES | units | {"harvest_rate": "share"}).items():
        label = "B_MSY" if name == "b_msy" else name.replace("_", " ").capitalize()
        table.add_row(label, figure(last[name]), unit)
    table.add_row("Harvest", figure(last["harvest_millions"]), "millions")
    table.add_row("TAC", figure(last["tac_million_lb"]), "million lb")
    table.add_row("", figure(last["tac_tonnes"]), "t")
    console = new_console()
    for sentence in summary.get("columns", ()):
        console.print(sentence)
    console.print(table)
    for sentence in summary["findings"]:
        console.print(sentence)

"""`gmacspy tac`"""

import inspect
from pathlib import Path
from typing import Any

import click

from gmacspy.cli import advising, tiers
from gmacspy.cli.options import PATH, folder_options

_OF_CASES_AND_RUNS = (".ctl", ".dat", ".prj", ".yaml", ".yml", ".out", ".par", ".std", ".cor")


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


@click.command("tac")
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
def command(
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
        _show(advice.summary)
        out = out or advising.usual_folder(stock or Path("none"), "tac")
        advising.finish(advice, out, NAMES, overwrite=overwrite)
        return
    requested(options["strategy"], options["figures"])  # refuses before any fit
    job = AnalysisJob("tac", NAMES, case=stock, out=out, overwrite=overwrite)
    advice = tac(job.base, **options)
    _show(advice.summary)
    job.finish(advice)


def _show(summary: dict[str, Any]) -> None:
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

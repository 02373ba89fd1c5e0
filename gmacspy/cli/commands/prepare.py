"""`gmacspy prepare`"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from gmacspy.about import shipped
from gmacspy.cli.options import PATH, folder_options, option, option_group
from gmacspy.cli.repeats import RefusingRepeats
from gmacspy.cli.shared import FIT_FAILED, copy_files, open_folder
from gmacspy.cli.terminal import fail, is_verbose, say, table, warn

_UNITS = ("crab", "thousands", "millions")
_WEIGHTS = ("g", "kg", "t", "thousand_t", "lb", "thousand_lb", "million_lb")
_ROWS_PRINTED = 60


def _column(name: str, text: str, default: str | None = None) -> Callable:
    return option(name, "COLUMN", text, default)


def _choice(name: str, choices: tuple[str, ...], text: str, default: str | None = None) -> Callable:
    kind = click.Choice(choices, case_sensitive=False)
    return option(name, "|".join(choices) if len(choices) < 6 else "UNIT", text, default, type=kind)


_year = _column("--year", "The year.", "year")
_case = option("--case", "CASE", "The case that the rows are for.", type=PATH)
_series = option("--series", "N", "Their series in the data file.", type=int)
_mortality = option("--discard-mortality", "P", "[default: the series' own, or 0.2]", type=float)
_breaks = option("--breaks", "LIMITS", "Size classes without a case: 90,105,120 or 90:135:15.")
_unit = _choice(
    "--unit",
    _UNITS + _WEIGHTS,
    f"The model's unit: {', '.join(_UNITS + _WEIGHTS[1:])}. [default: the case's]",
)
_crab_rows = option_group(
    _column("--raise raised_by", "The sampling factor, by which a row's crab are multiplied."),
    option("--count-if", "CONDITION", 'Count only such crab, as in "size>135".', multiple=True),
)
_classes = option_group(
    _breaks,
    _choice("--below", ("drop", "pool"), "What becomes of crab under the first class.", "drop"),
    option("--cap", "N", "The largest sample size.", type=float),
)
_codes = option_group(
    _case,
    option("--fleet", "FLEET", "The rows' fleet: a number, or the case's name for it."),
    option("--season", "N", "The rows' season.", type=int),
    option("--sex", "SEX", "The rows' sex: male, female or both."),
)
_states = option_group(
    option("--shell", "STATE", "The rows' shell condition: new, old or undetermined."),
    option("--maturity", "STATE", "The rows' maturity: mature, immature or undetermined."),
)
_files = option_group(
    click.argument("file", type=PATH),
    option(
        "--keep", "CONDITION", 'Use only such rows, as in gear=5,6 or "year>=2005".', multiple=True
    ),
    option("--sheet", "NAME", "The sheet of FILE, if several in the workbook could serve."),
    _choice("--decimal", (".", ","), "The decimal mark, if the file leaves it open."),
    option("--encoding", "NAME", "The file's code page, if it is not UTF or Windows-1252."),
    folder_options("prepared/<command> by FILE"),
)


@click.group("prepare", cls=RefusingRepeats)
def command() -> None:
    """Turn raw records into the rows of a data file.

    Each command reads CSV or an .xlsx workbook, and writes tables, figures, a page, rows.dat to
    paste and advance.csv for `gmacspy advance --data`.
    """


@command.command("cpue")
@option("--terms", "TERMS", 'Those on offer, as in "month + block + ns(depth,4)".', multiple=True)
@_year
@_column("--count", "The catch.", "catch")
@_column("--effort", "The effort, whose logarithm is the offset.")
@_choice(
    "--family", ("negative-binomial", "tweedie", "lognormal"), "The errors.", "negative-binomial"
)
@option("--theta", "X", "Hold theta at this. [default: its estimate with all terms]", type=float)
@option("--power", "X", "Hold the Tweedie's power at this. [default: its estimate]", type=float)
@_choice("--select", ("caic-r2", "aic", "none"), "[default: caic-r2, or none with --random]")
@option("--force", "TERMS", "Terms that are in whatever the selection says.", multiple=True)
@click.option("--pearson", is_flag=True, help="Multiply variances by the Pearson dispersion.")
@option("--trim", "COLUMN=SHARE", "Drop this share at each end: soak=0.05.", multiple=True)
@option(
    "--recode",
    "COLUMN:OLD=NEW,...",
    "Change levels; * is all others, and nothing after = drops. Or COLUMN=FILE of from and to.",
    multiple=True,
)
@_column("--core", "Keep only the core vessels, which this column names.")
@option("--core-trips", "N", "A core vessel made at least so many trips a year ...", 5)
@option("--core-years", "N", "... in at least so many years.", 3)
@_column("--trip", "The trip. [default: each row is one]")
@option("--period periods", "FIRST-LAST", "Fit these years on their own.", multiple=True)
@option("--sum-by", "COLUMNS", "Sum the catch and effort of rows alike in these.", multiple=True)
@option("--pot", "COLUMNS", "Rows are crab, and these tell the pots apart.", multiple=True)
@_crab_rows
@_column("--area", "Make the year-by-area index. [default with --areas: block]")
@option("--areas", "FILE", "Each area and its size. [default: all alike]", type=PATH)
@option("--least-pots", "N", "A year and area with fewer rows is filled as a gap.", 10)
@option("--random", "GROUPS", "Random intercepts, as in block,string.", multiple=True)
@option("--seed", "N", "For the quantile residuals.", 1)
@option("--series", "N", "The index series of each period.", type=int, multiple=True)
@_codes
@option("--maturity", "STATE", "The rows' maturity: mature, immature or undetermined.")
@_files
def cpue(**options: Any) -> None:
    """Standardise CPUE, from a row a pot or a landing.

    Year is always in the model. A bare term is a factor, unless its column holds fractions;
    ns(x,df), poly(x,degree), linear(x) and log(x) are curves, and s(x) is a spline whose df are
    chosen by AIC. Options that take a list may be repeated.
    """
    _run("cpue", "cpue.standardise", options, has_progress=True)


@command.command("discards")
@_year
@_column("--observed-pots", "Pots observed.", "observed_pots")
@_column("--sublegal", "Sublegal males in them.", "sublegal")
@_column("--legal-retained", "Legal males kept from them.", "legal_retained")
@_column("--legal-discarded", "Legal males discarded from them.", "legal_discarded")
@_column("--fleet-pots", "The fleet's pot lifts.", "fleet_pots")
@_column("--fleet-retained", "The fleet's retained crab.", "fleet_retained")
@_column("--cpue-observed", "Observed fishers' CPUE on fish tickets, for LNR2 and Sub2.")
@_column("--cpue-unobserved", "That of the other fishers. [default: cpue_ft_unobserved]")
@option("--method", "LNR|LNR2|Sub|Sub2|Prop", "Whose estimates become rows.", "LNR")
@option("--cv", "X", "The rows' CV, which no method gives.", type=float)
@_mortality
@_choice("--unit", _UNITS, "The model's unit of numbers. [default: the case's]")
@_series
@_codes
@_files
def discards(**options: Any) -> None:
    """Estimate discards by Norton Sound's five methods, from a row a year."""
    _run("discards", "discards", options)


@command.command("survey")
@_year
@_column("--stratum", "The stratum.", "stratum")
@_column("--area", "The stratum's area, in square nmi.", "stratum_area_nmi2")
@_column("--station", "The station.", "station")
@_column("--tow", "The tow, where one has several rows.")
@_column("--width", "The net's width, in m.", "net_width_m")
@_column("--distance", "The distance towed, in km.", "distance_km")
@_column("--swept", "The area swept, in the unit of --area, in place of those two.")
@_column("--count", "The crab caught, or 1 if a row is one crab.", "crab")
@_crab_rows
@_column("--weight", "The weight of a row's crab. [default: weight_kg, or crabpack's]")
@_choice("--weight-unit", _WEIGHTS, "Its unit, if the table names none: g, kg, t or lb.", "kg")
@option("--resurvey", "CONDITION", "Such tows replace the others at their stations.")
@_column("--size", "The size of the row's crab. [default: size, if there is one]")
@option("--specimens --sizes sizes", "FILE", "Measured crab by year and station.", type=PATH)
@_classes
@_unit
@option("--series", "N", "The index series in the data file.", type=int)
@option("--size-series", "N", "The series of size compositions.", type=int)
@_codes
@_states
@_files
def survey(**options: Any) -> None:
    """Estimate area-swept totals, CVs and size compositions, from trawl tows.

    FILE has every tow, empty ones too. Their crab are in FILE, or in a table of --specimens, as
    the R package crabpack gives them; its columns need not be named. --count-if chooses crab, and
    --keep chooses tows. Repeated tows of a station are averaged.
    """
    _run("survey", "survey", options)


@command.command("sizes")
@_year
@_column("--vessel", "The vessel.", "vessel")
@_column("--size", "The crab's size.", "size")
@_column("--count", "The crab of that size. [default: count, or one a row]")
@_column("--catch", "The vessel's catch in the year, in crab.", "catch")
@option("--catches", "FILE", "Catches by year and vessel, if FILE has none.", type=PATH)
@click.option("--unweighted", "weighted", flag_value=False, default=True, help="Pool the samples.")
@_column("--day", "The day sampled, which makes the sample size vessel-days.")
@_classes
@_series
@_codes
@option("--type", "TYPE", "The rows' catch: retained, discarded or total.")
@_states
@_files
def sizes(**options: Any) -> None:
    """Make size compositions weighted by each vessel's catch, from a row a crab."""
    _run("sizes", "sizes", options)


@command.command("catch")
@_year
@_column("--count", "The crab in the row's pots. [default: catch]")
@_column("--cpue", "Their mean a pot, in place of --count.")
@_column("--pots", "The pots that the row stands for. [default: sampled_pots, or one]")
@_column("--lifts", "The fleet's pot lifts in the year.", "pot_lifts")
@option("--effort", "FILE", "Pot lifts by year, if FILE has none.", type=PATH)
@option("--sizes", "FILE", "The sizes.csv of prepare sizes, to spread the catch.", type=PATH)
@option("--allometry", "A,B", "A crab's weight in grams is A * size ^ B.")
@option("--top-weight", "W", "The weight of the year with the most pots.", 250.0)
@_mortality
@_unit
@_series
@_codes
@option("--type", "TYPE", "The rows' catch: total, discarded or retained. [default: total]")
@_files
def catch(**options: Any) -> None:
    """Estimate total catch from observed pots, and its CVs from how many were sampled.

    A row is a pot, or a year with its sampled_pots. Without counts of crab it gives the CVs alone.
    """
    _run("catch", "catch", options)


@command.command("maturity")
@_column("--size", "The crab's size. [default: carapace_width, carapace_length or size]")
@_column("--chela", "Its chela height.", "chela_height")
@click.option("--log", is_flag=True, help="Fit the logarithms of both.")
@option("--bootstrap", "N", "Resamples, for the interval.", 10_000)
@option("--seed", "N", "For the resamples.", 1)
@option("--case", "CASE", "Give the proportions mature in this case's classes.", type=PATH)
@_breaks
@_files
def maturity(**options: Any) -> None:
    """Find the breakpoint in chela height at size, from a row a male."""
    _run("maturity", "maturity", options, has_progress=True)


@command.command("example")
@click.argument("folder", metavar="DIR", type=PATH)
def example(folder: Path) -> None:
    """Write made-up records for the case of `gmacspy example` into DIR."""
    files = sorted(shipped("cases", "made_up_records").glob("*.csv"))
    copy_files(files, folder)
    say(f"Wrote {', '.join(file.name for file in files)}.")


def _run(name: str, module: str, options: dict[str, Any], *, has_progress: bool = False) -> None:
    from gmacspy.cli.progress import live_line
    from gmacspy.preparation.prepared import PAGE
    from gmacspy.tables.page import shown

    file, overwrite = options.pop("file"), options.pop("overwrite")
    out = options.pop("out") or file.parent / "prepared" / name
    open_folder(out, f"prepare {name}", [PAGE], inputs=[file], overwrite=overwrite)
    prepare = getattr(import_module(f"gmacspy.preparation.{module}"), f"prepare_{name}")
    with live_line() as show:
        if has_progress:
            options["progress"] = say if is_verbose() else lambda line: show(line.strip())
        prepared = prepare(file, **options)
    prepared.write(out, overwrite=overwrite)

    main = next(iter(prepared.tables.values()))
    rows = [list(map(shown, row.values())) for row in main.rows[-_ROWS_PRINTED:]]
    table("", [column.replace("_", " ") for column in main], rows)
    if len(main.rows) > _ROWS_PRINTED:
        say(f"These are the last {_ROWS_PRINTED} of {len(main.rows)} rows.\n")
    for step in prepared.summary["dropped"]:
        say(f"Dropped {step['dropped']:,}: {step['reason']}")
    say(*prepared.findings)
    warn(*prepared.warnings)
    fail(*prepared.problems)
    say(f"Wrote {', '.join([PAGE, *prepared.files])} and the tables to {out}")
    if prepared.problems:
        raise click.exceptions.Exit(FIT_FAILED)

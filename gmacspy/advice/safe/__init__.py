"""The tables that every SAFE chapter has, from gmacspy's runs or ADMB's."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any, cast

from gmacspy.advice import history as past
from gmacspy.advice.basis import checked_buffer
from gmacspy.advice.safe import estimates
from gmacspy.advice.safe.from_tiers import TierAssessment, TierResults, open_tier_results
from gmacspy.advice.safe.printed import advice_tables, estimate_tables
from gmacspy.advice.status import (
    AbcRule,
    Assessed,
    Assessment,
    Row,
    basis_rows,
    findings,
    in_units,
    scales_of,
    status_rows,
    whole_stock_findings,
)
from gmacspy.advice.status_tables import unit_label
from gmacspy.advice.tier4.survey import Measure
from gmacspy.errors import InputError
from gmacspy.management.advice import MSST, check_p_star
from gmacspy.output.summary import plain
from gmacspy.runs.analysis import SILENT, Analysis, Listener
from gmacspy.runs.catches import have_same_catch
from gmacspy.runs.parameters import scale_in_words
from gmacspy.runs.reopen import AnyRun, open_runs
from gmacspy.runs.run import FinishedRun
from gmacspy.tables.documents import Chapter, Printed, latex, markdown, word
from gmacspy.tables.table import Table

_TABLES = ("status", "basis", "population", "parameters", "likelihoods", "sample_sizes")
NAMES = (
    *(f"{name}.csv" for name in (*_TABLES, "assessments", "next_history")),
    *("assessments.png", "tables.md", "tables.tex", "tables.docx"),
)


def safe(
    *results: AnyRun | Analysis,
    history: str | PathLike[str] | None = None,
    add_areas: bool = False,
    pooled_status: bool = False,
    names: Sequence[str] = (),
    buffer: float | None = None,
    buffer_on: str = "ofl",
    p_star: float | None = None,
    legal_size: float | None = None,
    weight_unit: str | None = None,
    progress: Listener = SILENT,
) -> Analysis:
    """Status, the basis for the OFL, and the estimates, as tables and as documents.

    Parameters
    ----------
    *results
        Runs in any form: `Results`, results folders, ADMB's folders or `Gmacsall.out` files.
        Those that end last are the current assessment, and the others are past years'. Or else
        the result or the folder of `tier4` or `tier5`, alone.
    history
        A CSV file of past OFLs, ABCs and TACs.
    add_areas
        Add up the runs that end in the same year, as areas of one stock. Otherwise they are
        rival models.
    pooled_status
        With `add_areas`, also give the advice when the whole stock's status, and not its own, goes
        into each area's control rule.
    names
        A name for each run. By default a run is named by its folder.
    buffer
        The ABC's share of the OFL. By default it is the projection file's.
    buffer_on
        `ofl` to apply the buffer to the OFL, or `p-star` to apply it to the ABC by P*.
    p_star
        The chance of overfishing that the ABC by P* accepts. By default it is the fit's, or 0.49.
    legal_size
        The size in mm from which males count as legal. By default the control file says which do.
    weight_unit
        The unit that the weights are truly in, if it is not the one that the runs name.
    progress
        A `Listener` that is told of slow steps.

    Returns
    -------
    Analysis
        Its tables include `status`, `basis` and `population`. Its `write` makes the folder, with
        the tables in Markdown, LaTeX and Word too.
    """
    if not results:
        raise InputError("safe needs the results of at least one run")
    if buffer_on not in ("ofl", "p-star"):
        raise InputError(f"the buffer is on ofl or on p-star, not on {buffer_on}")
    warnings: list[str] = []
    rule = AbcRule(
        None if buffer is None else checked_buffer(float(buffer), buffer, warnings),
        None if p_star is None else check_p_star(float(p_star)),
        buffer_on == "p-star",
    )
    if pooled_status and not add_areas:
        raise InputError("--pooled-status is for the areas of one stock, so give --add-areas too")
    if of_tiers := [each for each in map(open_tier_results, results) if each]:
        if len(results) > 1 or len(names) > 1:
            raise InputError(
                "give safe the results of tier4 or tier5 alone, with one name at most. Past years' "
                "advice goes in --history."
            )
        for option, is_given in {
            "--add-areas": add_areas,
            "--legal-size": legal_size is not None,
            "--weight-unit": weight_unit,
        }.items():
            if is_given:
                raise InputError(f"{option} is for a model's runs, not for tier4's or tier5's")
        return _of_tier(of_tiers[0], names, rule, history, warnings)

    runs = open_runs(cast("Sequence[AnyRun]", results), names, weight_unit)
    current, earlier = _assessments(runs, rule, add_areas, pooled_status)
    now, unit = current[0], current[0].unit
    decided = _decisions(history, now, unit)
    warnings += decided.warnings + _cautions(current, earlier, decided)

    for run in (run for stock in current for run in stock.areas):
        if run.needs_hessian:
            progress.say(f"{run.name} has no usable covariance file, so its Hessian is computed.")
    status, basis = status_rows(current, earlier, decided), basis_rows(current + earlier, decided)
    rows: dict[str, list[Row]] = {name: [] for name in _TABLES}
    rows["status"], rows["basis"] = in_units(status, unit), in_units(basis, unit)
    for stock in current:
        for run in stock.areas:
            warnings += estimates.population_warnings(run, legal_size)
            rows["parameters"] += estimates.parameter_rows(run)
            rows["likelihoods"] += estimates.likelihood_rows(run)
            rows["sample_sizes"] += estimates.sample_size_rows(run)
        rows["population"] += estimates.population_rows(stock, legal_size)
    tables = {name: Table(each) for name, each in rows.items()}
    tables["assessments"] = _assessments_table(earlier + current)
    if len(current) == 1:
        tables["next_history"] = _next_history(status, basis, decided, unit)

    verdicts = {stock.name: _verdict(stock, rows["status"]) for stock in current}
    determinations = [text for text, _ in findings(rows["status"])]
    if add_areas:
        determinations = whole_stock_findings(rows["basis"]) + determinations
    stock_name = now.areas[0].outputs.stock
    scale = scale_in_words([run for stock in current for run in stock.areas])
    printed = advice_tables(tables) + estimate_tables(tables, scale)
    summary = {
        "stock": stock_name,
        "weight_unit": next(iter(scales_of(unit))),
        "base_fit": now.areas[0].signature,
        "warnings": warnings,
        "findings": determinations,
        "runs": [
            {
                "name": run.name,
                "fit": run.signature,
                "gmacsall": run.checksum,
                "last_year": int(run.years[-1]),
                "status": run.status,
                "tier": run.tier,
                "peel": run.peel,
                "repairs": list(run.repairs),
            }
            for run in runs
        ],
        "history": None if history is None else str(history),
        "history_columns": decided.columns or None,
        "legal_size": None if legal_size is None else float(legal_size),
        "areas_added": bool(add_areas),
        "status_pooled": bool(pooled_status),
        "buffer_on": buffer_on,
        "assessments": verdicts,
    }
    read = [run.source for run in runs if isinstance(run.source, Path)]
    if history is not None:
        read.append(Path(history))
    return Analysis(
        "safe",
        None,
        summary=summary,
        tables=tables,
        figures={"assessments": partial(_figure, tables["assessments"])},
        files=_documents(now, summary, printed),
        warnings=warnings,
        read=read,
    )


def _of_tier(
    results: TierResults,
    names: Sequence[str],
    rule: AbcRule,
    history: str | PathLike[str] | None,
    warnings: list[str],
) -> Analysis:
    """The status and basis tables of a stock in Tier 4 or 5 that has no model."""
    stock = TierAssessment(results, names[0] if names else results.name, rule, past.Decisions())
    if not (measure := Measure(results.summary.get("measure", "Biomass"))).is_weight:
        raise InputError(
            f"SAFE tables are in weight, and the survey of {results.name} is not ({measure.value})"
        )
    if rule.on_p_star and math.isnan(stock.basis[0]["abc"]):
        raise InputError(f"{results.name} has no P* ABC, so the buffer must be on its OFL")
    decided = _decisions(history, stock, stock.unit)
    stock = replace(stock, history=decided)
    warnings += [*(results.summary.get("warnings") or ()), *decided.warnings]
    warnings += _history_cautions(decided, stock.year)
    status, basis = status_rows([stock], [], decided), basis_rows([stock], decided)
    tables = {
        "status": Table(in_units(status, stock.unit)),
        "basis": Table(in_units(basis, stock.unit)),
        "next_history": _next_history(status, basis, decided, stock.unit),
    }
    determinations = [text for text, _ in findings(tables["status"].rows)]
    summary = {
        "stock": results.summary["stock"],
        "weight_unit": next(iter(scales_of(stock.unit))),
        "base_fit": None,
        "warnings": warnings,
        "findings": determinations,
        "runs": [],
        "history": None if history is None else str(history),
        "history_columns": decided.columns or None,
        "buffer_on": "p-star" if rule.on_p_star else "ofl",
        "assessments": {stock.name: _verdict(stock, tables["status"].rows)},
    }
    return Analysis(
        "safe",
        None,
        summary=summary,
        tables=tables,
        files=_documents(stock, summary, advice_tables(tables)),
        warnings=warnings,
        read=[Path(each) for each in (results.folder, history) if each is not None],
    )


def _decisions(history: str | PathLike[str] | None, now: Assessed, unit: str) -> past.Decisions:
    if history is None:
        return past.Decisions()
    return past.read_history(Path(history), unit, now.amount("ofl"), now.amount("b_msy"))


def _documents(
    now: Assessed, summary: dict[str, Any], tables: list[Printed]
) -> dict[str, str | bytes]:
    stock = summary["stock"].replace("_", " ") or now.name
    title = f"{stock}: tables for {past.season(now.year + 1)}"
    notes = [*summary["findings"], *(f"Warning: {each}" for each in summary["warnings"])]
    document = Chapter(title, notes, tables)
    return {
        "tables.md": markdown(document),
        "tables.tex": latex(document),
        "tables.docx": word(document),
    }


def _assessments(
    runs: list[FinishedRun], rule: AbcRule, add_areas: bool, pooled_status: bool
) -> tuple[list[Assessment], list[Assessment]]:
    """The current assessments, and the earlier ones from the oldest on."""
    years = sorted({int(run.years[-1]) for run in runs})
    ending = {year: [run for run in runs if run.years[-1] == year] for year in years}
    if add_areas and (len(counts := set(map(len, ending.values()))) > 1 or counts == {1}):
        listed = "; ".join(f"{len(own)} in {year}" for year, own in ending.items())
        raise InputError(
            "--add-areas needs a run for each of two or more areas in every assessment. By their "
            f"last year, there are {listed}."
        )
    for own in ending.values() if add_areas else ():
        for one, other in combinations(own, 2):
            if have_same_catch(one, other):
                raise InputError(
                    f"{one.name} and {other.name} have the same retained catch, so they are two "
                    "fits of one area, and adding them would double its OFL. To show them as rival "
                    "models, leave out --add-areas."
                )
    for run in ending[max(ending)] if pooled_status else ():
        if run.refusal or "ofl" not in run.advice:
            why = run.refusal.message if run.refusal else "it has no reference points"
            raise InputError(f"--pooled-status needs the model and the advice of {run.name}: {why}")
    unit = ending[max(ending)][0].outputs.weight_unit
    assessments = [
        Assessment(areas, unit, rule, is_pooled=pooled_status and year == max(ending))
        for year, own in ending.items()
        for areas in ([own] if add_areas else [[run] for run in own])
    ]
    current = [each for each in assessments if each.year == max(ending)]
    for run in (run for each in current for run in each.areas):
        abcs = rule.abcs(run)
        if rule.on_p_star and "ofl" in run.advice and math.isnan(abcs["abc_p_star"]):
            raise InputError(f"{run.name} has no standard error of its OFL, and so no P* ABC")
    return current, assessments[: -len(current)]


def _cautions(
    current: list[Assessment], earlier: list[Assessment], history: past.Decisions
) -> list[str]:
    now, cautions = current[0], []
    for stock in current:
        for run in stock.areas:
            cautions += [f"{run.name}: {each}" for each in run.cautions]
            if "ofl" not in run.advice:
                cautions.append(f"{run.name} has no reference points, and so no MSST, OFL or ABC.")
            elif math.isnan(stock.abc.abcs(run)["buffer"]):
                cautions.append(f"Without its inputs, the ABC of {run.name} needs --buffer.")
        fleets = stock.catches[stock.year].estimated
        if fleets and "total_catch" not in history.years.get(stock.year, {}):
            cautions.append(
                f"The total catch of {past.season(stock.year)} has the model's estimate for "
                f"{', '.join(dict.fromkeys(fleets))}, whose dead catch in weight is not in the "
                "data. The history file's total_catch would replace it."
            )
    for run in (run for stock in earlier for run in stock.areas):
        cautions += [f"{run.name}: {each}" for each in (*run.stale, *run.departures)]
        if run.convergence.level == "bad":
            cautions += [f"{run.name}: {each}" for each in run.convergence.doubts]
    if len(current) > 1:
        cautions.append(
            f"{len(current)} runs end in {now.year}, and are taken as rival models. If they are "
            "areas of one stock, give --add-areas."
        )
    named = {run.outputs.stock for stock in current for run in stock.areas}
    if others := {run.outputs.stock for stock in earlier for run in stock.areas} - {"", *named}:
        cautions.append(
            f"Past runs name another stock than the current: {', '.join(sorted(others))}."
        )
    if len(years := [each.year for each in earlier]) > len(set(years)):
        cautions.append(
            "Of past runs that end in the same year, the last gives that year's status."
        )
    return cautions + _history_cautions(history, now.year)


def _history_cautions(history: past.Decisions, last_year: int) -> list[str]:
    cautions = []
    if history.years and "ofl" not in history.years.get(last_year, {}):
        cautions.append(f"The history has no OFL for {past.season(last_year)}.")
    given = history.years.get(last_year + 1, {})
    if given.keys() & {"ofl", "abc"}:
        cautions.append(
            f"The OFL and ABC of {past.season(last_year + 1)} are the run's, not the history's."
        )
    if late := [str(year) for year in history.years if year > last_year + 1]:
        cautions.append(
            f"The history's rows for {', '.join(late)} are after this advice, and unused."
        )
    return cautions


def _verdict(stock: Assessed, status: list[Row]) -> dict[str, Any]:
    """A stock's status and advice for `summary.yaml`, in the tables' first unit."""
    closed, coming = [row for row in status if row["run"] == stock.name][:2]
    weights = {name: plain(closed[name]) for name in ("mmb", "msst", "total_catch", "ofl")}
    advice = {f"next_{name}": plain(coming[name]) for name in ("mmb", "ofl", "abc")}
    return {
        "year": stock.year,
        "overfished": closed["overfished"],
        "overfishing": closed["overfishing"],
        "approaching_overfished": coming["approaching_overfished"],
        **weights,
        **advice,
    }


def _next_history(status: list[Row], basis: list[Row], given: past.Decisions, unit: str) -> Table:
    """The history with this assessment added: to be given its TAC, and any change by the council.

    Catches from the data are left out, since next year's data may revise them.
    """
    name, scale = next(iter(scales_of(unit).items()))
    by_year = {year: dict(own) for year, own in given.years.items() if year <= status[-1]["year"]}
    by_year.setdefault(status[-2]["year"], {}).update({n: status[-2][n] for n in ("msst", "mmb")})
    own = {column: x for column, x in basis[-1].items() if column in past.COLUMNS}
    own["reference_years"] = basis[-1]["reference_label"]
    by_year.setdefault(status[-1]["year"], {}).update(own)
    weights, rows = (*past.WEIGHTS, *past.BASIS_WEIGHTS), []
    for year, values in sorted(by_year.items()):
        values = {n: x * scale if n in weights else x for n, x in values.items()}
        row = {"year": year} | ({"unit": name} if name != "unnamed" else {})
        rows.append(row | dict.fromkeys(past.COLUMNS) | values)
    return Table(rows)


def _assessments_table(assessments: list[Assessment]) -> Table:
    """MMB by year, as each assessment saw it."""
    unit, scale = next(iter(scales_of(assessments[0].unit).items()))
    return Table(
        {"run": each.name, "last_year": each.year, "year": year, "unit": unit}
        | {"mmb": scale * mmb, "b_msy": scale * each.amount("b_msy")}
        for each in assessments
        for year, mmb in each.mmb.items()
    )


def _figure(table: Table) -> bytes:
    """MMB as each assessment saw it, against the last one's B_MSY and MSST."""
    from gmacspy.tables.panels import YEAR, Panel, Trace, plot  # Matplotlib is slow to import

    traces = []
    for run in reversed(dict.fromkeys(table["run"])):
        years, mmb = (table[name][table["run"] == run] for name in ("year", "mmb"))
        traces.append(Trace("", years, mmb, f"{run}, to {past.season(years[-1])}", "path"))
    if math.isfinite(b_msy := table["b_msy"][-1]):
        ends = [table["year"].min(), table["year"].max()]
        for label, level in (("$B_{MSY}$", b_msy), ("MSST", MSST * b_msy)):
            traces.append(Trace("", ends, [level, level], label, "guide", notes={0: label}))
    panel = Panel("", YEAR, f"MMB ({unit_label(table['unit'][0])})")
    return plot("assessments", "", "", {panel: traces}, [""])[0].png

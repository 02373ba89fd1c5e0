"""The opening of a report, on the stock and the model, and its close, on software and files."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

from gmacspy.advice.status import Assessment, in_units, whole_stock_findings
from gmacspy.management.advice import MSST
from gmacspy.report.analyses import if_stale
from gmacspy.report.specifications import saved_tables
from gmacspy.results.defects import WITHOUT_EFFECT
from gmacspy.results.optima import near_in_words
from gmacspy.results.results import NO_COVARIANCE
from gmacspy.runs.catches import have_same_catch
from gmacspy.runs.quantities import MISSING, QUANTITIES, WEIGHTS
from gmacspy.runs.reliability import jitter_finding, residual_finding, retrospective_finding
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.stored import COVARIANCE, Stored
from gmacspy.tables.page import PageNote, PageTable, shown
from gmacspy.tables.table import Cells
from gmacspy.units import POUND, tonnes_in, weight_label

_ASSUMED = (
    "Without the inputs, the control rule, legal abundance, recruits' sizes and the fits to tags "
    "and ogives are not drawn. Fleets that retain catch count as directed, indices have a weight "
    "of 1, and compositions count as multinomial, with parts of full width."
)


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str
    level: str = ""


@dataclass(frozen=True)
class RunVerdict:
    run: FinishedRun
    tiles: list[Tile]
    notes: list[PageNote]
    warnings: list[PageNote]  # the fit's own, which it gave when it was made


def verdicts(
    runs: list[FinishedRun], analyses: Sequence[Stored]
) -> tuple[list[RunVerdict], list[PageNote]]:
    """Each run's verdict, then the notes on the whole stock, on all runs, and on the analyses."""
    if not (by_run := [verdict(run, analyses) for run in runs]):
        return [], []
    shared = [note for note in by_run[0].notes if all(note in each.notes for each in by_run)]
    own = [replace(each, notes=[n for n in each.notes if n not in shared]) for each in by_run]
    if len(runs) > 1:
        shared = [replace(note, text=f"All runs: {note.text}") for note in shared]
    stale = [note for each in analyses if (note := if_stale(each, runs))]
    return own, _whole_stock(runs, analyses) + shared + stale


def _whole_stock(runs: list[FinishedRun], analyses: Sequence[Stored]) -> list[PageNote]:
    """The advice of `safe --add-areas`, or else the sum of runs that look like a stock's areas."""
    if (saved := saved_tables(runs, analyses)) and saved.stored.summary.get("areas_added"):
        return [PageNote(text) for text in whole_stock_findings(saved.basis)]
    kinds = {(run.outputs.stock, run.outputs.weight_unit, run.years[-1]) for run in runs}
    if (
        len(runs) < 2
        or len(kinds) > 1
        or any(have_same_catch(*two) for two in combinations(runs, 2))
    ):
        return []
    stock = Assessment(runs, runs[0].outputs.weight_unit)
    return [
        PageNote(f"{text} This holds only if these runs are separate areas of one stock.")
        for text in whole_stock_findings(in_units(stock.basis, stock.unit))
    ]


def verdict(run: FinishedRun, analyses: Sequence[Stored] = ()) -> RunVerdict:
    tiles = [Tile("Convergence", *run.convergence[:3])]
    if "ofl" in run.advice:
        year = run.years[-1] + 1
        buffer = f"; {run.buffer:.0%} of the OFL" if "abc" in run.advice else ""
        tiles += [_status(run), _weight(run, "ofl", f"OFL for {year}")]
        tiles += [_weight(run, "abc", f"ABC for {year}", buffer)]
    if run.stale and tiles[0].level != "bad":
        tiles[0] = Tile(
            "Convergence", "Out of date", "These are the results of an earlier run", "bad"
        )
        tiles[1:] = [replace(t, label=f"{t.label}, out of date", level="bad") for t in tiles[1:]]
    return RunVerdict(run, tiles, _notes(run, analyses), _warning_notes(run))


def _status(run: FinishedRun) -> Tile:
    advice = {name: each.value for name, each in run.advice.items()}
    if "status" not in advice:
        return Tile("Stock status", "Not in the files", "They lack B_MSY")
    last = advice["terminal_mmb"] / advice["b_msy"]
    tier = f"Tier {run.tier}. " if run.tier else ""
    side = "below" if last < MSST else "above"
    return Tile(
        f"Projected MMB for {run.years[-1] + 1}",
        f"{advice['status']:.0%} of B_MSY",
        f"{tier}MMB in {run.years[-1]} was {last:.0%} of B_MSY, {side} the MSST of {MSST:.0%}",
        "caution" if min(last, advice["status"]) < MSST else "",
    )


def _weight(run: FinishedRun, name: str, label: str, remark: str = "") -> Tile:
    if name not in run.advice:
        return Tile(label, "Not known", "The buffer is in the projection file, which is missing")
    value, tonnes = run.advice[name].value, tonnes_in(run.outputs.weight_unit)
    if not tonnes:
        return Tile(
            label, shown(value), f"In {weight_label(run.units.weight)}, not converted{remark}"
        )
    pounds = f"{shown(value * tonnes / POUND / 1e6)} million lb"
    if run.units.seems_pounds:
        return Tile(label, f"{shown(value * tonnes)} t?", f"{pounds}?{remark}", "caution")
    return Tile(label, f"{shown(value * tonnes)} t", pounds + remark)


def _notes(run: FinishedRun, analyses: Sequence[Stored]) -> list[PageNote]:
    problems = dict.fromkeys([*run.stale, *run.summary["problems"]])
    notes = [PageNote(str(text), "bad") for text in problems]
    cautions = [run.units.doubt] if run.units.doubt else []
    if "ofl" not in run.advice:
        cautions.append("This run has no reference points, so there is no status, OFL or ABC.")
    if run.refusal and not run.stale:
        cautions.append("No inputs were found that give this run, so some of the page is missing.")
    notes += [PageNote(text, "caution") for text in (*cautions, *run.departures)]
    if (search := run.summary.get("search")) and (near := near_in_words(search, with_pins=False)):
        notes.append(PageNote(f"Other optima: {near}."))
    return notes + _diagnostics(run, analyses)


def _warning_notes(run: FinishedRun) -> list[PageNote]:
    warnings = _warnings(run)
    notes = [PageNote(text, "caution") for text in warnings.of_model]
    if count := len(warnings.of_inputs):
        has = "has a warning" if count == 1 else f"has {count} warnings"
        notes.append(PageNote(f"The check of the input files {has}, at the page's end.", "caution"))
    if any(not text.startswith(WITHOUT_EFFECT) for text in warnings.of_software):
        notes.append(PageNote("Notices at the page's end bear on these results."))
    return notes


def _diagnostics(run: FinishedRun, analyses: Sequence[Stored]) -> list[PageNote]:
    """A line each for the run's jitters, its retrospectives and its residuals."""
    own = [each for each in analyses if run.signature == (each.summary.get("base_fit") or "")]
    jitters = [
        jitter_finding(each.summary)
        for each in own
        if "optima" in each.summary and each.command == "jitter"
    ]
    retros = [
        retrospective_finding(each.summary)
        for each in own
        if "mohns_rho" in each.summary and each.command == "retro"
    ]
    findings = [*jitters, *retros, residual_finding(run)]
    notes = [PageNote(text, "caution" if is_doubt else "") for text, is_doubt in findings]
    if lacking := [
        name for name, made in (("jitters", jitters), ("retrospective", retros)) if not made
    ]:
        notes.append(PageNote(f"These results have no {' and no '.join(lacking)}."))
    return notes


class _Warnings(NamedTuple):
    of_model: list[str]
    of_inputs: list[str]
    of_software: list[str]


def _warnings(run: FinishedRun) -> _Warnings:
    """A run's warnings by what they are about, without those that its tiles stand for."""
    of_inputs = set() if run.refusal else set(map(_without_folders, run.results.input_warnings))
    warnings = _Warnings([], [], [])
    for text in map(str, run.warnings):
        if text in (*run.stale, *run.convergence.doubts, NO_COVARIANCE):
            continue
        if text.startswith("GMACS defect") or COVARIANCE in text or "gmacs.cor" in text:
            warnings.of_software.append(text)
        elif _without_folders(text) in of_inputs:
            warnings.of_inputs.append(text)
        else:
            warnings.of_model.append(_without_folders(text))
    return warnings


def _without_folders(text: str) -> str:
    """Files by their names alone, which are the same in a results folder's copy of the inputs."""
    return re.sub(r"\S*[/\\](?=[^/\\\s]+\.[A-Za-z]{3,4}\b)", "", text)


def closing_notes(runs: list[FinishedRun], analyses: Sequence[Stored]) -> list[PageNote]:
    """Where each run and analysis is, and the notices on its software and its input files."""
    notes = []
    for run in runs:
        outputs, warnings = run.outputs, _warnings(run)
        text = f"{run.name} is by {outputs.program} (GMACS {outputs.version}), in {outputs.path}."
        if run.case and not run.stored:
            text += f" Its control rule and buffer are from {run.case.sources['projection'].path}."
        if run.needs_hessian:
            text += " It has no usable covariance file, so its Hessian was computed again."
        notes.append(PageNote(text))
        if run.refusal:
            why = run.refusal.message
            notes.append(PageNote(f"{why[0].upper()}{why[1:].rstrip('.')}. {_ASSUMED}", "caution"))
        notes += [PageNote(text, "caution") for text in warnings.of_inputs]
        notes += [
            PageNote(text, "" if text.startswith(WITHOUT_EFFECT) else "caution")
            for text in warnings.of_software
        ]
    for each in analyses:
        base = each.summary.get("base_fit") or ""
        started = [f", and started from the fit of {r.name}" for r in runs if r.signature == base]
        notes.append(
            PageNote(f"`gmacspy {each.command}` is in {each.folder}{''.join(started[:1])}.")
        )
    return notes


def advice_table(runs: list[FinishedRun]) -> PageTable:
    rows = []
    for run in runs:
        tonnes = tonnes_in(run.outputs.weight_unit) or math.nan
        for name, label in QUANTITIES.items():
            value, error = run.advice.get(name, MISSING)
            if name == "abc_p_star":
                label += f" = {run.p_star:g}"
            unit, in_tonnes = "", math.nan
            if name in WEIGHTS:
                unit, in_tonnes = weight_label(run.units.weight), value * tonnes
            if name in run.advice:
                in_million_lb = in_tonnes / POUND / 1e6
                rows.append([run.name, label, value, error, unit, in_tonnes, in_million_lb])
    return PageTable(
        "advice",
        "Management quantities",
        "Projected MMB is what is left after fishing at F_OFL in the year after the last. The OFL "
        "is total catch: retained crab and dead discards. MSST is the minimum stock size "
        "threshold, half of B_MSY. Standard errors are by the delta method.",
        Cells(["Run", "Quantity", "Value", "SE", "Unit", "Tonnes", "Million lb"], rows),
        is_folded=len(runs) > 1,
    )

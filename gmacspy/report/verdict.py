"""The opening of a report: whether each fit holds, what to beware of, and what it advises."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gmacspy.management.advice import MSST
from gmacspy.report.analyses import origin
from gmacspy.results.defects import WITHOUT_EFFECT
from gmacspy.results.optima import near_in_words
from gmacspy.results.results import NO_COVARIANCE
from gmacspy.runs.quantities import MISSING, QUANTITIES, WEIGHTS
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.stored import Stored
from gmacspy.tables.page import PageNote, PageTable, shown
from gmacspy.tables.table import Cells
from gmacspy.units import POUND, tonnes_in, weight_label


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


def verdicts(
    runs: list[FinishedRun], analyses: Sequence[Stored]
) -> tuple[list[RunVerdict], list[PageNote]]:
    """Each run's verdict, then the notes that hold for all of them or for the analyses."""
    if not (by_run := [verdict(run) for run in runs]):
        return [], []
    shared = [note for note in by_run[0].notes if all(note in each.notes for each in by_run)]
    own = [replace(each, notes=[n for n in each.notes if n not in shared]) for each in by_run]
    if len(runs) > 1:
        shared = [replace(note, text=f"All runs: {note.text}") for note in shared]
    return own, shared + [note for each in analyses if (note := origin(each, runs)).level]


def verdict(run: FinishedRun) -> RunVerdict:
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
    return RunVerdict(run, tiles, _notes(run))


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


def _notes(run: FinishedRun) -> list[PageNote]:
    problems = dict.fromkeys([*run.stale, *run.summary["problems"]])
    notes = [PageNote(str(text), "bad") for text in problems]
    cautions = [run.units.doubt] if run.units.doubt else []
    if "ofl" not in run.advice:
        cautions.append("This run has no reference points, so there is no status, OFL or ABC.")
    if run.refusal:
        if (why := run.refusal.message) not in run.stale:
            cautions.append(f"{why[0].upper()}{why[1:].rstrip('.')}.")
        cautions.append(
            "Without this run's inputs the control rule is not drawn, fleets that retain catch "
            "count as directed, indices have a weight of 1, and compositions count as multinomial, "
            "with parts of full width."
        )
    if (search := run.summary.get("search")) and (near := near_in_words(search)):
        notes.append(PageNote(f"Other optima: {near}."))
    cautions += run.departures
    return notes + [PageNote(text, "caution") for text in cautions] + warning_notes(run)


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


def warning_notes(run: FinishedRun) -> list[PageNote]:
    """The run's warnings. The line of defects that have no effect does not stand out."""
    in_the_verdict = {*run.stale, *run.convergence.doubts, NO_COVARIANCE}
    return [
        PageNote(text, "" if text.startswith(WITHOUT_EFFECT) else "caution")
        for text in map(str, run.warnings)
        if text not in in_the_verdict
    ]

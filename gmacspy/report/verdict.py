"""The opening of a report: whether each fit holds, what to beware of, and what it advises."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gmacspy.errors import InputError
from gmacspy.estimation.die_offs import is_die_off
from gmacspy.estimation.fit import GRADIENT_LIMIT
from gmacspy.formats.results import Outputs
from gmacspy.management.advice import MSST, P_STAR
from gmacspy.model.defects import defects_met, failures_met
from gmacspy.model.model import Model
from gmacspy.report.analyses import origin
from gmacspy.report.content import PageNote, PageTable, shown
from gmacspy.results.defects import WITHOUT_EFFECT, defect_warnings
from gmacspy.results.optima import near_in_words, reached_in_words
from gmacspy.results.results import run_of
from gmacspy.runs.reopen import open_results
from gmacspy.runs.run import ShownRun
from gmacspy.runs.side_by_side import MISSING, QUANTITIES, WEIGHTS, Cells
from gmacspy.runs.stored import Stored
from gmacspy.spec.repairs import spelled
from gmacspy.units import POUND, NamedUnits, tonnes_in, weight_label
from gmacspy.years import year_ranges

_LOOSE_GRADIENT = 1e-2
"""ADMB's fits often stop between `GRADIENT_LIMIT` and this, with answers that do not move."""


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str
    level: str = ""


@dataclass(frozen=True)
class RunVerdict:
    run: ShownRun
    tiles: list[Tile]
    notes: list[PageNote]


def verdicts(
    runs: list[ShownRun], analyses: Sequence[Stored]
) -> tuple[list[RunVerdict], list[PageNote]]:
    """Each run's verdict, then the notes that hold for all of them or for the analyses."""
    if not (found := [verdict(run) for run in runs]):
        return [], []
    shared = [note for note in found[0].notes if all(note in each.notes for each in found)]
    own = [replace(each, notes=[n for n in each.notes if n not in shared]) for each in found]
    if len(runs) > 1:
        shared = [replace(note, text=f"All runs: {note.text}") for note in shared]
    return own, shared + [note for each in analyses if (note := origin(each, runs)).level]


def verdict(run: ShownRun) -> RunVerdict:
    tiles = [convergence(run)]
    if "ofl" in run.advice:
        year = run.years[-1] + 1
        buffer = f"; {run.rule.buffer:.0%} of the OFL" if run.rule else ""
        tiles += [_status(run), _weight(run, "ofl", f"OFL for {year}")]
        tiles += [_weight(run, "abc", f"ABC for {year}", buffer)]
    if run.stale and tiles[0].level != "bad":
        tiles[0] = Tile(
            "Convergence", "Out of date", "These are the results of an earlier run", "bad"
        )
        tiles[1:] = [replace(t, label=f"{t.label}, out of date", level="bad") for t in tiles[1:]]
    return RunVerdict(run, tiles, _notes(run))


def convergence(run: ShownRun) -> Tile:
    gradient = run.summary.get("largest_gradient", run.outputs.largest_gradient)
    has_errors = np.isfinite(run.outputs.parameters["standard_error"]).any()
    hessian = "Hessian positive definite" if has_errors else "no standard errors"
    if run.summary.get("status") == "hessian not positive definite" and has_errors:
        hessian = "standard errors only for what the data determine"
    detail = f"Largest gradient {gradient:.2g}; {hessian}" if gradient > 0 else hessian.capitalize()
    status = run.summary.get("status") or run.outputs.failure
    if status == "evaluated":
        status, level = "Evaluated, not fitted", "caution"
    elif status and status != "converged":
        status, level = status[0].upper() + status[1:], "bad"
    elif status or 0 < gradient < GRADIENT_LIMIT:
        status, level = ("Converged", "good") if has_errors else ("No Hessian", "caution")
    elif not gradient > 0:
        status, level = "Not known", "caution"
    elif gradient < _LOOSE_GRADIENT:
        status, level = f"Gradient above {GRADIENT_LIMIT:g}", "caution"
    else:
        status, level = "Not converged", "bad"
    if (search := run.summary.get("search")) and level != "bad":
        detail += f". The optimum is {reached_in_words(search)}"
        if search["starts"] > 1 and not search["confirmed"]:
            status, level = f"{status}, unconfirmed", "caution"
    if level != "bad" and (years := _die_off_years(run.outputs)):
        status, level = f"{status}, with a die-off", "caution"
        detail += f". In {year_ranges(years)} a fleet kills far more crab than its recorded catch"
    return Tile("Convergence", status, detail, level)


def _die_off_years(outputs: Outputs) -> list[int]:
    """From the report alone, so that it serves for ADMB's runs too."""
    rates, found = outputs.fishing_mortality, []
    columns = "fleet", "year", "season", "residual"
    for fleet, year, season, residual in outputs.catches.rows(*columns) if len(rates) else ():
        if is_die_off(math.inf, -residual):  # F is looked up only where it could matter
            f = rates.where(fleet=fleet, year=year, season=season)["value"].max(initial=0.0)
            found += [year] * is_die_off(f, -residual)
    return found


def doubts(run: ShownRun) -> list[str]:
    """Why the run's numbers may not be fit for advice, for what is made from them."""
    tile = convergence(run)
    state = "its files give no gradient" if tile.value == "Not known" else tile.value.lower()
    found = [f"Convergence is in doubt: {state}. {tile.detail}."] * (tile.level != "good")
    return [*run.stale, *found] + ([doubt] if (doubt := NamedUnits.of(run.outputs).doubt) else [])


def _status(run: ShownRun) -> Tile:
    advice = {name: each.value for name, each in run.advice.items()}
    if "status" not in advice:
        return Tile("Stock status", "Not in the files", "They lack B_MSY")
    last = advice["terminal_mmb"] / advice["b_msy"]
    level = "a" if advice["status"] > 1 else "b" if advice["f_ofl"] > 1e-6 else "c"
    tier = f"Tier {run.rule.tier}{level}. " if run.rule else ""
    side = "below" if last < MSST else "above"
    return Tile(
        f"Projected MMB for {run.years[-1] + 1}",
        f"{advice['status']:.0%} of B_MSY",
        f"{tier}MMB in {run.years[-1]} was {last:.0%} of B_MSY, {side} the MSST of {MSST:.0%}",
        "caution" if min(last, advice["status"]) < MSST else "",
    )


def _weight(run: ShownRun, name: str, label: str, remark: str = "") -> Tile:
    if name not in run.advice:
        return Tile(label, "Not known", "The buffer is in the projection file, which was not found")
    value, tonnes = run.advice[name].value, tonnes_in(run.outputs.weight_unit)
    if not tonnes:
        return Tile(label, shown(value), f"In {weight_label(run.outputs)}, not converted{remark}")
    pounds = f"{shown(value * tonnes / POUND / 1e6)} million lb"
    if NamedUnits.of(run.outputs).seems_pounds:
        return Tile(label, f"{shown(value * tonnes)} t?", f"{pounds}?{remark}", "caution")
    return Tile(label, f"{shown(value * tonnes)} t", pounds + remark)


def _notes(run: ShownRun) -> list[PageNote]:
    notes = [PageNote(str(text), "bad") for text in (*run.stale, *run.summary.get("problems", ()))]
    cautions = [doubt] if (doubt := NamedUnits.of(run.outputs).doubt) else []
    if "ofl" not in run.advice:
        cautions.append("This run has no reference points, so there is no status, OFL or ABC.")
    if not run.case:
        cautions.append(
            "No inputs that match this run were found in or above its folder. Without them the "
            "control rule is not drawn, fleets that retain catch count as directed, indices have "
            "a weight of 1, and compositions count as multinomial, with parts of full width."
        )
    if near := near_in_words(search) if (search := run.summary.get("search")) else "":
        notes.append(PageNote(f"Other optima: {near}."))
    if repairs := run.outputs.repairs:
        cautions.append(f"ADMB will not give these results, which repair: {spelled(repairs)}.")
    return notes + [PageNote(text, "caution") for text in cautions] + warning_notes(run)


def advice_table(runs: list[ShownRun]) -> PageTable:
    rows = []
    for run in runs:
        tonnes = tonnes_in(run.outputs.weight_unit) or math.nan
        for name, label in QUANTITIES.items():
            value, error = run.advice.get(name, MISSING)
            if name == "abc_p_star":
                label += f" = {run.summary.get('p_star', P_STAR):g}"
            unit, mass = (weight_label(run.outputs), tonnes) if name in WEIGHTS else ("", math.nan)
            if name in run.advice:
                in_both = value * mass, value * mass / POUND / 1e6
                rows.append([run.name, label, value, error, unit, *in_both])
    return PageTable(
        "advice",
        "Management quantities",
        "Projected MMB is what is left after fishing at F_OFL in the year after the last. The OFL "
        "is total catch: retained crab and dead discards. MSST is the minimum stock size "
        "threshold, half of B_MSY. Standard errors are by the delta method.",
        Cells(["Run", "Quantity", "Value", "SE", "Unit", "Tonnes", "Million lb"], rows),
        is_folded=len(runs) > 1,
    )


def warning_notes(run: ShownRun) -> list[PageNote]:
    """The run's warnings. The line of defects that have no effect does not stand out."""
    warnings = [str(each) for each in run.summary.get("warnings", ())]
    if "repairs" not in run.summary:  # ADMB's run, or one whose warnings were stored without sizes
        others = [each for each in warnings if not each.startswith("GMACS defect")]
        warnings = [*sized, *others] if (sized := _worked_out(run)) else warnings
    return [
        PageNote(text, "" if text.startswith(WITHOUT_EFFECT) else "caution") for text in warnings
    ]


def _worked_out(run: ShownRun) -> list[str]:
    """At the run's estimates; without sizes, if its inputs do not give its objective there."""
    with suppress(InputError), np.errstate(all="ignore"):
        found = run_of(open_results(run.outputs.path))
        is_fitted = run.outputs.evaluations != 1
        values = found.estimate.values
        return defect_warnings(found.objective, values, found.derived, is_fitted=is_fitted)
    if run.case:
        with suppress(InputError):
            model = Model(run.case.repaired(run.outputs.repairs))
            return [*failures_met(model), *defects_met(model)]
    return []

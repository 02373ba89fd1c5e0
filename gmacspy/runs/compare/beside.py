"""Whether a new fit agrees with the finished run that lies beside its inputs, and if not, why."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmacspy.errors import InputError
from gmacspy.formats.results import Outputs, read_outputs
from gmacspy.formats.titles import places_of_a_run
from gmacspy.results.results import Results, run_of
from gmacspy.runs.compare import LIKELIHOOD_LIMIT, RTOL
from gmacspy.runs.finding import holds_run
from gmacspy.runs.pins import pin_file
from gmacspy.runs.quantities import MISSING, stated_advice
from gmacspy.runs.rebuild import OtherInputsError, OtherProjectionError
from gmacspy.runs.reopen import open_run
from gmacspy.runs.run import FinishedRun
from gmacspy.spec.repairs import spelled
from gmacspy.tables.table import rounded


class Agreement(NamedTuple):
    agrees: bool
    sentences: list[str]  # the verdict, and then each reason for a difference


def run_beside(inputs: Path) -> Path | None:
    """The folder of a finished run: that of the inputs themselves, or `admb` within it."""
    return next(filter(holds_run, places_of_a_run(inputs)), None)


def agreement(fit: Results, folder: Path) -> Agreement:
    """Compare a fit's objective and OFL with those of the run in a folder, as `diff` would."""
    try:
        outputs = read_outputs(folder)
        objective = float(outputs.likelihoods["value"][-1])
    except InputError as error:
        return Agreement(False, [f"The run in {folder} was not compared: {error.message}."])
    if outputs.random_effects:
        return Agreement(False, [f"The run in {folder} was not compared, as it is a marginal fit."])
    ofl = stated_advice(outputs, fit.case).get("ofl", MISSING).value
    own_ofl = fit.management.get("ofl", MISSING).value
    has_ofls = math.isfinite(ofl) and math.isfinite(own_ofl)
    that_run = f"ADMB's run in {folder}" if outputs.program == "ADMB" else f"the run in {folder}"

    is_same_fit = abs(fit.objective - objective) <= LIKELIHOOD_LIMIT
    if is_same_fit and not has_ofls:
        verdict = f"This fit agrees with {that_run} in its objective. They have no OFLs to compare."
        return Agreement(True, [verdict])
    if is_same_fit and math.isclose(own_ofl, ofl, rel_tol=RTOL, abs_tol=1e-7):
        return Agreement(True, [f"This fit agrees with {that_run}, in objective and OFL."])
    figures = f"an objective of {objective:.4f}"
    if has_ofls:
        figures += f" and an OFL of {rounded(ofl)}"
    verdict = f"This fit differs from {that_run}, which has {figures}."
    return Agreement(False, [verdict, *_reasons(fit, outputs, folder)])


def _reasons(fit: Results, outputs: Outputs, folder: Path) -> list[str]:
    """The fit's inputs are tried at the run's estimates, under that run's repairs and peel."""
    case, reasons = fit.case, []
    if own := set(case.repairs) - set(outputs.repairs):
        reasons.append(f"This fit repairs defects of GMACS that that run has: {spelled(own)}.")
    if theirs := set(outputs.repairs) - set(case.repairs):
        reasons.append(f"That run repairs defects of GMACS that this fit has: {spelled(theirs)}.")
    if outputs.peel not in (None, case.settings.peel):
        peels = f"That run has a peel of {outputs.peel}, and this fit of {case.settings.peel}."
        return [*reasons, peels]
    run = open_run(folder, case=replace(case, repairs=()).repaired(outputs.repairs))
    if changes := _changed_inputs(fit, run, folder):
        return reasons + changes
    return reasons or [_with_the_same_inputs(fit, run, folder)]


def _changed_inputs(fit: Results, run: FinishedRun, folder: Path) -> list[str]:
    """Why the fit's inputs are not the run's. Empty if they are."""
    refusal, version = run.refusal, fit.case.version.name
    if refusal is None:
        return _changed_parameters(fit, run.results)
    if not isinstance(refusal, OtherInputsError):
        return [f"The cause is not known: {refusal.message}."]
    if (as_it_was_run := open_run(folder).case) and as_it_was_run.version.name != version:
        theirs = as_it_was_run.version.name
        return [
            f"That run is of GMACS {theirs}, and this fit of {version}. To match it, use "
            f"--gmacs-version {theirs}."
        ]
    if run.outputs.program == "ADMB" and any("not matched" in each for each in fit.warnings):
        return [
            "Either the inputs have changed since that run, or the cause is a defect of GMACS "
            "that is not matched: see the warnings."
        ]
    changed = "projection file has" if isinstance(refusal, OtherProjectionError) else "inputs have"
    detail = refusal.message.partition(f"{folder}: ")[2]
    return [f"The {changed} changed since that run: {detail}"]


def _changed_parameters(fit: Results, run: Results) -> list[str]:
    """Changes that a run's estimates hide, as they hold its fixed values and ignore bounds."""
    parameters, theirs = run_of(fit).model.parameters, run.parameters.value
    is_fixed = ~fit.estimated & np.array([not entry.is_filler for entry in parameters.entries])
    for index in np.flatnonzero(is_fixed & ~np.isclose(fit.parameters.value, theirs, atol=1e-7)):
        return [
            f"The inputs have changed since that run: {fit.parameter_names[index]} is fixed at "
            f"{fit.parameters.value[index]:.6g}, and was {theirs[index]:.6g}."
        ]
    beyond = np.maximum(parameters.lower - theirs, theirs - parameters.upper)
    for index in np.flatnonzero(fit.estimated & (beyond > 1e-7)):
        return [
            f"The inputs have changed since that run: its {fit.parameter_names[index]} of "
            f"{theirs[index]:.6g} is now out of bounds."
        ]
    return []


def _with_the_same_inputs(fit: Results, run: FinishedRun, folder: Path) -> str:
    """Why two runs of one model differ."""
    if fit.status == "not converged":
        return "The inputs are the same, but this fit did not converge."
    if run.status == "evaluated":
        return "The inputs are the same, but that run was one evaluation, and not a fit."
    if run.status == "not converged":
        return "The inputs are the same, but that run did not converge."
    gap = fit.objective - run.results.objective
    solved = run_of(run.results).derived
    if abs(gap) <= LIKELIHOOD_LIMIT and math.isclose(
        solved["ofl"].value[0], fit.management["ofl"].value, rel_tol=RTOL
    ):
        return "The optimum is the same, but ADMB stops its search for F_OFL after ten steps."
    return (
        f"The inputs are the same: this is another optimum, {abs(gap):.3g} "
        f"{'lower' if gap < 0 else 'higher'}. To stay at that run's, use --pin {pin_file(folder)}"
    )

"""Rebuild the model of a run that keeps no copy of its inputs, as ADMB's runs do not.

The inputs that lie with such a run may have been edited since, and so may its other files. They
are taken to be the run's only if they give its objective, its reference points and its standard
errors.
"""

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.formats.load import load
from gmacspy.formats.locate import CaseFiles, find_named, locate
from gmacspy.formats.psv import read_covariance
from gmacspy.formats.results import Outputs
from gmacspy.management.advice import P_STAR
from gmacspy.management.derived import Quantity, abcs
from gmacspy.management.searches import search_warnings
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output.summary import management_summary
from gmacspy.results.inputs import FOLDER
from gmacspy.results.results import Results, run_of
from gmacspy.results.runner import Runner
from gmacspy.runs.finding import PAR, text_beside
from gmacspy.runs.quantities import MISSING, stated_advice
from gmacspy.runs.stored import COVARIANCE, reopened
from gmacspy.spec.case import Case
from gmacspy.spec.random_effects import NONE
from gmacspy.spec.versions import find_version

_SAME_OBJECTIVE = {"gmacspy": 1e-5, "ADMB": 2e-3}
"""How near a run's objective is to that of its inputs at its estimates, by the program."""
_SAME_ROUNDED_OBJECTIVE = 0.02
"""The same, for estimates that were rounded to 8 decimals."""
_SAME_ADVICE = {"gmacspy": 1e-5, "ADMB": 1e-3}
"""The relative difference up to which two reference points are the same."""
_SAME_ERROR = 0.01
"""The relative difference up to which two standard errors are the same."""
_CHECKED = {"b_msy": "a B_MSY", "ofl": "an OFL", "f_msy": "an F_MSY", "f_ofl": "an F_OFL"}
_ECHO = "gmacs_in.prj"
_ECHOED = {"tier": "OFLTier", "alpha": "OFLalpha", "beta": "OFLbeta", "buffer": "ABCBuffer"}


class OtherInputsError(InputError):
    """The inputs do not give the run's results."""

    def __init__(self, outputs: Outputs, reason: str) -> None:
        super().__init__(f"The inputs no longer match the results in {outputs.path}: {reason}.")


class OtherProjectionError(OtherInputsError):
    """The inputs give the run's fit, but their projection file does not give its advice."""


def rebuild(outputs: Outputs, summary: dict[str, Any], case: Case | None = None) -> Results:
    """The run's model at its estimates, with the run's own verdict and advice.

    `summary` holds the verdict. The inputs are looked for unless `case` gives them.
    """
    runner = Runner(case or _case_of(outputs), p_star=summary.get("p_star", P_STAR))
    values = _estimates(outputs, runner)
    covariance, notes = _covariance(outputs, int(runner.model.parameters.estimated.sum()))
    results = runner.evaluate(values, covariance=covariance)
    stated = stated_advice(outputs, results.case)
    notes += _check_advice(outputs, stated, results)
    known = {
        "largest_gradient": summary["largest_gradient"] or results.largest_gradient,
        "management": management_summary(_own_advice(outputs, stated, results)),
    }
    verdict = dict(summary)
    if "command" not in summary:  # no list of warnings was stored, so `Results` works them out
        notes = [*verdict.pop("warnings"), *notes]
    return reopened(results, verdict | known, outputs.folder, outputs=outputs, notes=notes)


def with_projection(results: Results, path: Path) -> Results:
    """The same estimates and verdict, with the advice that another projection file gives."""
    case, run = results.case, run_of(results)
    data, control = (case.sources[role].path for role in ("data", "control"))
    settings = case.sources.get("settings")
    files = CaseFiles(control.parent, case.settings, settings, data, control, path)
    other_case = load(files, case.version.name).repaired(case.repairs)
    runner = Runner(replace(other_case, random_effects=case.random_effects), p_star=run.p_star)
    other = runner.evaluate(run.estimate.values, pin=run.pin, covariance=results.covariance)
    verdict = {name: each for name, each in (run.stored or {}).items() if name != "management"}
    return reopened(other, verdict, run.folder, stale=run.stale, notes=run.notes)


def echoed_rule(outputs: Outputs) -> dict[str, float]:
    """The control rule's tier, alpha, beta and buffer, as the run wrote them to `gmacs_in.prj`.

    ADMB labels each value there, and gmacspy copies the projection file. Empty without that file.
    """
    echo = text_beside(outputs.path, _ECHO)
    if echo and outputs.program == "gmacspy":
        with suppress(InputError):
            files = replace(_locate_inputs(outputs), projection=find_named(outputs.path, _ECHO))
            rule = load(files, outputs.version).projection.rule
            return {name: getattr(rule, name) for name in _ECHOED}
    return {
        name: float(match[1])
        for name, label in _ECHOED.items()
        if (match := re.search(rf"^# *{label}\s+(\d+(\.\d*)?)\s", echo, re.MULTILINE))
    }


def inputs_folder(folder: Path) -> Path | None:
    """Where the inputs of a run lie: among its files, in `inputs`, or in the folder above."""
    places = folder, folder / FOLDER, folder.resolve().parent
    return next((place for place in places if find_named(place, "gmacs.dat").is_file()), None)


def _case_of(outputs: Outputs) -> Case:
    """The case that lies with the run, with the run's version, repairs, random effects and peel."""
    files = _locate_inputs(outputs)
    files = replace(files, settings=replace(files.settings, peel=_peel(outputs, files)))
    try:
        version = find_version(outputs.version).name
    except InputError:
        version = None
    try:
        case = load(files, version).repaired(outputs.repairs)
    except InputError as error:
        if outputs.program == "gmacspy":  # which could read them when it ran
            raise OtherInputsError(outputs, error.message) from None
        if not version:
            raise
        case = load(files, None)  # authors keep the title of an older version
    return case.with_random([NONE, *outputs.random_effects])


def _locate_inputs(outputs: Outputs) -> CaseFiles:
    folder = outputs.folder
    listed = inputs_folder(folder)
    errors = []
    for place in [listed] if listed else [folder, folder / FOLDER, folder.resolve().parent]:
        try:
            return locate(place)
        except InputError as error:
            errors.append(error.message)
    reason = errors[0] if listed else "there is no gmacs.dat in its folder or in the one above"
    raise InputError(f"the inputs of {outputs.path} were not found: {reason}")


def _peel(outputs: Outputs, files: CaseFiles) -> int:
    """The run's own, since a flag can peel years that `gmacs.dat` does not."""
    if outputs.peel is not None:
        return outputs.peel
    echo = text_beside(outputs.path, "gmacs_files_in.dat")
    match = re.search(r"^# *nyrRetro\s+(\d+)", echo, re.MULTILINE)
    return int(match[1]) if match else files.settings.peel


def has_own_par(outputs: Outputs) -> bool:
    """Whether `gmacs.par` is of the same run as `Gmacsall.out`: its objective and its estimates.

    ADMB's single evaluation, for one, leaves an earlier run's in place.
    """
    par, report = outputs.par_file, outputs.parameters
    if not (len(par) and len(report)):
        return bool(len(par))
    if abs(par["value"][0] - outputs.likelihoods["value"][-1]) > _SAME_ROUNDED_OBJECTIVE:
        return False
    estimates = report["value"][np.isfinite(report["lower"])]
    return bool(np.isclose(estimates[:, None], par["value"], 1e-4, 1e-4).any(axis=1).all())


def _estimates(outputs: Outputs, runner: Runner) -> Floats:
    """Every parameter's value, once it is known that the inputs give the run's objective there.

    They come from `gmacs.par`, which has more digits, or else from the list in `Gmacsall.out`.
    """
    parameters, report = runner.model.parameters, outputs.parameters
    if not (len(report) or len(outputs.par_file)):
        raise InputError(f"{outputs.path} has no estimates: it needs a {PAR} or a Gmacsall.out")
    places, listed = np.ones(len(parameters), dtype=bool), np.zeros(0)
    tolerance = _SAME_OBJECTIVE[outputs.program or "ADMB"]
    if has_own_par(outputs):
        listed = outputs.par_file["value"][1:]
    if len(report):
        is_listed = np.array([not entry.is_filler for entry in parameters.entries])
        was_estimated = np.isfinite(report["lower"])
        ours, theirs = parameters.estimated.sum(), was_estimated.sum()
        if len(report) == is_listed.sum() and theirs not in (0, ours):
            reason = f"they estimate {ours} parameters, and the run estimated {theirs}"
            raise OtherInputsError(outputs, f"{reason}. {_suspects(runner.model.case)}")
        if not listed.size:
            places, listed, tolerance = is_listed, report["value"], _SAME_ROUNDED_OBJECTIVE
            if len(report) != is_listed.sum() and ours == theirs:
                # GMACS 2.01 lists other fixed parameters than later versions do.
                places, listed = parameters.estimated, listed[was_estimated]

    objective = outputs.likelihoods["value"][-1] if len(report) else outputs.par_file["value"][0]
    if len(listed) != places.sum():
        reason = f"they have {places.sum()} parameters, and the results {len(listed)}"
        raise OtherInputsError(outputs, f"{reason}. {_suspects(runner.model.case)}")
    values = parameters.start.copy()
    values[places] = listed
    with np.errstate(all="ignore"):
        total = float(runner.objective.evaluate(PLAIN, values).total)
    if runner.model.random_effects and math.isfinite(total):
        total = runner.evaluate(values).objective
    if not abs(total - objective) <= tolerance + 1e-9 * abs(objective):
        reason = f"at its estimates they give an objective of {total:.5f}, not {objective:.5f}"
        raise OtherInputsError(outputs, f"{reason}. {_suspects(runner.model.case)}")
    return values


def _suspects(case: Case) -> str:
    roles = [role for role in ("data", "control", "settings") if role in case.sources]
    names = dict.fromkeys(case.sources[role].path.name for role in roles)
    return f"Look for a change in {' or '.join(names) or 'the case'}"


def _check_advice(outputs: Outputs, stated: dict[str, Quantity], results: Results) -> list[str]:
    """Refuse a projection file that does not give the run's advice.

    ADMB ends its searches for F after ten steps. Where that explains a difference, the inputs are
    accepted and a warning is returned.
    """
    case, run = results.case, run_of(results)
    file = case.sources["projection"].path if "projection" in case.sources else "the case"
    for name, echoed in echoed_rule(outputs).items():
        if abs((given := getattr(case.projection.rule, name)) - echoed) > 1e-4:
            reason = f"the control rule's {name} is {given:g} in {file}, and was {echoed:g}"
            raise OtherProjectionError(outputs, reason)
    if "ofl" in stated and not case.settings.reference_points:
        reason = "gmacs.dat asks for no reference points, and the run has them"
        raise OtherProjectionError(outputs, reason)

    tolerance = _SAME_ADVICE[outputs.program or "ADMB"]
    rounding = 10.0**-outputs.reference_points.decimals + 1e-7
    for name, label in _CHECKED.items():
        ours, theirs = results.management.get(name, MISSING).value, stated.get(name, MISSING).value
        if math.isnan(theirs) or abs(ours - theirs) <= tolerance * abs(ours) + rounding:
            continue
        given = "no reference points" if math.isnan(ours) else f"{label} of {ours:.6g}"
        reason = f"at the run's estimates they give {given}, not {theirs:.6g}"
        stops_short = any(search_warnings(run.model, run.evaluation.state, run.derived.values))
        if outputs.program == "gmacspy" or not stops_short:
            raise OtherProjectionError(outputs, f"{reason}. Look for a change in {file}")
        return [
            f"The run has {label} of {theirs:.6g}, where gmacspy finds {given}, as ADMB's search "
            "stops short. The run's own advice is kept, but an analysis that solves for reference "
            "points again will differ from it."
        ]
    return []


def _own_advice(
    outputs: Outputs, stated: dict[str, Quantity], results: Results
) -> dict[str, Quantity]:
    """The figures that the run printed, and the model's for those that it did not."""
    advice = dict(results.management)
    for name, (value, error) in stated.items():
        ours = advice.get(name, MISSING)
        if name == "retained_ofl" and abs(ours.value - value) < 1e-4:
            continue  # the same, but printed to four decimals only
        if math.isnan(error) and not outputs.failure:  # a failed Hessian may leave it undetermined
            error = ours.standard_error
        advice[name] = Quantity(value, error)
    if "ofl" in advice:
        advice |= abcs(advice["ofl"], results.case.projection.rule.buffer, run_of(results).p_star)
    return advice


def _covariance(outputs: Outputs, count: int) -> tuple[Floats | None, list[str]]:
    """From `admodel.cov` or `gmacs.cor`, with a warning for each that is another run's."""
    errors, rounding = _stated_errors(outputs, count)
    if errors is not None and not np.isfinite(errors).any():
        return None, []  # the run made no Hessian, so these files are an earlier run's
    candidates = {}
    file = find_named(outputs.folder, COVARIANCE)
    content = file.read_bytes() if file.is_file() else b""
    if content[:4] == count.to_bytes(4, "little") and len(content) >= 8 * (count**2 + count + 1):
        candidates[file] = read_covariance(content, count)
    if outputs.correlations is not None and len(outputs.correlations) >= count:
        listed = np.nan_to_num(outputs.std_file["standard_error"][:count])
        covariance = outputs.correlations[:count, :count] * np.outer(listed, listed)
        candidates[find_named(outputs.folder, "gmacs.cor")] = covariance

    warnings: list[str] = []
    for file, covariance in candidates.items():
        given = np.sqrt(np.abs(covariance.diagonal()))
        if errors is None or not (abs(given - errors) > _SAME_ERROR * errors + rounding).any():
            return covariance, warnings
        warnings.append(
            f"{file} does not give this run's standard errors, so it is another run's and is not "
            "used."
        )
    return None, warnings


def _stated_errors(outputs: Outputs, count: int) -> tuple[Floats | None, float]:
    """The standard errors that the run lists for its estimates, if any, and their rounding."""
    if len(report := outputs.parameters):
        errors = report["standard_error"][np.isfinite(report["lower"])]
        if len(errors) == count or not np.isfinite(errors).any():
            return errors, 10.0**-report.decimals
    if len(outputs.std_file) >= count:
        return outputs.std_file["standard_error"][:count], 0.0
    return None, 0.0

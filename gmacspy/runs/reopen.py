"""Reopen a run, gmacspy's or ADMB's, and tell when its results are out of date."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.engines.plain import PLAIN
from gmacspy.errors import InputError
from gmacspy.estimation.fit import GRADIENT_LIMIT
from gmacspy.formats.load import load
from gmacspy.formats.locate import find_named, locate
from gmacspy.formats.psv import read_covariance
from gmacspy.formats.results import Outputs, read_outputs
from gmacspy.formats.text import decode
from gmacspy.management.advice import P_STAR
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.table import Parameters
from gmacspy.results.inputs import FOLDER, values_checksum
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner
from gmacspy.runs.stored import COVARIANCE, Stored, open_stored, reopened
from gmacspy.spec.case import Case, Source
from gmacspy.spec.versions import find_version
from gmacspy.tables.folder import FAILURE_MARK, checksum

_PAR = "gmacs.par"
_SAME_OBJECTIVE = {"gmacspy": 1e-5, "ADMB": 2e-3}
"""How near a run's objective is to that of its inputs at its estimates, by the program."""
_ROUNDED = 0.02
"""The same, for estimates that were rounded to 8 decimals."""
_LOOSE_GRADIENT = 0.01
"""ADMB often stops above `GRADIENT_LIMIT` but under this, with answers that do not move."""
_SAME_ADVICE = {"gmacspy": 1e-5, "ADMB": 0.01}


def open_results(path: str | os.PathLike[str], *, case: Case | None = None) -> Results:
    """Reopen a run, gmacspy's or ADMB's: its case at its estimates, with its covariance.

    An ADMB run's inputs are looked for in its folder and the one above, unless `case` gives them.
    They are refused if they do not give the run's objective.
    """
    folder = Path(path) if Path(path).is_dir() or not Path(path).exists() else Path(path).parent
    stored = _own_run(folder)
    if stored and not case:
        if not stored.has(_PAR):
            raise InputError(f"{folder} holds the results of `gmacspy {stored.command}`, not a fit")
        stored.check_inputs()
        case = load(locate(stored.inputs), stored.gmacs_version).repaired(stored.repairs)
        pin = stored.source(name) if stored.has(name := f"{FOLDER}/gmacs.pin") else None
        runner = Runner(case, fits=0, p_star=stored.summary.get("p_star", P_STAR))
        warned = stored.summary | {"warnings": changed_inputs(stored) + stored.summary["warnings"]}
        return Stored(folder, warned).results(runner, pin)
    outputs = read_outputs(Path(path))
    runner = Runner(case or _case_of(outputs, folder, folder.resolve().parent), fits=0)
    results = _at_estimates(outputs, runner, _covariance(outputs, folder, runner.model.parameters))
    return reopened(results, _summary_of(outputs, folder, results))


def _own_run(folder: Path) -> Stored | None:
    """None too if `gmacs` or ADMB has since run among a case's files, over gmacspy's results."""
    stored, par = open_stored(folder), folder / _PAR
    if stored and par.is_file() and find_named(folder, "gmacs.dat").is_file():
        return stored if checksum(par.read_bytes()) == stored.summary["files"].get(_PAR) else None
    return stored


def _text(folder: Path, name: str) -> str:
    file = find_named(folder, name)
    return decode(Source(file, file.read_bytes())) if file.is_file() else ""


def _case_of(outputs: Outputs, *places: Path) -> Case:
    """The first case in these folders, with the peel that a flag may have given the run."""
    place = next((each for each in places if find_named(each, "gmacs.dat").is_file()), None)
    try:
        files = locate(place or places[0])
    except InputError as error:
        raise InputError(f"the inputs of {outputs.path} were not found: {error.message}") from None
    settings, echo = files.settings, _text(places[0], "gmacs_files_in.dat")
    if peel := re.search(r"^# *nyrRetro\s+(\d+)", echo, re.MULTILINE):
        settings = replace(settings, peel=int(peel[1]))
    try:
        version = find_version(outputs.version).name
    except InputError:
        version = None
    try:
        return load(replace(files, settings=settings), version).repaired(outputs.repairs)
    except InputError:
        if not version or outputs.program == "gmacspy":
            raise
        return load(replace(files, settings=settings), None)  # authors keep old titles


class _Unmatched(InputError):
    """A run's results are not those of the inputs."""


def _at_estimates(outputs: Outputs, runner: Runner, covariance: Floats | None = None) -> Results:
    """From `gmacs.par`, or else from the list in `Gmacsall.out`; checked against the run's own."""
    parameters, program = runner.model.parameters, outputs.program or "ADMB"

    def refusal(reason: str) -> InputError:
        return _Unmatched(f"The inputs no longer match the results in {outputs.path}: {reason}.")

    total = outputs.likelihoods["value"][-1] if len(outputs.parameters) else np.nan
    is_listed = np.array([not entry.is_filler for entry in parameters.entries])
    tolerance = _SAME_OBJECTIVE[program]
    if len(outputs.par_file) and not abs(outputs.par_file["value"][0] - total) > _ROUNDED:
        (objective, *listed), places = outputs.par_file["value"], np.ones(len(parameters), bool)
        objective = objective if np.isnan(total) else total
    elif len(outputs.parameters):  # ADMB's single evaluation leaves an earlier gmacs.par in place
        objective, listed, tolerance = total, list(outputs.parameters["value"]), _ROUNDED
        places, estimates = is_listed, np.isfinite(outputs.parameters["lower"])
        if len(listed) != places.sum() and estimates.sum() == parameters.estimated.sum():
            # GMACS 2.01 lists other fixed parameters than later versions do
            places, listed = parameters.estimated, list(outputs.parameters["value"][estimates])
    else:
        raise InputError(f"{outputs.path} has no estimates: it needs a {_PAR} or a Gmacsall.out")
    if len(listed) != places.sum():
        raise refusal(f"they have {places.sum()} parameters, and the results {len(listed)}")
    if len(outputs.parameters) == is_listed.sum():  # GMACS 2.01 lists others as well
        estimated, count = (
            parameters.estimated.sum(),
            np.isfinite(outputs.parameters["lower"]).sum(),
        )
        if count and count != estimated:
            raise refusal(f"they estimate {estimated} parameters, and the run estimated {count}")
    values = parameters.start.copy()
    values[places] = listed
    with np.errstate(all="ignore"):
        own = float(runner.objective.evaluate(PLAIN, values).total)
    if not abs(own - objective) <= tolerance + 1e-9 * abs(objective):
        raise refusal(
            f"at the run's estimates they give an objective of {own:.5f}, not {objective:.5f}"
        )
    return runner.evaluate(values, covariance=covariance)


def _covariance(outputs: Outputs, folder: Path, parameters: Parameters) -> Floats | None:
    """From `admodel.cov` or `gmacs.cor`, unless the last run left them there without using them."""
    count, file = int(parameters.estimated.sum()), find_named(folder, COVARIANCE)
    if len(outputs.parameters) and not np.isfinite(outputs.parameters["standard_error"]).any():
        return None
    content = file.read_bytes() if file.is_file() else b""
    if content[:4] == count.to_bytes(4, "little") and len(content) >= 8 * (count**2 + count + 1):
        return read_covariance(content, count)
    if outputs.correlations is not None and len(outputs.correlations) >= count:
        errors = np.nan_to_num(outputs.std_file["standard_error"][:count])
        return outputs.correlations[:count, :count] * np.outer(errors, errors)
    return None


def _summary_of(outputs: Outputs, folder: Path, results: Results) -> dict[str, Any]:
    """What `summary.yaml` would say of a run that has none. The gradient is the run's own."""
    gradient, par = abs(outputs.largest_gradient), find_named(folder, _PAR)
    problems, warnings = _failure(folder), results.warnings
    steep = f"The run's largest gradient is {gradient:.3g}, which is not under {GRADIENT_LIMIT:g}."
    if status := outputs.failure:
        problems = problems or [f"The fit failed: {status}."]
    elif not gradient > 0:
        status = "evaluated"
    elif gradient < GRADIENT_LIMIT:
        status = "converged"
    elif gradient < _LOOSE_GRADIENT:
        status, warnings = "nearly converged", [steep, *warnings]
    else:
        status, problems = "not converged", [steep, *problems]
    if results.covariance is None:
        warnings = [*warnings, f"No {COVARIANCE} or gmacs.cor of this run gives standard errors."]
    return {
        "status": status,
        "problems": problems,
        "warnings": warnings,
        "largest_gradient": gradient if gradient > 0 else results.largest_gradient,
        "files": {_PAR: checksum(par.read_bytes()) if par.is_file() else None},
    }


def staleness(path: Path) -> list[str]:
    """Why the results in a folder, or in a file of it, may not be current. Empty if they are."""
    folder = path if path.is_dir() else path.parent
    if path.is_file() and path.name.lower() not in ("gmacsall.out", _PAR, "gmacs.std", "gmacs.cor"):
        return []  # a copy that was set aside under another name
    stored = _own_run(folder)
    return _failure(folder) + (changed_inputs(stored) if stored else _unmatched(folder))


def _failure(folder: Path) -> list[str]:
    if not find_named(folder, FAILURE_MARK).is_file():
        return []
    return [f"{folder} holds {FAILURE_MARK}: {' '.join(_text(folder, FAILURE_MARK).split())[:400]}"]


def changed_inputs(stored: Stored) -> list[str]:
    """Its own copies of the inputs, and the files that they were copied from, if still there."""
    folder = stored.folder
    copies = [name for name in stored.summary["files"] if name.startswith(f"{FOLDER}/")]
    present = [name for name in copies if (folder / name).is_file()]
    changed = [
        folder / name
        for name in present
        if checksum((folder / name).read_bytes()) != stored.summary["files"][name]
    ]
    originals = stored.summary.get("read_from")
    if originals is None and folder.resolve().parent.name == "results":  # of the first release
        originals = [
            {
                "path": f"../../{Path(name).name}",
                "values": values_checksum((folder / name).read_bytes()),
            }
            for name in present
            if not Path(name).name.startswith("gmacs.")
        ]
    for original in originals or ():
        file = (folder / original["path"]).resolve()
        if file.is_file() and values_checksum(file.read_bytes()) != original["values"]:
            changed.append(file)
    listed = ", ".join(map(str, dict.fromkeys(each.resolve() for each in changed)))
    reason = f"The inputs no longer match the results in {folder}: {listed} changed after the run."
    return [reason] * bool(changed)


def _is_older(report: Path, inputs: Path) -> bool:
    """Whether a run that was moved down from among its inputs predates any of them."""
    files = (each for each in inputs.iterdir() if each.suffix.lower() in (".dat", ".ctl", ".prj"))
    return report.is_file() and any(f.stat().st_mtime > report.stat().st_mtime for f in files)


def _unmatched(folder: Path) -> list[str]:
    """A run among its inputs keeps no copy of them, so they are evaluated at its estimates."""
    place, program = folder, "ADMB"
    if not find_named(folder, "gmacs.dat").is_file():
        place, report = folder.resolve().parent, find_named(folder, "Gmacsall.out")
        if not (find_named(place, "gmacs.dat").is_file() and _is_older(report, place)):
            return []
    try:
        program = (outputs := read_outputs(folder)).program or program
        runner = Runner(_case_of(outputs, folder, place), fits=0)
        found = _at_estimates(outputs, runner).management
    except _Unmatched as error:
        return [error.message]
    except InputError as error:  # which of ADMB's inputs may only mean that they are not supported
        reason = f"The inputs no longer match the results in {folder}: {error.message}."
        return [reason] * (program == "gmacspy")
    for name, label in (("b_msy", "a B_MSY"), ("ofl", "an OFL")):
        if name in found and len(outputs.reference_points):
            own = found[name].value
            for theirs in outputs.reference_points.where(name=name, fleet="")["value"]:
                if abs(own - theirs) > _SAME_ADVICE[program] * abs(own) + 1e-7:
                    return [
                        f"The inputs no longer match the results in {folder}: at the run's "
                        f"estimates they give {label} of {own:.6g}, not {theirs:.6g}."
                    ]
    return []

"""One random case, run by ADMB GMACS and by gmacspy: do they agree, and if not is that said?"""

import re
import subprocess
import traceback
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

import gmacspy
from gmacspy.errors import InputError
from gmacspy.formats.psv import psv_file
from gmacspy.formats.results import read_outputs
from gmacspy.management.projection import project_draws
from gmacspy.model.model import Model
from gmacspy.output.mcout import mcout_files
from gmacspy.results.results import run_of
from gmacspy.runs.compare import compare
from tests.against_admb.random_case import VERSION, random_point, write_random_case

_SECONDS = 20
_PROJECTED = ("mcoutREF.rep", "mcoutSSB.rep", "mcoutREC.rep", "mcoutPROJSSB.rep")
_NUMBER = re.compile(r"(?<![\w.])-?(?:\d[\d.]*(?:e[+-]\d+)?|nan|inf)")
_OF_SEARCHES = ("f35-search", "closed-growth-year")


class Verdict(Enum):
    AGREES = "agree"
    ANNOUNCED = "differ, and gmacspy says so"
    REFUSED = "are refused by gmacspy"
    STOPPED = "stop ADMB, with a message from either program"
    SILENT = "differ in silence"
    FALSE_ALARM = "agree, but gmacspy warns that they will not"


@dataclass
class Trial:
    verdict: Verdict
    detail: str = ""
    announced: list[str] = field(default_factory=list)  # the defects not matched
    answers: dict[str, float] = field(default_factory=dict)  # ADMB's, where the two agree


def evaluated(seed, folder):
    """gmacspy's results for the seed's case, which is written to the folder with its pin."""
    write_random_case(seed, folder)
    case = gmacspy.load_case(folder, gmacs_version=VERSION)
    point = random_point(seed, Model(case).parameters)
    (folder / "gmacs.pin").write_text("\n".join(map(repr, point.tolist())) + "\n", "utf-8")
    return gmacspy.evaluate(case, pin=folder / "gmacs.pin", engine="numpy")


def projected(results):
    run = run_of(results)
    return project_draws(run.objective, run.objective.centre(np, run.estimate.values)[None], 1)


def not_matched(warnings):
    return re.findall(r"GMACS defect not matched, ([\w-]+)", "\n".join(warnings))


def trial(executable, seed, folder):
    try:
        return _trial(executable, seed, folder)
    except Exception:
        return Trial(Verdict.SILENT, f"gmacspy fails: {traceback.format_exc(limit=-1)}")


def _trial(executable, seed, folder):
    try:
        results = evaluated(seed, folder)
    except InputError as error:
        return Trial(Verdict.REFUSED, error.message)
    announced = not_matched(results.warnings)
    seconds = 2 if "given-molting" in announced else _SECONDS  # there ADMB never ends
    failure = _run(executable, folder, "-stopAfterFnCall", "1", "-phase", "10", seconds=seconds)
    if failure.startswith("stopped") and not announced:
        return Trial(Verdict.STOPPED, failure)
    if failure and any(each.startswith("ADMB may crash") for each in results.warnings):
        return Trial(Verdict.STOPPED, "a crash of which gmacspy warns")
    gmacspy.write_results(results, folder / "ours")
    try:
        theirs = None if failure else read_outputs(folder / "Gmacsall.out")
    except InputError as error:
        failure = f"ADMB's report can't be read: {error.message}"
    differences = [failure] if failure else _differences(theirs, folder, results)
    if differences or announced:
        excused = [each for each in differences if _is_excused(each, announced)]
        return _judged(differences, excused, announced)
    answers = _answers(theirs, results)
    if not results.management or results.case.settings.peel:
        return Trial(Verdict.AGREES, answers=answers)
    try:
        projection = projected(results)
    except InputError as error:
        return Trial(Verdict.REFUSED, error.message)
    announced = not_matched(projection.warnings)
    differences = _projected_differences(executable, folder, projection)
    found = _judged(differences, differences if announced else [], announced)
    found.answers = answers
    if found.verdict == Verdict.AGREES and not _stops_short(projection):
        found.answers["projected_ssb"] = _numbers(folder / "mcoutPROJSSB.rep")[-1]
    return found


def _judged(differences, excused, announced):
    if silent := [each for each in differences if each not in excused]:
        return Trial(Verdict.SILENT, "; ".join(silent[:4]), announced)
    if differences:
        return Trial(Verdict.ANNOUNCED, differences[0], announced)
    is_false = set(announced) - {"late-block"}  # what lies past an array's end may do no harm
    return Trial(Verdict.FALSE_ALARM if is_false else Verdict.AGREES, "", announced)


def _stops_short(found):
    return any("search for F_OFL" in warning for warning in found.warnings)


def _is_excused(difference, announced):
    """A search that fails accounts for reference points alone."""
    is_point = difference.startswith("Reference points")
    return any(is_point or name not in _OF_SEARCHES for name in announced)


def _run(executable, folder, *flags, seconds=_SECONDS):
    """Why ADMB gave no results, or nothing. It names its files after its first argument."""
    for name in ("Gmacsall.out", *_PROJECTED):
        (folder / name).unlink(missing_ok=True)
    command = ["gmacs", "-nox", *flags]
    try:
        run = subprocess.run(
            command, executable=executable, cwd=folder, capture_output=True, timeout=seconds
        )
    except subprocess.TimeoutExpired:
        return "ADMB hangs"
    printed = (run.stdout + run.stderr).decode(errors="replace")
    if "Stopping after 1 function calls" in printed or ("-mceval" in flags and run.returncode == 0):
        return ""
    said = re.findall(r"^(?:Error.*|.*STOPPING.*|.* is NaN.*)$", printed, re.MULTILINE)
    return f"stopped: {said[0]}" if said else f"ADMB ends with {run.returncode}: {printed[-120:]!r}"


def _differences(theirs, folder, results):
    """As `gmacspy diff --rtol 1e-4 --atol 1e-6`, but with the likelihoods to 1e-4 and 1e-8."""
    ours = read_outputs(folder / "ours" / "Gmacsall.out")
    found = compare(theirs, ours, rtol=1e-4, atol=1e-6)
    is_short = _stops_short(results)
    is_over_one = any(warning.startswith("Retention in") for warning in results.warnings)
    differences = found.unmatched + [
        f"{each.section}: {each.name} {each.a:.8g} against {each.b:.8g}"
        for each in found.differences
        if not _is_degenerate(each)
        if not (is_over_one and each.name.startswith("discard") and np.isnan(each.a))
        if not (is_short and re.match(r"Bcurr|OFL|Fofl|share_of|retained_ofl", each.name))
    ]
    a, b = theirs.likelihoods["value"], ours.likelihoods["value"]
    if not np.allclose(a, b, rtol=1e-8, atol=1e-4):
        differences.insert(0, f"objective {a[-1]:.10g} against {b[-1]:.10g}")
    return differences


def _is_degenerate(difference):
    """Where all crab are predicted in one class, rounding sets the sign of their variance."""
    return (
        difference.name.endswith("francis weight") and np.isnan(difference.a) and not difference.b
    )


def _answers(theirs, results):
    found = {
        "objective": theirs.likelihoods["value"][-1],
        "ssb": theirs.series.where(name="ssb")["value"][-1],
        "b_msy": theirs.reference_points.where(name="b_msy")["value"][0],
    }
    if not _stops_short(results):
        found["ofl"] = theirs.reference_points.where(name="ofl")["value"][0]
    return {name: float(value) for name, value in found.items() if np.isfinite(value)}


def _numbers(file):
    return [float(each) for each in _NUMBER.findall(file.read_text("utf-8").partition("\n")[2])]


def _projected_differences(executable, folder, projection):
    """The files have six digits. A search that stops short accounts for 5% in any value."""
    estimated = projection.projector.model.parameters.estimated
    (folder / "gmacs.psv").write_bytes(psv_file(projection.draws[:, estimated]))
    if failure := _run(executable, folder, "-mceval"):
        return [f"in projections, {failure}"]
    is_short = _stops_short(projection)
    differences, files = [], mcout_files(projection)
    for name in (*_PROJECTED, "mcoutPROJCAT.rep"):
        (folder / "ours" / name).write_text(files[name], "utf-8")
        theirs, ours = (np.array(_numbers(each / name)) for each in (folder, folder / "ours"))
        if len(theirs) != len(ours):
            differences.append(f"{name} has {len(theirs)} values against {len(ours)}")
            continue
        apart = ~np.isclose(theirs, ours, rtol=5e-2 if is_short else 3e-4, atol=2e-4)
        differences += [
            f"{name} value {n + 1}: {theirs[n]:g} against {ours[n]:g}"
            for n in np.flatnonzero(apart)
        ][:1]
    return differences

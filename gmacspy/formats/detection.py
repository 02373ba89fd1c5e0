"""Choose among the versions that can read a case, and say what the others would change."""

import re
from collections.abc import Iterator
from dataclasses import replace

from gmacspy.errors import unsupported
from gmacspy.formats.locate import CaseFiles
from gmacspy.formats.other_layouts import SUPPORTED, is_development
from gmacspy.formats.titles import EarlierRun, run_beside
from gmacspy.spec.case import Case
from gmacspy.spec.differences import differences
from gmacspy.spec.options import options_used
from gmacspy.spec.settings import Settings
from gmacspy.spec.validation import misreadings
from gmacspy.spec.versions import SNOW, VERSIONS, Layout, Option, Version, find_version

_UNNAMED = Settings()
_TAKEN, _ALSO_FIT, _SAME = (
    " is taken from the ",
    "The files also fit GMACS",
    "with the same results",
)


def builds_of(name: str) -> list[Version]:
    """The version of that name, and any build for snow crab that GMACS numbered alike."""
    if is_development(name.lower().removeprefix("v")):
        raise unsupported(
            f"GMACS version {name}", None, f"it is a development version. {SUPPORTED}"
        )
    version = find_version(name)
    return [version, *filter(None, [VERSIONS.get(version.name + SNOW)])]


def has_settings_of(files: CaseFiles, version: Version) -> bool:
    """Whether `gmacs.dat` has this version's form."""
    settings, layout = files.settings, version.layout
    if not files.settings_source:
        return True
    if layout.control.block_groups:
        return layout.jitter_from_pin == (settings.jitter_from_pin is not None)
    names_weight = settings.weight_unit != _UNNAMED.weight_unit
    names_numbers = settings.numbers_unit != _UNNAMED.numbers_unit
    return (names_weight, names_numbers) == (not layout.control.run_settings, layout.numbers_unit)


def chosen_among(cases: list[Case], files: CaseFiles, stated: str = "") -> Case:
    """The version of a run beside the inputs; or else the one `stated` at the end of the control
    file; or else the first of `cases`, which is the newest.

    A `gmacs.dat` is often carried over from another version, so it only narrows the choice.
    """
    used: dict[Layout, set[Option]] = {}
    for case in cases:
        if case.version.layout not in used:
            used[case.version.layout] = set(options_used(case))
    able = [case for case in cases if used[case.version.layout] <= case.version.options] or cases
    able = [case for case in able if not any(misreadings(case))] or able
    likely = [case for case in able if has_settings_of(files, case.version)] or able
    run = run_beside(files.folder)
    of_run = _of_run(able, run) if run else None
    as_stated = next((case for case in able if case.version.name == stated), None)
    chosen = of_run or as_stated or likely[0]
    notes = [_evidence(run, chosen, is_taken=bool(of_run))] if run else []
    if chosen is as_stated and not of_run:
        note = f"GMACS {stated}{_TAKEN}comment at the end of {files.control.name}."
        return replace(chosen, notes=(*notes, note))
    if stated and chosen is not as_stated:
        notes.append(
            f"The comment at the end of {files.control.name} names GMACS {stated}, but the files "
            f"are read as {chosen.version.name}."
        )
    notes += _alternatives(chosen, [case for case in likely if case is not chosen])
    return replace(chosen, notes=tuple(notes))


def _of_run(cases: list[Case], run: EarlierRun) -> Case | None:
    """A build with a letter or initials after a known number, such as 2.20.21a, counts as that."""
    name = run.version
    if name not in VERSIONS:
        name = re.sub(r"(?<=\d)[a-z]$|\.[A-Z]{2,}$", "", name)
    by_name = {case.version.name: case for case in cases}
    return by_name.get(name) or by_name.get(name + SNOW)


def _evidence(run: EarlierRun, chosen: Case, *, is_taken: bool) -> str:
    kind = "the ADMB run" if run.is_admb else "the earlier run"
    if is_taken:
        return f"GMACS {run.version}{_TAKEN}header of {kind} in {run.report}."
    reason = "but the files do not fit that version"
    if is_development(run.version):
        reason = "a development version whose results may differ"
    elif run.version not in VERSIONS:
        reason = "which gmacspy does not know"
    return (
        f"The header of {kind} in {run.report} names GMACS {run.version}, {reason}. "
        f"They are read as {chosen.version.name}."
    )


def _alternatives(chosen: Case, others: list[Case]) -> Iterator[str]:
    by_effects: dict[tuple[str, ...], list[str]] = {}
    for other in others:
        effects = differences(chosen, other.version)
        for role in ("data", "control", "projection"):
            ours, theirs = getattr(chosen, role), getattr(other, role)
            if ours is not theirs and ours != theirs:
                effects.append(f"the meaning of the {role} file")
        by_effects.setdefault(tuple(effects), []).insert(0, other.version.name)
    for found, names in by_effects.items():
        outcome = _SAME
        if found:
            outcome = f"with different results ({'; '.join(found)}); --gmacs-version picks one"
        yield f"{_ALSO_FIT} {', '.join(names)}, {outcome}."


def notes_that_matter(case: Case) -> list[str]:
    """A case's notes, less those on its version, unless that is a guess which changes results."""
    is_known = any(_TAKEN in note for note in case.notes)
    notes = []
    for note in case.notes:
        if not note.startswith(_ALSO_FIT):
            if _TAKEN not in note:
                notes.append(note)
        elif not (is_known or _SAME in note):
            notes.append(note)
    if any(note.startswith(_ALSO_FIT) for note in notes):
        notes.insert(0, f"Nothing names the version, so GMACS {case.version.name} is a guess.")
    return notes


def unnamed_units(settings: Settings) -> Iterator[str]:
    """A note, where the files leave units unsaid. Nothing is ever converted."""
    if settings.weight_unit == _UNNAMED.weight_unit:
        yield "The files name no units, so weights and numbers are in those of the data."
    elif settings.numbers_unit == _UNNAMED.numbers_unit:
        yield "The files name no unit of numbers, so numbers are in that of the data."

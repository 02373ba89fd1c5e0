"""Read a whole case, in the layout of the version named or of the newest that its values fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from gmacspy.errors import InputError
from gmacspy.formats.control import read_control
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.data import read_data
from gmacspy.formats.gmacs_2_01 import read_period_control
from gmacspy.formats.locate import CaseFiles
from gmacspy.formats.projection import read_projection
from gmacspy.formats.text import read_source
from gmacspy.spec.case import Case, Source
from gmacspy.spec.differences import differences
from gmacspy.spec.options import options_used
from gmacspy.spec.settings import Settings
from gmacspy.spec.versions import ONLY_BY_NAME, VERSIONS, Layout, Version, find_version

Spec = TypeVar("Spec")
ROLES = ("data", "control", "projection")


class Read(Protocol):
    def __call__(self, role: str, reader: Callable[[Cursor], Spec]) -> Spec: ...


class Misfit(InputError):
    """No version's layout fits. This is the error of `version`, which read furthest."""

    version: Version


def read_sections(version: Version, settings: Settings, read: Read) -> Case:
    """The case, unchecked. `read` runs a reader on the file with that role."""
    layout = version.layout
    data = read("data", lambda cursor: read_data(cursor, layout.data))
    if layout.control.block_groups:
        control = read("control", lambda cursor: read_control(cursor, data, layout.control))
    else:
        control, held = read("control", lambda c: read_period_control(c, data, layout.control))
        settings = replace(settings, **held)
    projection = read(
        "projection", lambda cursor: read_projection(cursor, data.dimensions, layout.projection)
    )
    return Case(
        version=version, settings=settings, data=data, control=control, projection=projection
    )


class _Attempts:
    """Reads the files in one layout after another, and each only once in each of its layouts."""

    def __init__(self, files: CaseFiles) -> None:
        self._files = files
        self.sources: dict[str, Source] = {}
        self._read: dict[tuple[Any, ...], tuple[Any, InputError | None, int]] = {}
        self.progress = (0, 0)
        """Of the last attempt: the file that it reached, and minus the values left there."""

    def _run(
        self, role: str, reader: Callable[[Cursor], Any]
    ) -> tuple[Any, InputError | None, int]:
        if role not in self.sources:
            self.sources[role] = read_source(getattr(self._files, role), f"{role} file")
        cursor = Cursor(self.sources[role])
        try:
            return reader(cursor), None, cursor.remaining
        except InputError as error:
            return None, error, cursor.remaining

    def __call__(self, version: Version) -> Case:
        layout = version.layout

        def read(role: str, reader: Callable[[Cursor], Spec]) -> Spec:
            self.progress = (ROLES.index(role) + 1, 0)  # as it stands if the file can't be opened
            key = role, layout.data, getattr(layout, role)
            if key not in self._read:
                self._read[key] = self._run(role, reader)
            found, error, remaining = self._read[key]
            self.progress = (ROLES.index(role), -remaining)
            if error:
                raise error
            return found

        return read_sections(version, self._files.settings, read)


def read_unchecked(files: CaseFiles, version_name: str | None) -> Case:
    attempts = _Attempts(files)
    case = attempts(find_version(version_name)) if version_name else _detect(files, attempts)
    listing = {"settings": files.settings_source} if files.settings_source else {}
    return replace(case, sources=listing | attempts.sources)


def _detect(files: CaseFiles, attempts: _Attempts) -> Case:
    """A `gmacs.dat` is often carried over from another version, so it only narrows the choice."""

    def agrees(version: Version) -> bool:
        has_flag = files.settings.jitter_from_pin is not None
        return not files.settings_source or version.layout.jitter_from_pin == has_flag

    cases: list[Case] = []
    errors: list[tuple[tuple[int, int], bool, InputError, Version]] = []
    for version in reversed(VERSIONS.values()):
        if version.name in ONLY_BY_NAME:
            continue
        try:
            cases.append(attempts(version))
        except InputError as error:
            errors.append((attempts.progress, agrees(version), error, version))
    if not cases:
        raise _misfit(*max(errors, key=lambda each: each[:2])[2:])
    used: dict[Layout, set[Any]] = {}
    for case in cases:
        if case.version.layout not in used:
            used[case.version.layout] = set(options_used(case))
    able = [case for case in cases if used[case.version.layout] <= case.version.options]
    able = able or cases
    able = [case for case in able if agrees(case.version)] or able
    return replace(able[0], notes=_notes(able[0], able[1:]))


def _misfit(error: InputError, version: Version) -> InputError:
    if not error.where:
        return error
    misfit = Misfit(error.message, error.where)
    furthest = f"No version's layout fits. That of GMACS {version.name} reads furthest, to here."
    misfit.version, misfit.cause = version, "\n".join(filter(None, (error.cause, furthest)))
    return misfit


def _notes(chosen: Case, others: list[Case]) -> tuple[str, ...]:
    by_effects: dict[tuple[str, ...], list[str]] = {}
    for other in others:
        effects = differences(chosen, other.version)
        for role in ROLES:
            ours, theirs = getattr(chosen, role), getattr(other, role)
            if ours is not theirs and ours != theirs:
                effects.append(f"the meaning of the {role} file")
        by_effects.setdefault(tuple(effects), []).insert(0, other.version.name)
    notes = []
    for found, names in by_effects.items():
        outcome = "with the same results"
        if found:
            outcome = f"with different results ({'; '.join(found)}); --gmacs-version picks one"
        notes.append(f"The files also fit GMACS {', '.join(names)}, {outcome}.")
    return tuple(notes)

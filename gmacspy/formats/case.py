"""Read a whole case, in the layout of the version named or of each that its values might fit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.detection import builds_of, chosen_among, has_settings_of, unnamed_units
from gmacspy.formats.gmacs_2_01 import read_period_control
from gmacspy.formats.locate import CaseFiles, stand_ins
from gmacspy.formats.sections import read_control, read_data, read_outlined_control, read_projection
from gmacspy.formats.text import read_source
from gmacspy.formats.titles import version_stated
from gmacspy.spec.case import Case, Source
from gmacspy.spec.settings import Settings
from gmacspy.spec.validation import misreadings
from gmacspy.spec.versions import VERSIONS, Version

Spec = TypeVar("Spec")
ROLES = ("data", "control", "projection")


class Read(Protocol):
    def __call__(self, role: str, reader: Callable[[Cursor], Spec]) -> Spec: ...


class VersionMisfit(InputError):
    """No version's layout fits. This is the error of `version`, which read furthest."""

    version: Version


def read_sections(version: Version, settings: Settings, read: Read) -> Case:
    """The case, unchecked. `read` runs a reader on the file with that role."""
    layout, outline = version.layout, settings.outline
    if outline and not layout.outlined:
        message = f"this gmacs.dat is of GMACS 3, not {version.name}: `gmacspy convert` writes that"
        raise InputError(message, settings.where)
    data = read("data", lambda cursor: read_data(cursor, layout.data, outline))
    if outline:
        both = read("control", lambda cursor: read_outlined_control(cursor, data, layout.control))
        control, shares = both or (None, ())  # an inspection reads on past a broken file
        data = replace(data, dimensions=replace(outline, season_shares=shares))
    elif layout.control.block_groups:
        control = read("control", lambda cursor: read_control(cursor, data, layout.control))
    else:
        control, held = read("control", lambda c: read_period_control(c, data, layout.control))
        settings = replace(settings, **held)
    years = settings.projected_years if outline else None
    projection = read(
        "projection", lambda c: read_projection(c, data.dimensions, layout.projection, years)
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
            spec, error, remaining = self._read[key]
            self.progress = (ROLES.index(role), -remaining)
            if error:
                raise error
            return spec

        return read_sections(version, self._files.settings, read)


def read_unchecked(
    files: CaseFiles, version_name: str | None, unsaved: Mapping[str, Source] | None = None
) -> Case:
    """The case, in the version named or else the one detected. `unsaved` stands in for files."""
    attempts = _Attempts(files)
    attempts.sources |= {role: each for role, each in (unsaved or {}).items() if role in ROLES}
    if version_name:
        case = _fitting(files, attempts, builds_of(version_name))[0]
    else:
        detectable = [each for name, each in VERSIONS.items() if _is_detectable(name, files)]
        cases = _fitting(files, attempts, detectable[::-1])
        case = chosen_among(cases, files, version_stated(attempts.sources["control"]))
    listing = {"settings": files.settings_source} if files.settings_source else {}
    notes = (*case.notes, *stand_ins(files), *unnamed_units(case.settings), *misreadings(case))
    return replace(case, sources=listing | attempts.sources, notes=notes)


def _is_detectable(name: str, files: CaseFiles) -> bool:
    is_of_form = VERSIONS[name].layout.outlined == bool(files.settings.outline)
    return is_of_form and not (name == "2.01" and files.settings_source)


def _fitting(files: CaseFiles, attempts: _Attempts, versions: list[Version]) -> list[Case]:
    """The case as each of these versions reads it. If none does, the furthest one's error."""
    cases: list[Case] = []
    errors: list[tuple[tuple[int, int], bool, InputError, Version]] = []
    for version in versions:
        try:
            cases.append(attempts(version))
        except InputError as error:
            errors.append((attempts.progress, has_settings_of(files, version), error, version))
    if cases:
        return cases
    *_, furthest, version = max(errors, key=lambda each: each[:2])
    if not furthest.where:
        raise furthest
    misfit = VersionMisfit(furthest.message, furthest.where)
    misfit.version, misfit.cause = version, furthest.cause
    raise misfit

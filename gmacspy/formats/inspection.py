"""Diagnose all files of a case that did not read, in the version that they come nearest to."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gmacspy.errors import InputError
from gmacspy.formats.case import ROLES, read_sections
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.diagnose import Diagnosis
from gmacspy.formats.diagnose.reading import Reading
from gmacspy.formats.text import Tokens
from gmacspy.spec import validation
from gmacspy.spec.case import Case
from gmacspy.spec.settings import Settings
from gmacspy.spec.versions import VERSIONS, Version


class _Unreadable(Exception):
    """A file that the rest depends on did not read to its end."""


class Inspection:
    """`case` has guesses in place of bad values. It is None if whole rows had to be guessed, or if
    the files were not read to their ends, which `is_read` tells.
    """

    def __init__(
        self, version: Version, settings: Settings, tokens_for: Callable[[str], Tokens]
    ) -> None:
        self.version, self._settings, self._tokens_for = version, settings, tokens_for
        self.problems: list[InputError] = []
        self.case: Case | None = None
        self.is_read = self._has_guessed_rows = False
        self.readers: dict[str, Callable[[Cursor], Any]] = {}
        self._mended: dict[str, tuple[Tokens, int]] = {}
        self._readings: dict[tuple[Any, ...], Reading] = {}
        with suppress(_Unreadable):
            case = read_sections(version, settings, self._diagnose)
            self.is_read = all(getattr(case, role) for role in ROLES)
            self.case = case if self.is_read and not self._has_guessed_rows else None

    def _diagnose(self, role: str, reader: Callable[[Cursor], Any]) -> Any:
        spec = None
        self.readers[role] = reader
        try:
            diagnosis = Diagnosis(self._tokens_for(role), reader)
            if diagnosis.problems and not self.problems:
                self._mended[role] = diagnosis.first_mended
            self.problems += diagnosis.problems
            self._has_guessed_rows |= diagnosis.has_guessed_rows
            spec = diagnosis.spec
        except InputError as error:
            self.problems.append(error)
        if spec is None and (role == "data" or not self.version.layout.control.block_groups):
            raise _Unreadable
        return spec

    def in_likeliest_version(self) -> "Inspection":
        """Layouts that fail at one bad line differ in how far they get once that is mended."""
        outlined = bool(self._settings.outline)
        others = [each for each in reversed(VERSIONS.values()) if each.layout.outlined == outlined]
        best = self
        if len(self.problems) > 1:
            version = max([self.version, *others], key=self._reach)
            if version != self.version:
                other = Inspection(version, self._settings, self._tokens_for)
                best = min(self, other, key=lambda each: (not each.is_read, len(each.problems)))
        if (case := best.case) and any(validation.problems(case)):
            alike = [replace(case, version=v) for v in others if v.layout == case.version.layout]
            best.case = min([case, *alike], key=lambda each: len(list(validation.problems(each))))
            best.version = best.case.version
        return best

    def _reach(self, version: Version) -> tuple[float, int]:
        """The file and the line of the second problem."""
        layout, faults = version.layout, []

        def read(role: str, reader: Callable[[Cursor], Any]) -> Any:
            tokens, mended = self._mended.get(role) or (self._tokens_for(role), 0)
            key = role, layout.data, getattr(layout, role)
            if key not in self._readings:
                self._readings[key] = Reading(tokens, reader)
            reading = self._readings[key]
            for fault in reading.faults:
                if (line := tokens.lines[fault.position]) != mended or fault.is_fatal:
                    faults.append((ROLES.index(role), line))
                    raise _Unreadable
            return reading.spec

        with suppress(_Unreadable, InputError):
            read_sections(version, self._settings, read)
        return min(faults, default=(math.inf, 0))

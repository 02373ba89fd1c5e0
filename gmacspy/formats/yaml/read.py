"""Check a YAML case's values by writing them in GMACS's layout and reading that back.

So the ranges and rules are those of the text readers, and are stated nowhere else.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from gmacspy.errors import InputError, Location
from gmacspy.formats.case import ROLES
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.layout import Scope, write
from gmacspy.formats.sections import case_sheets, read_settings, write_settings
from gmacspy.formats.sections.parameters import read_fields
from gmacspy.formats.sheet import Sheet, spell
from gmacspy.formats.text import Tokens
from gmacspy.formats.trees import mismatches, path_name, shown
from gmacspy.formats.with_blocks import with_block_groups
from gmacspy.formats.yaml.document import Document, open_document
from gmacspy.formats.yaml.lists import wrong_lengths
from gmacspy.formats.yaml.nodes import Node
from gmacspy.formats.yaml.schema import Builder
from gmacspy.spec.case import Case, Source
from gmacspy.spec.random_effects import with_stated
from gmacspy.spec.repairs import repairs_named
from gmacspy.spec.settings import Settings
from gmacspy.spec.versions import find_version


class YamlCase:
    """`case` is as the file states it, and `written` is what the readers should make of it."""

    def __init__(self, source: Source, version_name: str | None) -> None:
        self._source = source
        document, self._root = open_document(source)
        try:
            self._version = find_version(version_name or document.gmacs_version)
        except InputError as error:
            where = None if version_name else self.place("gmacs_version")
            raise InputError(error.message, where) from None
        self.case = self._case_of(document)
        self.written = with_block_groups(self.case)

    def _case_of(self, document: Document) -> Case:
        parts = {name: getattr(document, name) for name in ("settings", *ROLES)}
        repairs = repairs_named(document.repairs, self.place("repairs"))
        random = with_stated((), document.random, self.place("random"))
        return Case(version=self._version, repairs=repairs, random_effects=random, **parts)

    def place(self, *path: str | int) -> Location:
        """The line of a field, or of the nearest one that holds it."""
        node: Node = self._root
        for step in path:
            content: Any = node.content
            try:
                node = content[step]
            except (LookupError, TypeError):
                break
        return node.where

    def tokens(self) -> dict[str, Tokens]:
        """Each file's values, every one placed at the line of YAML that it came from."""
        traced = self._case_of(Builder(traced=True).build(Document, self._root, "a case"))
        sheets = case_sheets(traced)
        return {role: _traced(sheet, self.place(role)) for role, sheet in sheets.items()}

    def problems_of_2_01(self) -> Iterator[InputError]:
        """In the fields that only 2.01 has, which no writer covers."""
        if self.written is self.case:
            return
        control, years = self.case.control, self.case.data.dimensions.years
        places: Counter[str] = Counter()
        for line in sorted(control.lines, key=lambda line: line.position):
            sheet = Sheet("")
            write("Parameter", sheet, Scope(), line)
            places[line.vector] += 1
            try:
                read_fields(Cursor(_traced(sheet, line.where or self.place())), "a parameter")
            except InputError as error:
                yield error
            if not line.vector or line.position != places[line.vector]:
                message = (
                    "in GMACS 2.01, the positions in each vector must run from 1 without a gap"
                )
                yield InputError(message, line.where)
                break
        if sum(line.vector == "log_add_cv" for line in control.lines) != len(control.indices):
            message = "GMACS 2.01 needs a line of log_add_cv for each index, if only under unused"
            yield InputError(message, self.place("control", "indices"))
        for each in (each for curve in control.curves for each in curve.high_grading):
            if not years[0] <= each.year <= years[-1] + 1:
                yield InputError(f"{each.year} is not a year of the model", each.share.where)
        for curve in control.curves:
            if not 0 <= curve.unit_class <= self.case.data.dimensions.classes:
                yield InputError(f"there is no size class {curve.unit_class}", curve.where)
        if control.emphasis.mortality_sd < 0:
            where = self.place("control", "emphasis", "mortality_sd")
            yield InputError("mortality_sd must be at least 0", where)

    def settings_problems(self) -> Iterator[InputError]:
        plain = Settings(data_file="a", control_file="b", projection_file="c")
        for (name, *_), _, _ in mismatches(self.case.settings, Settings()):
            value = getattr(self.case.settings, name)
            text = write_settings(replace(plain, **{name: value}))
            try:
                read_settings(Cursor(Source(self._source.path, text.encode())))
            except InputError as error:
                yield InputError(error.message, self.place("settings", name))

    def contradictions(self, role: str, read_back: Any) -> Iterator[InputError]:
        """The first value that GMACS's layout has no room for; those after it may be shifted."""
        unlike = list(mismatches(getattr(self.written, role), read_back))
        lists = [each for each in unlike if isinstance(each[1], tuple)]
        return (self._contradiction(role, *each) for each in (lists or unlike)[:1])

    def wrong_lengths(
        self, role: str, tokens: Tokens, reader: Callable[[Cursor], Any]
    ) -> list[InputError]:
        unlike = wrong_lengths(getattr(self.written, role), tokens, reader)
        return [self._contradiction(role, *each) for each in unlike]

    def _contradiction(self, role: str, path: tuple, given: Any, implied: Any) -> InputError:
        return InputError(
            f"{path_name((role, *path))} is {shown(given)}, but the other fields require it to be "
            f"{shown(implied)}",
            self.place(role, *path),
        )


def _traced(sheet: Sheet, start: Location) -> Tokens:
    """A value that a writer worked out, such as a count, takes the line of the next traced one."""
    rows = [line.values for line in sheet.lines if not line.is_header]
    values = [value for row in rows for value in row]
    own: list[Location | None] = [getattr(value, "where", None) for value in values]
    places, place = [], next((where for where in reversed(own) if where), start)
    for where in reversed(own):
        places.append(place := where or place)
    return Tokens(
        words=[spell(value) for value in values],
        numbers=[None if isinstance(value, str) else float(value) for value in values],
        lines=[number for number, row in enumerate(rows, 1) for _ in row],
        places=places[::-1],
        text=[],
    )

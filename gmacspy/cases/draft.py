"""A scenario's case while its changes are being made.

To check it, it is written as YAML and read back, so it passes the same checks as a user's file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from gmacspy.cases import changes
from gmacspy.cases.changes import FIRST_YEAR
from gmacspy.errors import InputError, Location
from gmacspy.formats.field_paths import FieldPath
from gmacspy.formats.load import load
from gmacspy.formats.locate import CaseFiles
from gmacspy.formats.scenarios import Change
from gmacspy.formats.trees import path_name, with_value
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.formats.yaml.nodes import Node, parse
from gmacspy.model.model import Model
from gmacspy.spec.case import Case, Source
from gmacspy.spec.random_effects import with_stated
from gmacspy.spec.repairs import repairs_named


@dataclass(frozen=True)
class Draft:
    """A case, and where in the scenario file each of its changes was asked for."""

    case: Case
    file: Path  # where it would lie as YAML
    where: Location  # of its scenario
    edited: tuple[tuple[FieldPath, Location], ...] = ()
    stated: frozenset[str] = frozenset()  # parameters that start from a value given, not a pin's
    is_checked: bool = True
    notes: tuple[str, ...] = ()  # what its changes did that the user may not expect

    def changed(self, change: Change) -> "Draft":
        """The draft with one more change made."""
        draft, stated, notes = self, self.stated, list[str]()
        if change.action in ("fix", "free"):
            draft = self.checked()
            with draft.blaming():
                model = Model(draft.case)
            parameters = model.parameters
            entries = changes.named_entries(parameters, change)
            changes.refuse_variances(model, entries, change)
            edits = changes.fix_or_free(draft.case, entries, parameters.last_phase, change)
            stated |= {entry.name for entry in entries if changes.states_value(change)}
        elif change.action == "repair":
            edits = [
                (("repairs",), repairs_named((*self.case.repairs, change.target), change.where))
            ]
        elif change.action == "start" or (change.action, change.target) == ("set", FIRST_YEAR):
            edits, notes = changes.start_later(self.case, change)
            draft = replace(self, is_checked=False)
        elif change.action == "drop" and changes.names_years(change):
            edits, notes = changes.drop_years(self.case, change)
            draft = replace(self, is_checked=False)
        elif change.action == "random":
            effects = with_stated(self.case.random_effects, change.target, change.where)
            edits = [(("random_effects",), effects)]
        else:
            edit = changes.set_field if change.action == "set" else changes.reweigh
            edits = edit(self.case, change)
            draft = replace(self, is_checked=False)
        case = draft.case
        for path, value in edits:
            case = with_value(case, path, value)
        edited = (*self.edited, *((path, change.where) for path, _ in edits))
        return replace(draft, case=case, edited=edited, stated=stated, notes=(*self.notes, *notes))

    def checked(self) -> "Draft":
        """The draft, checked again if a change since the last check may have broken it."""
        return self if self.is_checked else self.reread()

    def reread(self) -> "Draft":
        """The draft with its case written as YAML and read back, which checks it."""
        file, source = self.file, self._source()
        with self.blaming():
            case = load(CaseFiles(file.parent, self.case.settings, source, file, file, file), None)
        return replace(self, case=case, is_checked=True)

    def _source(self) -> Source:
        return Source(self.file, yaml_text(self.case).encode())

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Report an error in the changed case at the scenario's line that most likely caused it.

        That is the change whose field is nearest to the bad one. Only the first error is given,
        since after a list of the wrong length all else is misread.
        """
        try:
            yield
        except InputError as error:
            raise self._placed(error) from None

    def _placed(self, error: InputError) -> InputError:
        where, root = error.where, parse(self._source())
        paths = list(_paths_on(root, where.line)) if where and where.file == str(self.file) else []
        is_alone = len({place for _, place in self.edited}) == 1
        nearest, least = self.edited[0][1] if is_alone else self.where, 2
        is_on_edit = False
        for edited, place in self.edited:
            if (shared := max((_shared(edited, path) for path in paths), default=0)) >= least:
                nearest, least = place, shared
                is_on_edit = shared >= min(len(edited), len(paths[0]))
        if is_on_edit or not where:
            return InputError(error.message, nearest)
        placed = InputError("these changes do not agree with the rest of the case", nearest)
        placed.cause = (
            f"At {path_name(paths[0]) if paths else where}: {error.message}.\n"
            "A new type, block group or count may need a list made longer or shorter to match."
        )
        return placed


def _paths_on(node: Node, line: int, path: FieldPath = ()) -> Iterator[FieldPath]:
    """The fields that are written on one line, outermost first."""
    if node.where.line == line:
        yield path
    if not isinstance(node.content, str):
        content = node.content
        for step, child in content.items() if isinstance(content, dict) else enumerate(content):
            yield from _paths_on(child, line, (*path, step))


def _shared(one: FieldPath, other: FieldPath) -> int:
    """How many steps two paths have in common, from their start."""
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False))))

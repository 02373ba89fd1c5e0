"""Find every problem of a file that did not read, and the line at which each began.

A value too few or too many shifts all later ones, so the reader fails somewhere below it. Each
line that might be the cause is mended in turn, and the one that puts the reader back in step is
reported.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.diagnose.reading import Fault, Group, Reading
from gmacspy.formats.diagnose.repairs import Misfit, suspects
from gmacspy.formats.slips import number_wanted
from gmacspy.formats.text import Tokens

_EFFORT = 400_000  # draws on the cursor, over all passes
_WELL_PAST = 60  # lines


class Diagnosis:
    """`spec` is the file as read with guesses for its bad values, or None if that failed."""

    def __init__(self, tokens: Tokens, reader: Callable[[Cursor], Any]) -> None:
        self._reader, self._effort = reader, 0
        self._mended: set[int] = set()
        self._settled = -1
        self.spec: Any = None
        self.problems: list[InputError] = []
        self.first_mended = tokens, 0
        """The file with its first problem mended, and the last line of that problem."""
        reading = self._read(tokens)
        while fault := self._next_fault(reading):
            misfits = list(self._misfits(reading, fault))
            if best := self._best_repair(reading, fault, misfits):
                misfit, reading = best
                self._add(misfit.error(), reading.tokens, misfit.lines[-1])
                self._mended.update(misfit.lines)
                continue
            in_step = _is_in_step(reading, fault)
            if not in_step:
                fault.error.cause = fault.error.cause or self._cause(reading, fault, misfits)
            self._add(fault.error, reading.tokens, reading.tokens.lines[fault.position])
            self._settled = fault.position
            if not in_step:
                return
        self.spec = reading.spec

    def _add(self, problem: InputError, tokens: Tokens, line: int) -> None:
        if not self.problems:
            self.first_mended = tokens, line
        self.problems.append(problem)

    def _read(self, tokens: Tokens) -> Reading:
        reading = Reading(tokens, self._reader)
        self._effort += reading.effort + len(tokens.words) // 50
        return reading

    def _next_fault(self, reading: Reading, also: tuple[int, ...] = ()) -> Fault | None:
        """What is wrong on a mended line is down to the guess that mended it."""
        mended = self._mended.union(also)
        for fault in reading.faults:
            is_guessed = reading.tokens.lines[fault.position] in mended
            if fault.position > self._settled and not is_guessed:
                return fault
            if fault.is_fatal and also:
                return fault
        return None

    def _misfits(self, reading: Reading, fault: Fault) -> Iterator[Misfit]:
        """The suspects since the reader was last seen to be in step."""
        word = reading.tokens.words[fault.position]
        anchors = [g for g in reading.anchors() if g.start <= fault.position]
        since = anchors[-1].end if anchors else 0
        if number_wanted(word) != "a number" and word in fault.error.message:
            return
        groups = [g for g in reading.groups if since <= g.start <= fault.position][:200]
        for misfit in suspects(reading, groups):
            if misfit.lines[0] not in self._mended:
                yield misfit
                if len(misfit.lines) > 1:
                    yield replace(misfit, lines=misfit.lines[:1])

    def _best_repair(
        self, reading: Reading, fault: Fault, misfits: list[Misfit]
    ) -> tuple[Misfit, Reading] | None:
        failed_at = reading.tokens.lines[fault.position]
        best, best_score = None, (float(failed_at), math.inf)
        for misfit in misfits:
            for tokens in misfit.repairs(reading.tokens):
                if self._effort > _EFFORT:
                    return best
                trial = self._read(tokens)
                later = self._next_fault(trial, misfit.lines)
                reach = tokens.lines[later.position] if later else math.inf
                beyond = max(misfit.lines[-1], failed_at - 1)
                if later and not any(
                    beyond < tokens.lines[g.start] < reach for g in trial.anchors()
                ):
                    continue
                if (score := (reach, -float(trial.irregularities()))) > best_score:
                    best, best_score = (misfit, trial), score
                if reach == math.inf or (reach > failed_at + _WELL_PAST and trial.spec):
                    break
        return best

    def _cause(self, reading: Reading, fault: Fault, misfits: list[Misfit]) -> str:
        if self.problems:
            return "This may follow from a problem above."
        if miscounted := _miscounted(reading, fault):
            return f"Likely cause: {miscounted}."
        for misfit in misfits:
            if misfit.is_row:
                said = misfit.error().message.replace("this line", f"line {misfit.where.line}", 1)
                return f"Likely cause: {said}.\n{misfit.where.quoted()}"
        if fault.position == len(reading.tokens.words) - 1 and "ends" in fault.error.message:
            return "Likely cause: the file was cut short, or a value or a row above is missing."
        return ""


def _is_in_step(reading: Reading, fault: Fault) -> bool:
    """Whether reading on is sound: the next row of some width fills its line."""
    if fault.is_fatal:
        return False
    wide = (g for g in reading.groups if g.end > fault.position and g.end - g.start > 2)
    following = next((group for group in wide if group.is_row), None)
    return reading.spec is not None or (following is not None and reading.fills_lines(following))


def _miscounted(reading: Reading, fault: Fault) -> str:
    """A table that ends before or after the row at which it was expected to."""
    anchors = [group for group in reading.anchors() if group.end <= fault.position]
    after: list[Group] = [g for g in reading.groups if anchors and g.start == anchors[-1].end]
    if not after:
        return ""
    row, lines = anchors[-1], reading.tokens.lines
    line = reading.tokens.places[after[0].start].line
    is_alike = lines.count(lines[after[0].start]) == row.end - row.start
    if is_alike and not reading.fills_lines(after[0]):
        return f"line {line} looks like {row.name}, but the counts and options call for no more"
    if not is_alike and after[0].is_row and not reading.is_one_line(after[0]):
        return f"the counts and options call for {after[0].name} at line {line}, but it is not one"
    return ""


Survey = Diagnosis  # its former name

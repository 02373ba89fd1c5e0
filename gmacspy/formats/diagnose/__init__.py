"""Find every problem of a file that did not read, and the line at which each began.

A value too few or too many shifts all later ones, so the reader fails somewhere below it. Each
line that might be the cause is mended in turn, and the one that puts the reader back in step is
reported. A row too few or too many is found in the same way, table by table.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Any

from gmacspy.errors import InputError
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.diagnose.reading import Fault, Group, Reading
from gmacspy.formats.diagnose.repairs import Misfit, suspects
from gmacspy.formats.diagnose.tables import likelihood, miscounts
from gmacspy.formats.slips import number_wanted
from gmacspy.formats.text import Tokens

_EFFORT = 400_000  # draws on the cursor, over all passes
_WELL_PAST = 60  # lines


class Diagnosis:
    """`spec` is the file as read with guesses for its bad values, or None if that failed."""

    def __init__(self, tokens: Tokens, reader: Callable[[Cursor], Any]) -> None:
        self._reader, self._effort, self._table_effort = reader, 0, 0
        self.has_guessed_rows = False
        self._mended: set[int] = set()
        self._settled = -1
        self.spec: Any = None
        self.problems: list[InputError] = []
        self.first_mended = tokens, 0
        """The file with its first problem mended, and the last line of that problem."""
        reading = self._read(tokens)
        while fault := self._next_fault(reading):
            misfits = list(self._misfits(reading, fault))
            best = self._best_repair(reading, fault, misfits)
            rival = self._score(best[1], best[0].lines) if best else None
            is_one_value = best is not None and abs(best[0].held - best[0].wanted) == 1
            is_settled = is_one_value and rival is not None and rival[0] == math.inf
            if not is_settled and (table := self._best_table(reading, fault, rival)):
                error, position, reading = table
                self._add(error, reading.tokens, 0)
                self._settled, self.has_guessed_rows = min(self._settled, position), True
                continue
            if best:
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

    def _score(self, trial: Reading, mended: tuple[int, ...] = ()) -> tuple[float, int]:
        """The line that a repaired file reads to, and how few of its rows are astray until then."""
        later = self._next_fault(trial, mended or (0,))
        reach = trial.tokens.places[later.position].line if later else math.inf
        return reach, -trial.irregularities()

    def _best_table(
        self, reading: Reading, fault: Fault, rival: tuple[float, int] | None
    ) -> tuple[InputError, int, Reading] | None:
        """Rows that, added or removed, serve better than the repair of any one line."""
        tokens = reading.tokens
        if not tokens.text or (reading.spec is not None and _is_in_step(reading, fault)):
            return None
        # A bad value can be hidden by dropping its row, so a repair must bring a row into step.
        later = (g for g in reading.groups if g.is_row and g.end > fault.position)
        astray = next((g.start for g in later if not reading.is_a_line(g)), fault.position)
        failed_at, candidates = tokens.places[max(astray, fault.position)].line, []
        is_mended = rival is not None and rival[0] == math.inf
        for guesses in miscounts(reading, fault.position, thorough=not is_mended):
            for guess in takewhile(lambda _: self._table_effort < _EFFORT, guesses):
                trial = Reading(guess.repaired(tokens), self._reader)
                self._table_effort += trial.effort + len(tokens.words) // 50
                reach, regular = self._score(trial)
                lines = (trial.tokens.places[group.start].line for group in trial.anchors())
                in_step = reach == math.inf or sum(failed_at < n < reach for n in lines) > 4
                if in_step and (rival is None or (reach, regular) > rival):
                    candidates.append(((reach, regular, likelihood(trial)), guess, trial))
            if any(score[0] == math.inf for score, *_ in candidates):
                break
        if not candidates:
            return None
        top, guess, trial = max(candidates, key=lambda each: each[0])
        error = guess.error(tokens, trial)
        alike = {tokens.places[g.position - 1].line for score, g, _ in candidates if score == top}
        if len(alike) > 1:
            error.cause += f" It may be any such row from line {min(alike)} to {max(alike)}."
        return error, guess.position, trial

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

"""Guesses at which line has values too few or too many, and the file as it would be without."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

from gmacspy.errors import InputError, Location
from gmacspy.formats.diagnose.reading import Group, Reading
from gmacspy.formats.slips import hidden_values
from gmacspy.formats.text import Tokens

_MOST_GUESSES = 24
_WIDEST = 300  # values in a line whose every column is tried


def _span(tokens: Tokens, line: int) -> range:
    return range(bisect_left(tokens.lines, line), bisect_right(tokens.lines, line))


@dataclass(frozen=True)
class Misfit:
    lines: tuple[int, ...]  # more than one where a whole table has a column too few or too many
    where: Location
    held: int
    wanted: int
    name: str
    is_row: bool = False  # rows wrap far less often than other values share a line

    def error(self) -> InputError:
        values = "1 value" if self.held == 1 else f"{self.held or 'no'} values"
        wanted = f"{self.wanted} {'was' if self.wanted == 1 else 'were'} expected"
        below = len(self.lines) - 1
        others = {0: "", 1: ", as does the row below"}.get(below, f", as do the {below} rows below")
        message = f"this line holds {values} where {wanted} for {self.name}{others}"
        error = InputError(message, self.where)
        slip = "a value is missing" if self.held < self.wanted else "a value too many"
        error.cause = f"Likely cause: {hidden_values(self.where.text) or slip}."
        return error

    def repairs(self, tokens: Tokens) -> Iterator[Tokens]:
        """The file with the line padded or trimmed, first where that best matches a neighbour."""
        span, shift = _span(tokens, self.lines[0]), self.wanted - self.held
        own = tokens.words[span.start : span.stop]
        beside = (span.start - 1, _span(tokens, self.lines[-1]).stop)
        near = (_span(tokens, tokens.lines[at]) for at in beside if 0 <= at < len(tokens.lines))
        model = next((tokens.words[s.start : s.stop] for s in near if len(s) == self.wanted), [])

        def mended(edit: tuple[int, list[str]]) -> tuple[str, ...]:
            return (*own[: edit[0]], *edit[1], *own[edit[0] + max(-shift, 0) :])

        def likeness(edit: tuple[int, list[str]]) -> int:
            return sum(a == b for a, b in zip(mended(edit), model, strict=False))

        columns = range(min(self.held, self.wanted) if len(own) < _WIDEST else 0, -1, -1)
        edits: list[tuple[int, list[str]]] = [(column, []) for column in columns]
        if shift > 0:
            copied = [(column, model[column : column + shift]) for column in columns if model]
            fills = dict.fromkeys(["0", "1", *own[:1], "2", *own])
            edits = copied + [(at, [fill] * shift) for fill in list(fills)[:5] for at in columns]
        distinct = {mended(edit): edit for edit in sorted(edits, key=likeness, reverse=True)}
        for column, words in list(distinct.values())[:_MOST_GUESSES]:
            yield self._edited(tokens, column, words)

    def _edited(self, tokens: Tokens, column: int, words: list[str]) -> Tokens:
        edited = Tokens(
            *(tokens.words[:], tokens.numbers[:], tokens.lines[:], tokens.places[:], tokens.text)
        )
        for line in reversed(self.lines):
            span = _span(tokens, line)
            cut = slice(span.start + column, span.start + column + max(self.held - self.wanted, 0))
            edited.words[cut] = words
            edited.numbers[cut] = map(_number, words)
            edited.lines[cut] = [line] * len(words)
            edited.places[cut] = [tokens.places[span.start] if span else self.where] * len(words)
        return edited


def _number(word: str) -> float | None:
    try:
        return float(word)
    except ValueError:
        return None


def suspects(reading: Reading, groups: list[Group]) -> Iterator[Misfit]:
    """Lines that don't match the groups read from them, then lines that may have lost a value."""
    tokens = reading.tokens
    for group in groups:
        if not reading.starts_line(group.start):
            continue
        first, last = tokens.lines[group.start], tokens.lines[group.end - 1]
        on_last = _span(tokens, last)
        if not group.is_whole:
            earlier = [g for g in reading.groups if g.name == group.name and g.is_whole]
            held = len(_span(tokens, first))
            widths = [g.end - g.start for g in earlier[-1:]] or [held + 1, held - 1]
            yield from (_misfit(tokens, first, w - held, group) for w in widths if 0 < w != held)
            continue
        if first != last and (group.end < on_last.stop or _is_cut(tokens, group)):
            yield _misfit(tokens, tokens.lines[on_last.start - 1], group.end - on_last.start, group)
        if (spare := on_last.stop - group.end) and (group.is_row or spare < 4):
            yield _misfit(tokens, last, -spare, group)
    for group in groups:
        yield from _emptied(tokens, group)


def _is_cut(tokens: Tokens, group: Group) -> bool:
    """Whether a group that ends a line seems to have taken that line from what follows."""
    first, last = (_span(tokens, tokens.lines[at]) for at in (group.start, group.end - 1))
    return len(last) < 3 and (len(first) > len(last) or group.end - group.start == 2)


def _misfit(tokens: Tokens, line: int, shift: int, group: Group) -> Misfit:
    span, lines = _span(tokens, line), [line]
    below = span
    while group.is_row and len(span) > 2 and below.stop < len(tokens.lines):
        below = _span(tokens, tokens.lines[below.stop])
        if len(below) != len(span):
            break
        lines.append(tokens.lines[below.start])
    return Misfit(
        tuple(lines),
        tokens.places[span.start],
        len(span),
        len(span) + shift,
        group.name,
        group.is_row,
    )


def _emptied(tokens: Tokens, group: Group) -> Iterator[Misfit]:
    """A comment among lines of the form "value # comment" may have had a value before it."""
    for position in range(max(group.start, 1), group.end if tokens.text else 0):
        above, below = tokens.lines[position - 1], tokens.lines[position]
        for line in range(above + 1, min(below, above + 20)):
            text = tokens.text[line - 1]
            beside = [n for n in (above, below) if abs(n - line) == 1 and "#" in tokens.text[n - 1]]
            if "#" in text and (text[0].isspace() or len(beside) == 2 or hidden_values(text)):
                place = tokens.places[position]  # a repaired table has moved the later lines
                where = Location(place.file, line + place.line - below, text)
                yield Misfit((line,), where, 0, 1, group.name)

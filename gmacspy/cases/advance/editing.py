"""Change some values of an input file, and leave every other byte as its author saved it."""

import codecs
import re
from collections import defaultdict
from collections.abc import Mapping

from gmacspy.formats.text import tokens_of
from gmacspy.spec.case import Source

_LINE_END = re.compile("(\r{1,2}\n|[\n\r\x85\u2028\u2029])")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def _encoding(content: bytes) -> tuple[str, str]:
    """An encoding and an error handler with which the bytes come back as they were."""
    marked = [encoding for mark, encoding in _MARKS.items() if content.startswith(mark)]
    if marked or b"\0" in content.rstrip(b"\0"):
        is_little = content[1::2].count(0) > content[::2].count(0)
        return (marked or ["utf-16-le" if is_little else "utf-16-be"])[0], "surrogatepass"
    return "utf-8", "surrogateescape"


def with_last_line(content: bytes, line: str) -> bytes:
    """The file with one more line at its end, in its own encoding and with its own line end."""
    encoding, errors = _encoding(content)
    text = content.decode(encoding, errors).rstrip("\0\x1a")
    parts = _LINE_END.split(text)
    ending = parts[1] if len(parts) > 1 else "\n"
    if parts[-1]:
        text += ending
    return (text + line + ending).encode(encoding, errors)


class EditedFile:
    """Values are known by their position among the file's values, from 0."""

    def __init__(self, source: Source) -> None:
        self._source, self._tokens = source, tokens_of(source)
        self._words: dict[int, str] = {}
        self._before: dict[int, list[tuple[str, str]]] = defaultdict(list)
        self._after: dict[int, list[tuple[str, str]]] = defaultdict(list)

    def set(self, position: int, word: str) -> None:
        self._words[position] = word

    def copy(self, row: range, words: Mapping[int, str], comment: str, *, above: bool) -> None:
        """Add a row beside this one and spaced like it, with other `words` at some positions."""
        text = "".join(self._gap(at) + words.get(at, self._tokens.words[at]) for at in row)
        if not text.startswith("\n"):
            text = text.lstrip()
        if above:
            self._before[row[0]].append((text, comment))
        else:
            self._after[row[-1]].append((text, comment))

    def _on_line(self, position: int) -> list[tuple[int, int, int]]:
        """The position, start and end of each value on the line of this one."""
        tokens = self._tokens
        line, first = tokens.lines[position], position
        while first and tokens.lines[first - 1] == line:
            first -= 1
        spans, end, text = [], 0, tokens.text[line - 1]
        while first < len(tokens.lines) and tokens.lines[first] == line:
            start = text.index(tokens.words[first], end)
            spans.append((first, start, end := start + len(tokens.words[first])))
            first += 1
        return spans

    def _gap(self, position: int) -> str:
        """The spaces before a value, with a line end first if it starts its line."""
        text, spans = self._tokens.text[self._tokens.lines[position] - 1], self._on_line(position)
        column = position - spans[0][0]
        spaces = text[spans[column - 1][2] if column else 0 : spans[column][1]]
        spaces = re.sub(r"[^ \t]", " ", spaces)
        return spaces if column else f"\n{spaces}"

    def content(self) -> bytes:
        encoding, errors = _encoding(self._source.content)
        parts = _LINE_END.split(self._source.content.decode(encoding, errors))
        ending = parts[1] if len(parts) > 1 else "\n"
        touched = {self._tokens.lines[at]: at for at in (*self._words, *self._before, *self._after)}
        for line, position in touched.items():
            own = parts[2 * line - 2]
            mark = "\ufeff" if own.startswith("\ufeff") else ""
            text = self._edited(own.removeprefix(mark), position)
            parts[2 * line - 2] = mark + text.replace("\n", ending)
        return "".join(parts).encode(encoding, errors)

    def _edited(self, own: str, position: int) -> str:
        """A row that is added beside a whole line gets a line of its own."""
        plain, spans = self._tokens.text[self._tokens.lines[position] - 1], self._on_line(position)
        first, last = spans[0][0], spans[-1][0]

        def inline(rows: list[tuple[str, str]]) -> str:
            return "".join(f" {' '.join(text.split())} " for text, _ in rows)

        def lines(rows: list[tuple[str, str]]) -> list[str]:
            commented = (f"{text} # {comment}" if comment else text for text, comment in rows)
            return [text.removeprefix("\n") for text in commented]

        values, done = "", 0
        for at, start, end in spans:
            values += plain[done:start]
            if at != first:
                values += inline(self._before.get(at, []))
            values += self._words.get(at, plain[start:end])
            if at != last:
                values += inline(self._after.get(at, []))
            done = end
        values += plain[done:].partition("#")[0]
        if values != plain.partition("#")[0]:
            own = re.sub(r"[^\S\t]", " ", values) + "".join(own.partition("#")[1:])
        above, below = self._before.get(first, []), self._after.get(last, [])
        return "\n".join([*lines(above), own, *lines(below)])

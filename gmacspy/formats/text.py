"""From a file's bytes to its values, each with the line it stands on."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path

from lark import Lark

from gmacspy.about import shipped
from gmacspy.errors import InputError, Location
from gmacspy.spec.case import Source
from gmacspy.tables.encodings import decoded

LARGEST_FILE = 20_000_000
MOST_LINES = 200_000
MOST_VALUES = 500_000

_LINE_END = re.compile("\r{1,2}\n|[\r\x85\u2028\u2029]")
_INVISIBLE = re.compile("[\x1a\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_MINUS = re.compile("[\u2010-\u2015\u2212\ufe63\uff0d](?=[0-9.])")


def read_source(path: Path, role: str) -> Source:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"the {role} {path} is not a file")
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"the {role} {path} is over {LARGEST_FILE // 10**6} MB")
        return Source(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"can't read the {role} {path}: {error.strerror}") from None


def decode(source: Source) -> str:
    """The text with plain line ends and minus signs. Bytes that are not UTF are Windows-1252."""
    text, _ = decoded(source.content, source.path)
    if "\0" in (text := text.rstrip("\0")):
        raise InputError(f"{source.path} is not a text file; save it as UTF-8 text")
    return _MINUS.sub("-", _INVISIBLE.sub("", _LINE_END.sub("\n", text)))


def input_text(source: Source) -> str:
    """The decoded text of an input file that is within the limits."""
    text = decode(source)
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{source.path} has over {MOST_LINES:,} lines")
    if len(text) > MOST_VALUES and any(islice(re.finditer(r'[^\s"“”]+', text), MOST_VALUES, None)):
        raise InputError(f"{source.path} has over {MOST_VALUES:,} values")
    return text


@cache
def _parser() -> Lark:
    grammar = shipped("grammars", "input.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic")


def tokenize(text: str) -> tuple[list[str], list[float | None], list[int]]:
    """Each value's text, its number (None for a word) and its line."""
    words: list[str] = []
    numbers: list[float | None] = []
    lines: list[int] = []
    for token in _parser().lex(text):
        parts = [str(token)] if token.type == "FILE" else token.split()
        words += parts
        numbers += map(float, parts) if token.type == "NUMBERS" else [None] * len(parts)
        lines += [token.line or 1] * len(parts)
    return words, numbers, lines


@dataclass(frozen=True)
class Tokens:
    """A file's values. The lists run in step, and are never changed."""

    words: list[str]
    numbers: list[float | None]
    lines: list[int]
    places: list[Location]  # what a message points at, which for YAML is not `lines`
    text: list[str]


@lru_cache(maxsize=4)  # a file is read again for each layout that it might have
def tokens_of(source: Source) -> Tokens:
    text, file = input_text(source), str(source.path)
    rows = text.split("\n")
    words, numbers, lines = tokenize(text)
    if not words:
        raise InputError("this file holds no values", Location(file, 1, rows[0]))
    places = {line: Location(file, line, rows[line - 1]) for line in set(lines)}
    return Tokens(words, numbers, lines, [places[line] for line in lines], rows)

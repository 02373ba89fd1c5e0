"""From a file's bytes to its values, each with the line it stands on."""

import codecs
from functools import cache
from pathlib import Path

from lark import Lark

from gmacspy.about import shipped
from gmacspy.errors import InputError
from gmacspy.spec.case import Source

LARGEST_FILE = 20_000_000


def read_source(path: Path, role: str) -> Source:
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"the {role} {path} is over {LARGEST_FILE // 10**6} MB")
        return Source(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"can't read the {role} {path}: {error.strerror}") from None


def decode(source: Source) -> str:
    """UTF-16 where the file is marked so, else UTF-8, else Windows-1252; with plain line ends."""
    content = source.content
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{source.path} is not a text file; save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{MINUS SIGN}", "-")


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
        parts = token.split()
        words += parts
        numbers += map(float, parts) if token.type == "NUMBERS" else [None] * len(parts)
        lines += [token.line or 1] * len(parts)
    return words, numbers, lines

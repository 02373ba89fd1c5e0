"""What one cell of a spreadsheet says: a number, a name, or nothing."""

import math
import re
import unicodedata
from decimal import Decimal

_MISSING = frozenset(("", "na", "n/a", "nan", "null", "."))
_MINUS = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_WIDE = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def tidy(cell: str) -> str:
    """The text with single spaces, and with accents stored one way."""
    return unicodedata.normalize("NFC", " ".join(cell.split()))


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def number(cell: str, mark: str) -> float | None:
    """The finite number in a cell whose decimal mark is `mark`, "." or ",", or else None."""
    text = " ".join(cell.split())
    if not text.isascii():
        text = text.translate(_MINUS).translate(_WIDE)
    if not _NUMBER[mark].fullmatch(text):
        return None
    text = re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", ".")
    return value if math.isfinite(value := float(text)) else None


def shown_mark(cell: str) -> str | None:
    """The decimal mark that a cell proves: 12,5 and 1,234.5 prove one, and 1,234 does not."""
    if "." not in cell and "," not in cell:
        return None
    marks = [mark for mark in ".," if number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def code(cell: str, mark: str) -> str | None:
    """A number used as a name, spelled one way, so that 5, 05 and 5.0 are the same gear."""
    text = cell.strip()
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    value = number(text, mark)
    return None if value is None else f"{Decimal(repr(value)).normalize():f}"


def key(name: str) -> str:
    """What is left of a column's name without case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"(\d)[.,](?=\d)|[\W_]", lambda found: f"{found[1]}." if found[1] else "", text)


def likeness(label: str) -> str:
    """Equal for two labels that differ only as a slip of typing would make them."""
    return unicodedata.normalize("NFKC", label).casefold().rstrip(". ")

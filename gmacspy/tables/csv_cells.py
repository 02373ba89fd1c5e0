"""What one cell of a spreadsheet says: a number, a name, or nothing."""

import math
import re
import unicodedata
from decimal import Decimal

from gmacspy.units import crab_in, tonnes_in

YEAR_NAMES = ("year", "yr", "crab_year", "survey_year", "fishing_year")
YEAR_KEYS = frozenset(name.replace("_", "") for name in YEAR_NAMES)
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
_UNSEEN = re.compile(
    "\x1b\\[[0-9;]*m|[\0-\x08\x0b-\x1f\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
)
_OTHER_UNIT = re.compile(
    r"-*|%|[(\[].*[)\]]|([ck]?m|mm|nmi?|fm)\^?[2²]?|h|hrs?|hours?|days?|pots|numbers?",
    re.IGNORECASE,
)
_CRAB_YEAR = re.compile(r"(\d{4}) ?[/-] ?(\d{2}|\d{4})")


def visible(text: str) -> str:
    """The text without the characters that no editor shows."""
    return _UNSEEN.sub("", text)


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


def spelt(value: float) -> str:
    """A number with all its digits, in a form that can't be taken for another decimal mark's."""
    text = repr(value).removesuffix(".0")
    return f"{text}0" if re.search(r"\.\d{3}$", text) else text


def crab_year(cell: str) -> int | None:
    """The first year of a season such as 2013/14 or 2013-2014, or else None."""
    years = _CRAB_YEAR.fullmatch(tidy(cell).translate(_MINUS))
    if not years:
        return None
    first, second = int(years[1]), int(years[2])
    return first if second in (first + 1, (first + 1) % 100) else None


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
    return re.sub(r"(\d)[.,](?=\d)|[\W_]", lambda match: f"{match[1]}." if match[1] else "", text)


def name_and_unit(heading: str) -> tuple[str, str]:
    """A heading without the unit of weight or numbers at its end, and that unit or "".

    `MMB (1000 t)`, `mmb_1000_t` and R's `MMB..1000.t.` each give `1000_t`. `king_crab` has none.
    """
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=\d),(?=000)", "", heading))
    for start in range(1, min(len(words), 8)):
        unit = "_".join(words[start:]).lower().removeprefix("in_")
        is_in_name = unit in ("crab", "crabs", "individuals") and "(" not in heading
        if unit not in ("1", "of") and not is_in_name and (tonnes_in(unit) or crab_in(unit)):
            return " ".join(words[:start]), unit
    return heading, ""


def heading_keys(heading: str) -> set[str]:
    """The keys by which a heading is known: with its unit, and without."""
    without_mm = re.sub(r"[\W_]+mm\W*$", "", heading, flags=re.IGNORECASE)
    return {key(heading), key(name_and_unit(heading)[0]), key(without_mm)} - {""}


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units under the header, as `t`, `(mm)` or `-` can."""
    return bool(_OTHER_UNIT.fullmatch(cell.strip()) or name_and_unit(f"x ({cell})")[1])


def is_error(cell: str) -> bool:
    """Whether it is what a spreadsheet shows for a formula that failed."""
    return bool(re.fullmatch(r"#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL|SPILL)!)", cell.strip()))


def likeness(label: str) -> str:
    """Equal for two labels that differ only as a slip of typing would make them."""
    return unicodedata.normalize("NFKC", label).casefold().rstrip(". ")

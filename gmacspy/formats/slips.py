"""Name the ways in which spreadsheets and other locales spoil a number."""

import re

_SLIPS = (
    (r"[+-]?\d{1,3}(,\d{3})+\.\d*|[+-]?\d+(['\u2019_]\d{3})+(\.\d*)?", "no thousands separator"),
    (r"[+-]?\d+,\d{3}", "a decimal point and no comma (a decimal comma or a thousands separator)"),
    (r"[+-]?[\d.]*,\d+([eE][+-]?\d+)?", "a decimal point in place of the decimal comma"),
    (r".*;.*", "spaces or tabs around it in place of semicolons"),
    (r"[-+\d.eE]*,.*", "spaces or tabs around it in place of commas"),
    (r"[+-]?[\d.]+%", "no percent sign"),
    (r"[+-]?[\d.]+[dD][+-]?\d+", "e for its exponent"),
    (r"\([\d.]+\)|[\d.]+-", "its minus sign in front"),
    (r"\d+[-/]\d+[-/]\d+|\d+-[A-Za-z]{3}|[A-Za-z]{3}-\d+", "no date format"),
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)")


def number_wanted(word: str) -> str:
    """What should stand in place of a word that is not a number."""
    for pattern, mend in _SLIPS:
        if re.fullmatch(pattern, word[:60]):
            return f"a number with {mend}"
    return "a number"


def hidden_values(line: str) -> str:
    """Why a line may hold fewer values than it shows."""
    if match := _SPREADSHEET_ERROR.match(line, max(line.find("#"), 0)):
        return f"the spreadsheet error {match[0]} starts a comment, which hides the rest"
    return ""

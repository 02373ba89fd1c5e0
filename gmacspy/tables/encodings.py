"""The text of a file, in whichever encoding Windows, macOS or Excel saved it."""

import codecs
from pathlib import Path

from gmacspy.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "an Excel workbook or another zip file",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or a Word document",
    b"{\\rtf": "rich text",
    b"%PDF": "a PDF",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("gmacspy.windows", _as_windows_1252)


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if the file is. Without a mark, UTF-16 has a zero in every other byte."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decoded(content: bytes, path: Path | str, save_as: str = "plain text") -> tuple[str, bool]:
    """The text, and whether some bytes were not UTF and so were taken as Windows-1252."""
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{path} is {kind}; save it as {save_as}")
    if encoding := _wide_encoding(content):
        return content.decode(encoding, errors="replace"), False
    try:
        return content.decode("utf-8"), False
    except UnicodeDecodeError:
        return content.decode("utf-8", errors="gmacspy.windows"), True

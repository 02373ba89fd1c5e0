"""`gmacs.dat`: the run settings."""

from gmacspy.formats.cursor import Cursor
from gmacspy.formats.layout import Scope, read, write
from gmacspy.formats.sheet import Sheet
from gmacspy.spec.settings import Settings
from gmacspy.spec.versions import Layout

_VALUES = 19  # before the end mark; 2.20.34 added one, in the jitter line


def read_settings(cursor: Cursor) -> Settings:
    has_pin_flag = cursor.distance_to(9999, beyond=_VALUES - 1) == _VALUES + 1
    return read("Settings", cursor, Scope(layout=Layout(jitter_from_pin=has_pin_flag)))


def write_settings(settings: Settings) -> str:
    sheet = Sheet("")
    layout = Layout(jitter_from_pin=settings.jitter_from_pin is not None)
    write("Settings", sheet, Scope(layout=layout), settings)
    rows = []
    for line in sheet.lines[1:]:
        text = " ".join(str(int(v) if isinstance(v, bool) else v) for v in line.values)
        rows.append(f"{text:23} # {line.comment}\n" if line.comment else f"{text}\n")
    return "".join(rows)

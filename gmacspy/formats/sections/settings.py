"""`gmacs.dat`: the run settings."""

from gmacspy.errors import unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.layout import Scope, read, reads, write
from gmacspy.formats.sheet import Sheet
from gmacspy.spec.settings import Settings
from gmacspy.spec.versions import Layout

_FILES = 3
_VALUES = 19  # before the end mark; 2.20.34 added one, in the jitter line


def _form(values: list[float | None]) -> str:
    """The record that these values are of, by their count and the words after the first three.

    A usual form that has lost a line, or has a number for a unit, is still read as that.
    """
    after = values[_FILES:]
    words = next((place for place, value in enumerate(after) if value is not None), len(after))
    count = after.index(9999) if 9999 in after else len(after)
    if not words and count < 12:
        return "ShortestSettings"
    if words == 2 and count < 16:
        return "ShortSettings"
    has_years = all(value and value > 3 for value in after[1:3])  # where the others have names
    return "OutlinedSettings" if has_years and _FILES + count > _VALUES + 1 else "Settings"


def read_settings(cursor: Cursor) -> Settings:
    form = _form(cursor.upcoming())
    is_longer = cursor.distance_to(9999, beyond=_VALUES - 1) == _VALUES + 1
    has_pin_flag = form == "OutlinedSettings" or (form == "Settings" and is_longer)
    return read(form, cursor, Scope(layout=Layout(jitter_from_pin=has_pin_flag)))


@reads("Outline")
def _without_shares() -> dict[str, tuple]:
    return {"season_shares": ()}


@reads("mse_is_off")
def _refuse_mse(cursor: Cursor, runs_mse: bool) -> None:
    if runs_mse:
        advice = "set this flag to 0 to fit and project the model"
        cursor.refuse(unsupported("a management strategy evaluation (MSE)", cursor.last, advice))


def write_settings(settings: Settings) -> str:
    sheet = Sheet("")
    if settings.outline:
        scope = Scope(dimensions=settings.outline, runs_mse=False, mse_file="<no_file>")
        values = vars(settings) | {"jitter_from_pin": bool(settings.jitter_from_pin)}
        write(
            "OutlinedSettings", sheet, scope.including(layout=Layout(jitter_from_pin=True)), values
        )
    else:
        layout = Layout(jitter_from_pin=settings.jitter_from_pin is not None)
        write("Settings", sheet, Scope(layout=layout), settings)
    rows = []
    for line in sheet.lines[1:]:
        text = " ".join(str(int(v) if isinstance(v, int) else v) for v in line.values)
        rows.append(f"{text:23} # {line.comment}\n" if line.comment else f"{text}\n")
    return "".join(rows)

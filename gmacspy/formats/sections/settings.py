"""`gmacs.dat`: the run settings."""

from gmacspy.errors import unsupported
from gmacspy.formats.cursor import Cursor
from gmacspy.formats.layout import Scope, read, reads, write
from gmacspy.formats.sheet import Sheet
from gmacspy.spec.settings import Settings
from gmacspy.spec.versions import Layout

_VALUES = 19  # before the end mark; 2.20.34 added one, in the jitter line


def is_outlined(values: list[float | None]) -> bool:
    """Whether it has GMACS 3's form: longer, with years where the others have names."""
    years = [value for value in values[4:6] if value and value > 3]
    return len(years) == 2 and len(values) > _VALUES + 2 and 9999 not in values[6:12]


def read_settings(cursor: Cursor) -> Settings:
    if is_outlined(cursor.upcoming()):
        return read("OutlinedSettings", cursor, Scope(layout=Layout(jitter_from_pin=True)))
    has_pin_flag = cursor.distance_to(9999, beyond=_VALUES - 1) == _VALUES + 1
    return read("Settings", cursor, Scope(layout=Layout(jitter_from_pin=has_pin_flag)))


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
